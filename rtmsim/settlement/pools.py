"""The pools that ramp costs stay inside: the passing group as it stands in an interval, and each failed area."""

import polars as pl
from polars import col


def pool_names(passed: pl.Expr) -> pl.Expr:
    """For rows of areas and steps: `passed: north,south` or `failed: east`, with the areas as a line of CSV.

    Groups with different members are different pools, so no area ever shares a cost that arose while it was outside.
    """
    quoted = '"' + col("baa").str.replace_all('"', '""', literal=True) + '"'
    name = pl.when(col("baa").str.contains('[,"\r\n]')).then(quoted).otherwise("baa")
    group = pl.when(passed).then(name).str.join(",").over("step")
    return pl.when(passed).then("passed: " + group).otherwise("failed: " + name)


def of_area(areas: pl.DataFrame, column: str | pl.Expr) -> pl.Expr:
    """For rows with an `area_row`: a value of their area in their step, such as its pool."""
    values = areas[column] if isinstance(column, str) else areas.select(column).to_series()
    return pl.lit(values).gather(col("area_row"))
