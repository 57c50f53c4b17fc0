"""A signal in the middle of a solve. The timer counts processor time, so that a busy machine changes nothing."""

import signal
from contextlib import contextmanager

import highspy
import numpy as np
import pytest
from scipy.sparse import random_array

from rtmsim.solver.highs import Highs, Stopwatch


def packing(size, integer=False, **options):
    draws, highs = np.random.default_rng(0), Highs(Stopwatch(), time_limit=60.0, **options)
    matrix = random_array((size, size), density=8 / size, rng=draws, format="csr")
    rows = np.full(size, -np.inf), 1 + draws.random(size)
    kinds = np.full(size, integer, dtype=np.int32)
    highs.load(matrix, -draws.random(size), (np.zeros(size), np.ones(size)), rows, integer=kinds)
    return highs


@contextmanager
def signalled(handler, seconds):
    before = signal.signal(signal.SIGVTALRM, handler)
    signal.setitimer(signal.ITIMER_VIRTUAL, seconds)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, before)


@pytest.mark.parametrize(("size", "options"), [(8000, {}), (8000, {"solver": "ipm"}), (300, {"integer": True})])
def test_ctrl_c_ends_a_solve_that_is_under_way(size, options):
    highs = packing(size, **options)
    with signalled(signal.default_int_handler, 0.1), pytest.raises(KeyboardInterrupt):
        highs.run()
    assert highs.solver.getModelStatus() == highspy.HighsModelStatus.kInterrupt


def test_a_handler_that_raises_nothing_changes_no_solution(monkeypatch):
    monkeypatch.setattr("rtmsim.solver.highs._QUICK_ENTRIES", 0)
    alone, disturbed, heard = packing(600), packing(600), []
    alone.run()
    with signalled(lambda *_: heard.append(disturbed.solver.getModelStatus()), 0.01):
        disturbed.run()
    assert heard == [highspy.HighsModelStatus.kNotset]
    assert np.array_equal(disturbed.solution(), alone.solution())
