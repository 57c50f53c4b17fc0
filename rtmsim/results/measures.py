"""What each statistic measures in one interval. A statistic is the sum of its `amount` over the sum of its `weight`."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from datetime import datetime

import polars as pl
from polars import col

from rtmsim.results.control_error import EXCESS, SHORTAGE
from rtmsim.results.reader import Stored
from rtmsim.system.stages import SETTLED

SPIKE_PRICE = 250.0
# $/MWh below which a ramp price counts as zero.
_ZERO_PRICE = 0.005
KEYS = ("market", "direction", "baa")


@dataclass(frozen=True)
class Measure:
    """One statistic. A `share` lies between 0 and 1, a `sampled` one rests on draws, a `signed` one may be negative."""

    meaning: str
    amount: pl.Expr
    weight: pl.Expr = field(default_factory=lambda: pl.lit(1.0))
    share: bool = False
    sampled: bool = False
    signed: bool = False


def rounded(values: pl.Expr, digits: int) -> pl.Expr:
    """Rounds, and takes the sign off a zero. Adding 0.0 does that in NumPy, but Polars skips the addition."""
    return values.round(digits).replace(0.0, 0.0)


def _sampled(meaning: str, column: str, *, share: bool = False) -> Measure:
    return Measure(meaning, col(column), share=share, sampled=True)


_DEPLOYMENT = {
    "coverage": _sampled("share of sampled errors within the requirement", "covered", share=True),
    "shortfall_probability": _sampled("share that the awards did not meet", "shortfall_probability", share=True),
    "shortfall_mw": _sampled("expected shortfall, the sum of the next three", "shortfall"),
    "beyond_requirement_mw": _sampled("the part beyond the requirement", "beyond_requirement"),
    "not_procured_mw": _sampled("the part within it that was not bought", "not_procured"),
    "stranded_mw": _sampled("the part that was bought and not deliverable", "stranded"),
    "stranded_share": Measure("stranded share of the shortfall", col("stranded"), col("shortfall"), True, True),
    "capability_shortfall_probability": _sampled(
        "share of errors that all 5-minute capability did not meet", "capability_shortfall_probability", share=True
    ),
    "capability_shortfall_mw": _sampled("expected shortfall with all that capability", "capability_shortfall"),
    "realised_coverage": Measure("coverage of the errors that really followed", col("realised_covered"), share=True),
    "realised_shortfall_probability": Measure("share of those not met", col("realised_shortfall") > 0, share=True),
    "realised_shortfall_mw": Measure("their mean shortfall", col("realised_shortfall")),
    "realised_stranded_mw": Measure("its stranded part", col("realised_stranded")),
    "meter_coverage": Measure("coverage of the error against the meter", col("meter_covered"), share=True),
}
_AWARDS = {
    "requirement_mw": Measure("mean requirement", col("requirement")),
    "awarded_mw": Measure("mean FRU or FRD", col("awarded")),
    "scenario_stranded_mw": Measure("stranded in the run's own deployment scenario", col("scenario_stranded")),
    "scenario_stranded_share": Measure(
        "that, as a share of the awards", col("scenario_stranded"), col("awarded"), True
    ),
}
# The test of the awards that are paid has each of those measures under this prefix, and some of its own.
BINDING = "binding_"
_BINDING = {
    BINDING + name: replace(measure, meaning=f"`{name}` of the binding awards")
    for name, measure in (_DEPLOYMENT | _AWARDS).items()
} | {
    "network_shortfall_mw": _sampled("their shortfall that goes without network limits", "network_shortfall"),
    "transfer_shortfall_mw": _sampled("that goes without transfer and intertie limits", "transfer_shortfall"),
    "availability_shortfall_mw": _sampled("that goes if awards to wind and sun are firm", "availability_shortfall"),
    "charge_shortfall_mw": _sampled("that goes if batteries have the charge for their awards", "charge_shortfall"),
    "unbacked_mw": Measure(
        "batteries' awards that lacked the charge, or the room, when they were due", col("unbacked")
    ),
    "quantity_shortfall_mw": _sampled("mean excess of the error of all areas over all awards", "quantity_shortfall"),
    "placement_shortfall_mw": Measure(
        "`binding_shortfall_mw` less that; negative where curtailed wind or sun absorbs errors",
        col("shortfall") - col("quantity_shortfall"),
        sampled=True,
        signed=True,
    ),
    "yardstick_mw": Measure("mean requirement of all areas together, whoever failed", col("yardstick")),
    "yardstick_coverage": _sampled("share of sampled errors within it", "yardstick_covered", share=True),
    "yardstick_shortfall_probability": Measure(
        "share of those that the binding awards did not meet",
        col("yardstick_shortfall_probability"),
        col("yardstick_covered"),
        share=True,
        sampled=True,
    ),
    "yardstick_shortfall_mw": Measure(
        "their mean shortfall", col("yardstick_shortfall"), col("yardstick_covered"), sampled=True
    ),
}
_RAMP_PRICES = {
    "ramp_price": Measure("mean FRU or FRD price over the load, $/MWh", col("price") * col("demand"), col("demand")),
    "positive_price_share": Measure(
        "share of intervals in which it is positive in any area", col("highest") > _ZERO_PRICE, share=True
    ),
}
_ENERGY = {
    "lmp": Measure("mean binding LMP over the load, $/MWh", col("lmp") * col("demand"), col("demand"), signed=True),
    "price_spike_share": Measure(
        f"share of intervals with an area's LMP above ${SPIKE_PRICE:.0f}", col("highest") > SPIKE_PRICE, share=True
    ),
    "unserved_mw": Measure("mean undersupply", col("undersupply")),
    "unserved_share": Measure("share of intervals with any", col("undersupply") > 1e-3, share=True),
    "leaned_mw": Measure("mean MW by which failed areas imported beyond their bound, at its penalty", col("leaned")),
    "leaned_share": Measure("share of intervals with any", col("leaned") > 1e-3, share=True),
}
_METER = {
    "curtailed_mw": Measure("mean wind and solar available but not produced", col("curtailed")),
    "regulation_used_up_share": Measure(
        "share of intervals in which an area ran out of regulation", col("used_up"), share=True
    ),
    "ace_mw": Measure("mean absolute area control error, summed over areas", col("size")),
    "metered_shortage_mw": Measure("mean MW that an area, or all together, lacked at the meter", col("shortage")),
    "metered_excess_mw": Measure("mean MW that it had over", col("excess")),
}
_SUFFICIENCY = {
    "test_failure_share": Measure(
        "share of areas' quarter hours that failed the sufficiency test", col("failed"), col("tests"), True
    )
}
MEASURES = _DEPLOYMENT | _AWARDS | _BINDING | _RAMP_PRICES | _ENERGY | _METER | _SUFFICIENCY


def observations(stored: Stored, start: datetime, end: datetime) -> Iterator[tuple[pl.LazyFrame, dict[str, Measure]]]:
    """Yields rows by interval and KEYS, with the measures that apply to them. A null `baa` is all areas together."""

    def table(name: str) -> pl.LazyFrame:
        return stored.between(name, start, end)

    coverage = table("coverage").collect().lazy()
    yield _keyed(coverage), _DEPLOYMENT | _AWARDS
    yield table("coverage_areas"), _DEPLOYMENT
    # A study that began without this test has it for only some of its hours, which would not describe its period.
    if stored.has("binding_coverage"):
        rows, keys = table("binding_coverage"), ["market", "interval_start", "direction"]
        if stored.has("charge_coverage"):
            rows = rows.join(table("charge_coverage").drop("awarded"), keys, "left", maintain_order="left")
            rows = rows.with_columns(col("unbacked", "charge_shortfall").fill_null(0))
        else:
            rows = rows.with_columns(unbacked=0.0, charge_shortfall=0.0)
        yield _keyed(rows.collect().lazy()), _BINDING

    areas = table("areas").filter(col("market").is_in(SETTLED)).collect().lazy()
    # RTD buys no ramp for its binding interval.
    buying = areas.filter(col("lead") == (col("market") == "rtd"))
    prices = pl.concat(
        [
            buying.with_columns(direction=pl.lit(d), price=f"{p}_price", highest=f"{p}_price")
            for d, p in (("up", "fru"), ("down", "frd"))
        ]
    )
    yield _with_total(prices, _over_load("price"), col("demand").sum(), col("highest").max()), _RAMP_PRICES
    binding = areas.filter(lead=0).with_columns(highest="lmp")
    leaned = leaning(stored, start, end).filter(direction="up").select("market", "interval_start", "baa", leaned="mw")
    binding = binding.join(leaned, ["market", "interval_start", "baa"], "left", maintain_order="left")
    sums = col("demand", "undersupply", "leaned").sum()
    binding = binding.with_columns(col("leaned").fill_null(0))
    yield _with_total(binding, _over_load("lmp"), sums, col("highest").max()), _ENERGY

    system = stored.system
    area_of = dict(zip(system.names["resources"], (system.names["baas"][a] for a in system.resource_area), strict=True))
    curtailed = (
        table("meter")
        .group_by("interval_start", baa=col("resource").replace_strict(area_of))
        .agg(col("curtailed").sum())
    )
    meter = table("meter_areas").join(curtailed, ["interval_start", "baa"], "left", maintain_order="left")
    meter = meter.with_columns(col("curtailed").fill_null(0), used_up="regulation_used_up", size=col("ace").abs())
    meter = meter.with_columns(shortage=(-col("ace")).clip(0), excess=col("ace").clip(0))
    totals = col("curtailed", "size").sum(), col("used_up").any(), SHORTAGE.alias("shortage"), EXCESS.alias("excess")
    yield _with_total(meter, *totals), _METER
    tests = table("sufficiency").with_columns(failed=1.0 - col("passed"), tests=1.0)
    yield _with_total(tests, col("failed", "tests").sum()), _SUFFICIENCY


def leaning(stored: Stored, start: datetime, end: datetime) -> pl.LazyFrame:
    """Returns the `mw` by which a failed `baa` passed its bound in a `direction`, in each binding interval."""
    rows = stored.between("relaxations", start, end).filter(constraint="base_transfer", lead=0)
    named = col("name").str.extract_groups(r"(?s)^(?<baa>.*) (?<direction>up|down)$")
    return rows.select("market", "interval_start", "mw", named).unnest("name")


def _over_load(column: str) -> pl.Expr:
    return ((col(column) * col("demand")).sum() / col("demand").sum()).fill_nan(0)


def _keyed(rows: pl.LazyFrame) -> pl.LazyFrame:
    return rows.with_columns(pl.lit(None, pl.String).alias(key) for key in KEYS if key not in rows.collect_schema())


def _with_total(rows: pl.LazyFrame, *totals: pl.Expr) -> pl.LazyFrame:
    rows = _keyed(rows)
    total = _keyed(rows.group_by("interval_start", "market", "direction", maintain_order=True).agg(*totals))
    return pl.concat([rows.select(total.collect_schema().names()), total])
