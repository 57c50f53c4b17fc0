"""The DAM's cost on five days of RTS-GMLC, against the best that HiGHS finds from there in ten minutes."""

from argparse import ArgumentParser
from time import process_time
from typing import Any

import numpy as np
import polars as pl
from harness import RTS_GMLC, simulate
from highspy import cb

import rtmsim
from rtmsim.inputs.case_files import read_case
from rtmsim.market.clear import model_of
from rtmsim.market.model import Shape
from rtmsim.market.network_limits import NetworkLimits
from rtmsim.market.run import Run
from rtmsim.solver.highs import Highs, Stopwatch
from rtmsim.solver.integers.search import Effort, solve_integers
from rtmsim.solver.linear_program import LinearProgram
from rtmsim.system.case import Case

DAYS = ("2020-02-24", "2020-04-20", "2020-07-10", "2020-10-19", "2020-12-07")


def best_of_highs(case: Case, seconds: float) -> tuple[float, float]:
    """Returns the least cost that branch and bound finds in some seconds of processor time, and its lower bound."""
    model = model_of(Shape.of(case))
    run = Run(case, model.shape)
    lp = LinearProgram(
        model.compiled.program(model.parameters(run)), NetworkLimits(case, run.scenarios), Stopwatch(), None
    )
    lp.solve()
    solve_integers(lp, Effort(nodes=0))
    return branch_for(lp, seconds)


def branch_for(lp: LinearProgram, seconds: float) -> tuple[float, float]:
    """Lets HiGHS branch from an integral solution, and leaves `lp` at the better one. Returns its cost, and a bound."""
    start, cost = lp.values[lp.integer].round(), lp.highs.objective
    search, end = Highs(Stopwatch()), process_time() + seconds
    integer = np.isin(np.arange(len(lp.cost)), lp.integer).astype(np.int32)
    search.load(lp.matrix(), lp.cost, (lp.lower, lp.upper), (lp.row_lower, lp.row_upper), lp.offset, integer)
    search.set_start(lp.values, np.arange(len(lp.values)))

    def stop_in_time(_: int, __: str, ___: Any, answer: Any, ____: Any) -> None:
        answer.user_interrupt = process_time() > end

    search.solver.setCallback(stop_in_time, None)
    search.solver.startCallback(cb.HighsCallbackType.kCallbackMipInterrupt)
    search.solver.run()
    # Its commitment is costed with the network limits that it was not given.
    found = search.solution()[lp.integer].round()
    if not lp.solve_within(found, found) or lp.highs.objective > cost:
        lp.solve_within(start, start)
    return lp.highs.objective, search.info("mip_dual_bound")


def main() -> None:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("--days", nargs="+", default=DAYS)
    parser.add_argument("--seconds", type=float, default=600)
    options = parser.parse_args()
    for day in options.days:
        settings = (f"start={day}", "hours=1", "deployment_test.samples=0")
        # HiGHS seeks the pure cost minimum, which the default does not, so only the first is a test of the search.
        runs = {
            "least cost": simulate(f"dam-least-{day}", RTS_GMLC, *settings, "day_ahead.shortage_weight=1"),
            "default": simulate(f"dam-{day}", RTS_GMLC, *settings),
        }
        folder = runs["default"].folder
        (file := folder / "case.yaml").write_text(rtmsim.extract(folder, "dam", f"{day} 00:00", free=True))
        best, bound = best_of_highs(read_case(file), options.seconds)
        print(f"{day}: HiGHS found ${best:,.0f}, and proved at least ${bound:,.0f}")
        for name, run in runs.items():
            cost, gap = run.table("runs").filter(pl.col("market") == "dam").select("objective", "gap").row(0)
            print(f"  {name}: ${cost:,.0f}, with a proven gap of {gap:.2%}.", end=" ")
            print(f"Above HiGHS's best by {cost / best - 1:.3%}, and its bound by {cost / bound - 1:.3%}", flush=True)


if __name__ == "__main__":
    main()
