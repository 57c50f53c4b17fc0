"""Clear on the AC network: clear, solve the power flows, linearise there, and clear again (§4.4, §4.9, §4.11)."""

from collections.abc import Callable
from dataclasses import replace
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
# A smaller step of the loss factors is left to the next run.
_STALE_LOSS_FACTOR = 0.004


def clear_on_ac(clear: Clear, around: Linearisation | None, leads: int) -> Clearing:
    """The first `leads` intervals must converge. `around` is an earlier run's, if there is one."""
    around = around or _power_flows(clear(None, False), None, afresh=True)
    for iteration in count(1):
        clearing = clear(around, True)
        found = _power_flows(clearing, around, afresh=iteration == 1)
        unsettled = _unsettled(clearing, around, found)[:leads]
        both = around.solved & found.solved
        if iteration == 1:
            # A change of loss factors is what swaps two units of nearly one cost. So they move halfway, and once.
            newest = np.where(both, (around.loss_factors + found.loss_factors) / 2, found.loss_factors)
            stale = np.abs(newest - around.loss_factors).max(axis=0) > _STALE_LOSS_FACTOR
            found.loss_factors = np.where(stale | ~both, newest, around.loss_factors)
            unsettled |= stale[:leads]
        if (around.solved == found.solved).all() and (
            iteration >= clearing.case.network.iterations or not unsettled.any()
        ):
            break
        # Later steps shrink, so that flows cannot cycle either.
        around = around.toward(found, 1 / max(iteration - 2, 1))
    clearing.dc_fallbacks, clearing.unconverged = np.flatnonzero(~around.solved), np.flatnonzero(unsettled)
    clearing.losses, clearing.linearisation = found.losses, replace(found, loss_factors=newest * found.solved)
    return clearing


def _power_flows(clearing: Clearing, start: Linearisation | None, *, afresh: bool) -> Linearisation:
    online = clearing.online | clearing.pumping
    return linearise(clearing.case, clearing.points, online, clearing.scenarios, start, None if afresh else start)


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
