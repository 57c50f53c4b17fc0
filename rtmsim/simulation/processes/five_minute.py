"""The 5-minute dispatch. It holds FMM's commitment, reserves and static transfers, unless it would be short."""

from dataclasses import replace

import numpy as np

from rtmsim.arrays import FREE, NOISE, NON_SPIN, UP, Array
from rtmsim.market.clearing import Clearing, Relaxation
from rtmsim.results.writer import Writer
from rtmsim.simulation.handover.commitment import feasible_modes, fix_modes
from rtmsim.simulation.handover.initial_state import Holds, wanted_modes
from rtmsim.simulation.handover.plans import OFF, Plan, newest, plan_of
from rtmsim.simulation.handover.starts import cost_of_a_minimum_run, price_starts
from rtmsim.simulation.handover.stored_energy import share_out_energy
from rtmsim.simulation.meter.response import carried
from rtmsim.simulation.processes.failed_areas import record_failed_areas
from rtmsim.simulation.processes.market_process import RealTimeProcess, short_start_units
from rtmsim.simulation.snapshot import Snapshot, World
from rtmsim.simulation.state import State
from rtmsim.system.calendar import PER_HOUR, PER_QUARTER, STEP_MINUTES
from rtmsim.system.reserves import CONTINGENCY_RESERVES
from rtmsim.system.stages import Stage

# A unit helps with a shortage where its price is at least this share of the undersupply penalty.
_HELPFUL_SHARE = 0.5
_LEAST_SHORTAGE_MW = 0.1


class FiveMinute(RealTimeProcess):
    def __init__(self, world: World, stage: Stage) -> None:
        super().__init__(world, stage)
        self.short_start = short_start_units(world)
        self._bids: dict[int, tuple[Array, Array]] = {}

    def draft(self, state: State, first: int, holds: Holds) -> Snapshot:
        world, fmm = self.world, state.plans["fmm"]
        snapshot, outlook = world.forecast("rtd", first, self.settings.intervals, self.times(first)[0])
        self._take_bids(state, snapshot)
        state.units.begin(snapshot.case, snapshot.left[:, 0])
        self._hold_commitment_and_reserves(state, snapshot, holds)
        self._hold_static_transfers(snapshot, newest(fmm, "transfers", snapshot.steps))
        self._hold_interties(snapshot, newest(fmm, "energy", snapshot.steps))
        self.take_hourly_results(state, snapshot)
        share_out_energy(world, snapshot, state.units, state)
        world.requirements.set(snapshot.case, snapshot.now, first, outlook)
        world.conformance.add_to(snapshot.case, snapshot.steps)
        return snapshot

    def clear(self, state: State, first: int) -> tuple[Clearing, Plan]:
        until = self._seen_by_fmm(first)
        holds = Holds.published(state)
        clearing = self.solve(state, self.draft(state, first, holds))
        if _is_short(clearing) and (called := self._at_call(state, clearing, first)).any():
            holds = holds.with_starts(np.where(called, first, -np.inf), until)
            clearing = self._again(state, clearing, self.draft(state, first, holds))
        short, rule = clearing, self.world.config.reserve_calls.rtd
        if _is_short(clearing) and rule != "never" and clearing.reserves[:, CONTINGENCY_RESERVES, 0].any():
            if self._follows_an_outage(first):
                called = _may_start(state, clearing, clearing.reserves[:, NON_SPIN, 0])
                holds = holds.with_starts(np.where(called, first, -np.inf), until)
                short = clearing = self._release(state, clearing, self.draft(state, first, holds), at_bids=True)
            elif rule == "any":
                clearing = self._release(state, clearing, self.draft(state, first, holds), at_bids=False)
        if self.world.config.commitment.rtd_starts:
            holds = holds.with_starts(self._starts_ahead(state, short, first, holds), until)
        plan = replace(plan_of(clearing, first), held_on_until=holds.until, orders=holds.since)
        if self.world.plugins.having["bids"]:
            plan.bids = np.array(self._bids[first])[..., :1]
        return clearing, plan

    def note_failed_areas(self, state: State, clearing: Clearing, plan: Plan, writer: Writer) -> None:
        record_failed_areas(writer, state, clearing, plan.first)

    def publish(self, state: State, plan: Plan) -> None:
        super().publish(state, plan)
        state.metered = state.metered or state.units
        state.units = carried(self.world, state, state.units, self.times(plan.first)[1])

    def _take_bids(self, state: State, snapshot: Snapshot) -> None:
        """Takes the plugins' bids once for each run: one that clears again keeps them."""
        first, values = int(snapshot.steps[0]), snapshot.case.resources
        if first not in self._bids:
            self.world.take_bids(snapshot, state.units.soc)
            self._bids = {first: (values.bid_mw, values.bid_price)}
        values.bid_mw, values.bid_price = self._bids[first]

    def _hold_commitment_and_reserves(self, state: State, snapshot: Snapshot, holds: Holds) -> None:
        case, values, steps = snapshot.case, snapshot.case.resources, snapshot.steps
        system, units, fmm = self.world.system, state.units, state.plans["fmm"]
        values.reserves = newest(fmm, "reserves", steps)
        modes = feasible_modes(snapshot, units, wanted_modes(state, steps, holds), system.committed)
        price_starts(snapshot, units, modes, np.zeros(len(modes), dtype=bool))
        fix_modes(case, modes, system.committed)
        # Beyond FMM's horizon its last awards stand in, where the unit still runs.
        values.reserves *= ((steps < fmm[-1].end) | (modes > 0))[:, None]

    def _hold_static_transfers(self, snapshot: Snapshot, scheduled: Array) -> None:
        transfers, static = snapshot.case.transfers, self.world.system.transfer_kind == "static"
        flows = np.clip(scheduled, transfers.min_mw, transfers.max_mw)
        transfers.schedule[static] = np.where(np.isnan(transfers.schedule), flows, transfers.schedule)[static]

    def _at_call(self, state: State, clearing: Clearing, first: int) -> Array:
        """Flags the units that RTD may run when it is short: offline ones with FRU, and those about to stop."""
        called, system = _may_start(state, clearing, _fru_for(state, first)), self.world.system
        if self.world.config.commitment.defer_stops:
            stopping = (state.units.mode > 0) & ~clearing.online[:, 0] & ~clearing.pumping[:, 0]
            stated = self.world.snapshot("rtd", first, 1, self.times(first)[0]).case.resources.online[:, 0]
            called |= stopping & (stated == FREE) & ~system.energy_limited & ~state.units.unsettled
        return called

    def _starts_ahead(self, state: State, clearing: Clearing, first: int, holds: Holds) -> Array:
        """Returns the step at which each unit is to start against a shortage that FMM cannot reach in time; else -inf.

        Short-start units, and those whose non-spin it may release, are taken cheapest first until no shortage is left.
        They are taken from where the price shows that they would help. A start that RTD has ordered may be advanced.
        """
        values, steps = clearing.case.resources, first + np.arange(clearing.case.intervals)
        starts, short = np.full(len(holds.until), -np.inf), np.zeros(len(steps))
        for found in filter(_is_shortage, clearing.relaxations):
            short[found.interval] += found.mw * (steps[found.interval] < self._seen_by_fmm(first))
        if not short.any():
            return starts
        # A start time is infinite while a unit rests, so this is also where it is free to start.
        in_time = steps * STEP_MINUTES - self.times(first)[1] >= values.startup_minutes
        shortage_price = _HELPFUL_SHARE * self.world.system.spec.penalties.undersupply
        helps = in_time & ~clearing.online & (clearing.prices.resource_lmp >= shortage_price)
        helps &= (holds.until <= first)[:, None] | (steps < holds.since[:, None])
        holds_non_spin, releases = clearing.reserves.any(axis=(1, 2)), self.world.config.reserve_calls.rtd == "any"
        idle = np.where(holds_non_spin, releases, self.short_start) & (state.units.mode == OFF)
        cost = cost_of_a_minimum_run(clearing.case)[:, 0]
        for r in sorted(np.flatnonzero(idle & helps.any(axis=1)), key=lambda r: cost[r]):
            if (needed := helps[r] & (short > _LEAST_SHORTAGE_MW)).any() and cost[r] < shortage_price:
                starts[r] = steps[needed.argmax()]
                running = (steps >= starts[r]) & ~clearing.online[r]
                rising = values.min_mw[r] + self.world.system.ramp_up[r].slowest * STEP_MINUTES * (
                    running.cumsum() - 0.5
                )
                short -= np.where(running, np.minimum(rising, values.max_mw[r]), 0)
        return starts

    def _hold_interties(self, snapshot: Snapshot, scheduled: Array) -> None:
        """Fixes interties at FMM's schedules, but for dynamic ones, which are those certified for flexible ramp."""
        system, values = self.world.system, snapshot.case.resources
        held = (system.kind == "intertie")[:, None] & (values.flex == 0) & np.isnan(values.self_schedule)
        for r in np.flatnonzero(held.any(axis=1)):
            level = values.initial_mw[r]
            for t in range(len(snapshot.steps)):
                rise, fall = (curve[r].capability(level, STEP_MINUTES) for curve in (system.ramp_up, system.ramp_down))
                level = min(max(scheduled[r, t], level - fall), level + rise)
                level = min(max(level, values.min_mw[r, t]), values.max_mw[r, t])
                values.self_schedule[r, t] = level if held[r, t] else values.self_schedule[r, t]

    def _seen_by_fmm(self, first: int) -> int:
        """Returns the step of the binding interval of the first FMM run that knows of this dispatch."""
        earliest = (self.times(first)[1] + self.world.config.fmm.starts_before_minutes) / STEP_MINUTES
        return int(np.ceil(earliest / PER_QUARTER)) * PER_QUARTER

    def _follows_an_outage(self, first: int) -> bool:
        outages = self.world.known_outages(self.times(first)[0], first)
        return any(outage.first >= first - PER_HOUR for outage in outages)

    def _again(self, state: State, before: Clearing, snapshot: Snapshot) -> Clearing:
        clearing = self.solve(state, snapshot, again=True)
        clearing.solver_seconds += before.solver_seconds
        return clearing

    def _release(self, state: State, short: Clearing, snapshot: Snapshot, *, at_bids: bool) -> Clearing:
        """Clears again, with the spin and non-spin free to give energy.

        Unless that energy comes `at_bids`, it is the last before load is shed, and so is priced as a shortage is.
        """
        values, warm = snapshot.case.resources, state.warm[self.market]
        dearest = np.nanmax(values.bid_price, axis=(1, 2))
        premium = 0 if at_bids else np.maximum(self.world.system.spec.penalties.undersupply - dearest, 0)
        values.release_price = np.where(values.reserves[:, CONTINGENCY_RESERVES].any(axis=(1, 2)), premium, np.nan)
        clearing = self._again(state, short, snapshot)
        # This program has more columns than the next run's.
        state.warm[self.market] = warm
        return clearing


def _is_short(clearing: Clearing) -> bool:
    """Returns whether an area lacks energy in the binding interval, or has failed and leans on the others."""
    return any(found.interval == 0 and _is_shortage(found) for found in clearing.relaxations)


def _is_shortage(found: Relaxation) -> bool:
    return found.constraint == "undersupply" or (found.constraint == "base_transfer" and found.name.endswith(" up"))


def _fru_for(state: State, step: int) -> Array:
    """Returns each resource's FRU for a step, in MW: the larger of FMM's award and the last RTD run's."""
    awarded = [
        newest(state.plans[market], "flex", np.array([step])) for market in ("fmm", "rtd") if state.plans[market]
    ]
    return np.max(awarded, axis=0)[:, UP, 0]


def _may_start(state: State, clearing: Clearing, award: Array) -> Array:
    ready = np.isfinite(clearing.case.resources.startup_minutes[:, 0]) & (state.units.mode == OFF)
    return (award > NOISE) & ready & ~clearing.online[:, 0] & ~clearing.pumping[:, 0]
