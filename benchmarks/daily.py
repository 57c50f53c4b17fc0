"""What a market monitor reads first in a long study, for each day and each quarter. Warm-ups are left out."""

from datetime import datetime, timedelta
from pathlib import Path

import polars as pl
from polars import col

import rtmsim

_DAY = col("interval_start").dt.date().alias("day")
_MARKETS = ("dam", "fmm", "rtd")


def by_day(folders: list[Path]) -> pl.DataFrame:
    """Returns a row for each day of some studies. A day that two of them share between them is one row."""
    totals = pl.concat([_totals(folder) for folder in folders]).group_by("day").sum().sort("day")
    prices = {f"{market}_price": col(f"{market}_paid") / col(f"{market}_mw") for market in _MARKETS}
    sums = (f"{market}_{what}" for market in _MARKETS for what in ("paid", "mw"))
    return totals.with_columns(short_mwh=col("unserved_mwh") + col("leaned_mwh"), **prices).drop(*sums)


def by_quarter(days: pl.DataFrame) -> pl.DataFrame:
    """Returns the days' totals and mean prices for each quarter, and last for all together."""
    prices = col(*(f"{market}_price" for market in _MARKETS))
    figures = (pl.exclude("day", "^.*_price$").sum(), (prices * col("demand_mwh")).sum() / col("demand_mwh").sum())
    quarters = days.group_by(quarter=col("day").dt.quarter(), maintain_order=True).agg(*figures)
    return pl.concat([quarters, days.select(*figures)], how="diagonal")


def _totals(folder: Path) -> pl.DataFrame:
    results = rtmsim.open_results(folder)
    manifest = results.manifest
    start = datetime.fromisoformat(manifest["start"]) + timedelta(hours=manifest["config"]["warm_up_hours"])
    end = datetime.fromisoformat(manifest["progress"]["reached"])

    def rows(table: str) -> pl.LazyFrame:
        query = results.scan(table).rename({"run": "interval_start"} if table == "timings" else {})
        return query.filter(col("interval_start").dt.epoch("s").is_between(start.timestamp(), end.timestamp(), "left"))

    areas = rows("areas").filter(lead=0)
    rtd = areas.filter(market="rtd")
    leaned = rows("relaxations").filter(col("name").str.ends_with(" up"), market="rtd", constraint="base_transfer")
    costs = col("energy_cost") + col("min_load_cost") + col("startup_cost")
    parts = [
        rows("meter_areas").group_by(_DAY).agg(hours=pl.n_unique("interval_start") / 12, demand_mwh=_mwh("demand")),
        rows("meter").group_by(_DAY).agg(cost=costs.sum(), curtailed_mwh=_mwh("curtailed")),
        rtd.group_by(_DAY).agg(unserved_mwh=_mwh("undersupply"), short_intervals=_intervals(col("undersupply") > 1e-3)),
        leaned.filter(lead=0).group_by(_DAY).agg(leaned_mwh=_mwh("mw")),
        rows("sufficiency").filter(direction="up").group_by(_DAY).agg(failed_up=(1 - col("passed")).sum()),
        rows("timings").group_by(_DAY).agg(seconds=pl.sum("total_seconds")),
    ]
    for market in _MARKETS:
        figures = {"paid": (col("lmp") * col("demand")).sum(), "mw": pl.sum("demand")}
        figures["spikes"] = _intervals(col("lmp") > 250)
        parts.append(areas.filter(market=market).group_by(_DAY).agg(**{f"{market}_{k}": v for k, v in figures.items()}))
    return pl.concat(pl.collect_all(parts), how="align").fill_null(0)


def _mwh(column: str) -> pl.Expr:
    return pl.sum(column) / 12


def _intervals(condition: pl.Expr) -> pl.Expr:
    return col("interval_start").filter(condition).n_unique()
