"""Work out a backcast's inputs from the fuel mix and OASIS's forecasts.

Frames are indexed by step, over whole hours, and are in MW. No observed price is used here, and the output of gas
and batteries only as a part of the total.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from rtmsim.arrays import Array
from rtmsim.inputs.importers.caiso.downloads import CALENDAR, HUBS, MINOR_FUELS, Downloads
from rtmsim.inputs.importers.imported import Imported
from rtmsim.system.calendar import PER_HOUR
from rtmsim.system.series import Track

# Each bus's hubs. Path 15, which is what mostly parts prices, lies north of ZP26.
BUSES = {"NP15": HUBS[:1], "SP15": HUBS[1:]}
_LONGEST_FILLED = 2 * PER_HOUR

# Measured on the days that docs/results/california.md lists as fitted.
_NORTH_SHARES = {"solar": 0.13, "wind": 0.44}
_NORTH_SHARE_OF_CURTAILMENT = 0.18
# Net imports from the north, as a line through the total (EIA-930).
_NORTH_IMPORTS_SLOPE, _NORTH_IMPORTS_MW = 0.39, -1600
# In a day, hydro falls to this share of its mean, and rises this far above it.
_HYDRO_FLOOR, _HYDRO_RISE_MW = 0.5, 1100
# Fitted. Curtailment is this share of solar output when nothing is left for gas, hydro and batteries to serve.
# It falls in a line, to none when this much is left.
_CURTAILED_SHARE, _UNCURTAILED_MW = 0.3, 12_000


@dataclass
class Inputs:
    """Columns are named `group/column`. `day_ahead` has those that are forecast. `has_oasis` flags each step."""

    actual: pd.DataFrame
    day_ahead: pd.DataFrame
    has_oasis: Array


def work_out_inputs(downloads: Downloads, system: Imported) -> Inputs:
    total = downloads.mix["total",]
    steps = np.arange(total.first // PER_HOUR * PER_HOUR, -(-total.end // PER_HOUR) * PER_HOUR)
    used = ("total", "solar", "wind", "large_hydro", "nuclear", "imports", *MINOR_FUELS)
    mix = _filled(
        pd.DataFrame({fuel: downloads.mix[fuel,].held(steps) for fuel in used}, steps), "the fuel mix", system
    )
    note_spans("Gaps in the fuel mix that are left, and that no study can cross", mix["total"].isna(), system)
    supply = mix[["solar", "wind", "nuclear"]].assign(minor=mix[list(MINOR_FUELS)].sum(axis=1, skipna=False))
    # A plant that stands still draws power, which the mix shows as negative output.
    demand = mix["total"] - supply.clip(upper=0).sum(axis=1)
    supply = supply.clip(lower=0)
    imports = _smoothed(mix["imports"])
    north = _NORTH_IMPORTS_SLOPE * imports + _NORTH_IMPORTS_MW
    actual = {"load/CAISO": demand, "schedules/nuclear": supply["nuclear"], "schedules/minor_fuels": supply["minor"]}
    actual |= {"schedules/imports_NP15": north, "schedules/imports_SP15": imports - north}
    actual |= _hydro(mix["large_hydro"])
    day_ahead = {"load/CAISO": _hourly(demand)}
    oasis = _oasis(downloads, steps, ("actual", "rtd"), system)
    forecasts = _oasis(downloads, steps, ("dam",), system)
    has_oasis = oasis.notna().all(axis=1)
    left = _hourly(demand - supply.sum(axis=1) - imports)
    assumed = _CURTAILED_SHARE * _hourly(supply["solar"]) * (1 - left / _UNCURTAILED_MW).clip(0, 1.5)
    for source in _NORTH_SHARES:
        for bus in BUSES:
            lost = assumed * _own_share(_NORTH_SHARE_OF_CURTAILMENT, bus) * (source == "solar")
            available = _available(supply[source], oasis, source, bus, lost)
            error = _hourly(_at_bus(forecasts, "dam", source, bus) - _at_bus(oasis, "rtd", source, bus))
            actual[f"{source}/{bus}"] = available
            day_ahead[f"{source}/{bus}"] = (_hourly(available) + error.fillna(0)).clip(lower=0)
    known = mix["total"].notna()
    estimated = (
        "Times without OASIS's RTD forecast and actuals. Solar curtailment is then only estimated, and roughly, so the "
        "market may dispatch solar that never existed"
    )
    note_spans(estimated, known & ~has_oasis, system)
    _note_exact_forecasts(known & ~(has_oasis & forecasts.notna().all(axis=1)), known, system)
    return Inputs(pd.DataFrame(actual).where(known, axis=0), pd.DataFrame(day_ahead), has_oasis.to_numpy())


def _note_exact_forecasts(exact: pd.Series, known: pd.Series, system: Imported) -> None:
    """Notes the times whose day-ahead wind and solar are the truth's hourly means, and what that does to a study."""
    flattered = (
        "Times in which the DAM knows each hour's mean of wind and solar, for want of OASIS's forecasts. Real-time "
        "forecasts start from the DAM's, so their errors and the ramp that is bought are too small"
    )
    note_spans(flattered, exact, system)
    if exact.any() and (known & ~exact).any():
        system.notes.append(
            "Requirements and sampled errors come from other days than a run's own, so they mix days with and without "
            "OASIS's forecasts. Do not quote the chance that ramp falls short, unless you add the missing files."
        )


def _available(produced: pd.Series, oasis: pd.DataFrame, source: str, bus: str, assumed: pd.Series) -> pd.Series:
    """Returns a bus's share of what was `produced`, plus what was curtailed there: by OASIS, or else as `assumed`."""
    metered = {own: _at_bus(oasis, "actual", source, own).clip(lower=0) for own in BUSES}
    every = sum(metered.values())
    # OASIS covers fewer plants than the fuel mix, so only its shares and its differences are used.
    share = (metered[bus] / every).where(every > 0).fillna(_own_share(_NORTH_SHARES[source], bus))
    curtailed = _hourly(_at_bus(oasis, "rtd", source, bus) - metered[bus]).clip(lower=0).fillna(assumed)
    # The forecast has a few MW all night, which no plant could have made.
    curtailed = curtailed.where(_hourly(produced) > 0.02 * produced.max(), 0)
    return produced * _smoothed(share) + _smoothed(curtailed)


def _own_share(north: float, bus: str) -> float:
    return north if bus == "NP15" else 1 - north


def _oasis(downloads: Downloads, steps: Array, runs: tuple[str, ...], system: Imported) -> pd.DataFrame:
    """Returns a column for each run, source and hub. At a step where one has no value, none has."""
    keys = [(run, source, hub) for run in runs for source in _NORTH_SHARES for hub in HUBS]
    columns = {key: downloads.renewables[key].held(steps) for key in keys if key in downloads.renewables}
    if columns:
        lacking = [" ".join(key) for key in keys if key not in columns]
        system.note(f"OASIS's {' and '.join(runs)} series are not used, since these are missing", lacking)
    frame = pd.DataFrame({key: columns.get(key, np.nan) for key in keys}, steps)
    return _filled(frame, f"OASIS's {' and '.join(runs)} series", system)


def _at_bus(oasis: pd.DataFrame, run: str, source: str, bus: str) -> pd.Series:
    return sum(oasis[run, source, hub] for hub in BUSES[bus])


def _hydro(output: pd.Series) -> dict[str, pd.Series]:
    """Returns the limits of large hydro, which follow from each day's mean output alone."""
    days = [CALENDAR.day(step) for step in output.index[::PER_HOUR].tolist()]
    hours = {day: len(CALENDAR.steps_of(day)) / PER_HOUR for day in set(days)}
    mean = output.groupby(np.repeat([day.toordinal() for day in days], PER_HOUR)).transform("mean").clip(lower=0)
    energy = mean * np.repeat([hours[day] for day in days], PER_HOUR)
    return {"hydro/min_mw": _HYDRO_FLOOR * mean, "hydro/max_mw": mean + _HYDRO_RISE_MW, "hydro/daily_mwh": energy}


def _hourly(values: pd.Series) -> pd.Series:
    """Returns at each step the mean of what is known of its hour."""
    return values.groupby(values.index // PER_HOUR).transform("mean")


def _smoothed(values: pd.Series) -> pd.Series:
    """Returns a smooth curve with the same hourly means."""
    means = _hourly(values).to_numpy()[::PER_HOUR]
    return pd.Series(Track(0, PER_HOUR, means, "").smoothed().values, values.index)


def spans(flags: Any) -> Array:
    """Returns (spells, 2): the position at which each spell of True begins, and the one after its end."""
    return np.flatnonzero(np.diff(np.asarray(flags), prepend=False, append=False)).reshape(-1, 2)


def _filled(frame: pd.DataFrame, what: str, system: Imported) -> pd.DataFrame:
    """Returns a frame with straight lines across its short gaps, and with no value at all in its long ones."""
    missing, short = frame.isna().any(axis=1), pd.Series(False, frame.index)
    for first, end in spans(missing):
        short.iloc[first:end] = first > 0 and end < len(frame) and end - first <= _LONGEST_FILLED
    note_spans(f"Gaps in {what} that are filled by straight lines", short, system)
    return frame.interpolate().where(~missing | short, axis=0)


def note_spans(what: str, flags: pd.Series, system: Imported) -> None:
    """Notes the times that are flagged, if there are any."""
    edges = (int(flags.index[0]) + spans(flags)).tolist()
    system.note(what, [" to ".join(f"{CALENDAR.moment(step):%Y-%m-%d %H:%M}" for step in own) for own in edges])
