"""`rtmsim import caiso`, and the bundled scenario that it fills."""

import runpy
import shlex
import sys
from types import SimpleNamespace

import caiso_folders as made
import numpy as np
import pandas as pd
import pytest
import yaml
from tiny_studies import assert_clean
from typer.testing import CliRunner

import rtmsim
from rtmsim.cli.commands import app
from rtmsim.errors import InputError
from rtmsim.inputs.bundle import bundle_folder
from rtmsim.inputs.config_files import read_study
from rtmsim.inputs.importers.caiso import import_caiso
from rtmsim.simulation.preflight import check_study

pytestmark = pytest.mark.slow

MIX = made.fuel_mix()


@pytest.fixture
def folder(tmp_path):
    made.eia_mix(tmp_path / "in" / "a.csv", MIX)
    return tmp_path / "in"


def imported(folder, gas_price=2.3):
    return import_caiso(folder, gas_price, None)[0]


def values(system, name, index=MIX.index, role="actual"):
    steps = index.as_unit("s").asi8 // 300
    return pd.Series(getattr(system.series[name], role).held(steps), index)


def hourly(series):
    return series.resample("h").mean().to_numpy()


def both(system, group, **keys):
    return values(system, f"{group}NP15", **keys) + values(system, f"{group}SP15", **keys)


def noted(system, words):
    return next((note for note in system.notes if words in note), "")


def test_the_inputs_are_the_fuel_mix(folder):
    system = imported(folder)
    night = MIX["Solar"] < 0
    assert values(system, "load/CAISO").tolist() == (MIX.sum(axis=1) + 30 * night).tolist()
    assert set(values(system, "schedules/minor_fuels")) == {800 + 250 + 200 + 250}
    assert both(system, "wind/").to_numpy() == pytest.approx(MIX["Wind"], abs=0.02)
    assert hourly(both(system, "schedules/imports_")) == pytest.approx(hourly(MIX["Imports"]), abs=0.02)
    # The second day has 23 hours.
    energy = MIX["Large Hydro"].groupby(MIX.index.day).transform("sum") / 12
    assert values(system, "hydro/daily_mwh").to_numpy() == pytest.approx(energy, abs=0.01)
    assert "only output is scored" in noted(system, "No file has prices")


def test_curtailment_is_oasiss_forecast_less_its_actual(folder):
    made.oasis_zip(folder / "b.zip", made.renewables(MIX))
    system, solar = imported(folder), MIX["Solar"].clip(lower=0)
    noon = MIX.index.hour.isin([11, 12, 13])
    assert hourly(both(system, "solar/")) == pytest.approx(hourly(solar + 1300 * noon), abs=0.1)
    assert values(system, "solar/NP15")[noon].mean() == pytest.approx(0.2 * solar[noon].mean() + 100, abs=0.1)
    wind = both(system, "wind/", role="day_ahead")
    assert hourly(wind) == pytest.approx(hourly(MIX["Wind"]) + 150, abs=0.1)
    assert not noted(system, "only estimated")


def test_without_oasis_curtailment_is_estimated_and_noted(folder):
    system = imported(folder)
    added = hourly(both(system, "solar/") - MIX["Solar"].clip(lower=0))
    left = hourly(MIX[["Natural Gas", "Large Hydro", "Batteries"]].sum(axis=1))
    assert added[12] == pytest.approx(0.3 * hourly(MIX["Solar"])[12] * (1 - left[12] / 12000), abs=0.1)
    assert not added[:7].any()
    assert "2024-03-09 00:00 to 2024-03-11 00:00" in noted(system, "only estimated")


@pytest.mark.parametrize(("days_with_oasis", "exact", "mixed"), [(0, True, False), (1, True, True), (2, False, False)])
def test_days_with_no_day_ahead_error_are_noted_and_so_is_a_mix_of_both_kinds(folder, days_with_oasis, exact, mixed):
    if days_with_oasis:
        made.oasis_zip(folder / "b.zip", made.renewables(MIX.loc[: f"2024-03-{8 + days_with_oasis:02}"]))
    system = imported(folder)
    assert bool(noted(system, "their errors and the ramp that is bought are too small")) == exact
    assert bool(noted(system, "mix days with and without")) == mixed


def test_oasis_without_a_hub_is_not_used(folder):
    rows = made.renewables(MIX)
    made.oasis_zip(folder / "b.zip", rows[rows["hub"] != "ZP26"])
    system = imported(folder)
    assert "actual solar ZP26" in noted(system, "are not used")
    assert noted(system, "only estimated")


def test_no_input_follows_a_price_or_gas_or_batteries(folder, tmp_path):
    made.eia_prices(folder / "p.csv", made.times("2024-03-09", 2, 15), 15)
    shift = np.random.default_rng(2).integers(0, 900, len(MIX))
    other = MIX.assign(**{"Natural Gas": MIX["Natural Gas"] + shift, "Batteries": MIX["Batteries"] - shift})
    made.eia_mix(tmp_path / "other" / "a.csv", other)
    ours, theirs = imported(folder), imported(tmp_path / "other")
    assert ours.document.data | {"observed": 0} == theirs.document.data | {"observed": 0}
    differ = [name for name in theirs.series if not values(ours, name).equals(values(theirs, name))]
    assert differ == ["observed_output/Gas", "observed_output/Batteries"]


def test_prices_are_known_by_their_contents(folder):
    made.eia_prices(folder / "5min.csv", made.times("2024-03-09", 2, 15), 15, level=30)
    made.eia_prices(folder / "15min.csv", MIX.index.delete(range(300, 306)), 5, level=50)
    made.eia_prices(folder / "means.csv", made.times("2024-03-09", 2, 60), 60)
    (folder / "README.md").write_text("Notes")
    (folder / "units.csv").write_text("name,mw\na,1\n")
    system = imported(folder)
    assert system.document.data["observed"]["prices"].keys() == {"fmm", "rtd"}
    assert values(system, "observed_fmm/SP15").tolist() == (20.0 + MIX.index.hour).tolist()
    assert values(system, "observed_rtd/NP15").iloc[-1] == 73
    assert "2024-03-10 01:00 to 2024-03-10 01:30" in noted(system, "no RTD price at NP15")
    assert noted(system, "Passed over").endswith("README.md, means.csv, units.csv.")


def test_oasiss_own_prices(folder):
    starts = made.times("2024-03-09", 1, 15).tz_convert("UTC")
    stamps = {"INTERVALSTARTTIME_GMT": starts, "INTERVALENDTIME_GMT": starts + pd.Timedelta(minutes=15)}
    own = stamps | {"NODE": "TH_SP15_GEN-APND", "MARKET_RUN_ID": "RTPD"}
    parts = [pd.DataFrame(own | {"LMP_TYPE": part, "PRC": price}) for part, price in (("LMP", -7.5), ("MCC", -30))]
    pd.concat(parts).to_csv(folder / "p.csv", index=False)
    assert set(imported(folder).series["observed_fmm/SP15"].truth.values) == {-7.5}


def test_the_download_script_saves_frames_that_give_the_same_inputs(folder, tmp_path, monkeypatch):
    """A stand-in for gridstatus has the signatures and the columns of its release 0.37.0."""
    rows, minutes = made.renewables(MIX), {"DAY_AHEAD_HOURLY": 60, "REAL_TIME_15_MIN": 15, "REAL_TIME_5_MIN": 5}
    made.oasis_zip(folder / "b.zip", rows)
    caiso = SimpleNamespace(
        get_fuel_mix=lambda date, start=None, end=None: made.gridstatus_frame(MIX, 5),
        get_renewables_hourly=lambda date, end=None: made.gridstatus_renewables(rows, "ACTUAL"),
        get_renewables_forecast_dam=lambda date, end=None: made.gridstatus_renewables(rows, "DAM"),
        get_renewables_forecast_rtd=lambda date, end=None: made.gridstatus_renewables(rows, "RTD"),
        get_lmp=lambda date, market, locations=None, sleep=5, end=None: made.gridstatus_prices(
            made.times(date, 2, minutes[market]), minutes[market], market, locations
        ),
    )
    monkeypatch.setitem(sys.modules, "gridstatus", SimpleNamespace(CAISO=lambda: caiso))
    saved = tmp_path / "saved"
    runpy.run_path(bundle_folder() / "configs" / "download_caiso.py")["download"]("2024-03-09", "2024-03-11", saved)
    made.gridstatus_renewables(rows, "HASP").to_csv(saved / "hasp.csv")
    made.gridstatus_prices(MIX.index[::12], 60, "DAY_AHEAD_HOURLY", ["DLAP_SDGE-APND"]).to_csv(saved / "lap.csv")
    ours, theirs = imported(saved), imported(folder)
    for name, series in theirs.series.items():
        for role in ("actual", "day_ahead")[: 1 + bool(series.day_ahead)]:
            assert values(ours, name, role=role).to_numpy() == pytest.approx(values(theirs, name, role=role), abs=0.02)
    assert [set(values(ours, f"observed_{market}/SP15")) for market in ("dam", "fmm", "rtd")] == [{21}] * 3
    assert noted(ours, "Passed over").endswith(": hasp.csv, lap.csv.")


def test_files_of_several_days_are_joined(folder, tmp_path):
    made.eia_mix(tmp_path / "parts" / "z.csv", MIX.iloc[:300])
    made.gridstatus_frame(MIX.iloc[280:], 5).to_csv(tmp_path / "parts" / "y.csv")
    assert values(imported(tmp_path / "parts"), "load/CAISO").equals(values(imported(folder), "load/CAISO"))


def test_short_gaps_are_filled_and_long_ones_are_kept_out_of_the_study(tmp_path):
    mix = made.fuel_mix("2024-06-01", 13)
    made.eia_mix(tmp_path / "in" / "a.csv", mix.drop(mix.index[[*range(300, 400), 2000, 2001]]))
    notes = "\n".join(rtmsim.import_caiso(tmp_path / "in", tmp_path / "out", gas_price=2.3))
    assert "straight lines: 2024-06-07 22:40 to 2024-06-07 22:50." in notes
    assert "no study can cross: 2024-06-02 01:00 to 2024-06-02 09:20." in notes
    assert "from 2024-06-14 00:00-07:00 to 2024-06-14 12:00-07:00 the day before repeats" in notes
    study = read_study(tmp_path / "out" / "study.yaml")
    check_study(study)
    assert (study.calendar.text(study.first), study.config.days) == ("2024-06-11 00:00-07:00", 3)
    load, step = study.scenario.series["load/caiso"].truth, mix.index[1999].value // (300 * 10**9)
    before, after = mix.iloc[[1999, 2002]].sum(axis=1) + 30
    assert load.held(step + np.arange(4)) == pytest.approx(np.linspace(before, after, 4), abs=0.01)
    # What repeats is no observation.
    assert study.scenario.series["observed_output/gas"].truth.end == study.end


def test_the_study_prefers_days_with_oasis(tmp_path):
    mix = made.fuel_mix("2024-06-01", 12)
    made.eia_mix(tmp_path / "a.csv", mix)
    made.oasis_zip(tmp_path / "b.zip", made.renewables(mix.loc["2024-06-10":"2024-06-11"]))
    study = yaml.safe_load(import_caiso(tmp_path, 2.3, None)[1])
    assert (str(study["start"]), study["days"], study["requirements"]) == ("2024-06-10", 2, {"history_days": 7})


def first_bid(study, resource, moment):
    case = study.scenario.case("dam", study.calendar.step(pd.Timestamp(moment).to_pydatetime()), 1)
    return case.resources.bid_price[study.system.names["resources"].index(resource), 0, 0]


def test_bids_follow_a_file_of_gas_prices_and_carbon(folder, tmp_path):
    (tmp_path / "gas.csv").write_text("date,SoCal,PG&E\n2024-03-10,,5\n2024-03-01,2,3\n")
    rtmsim.import_caiso(folder, tmp_path / "out", gas_price=tmp_path / "gas.csv", carbon_price=100)
    study = read_study(tmp_path / "out" / "study.yaml")
    delivery = study.scenario.spec.fuels["north-dear"].delivery
    bids = [first_bid(study, f"ct-{zone}-a1", f"2024-03-{day}") for zone in ("north", "south") for day in ("09", "10")]
    rates, prices = np.array([8.7, 8.7, 8.6, 8.6]), np.array([3, 5, 2, 2])
    assert bids == pytest.approx(rates * (prices + delivery + 5.31))


def test_batteries_are_those_of_the_time(tmp_path):
    made.eia_mix(tmp_path / "a.csv", made.fuel_mix("2023-07-01", 1))
    rows = imported(tmp_path).table("resources").values()
    assert sum(row["max_mw"] for row in rows if row["category"] == "Batteries") == pytest.approx(5600, rel=0.01)


def test_unknown_fuels_and_a_total_that_is_off_are_noted(tmp_path):
    made.eia_mix(tmp_path / "a.csv", MIX.assign(Tidal=100.0))
    system = imported(tmp_path)
    assert "Tidal Generation (MW)" in noted(system, "no known fuel")
    assert noted(system, f"In {len(MIX)} rows of a.csv the total")


def spoil(path):
    path.write_text(path.read_text().replace(",2250.0,", ",lots,", 1))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda f: (f / "a.csv").write_text(""), "no file here has CAISO's 5-minute output .* not recognised: a.csv"),
        (lambda f: made.eia_mix(f / "a.csv", MIX.assign(Coal=np.nan)), "a.csv: Coal .* has no value in any row"),
        (lambda f: made.eia_mix(f / "a.csv", MIX.drop(columns="Imports")), "a.csv: .* has no column for imports"),
        (lambda f: made.eia_mix(f / "a.csv", MIX.iloc[20:400]), "a.csv: the fuel mix has no whole day"),
        (lambda f: made.gridstatus_frame(MIX[::12], 60).to_csv(f / "a.csv"), "a.csv: .* a row for every 5 minutes"),
        (lambda f: made.eia_mix(f / "b.csv", MIX + 1), "b.csv: total is .* at 2024-03-09 00:00-08:00, but .*a.csv"),
        (lambda f: spoil(f / "a.csv"), "a.csv:5: Nuclear .* got 'lots'"),
        (lambda f: (f / "b.zip").write_text("cut short"), "b.zip: cannot be read as zip"),
    ],
)
def test_faulty_downloads_are_refused(folder, tmp_path, change, message):
    change(folder)
    with pytest.raises(InputError, match=message):
        rtmsim.import_caiso(folder, tmp_path / "out", gas_price=2.3)
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("date,a,b\n2024-03-01,1,2\n", "expected one column of prices, or two .* got a, b"),
        ("date,price\n2024-03-10,2\n", "has no gas price for 2024-03-09"),
        ("date,price\n2024-01-10,2\n", "nor for the 32 days before"),
        ("date,price\n2024-03-01,2\n2024-03-01,3\n", "gas.csv:3: date: this time is given twice"),
        ("date,price\n2024-03-01,2\n2024-03-02,dear\n", "gas.csv:3: price: expected a finite number"),
    ],
)
def test_faulty_files_of_gas_prices_are_refused(folder, tmp_path, text, message):
    (tmp_path / "gas.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        imported(folder, tmp_path / "gas.csv")


def test_faulty_arguments_are_refused(folder, tmp_path):
    for source, prices, message in (
        (folder, {"gas_price": "2,3"}, "'2,3' is neither a number"),
        (folder, {"gas_price": "nan"}, "--gas-price: expected a price"),
        (folder, {"gas_price": 2, "carbon_price": -1}, "--carbon-price: expected a price"),
        (folder / "a.csv", {"gas_price": 2}, "expected a folder"),
    ):
        with pytest.raises(InputError, match=message):
            rtmsim.import_caiso(source, tmp_path / "out", **prices)


def test_two_commands_lead_from_downloads_to_scores(folder, tmp_path, monkeypatch, caplog):
    made.eia_prices(folder / "p.csv", made.times("2024-03-09", 2, 15), 15)
    monkeypatch.chdir(tmp_path)
    printed = CliRunner().invoke(app, ["import", "caiso", "in", "--gas-price", "2.3", "--out", "ca"]).output
    run = [*shlex.split(printed.splitlines()[-1])[1:], "--set", "start=2024-03-10 22:00", "--set", "hours=2"]
    assert CliRunner().invoke(app, run, catch_exceptions=False).exit_code == 0
    results = rtmsim.open_results("ca/results")
    assert results.summary["unserved_mwh"] == 0
    assert results.summary["observed"]["prices"]["fmm"]["NP15"]["observed"]["mean"] == 52.5
    assert results.summary["demand_mwh"] == pytest.approx((MIX.iloc[-24:].sum(axis=1) + 30).sum() / 12)
    assert "no effect" not in caplog.text
    assert_clean(results)


def test_the_bundled_scenario_says_that_it_borrows_and_takes_a_gas_price():
    study = read_study(bundle_folder() / "configs" / "california.yaml", {"overrides.fuels.gas.price": 10})
    assert "borrowed from RTS-GMLC" in study.scenario.spec.description
    assert list(study.system.names["buses"]) == ["NP15", "SP15"]
    assert study.scenario.series["borrowed/load"].peak == 1
    delivery = study.scenario.spec.fuels["south-dear"].delivery
    assert first_bid(study, "ct-south-a1", "2020-04-06") == pytest.approx(8.6 * (10 + delivery + 0.0531 * 41.76))
