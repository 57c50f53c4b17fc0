"""Chores overlap solves, lose no work and no error, and cannot change a result."""

import threading
import time
from contextlib import nullcontext
from functools import partial

import generated_studies
import numpy as np
import pytest
from resume_helpers import assert_same_results
from tiny_studies import BACKUP, simulate

import rtmsim
from rtmsim import chores as module
from rtmsim import highs
from rtmsim.chores import Chores, chores_meanwhile
from rtmsim.market.model import MarketModel, model_of
from rtmsim.simulation import observer


class Panic(BaseException):
    """What polars raises is no `Exception` either."""


def panic():
    raise Panic


def test_they_are_done_in_order_and_only_while_their_thread_is_held_up():
    done, begun = [], threading.Event()

    def slow():
        begun.set()
        time.sleep(0.2)
        done.append("slow")

    with Chores() as chores:
        for chore in (partial(done.append, "quick"), slow, partial(done.append, "last")):
            chores.add(chore)
        time.sleep(0.05)
        assert done == []
        with chores_meanwhile():
            assert begun.wait(10)
        assert done == ["quick", "slow"]
    assert done == ["quick", "slow", "last"]


def test_one_in_steps_is_left_off_and_taken_up_again():
    done, begun = [], threading.Event()

    def steps():
        begun.set()
        time.sleep(0.2)
        done.append(1)
        yield
        done.append(2)

    with Chores() as chores:
        chores.add(steps())
        chores.add(partial(done.append, 3))
        with chores_meanwhile():
            assert begun.wait(10)
        assert done == [1]
    assert done == [1, 2, 3]


def test_a_chores_own_solve_starts_no_other():
    done = []

    def solving():
        with chores_meanwhile():
            time.sleep(0.05)
        done.append("first")

    with Chores() as chores:
        chores.add(solving)
        chores.add(partial(done.append, "second"))
    assert done == ["first", "second"]


def test_only_so_many_wait():
    done = []
    with Chores() as chores:
        for n in range(300):
            chores.add(partial(done.append, n))
            assert n - len(done) < module._MOST_WAITING
    assert done == list(range(300))


def test_an_error_is_not_raised_in_a_solve_and_no_chore_follows_it():
    done, failed = [], threading.Event()
    with pytest.raises(Panic), Chores() as chores:
        chores.add(lambda: failed.set() or panic())
        chores.add(partial(done.append, "checkpoint"))
        with chores_meanwhile():
            assert failed.wait(10)
        done.append("solved")
        chores.add(partial(done.append, "next"))
        done.append("went on")
    assert done == ["solved"]


def test_the_last_chores_error_is_raised_on_leaving():
    with pytest.raises(Panic), Chores() as chores:
        chores.add(panic)


def test_an_interrupt_finishes_them_and_is_not_hidden_by_their_error():
    done = []
    with pytest.raises(KeyboardInterrupt), Chores() as chores:
        chores.add(partial(done.append, "checkpoint"))
        chores.add(panic)
        raise KeyboardInterrupt
    assert done == ["checkpoint"]


def test_highs_lets_them_be_done_and_the_wait_for_them_is_not_its_time():
    stopwatch, begun = highs.Stopwatch(), threading.Event()
    solver = highs.Highs(stopwatch)
    solver.add_columns(np.ones(1), np.zeros(1), np.ones(1))
    real = solver.solver

    class Waiting:
        getModelStatus = real.getModelStatus

        def run(self):
            assert begun.wait(10)
            return real.run()

    solver.solver = Waiting()
    with Chores() as chores:
        chores.add(lambda: time.sleep(0.5) or begun.set())
        assert solver.run()
    assert 0 < stopwatch.seconds < 0.5


@pytest.mark.parametrize("seed", range(4))
def test_a_study_is_the_same_whether_they_are_done_at_once_or_at_its_end(tmp_path, monkeypatch, seed):
    scenario, config = generated_studies.generated_study(seed)
    for resource in scenario["resources"].values():
        resource |= {"min_mvar": -100, "max_mvar": 100}
    config, settings = generated_studies.written(tmp_path, scenario, config), {"network.model": "dc" if seed else "ac"}
    monkeypatch.setattr(highs, "chores_meanwhile", nullcontext)
    for name, most in (("early", 0), ("late", 10**6)):
        monkeypatch.setattr(module, "_MOST_WAITING", most)
        rtmsim.simulate(config, tmp_path / name, settings=settings, report=False)
    assert_same_results(tmp_path / "late", tmp_path / "early")
    # A checkpoint vouches for whole files, so each row must be in the same one.
    for part in (tmp_path / "early").glob("*/0*.parquet"):
        if part.parent.name != "timings":
            assert part.read_bytes() == (tmp_path / "late" / part.parent.name / part.name).read_bytes()


def test_the_models_that_are_compiled_ahead_are_those_that_real_time_uses(tmp_path, monkeypatch):
    markets, compile_ = [], MarketModel.__init__
    monkeypatch.setattr(
        MarketModel, "__init__", lambda self, shape: markets.append(shape.market) or compile_(self, shape)
    )
    model_of.cache_clear()
    simulate(tmp_path, {"backup": BACKUP, "unit": BACKUP | {"min_mw": 10, "bid": 20}})
    assert sorted(markets) == ["dam", "fmm", "rtd"]


def test_a_failed_deployment_test_names_its_own_run_and_keeps_the_checkpoint_before(tmp_path, monkeypatch):
    test, calls = observer.deployment_test, []

    def failing(dispatch, *others):
        calls.append(dispatch.case.market)
        if calls.count("rtd") == 17:
            raise rtmsim.SolveError("no solution")
        return test(dispatch, *others)

    monkeypatch.setattr(observer, "deployment_test", failing)
    with pytest.raises(rtmsim.SolveError, match=r"^the RTD run from 2024-06-03 23:20\S*: no solution$"):
        simulate(tmp_path, {"backup": BACKUP})
    assert rtmsim.open_results(tmp_path / "out").manifest["progress"]["reached"].startswith("2024-06-03T23:00")
