"""On a large network, awards are moved to where they can be delivered before any scenario gets a row."""

import pytest
from generated_cases import cleared

from rtmsim.arrays import UP
from rtmsim.errors import SolveError
from rtmsim.market.placement import PlacingLimits


def full_line(turbine_ramp, cheap="steam"):
    """The cheap unit fills the 100 MW line, so only the turbine can deliver the 30 MW of FRU, worth $200."""
    resources = {
        cheap: {"bus": "mine", "max_mw": 300, "bid": 20},
        "turbine": {"bus": "town", "max_mw": 300, "bid": 50, "ramp": turbine_ramp, "initial_mw": 50},
    }
    return {
        "market": "rtd",
        "intervals": 2,
        "frp": {"method": "nodal", "up_requirement": 30},
        "baas": {"area": {"demand": 150, "up_curve": 200}},
        "buses": {"mine": {"baa": "area"}, "town": {"baa": "area", "load_share": 1}},
        "branches": {"line": {"from_bus": "mine", "to_bus": "town", "x": 0.1, "limit": 100}},
        "resources": resources,
    }


@pytest.mark.parametrize("cheap", ["steam", "water"])
def test_awards_that_can_be_placed_need_no_row(cheap, treat_as_large):
    """The name sets the order of the columns, and so where the simplex method first puts the awards."""
    treat_as_large()
    clearing = cleared(full_line(10, cheap))
    assert clearing.tree()["resources"]["turbine"]["fru"] == pytest.approx([30, 30], abs=1e-4)
    assert clearing.limits_watched == 2
    assert not clearing.prices.flex.any()


def test_a_limit_in_the_way_becomes_a_row_and_is_priced(treat_as_large):
    """The turbine ramps 10 MW an interval, so 20 MW of FRU are given up."""
    treat_as_large()
    data = full_line(2)
    data["intervals"] = 1
    clearing = cleared(data)
    assert clearing.flex[:, UP, 0] == pytest.approx([0, 10], abs=1e-4)
    assert clearing.surplus[0, UP, 0] == pytest.approx(20, abs=1e-4)
    assert clearing.prices.flex[:, UP, 0] == pytest.approx([0, 200])


def test_awards_that_overload_a_line_are_never_returned(treat_as_large, monkeypatch):
    treat_as_large()
    monkeypatch.setattr(PlacingLimits, "violated", lambda self, _, points, known: self.plainly_violated(points, known))
    with pytest.raises(SolveError, match="overload the network"):
        cleared(full_line(2))
