"""Time series: what happened, and what was expected a day ahead."""

from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Literal

import numpy as np

from rtmsim.arrays import Array
from rtmsim.errors import InputError
from rtmsim.inputs.calendar import PER_HOUR, PER_QUARTER, STEP_MINUTES
from rtmsim.inputs.cells import Table
from rtmsim.inputs.tables import read_table
from rtmsim.inputs.timestamps import read_steps

TIME_COLUMNS = ("time", "interval_start", "timestamp", "datetime")
MOST_ROWS = 12 * 24 * 366 * 30
# Positions in a track's values, and where they lie outside it.
Places = tuple[Array, Array]


@dataclass(frozen=True)
class Track:
    """Evenly spaced values: one for every `stride` steps from the step `first`. NaN marks a gap."""

    first: int
    stride: int
    values: Array
    origin: str

    @property
    def end(self) -> int:
        return self.first + self.stride * len(self.values)

    def held(self, steps: Array) -> Array:
        """The value of the interval that holds each step; NaN outside the data."""
        return self._at(*self._places(steps)[0])

    def interpolated(self, steps: Array) -> Array:
        """Linear between the intervals' midpoints, and level next to a gap or an end."""
        here, there, lean = self._places(steps)
        own = self._at(*here)
        rise = self._at(*there) - own
        rise[np.isnan(rise)] = 0
        return own + lean * rise

    def _at(self, positions: Array, outside: Array) -> Array:
        values = self.values[positions].astype(float, copy=False)
        values[outside] = np.nan
        return values

    def _places(self, steps: Array) -> tuple[Places, Places, Array]:
        return _places(self.first, self.stride, len(self.values), steps.astype(np.int64).tobytes(), steps.shape)


@lru_cache(8)
def _places(first: int, stride: int, count: int, steps: bytes, shape: tuple[int, ...]) -> tuple[Places, Places, Array]:
    """Of each step and its nearer neighbour, and the weight of that neighbour. Tracks of one file share them."""
    own, within = np.divmod(np.frombuffer(steps, dtype=np.int64).reshape(shape) - first, stride)
    lean = (within + 0.5) / stride - 0.5
    here, there = (
        (np.clip(at, 0, count - 1), (at < 0) | (at >= count)) for at in (own, own + np.sign(lean).astype(int))
    )
    return here, there, np.abs(lean)


@dataclass(frozen=True)
class Series:
    actual: Track | None = None
    day_ahead: Track | None = None
    interpolate: bool = False

    @property
    def truth(self) -> Track:
        track = self.actual or self.day_ahead
        assert track is not None
        return track

    @property
    def schedule(self) -> Track:
        """What runs may know in advance of a value that is not forecast, such as a bid or a limit."""
        return self.day_ahead or self.truth

    def sample(self, track: Track, steps: Array) -> Array:
        return track.interpolated(steps) if self.interpolate else track.held(steps)


def read_tracks(
    path: Path, timezone: str, stamped: Literal["start", "end"], date_format: str | None, encoding: str | None
) -> dict[str, Track]:
    """The columns of a file that has a time column and one column for each series."""
    table = read_table(path, TIME_COLUMNS, encoding)
    column = str(table.find(*TIME_COLUMNS))
    if len(table.frame) < 2:
        raise InputError(f"{path}: a series needs at least two rows")
    steps = read_steps(table, column, timezone, date_format)
    names = [str(name) for name in table.frame if name != column]
    return tracks_of(table, column, steps, {name: table.numbers(name) for name in names}, stamped)


def tracks_of(
    table: Table, column: str, steps: Array, columns: dict[str, Array], stamped: str = "start"
) -> dict[str, Track]:
    order = np.argsort(steps, kind="stable")
    spacing = np.diff(steps[order])
    lines = np.repeat(table.frame.index, len(steps) // len(table.frame))[order]
    if (spacing == 0).any():
        repeat = int((spacing == 0).argmax())
        raise table.error(lines[repeat + 1], column, f"the same time as line {lines[repeat]}")
    stride = int(spacing.min())
    if stride not in (1, PER_QUARTER, PER_HOUR) or (spacing % stride).any():
        odd = int((spacing % stride > 0).argmax() if (spacing % stride).any() else spacing.argmin())
        cause = f"{spacing[odd] * STEP_MINUTES} minutes after the row before; rows must be 5, 15 or 60 minutes apart"
        raise table.error(lines[odd + 1], column, cause)
    place = (steps - steps.min()) // stride
    if place.max() > MOST_ROWS:
        raise table.error(lines[spacing.argmax() + 1], column, "the series spans more than 30 years; is this a slip?")
    if not np.array_equal(place, np.arange(len(place))):
        spaced = np.full((len(columns), place.max() + 1), np.nan)
        for row, values in zip(spaced, columns.values(), strict=True):
            row[place] = values
        columns = dict(zip(columns, spaced, strict=True))
    first = int(steps.min()) - stride * (stamped == "end")
    return {name: Track(first, stride, values, str(table.path)) for name, values in columns.items()}
