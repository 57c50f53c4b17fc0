"""The `statistics` table: every measure by market, direction, area and hour of day, with its confidence interval."""

from datetime import datetime

import numpy as np
import polars as pl
from polars import col

from rtmsim.arrays import NOISE
from rtmsim.results.confidence import BATCHES, ratio_interval
from rtmsim.results.measures import KEYS, MEASURES, observations, rounded
from rtmsim.results.reader import Stored

TAIL_SHARE = 0.01
OTHER_STATISTICS = {
    "shortfall_mwh": "`shortfall_mw` over all the tested intervals",
    "binding_shortfall_mwh": "`binding_shortfall_mw` likewise",
    "tail_shortfall_mw": f"the mean of the worst {TAIL_SHARE:.0%} of sampled shortfalls; it has no interval",
}
_HOURS = {"fmm": 1 / 4, "rtd": 1 / 12}
_GROUP = ["statistic", *KEYS, "hour"]
_SUMS = col("amount", "weight", "intervals", "hours").sum()
_DAYS_AT_ONCE = 2


def statistics(stored: Stored) -> pl.DataFrame:
    """Returns the table `statistics` for the period from `stored.start`."""
    days = list(stored.days())
    spans = [(days[n][1], days[min(n + _DAYS_AT_ONCE, len(days)) - 1][2]) for n in range(0, len(days), _DAYS_AT_ONCE)]
    sums = _sums(stored, *spans[0])
    for span in spans[1:]:
        sums = pl.concat([sums, _sums(stored, *span)]).group_by(*_GROUP, "batch", maintain_order=True).agg(_SUMS)
    table = pl.concat(
        [
            _estimates(sums.with_columns(hour=pl.lit(None, pl.Int32), time_of_day="hour")),
            _estimates(sums.with_columns(time_of_day="hour")),
        ]
    )
    hours = col("intervals") * col("market").replace_strict(_HOURS, default=None)
    expected = table.filter(statistic="shortfall_mw")
    energy = table.filter(col("statistic").is_in(("shortfall_mw", "binding_shortfall_mw")))
    energy = energy.with_columns(col("value", "low", "high") * hours, statistic=col("statistic") + "h")
    table = pl.concat([table, energy, _tails(stored, expected)], how="diagonal").sort(_GROUP)
    # The order in which threads add up must not show.
    return table.with_columns(rounded(col("value", "low", "high").round_sig_figs(10), 9))


def _sums(stored: Stored, start: datetime, end: datetime) -> pl.DataFrame:
    when = col("interval_start")
    batch = (when - stored.start).dt.total_seconds() * BATCHES // stored.seconds
    frames = []
    for rows, measures in observations(stored, start, end):
        by_hour = rows.group_by(*KEYS, hour=when.dt.hour().cast(pl.Int32), batch=batch, maintain_order=True)
        both = {
            name: pl.struct(amount=m.amount.cast(float).sum(), weight=(m.weight + 0 * when.dt.hour()).sum())
            for name, m in measures.items()
        }
        wide = by_hour.agg(**both, intervals=pl.len().cast(pl.Int32), hours=when.dt.date().n_unique().cast(pl.Int32))
        frames.append(
            wide.unpivot(
                list(both), index=[*KEYS, "hour", "batch", "intervals", "hours"], variable_name="statistic"
            ).unnest("value")
        )
    return pl.concat(pl.collect_all(frames)).select(*_GROUP, "batch", "amount", "weight", "intervals", "hours")


def _estimates(sums: pl.DataFrame) -> pl.DataFrame:
    groups = sums.group_by(_GROUP, maintain_order=True).agg(_SUMS).filter(col("weight") > 0).with_row_index("row")
    sums = sums.join(groups.select(*_GROUP, "row"), _GROUP, nulls_equal=True, maintain_order="left")
    share, sampled, signed = (
        groups["statistic"].is_in([name for name, m in MEASURES.items() if getattr(m, flag)]).to_numpy()
        for flag in ("share", "sampled", "signed")
    )

    def ends(batch: pl.Series) -> np.ndarray:
        amount, weight = np.zeros((2, len(groups), BATCHES))
        for total, column in ((amount, "amount"), (weight, "weight")):
            np.add.at(total, (sums["row"].to_numpy(), batch.to_numpy()), sums[column].to_numpy())
        return np.where(
            share, ratio_interval(amount, weight, groups["hours"].to_numpy()), ratio_interval(amount, weight)
        )

    over_time, over_hours = ends(sums["batch"]), ends(sums["time_of_day"] * BATCHES // 24)
    # Days draw on one pool of errors for each hour, so what that pool gets wrong shows only between hours of the day.
    wider = sampled & (np.diff(over_hours, axis=0) > np.diff(over_time, axis=0))
    low, high = np.where(wider, over_hours, over_time)
    # Congestion can turn even a ramp price negative, but its interval goes there only if some hour's mean has.
    signed = signed.copy()
    signed[sums.filter(col("amount") < -NOISE * col("weight"))["row"].to_numpy()] = True
    bounds = {"low": pl.Series(np.where(signed, low, np.maximum(low, 0))), "high": pl.Series(high)}
    return groups.select(*_GROUP, value=col("amount") / col("weight"), **bounds, intervals="intervals").fill_nan(None)


def _tails(stored: Stored, groups: pl.DataFrame) -> pl.DataFrame:
    """Returns the mean MW of each group's worst samples. Those that were met are not stored, and count as 0."""
    keys, samples = [*KEYS, "hour"], max(stored.manifest["config"]["deployment_test"]["samples"], 1)
    groups = groups.select(*keys, "intervals", worst=col("intervals") * samples * TAIL_SHARE)
    kept = pl.DataFrame()
    for _, start, end in stored.days():
        own = stored.between("shortfalls", start, end).collect()
        total = own.group_by("market", "direction", "interval_start", "sample").agg(col("shortfall").sum())
        short = pl.concat([own, total], how="diagonal").select(
            *KEYS, "shortfall", hour=col("interval_start").dt.hour().cast(pl.Int32)
        )
        short = pl.concat([short, short.with_columns(hour=pl.lit(None, pl.Int32))]).join(groups, keys, nulls_equal=True)
        ranked = pl.concat([kept, short], how="diagonal").with_columns(
            rank=col("shortfall").rank("ordinal", descending=True).over(keys)
        )
        kept = ranked.filter(col("rank") < col("worst") + 1)
    counted = (col("worst") + 1 - col("rank")).clip(0, 1) / col("worst")
    tails = kept.group_by(keys).agg(value=(col("shortfall") * counted).sum())
    tails = groups.join(tails, keys, "left", nulls_equal=True)
    return tails.select(*keys, "intervals", col("value").fill_null(0), statistic=pl.lit("tail_shortfall_mw"))
