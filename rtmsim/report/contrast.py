"""One figure of a design against the baseline's."""

from collections import defaultdict
from dataclasses import dataclass

import polars as pl
from polars import col

from rtmsim.arrays import NOISE
from rtmsim.report.html.formatting import NO_FIGURE
from rtmsim.report.html.page import Strong
from rtmsim.report.metrics import DOLLARS, KEYS, PRICE, Metric, by_side
from rtmsim.results.confidence import is_clear


@dataclass(frozen=True)
class Contrast:
    """A difference, with the ends `low` and `high` of its 95% interval, and the `noise` that placebos show."""

    baseline_value: float | None = None
    value: float | None = None
    difference: float | None = None
    low: float | None = None
    high: float | None = None
    noise: float | None = None
    clear: bool = False

    def interval(self, metric: Metric, separator: str = "; ") -> str:
        """Returns the interval as text, followed by the noise if it was measured."""
        noise = "" if self.noise is None else f"{separator}noise ±{metric.change(self.noise).removeprefix('+')}"
        if self.low is None or self.high is None:
            return f"no interval{noise}"
        return f"{metric.change(self.low)} to {metric.change(self.high)}{noise}"

    def change(self, metric: Metric) -> str:
        """Returns the difference as text, with its sign and unit."""
        if self.difference is None:
            return NO_FIGURE
        return metric.change(self.difference) + f" {metric.change_unit}" * (metric.unit not in (DOLLARS, PRICE))

    def cell(self, metric: Metric) -> str | Strong:
        """Returns a table's cell: the difference, bold if it is clear, above its interval unless nothing varied."""
        sizes = self.low, self.high, self.noise or 0
        varied = self.difference is not None and any(size is None or abs(size) > NOISE for size in sizes)
        text = self.change(metric) + ("\n" + self.interval(metric, "\n")) * varied
        return Strong(text) if self.clear else text


# By design, then by the metric's key.
Designs = dict[str, dict[str, Contrast]]


def from_table(differences: pl.DataFrame) -> Designs:
    """Returns the rows of a sweep's `differences.parquet` that pages show."""
    designs: Designs = defaultdict(dict)
    keyed = differences.with_columns(col("metric").str.strip_suffix(".value")).filter(col("metric").is_in(KEYS))
    for row in keyed.iter_rows(named=True):
        # The first release stored neither of these.
        row = {"noise": None, "clear": is_clear(row["difference"], row["low"], row["high"])} | row
        designs[row["design"]][row["metric"]] = Contrast(*(row[field] for field in Contrast.__dataclass_fields__))
    return designs


def binding_in_all(members: pl.DataFrame) -> bool:
    """Returns whether every finished member of a sweep has the test of the binding awards."""
    key = by_side("awarded_mw", binding=True)[0].key + ".value"
    return key in members.columns and not members.filter(status="finished")[key].has_nulls()
