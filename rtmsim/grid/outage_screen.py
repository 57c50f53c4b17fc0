"""Find the few pairs of a contingency and a branch that are worth checking, among millions."""

import numpy as np

from rtmsim.arrays import Array

_SMALL_SHARE = 0.01
# The list of suspects allows each flow to grow by this share of its limit, and is begun anew beyond this many pairs.
_MARGIN, _MOST_SUSPECTS = 0.05, 50_000


class OutageScreen:
    """`lost` is (contingencies, k) branches. `moved` is (contingencies, k, branches): MW added for each MW lost.

    It keeps a list of suspects for all flows up to the largest that it has seen. That changes no answer.
    """

    def __init__(self, lost: Array, moved: Array) -> None:
        self._lost, self._reach = lost, np.ascontiguousarray(np.abs(moved).transpose(2, 0, 1))
        self._large = np.nonzero(self._reach.max(axis=2) > _SMALL_SHARE)
        self._flow, self._room = np.full((2, moved.shape[2]), [[-np.inf], [np.inf]])
        self._suspects = self._pairs(*np.zeros((2, 0), dtype=int))

    def __call__(self, flow: Array, limit: Array) -> tuple[Array, Array]:
        """Returns the contingencies and branches, in order, that could pass `limit` if no branch's MW pass `flow`."""
        room = limit - flow
        if (flow > self._flow).any() or (room < self._room).any():
            margin = _MARGIN * np.where(np.isfinite(limit), limit, flow)
            keep = len(self._suspects[0]) <= _MOST_SUSPECTS
            self._flow = np.maximum(flow + margin, self._flow if keep else 0)
            self._room = np.minimum(room - margin, self._room if keep else np.inf)
            self._suspects = self._pairs(*self._among_all(self._flow, self._room))
        branch, outage, reach, lost = self._suspects
        found = np.flatnonzero(np.einsum("pk,pk->p", reach, flow[lost]) > room[branch])
        return outage[found], branch[found]

    def _among_all(self, flow: Array, room: Array) -> tuple[Array, Array]:
        # A branch with room to spare can only be overloaded by the few outages that move much onto it.
        lost, (branch, outage) = flow[self._lost], self._large
        is_tight = room < _SMALL_SHARE * lost.sum(axis=1).max()
        far = ~is_tight[branch] & (np.einsum("pk,pk->p", self._reach[branch, outage], lost[outage]) > room[branch])
        tight = np.flatnonzero(is_tight)
        row, column = np.nonzero(np.einsum("bck,ck->bc", self._reach[tight], lost) > room[tight, None])
        return np.append(branch[far], tight[row]), np.append(outage[far], column)

    def _pairs(self, branch: Array, outage: Array) -> tuple[Array, Array, Array, Array]:
        order = np.argsort(outage * len(self._reach) + branch)
        branch, outage = branch[order], outage[order]
        return branch, outage, self._reach[branch, outage], self._lost[outage]
