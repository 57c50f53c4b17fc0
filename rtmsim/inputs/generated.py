"""Seeded synthetic series, for examples and experiments."""

from datetime import date, timedelta
from typing import Annotated

import numpy as np
from pydantic import Field

from rtmsim.arrays import Array, random_stream
from rtmsim.inputs.calendar import PER_HOUR, STEP_MINUTES, Calendar
from rtmsim.inputs.fields import Model, Name, NonNegative, Positive
from rtmsim.inputs.series import Series, Track


class Shape(Model):
    """A daily profile, which is also the day-ahead forecast, plus noise that fades with a time constant."""

    profile: Annotated[tuple[float, ...], Field(min_length=1, max_length=24)]
    noise: NonNegative = 0.0
    fade_minutes: Positive = 120.0
    max_mw: float | None = None


class Generator(Model):
    start: date
    days: Annotated[int, Field(ge=1, le=3660)]
    seed: Annotated[int, Field(ge=0)] = 1
    columns: dict[Name, Shape]


def generate(generator: Generator, calendar: Calendar, origin: str) -> dict[str, Series]:
    steps = np.arange(calendar.at(generator.start), calendar.at(generator.start + timedelta(generator.days)))
    hours = calendar.hours(steps[::PER_HOUR])
    series = {}
    for name, shape in generator.columns.items():
        points = np.arange(len(shape.profile)) * 24 / len(shape.profile)
        expected = Track(int(steps[0]), PER_HOUR, np.interp(hours, points, shape.profile, period=24), origin)
        draws = random_stream(generator.seed, "series", name).standard_normal(len(steps))
        noise = shape.noise * _fading(draws, np.exp(-STEP_MINUTES / shape.fade_minutes))
        level = expected.interpolated(steps)
        actual = np.clip(level + noise * (level > 0), 0, shape.max_mw)
        series[name] = Series(Track(expected.first, 1, actual, origin), expected)
    return series


def _fading(draws: Array, memory: float) -> Array:
    """A first-order autoregression of unit variance."""
    values, fresh = draws.tolist(), float(np.sqrt(1 - memory**2))
    for n in range(1, len(values)):
        values[n] = memory * values[n - 1] + fresh * values[n]
    return np.array(values)
