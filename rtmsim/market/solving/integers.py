"""From the linear relaxation to whole commitments. Stops on a gap or a count of nodes, never on time."""

from dataclasses import dataclass

import numpy as np

from rtmsim.arrays import Array
from rtmsim.highs import Highs
from rtmsim.market.solving.linear import Linear
from rtmsim.market.solving.program import Infeasible

_WHOLE = 1e-6


@dataclass(frozen=True)
class Effort:
    """The relative gap that is good enough, and the most branch-and-bound nodes. The default proves optimality."""

    gap: float = 0.0
    nodes: int | None = None


def make_whole(linear: Linear, effort: Effort) -> float:
    """Leaves `linear` solved with its integers fixed, and returns a proven lower bound on the objective."""
    bound = linear.highs.objective
    if _round_for_free(linear):
        return bound
    columns = linear.integer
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


def _round_for_free(linear: Linear) -> bool:
    """Rounds the fractional integers if that costs nothing and breaks no row, which leaves the duals optimal too."""
    values = linear.values.copy()
    fractional = linear.integer[np.abs(values[linear.integer] - values[linear.integer].round()) > _WHOLE]
    if linear.cost[fractional].any():
        return False
    if len(fractional):
        matrix = linear.matrix()
        activity, entries = matrix @ values, matrix[:, fractional].tocsc()
        for n, column in enumerate(fractional):
            span = slice(entries.indptr[n], entries.indptr[n + 1])
            rows, coefficients = entries.indices[span], entries.data[span]
            for target in (0.0, 1.0):
                moved = activity[rows] + coefficients * (target - values[column])
                if ((moved >= linear.row_lower[rows] - _WHOLE) & (moved <= linear.row_upper[rows] + _WHOLE)).all():
                    activity[rows], values[column] = moved, target
                    break
            else:
                return False
    linear.values = values
    return True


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
