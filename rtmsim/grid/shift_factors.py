"""Lossless flows from one sparse factorisation, and how flows move when branches are lost."""

import numpy as np
from scipy.sparse import csr_array, diags_array
from scipy.sparse.linalg import splu

from rtmsim.arrays import SMALLEST_FACTOR, Array
from rtmsim.system.topology import angle_buses, components, incidence_matrix


class ShiftFactors:
    """The (branches, buses) flows from 1 MW put in at a bus and taken out at the first bus of its island.

    The matrix is never formed. A susceptance of 0 is a branch out of service, and an infinite one a closed switch.
    Switches that form a loop share its flow as equal lines would.

    >>> triangle = ShiftFactors(3, np.array([0, 1, 0]), np.array([1, 2, 2]), np.ones(3))
    >>> triangle.flows(np.array([[0.0], [0], [3]])).round(3).ravel().tolist()
    [-1.0, -1.0, -2.0]
    """

    def __init__(self, buses: int, start: Array, end: Array, susceptance: Array) -> None:
        self.buses, self.start, self.end, self.susceptance = buses, start, end, susceptance
        self.incidence, self._switch = incidence_matrix(buses, start, end), np.isinf(susceptance)
        # Buses that switches join are one node to the lines. The switches then carry what is left at each bus.
        switches = start[self._switch], end[self._switch]
        node = components(buses, *switches)
        self._lines = _Lines(node, start, end, np.where(self._switch, 0, susceptance))
        self._switches = _Lines(np.arange(buses), *switches, np.ones(len(switches[0]))) if self._switch.any() else None

    def flows(self, injection: Array) -> Array:
        """Returns (branches, states) of MW, from (buses, states) of MW."""
        flows = self._lines.flows(injection)
        if self._switches:
            flows[self._switch] = self._switches.flows(injection - self.incidence.T @ flows)
        return flows

    def row(self, weights: Array) -> Array:
        """Returns (buses,): the shift factors of a weighted sum of the branches' flows."""
        if not self._switches:
            return self._lines.row(weights)
        on_switches = self._switches.row(weights[self._switch])
        return on_switches + self._lines.row(weights - self.incidence @ on_switches)

    def outage_factors(self, lost: Array) -> Array | None:
        """Returns (branches, lost): the change in each flow per MW that the lost branches carried.

        None if the network splits.
        """
        across, each = np.zeros((self.buses, len(lost))), np.arange(len(lost))
        across[self.start[lost], each] += 1
        across[self.end[lost], each] -= 1
        if self._switch[lost].any():
            # No flow bypasses a closed switch, so the network is solved anew.
            left = np.where(np.isin(np.arange(len(self.start)), lost), 0, self.susceptance)
            part = components(self.buses, self.start[left != 0], self.end[left != 0])
            if (part[self.start[lost]] != part[self.end[lost]]).any():
                return None
            moved = ShiftFactors(self.buses, self.start, self.end, left).flows(across)
        else:
            bypass = self.flows(across)
            remaining = np.eye(len(lost)) - bypass[lost]
            if np.linalg.svd(remaining, compute_uv=False).min(initial=1) < 1e-7:
                return None
            moved = bypass @ np.linalg.inv(remaining)
        moved[lost] = -np.eye(len(lost))
        return without_noise(moved)


def without_noise(factors: Array) -> Array:
    """Returns factors with those that are only rounding error set to 0."""
    return np.where(np.abs(factors) < SMALLEST_FACTOR, 0, factors)


class _Lines:
    """Branches of finite susceptance between nodes. `node` has each bus's."""

    def __init__(self, node: Array, start: Array, end: Array, susceptance: Array) -> None:
        count, start, end = int(node.max()) + 1, node[start], node[end]
        unknown = angle_buses(count, start[susceptance != 0], end[susceptance != 0])
        incidence = incidence_matrix(count, start, end).tocsc()[:, unknown]
        self._at_nodes = csr_array((np.ones(len(node)), (node, np.arange(len(node)))), (count, len(node)))[unknown]
        self._flow_per_angle = csr_array(diags_array(susceptance) @ incidence)
        # The matrix is symmetric, so it is ordered as one.
        self._solve = (
            splu(
                (incidence.T @ self._flow_per_angle).tocsc(),
                permc_spec="MMD_AT_PLUS_A",
                diag_pivot_thresh=0.01,
                options={"SymmetricMode": True},
            ).solve
            if len(unknown)
            else np.copy
        )

    def flows(self, injection: Array) -> Array:
        return self._flow_per_angle @ self._solve(self._at_nodes @ injection)

    def row(self, weights: Array) -> Array:
        return self._solve(weights @ self._flow_per_angle) @ self._at_nodes
