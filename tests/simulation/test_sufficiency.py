"""The hourly test, worked by hand on two areas."""

import pytest
from tiny_studies import assert_clean, rows, simulate

SYSTEM = {
    "baas": {"big": {"demand": 300}, "small": {"demand": 100}},
    "buses": {"town": {"baa": "big", "load_share": 1}, "village": {"baa": "small", "load_share": 1}},
    "branches": {"tie": {"from_bus": "town", "to_bus": "village", "x": 0.1}},
    "transfers": {"tie": {"kind": "dynamic", "from_baa": "big", "to_baa": "small", "min_mw": -5, "max_mw": 30}},
}
OWN = {"up": 80, "down": 80, "baas": {"big": {"up": 60, "down": 60}, "small": {"up": 40, "down": 40}}}
REQUIREMENTS = {"method": "fixed", "fixed": {"fmm": OWN}}


def run(folder, small_max, **config):
    """The small area is cheaper, and exports all that it may: 5 MW."""
    resources = {
        "large": {"bus": "town", "max_mw": 900, "bid": 30},
        "little": {"bus": "village", "max_mw": small_max, "bid": 10},
    }
    return simulate(folder, resources, scenario=SYSTEM, requirements=REQUIREMENTS, **config)


def test_need_and_have(tmp_path):
    """The diversity benefit is a fifth: 8 MW for the small area and 12 MW for the big one."""
    results = run(tmp_path, 200)
    second_hour = results.table("sufficiency").dropna().groupby(["baa", "direction"])[["need", "have"]].mean()
    assert second_hour.to_dict("split")["data"] == [
        pytest.approx([60 - min(35, 12 + 5), 295]),
        pytest.approx([60 - min(0, 12), 900 - 295]),
        pytest.approx([40 - min(0, 8), 105]),
        pytest.approx([40 - min(35, 8 + 5), 200 - 105]),
    ]
    assert results.table("sufficiency")["passed"].all()


def test_an_area_that_fails_buys_its_own_and_cannot_lean(tmp_path):
    results = run(tmp_path, 110)
    small = rows(results, "areas", market="fmm", lead=0, baa="small")
    assert small["passed_up"].tolist() == [True] * 4 + [False] * 4
    assert small["passed_down"].all()
    assert small[["up_part", "fru", "fru_surplus", "net_transfer"]].iloc[-1].tolist() == pytest.approx(
        [40, 10, 30, 0], abs=1e-4
    )
    assert results.summary["statistics"]["up"]["test_failure_share"]["value"] == 0.25
    assert_clean(results)


def test_forced_passes_and_listed_failures(tmp_path):
    failure = {"baa": "big", "direction": "down", "start": "2024-06-03 22:15", "hours": 0.5}
    areas = rows(run(tmp_path, 110, sufficiency={"test": False, "failures": [failure]}), "areas", market="rtd", lead=0)
    assert areas["passed_up"].all()
    assert areas.loc[~areas["passed_down"], "baa"].tolist() == ["big"] * 6
    assert areas.loc[~areas["passed_down"], "interval_start"].dt.minute.tolist() == [15, 20, 25, 30, 35, 40]


def test_a_failed_area_leans_on_the_others_before_it_is_short(tmp_path):
    """The small area lacks 20 MW, and imports them at $30 and the bound's $990."""
    results = run(tmp_path, 80)
    assert rows(results, "areas", market="rtd", lead=0, baa="small")[["net_transfer", "lmp"]].iloc[
        -1
    ].tolist() == pytest.approx([-20, 1020])
    assert rows(results, "relaxations", market="rtd", lead=0)[
        ["constraint", "name"]
    ].drop_duplicates().values.tolist() == [["base_transfer", "small up"]]
    assert results.summary["unserved_mwh"] == 0
    assert_clean(results)
