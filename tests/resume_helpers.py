"""A small study with much state to carry, ways to cut it off, and the comparison of two folders of results."""

import errno
import os
import sys
from pathlib import Path

from polars.testing import assert_frame_equal

import rtmsim

TWO_TOWNS = Path(__file__).parents[1] / "scenarios" / "two-towns"

# It crosses midnight, with the next day's market and an outage under way at a checkpoint.
CONFIG = """
scenario: towns
start: 2024-06-03 21:00
hours: 4
overrides:
  resources:
    battery: {kind: storage, bus: city, min_mw: -30, max_mw: 30, max_soc: 60, efficiency: 0.9, bid: 33}
forecast: {model: sampled}
requirements: {history_days: 2}
deployment_test: {samples: 5, pool_days: 2}
day_ahead: {lookahead_hours: 1}
fmm: {intervals: 3}
rtd: {intervals: 2}
outages:
  events: [{resource: combined-cycle, start: 2024-06-03 22:40, hours: 0.75, derate_to: 70}]
"""


def write_study(folder: Path) -> Path:
    (folder / "towns").mkdir(parents=True)
    scenario = (TWO_TOWNS / "scenario.yaml").read_text()
    short = scenario.replace("start: 2024-01-01", "start: 2024-05-25").replace("days: 366", "days: 16")
    (folder / "towns" / "scenario.yaml").write_text(short)
    (folder / "study.yaml").write_text(CONFIG)
    return folder / "study.yaml"


def assert_same_results(folder: Path, other: Path) -> None:
    found, wanted = rtmsim.open_results(folder), rtmsim.open_results(other)
    assert found.tables == wanted.tables
    assert found.scan("schedules").collect().height
    for table in set(wanted.tables) - {"timings"}:
        assert_frame_equal(found.scan(table).collect(), wanted.scan(table).collect(), check_exact=True)
    assert found.summary | {"seconds": None} == wanted.summary | {"seconds": None}


def contents(folder: Path) -> dict[Path, bytes]:
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file() and path.name != ".lock"}


def run_until(config: Path, folder: Path, target: str, count: int, signal: int | None) -> None:
    """In a process of its own: the command, cut off half way through the `count`th write of a file like `target`.

    With no signal, the disk is full from then on.
    """
    from rtmsim.cli import main

    replace, seen = Path.replace, []

    def cut_off(draft: Path, path: Path) -> Path:
        seen.extend([path] * path.match(target))
        if len(seen) >= count:
            os.truncate(draft, draft.stat().st_size // 2)
            if signal:
                os.kill(os.getpid(), signal)
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        return replace(draft, path)

    Path.replace = cut_off
    sys.argv = ["rtmsim", "run", str(config), "--out", str(folder), "--resume"]
    main()
