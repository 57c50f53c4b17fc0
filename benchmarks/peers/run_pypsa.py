"""Runs in PyPSA's environment: an energy-only dispatch of RTS-GMLC, with ramps and line limits, over 13 intervals."""

import json
import sys
from pathlib import Path
from statistics import median
from time import perf_counter

import pandas as pd
import pypsa

SOURCE, INTERVALS, NOON = Path(sys.argv[1]), 13, 144


def series(name: str) -> pd.DataFrame:
    path = next(SOURCE.parent.glob(f"timeseries_data_files/{name}/REAL_TIME*.csv"))
    day = pd.read_csv(path).query("Month == 7 and Day == 10")
    return day.iloc[NOON : NOON + 2 * INTERVALS, 4:].reset_index(drop=True)


def network() -> pypsa.Network:
    buses, lines, units = (
        pd.read_csv(SOURCE / f"{name}.csv", index_col=0).rename(index=str) for name in ("bus", "branch", "gen")
    )
    units = units[units["PMax MW"] > 0]
    load, available = series("Load"), pd.concat(map(series, ("WIND", "PV", "RTPV", "Hydro")), axis=1)
    grid = pypsa.Network(snapshots=load.index)
    grid.add("Bus", buses.index)
    grid.add(
        "Line",
        lines.index,
        bus0=lines["From Bus"].astype(str),
        bus1=lines["To Bus"].astype(str),
        x=lines["X"],
        s_nom=lines["Cont Rating"],
    )
    share = buses["MW Load"] / buses.groupby("Area")["MW Load"].transform("sum")
    grid.add(
        "Load",
        buses.index,
        bus=buses.index,
        p_set=pd.DataFrame({bus: load[str(area)] * share[bus] for bus, area in buses["Area"].items()}),
    )
    ramp = (5 * units["Ramp Rate MW/Min"] / units["PMax MW"]).mask(units.index.isin(available.columns))
    grid.add(
        "Generator",
        units.index,
        bus=units["Bus ID"].astype(str),
        p_nom=units["PMax MW"],
        marginal_cost=(units["Fuel Price $/MMBTU"] * units["HR_incr_1"] / 1000).fillna(0),
        p_max_pu=(available / units["PMax MW"]).reindex(columns=units.index).fillna(1),
        ramp_limit_up=ramp,
        ramp_limit_down=ramp,
    )
    return grid


def main() -> None:
    grid, seconds = network(), []
    for first in range(5):
        began = perf_counter()
        status = grid.optimize(grid.snapshots[first : first + INTERVALS], solver_name="highs")
        seconds.append(perf_counter() - began)
        if status != ("ok", "optimal"):
            sys.exit(f"PyPSA ended with {status}")
    Path("times.json").write_text(json.dumps({"version": pypsa.__version__, "seconds": median(seconds)}))


main()
