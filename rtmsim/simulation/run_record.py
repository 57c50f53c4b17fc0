"""What is stored of one run: its rows, its inputs, its deployment test and its times."""

from time import thread_time

from rtmsim.inputs.calendar import STEP_MINUTES
from rtmsim.market.clearing import Clearing
from rtmsim.results.run_inputs import RunInputs
from rtmsim.results.writer import Writer
from rtmsim.simulation.market_process import MarketProcess
from rtmsim.simulation.observer import Observer
from rtmsim.simulation.plans import Plan
from rtmsim.simulation.recording import Rows


class RunRecord:
    """`record` and then `test` may be called at any later time. `seconds` is the processor time of the run so far."""

    def __init__(self, process: MarketProcess, clearing: Clearing, plan: Plan, writer: Writer, seconds: float) -> None:
        self.process, self.clearing, self.plan, self.writer, self.seconds = process, clearing, plan, writer, seconds
        self.start, self.publication = process.times(plan.first)

    def record(self, inputs: RunInputs, published: dict[str, list[Plan]]) -> None:
        began, process, clearing, first = thread_time(), self.process, self.clearing, self.plan.first
        rows = Rows(self.writer, clearing, first, process.binding_intervals(first), process.kept_intervals(first))
        rows.record(published)
        self.writer.add("run_inputs", **rows.run, **inputs.differences(clearing.case, self.plan.mode))
        times = {"started_at": self.start, "published_at": self.publication, "intervals": clearing.case.intervals}
        facts = {"objective": clearing.objective, "gap": clearing.gap, "limits_watched": clearing.limits_watched}
        self.writer.add("runs", **rows.run, **times, **facts)
        self.seconds += thread_time() - began

    def test(self, observer: Observer) -> None:
        began, market, first = thread_time(), self.process.market, self.plan.first
        if market != "dam":
            with self.process.naming_errors(first):
                observer.test(self.clearing, first, self.start)
        testing = thread_time() - began
        self.writer.add(
            "timings",
            market=market,
            run=first * STEP_MINUTES,
            solver_seconds=self.clearing.solver_seconds,
            test_seconds=testing,
            total_seconds=self.seconds + testing,
        )
