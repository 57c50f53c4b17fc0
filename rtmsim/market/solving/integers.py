"""From the linear relaxation to whole commitments. Stops on a gap or a count of nodes, never on time."""

from dataclasses import dataclass

import numpy as np

from rtmsim.arrays import Array
from rtmsim.highs import Highs
from rtmsim.market.solving.linear import Linear
from rtmsim.market.solving.program import Infeasible
from rtmsim.market.solving.rounding import dive, improve, round_for_free


@dataclass(frozen=True)
class Effort:
    """The relative gap that is good enough, and the most branch-and-bound nodes. The default proves optimality."""

    gap: float = 0.0
    nodes: int | None = None


def make_whole(linear: Linear, effort: Effort) -> float:
    """Leaves `linear` solved with its integers fixed, and returns a proven lower bound on the objective."""
    bound = linear.highs.objective
    if round_for_free(linear):
        return bound
    columns = linear.integer
    if dive(linear) and (_close(linear.highs.objective, bound, effort) or effort.nodes == 0):
        return bound
    while True:
        values, proven = _branch(linear, effort)
        bound = max(bound, proven)
        watched = len(linear.keys)
        linear.add_violated(values)
        whole = values[columns].round()
        linear.bound(columns, whole, whole)
        if not linear.solve():
            raise Infeasible
        if len(linear.keys) == watched or _close(linear.highs.objective, bound, effort):
            return bound


def _close(objective: float, bound: float, effort: Effort) -> bool:
    return objective - bound <= effort.gap * abs(objective) + 1e-6


def _branch(linear: Linear, effort: Effort) -> tuple[Array, float]:
    options = {} if effort.nodes is None else {"mip_max_nodes": effort.nodes}
    search = Highs(linear.highs.stopwatch, mip_rel_gap=effort.gap, **options)
    integer = np.zeros(len(linear.cost), dtype=np.int32)
    integer[linear.integer] = 1
    bounds, row_bounds = (linear.lower, linear.upper), (linear.row_lower, linear.row_upper)
    search.load(linear.matrix(), linear.cost, bounds, row_bounds, linear.offset, integer)
    if not search.run():
        raise Infeasible
    return search.solution(), search.info("mip_dual_bound")
