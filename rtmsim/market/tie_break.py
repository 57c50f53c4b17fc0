"""Choose among equally cheap sets of FRU or FRD awards.

All else stays as solved, so the result is another optimum of the same program, and no price moves. The awards
first minimise the sum of award² / capability. That has one solution, which is pro rata to capability where no shared
limit binds. `frp.tie_break` may then move them to where they strand least, or most.
"""

import numpy as np
from scipy.sparse import csc_array

from rtmsim.arrays import DOWN, NOISE, UP, Array
from rtmsim.market.award_room import AwardRoom, Moves
from rtmsim.market.clearing import Clearing
from rtmsim.market.network_limits import VIOLATION, NetworkLimits
from rtmsim.market.stranding import Ties, least_deliverable, most_deliverable
from rtmsim.solver.program import Program


def spread(room: AwardRoom, program: Program, solved: Array, lazy: NetworkLimits, where: Array) -> Array:
    """Spreads the awards among the `solved` values pro rata, where the (directions, first intervals) are flagged.

    Scenario transfers move with them. Returns each award's capability there, as (intervals, columns) of MW.
    """
    values, activity = room.compiled.by_interval(solved), (program.matrix @ solved).reshape(program.intervals, -1)
    capability = room.capability(program, solved, activity[: where.shape[1]])
    points = (program.points @ solved + program.point_offset).reshape(program.intervals, lazy.scenarios, -1)
    for d, t in np.argwhere(where).tolist():
        if moves := room.moves(program, values[t], activity[t], capability[t], d, t):
            chosen = moves.pro_rata()
            if lazy.scenarios > 1:
                effect = room.effect(program, lazy.network, d, t)[:, moves.free]
                chosen = _deliverable(moves, chosen, lazy, t, d + 1, points[t, d + 1], effect)
            values[t, moves.columns] = chosen
    return capability


def move_as_asked(room: AwardRoom, program: Program, solved: Array, capability: Array, clearing: Clearing) -> None:
    """Moves a clearing's pro rata awards to where `frp.tie_break` asks. `capability` is what `spread` returned.

    The MW awarded in each direction stay the same. Only `legacy` has a choice: all that `nodal` buys is
    deliverable in its own scenarios. Nor is there one outside FMM and RTD, whose awards alone are tested.
    """
    case = clearing.case
    if case.tie_break == "pro_rata" or case.method != "legacy" or case.market not in ("fmm", "rtd"):
        return
    choose = most_deliverable if case.tie_break == "most_deliverable" else least_deliverable
    values, activity = room.compiled.by_interval(solved), (program.matrix @ solved).reshape(program.intervals, -1)
    for t in range(len(capability)):
        found = {d: room.moves(program, values[t], activity[t], capability[t], d, t) for d in (UP, DOWN)}
        if parts := [moves.ties(room.resources[d][moves.free], d) for d, moves in found.items() if moves]:
            ties = Ties.joined(parts)
            move, awards = choose(clearing.dispatch(t), ties), clearing.flex[..., t]
            np.add.at(awards, (ties.resource, ties.direction), move)
            awards[awards < NOISE / 100] = 0


def _deliverable(
    moves: Moves,
    chosen: Array,
    lazy: NetworkLimits,
    t: int,
    scenario: int,
    points: Array,
    effect: Array | csc_array,
) -> Array:
    """Returns the awards after adding each network limit that they break. One that was relaxed gets no worse."""
    network, known = lazy.network, np.zeros(0, dtype=int)
    while True:
        quantities = network.quantities_at(points + effect @ (chosen - moves.start))
        limits, states, excess = lazy.limits.screen(quantities[:, None], np.array([t]), -VIOLATION, scenario)
        if not len(limits) or not (new := ~np.isin(limits, known)).any():
            return chosen
        limits = limits[new][lazy.limits.worst_of_each(limits[new], states[new], excess[new])]
        factors, known = network.limit_factors(limits), np.append(known, limits)
        lower, upper = lazy.limits.bounds(limits, t, scenario)
        moves.add(factors @ effect, lower - factors @ points, upper - factors @ points)
        chosen = moves.pro_rata()
