"""The market model: stated in Pyomo once for each shape of run, then cleared again and again with new numbers."""

from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np

from rtmsim.arrays import Memo
from rtmsim.grid.linearisation import Linearisation
from rtmsim.highs import Stopwatch
from rtmsim.inputs.case import Case
from rtmsim.market.ac_loop import clear_on_ac
from rtmsim.market.clearing import Clearing
from rtmsim.market.constraints import (
    awards,
    balance,
    capacity,
    commitment,
    energy,
    energy_limits,
    flexible_ramp,
    injections,
    interties,
    losses,
    multi_stage,
    offline,
    ramp_bands,
    ramping,
    reserves,
    storage,
    transfers,
)
from rtmsim.market.pro_rata import ProRata
from rtmsim.market.reading import read_clearing
from rtmsim.market.run import Numbers, Run
from rtmsim.market.solving.integers import Effort
from rtmsim.market.solving.linear import WarmStart
from rtmsim.market.solving.passes import Solution, solve, solve_once
from rtmsim.market.solving.stencil import Stencil
from rtmsim.market.solving.watch import Watch
from rtmsim.market.statement import Shape, Statement

# In the order of declaration: a family may use the variables of those before it.
FAMILIES: tuple[Any, ...] = (
    *(commitment, multi_stage, energy, awards, offline, capacity, ramp_bands, ramping, storage, energy_limits),
    *(reserves, transfers, losses, balance, interties, flexible_ramp, injections),
)


class MarketModel:
    def __init__(self, shape: Shape) -> None:
        self.shape = shape
        statement = Statement(shape)
        for family in FAMILIES:
            family.declare(statement)
        self.stencil = Stencil(statement)
        self.pro_rata = ProRata(self.stencil)
        self.commitments = self.stencil.flags("online", "pumping", "stage")

    def numbers(self, run: Run) -> Numbers:
        return {name: values for family in FAMILIES for name, values in family.numbers(run).items()}


@lru_cache(maxsize=8)
def model_of(shape: Shape) -> MarketModel:
    return MarketModel(shape)


def clear_case(
    case: Case,
    effort: Effort | None = None,
    warm: WarmStart | None = None,
    leads: int | None = None,
    memo: Memo | None = None,
    around: Linearisation | None = None,
) -> tuple[Clearing, WarmStart]:
    """Clears one run. Ties among awards are broken in the first `leads` intervals, or in all."""
    clear = _Clear(case, effort or Effort(), warm, leads or case.intervals, memo)
    if case.network.model == "ac":
        clearing = clear_on_ac(clear, around if around and around.suits(case) else None, clear.leads)
    else:
        clearing = clear(None, True)
    assert clear.warm is not None
    return clearing, clear.warm


class _Clear:
    """Each call starts from the basis of the one before, and keeps the first whole commitment that was found."""

    def __init__(self, case: Case, effort: Effort, warm: WarmStart | None, leads: int, memo: Memo | None) -> None:
        self.case, self.effort, self.warm, self.leads, self.memo = case, effort, warm, leads, memo
        self.model, self.stopwatch = model_of(Shape.of(case)), Stopwatch()
        self.run = Run(case, self.model.shape)
        self.numbers = self.model.numbers(self.run)
        self.committed: Solution | None = None

    def __call__(self, around: Linearisation | None, whole: bool) -> Clearing:
        case, model, run, stopwatch = self.case, self.model, self.run, self.stopwatch
        run.around = around
        numbers = self.numbers | losses.numbers(run)
        program, watch = model.stencil.program(numbers), Watch(case, run.scenarios, around)
        if self.committed:
            program = program.fixing(model.commitments, self.committed.values)
        solving = program if whole else replace(program, integer=np.zeros_like(program.integer))
        if self.memo:
            solution = solve_once(solving, watch, self.effort, stopwatch, self.warm, self.memo)
        else:
            solution = solve(solving, watch, self.effort, stopwatch, self.warm)
        self.warm, self.committed = solution.warm, self.committed or (solution if whole else None)
        solution.gap = max(solution.gap, self.committed.gap if self.committed else 0)
        most = model.pro_rata.spread(program, solution, watch, run.active[:, : self.leads])
        points = (program.points @ solution.values + program.point_offset).reshape(case.intervals, watch.scenarios, -1)
        return read_clearing(run, model.stencil, solution, watch, most, points.T, numbers, stopwatch)
