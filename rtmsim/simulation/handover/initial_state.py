"""Where the resources will be when a run's horizon begins: the metered state, carried along the published plans."""

from dataclasses import dataclass, replace

import numpy as np

from rtmsim.arrays import Array
from rtmsim.simulation.handover.commitment import feasible_modes
from rtmsim.simulation.handover.plans import PUMPING, newest
from rtmsim.simulation.snapshot import World
from rtmsim.simulation.state import State, Units
from rtmsim.system.stages import STAGES
from rtmsim.system.stores import charge_after, within_charge


@dataclass(frozen=True)
class Holds:
    """The steps from and until which RTD keeps online each unit that it started, since FMM has yet to see that."""

    since: Array
    until: Array

    @classmethod
    def published(cls, state: State) -> "Holds":
        if plans := state.plans["rtd"]:
            return cls(plans[-1].orders, plans[-1].held_on_until)
        never = np.full(len(state.units.mode), -np.inf)
        return cls(never, never)

    def with_starts(self, starts: Array, until: int) -> "Holds":
        """Adds each unit's start, where its step is finite. It takes the place of an order for later."""
        ordered = np.isfinite(starts)
        return Holds(np.where(ordered, starts, self.since), np.where(ordered, until, self.until))


def wanted_modes(state: State, steps: Array, holds: Holds) -> Array:
    """Returns (resources, steps) of the modes that RTD is to follow: those planned, and online where it `holds` one."""
    modes = planned(state, "mode", steps, STAGES["rtd"].commitment_from)
    held = (steps >= holds.since[:, None]) & (steps < holds.until[:, None])
    return np.where(held, np.maximum(modes, 1), modes)


def expected_units(world: World, state: State, step: int, stride: int, now: float) -> Units:
    """Returns the state expected before `step`. Its output is the mean over the `stride` steps before."""
    units, system = state.units, world.system
    if step <= units.step:
        return units
    snapshot = world.snapshot("rtd", units.step, step - units.step, now)
    steps, values = snapshot.steps, snapshot.case.resources
    units.begin(snapshot.case, snapshot.left[:, 0])
    if state.plans["fmm"]:
        values.reserves = newest(state.plans["fmm"], "reserves", steps) * (steps < state.plans["fmm"][-1].end)
    modes = feasible_modes(snapshot, units, wanted_modes(state, steps, Holds.published(state)), system.committed)
    markets = tuple(STAGES)
    # RTD's advisory dispatch may be older than the commitment that FMM has just published.
    current = planned(state, "mode", steps, markets) == modes
    energy = np.where(current, planned(state, "energy", steps, markets), planned(state, "energy", steps, markets[:-1]))
    staged = system.stage_ranges[np.arange(len(modes))[:, None], np.maximum(modes - 1, 0)]
    floor = np.where(system.multi_stage[:, None], staged[..., 0], values.min_mw)
    top = np.minimum(np.where(system.multi_stage[:, None], staged[..., 1], np.inf), values.max_mw)
    energy = np.where(modes > 0, np.clip(energy, floor, top), -values.pump_mw * (modes == PUMPING))
    soc = units.soc
    for t in range(len(steps)) if (system.kind == "storage").any() else ():
        energy[:, t] = within_charge(snapshot.case, t, soc, energy[:, t])
        soc = charge_after(system, soc, energy[:, t], snapshot.case.hours)
    mean = np.where(
        modes[:, -1] > 0, np.clip(energy[:, -stride:].mean(axis=1), floor[:, -1], top[:, -1]), energy[:, -1]
    )
    return replace(units.after(modes, energy, soc, system, world.calendar), energy=mean)


def planned(state: State, field: str, steps: Array, markets: tuple[str, ...]) -> Array:
    """Returns a field of the plans as (..., steps), each from the last of the `markets` whose horizon reaches it."""
    plans = state.plans[markets[-1]]
    if len(markets) == 1 or (plans and steps[-1] < plans[-1].end):
        return newest(plans, field, steps)
    values = planned(state, field, steps, markets[:-1])
    return np.where(steps < plans[-1].end, newest(plans, field, steps), values) if plans else values
