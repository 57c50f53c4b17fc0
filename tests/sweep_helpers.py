"""Sweeps of a system whose costs can be worked by hand: one unit at $20/MWh meets 100 MW, for one hour."""

from pathlib import Path

SCENARIO = """
baas: {area: {demand: 100}}
buses: {bus: {baa: area, load_share: 1}}
resources:
  unit: {bus: bus, max_mw: 200, bid: 20}
  unit.2: {bus: bus, max_mw: 10, bid: 90}
"""
BASE = """
scenario: tiny
start: 2024-06-03 23:00
hours: 1
forecast: {model: perfect}
requirements: {method: fixed, fixed: {fmm: {up: 10, down: 10}, rtd: {up: 5, down: 5}}}
deployment_test: {samples: 0}
day_ahead: {lookahead_hours: 0}
fmm: {intervals: 2}
rtd: {intervals: 2}
"""


def write_sweep(folder: Path, text: str) -> Path:
    (folder / "tiny").mkdir(parents=True, exist_ok=True)
    (folder / "tiny" / "scenario.yaml").write_text(SCENARIO)
    (folder / "base.yaml").write_text(BASE)
    (folder / "sweep.yaml").write_text(f"base: base.yaml\n{text}\n")
    return folder / "sweep.yaml"
