"""What is stored of each run: its rows, its inputs, its deployment test and its times."""

from time import thread_time

from rtmsim.chores import Steps
from rtmsim.market.clearing import Clearing
from rtmsim.results.run_inputs import RunInputs
from rtmsim.results.writer import Writer
from rtmsim.simulation.market_process import MarketProcess
from rtmsim.simulation.observer import Observer
from rtmsim.simulation.plans import Plan
from rtmsim.simulation.recording import Rows


class Recorder:
    def __init__(self, writer: Writer, inputs: RunInputs, observer: Observer) -> None:
        self.writer, self.inputs, self.observer = writer, inputs, observer

    def record(
        self, process: MarketProcess, clearing: Clearing, plan: Plan, published: dict[str, list[Plan]], seconds: float
    ) -> Steps:
        """`seconds` is the processor time that the run took to clear."""
        began, first, (start, publication) = thread_time(), plan.first, process.times(plan.first)
        rows = Rows(self.writer, clearing, first, process.binding_intervals(first), process.kept_intervals(first))
        rows.record(published)
        yield
        self.writer.add("run_inputs", **rows.run, **self.inputs.differences(clearing.case, plan.mode))
        facts = {"objective": clearing.objective, "gap": clearing.gap, "limits_watched": clearing.limits_watched}
        self.writer.add(
            "runs", **rows.run, started_at=start, published_at=publication, intervals=clearing.case.intervals, **facts
        )
        yield
        recorded = thread_time()
        if process.market != "dam":
            with process.naming_errors(first):
                yield from self.observer.test(clearing, first, start)
        ended = thread_time()
        self.writer.add(
            "timings",
            **rows.run,
            solver_seconds=clearing.solver_seconds,
            test_seconds=ended - recorded,
            total_seconds=seconds + ended - began,
        )
