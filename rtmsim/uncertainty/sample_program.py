"""One linear program for the redispatch of several samples, side by side, with the same rows for each."""

import numpy as np
from scipy.sparse import csr_array

from rtmsim.arrays import SMALLEST_FACTOR, Array
from rtmsim.errors import SolveError
from rtmsim.solver.highs import FOR_FREE_COLUMNS, Highs, Stopwatch

_CHEAP_PIVOTS = {"presolve": "off", "simplex_dual_edge_weight_strategy": 0}


class SampleProgram:
    """A sample's columns are two for each of its `places`, both of which inject there, and then the transfers.

    Only the (columns, samples) that are `used` exist. The others are 0. `limits` are the network limits among the rows.
    """

    def __init__(self, used: Array, places: int, *, is_dense: bool) -> None:
        self.used, self.places, self.limits = used.T, places, np.zeros(0, dtype=int)
        self._sample, self._column = np.nonzero(self.used)
        self._highs = Highs(Stopwatch(), **(FOR_FREE_COLUMNS if is_dense else _CHEAP_PIVOTS))
        self._highs.add_columns(*np.zeros((3, len(self._column))))

    def set_columns(self, cost: Array, lower: Array, upper: Array) -> None:
        """Sets the (columns, samples) of costs and bounds."""
        every = np.arange(len(self._column))
        self._highs.set_costs(every, cost[self._column, self._sample])
        self._highs.set_bounds(every, lower[self._column, self._sample], upper[self._column, self._sample])

    def add(self, rows: Array, lower: Array, upper: Array) -> None:
        """Adds rows on the places and then the transfers, to each sample."""
        count, source = len(self.used), np.where(self._column < self.places, self._column, self._column - self.places)
        entries = rows.take(source, axis=1)
        row, column = np.nonzero(np.abs(entries) > SMALLEST_FACTOR)
        starts = np.append(0, np.cumsum(np.bincount(row * count + self._sample[column], minlength=len(rows) * count)))
        matrix = csr_array((entries[row, column], column, starts), (len(rows) * count, len(source)))
        self._highs.add_rows(matrix, lower.repeat(count), upper.repeat(count))

    def add_limits(self, limits: Array, factors: Array, lower: Array, upper: Array) -> None:
        """Adds network limits, from their (limits, places) of factors."""
        self.add(np.hstack([factors, np.zeros((len(limits), self.used.shape[1] - 2 * self.places))]), lower, upper)
        self.limits = np.append(self.limits, limits)

    def solve(self) -> tuple[Array, Array]:
        """Returns the MW of the places' first and second columns, each as (places, samples)."""
        if not self._highs.run():
            raise SolveError("the deployment test has no solution, though the run's own dispatch should be one")
        values = np.zeros(self.used.shape)
        values[self.used] = self._highs.solution()
        return values.T[: self.places], values.T[self.places : 2 * self.places]

    def duals(self) -> Array:
        """Returns the (rows, samples) of shadow prices."""
        return self._highs.solution("row_dual").reshape(-1, len(self.used))
