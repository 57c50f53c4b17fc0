"""The network limits of one run, and the screen that finds which of them matter (§4.9)."""

import numpy as np

from rtmsim.arrays import Array
from rtmsim.grid.network import network_of
from rtmsim.inputs.case import Case


class Limits:
    def __init__(self, case: Case) -> None:
        self.network = network_of(case)
        normal, emergency = case.branches.limit, case.branches.emergency_limit
        emergency = np.where(np.isnan(emergency), normal, emergency)
        self._lower = np.vstack([-normal, case.flowgates.min_mw, case.nomograms.min_mw, -emergency])
        self._upper = np.vstack([normal, case.flowgates.max_mw, case.nomograms.max_mw, emergency])

    def bounds(self, limits: Array, intervals: Array | int) -> tuple[Array, Array]:
        """The bounds on the part of each limit that the points cause."""
        rows, shifted = self.network.rating_of(limits), self.network.combine(limits, self.network.shifted_flow)
        return self._lower[rows, intervals] - shifted, self._upper[rows, intervals] - shifted

    def unexplained(self, limits: Array, scenarios: Array | int, intervals: Array | int) -> Array:
        return self.network.combine(limits, self.network.shifted_flow)

    def defining_arrays(self) -> list[Array]:
        return [self._lower, self._upper, *self.network.defining_arrays()]

    def screen(self, quantities: Array, intervals: Array, margin: float) -> tuple[Array, Array, Array]:
        """The limits that (quantities, states) come within `margin` MW of, or exceed by `-margin`.

        `quantities` are what the points cause, without the shifted flow. Each state belongs to one of `intervals`.
        Returns the limit, the state and the MW of excess of each find.
        """
        network, count = self.network, self.network.quantities
        quantities = quantities + network.shifted_flow[:, None]
        lower, upper = self._lower[:, intervals], self._upper[:, intervals]
        excess = np.maximum(quantities - upper[:count], lower[:count] - quantities)
        limits = np.arange(count)
        if network.contingencies:
            largest = np.abs(quantities[: network.branches]).max(axis=1)
            suspects = network.outages_that_may_exceed(largest, upper[count:].min(axis=1) - margin)
            after = np.abs(network.combine(suspects, quantities)) - upper[network.rating_of(suspects)]
            limits, excess = np.append(limits, suspects), np.vstack([excess, after])
        found, state = np.nonzero(excess > -margin)
        return limits[found], state, excess[found, state]

    def worst_of_each(self, limits: Array, states: Array, excess: Array) -> Array:
        """Which finds to enforce first: of the contingencies that overload a branch, the worst covers most others."""
        key = states * len(self._upper) + self.network.rating_of(limits)
        order = np.lexsort((-excess, key))
        return order[np.unique(key[order], return_index=True)[1]]
