"""The day-ahead market: slow units, base schedules and transfers, and the plan for storage and limited energy."""

from collections.abc import Iterator
from datetime import timedelta

import numpy as np

from rtmsim.market.cautious_commitment import Caution
from rtmsim.market.clear import clear_case
from rtmsim.market.clearing import Clearing
from rtmsim.simulation.handover.commitment import restrict_choices
from rtmsim.simulation.handover.initial_state import expected_units
from rtmsim.simulation.handover.plans import Plan, newest, plan_of
from rtmsim.simulation.handover.starts import binding_starts, price_starts
from rtmsim.simulation.handover.stored_energy import begin_at_interval_start, share_out_energy
from rtmsim.simulation.handover.stored_value import stored_values
from rtmsim.simulation.processes.market_process import MarketProcess, short_start_units
from rtmsim.simulation.snapshot import Snapshot
from rtmsim.simulation.state import State
from rtmsim.system.calendar import PER_HOUR, STEP_MINUTES
from rtmsim.system.case import Case
from rtmsim.system.schemas.config import DayAheadSettings
from rtmsim.system.schemas.deliverability import Deliverability


class DayAhead(MarketProcess):
    settings: DayAheadSettings

    def runs(self) -> Iterator[int]:
        first = self.world.study.first
        while first < self.world.study.end:
            yield first
            first = self.day_end(first)

    def day_end(self, first: int) -> int:
        return self.world.calendar.at(self.world.calendar.day(first) + timedelta(1))

    def times(self, first: int) -> tuple[float, float]:
        calendar = self.world.calendar
        eve = calendar.day(first) - timedelta(1)
        start, publication = (
            calendar.at(eve, clock) for clock in (self.settings.starts_at, self.settings.publishes_at)
        )
        # A run that took no time would publish ahead of its own snapshot.
        return start * STEP_MINUTES, max(publication, start + 1) * STEP_MINUTES

    def binding_intervals(self, first: int) -> int:
        return -((first - self.day_end(first)) // PER_HOUR)

    def intervals(self, first: int) -> int:
        return self.binding_intervals(first) + self.settings.lookahead_hours

    def clear(self, state: State, first: int) -> tuple[Clearing, Plan]:
        world, (now, publication) = self.world, self.times(first)
        snapshot, outlook = world.forecast("dam", first, self.intervals(first), now)
        case, everyone = snapshot.case, world.system.committed
        world.take_bids(snapshot, state.units.soc)
        self._take_schedules(snapshot)
        self._set_transfers(case)
        alone = self.settings.start_from == "plan"
        units = (state.day_ahead or state.units) if alone else expected_units(world, state, first, PER_HOUR, now)
        units.begin(case)
        if world.config.stored_energy.check_interval_ends:
            begin_at_interval_start(case, from_a_plan=first > world.study.first)
        notice = price_starts(snapshot, units, np.zeros(case.resources.online.shape), everyone)
        notice = np.minimum(notice, self.settings.longest_notice_hours * 60)
        if not alone:
            notice *= ~short_start_units(world)[:, None]
        earlier = state.plans["dam"]
        in_time = (snapshot.steps * STEP_MINUTES - publication >= notice) | (not earlier)
        restrict_choices(
            snapshot, units, everyone, in_time, earlier[-1].orders if earlier else np.full(len(notice), -np.inf)
        )
        share_out_energy(world, snapshot, units, [])
        if (frp := self.settings.frp).method != "real_time":
            case.method, case.split, case.tie_break = frp.method, frp.split, "pro_rata"
            case.levers = Deliverability()
        if frp.method != "none":
            world.requirements.set(case, now, first, outlook)
        weight, tomorrow = self.settings.shortage_weight, self.binding_intervals(first)
        clearing, _ = clear_case(
            case,
            self.effort,
            leads=self.kept_intervals(first),
            memo=world.memo,
            nudge=self.nudge,
            caution=Caution(weight, tomorrow) if weight > 1 else None,
        )
        plan = plan_of(clearing, first)
        plan.stored_value = stored_values(clearing, tomorrow)
        if alone:
            steps = np.arange(first, self.day_end(first))
            modes, energy, soc = (newest([plan], field, steps) for field in ("mode", "energy", "soc"))
            began = units.beginning_like(plan, world.system) if units.unsettled.any() else units
            state.day_ahead = began.after(modes, energy, soc, world.efficiency, world.calendar)
        if tomorrow < case.intervals:
            ahead, next_publication = slice(tomorrow, None), self.times(self.day_end(first))[1]
            plan.orders = binding_starts(
                snapshot.steps[ahead],
                plan.mode[:, tomorrow - 1] <= 0,
                plan.mode[:, ahead],
                notice[:, ahead],
                next_publication,
            )
        return clearing, plan

    def _take_schedules(self, snapshot: Snapshot) -> None:
        values, system = snapshot.case.resources, self.world.system
        for r, track in self.world.study.schedules.items():
            mw = track.held(snapshot.steps[:, None] + np.arange(PER_HOUR)).mean(axis=1)
            given = ~np.isnan(mw) & ~snapshot.out[r]
            if system.committed[r]:
                values.online[r, given], values.pumping[r, given] = mw[given] > 0, mw[given] < 0
                given &= mw > 0
            values.self_schedule[r, given] = np.nan
            values.given_schedule[r, given] = np.clip(mw, values.min_mw[r], values.max_mw[r])[given]

    def _set_transfers(self, case: Case) -> None:
        """Unless transfers are optimized, each area meets its own demand, base transfers and requirement."""
        alone = self.settings.transfers == "fixed" and self.world.system.count("baas") > 1
        case.baas.passed[:] = not alone
        if alone:
            transfers = case.transfers
            idle = np.clip(0, transfers.min_mw, transfers.max_mw)
            transfers.schedule = np.where(np.isnan(transfers.schedule), idle, transfers.schedule)
            case.baas.base_transfer = self.world.system.exports @ transfers.schedule
