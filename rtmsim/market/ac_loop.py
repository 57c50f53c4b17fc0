"""Clear on the AC network: clear, solve the power flows, linearise there, and clear again (§4.4, §4.9, §4.11)."""

from collections.abc import Callable
from itertools import count

import numpy as np

from rtmsim.arrays import Array
from rtmsim.grid.limits import Limits
from rtmsim.grid.linearisation import Linearisation, linearise
from rtmsim.market.clearing import Clearing

# Clears around a linearisation, or on the DC network. With False, integers may stay fractional.
Clear = Callable[[Linearisation | None, bool], Clearing]
# A branch this near its limit, as a share of the rating, must be predicted within the tolerance.
_NEAR = 0.02
# The tolerance on an area's balance, as a share of the tolerance on its demand.
_BALANCE_SHARE = 0.1


def clear_on_ac(clear: Clear, around: Linearisation | None, leads: int) -> Clearing:
    """The first `leads` intervals must converge. `around` is an earlier run's, if there is one."""
    inherited = around is not None
    if around is None:
        around = _power_flows(clear(None, False), None, None)
    for iteration in count(1):
        clearing = clear(around, True)
        settings = clearing.case.network
        # An interval that fails stays on the DC network for this run, or it could go back and forth.
        found = _power_flows(clearing, around, None if inherited and iteration == 1 else around.solved)
        diverged = (around.solved != found.solved).any()
        unsettled = _unsettled(clearing, around, found)[:leads]
        # Loss factors move halfway, once: their change is what swaps two units of nearly one cost. Later steps of
        # the flows shrink, so that those cannot cycle either.
        following = around.toward(found, 1 / max(iteration - 2, 1), 0.5 * (iteration == 1))
        if not diverged and (iteration >= settings.iterations or not unsettled.any()):
            break
        around = following
    clearing.dc_fallbacks, clearing.unconverged = np.flatnonzero(~around.solved), np.flatnonzero(unsettled)
    clearing.losses, clearing.linearisation = found.losses, following
    return clearing


def _power_flows(clearing: Clearing, start: Linearisation | None, wanted: Array | None) -> Linearisation:
    wanted = np.ones(clearing.case.intervals, dtype=bool) if wanted is None else wanted
    return linearise(
        clearing.case, clearing.points, clearing.online | clearing.pumping, clearing.scenarios, start, wanted
    )


def _unsettled(clearing: Clearing, used: Linearisation, found: Linearisation) -> Array:
    """The intervals in which the power flow disagrees with what the run took for it."""
    case, tolerance = clearing.case, clearing.case.network.tolerance
    lossless = clearing.flows - used.offset
    rating = np.where(np.isfinite(case.branches.limit), case.branches.limit, 0)[:, None]
    before, after = (limits.branch_room(lossless) for limits in (clearing.limits, Limits(case, found)))
    near = np.minimum(before, after) < _NEAR * rating
    moved = np.abs(np.subtract(after, before, out=np.zeros(near.shape), where=near)) > tolerance * rating
    priced = [limit for limit in clearing.prices.limits if limit.kind not in ("branch", "intertie")]
    unsettled = moved.any(axis=(0, 1))
    if priced:
        # Other limits combine branches, so all of those must have come to rest.
        drift = np.abs(found.offset - used.offset) > tolerance * np.where(rating > 0, rating, np.inf)
        unsettled |= drift.any(axis=(0, 1)) & np.isin(np.arange(case.intervals), [limit.interval for limit in priced])
    size = np.maximum(case.baas.demand, case.system.area_resources @ np.abs(clearing.energy))
    return unsettled | (np.abs(clearing.loss_change) > _BALANCE_SHARE * tolerance * size + 1e-6).any(axis=0)
