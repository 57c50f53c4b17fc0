"""`summary.json`: a finished study's totals, and its statistics for all areas and hours together."""

from collections import defaultdict
from collections.abc import Callable
from typing import Any

import polars as pl
from polars import col

from rtmsim.results.control_error import metered_totals
from rtmsim.results.files import replacing, write_json
from rtmsim.results.measures import leaning
from rtmsim.results.observed import observed_scores
from rtmsim.results.products import product_totals
from rtmsim.results.reader import SUMMARY, Results, Stored
from rtmsim.results.statistics import statistics
from rtmsim.results.storage import storage_totals
from rtmsim.results.tables import FORMAT_VERSION
from rtmsim.system.calendar import PER_HOUR
from rtmsim.system.stages import SETTLED

_COSTS = ("energy_cost", "min_load_cost", "startup_cost")


def write_summary(stored: Stored, seconds: Callable[[], dict[str, float]]) -> None:
    """Writes the table `statistics` and `summary.json`, both without the warm-up."""
    stored = stored.after_warm_up()
    table = statistics(stored)
    (stored.folder / "statistics").mkdir(exist_ok=True)
    with replacing(stored.folder / "statistics" / "statistics.parquet", stored.folder) as file:
        table.write_parquet(file)
    totals, relaxed, charges = _totals(stored)
    totals = {"production_cost": sum(totals[cost] for cost in _COSTS)} | totals
    summary: dict[str, Any] = {"format_version": FORMAT_VERSION}
    summary |= {key: round(value, 2 if key.endswith("cost") else 4) + 0.0 for key, value in totals.items()}
    summary |= _later_totals(stored) | observed_scores(stored)
    summary |= {"statistics": _tree(table), "relaxed_intervals": relaxed, "charges": charges, "seconds": seconds()}
    write_json(stored.folder / SUMMARY, summary)


def full_summary(results: Results) -> dict[str, Any]:
    """Returns a study's summary. Totals that an earlier release did not store are worked out from its tables."""
    summary = results.summary
    return summary if is_current(summary) else summary | _later_totals(Stored(results).after_warm_up())


def is_current(summary: dict[str, Any]) -> bool:
    """Returns whether a stored summary has all of today's totals."""
    return summary.keys() >= {"metered_shortage_mwh", "stored_energy_value"}


def _later_totals(stored: Stored) -> dict[str, Any]:
    rows = leaning(stored, stored.start, stored.reached).filter(market="rtd").collect()
    leaned = {
        key: round(float(rows.filter(direction=direction)["mw"].to_numpy().sum()) / PER_HOUR, 4)
        for key, direction in (("leaned_mwh", "up"), ("leaned_down_mwh", "down"))
    }
    binding = stored.between("areas", stored.start, stored.reached).filter(market="rtd", lead=0)
    worst = binding.group_by("interval_start").agg(col("undersupply").sum()).select(col("undersupply").max()).collect()
    totals = {"worst_unserved_mw": round(worst.item(), 4) + 0.0, "hours_measured": stored.seconds // 3600}
    return leaned | totals | metered_totals(stored) | storage_totals(stored) | product_totals(stored)


def _totals(stored: Stored) -> tuple[dict[str, float], dict[str, dict[str, int]], dict[str, float]]:
    totals: dict[str, float] = defaultdict(float)
    relaxed: dict[str, dict[str, int]] = {market: {} for market in SETTLED}
    for _, start, end in stored.days():
        binding = stored.between("areas", start, end).filter(market="rtd", lead=0)
        meter, areas = stored.between("meter", start, end), stored.between("meter_areas", start, end)
        for sums in (
            meter.select(*_COSTS, "reserve_cost", curtailed_mwh=col("curtailed") / PER_HOUR),
            areas.select(demand_mwh=col("demand") / PER_HOUR),
            binding.select(unserved_mwh=col("undersupply") / PER_HOUR, oversupply_mwh=col("oversupply") / PER_HOUR),
        ):
            for column in sums.collect():
                totals[column.name] += float(column.to_numpy().sum())
        rows = stored.between("relaxations", start, end).filter(col("market").is_in(SETTLED), lead=0)
        counts = rows.group_by("market", "constraint")
        for market, constraint, count in sorted(counts.agg(col("interval_start").n_unique()).collect().rows()):
            relaxed[market][constraint] = relaxed[market].get(constraint, 0) + count
    charges: dict[str, float] = defaultdict(float)
    for ledger in stored.ledgers():
        for charge, amount in ledger.group_by("charge").agg(col("amount").sum()).collect().rows():
            charges[charge] += amount
    return totals, relaxed, {charge: round(charges[charge], 2) + 0.0 for charge in sorted(charges)}


def _tree(table: pl.DataFrame) -> dict[str, Any]:
    """Returns the statistics of all areas and hours, nested by market and direction where those apply."""
    tree: dict[str, Any] = {}
    for row in table.filter(col("baa").is_null(), col("hour").is_null()).rows(named=True):
        branch = tree
        for key in filter(None, (row["market"], row["direction"])):
            branch = branch.setdefault(key, {})
        branch[row["statistic"]] = {end: row[end] for end in ("value", "low", "high")}
    return tree
