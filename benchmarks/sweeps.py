"""Measure a sweep's throughput on two workers against one, and the driver's memory over many tiny members.

Usage: python benchmarks/sweeps.py [--members 1000] [--hours 48]. Exits 1 if a target is missed.
"""

import argparse
import sys
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter

import psutil

import rtmsim

LEAST_SPEEDUP = 1.7
MOST_GROWTH = 0.1

TWO_TOWNS = Path(__file__).resolve().parents[1] / "configs" / "two-towns.yaml"
TINY_SCENARIO = """
baas: {area: {demand: 100}}
buses: {bus: {baa: area, load_share: 1}}
resources: {unit: {bus: bus, max_mw: 200, bid: 20}}
"""
TINY_CONFIG = """
scenario: scenario.yaml
start: 2024-06-03 23:00
hours: 1
frp: {method: none}
forecast: {model: perfect}
requirements: {method: fixed, fixed: {fmm: {up: 0, down: 0}, rtd: {up: 0, down: 0}}}
sufficiency: {test: false}
deployment_test: {samples: 0}
day_ahead: {lookahead_hours: 0}
fmm: {intervals: 2}
rtd: {intervals: 2}
"""


def timed_sweep(path: Path, text: str, progress: Callable[[int, int], None] = lambda *_: None) -> float:
    """Seconds for all of it: validation, the workers' start, the members and the tables."""
    path.write_text(text, encoding="utf-8")
    began = perf_counter()
    rows = rtmsim.run_sweep(path, path.with_suffix(""), progress=progress)
    if (rows["status"] != "finished").any():
        sys.exit(f"A member failed: {rows['error'].dropna().iloc[0]}")
    return perf_counter() - began


def scales(folder: Path, hours: int) -> bool:
    text = f"base: {TWO_TOWNS}\nset: {{hours: {hours}}}\ngrid: {{seed: [1, 2, 3, 4], frp.method: [legacy, nodal]}}\n"
    # Two go first, so that the driver's imports count against them.
    two, one = (timed_sweep(folder / f"on-{n}.yaml", f"{text}cluster: {{workers: {n}}}") for n in (2, 1))
    print(f"8 members of {hours} hours: {one:.1f} s on one worker, {two:.1f} s on two: {one / two:.2f} times as fast")
    return one / two >= LEAST_SPEEDUP


def stays_flat(folder: Path, members: int) -> bool:
    (folder / "scenario.yaml").write_text(TINY_SCENARIO, encoding="utf-8")
    (folder / "tiny.yaml").write_text(TINY_CONFIG, encoding="utf-8")
    megabytes: list[float] = []

    def note(*_: int) -> None:
        megabytes.append(psutil.Process().memory_info().rss / 1e6)

    text = f"base: tiny.yaml\ngrid: {{seed: {list(range(members))}}}\ncluster: {{workers: 2}}"
    seconds = timed_sweep(folder / "many.yaml", text, note)
    note()
    early, late = megabytes[max(members // 10, 1)], max(megabytes[:-1])
    print(
        f"{members:,} tiny members in {seconds:.0f} s. The driver held {early:.0f} MB after a tenth of them, "
        f"at most {late:.0f} MB up to the last, and {megabytes[-1]:.0f} MB with the tables"
    )
    return late <= early * (1 + MOST_GROWTH)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--members", type=int, default=1000, help="how many tiny members")
    parser.add_argument("--hours", type=int, default=48, help="the length of each member of the throughput test")
    options = parser.parse_args()
    with TemporaryDirectory() as scratch:
        met = [scales(Path(scratch), options.hours), stays_flat(Path(scratch), options.members)]
    sys.exit(not all(met))
