"""What a party earned, what that cost it, and its margin."""

from pathlib import Path

import polars as pl
from polars import col

from rtmsim.errors import InputError, did_you_mean
from rtmsim.results.measures import rounded
from rtmsim.results.reader import Stored
from rtmsim.results.storage import batteries_of, battery_energy
from rtmsim.settlement.days import COSTS
from rtmsim.settlement.export import check_export, export
from rtmsim.settlement.lines import total
from rtmsim.settlement.parties import IDENTITY, Parties

_KEY = ("party", "party_kind")
_STORED = ("stored_energy_change_mwh", "stored_energy_value")


def statement_of(stored: Stored, party: str | None, out: Path | None) -> pl.DataFrame:
    """Returns dollars in a row for each party; or, for those of one name, a row for each charge, cost and total."""
    if out:
        check_export(out)
    if not stored.manifest["progress"]["finished"]:
        raise InputError(f"{stored.folder}: the study has not finished, so it is not settled; run it with --resume")
    parties = Parties(stored.system).names
    ledger, meter = stored.results.scan("ledger"), stored.results.scan("meter")
    if party is not None:
        if party not in parties["party"]:
            raise InputError(f"{stored.folder}: no party is named '{party}'{did_you_mean(party, parties['party'])}")
        parties, ledger, meter = parties.filter(party=party), ledger.filter(party=party), meter.filter(resource=party)
    charges = ledger.group_by(*_KEY, line="charge").agg(total(col("amount"))).collect()
    costs = meter.group_by(party="resource").agg(total(col(cost)) for cost in COSTS).collect()
    costs = costs.with_columns(party_kind=pl.lit("resource")).unpivot(COSTS, index=_KEY, variable_name="line")
    costed = [name for name, has in zip(stored.system.names["resources"], stored.system.has_cost, strict=True) if has]
    is_true_cost = col("party").is_in(costed) & (col("line") == "energy_cost")
    costs = costs.select(*_KEY, line=pl.when(is_true_cost).then("line").otherwise("bid_" + col("line")), amount="value")
    table = _totals(parties, charges, costs)
    if batteries_of(stored):
        kept = battery_energy(stored, stored.start, stored.reached)
        kept = kept.select(*_STORED, party="resource", party_kind=pl.lit("resource"))
        table = table.join(kept, _KEY, "left", maintain_order="left")
    if party is not None:
        table = _itemised(table, charges, costs)
    table = table.with_columns(rounded(col(pl.Float64), 2))
    if out:
        export(table, out)
    return table


def _totals(parties: pl.DataFrame, charges: pl.DataFrame, costs: pl.DataFrame) -> pl.DataFrame:
    for name, rows in (("revenue", charges), ("cost", costs)):
        sums = rows.group_by(_KEY).agg(total(col("amount")).alias(name))
        parties = parties.join(sums, _KEY, "left", maintain_order="left").with_columns(col(name).fill_null(0))
    return parties.with_columns(margin=col("revenue") - col("cost"))


def _itemised(totals: pl.DataFrame, charges: pl.DataFrame, costs: pl.DataFrame) -> pl.DataFrame:
    def line(name: str) -> pl.DataFrame:
        return totals.select(*_KEY, line=pl.lit(name), amount=name)

    rows = pl.concat([charges.sort("line"), line("revenue"), costs, line("cost"), line("margin")])
    if _STORED[1] in totals:
        rows = pl.concat([rows, line(_STORED[1]).drop_nulls("amount")])
    return totals.select(IDENTITY).join(rows, _KEY, maintain_order="left_right")
