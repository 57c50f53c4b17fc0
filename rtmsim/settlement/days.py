"""Read the result tables a trading day at a time, with the stages of each 5-minute interval side by side."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import numpy as np
import polars as pl
from polars import col

from rtmsim.arrays import DIRECTIONS, SERVICES, Array
from rtmsim.errors import InputError
from rtmsim.inputs.calendar import PER_HOUR, PER_QUARTER, STEP_SECONDS
from rtmsim.results.reader import Stored, part_files
from rtmsim.results.tables import TABLES
from rtmsim.settlement.parties import Parties
from rtmsim.settlement.pools import pool_names

COSTS = ("energy_cost", "min_load_cost", "startup_cost", "reserve_cost")
STRIDES = {"dam": PER_HOUR, "fmm": PER_QUARTER, "rtd": 1, "meter": 1}
_FLEX = ("fru", "frd", "fru_price", "frd_price")
_BALANCE = ("demand", "undersupply", "oversupply", "loss_change", "energy_price", "lmp")
_PASSED = ("passed_up", "passed_down")
_RENT = ("kind", "name", "contingency", "shadow_price", "flow_change")
# A prefix for columns, and its market, its lead and how many of the market's intervals it looks back.
_VIEWS = {
    **{stage: (stage, 0, 0) for stage in STRIDES},
    "ahead": ("rtd", 1, 0),
    "last_fmm": ("fmm", 0, 1),
    "last_rtd": ("rtd", 0, 1),
}

Views = dict[str, tuple[str, ...]]


def _each_market(*columns: str) -> Views:
    return dict.fromkeys(("dam", "fmm", "rtd"), columns)


_SCHEDULES: Views = {
    "dam": ("energy", "lmp"),
    "fmm": ("energy", "lmp", *_FLEX, *SERVICES, *(f"{service}_price" for service in SERVICES)),
    "rtd": ("energy", "lmp", "forecast", *SERVICES),
    "ahead": ("energy", "forecast", *_FLEX),
    "last_fmm": ("energy",),
    "last_rtd": ("energy",),
}


@dataclass
class Day:
    """Each frame but `limits` has a row for every step and member, in that order, with columns such as `fmm_lmp`.

    A view of a time before the study is null. `area_row` is a row of `areas`.
    """

    date: date
    first: int
    resources: pl.DataFrame
    laps: pl.DataFrame
    areas: pl.DataFrame
    buses: pl.DataFrame
    dc_lines: pl.DataFrame
    transfers: pl.DataFrame
    limits: pl.DataFrame


def step_of(column: str) -> pl.Expr:
    return col(column).dt.epoch("s") // STEP_SECONDS


def read_days(stored: Stored, parties: Parties) -> Iterator[Day]:
    reader = _Reader(stored, parties)
    for day, start, end in stored.days():
        yield reader.day(day, np.arange(stored.calendar.step(start), stored.calendar.step(end)))


class _Reader:
    """Opens each part once. Rows that a later day needs wait in `_early`."""

    def __init__(self, stored: Stored, parties: Parties) -> None:
        self.stored, self.system, self.parties = stored, stored.system, parties
        self.origin = stored.calendar.step(stored.start)
        self._unread: dict[str, list[Path]] = {}
        self._early: dict[str, pl.DataFrame] = {}

    def day(self, day: date, steps: Array) -> Day:
        system, names = self.system, self.system.names
        self.steps = steps
        areas = self._members(np.arange(system.count("baas")), baa=names["baas"]).hstack(
            self._wide("areas", "baa", names["baas"], _each_market(*_BALANCE) | {"rtd": (*_BALANCE, *_PASSED)})
            + self._wide("meter_areas", "baa", names["baas"], {"meter": ("demand", "ace")})
        )
        areas = areas.with_columns(
            *(pool_names(col(f"rtd_passed_{d}")).alias(f"{d}_pool") for d in DIRECTIONS),
            hour=pl.Series(self.stored.calendar.hours(steps).repeat(system.count("baas"))),
            **dict.fromkeys(("meter_undersupply", "meter_oversupply", "meter_loss_change"), pl.lit(0.0)),
        )
        resources = self._members(system.resource_area, party=np.arange(self.parties.first_lap)).hstack(
            self._wide("schedules", "resource", names["resources"], _SCHEDULES)
            + self._wide("meter", "resource", names["resources"], {"meter": ("output", "regulation", *COSTS)})
        )
        lap_numbers = np.arange(self.parties.first_lap, self.parties.first_area)
        laps = self._members(np.array([a for a, _ in system.laps]), party=lap_numbers, share=system.lap_shares.sum(1))
        views = _each_market("demand", "lmp") | {"ahead": ("demand",)}
        laps = laps.hstack(self._wide("laps", "lap", [name for _, name in system.laps], views))
        buses = self._members(system.bus_area, share=system.load_shares.sum(axis=0))
        return Day(
            day,
            int(steps[0]),
            resources.rename({"meter_output": "meter_energy"}),
            laps.with_columns(meter_demand=col("share") * areas["meter_demand"].gather(laps["area_row"])),
            areas,
            buses.hstack(self._wide("prices", "bus", names["buses"], _each_market("loss", "congestion"))),
            self._flows("flows", "branch", names["dc_lines"], skipped=system.count("branches")),
            self._flows("transfers", "transfer", names["transfers"]),
            self._limits(),
        )

    def _members(self, area: Array, **columns: Array | list[str]) -> pl.DataFrame:
        count, steps = len(area), self.steps
        member = np.tile(np.arange(count), len(steps))
        rows = (steps - steps[0])[:, None] * self.system.count("baas") + area
        places = pl.DataFrame({"step": steps.repeat(count), "member": member, "area_row": rows.ravel()})
        return places.with_columns(pl.Series(name, values).gather(member) for name, values in columns.items())

    def _flows(self, table: str, key: str, names: list[str], skipped: int = 0) -> pl.DataFrame:
        """`flows` lists the branches ahead of the DC lines, and one of each may have the same name."""
        if not names:
            return pl.DataFrame()
        listed = self.system.names["branches"][:skipped] + names
        flows = self._wide(table, key, listed, _each_market("flow"), skipped)
        return self._members(np.zeros(len(names), dtype=int), name=names).hstack(flows).drop("area_row")

    def _limits(self) -> pl.DataFrame:
        """A row for each step that a limit had a price in, by stage and scenario."""
        cleared = self._rows("limits", ("scenario", *_RENT)).filter(lead=0).drop("lead").rename({"market": "stage"})
        metered = self._rows("meter_limits", _RENT).with_columns(stage=pl.lit("meter"))
        rows = pl.concat([cleared, metered], how="diagonal")
        covered = pl.int_ranges("step", col("step") + col("stage").replace_strict(STRIDES, return_dtype=pl.Int64))
        rows = rows.with_columns(step=covered).explode("step")
        return rows.filter(col("step").is_between(self.steps[0], self.steps[-1]))

    def _wide(self, table: str, key: str, names: list[str], views: Views, skipped: int = 0) -> list[pl.Series]:
        rows = self._rows(table, (key, *dict.fromkeys(column for view in views.values() for column in view)))
        found: list[pl.Series] = []
        for view, columns in views.items():
            market, lead, back = _VIEWS[view]
            stride = STRIDES[market]
            starts = self.steps - (self.steps - self.origin) % stride - back * stride
            exists = starts >= self.origin + lead
            wanted, place = np.unique(starts[exists], return_inverse=True)
            mine = col("step").is_between(wanted[0], wanted[-1])
            mine &= market == "meter" or (col("market") == market) & (col("lead") == lead)
            part = rows.select("step", key, *columns).filter(rows.select(mine).to_series())
            self._require(table, part, key, names, wanted)
            at = pl.Series((place[:, None] * len(names) + np.arange(skipped, len(names))).ravel())
            at = pl.concat([at.clear(int((~exists).sum()) * (len(names) - skipped)), at])
            found += (part[column].gather(at).alias(f"{view}_{column}") for column in columns)
        return found

    def _require(self, table: str, rows: pl.DataFrame, key: str, names: list[str], steps: Array) -> None:
        """Rows are matched by their place, so each must be there, in order, with all its numbers."""
        expected = pl.Series(names).gather(np.tile(np.arange(len(names)), len(steps)))
        numbers = [column for column in rows if column.dtype == pl.Float64 and column.name != "forecast"]
        if not (
            rows[key].equals(expected)
            and np.array_equal(rows["step"], steps.repeat(len(names)))
            and all(np.isfinite(column.to_numpy()).all() for column in numbers)
        ):
            day = self.stored.calendar.day(int(self.steps[0]))
            raise InputError(f"{self.stored.folder / table}: damaged: rows of {day} are missing, empty or out of order")

    def _rows(self, table: str, columns: tuple[str, ...]) -> pl.DataFrame:
        """All that was recorded by the day's end, from the quarter before its start. Part n was closed at hour n."""
        if table not in self._unread:
            self._unread[table] = part_files(self.stored.results, table)
        end, unread = int(self.steps[-1]) + 1, self._unread[table]
        due = [path for path in unread if int(path.stem) * PER_HOUR < end - self.origin + PER_HOUR]
        del unread[: len(due)]
        frames = [self._early[table]] if table in self._early else []
        if due:
            run = ("market", "lead") if "lead" in TABLES[table].columns else ()
            query = pl.scan_parquet(due, glob=False, hive_partitioning=False)
            try:
                frames.append(query.select(*run, *columns, step=step_of("interval_start")).collect())
            except (pl.exceptions.PolarsError, OSError) as error:
                raise InputError(f"{self.stored.folder / table}: damaged: {error}") from None
        rows = pl.concat(frames, rechunk=True)
        self._early[table] = rows.filter(col("step") >= end - PER_QUARTER)
        return rows
