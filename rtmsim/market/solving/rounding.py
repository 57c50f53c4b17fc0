"""Find good whole commitments with the warm linear program alone: dive to one, then try small changes to it."""

from collections.abc import Iterator

import numpy as np

from rtmsim.arrays import Array
from rtmsim.market.solving.linear import Linear

WHOLE = 1e-6
# A unit too many costs less than a unit too few, and is easier to put right afterwards.
_ROUND_UP_FROM = 0.2
_MOST_TRIALS = 60


def round_for_free(linear: Linear) -> bool:
    """Rounds the fractional integers if that costs nothing and breaks no row, which leaves the duals optimal too."""
    values = linear.values.copy()
    fractional = linear.integer[_is_fractional(values[linear.integer])]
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
                if ((moved >= linear.row_lower[rows] - WHOLE) & (moved <= linear.row_upper[rows] + WHOLE)).all():
                    activity[rows], values[column] = moved, target
                    break
            else:
                return False
    linear.values = values
    return True


def _is_fractional(values: Array) -> Array:
    return np.abs(values - values.round()) > WHOLE


def dive(linear: Linear) -> bool:
    """Fixes ever more integers until all are whole. Says whether that ended in a solution."""
    columns = linear.integer
    lower, upper = linear.lower[columns], linear.upper[columns]
    while not round_for_free(linear):
        for low, high in _roundings(linear.values[columns], lower, upper):
            if linear.solve_within(low, high):
                lower, upper = low, high
                break
        else:
            return False
    whole = linear.values[columns].round()
    return linear.solve_within(whole, whole)


def _roundings(values: Array, lower: Array, upper: Array) -> Iterator[tuple[Array, Array]]:
    """Narrower bounds, the boldest first."""
    fractional = _is_fractional(values)
    largest = np.arange(len(values)) == np.where(fractional, values, 0).argmax()
    most = values[largest][0]
    if most >= _ROUND_UP_FROM:
        yield np.where(values >= min(most - 0.05, 0.8), 1, lower), upper
    else:
        yield lower, np.where(fractional, 0, upper)
    yield np.where(largest, 1, lower), upper
    yield lower, np.where(largest, 0, upper)


def improve(linear: Linear, good_enough: float) -> None:
    """From whole values, tries the changes that the reduced costs favour, and leaves the best one solved."""
    best, objective, tried, trials = linear.values[linear.integer].round(), linear.highs.objective, set(), 0
    worth_trying = 1e-5 * abs(objective)
    while objective > good_enough and trials < _MOST_TRIALS:
        # The objective is convex in the fixed values, so no change can gain more than its slope promises.
        promise = (2 * best - 1) * linear.highs.solution("col_dual")[linear.integer]
        promising = {c.tobytes(): c for c in _changes(linear, best, promise) if promise[c].sum() > worth_trying}
        changes = [change for key, change in promising.items() if key not in tried]
        for change in sorted(changes, key=lambda c: -promise[c].sum())[: _MOST_TRIALS - trials]:
            tried.add(change.tobytes())
            trial, trials = best.copy(), trials + 1
            trial[change] = 1 - best[change]
            if linear.solve_within(trial, trial, objective) and linear.highs.objective < objective - worth_trying:
                best, objective = trial, linear.highs.objective
                break
        else:
            break
    linear.solve_within(best, best)


def _changes(linear: Linear, values: Array, promise: Array) -> Iterator[Array]:
    """Positions to flip: a whole spell on or off, its promising part, or the interval at which one meets the next."""
    interval, variable = np.divmod(linear.reduced.columns[linear.integer], linear.program.width)
    order = np.lexsort((interval, variable))
    joined = (np.diff(variable[order]) == 0) & (np.diff(interval[order]) == 1)
    turns = np.diff(values[order]) != 0
    yield from np.split(order, np.flatnonzero(~joined | turns) + 1)
    yield from np.split(order, np.flatnonzero(~joined | turns | np.diff(promise[order] > 0)) + 1)
    for n in np.flatnonzero(joined & turns):
        yield from (order[n : n + 1], order[n + 1 : n + 2])
