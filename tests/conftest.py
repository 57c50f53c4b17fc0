import gc
import os
from pathlib import Path

import pytest

from rtmsim.grid import limits, network

SLOW = {f"tests/{line}" for line in Path(__file__).with_name("slow.txt").read_text().splitlines()}


def pytest_runtest_setup(item):
    if item.nodeid in SLOW and not os.environ.get("RTMSIM_SLOW_TESTS"):
        pytest.skip("slow; set RTMSIM_SLOW_TESTS=1")


def pytest_collection_finish():
    """Keeps the collector from scanning every imported library again and again."""
    gc.freeze()
    gc.set_threshold(100_000)


@pytest.fixture
def treat_as_large(monkeypatch):
    """Returns a function after which every network takes the paths of one with thousands of buses."""

    def treat():
        monkeypatch.setattr(network, "_FEW_FACTORS", -1)
        monkeypatch.setattr(limits, "_AT_ONCE", 1)
        network._network.cache_clear()

    yield treat
    network._network.cache_clear()
