"""From the linear relaxation to whole commitments. Stops on a gap or a count, never on time, so that results repeat."""

from dataclasses import dataclass

import numpy as np

from rtmsim.arrays import Array
from rtmsim.highs import Highs
from rtmsim.market.solving.improving import dive_again, flip_spells
from rtmsim.market.solving.linear import Linear
from rtmsim.market.solving.planning import plan_areas
from rtmsim.market.solving.program import Infeasible
from rtmsim.market.solving.rounding import dive, round_for_free

# The relaxation has been solved and rounded already, so HiGHS need not look for a first solution.
_WITHOUT_HEURISTICS = {f"mip_heuristic_run_{name}": False for name in ("feasibility_jump", "root_reduced_cost")}


@dataclass(frozen=True)
class Effort:
    """The relative gap that is good enough, and the most branch-and-bound nodes. The default proves optimality."""

    gap: float = 0.0
    nodes: int | None = None

    def good_enough(self, bound: float) -> float:
        return bound + self.gap * abs(bound) + 1e-6


def make_whole(linear: Linear, effort: Effort) -> float:
    """Leaves `linear` solved at whole values, and returns a proven lower bound on the objective."""
    bound = linear.highs.objective
    if round_for_free(linear):
        return bound
    columns = linear.integer
    relaxed, duals = linear.values[columns], linear.highs.solution("row_dual")
    if found := dive(linear, linear.lower[columns], linear.upper[columns]):
        if linear.program.hourly:
            plan_areas(linear, effort.good_enough(bound), relaxed, duals)
        else:
            dive_again(linear, effort.good_enough(bound), relaxed)
        flip_spells(linear, effort.good_enough(bound))
    while not found or (effort.nodes != 0 and linear.highs.objective > effort.good_enough(bound)):
        values, proven = _branch(linear, effort, found)
        bound, watched, whole = max(bound, proven), len(linear.keys), values[linear.integer].round()
        linear.add_violated(values)
        if not (found := linear.solve_within(whole, whole)):
            raise Infeasible
        if len(linear.keys) == watched:
            break
    return bound


def _branch(linear: Linear, effort: Effort, has_start: bool) -> tuple[Array, float]:
    """With no solution to fall back on, the search goes on past its nodes until it has one."""
    search = Highs(linear.highs.stopwatch, mip_rel_gap=effort.gap)
    integer = np.zeros(len(linear.cost), dtype=np.int32)
    integer[linear.integer] = 1
    bounds, row_bounds = (linear.lower, linear.upper), (linear.row_lower, linear.row_upper)
    search.load(linear.matrix(), linear.cost, bounds, row_bounds, linear.offset, integer)
    if has_start:
        search.configure(**_WITHOUT_HEURISTICS, **({} if effort.nodes is None else {"mip_max_nodes": effort.nodes}))
        search.set_start(linear.values, np.arange(len(linear.values)))
    elif effort.nodes is not None:
        search.configure(mip_rel_gap=max(effort.gap, 0.01))
    if not search.run():
        raise Infeasible
    return search.solution(), search.info("mip_dual_bound")
