"""The terms of the `fitted` forecast's regression, from what is known when a forecast is issued."""

import numpy as np

from rtmsim.arrays import NOISE, SOURCES, Array
from rtmsim.system.calendar import PER_DAY, PER_HOUR
from rtmsim.uncertainty.sites import DARK, SOLAR, WIND, Sites

# Added to the usual peak at a time of day, as a share of the day's, so that a ratio to it stays small at dawn.
_DAWN = 0.05
# A solar site gives at most this multiple of its recent peak within a step of the time of day: its envelope.
_MARGIN = 1.15
# The first three are the baseline's change up to the target, the bias at the target, and the last deviation.
_TERMS = 16
# The weights that turn the first guess into the last metered value, and into the day-ahead forecast.
LAST_VALUE, DAY_AHEAD = (np.pad(first, (0, _TERMS - 3)) for first in ([-1.0, 0, 0], [0, -1.0, -1]))


class DayTerms:
    """The terms of the forecasts whose last metered step lies in the 24 hours from the step `first`.

    A site's *baseline* is its day-ahead forecast plus that forecast's mean miss at the time of day, over the
    `bias_days` before `first`. For solar, a shortfall is taken as a share. With no day-ahead series, it is the mean
    value at the time of day. A *deviation* is a metered value less the baseline.
    """

    def __init__(self, sites: Sites, bias_days: int, first: int) -> None:
        self.sites, self.first = sites, first
        past = np.arange(first - max(bias_days, 1) * PER_DAY, first)
        truth = sites.truth(past).reshape(len(sites.names), -1, PER_DAY)
        # These three are (sites, steps of the day).
        self._usual, self._peak = _known_mean(truth), _or_zero(np.fmax.reduce(truth, axis=1))
        self._bias = _or_zero(_known_mean(truth - sites.expected(past).reshape(truth.shape))) * (bias_days > 0)
        self._level = _known_mean(self._usual)[:, None]
        self.size = self._peak.max(axis=1, keepdims=True)
        # Where the sun gives less than was forecast, it does so in proportion, and before sunrise it gives nothing.
        short = (sites.source == SOLAR)[:, None] & (self.size > DARK) & (self._bias < 0)
        self._factor = np.divide(self._usual, self._usual - self._bias, out=np.ones(short.shape), where=short)
        self._offset = np.where(short, 0, self._bias)
        near = np.max([np.roll(self._peak, shift, axis=1) for shift in (-1, 0, 1)], axis=0)
        self._envelope = np.where((sites.source == SOLAR)[:, None] & (self.size > DARK), _MARGIN * near, np.inf)
        steps = np.arange(first - PER_DAY, first + PER_DAY)
        self._metered = sites.truth(steps)
        # A plant that is now above its envelope has grown, or is back from an outage.
        self._outgrown = self._metered[:, PER_DAY:] > self._envelope + _DAWN * self.size + DARK
        self._deviations = self._metered - self._baseline(steps)
        self._known_deviations = _or_zero(self._deviations)
        self._relative_deviation = self._deviations[:, PER_DAY:] / (self._peak + _DAWN * self.size + NOISE)
        self._at_issue = self._terms_at_issue()

    def __call__(self, seen: Array, steps: Array) -> tuple[Array, Array]:
        """Returns a first guess (sites, steps) and the terms that correct it (terms, sites, steps), all in MW.

        `seen` is the last metered step for each target. The guess is the baseline plus the last deviation.
        Where either is unknown, the guess is NaN and the terms mean nothing.
        """
        now, time_of_day = seen - self.first, (steps - self.first) % PER_DAY
        baseline, peak = self._baseline(steps), self._peak.take(time_of_day, axis=1)
        deviation = self._deviations.take(PER_DAY + now, axis=1)
        guess = baseline + deviation
        terms = np.empty((_TERMS, *guess.shape))
        terms[0] = baseline - self._baseline(seen)
        terms[1] = _or_zero(baseline - (expected := self.sites.expected(steps)))
        self._at_issue.take(now, axis=2, out=terms[2:-4], mode="clip")
        terms[-4] = self._relative_deviation.take(now, axis=1) * peak
        # The sun's usual value lags the season, so solar is not drawn toward it.
        terms[-3] = _or_zero(self._usual.take(time_of_day, axis=1) - baseline) * (self.sites.source != SOLAR)[:, None]
        terms[-2] = _or_zero(self._level - baseline) * (self.sites.source == WIND)[:, None]
        # The last deviation that was metered at the target's time of day.
        terms[-1] = self._known_deviations.take(PER_DAY + now - (seen - steps) % PER_DAY, axis=1)
        # For a plant that has been out, only the day-ahead series tells night from day.
        unlit = np.where(self.size > DARK, baseline, _or_zero(expected)) < DARK
        night = (self.sites.source == SOLAR)[:, None] & (peak < DARK) & unlit
        guess[night] = 0
        np.copyto(terms, 0, where=night)
        return guess, terms

    def ceiling(self, seen: Array, steps: Array) -> Array:
        """Returns the most MW that each site is expected to give, as (sites, steps). It is infinite but for solar."""
        ceiling = self._envelope.take((steps - self.first) % PER_DAY, axis=1)
        return np.where(self._outgrown.take(seen - self.first, axis=1), np.inf, ceiling)

    def _baseline(self, steps: Array) -> Array:
        time_of_day, lacking = (steps - self.first) % PER_DAY, self.sites.lacks_day_ahead
        baseline = self.sites.expected(steps) * self._factor.take(time_of_day, axis=1)
        baseline += self._offset.take(time_of_day, axis=1)
        baseline[lacking] = self._usual[lacking].take(time_of_day, axis=1)
        return baseline

    def _terms_at_issue(self) -> Array:
        """Returns the terms that do not depend on the target, as (terms, sites, steps of the day) in MW."""

        def ago(steps: int, values: Array = self._deviations) -> Array:
            return values[:, PER_DAY - steps : 2 * PER_DAY - steps]

        trends = [ago(0) - ago(steps) for steps in (1, 2, 4, PER_HOUR)]
        fleet = [self._share_of_fleet(values) for values in (ago(0), trends[1])]
        last_change = ago(0, self._metered) - ago(1, self._metered)
        correction = ago(0, self._metered) - ago(0) - self.sites.expected(self.first + np.arange(PER_DAY))
        return _or_zero(np.array([ago(0), ago(PER_DAY), *trends, *fleet, last_change, correction]))

    def _share_of_fleet(self, values: Array) -> Array:
        """Sums (sites, steps) over each source, and shares the sum among its sites by their size."""
        shared = np.zeros(values.shape)
        for source in range(len(SOURCES)):
            alike = self.sites.source == source
            shared[alike] = _or_zero(values[alike]).sum(axis=0) * self.size[alike] / max(self.size[alike].sum(), NOISE)
        return shared


def _or_zero(values: Array) -> Array:
    return np.where(unknown, 0.0, values) if (unknown := np.isnan(values)).any() else values


def _known_mean(values: Array) -> Array:
    """Returns the mean along axis 1 of the values that are not NaN, or NaN if all are."""
    if not np.isnan(mean := values.mean(axis=1)).any():
        return mean
    count = (~np.isnan(values)).sum(axis=1)
    return np.where(count > 0, _or_zero(values).sum(axis=1) / np.maximum(count, 1), np.nan)
