"""The SimPy processes. At one instant the order is: meter, checkpoint, outage, publish, test, snapshot."""

from collections.abc import Callable, Generator
from functools import partial
from time import thread_time
from typing import Any

import numpy as np
import simpy

from rtmsim.chores import Chore, Chores
from rtmsim.inputs.calendar import PER_HOUR, PER_QUARTER, STEP_MINUTES
from rtmsim.market.clearing import Clearing
from rtmsim.results.run_inputs import RunInputs
from rtmsim.results.writer import Writer
from rtmsim.simulation.day_ahead import DayAhead
from rtmsim.simulation.fifteen_minute import TEST_MINUTES_BEFORE, FifteenMinute
from rtmsim.simulation.five_minute import FiveMinute
from rtmsim.simulation.market_process import MarketProcess
from rtmsim.simulation.meter import read_meter
from rtmsim.simulation.observer import Observer
from rtmsim.simulation.plans import Plan
from rtmsim.simulation.recording import labels_of
from rtmsim.simulation.run_record import Recorder
from rtmsim.simulation.snapshot import World
from rtmsim.simulation.state import State

Process = Generator[simpy.Event, None, None]
_RANKS = ("meter", "checkpoint", "outage", "publish", "test", "dam", "fmm", "rtd")


def _tick(minutes: float, rank: str) -> int:
    """SimPy's time: each second has one tick for each rank."""
    return round(minutes * 60) * len(_RANKS) + _RANKS.index(rank)


class Markets:
    def __init__(self, world: World) -> None:
        self.dam, self.fmm, self.rtd = DayAhead(world), FifteenMinute(world), FiveMinute(world)

    def parting(self, end: int) -> float:
        """Up to this time, a study that ends at the step `end` goes just as a longer one does."""
        next_day = self.dam.day_end(end - 1)
        return min(self.dam.times(next_day)[0], self.fmm.times(end)[0], end * STEP_MINUTES - TEST_MINUTES_BEFORE)


class Clock:
    """Goes on from the checkpoint at the step `resumed_at`, or from the very start."""

    def __init__(
        self, world: World, markets: Markets, state: State, writer: Writer, inputs: RunInputs, resumed_at: int | None
    ) -> None:
        self.world, self.markets, self.state, self.writer = world, markets, state, writer
        self.recorder, self.chores = Recorder(writer, inputs, Observer(world, writer)), Chores()
        self.began = -1 if resumed_at is None else _tick(resumed_at * STEP_MINUTES, "checkpoint")
        self.env = simpy.Environment(self.began)
        self.solver_seconds = 0.0

    def run(self, metered: Callable[[int], None], checkpoint: Callable[[int], Chore]) -> None:
        """Both callbacks are given the step up to which the meter has read. The second returns what stores the rows."""
        for market in (self.markets.dam, self.markets.fmm, self.markets.rtd):
            self.env.process(self._market(market))
        for process in (self._outages(), self._sufficiency(), self._meter(metered), self._checkpoints(checkpoint)):
            self.env.process(process)
        with self.chores:
            if self.began < 0:
                self._prepare()
            self.env.run()

    def _prepare(self) -> None:
        """What real time will need at its start can be made while the first DAM solves."""
        for process in (self.markets.fmm, self.markets.rtd):
            self.chores.add(process.compile_model)
        self.chores.add(self.recorder.observer.replay_history)

    def _until(self, minutes: float, rank: str) -> Generator[simpy.Event, None, bool]:
        """Waits, and says whether the moment is still to be acted on."""
        if _tick(minutes, rank) <= self.began:
            return False
        yield self.env.timeout(_tick(minutes, rank) - self.env.now)
        return True

    def _market(self, process: MarketProcess) -> Process:
        for first in process.runs():
            start, publication = process.times(first)
            if (yield from self._until(start, process.market)):
                self.state.pending[process.market] = self._run(process, first)
            if (yield from self._until(publication, "publish")):
                process.publish(self.state, self.state.pending.pop(process.market))

    def _run(self, process: MarketProcess, first: int) -> Plan:
        began = thread_time()
        with process.naming_errors(first):
            clearing, plan = process.clear(self.state, first)
        self.solver_seconds += clearing.solver_seconds
        self._note_events(clearing, plan, process.binding_intervals(first))
        published = {market: list(plans) for market, plans in self.state.plans.items()}
        self.chores.add(self.recorder.record(process, clearing, plan, published, thread_time() - began))
        return plan

    def _add(self, table: str, **columns: Any) -> None:
        """All rows go through the chores, so that each falls on its own side of a checkpoint."""
        self.chores.add(partial(self.writer.add, table, **columns))

    def _note_events(self, clearing: Clearing, plan: Plan, binding: int) -> None:
        start, blank = plan.first * STEP_MINUTES, {"end": np.nan, "mw": np.nan}
        called = (plan.held_on_until > plan.first) & (plan.mode[:, 0] > 0) & (self.state.units.mode <= 0)
        if called.any():
            names = labels_of(self.world.system)["resources"][called]
            self._add("events", interval_start=start, kind="emergency_start", name=names, **blank)
        for kind, t in clearing.events():
            if t < binding:
                at = start + t * clearing.case.minutes
                self._add("events", interval_start=at, kind=kind, name=clearing.case.market, **blank)

    def _outages(self) -> Process:
        """Runs look an outage up by the time of their snapshot; this puts it on record as it happens."""
        for outage in self.world.outages:
            if (yield from self._until(outage.first * STEP_MINUTES, "outage")):
                kind = "resource_outage" if outage.table == "resources" else "branch_outage"
                times = {"interval_start": outage.first * STEP_MINUTES, "end": outage.end * STEP_MINUTES}
                self._add(
                    "events", **times, kind=kind, name=self.world.system.names[outage.table][outage.row], mw=outage.mw
                )

    def _sufficiency(self) -> Process:
        labels = labels_of(self.world.system)
        for hour in range(self.world.study.first, self.world.study.end, PER_HOUR):
            if (yield from self._until(hour * STEP_MINUTES - TEST_MINUTES_BEFORE, "test")):
                found = self.markets.fmm.test(self.state, hour)
                starts = np.arange(hour, hour + PER_HOUR, PER_QUARTER)[:, None, None] * STEP_MINUTES
                columns = {key: values.transpose(2, 0, 1) for key, values in vars(found).items()}
                self._add(
                    "sufficiency",
                    interval_start=starts,
                    baa=labels["baas"][:, None],
                    direction=labels["directions"],
                    **columns,
                )

    def _meter(self, metered: Callable[[int], None]) -> Process:
        for step in range(self.world.study.first, self.world.study.end):
            if (yield from self._until((step + 1) * STEP_MINUTES, "meter")):
                self.chores.add(read_meter(self.world, self.state, step, self.writer))
                self.state.forget_before(step + 1)
                metered(step + 1)

    def _checkpoints(self, checkpoint: Callable[[int], Chore]) -> Process:
        study = self.world.study
        for step in (*range(study.first, study.end, PER_HOUR), study.end):
            if (yield from self._until(step * STEP_MINUTES, "checkpoint")):
                self.chores.add(checkpoint(step))
