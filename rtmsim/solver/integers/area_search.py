"""Propose commitments from an hourly approximation, area by area, and keep those that lower the full model's cost."""

from contextlib import suppress

import numpy as np

from rtmsim.arrays import Array
from rtmsim.solver.integers.benders import BendersMaster
from rtmsim.solver.integers.diving import dive
from rtmsim.solver.integers.hourly_approximation import HourlyApproximation
from rtmsim.solver.integers.local_search import LEAST_GAIN
from rtmsim.solver.linear_program import LinearProgram
from rtmsim.solver.program import Infeasible

_MOST_SWEEPS, _MOST_PROPOSALS = 2, 4
# What may be left to gain in all areas together: this share of the gap that is good enough, or of the objective.
_SHARE_OF_GAP, _SETTLED = 1 / 4, 3e-5


def improve_by_area(lp: LinearProgram, good_enough: float, gap: float, relaxed: Array, relaxed_duals: Array) -> None:
    """Takes a program that is solved at integral values, and leaves it solved at the best that it finds.

    `relaxed` has the integers' values in the linear relaxation, and `relaxed_duals` that relaxation's row duals.
    """
    if lp.highs.objective <= good_enough:
        return
    search = _Search(lp)
    # The approximation may have no solution though the program has one. What was found until then stands.
    with suppress(Infeasible):
        search.sweep(HourlyApproximation(lp, relaxed_duals), relaxed, good_enough, max(_SHARE_OF_GAP * gap, _SETTLED))
    lp.solve_within(search.best, search.best)


class _Search:
    def __init__(self, lp: LinearProgram) -> None:
        self.lp, self.columns = lp, lp.presolved.columns[lp.integer]
        self.best, self.objective = lp.values[lp.integer].round(), lp.highs.objective
        self.least_gain = LEAST_GAIN * abs(self.objective)

    def sweep(self, approximation: HourlyApproximation, relaxed: Array, good_enough: float, settled: float) -> None:
        """Searches each area in turn, and again if the others have since changed what its units are worth."""
        chosen, area_of = np.searchsorted(self.columns, approximation.columns), self._area_of(approximation.columns)
        areas = np.unique(area_of).tolist()
        worth: dict[int, Array] = {}
        share = settled * abs(self.objective) / max(len(areas), 1)

        def worth_in(area: int) -> Array:
            slopes = approximation.costs(self.best[chosen], np.flatnonzero(area_of == area))[1]
            return slopes[self._area_of(approximation.term_columns) == area]

        for area in areas * _MOST_SWEEPS:
            if area in worth and np.abs(worth_in(area) - worth[area]).sum() <= share:
                continue
            in_area = self._area_of(approximation.rules.columns) == area
            master = BendersMaster(approximation, in_area, self.best[chosen], self.lp.highs.stopwatch)
            # Minimum times may leave no choice in some hours that the program has free.
            own = chosen[master.varied]
            master.explore(relaxed[own], self.least_gain)
            for _ in range(_MOST_PROPOSALS):
                proposal = master.propose(self.best[own], share)
                self._try(area, own, proposal)
                if self.objective <= good_enough:
                    return
                if master.cut_at(proposal) <= share:
                    break
            worth[area] = worth_in(area)

    def _area_of(self, columns: Array) -> Array:
        return self.lp.program.area[columns % self.lp.program.width]

    def _try(self, area: int, own: Array, proposal: Array) -> None:
        """Keeps a proposal if the full model finds it cheaper. The area's other integers are rounded afresh."""
        if (proposal == self.best[own]).all():
            return
        lp, within = self.lp, self._area_of(self.columns) == area
        lower, upper = (np.where(within, bound[lp.integer], self.best) for bound in (lp.lower, lp.upper))
        lower[own] = upper[own] = proposal
        if (
            lp.solve_within(lower, upper, self.objective)
            and dive(lp, lower, upper, self.objective)
            and lp.highs.objective < self.objective - self.least_gain
        ):
            self.best, self.objective = lp.values[lp.integer].round(), lp.highs.objective
