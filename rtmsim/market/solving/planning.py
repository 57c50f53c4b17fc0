"""Better an hourly commitment, one area at a time. The stand-in proposes, and the program itself decides."""

from contextlib import suppress

import numpy as np

from rtmsim.arrays import Array
from rtmsim.market.solving.improving import LEAST_GAIN
from rtmsim.market.solving.linear import Linear
from rtmsim.market.solving.master import Master
from rtmsim.market.solving.program import Infeasible
from rtmsim.market.solving.rounding import dive
from rtmsim.market.solving.steady import Steady

_MOST_SWEEPS, _MOST_PROPOSALS = 2, 4
# The share of the objective that may be left to gain in all areas together.
_SETTLED = 1e-4


def plan_areas(linear: Linear, good_enough: float, relaxed: Array, relaxed_duals: Array) -> None:
    """Starts from a whole solution and leaves the best solved."""
    if linear.highs.objective <= good_enough:
        return
    search = _Search(linear)
    # A stand-in may have no solution though the program has one. What was found until then stands.
    with suppress(Infeasible):
        search.sweep(Steady(linear, relaxed_duals), relaxed, good_enough)
    linear.solve_within(search.best, search.best)


class _Search:
    def __init__(self, linear: Linear) -> None:
        self.linear, self.columns = linear, linear.reduced.columns[linear.integer]
        self.best, self.objective = linear.values[linear.integer].round(), linear.highs.objective
        self.least_gain = LEAST_GAIN * abs(self.objective)

    def sweep(self, steady: Steady, relaxed: Array, good_enough: float) -> None:
        """An area is planned again if the others have since changed what its units are worth."""
        chosen, area_of = np.searchsorted(self.columns, steady.columns), self._area_of(steady.columns)
        areas = np.unique(area_of).tolist()
        worth: dict[int, Array] = {}
        share = _SETTLED * abs(self.objective) / max(len(areas), 1)
        for area in areas * _MOST_SWEEPS:
            varied = np.flatnonzero(area_of == area)
            if area in worth and np.abs(steady.costs(self.best[chosen], varied)[1] - worth[area]).sum() <= share:
                continue
            own, in_area = chosen[varied], self._area_of(steady.rules.columns) == area
            master = Master(steady, in_area, self.best[chosen], self.linear.highs.stopwatch)
            master.explore(relaxed[own], self.least_gain)
            for _ in range(_MOST_PROPOSALS):
                proposal = master.propose(self.best[own], self.least_gain)
                self._try(area, own, proposal)
                if self.objective <= good_enough:
                    return
                if master.learn(proposal) <= share / 3:
                    break
            worth[area] = steady.costs(self.best[chosen], varied)[1]

    def _area_of(self, columns: Array) -> Array:
        return self.linear.program.area[columns % self.linear.program.width]

    def _try(self, area: int, own: Array, proposal: Array) -> None:
        """The area's other integers, such as configurations, are rounded afresh."""
        if (proposal == self.best[own]).all():
            return
        linear, within = self.linear, self._area_of(self.columns) == area
        lower, upper = (np.where(within, bound[linear.integer], self.best) for bound in (linear.lower, linear.upper))
        lower[own] = upper[own] = proposal
        if (
            linear.solve_within(lower, upper, self.objective)
            and dive(linear, lower, upper, self.objective)
            and linear.highs.objective < self.objective - self.least_gain
        ):
            self.best, self.objective = linear.values[linear.integer].round(), linear.highs.objective
