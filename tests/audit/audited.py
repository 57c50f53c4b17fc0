"""A small study that uses every feature, and copies of its results with an error planted in them."""

import shutil
from functools import cache
from pathlib import Path

import polars as pl
import yaml

import rtmsim
from rtmsim.results.audit import violations
from rtmsim.results.reader import Results, Stored

SCENARIO = Path(__file__).with_name("every_feature.yaml")
CONFIG = {
    "start": "2024-06-03 23:00",
    "hours": 2,
    "forecast": {"bias_days": 2},
    "requirements": {"history_days": 3, "curve_steps": 2},
    "sufficiency": {"test": False, "failures": [{"baa": "east", "start": "2024-06-03 23:30", "hours": 0.5}]},
    "outages": {
        "events": [
            {"resource": "hydro", "start": "2024-06-03 23:10", "hours": 0.5},
            {"resource": "coal", "derate_to": 110, "start": "2024-06-04 00:20", "hours": 0.5},
            {"branch": "d", "start": "2024-06-04 00:10", "hours": 0.5},
        ]
    },
    "deployment_test": {"samples": 0, "pool_days": 2},
    "day_ahead": {"lookahead_hours": 2, "gap": 0.05},
    "fmm": {"intervals": 3},
    "rtd": {"intervals": 4},
}


def simulate(folder, settings=None, scenario=None):
    if scenario:
        (folder / "scenario.yaml").write_text(yaml.safe_dump(scenario))
    else:
        shutil.copy(SCENARIO, folder / "scenario.yaml")
    (folder / "config.yaml").write_text(yaml.safe_dump(CONFIG | {"scenario": "."}))
    return rtmsim.simulate(folder / "config.yaml", folder / "results", settings=settings, report=False).folder


@cache
def table(folder, name):
    return Results(folder).scan(name).collect()


class Planted(Stored):
    """`edits` change tables by name, and `given` changes each run's case in place."""

    def __init__(self, folder, given=None, **edits):
        super().__init__(Results(folder))
        self.given, self.edits = given, edits
        self.results.scan = self._table

    def _table(self, name):
        return self.edits.get(name, lambda rows: rows)(table(self.folder, name)).lazy()

    def between(self, name, start, end, column="interval_start"):
        return self._table(name).filter(pl.col(column) >= start, pl.col(column) < end)

    def cases(self, start, end, market=None):
        for run, case, mode in super().cases(start, end, market):
            if self.given:
                self.given(case)
            yield run, case, mode

    def audit(self):
        return violations(self)
