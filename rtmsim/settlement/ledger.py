"""Settle stored results, a day at a time."""

from pathlib import Path

import polars as pl

from rtmsim.inputs.settlement_settings import SettlementSettings
from rtmsim.results.reader import Stored


def write_ledger(stored: Stored, settings: SettlementSettings, folder: Path) -> None:
    folder.mkdir(exist_ok=True)
    rows = stored.results.scan("meter").head(0)
    rows.select("interval_start", party="resource", charge="resource", amount=pl.col("output")).collect().write_parquet(
        folder / "0.parquet"
    )
