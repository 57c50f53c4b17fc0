"""Recheck stored results from their inputs and tables alone. No rule here is taken from the model's code."""

from collections.abc import Callable
from datetime import datetime

import numpy as np
import polars as pl

from rtmsim.inputs.schema import Market
from rtmsim.results.audit import (
    ac_flows,
    areas,
    capacity,
    costs,
    flexible_ramp,
    meter,
    network,
    outages,
    prices,
    ramps,
    reserves,
    stages,
    storage,
    transfers,
)
from rtmsim.results.audit.findings import Findings
from rtmsim.results.audit.history import History
from rtmsim.results.audit.layout import Layout
from rtmsim.results.audit.ledger import ledger_violations
from rtmsim.results.audit.loading import read_meter, read_runs
from rtmsim.results.audit.runs import Runs
from rtmsim.results.reader import Stored

_MARKETS: tuple[Market, ...] = ("dam", "fmm", "rtd")
_OF_EVERY_RUN = (areas, capacity, ramps, stages, reserves, flexible_ramp, storage, transfers, network, prices, outages)


def violations(stored: Stored, progress: Callable[[float], None] = lambda _: None) -> pl.DataFrame:
    """One row for each violation, in order of time. `progress` is given the share that is done."""
    findings, days = Findings(stored.calendar.timezone), list(stored.days())
    if days:
        layout = Layout(stored)
        history = History(layout)
        for done, (_, start, end) in enumerate(days, start=1):
            # An infinite limit meets a missing value in places; `Runs.flag` deals with what is not a number.
            with np.errstate(invalid="ignore"):
                _check_day(stored, layout, history, findings, start, end)
            if found := list(ledger_violations(stored, start, end)):
                times, names, amounts, details = zip(*found, strict=True)
                steps = [stored.calendar.step(time) for time in times]
                findings.add("ledger", None, steps, None, list(names), np.array(amounts, dtype=float), list(details))
            progress(done / len(days))
    return findings.frame()


def _check_day(
    stored: Stored, layout: Layout, history: History, findings: Findings, start: datetime, end: datetime
) -> None:
    binding: dict[str, Runs] = {}
    for market in _MARKETS:
        if runs := read_runs(stored, layout, findings, market, start, end):
            for family in _OF_EVERY_RUN:
                family.check(runs)
            binding[market] = runs.binding()
    if len(binding) < len(_MARKETS):
        history.forget()
        return
    dam, fmm, rtd = binding.values()
    history.check(rtd, dam)
    reserves.check_held(rtd, fmm)
    transfers.check_static(rtd, fmm)
    readings = read_meter(stored, rtd, start, end)
    meter.check(rtd, readings)
    costs.check(rtd, fmm, readings)
    if layout.is_ac:
        ac_flows.check(rtd)
