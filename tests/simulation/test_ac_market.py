"""Clearing on the AC network, against the two-bus power flow in closed form."""

import numpy as np
import pytest
import yaml
from scipy.optimize import brentq
from tiny_studies import assert_clean, rows, simulate

import rtmsim

R, X = 0.02, 0.1
HOLDS_VOLTAGE = {"min_mvar": -500, "max_mvar": 500}


def system(limit=None, town_bid=60, x=X):
    return {
        "buses": {"mine": {"baa": "area"}, "town": {"baa": "area", "load_share": 1}},
        "branches": {"line": {"from_bus": "mine", "to_bus": "town", "r": R, "x": x, "limit": limit}},
        "resources": {
            "coal": {"bus": "mine", "max_mw": 900, "bid": 20} | HOLDS_VOLTAGE,
            "gas": {"bus": "town", "max_mw": 900, "bid": town_bid} | HOLDS_VOLTAGE,
        },
    }


def clear(folder, demand, network=None, **keywords):
    case = {"market": "rtd", "intervals": len(demand), "baas": {"area": {"demand": demand}}} | system(**keywords)
    (folder / "case.yaml").write_text(yaml.safe_dump(case | {"network": {"model": "ac"} | (network or {})}))
    return rtmsim.clear(folder / "case.yaml")


def ends(mw):
    """The MVA into the line at each end, with both buses at 1 p.u. and `mw` sent from the mine."""

    def powers(angle):
        current = (np.exp(1j * angle) - 1) / (R + 1j * X)
        return 100 * np.exp(1j * angle) * current.conjugate(), -100 * current.conjugate()

    return powers(brentq(lambda angle: powers(angle)[0].real - mw, 0, 1.5))


def lost(mw):
    return sum(ends(mw)).real


def test_the_price_at_the_load_pays_for_marginal_losses(tmp_path):
    result = clear(tmp_path, [200])
    town, mine = result["buses"]["town"], result["buses"]["mine"]
    assert result["resources"]["coal"]["energy"] == pytest.approx([200], abs=0.06)
    assert result["baas"]["area"]["losses"] == pytest.approx([lost(200)], abs=0.01)
    assert town["lmp"] == pytest.approx([20 / (1 - (lost(200.5) - lost(199.5)))], abs=0.005)
    assert (mine["lmp"], town["loss"]) == ([20], [0])
    assert mine["loss"] == pytest.approx([20 - town["lmp"][0]])


def test_a_rating_is_in_mva(tmp_path):
    result = clear(tmp_path, [400], {"tolerance": 1e-4}, limit=250)
    most = brentq(lambda mw: max(map(abs, ends(mw))) - 250, 100, 250)
    assert most < 249.5
    assert result["resources"]["coal"]["energy"] == pytest.approx([most], abs=0.05)
    assert result["events"] == []


@pytest.mark.parametrize("town_bid", [20.2, 20.6, 21, 21.5])
def test_two_units_that_losses_make_equal_do_not_swap_for_ever(tmp_path, town_bid):
    result = clear(tmp_path, [200], town_bid=town_bid)
    assert result["events"] == []
    assert sum(unit["energy"][0] for unit in result["resources"].values()) == pytest.approx(200, abs=0.06)


def test_the_cap_on_iterations_is_reported(tmp_path):
    result = clear(tmp_path, [400], {"tolerance": 1e-9, "iterations": 1}, limit=250)
    assert result["events"] == [{"kind": "ac_not_converged", "interval": 0}]


def test_an_interval_with_no_power_flow_falls_back_to_dc(tmp_path):
    """A reactance of 0.5 p.u. carries little more than 200 MW."""
    result = clear(tmp_path, [100, 400, 100], x=0.5)
    assert result["events"] == [{"kind": "dc_fallback", "interval": 1}]
    assert result["buses"]["town"]["lmp"][1] == 20
    assert result["buses"]["town"]["lmp"][0] == pytest.approx(result["buses"]["town"]["lmp"][2]) != 20


def test_a_study_reports_its_fallback_and_goes_on(tmp_path):
    data = system(x=0.5)
    results = simulate(
        tmp_path, data["resources"], [100] * 7 + [400, 100], scenario=data, network={"model": "ac"}, hours=1
    )
    assert rows(results, "events", name="rtd")["interval_start"].dt.minute.tolist() == [35]
    loss = rows(results, "prices", market="rtd", lead=0, bus="mine")["loss"]
    assert loss[7] == 0
    assert (loss.drop(7) < -0.5).all()
    assert_clean(results)
