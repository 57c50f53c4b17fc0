"""Time online and offline, ramps and charge carry from run to run and past midnight."""

import numpy as np
import pytest
from tiny_studies import BACKUP, assert_clean, binding, rows, simulate

BASE = {"bus": "town", "max_mw": 100, "bid": 10}
PEAKER = {"bus": "town", "online": "free", "min_mw": 20, "max_mw": 100, "bid": 30, "min_load_cost": 600}
PEAKER |= {"startup_minutes": 0}


@pytest.mark.slow
def test_three_hours_of_minimum_down_time_outlast_the_horizon_and_midnight(tmp_path):
    unit = PEAKER | {"min_down_minutes": 180, "initial_online": False, "initial_minutes": 0}
    results = simulate(tmp_path, {"unit": unit, "backup": BACKUP}, hours=4)
    assert binding(results, "rtd", "unit", "online") == [0] * 36 + [1] * 12
    assert_clean(results)


@pytest.mark.slow
def test_an_hour_of_minimum_up_time_is_four_quarters_and_twelve_steps(tmp_path):
    unit = PEAKER | {"min_up_minutes": 60, "initial_online": False}
    results = simulate(tmp_path, {"base": BASE, "unit": unit, "backup": BACKUP}, [90] * 18 + [170] * 3 + [90], hours=3)
    assert sum(binding(results, "fmm", "unit", "online")) == 4
    assert sum(binding(results, "rtd", "unit", "online")) == 12
    assert binding(results, "rtd", "unit")[18:21] == [70] * 3
    assert results.summary["production_cost"] == pytest.approx(
        10 * (33 * 90 - 9 * 20 + 3 * 100) / 12 + 600 + 30 * 50 / 4
    )
    assert_clean(results)


def test_a_unit_that_the_run_commits_sets_the_price_in_every_market(tmp_path):
    results = simulate(tmp_path, {"base": BASE, "unit": PEAKER | {"startup_cost": 100, "initial_online": False}}, 150)
    prices = rows(results, "prices", lead=0)
    assert set(prices["market"]) == {"dam", "stuc", "fmm", "rtd"}
    assert prices["lmp"].tolist() == pytest.approx([30] * len(prices))
    assert results.summary["startup_cost"] == 100


def test_a_unit_told_to_stop_ramps_down_first(tmp_path):
    unit = {"bus": "town", "min_mw": 100, "max_mw": 300, "ramp": 2, "online": False, "initial_mw": 200}
    results = simulate(tmp_path, {"unit": unit, "backup": BACKUP}, 400)
    assert binding(results, "rtd", "unit") == [*range(190, 99, -10), *[0] * 14]
    assert_clean(results)


def test_a_start_is_ordered_with_the_notice_that_it_needs(tmp_path):
    """FMM sees the trip at 22:37:30 and publishes at 22:52:30, which is 30 minutes' notice for 23:30."""
    unit = PEAKER | {"startup_minutes": 30, "initial_online": False}
    trip = {"events": [{"resource": "base", "start": "2024-06-03 22:30", "hours": 5}]}
    results = simulate(tmp_path, {"base": BASE, "unit": unit, "backup": BACKUP}, 90, outages=trip)
    assert binding(results, "rtd", "unit", "online") == [0] * 18 + [1] * 6


@pytest.mark.parametrize(("rtd_starts", "steps_off"), [(True, 11), (False, 15)])
def test_rtd_orders_a_start_that_fmm_would_order_too_late(tmp_path, rtd_starts, steps_off):
    """RTD sees the trip at 22:32:30, and publishes at 22:37:30: 15 minutes' notice for 22:55. FMM's is for 23:15."""
    unit = PEAKER | {"startup_minutes": 15, "initial_online": False, "min_up_minutes": 60}
    trip = {"events": [{"resource": "base", "start": "2024-06-03 22:30", "hours": 5}]}
    resources = {"base": BASE, "unit": unit, "spare": unit | {"min_load_cost": 900}}
    results = simulate(tmp_path, resources, 90, outages=trip, commitment={"rtd_starts": rtd_starts})
    assert binding(results, "rtd", "unit", "online") == [0] * steps_off + [1] * (24 - steps_off)
    assert not any(binding(results, "rtd", "spare", "online"))
    assert rows(results, "events", kind="emergency_start")["name"].tolist() == ["unit"] * rtd_starts
    assert results.summary["unserved_mwh"] == pytest.approx(90 * (steps_off - 8) / 12)
    assert_clean(results)


@pytest.mark.parametrize(
    ("unit", "base_trips", "steps_off"),
    [
        ({"startup_minutes": 15}, False, 14),
        ({"startup_minutes": 15}, True, 12),
        ({"startup_minutes": 10, "reserves": {"non_spin": 130}}, True, 9),
    ],
)
def test_a_start_that_rtd_ordered_for_later_is_advanced_if_the_shortage_comes_sooner(
    tmp_path, unit, base_trips, steps_off
):
    """The trip at 22:30 leaves too little from 23:10, so RTD orders the unit for then.

    It sees the second trip at 22:37:30, in its run for 22:45. That calls non-spin at once, or gives notice for 23:00.
    """
    unit = PEAKER | {"max_mw": 200, "initial_online": False, "min_up_minutes": 120} | unit
    trips = [{"resource": "second", "start": "2024-06-03 22:30", "hours": 5}]
    trips += [{"resource": "base", "start": "2024-06-03 22:35", "hours": 5}] * base_trips
    resources = {"base": BASE, "second": BASE | {"bid": 20}, "unit": unit}
    demand = [90] * 14 + [130]
    results = simulate(tmp_path, resources, demand, outages={"events": trips}, reserve_calls={"meter": False})
    assert binding(results, "rtd", "unit", "online") == [0] * steps_off + [1] * (24 - steps_off)
    assert results.summary["unserved_mwh"] == pytest.approx(90 * (steps_off - 9) / 12 * base_trips)
    starts = rows(results, "events", kind="emergency_start", name="unit")
    assert starts["ordered_at"].dt.strftime("%H:%M").tolist() == ["22:42" if base_trips else "22:37"]
    assert_clean(results)


def test_a_colder_start_costs_more(tmp_path):
    colder = [{"after_minutes": 600, "startup_minutes": 0, "startup_cost": 70}]
    unit = PEAKER | {"startup_cost": 20, "colder_starts": colder, "initial_online": False}
    for minutes, cost in ((599, 20), (600, 70)):
        results = simulate(tmp_path / str(minutes), {"unit": unit | {"initial_minutes": minutes}}, 50, hours=1)
        assert results.summary["startup_cost"] == cost


def test_a_derate_is_followed_from_the_first_run_that_can_know_of_it(tmp_path):
    unit = {"bus": "town", "max_mw": 150, "bid": 10, "ramp": 1, "initial_mw": 150}
    derate = {"events": [{"resource": "unit", "start": "2024-06-03 22:30", "hours": 1, "derate_to": 100}]}
    results = simulate(tmp_path, {"unit": unit, "backup": BACKUP}, 200, outages=derate)
    assert binding(results, "rtd", "unit")[6:9] == [150, 150, 100]
    assert rows(results, "meter", resource="unit")["output"].tolist()[5:9] == pytest.approx([150, 100, 100, 100])
    assert rows(results, "meter_areas")["ace"].tolist()[5:9] == pytest.approx([0, -50, -50, 0])
    assert_clean(results)


def test_a_battery_that_empties_at_full_power_stays_above_its_minimum(tmp_path):
    battery = {"kind": "storage", "bus": "town", "min_mw": -60, "max_mw": 60, "efficiency": 0.9, "initial_mw": 60}
    battery |= {"min_soc": 5, "max_soc": 100, "initial_soc": 42}
    results = simulate(tmp_path, {"base": BASE, "battery": battery, "backup": BACKUP}, [200] * 12 + [100])
    soc, output = (np.array(binding(results, "rtd", "battery", column)) for column in ("soc", "energy"))
    assert soc.min() == pytest.approx(5, abs=1e-3)
    assert soc == pytest.approx(42 - np.cumsum(output) / 12 + output / 24, abs=1e-3)
    assert_clean(results)


@pytest.mark.slow
def test_a_days_energy_is_kept_for_its_dearest_hours_and_renewed_at_midnight(tmp_path):
    """The four hours that are simulated of the first day have a sixth of its 300 MWh."""
    hydro = {"bus": "town", "max_mw": 50, "bid": 1, "daily_max_energy": 300}
    demand = [80] * 36 + [150] * 24 + [80]
    results = simulate(
        tmp_path, {"base": BASE, "hydro": hydro, "backup": BACKUP}, demand, start="2024-06-03 20:00", hours=5
    )
    assert binding(results, "rtd", "hydro") == [0] * 36 + [50] * 24
    assert_clean(results)


def test_the_users_day_ahead_schedule_commits_a_slow_unit(tmp_path):
    (tmp_path / "plan.csv").write_text("time,slow\n2024-06-03 22:00,0\n2024-06-03 23:00,60\n")
    slow = PEAKER | {"bid": 500, "startup_minutes": 300, "initial_online": False}
    results = simulate(tmp_path, {"slow": slow, "backup": BACKUP}, day_ahead={"schedules": "plan.csv"})
    assert binding(results, "dam", "slow") == [0, 60]
    assert binding(results, "rtd", "slow") == [0] * 12 + [20] * 12
