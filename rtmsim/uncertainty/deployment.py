"""The deployment test: when the error arrives, can what was bought be delivered?"""

from dataclasses import dataclass

import numpy as np

from rtmsim.arrays import DOWN, NOISE, SIGN, UP, Array, membership, shares
from rtmsim.uncertainty.redispatch import Dispatch, Outcome, Redispatch, places_of
from rtmsim.uncertainty.sites import SOLAR, Sites

CAUSES = ("beyond_requirement", "not_procured", "stranded")
# MW of shortfall below which a sample counts as met.
NEGLIGIBLE = 1e-3
LOST_AVAILABILITY = ("availability", "lost availability")


@dataclass
class Verdict:
    """One direction, by (areas, samples). An area shares its pool's requirement, and so its `covered`.

    `causes` has a first axis of CAUSES. `blocking` is the MW that each limit stranded in each sample.
    """

    error: Array
    covered: Array
    causes: Array
    short_of_capability: Array
    blocking: dict[tuple[str, str], Array]
    own_scenario_stranded: float
    requirement: float
    awarded: float


def deployment_test(dispatch: Dispatch, sites: Sites, errors: Array, *, screen: bool = True) -> list[Verdict]:
    """Up, then down. `errors` in net demand are (sites, steps of the interval, samples)."""
    test = _Test(dispatch, sites, screen)
    errors = test.possible(errors)
    passed = dispatch.case.baas.passed[..., dispatch.interval] > 0
    # With one step and one set of pools, the same redispatch answers for both directions.
    together = errors.shape[1] == 1 and (passed[:, UP] == passed[:, DOWN]).all()
    groups = [(UP, DOWN)] if together else [(UP,), (DOWN,)]
    return [verdict for group in groups for verdict in test.verdicts(group, ~passed[:, group[0]], errors)]


class _Test:
    def __init__(self, dispatch: Dispatch, sites: Sites, screen: bool) -> None:
        self.dispatch, self.sites, self.screen = dispatch, sites, screen
        self.case, self.t, self.system = dispatch.case, dispatch.interval, dispatch.case.system
        self.places = places_of(dispatch.limits.network)
        self.forecast = self.case.resources.forecast[sites.resources, self.t, None]
        self.lap_area = self.places.area[self.places.first_lap :]

    def possible(self, errors: Array) -> Array:
        """Output stays within capacity, and the sun stays down."""
        sites, errors = self.sites, errors.copy()
        dark = (sites.source[sites.areas :, None] == SOLAR) & (self.forecast == 0)
        headroom = (self.case.resources.max_mw[sites.resources, self.t, None] - self.forecast) * ~dark
        errors[sites.areas :] = np.clip(errors[sites.areas :], -headroom[..., None], self.forecast[..., None])
        return errors

    def verdicts(self, directions: tuple[int, ...], failed: Array, errors: Array) -> list[Verdict]:
        redispatch, count = Redispatch(self.dispatch, failed), errors.shape[2]
        errors = _extreme(errors, redispatch.pool_of_area[self.sites.area], directions[0])
        parts = [self._problem(errors, physical=False), *map(self._own_scenario, directions)]
        change, low, high = (np.hstack(part) for part in zip(*parts, strict=True))
        outcome = redispatch.solve(change, low, high, screen=self.screen)
        short = np.flatnonzero(np.abs(outcome.unmet[:, :count]).sum(axis=0) > NEGLIGIBLE)
        really_unmet = np.zeros((len(change), count))
        if len(short):
            really = redispatch.solve(*self._problem(errors[:, short], physical=True), screen=self.screen)
            really_unmet[:, short] = really.unmet
        net = np.hstack([self.sites.by_area_and_source(errors).sum(axis=1), -self.places.of_areas @ change[:, count:]])
        return [
            self._verdict(d, redispatch, SIGN[d] * net, change, (high, -low)[d], outcome, really_unmet, count + n)
            for n, d in enumerate(directions)
        ]

    def _problem(self, errors: Array, *, physical: bool) -> tuple[Array, Array, Array]:
        """The change in injection at each place if nothing were deployed, and the range of deployment from there."""
        dispatch, plants, areas = self.dispatch, self.sites.resources, self.sites.areas
        reach = np.maximum(dispatch.capability, dispatch.awards) if physical else dispatch.awards
        schedule, available = dispatch.energy[plants, None], self.forecast - errors[areas:]
        curtailed = schedule < self.forecast - NEGLIGIBLE
        output = np.where(curtailed, np.minimum(schedule, available), np.maximum(schedule - errors[areas:], 0))
        highest = np.maximum(np.minimum(schedule + reach[plants, UP, None], available), output)
        start = np.maximum(schedule, output)
        if physical:
            start = np.where(self.system.must_take[plants, None], start, schedule)
        lowest = np.minimum(start - reach[plants, DOWN, None], output)
        others = self.places.of_resources @ (reach * ~self.system.variable[:, None])
        at_places = self.places.of_plants
        change = at_places @ (output - schedule)
        change[self.places.first_lap :] = -self.places.lap_load[:, None] * errors[self.lap_area]
        return (
            change,
            at_places @ (lowest - output) - others[:, [DOWN]],
            at_places @ (highest - output) + others[:, [UP]],
        )

    def _own_scenario(self, d: int) -> tuple[Array, Array, Array]:
        """The injections of §4.11: the requirement where it is allocated, less the surplus at its LAPs."""
        case, t, places = self.case, self.t, self.places
        part = self.dispatch.parts[:, d]
        change = -(places.of_resources @ self.dispatch.site_parts[:, d])
        at_loads = places.lap_load * (part * case.baas.allocation[:, 0, t])[self.lap_area]
        change[places.first_lap :] = self.dispatch.lap_surplus[:, d] - at_loads
        awards = places.of_resources @ self.dispatch.awards
        return SIGN[d] * change[:, None], -awards[:, [DOWN]], awards[:, [UP]]

    def _verdict(
        self,
        d: int,
        redispatch: Redispatch,
        net: Array,
        change: Array,
        room: Array,
        outcome: Outcome,
        really_unmet: Array,
        own: int,
    ) -> Verdict:
        pool, count = redispatch.pool_of_area, really_unmet.shape[1]
        pools = membership(pool, len(redispatch.pools))
        own_sizes = self.case.baas.requirement[redispatch.failed, d, self.t]
        requirement = np.append(self.case.frp.requirement[0, d, self.t], own_sizes)[:, None]
        awarded = pools @ self.system.area_resources @ self.dispatch.awards[:, [d]]

        def shortfall(unmet: Array) -> Array:
            total = redispatch.pools @ np.maximum(SIGN[d] * unmet, 0)
            return np.where(total > NEGLIGIBLE, total, 0)

        causes = split_by_cause(shortfall(outcome.unmet), pools @ net, requirement, awarded)
        # An area answers for its pool's shortfall by its own error in that direction, or else by what it leaves unmet.
        blame = np.maximum(net, 0) + NOISE * (self.places.of_areas @ np.maximum(SIGN[d] * outcome.unmet, 0))
        blame /= np.maximum(pools @ blame, NOISE**3)[pool]
        without_limits = np.maximum(-SIGN[d] * (redispatch.pools @ change) - redispatch.pools @ room, 0)
        lost = np.clip(without_limits - causes[0] - causes[1], 0, causes[2]).sum(axis=0)
        blocking = _blocking(outcome, causes[2].sum(axis=0), lost)
        return Verdict(
            error=net[:, :count],
            covered=(pools @ net <= requirement + NEGLIGIBLE)[pool, :count],
            causes=(causes[:, pool] * blame)[..., :count],
            short_of_capability=shortfall(really_unmet)[pool] * blame[:, :count],
            blocking={label: mw[:count] for label, mw in blocking.items() if mw[:count].max() > NOISE},
            own_scenario_stranded=float(causes[2, :, own].sum()),
            requirement=float(requirement.sum()),
            awarded=float(awarded.sum()),
        )


def _extreme(errors: Array, pool: Array, direction: int) -> Array:
    """(sites, samples): the errors at the step where each site's pool errs most in a direction."""
    if errors.shape[1] == 1:
        return errors[:, 0]
    by_pool = np.tensordot(membership(pool, pool.max() + 1), errors, 1)
    step = (SIGN[direction] * by_pool).argmax(axis=1)[pool]
    return np.take_along_axis(errors, step[:, None], axis=1)[:, 0]


def split_by_cause(short: Array, error: Array, requirement: Array, awarded: Array) -> Array:
    """No more can be stranded than was bought. Local errors that cancel in the sum can leave more than that short."""
    beyond = np.clip(error - requirement, 0, short)
    not_procured = np.clip(np.minimum(error, requirement) - awarded, 0, short - beyond)
    stranded = np.minimum(short - beyond - not_procured, awarded)
    not_procured = np.clip(requirement - awarded, not_procured, short - beyond - stranded)
    return np.maximum(np.stack([short - not_procured - stranded, not_procured, stranded]), 0)


def _blocking(outcome: Outcome, stranded: Array, lost: Array) -> dict[tuple[str, str], Array]:
    """What would be short with no limit at all is lost availability. The limits share the rest."""
    if not outcome.blocking:
        return {LOST_AVAILABILITY: stranded}
    blocked = shares(np.array(list(outcome.blocking.values()))) * (stranded - lost)
    return dict(zip(outcome.blocking, blocked, strict=True)) | {LOST_AVAILABILITY: stranded - blocked.sum(axis=0)}
