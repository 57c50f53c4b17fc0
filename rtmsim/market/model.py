"""The market model: stated in Pyomo once for each shape of run, then cleared again and again with new numbers."""

from functools import lru_cache
from typing import Any

import numpy as np

from rtmsim.arrays import NOISE, SCENARIOS, SERVICES, UP, Array, Memo, membership
from rtmsim.highs import Stopwatch
from rtmsim.inputs.case import Case
from rtmsim.market.clearing import Clearing, Relaxation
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
    multi_stage,
    offline,
    ramp_bands,
    ramping,
    reserves,
    storage,
    transfers,
)
from rtmsim.market.pricing import price
from rtmsim.market.pro_rata import ProRata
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
    *(reserves, transfers, balance, interties, flexible_ramp, injections),
)


class MarketModel:
    def __init__(self, shape: Shape) -> None:
        self.shape = shape
        statement = Statement(shape)
        for family in FAMILIES:
            family.declare(statement)
        self.stencil = Stencil(statement)
        self.pro_rata = ProRata(self.stencil)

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
) -> tuple[Clearing, WarmStart]:
    """Clears one run. Ties among awards are broken in the first `leads` intervals, or in all."""
    model, stopwatch = model_of(Shape.of(case)), Stopwatch()
    run = Run(case, model.shape)
    numbers = model.numbers(run)
    program, watch = model.stencil.program(numbers), Watch(case, run.scenarios)
    effort = effort or Effort()
    solution = (
        solve_once(program, watch, effort, stopwatch, memo) if memo else solve(program, watch, effort, stopwatch, warm)
    )
    most = model.pro_rata.capability(program, solution.values)
    early = np.arange(case.intervals) < (leads or case.intervals)
    model.pro_rata.spread(program, solution, watch, most, run.active & early)
    points = (program.points @ solution.values + program.point_offset).reshape(case.intervals, watch.scenarios, -1)
    return _read(run, model.stencil, solution, watch, most, points.T, numbers, stopwatch), solution.warm


def _read(
    run: Run,
    stencil: Stencil,
    solution: Solution,
    watch: Watch,
    most: Array,
    points: Array,
    numbers: Numbers,
    stopwatch: Stopwatch,
) -> Clearing:
    case, system = run.case, run.system
    count, areas, services = system.count("resources"), system.count("baas"), len(SERVICES)
    by_interval = stencil.by_interval(solution.values)

    def value(name: str, *shape: int) -> Array:
        return stencil.variables[name].read(by_interval, *shape)

    def each_scenario(values: Array) -> Array:
        return np.where(run.scenarios, values, values[:, :1])

    online = (value("online", count) > 0.5) | ~system.committed[:, None]
    pumping = value("pumping", count) > 0.5
    output = value("energy", count) * online - case.resources.pump_mw * pumping
    flex, capability = value("flex", count, 2), stencil.variables["flex"].read(most, count, 2)
    flex[:, UP] += value("offline_fru", count)
    capability[:, UP] += np.minimum(stencil.variables["offline_fru"].read(most, count), numbers["offline_reach"])
    flex = np.where(flex > NOISE / 100, flex, 0)
    held = value("bought_reserve", count, services) + case.resources.reserves - value("held_reserve", count, services)
    lap_surplus = value("surplus", len(system.laps), 2, run.shape.curve_steps).sum(axis=2)
    lap_area = membership(np.array([area for area, _ in system.laps]), areas)
    steps = max(len(getattr(system.spec.penalties.scarcity, service)) for service in SERVICES)
    points, flows = each_scenario(points), each_scenario(value("transfer", system.count("transfers"), 3))
    deployed = output[:, None] + np.stack([0 * output, flex[:, 0], -flex[:, 1]], axis=1)
    imports = np.einsum("ir,rst->ist", system.weights("intertie_limits", "resources"), deployed)
    imports += np.einsum("ix,xst->ist", system.weights("intertie_limits", "transfers"), flows)
    branch_flows = watch.network.factors[: watch.network.branches] @ points.reshape(len(points), -1)
    branch_flows += watch.network.shifted_flow[: watch.network.branches, None]
    return Clearing(
        case=case,
        objective=solution.objective,
        gap=solution.gap,
        online=online,
        pumping=pumping,
        configuration=value("stage", count, system.stage_ranges.shape[1]).argmax(axis=1),
        energy=output,
        flex=flex,
        capability=capability * run.dispatchable[:, None],
        reserves=np.where(held > NOISE / 100, held, 0),
        soc=value("soc", count),
        undersupply=value("undersupply", areas),
        oversupply=value("oversupply", areas),
        parts=run.parts,
        surplus=np.einsum("ap,pdt->adt", lap_area, lap_surplus),
        lap_surplus=lap_surplus,
        shortage=value("reserve_shortage", system.count("reserve_regions"), services, steps).sum(axis=2),
        transfers=flows,
        flows=branch_flows.reshape(-1, 3, case.intervals),
        dc_flows=value("dc_flow", system.count("dc_lines")),
        points=points,
        base_state=np.vstack([points[:, 0], imports[:, 0]]),
        limits=watch.limits,
        losses=np.zeros((areas, case.intervals)),
        loss_change=np.zeros((areas, case.intervals)),
        dc_fallbacks=np.zeros(0, dtype=int),
        prices=price(run, stencil, solution, watch, points, imports),
        relaxations=_relaxations(stencil, by_interval, solution, watch),
        limits_watched=len(solution.keys),
        solver_seconds=stopwatch.seconds,
    )


def _relaxations(stencil: Stencil, by_interval: Array, solution: Solution, watch: Watch) -> list[Relaxation]:
    totals: dict[tuple[int, str, str], float] = {}
    for constraint, label in stencil.labels.items():
        family = stencil.variables[constraint]
        amounts = by_interval[:, family.span]
        for t, member in np.argwhere(amounts > NOISE).tolist():
            key = (t, constraint, label(family.keys[member]))
            totals[key] = totals.get(key, 0) + float(amounts[t, member])
    beyond = solution.beyond.sum(axis=1)
    for t, s, limit, mw in zip(*watch.split(solution.keys[beyond > NOISE]), beyond[beyond > NOISE], strict=True):
        totals[int(t), watch.network.describe(limit)[0], f"{watch.network.label(limit)} ({SCENARIOS[s]})"] = float(mw)
    return [Relaxation(constraint, name, t, mw) for (t, constraint, name), mw in sorted(totals.items())]
