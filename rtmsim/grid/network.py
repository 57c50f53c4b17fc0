"""One topology, and every quantity that is limited on it.

A *point* is a bus, or the resource part of a nomogram. A *quantity* is linear in the points: a branch flow, then a
flowgate, then a nomogram, then the net injection into an island, which must be 0. A *limit* is numbered like its
quantity; after those come the branch flows under each contingency in turn. `shifted_flow` is the part of each quantity
that no point causes.
"""

from functools import cached_property, lru_cache

import numpy as np
from scipy.sparse import csr_array, vstack

from rtmsim.arrays import Array, random_stream
from rtmsim.errors import InputError
from rtmsim.grid.outage_screen import OutageScreen
from rtmsim.grid.shift_factors import ShiftFactors, without_noise
from rtmsim.system.case import Case
from rtmsim.system.checks.network import singular_faults
from rtmsim.system.system import System

# Up to this many factors, a product with all of them is quicker than a sparse solve.
_FEW_FACTORS = 200_000
# The rows of factors that are kept for the next run hold at most this many numbers.
_KEPT_FACTORS = 20_000_000
_SKETCHED_SHIFTS = 32


class Network:
    def __init__(self, system: System, in_service: Array) -> None:
        self.system = system
        self.buses, self.branches = system.count("buses"), system.count("branches")
        nomograms = system.count("nomograms")
        start, end = system.ends("branches")
        if faults := singular_faults(system, in_service):
            raise InputError(f"with the branches that are out of service, {faults[0][1]}")
        reactance = system.each("x", "branches") * system.each("tap", "branches")
        susceptance = np.divide(in_service, reactance, out=np.where(in_service, np.inf, 0), where=reactance != 0)
        self._shift = shift = ShiftFactors(self.buses, start, end, susceptance)
        self.groups = np.vstack([system.weights("flowgates", "branches"), system.weights("nomograms", "branches")])
        self.quantities = self.branches + len(self.groups) + len(system.islands)
        self.points = self.buses + nomograms
        self._of_flows, self._of_buses = csr_array(self.groups), csr_array(system.island_buses)
        self._first_nomogram = self.branches + len(self.groups) - nomograms
        self._row = lru_cache(_KEPT_FACTORS // self.points)(self._new_row)
        self.is_small = self.quantities * self.points <= _FEW_FACTORS
        constant, injection = _constant_flows(system, shift, susceptance)
        self.shifted_flow = np.concatenate([constant, self.groups @ constant, system.island_buses @ injection])
        count = system.count("resources")
        at_bus = csr_array((np.ones(count), (system.resource_bus, np.arange(count))), (self.buses, count))
        self.resource_points = vstack([at_bus, csr_array(system.weights("nomograms", "resources"))], format="csr")
        self.points_of_resources = self.resource_points.T.tocsr()

        self.contingencies: list[str] = []
        self.splitting: list[str] = []
        outages = []
        for name, contingency in zip(system.names["contingencies"], system.rows("contingencies"), strict=True):
            lost = system.positions("branches", contingency.branches)
            lost = lost[in_service[lost] > 0]
            if (moved := shift.outage_factors(lost)) is None:
                self.splitting.append(name)
            elif len(lost):
                self.contingencies.append(name)
                outages.append((lost, moved))
        most = max((len(lost) for lost, _ in outages), default=1)
        self._lost = np.zeros((len(outages), most), dtype=int)
        self._moved = np.zeros((len(outages), most, self.branches))
        for n, (lost, moved) in enumerate(outages):
            self._lost[n, : len(lost)], self._moved[n, : len(lost)] = lost, moved.T
        self._screen = OutageScreen(self._lost, self._moved)
        self.limits = self.quantities + len(outages) * self.branches

    @cached_property
    def factors(self) -> Array:
        """(quantities, points): all the factors. Only a small network has room for them."""
        return without_noise(self._solved(np.eye(self.points)))

    @cached_property
    def sketch(self) -> Array:
        """(quantities, a few): MW from some random shifts among the resources. Limits that are alike get like rows."""
        movable = ~self.system.must_take[:, None]
        shifts = random_stream(0, "sketch").standard_normal((len(movable), _SKETCHED_SHIFTS)) * movable
        shifts -= movable * shifts.sum(axis=0) / max(movable.sum(), 1)
        return self.quantities_at(self.resource_points @ shifts)

    def quantities_at(self, points: Array) -> Array:
        """Returns (quantities, ...) of MW, from (points, ...) of MW."""
        states = points.reshape(self.points, -1)
        found = self.factors @ states if self.is_small else self._solved(states)
        return found.reshape(self.quantities, *points.shape[1:])

    def _solved(self, points: Array) -> Array:
        flows = self._shift.flows(points[: self.buses])
        if self.quantities == self.branches:
            return flows
        found = np.vstack([flows, self._of_flows @ flows, self._of_buses @ points[: self.buses]])
        found[self._first_nomogram :][: self.points - self.buses] += points[self.buses :]
        return found

    def _new_row(self, limit: int) -> Array:
        """Returns (points,) of factors. Each row has a solve of its own, so that no other can change its last digit."""
        row, weights = np.zeros(self.points), np.zeros(self.branches)
        if limit >= self.quantities:
            outage, branch = self._outage_and_branch(np.array(limit))
            np.add.at(weights, np.append(self._lost[outage], branch), np.append(self._moved[outage, :, branch], 1))
        elif limit < self.branches:
            weights[limit] = 1
        elif (island := limit - self.branches - len(self.groups)) >= 0:
            row[: self.buses] = self.system.island_buses[island]
        else:
            weights = self.groups[limit - self.branches]
            row[self.buses :] = np.arange(self.points - self.buses) == limit - self._first_nomogram
        row[: self.buses] += self._shift.row(weights)
        return without_noise(row)

    def combine(self, limits: Array, quantities: Array) -> Array:
        """Returns the value of each limit, from an array whose first axis is the quantities."""
        values = np.empty((len(limits), *quantities.shape[1:]))
        intact = limits < self.quantities
        values[intact] = quantities[limits[intact]]
        if not intact.all():
            outage, branch = self._outage_and_branch(limits[~intact])
            moved = np.einsum("lk,lk...->l...", self._moved[outage, :, branch], quantities[self._lost[outage]])
            values[~intact] = quantities[branch] + moved
        return values

    def defining_arrays(self) -> list[Array]:
        shift, system = self._shift, self.system
        terms = self.groups, system.island_buses, system.weights("nomograms", "resources")
        return [shift.start, shift.end, shift.susceptance, *terms, self._lost]

    def limit_factors(self, limits: Array) -> Array:
        """Returns (limits, points): the MW on each limit for each MW at each point."""
        if self.is_small:
            return without_noise(self.combine(limits, self.factors))
        return np.array([self._row(limit) for limit in limits.tolist()]).reshape(-1, self.points)

    def outages_that_may_exceed(self, largest_flow: Array, emergency_limit: Array) -> Array:
        """Returns the contingency limits that could be exceeded if no branch's MW pass its `largest_flow`."""
        outage, branch = self._screen(largest_flow, emergency_limit)
        return self.quantities + outage * self.branches + branch

    def rating_of(self, limits: Array) -> Array:
        """Returns each limit's row in an array of the quantities' bounds followed by the branches' emergency bounds."""
        after_outage = self.quantities + (limits - self.quantities) % max(self.branches, 1)
        return np.where(limits < self.quantities, limits, after_outage)

    def describe(self, limit: int) -> tuple[str, str, str | None]:
        """Returns a limit's kind, its name, and its contingency if it has one."""
        if limit >= self.quantities:
            outage, branch = divmod(limit - self.quantities, self.branches)
            return "contingency", self.system.names["branches"][branch], self.contingencies[outage]
        for kind, table in (("branch", "branches"), ("flowgate", "flowgates"), ("nomogram", "nomograms")):
            if limit < self.system.count(table):
                return kind, self.system.names[table][limit], None
            limit -= self.system.count(table)
        return "island", list(self.system.islands)[limit], None

    def label(self, limit: int) -> str:
        _, name, contingency = self.describe(limit)
        return name if contingency is None else f"{name} after {contingency}"

    def _outage_and_branch(self, limits: Array) -> tuple[Array, Array]:
        return np.divmod(limits - self.quantities, self.branches)


def _constant_flows(system: System, factors: ShiftFactors, susceptance: Array) -> tuple[Array, Array]:
    """Returns the MW on each branch that phase shifters and shunts cause, and their equivalent MW at each bus."""
    shift = np.radians(system.each("shift_degrees", "branches"))
    driven = -system.spec.base_mva * np.where(shift != 0, susceptance, 0) * shift
    # Demand includes what shunts draw, so that part moves from the area's distributed load to their buses.
    shunts = system.each("shunt_mw", "buses")
    injection = system.load_shares.T @ (system.area_buses @ shunts) - shunts
    for buses, sign in zip(system.ends("branches"), (-1, 1), strict=True):
        np.add.at(injection, buses, sign * driven)
    return driven + factors.flows(injection[:, None])[:, 0], injection


def network_of(case: Case) -> Network:
    return _network(case.system, (case.branches.in_service > 0).tobytes())


@lru_cache(maxsize=3)
def _network(system: System, in_service: bytes) -> Network:
    return Network(system, np.frombuffer(in_service, dtype=bool))
