"""Where power enters the network. A *place* is a set of resources that every limit sees alike, or a LAP."""

from functools import lru_cache

import numpy as np
from scipy.sparse import csr_array, hstack

from rtmsim.arrays import Array, membership, shares
from rtmsim.grid.network import Network

# The rows of factors that are kept for the next run hold at most this many numbers.
_KEPT_FACTORS = 5_000_000


class Places:
    """The places of a network, LAPs last."""

    def __init__(self, network: Network) -> None:
        self.network, system = network, network.system
        behind = system.weights("intertie_limits", "resources")
        seen_as = np.vstack([-system.resource_bus, system.weights("nomograms", "resources"), behind])
        _, first, place = np.unique(seen_as, axis=1, return_index=True, return_inverse=True)
        self.first_lap = len(first)
        self.area = np.append(system.resource_area[first], [area for area, _ in system.laps])
        self.of_resources = csr_array(membership(place.ravel(), len(self.area)))
        self.of_plants = self.of_resources[:, system.variable]
        self.of_areas = membership(self.area, system.count("baas"))
        self.lap_load = system.lap_shares.sum(axis=1)
        laps = np.pad(shares(system.lap_shares, axis=1).T, ((0, network.points - network.buses), (0, 0)))
        self._points = hstack([network.resource_points[:, first], csr_array(laps)], format="csr")
        self._factors = network.factors @ self._points if network.is_small else None
        self._row = lru_cache(_KEPT_FACTORS // len(self.area))(self._new_row)
        interties = np.pad(behind[:, first], ((0, 0), (0, len(system.laps))))
        self.intertie_transfers = system.weights("intertie_limits", "transfers")
        self.scheduling_rows = np.block([[0 * self.of_areas, system.exports], [interties, self.intertie_transfers]])

    def quantities(self, injection: Array) -> Array:
        """Returns (quantities, ...) of MW, from (places, ...) of MW."""
        if self._factors is not None:
            return self._factors @ injection
        return self.network.quantities_at(self._points @ injection)

    def limit_factors(self, limits: Array) -> Array:
        """Returns (limits, places): the MW on each limit for each MW at each place."""
        if self._factors is not None:
            return self.network.combine(limits, self._factors)
        return np.array([self._row(limit) for limit in limits.tolist()]).reshape(-1, len(self.area))

    def _new_row(self, limit: int) -> Array:
        return self.network.limit_factors(np.array([limit]))[0] @ self._points


places_of = lru_cache(3)(Places)
