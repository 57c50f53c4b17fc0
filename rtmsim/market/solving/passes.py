"""The passes of one run: open what is inherited if need be, schedule, then price."""

import hashlib
from contextlib import suppress
from dataclasses import dataclass, fields, replace

import numpy as np
from scipy.sparse import csr_array, vstack

from rtmsim.arrays import NOISE, Array, Arrays, Memo
from rtmsim.errors import SolveError
from rtmsim.highs import Stopwatch
from rtmsim.market.solving.integers import Effort, make_whole
from rtmsim.market.solving.linear import Linear, WarmStart
from rtmsim.market.solving.program import Infeasible, Program
from rtmsim.market.solving.watch import Watch

# MW by which a relaxation may grow in the pricing pass, so that its penalty can set the price.
_PRICING_ROOM = 1e-3


@dataclass
class Solution:
    """`beyond` is how far each watched limit was relaxed: above its upper bound, and below its lower."""

    values: Array
    duals: Array
    keys: Array
    key_duals: Array
    beyond: Array
    objective: float
    gap: float
    warm: WarmStart


def solve(program: Program, watch: Watch, effort: Effort, stopwatch: Stopwatch, warm: WarmStart | None) -> Solution:
    try:
        return _schedule_and_price(program, watch, effort, stopwatch, warm)
    except Infeasible:
        pass
    try:
        return _schedule_and_price(_least_relaxed(program, watch, effort, stopwatch), watch, effort, stopwatch, warm)
    except Infeasible:
        raise SolveError("the run has no solution, even with everything that it inherited relaxed") from None


def solve_once(
    program: Program, watch: Watch, effort: Effort, stopwatch: Stopwatch, warm: WarmStart | None, memo: Memo
) -> Solution:
    """Solves, unless `memo` holds the solution of the very same numbers."""
    digest = hashlib.sha256(repr((effort, watch.cost, watch.premium)).encode())
    for part in (
        *vars(program).values(),
        *(vars(warm).values() if warm else ()),
        watch.enforced,
        *watch.limits.defining_arrays(),
    ):
        for array in (part.data, part.indices, part.indptr) if isinstance(part, csr_array) else (part,):
            digest.update(np.ascontiguousarray(array).tobytes())

    def solved() -> Arrays:
        solution = vars(solve(program, watch, effort, stopwatch, warm))
        return {f"warm_{key}": value for key, value in vars(solution.pop("warm")).items()} | solution

    found = memo(f"solution {digest.hexdigest()}", solved)
    arrays = {key: np.array(found[key]) for key in ("values", "duals", "keys", "key_duals", "beyond")}
    basis = WarmStart(*(found[f"warm_{field.name}"] for field in fields(WarmStart)))
    return Solution(**arrays, objective=float(found["objective"]), gap=float(found["gap"]), warm=basis)


def _solved(program: Program, watch: Watch | None, stopwatch: Stopwatch, warm: WarmStart | None) -> Linear:
    linear = Linear(program, watch, stopwatch, warm)
    if not linear.solve():
        raise Infeasible
    return linear


def _least_relaxed(program: Program, watch: Watch, effort: Effort, stopwatch: Stopwatch) -> Program:
    """Fixes the inherited relaxations at the least that gives a solution, so that no saving can buy more of them."""
    nothing, wide = np.zeros(len(program.cost)), replace(program, upper=program.open_upper, hourly=False)
    opened = replace(wide, cost=program.rank, premium=nothing, tie_break=nothing, offset=0)
    linear = _solved(opened, None, stopwatch, None)
    make_whole(linear, Effort())
    # Of the relaxations that are as small, the cheapest.
    no_larger = replace(
        wide,
        matrix=vstack([program.matrix, csr_array(program.rank[None])], format="csr"),
        row_lower=np.append(program.row_lower, -np.inf),
        row_upper=np.append(program.row_upper, linear.highs.objective * (1 + 1e-9) + 1e-7),
        priced=np.append(program.priced, True),
    )
    with suppress(Infeasible):
        cheapest = _solved(no_larger, watch, stopwatch, None)
        make_whole(cheapest, effort)
        linear = cheapest
    needed, inherited = np.maximum(linear.expanded(linear.values), 0), program.rank > 0
    return replace(
        program, lower=np.where(inherited, needed, program.lower), upper=np.where(inherited, needed, program.upper)
    )


def _schedule_and_price(
    program: Program, watch: Watch, effort: Effort, stopwatch: Stopwatch, warm: WarmStart | None
) -> Solution:
    linear = _solved(program, watch, stopwatch, warm)
    warm = linear.warm_start()
    bound = make_whole(linear, effort)
    scheduled = linear.highs.objective
    left = linear.reduced
    values, beyond = linear.expanded(linear.values), linear.values[len(left.columns) :].reshape(-1, 2)
    row_duals = _price(linear, np.append(program.premium[left.columns], np.full(beyond.size, watch.premium)))
    duals = np.zeros(len(program.row_lower))
    duals[left.rows] = row_duals[: len(left.rows)]
    objective = program.offset + float(program.cost @ values) + watch.cost * float(beyond.sum())
    gap = max(scheduled - bound, 0) / max(abs(scheduled), 1)
    return Solution(values, duals, linear.keys, row_duals[len(left.rows) :], beyond, objective, gap, warm)


def _price(linear: Linear, premium: Array) -> Array:
    """The row duals. What was relaxed stays so, at its pricing penalty; the schedule is not taken from this pass."""
    relaxed, cost = np.flatnonzero((premium > 0) & (linear.values > NOISE)), linear.cost.copy()
    if len(relaxed):
        whole = linear.values[linear.integer].round()
        linear.bound(linear.integer, whole, whole)
        room = np.minimum(linear.values[relaxed] + _PRICING_ROOM, linear.upper[relaxed])
        linear.bound(relaxed, linear.lower[relaxed], room)
        cost[relaxed] -= premium[relaxed]
        linear.highs.set_costs(relaxed, cost[relaxed])
    elif (duals := linear.accurate_duals(cost)) is not None:
        return duals
    if not linear.highs.run(lambda: linear.accurate_duals(cost) is not None):
        raise SolveError("the pricing pass has no solution")
    return linear.highs.solution("row_dual")
