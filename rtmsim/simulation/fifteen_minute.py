"""The 15-minute market: short-start units, reserves, static transfers, FRU and FRD. Also the sufficiency test."""

from dataclasses import dataclass

import numpy as np

from rtmsim.arrays import FREE, NOISE, REG_DOWN, REG_UP, Array
from rtmsim.inputs.calendar import PER_HOUR, PER_QUARTER, STEP_MINUTES
from rtmsim.market.clearing import Clearing
from rtmsim.simulation.commitment import constrain, follow, give
from rtmsim.simulation.energy_plan import share_out_energy
from rtmsim.simulation.expectation import expected_units
from rtmsim.simulation.market_process import RealTimeProcess, short_start_units
from rtmsim.simulation.plans import Plan, newest, plan_of
from rtmsim.simulation.snapshot import Snapshot, World
from rtmsim.simulation.starts import binding_starts, price_starts
from rtmsim.simulation.state import Passes, State, Units
from rtmsim.uncertainty.history import Outlook
from rtmsim.uncertainty.sufficiency import QuarterBefore, Sufficiency, sufficiency

TEST_MINUTES_BEFORE = 40
_QUARTERS = PER_HOUR // PER_QUARTER


@dataclass
class _Offer:
    """A case with its commitment choices, before the requirements are set."""

    snapshot: Snapshot
    outlook: Outlook
    units: Units
    notice: Array


class FifteenMinute(RealTimeProcess):
    market = "fmm"

    def __init__(self, world: World) -> None:
        super().__init__(world)
        self.chosen = short_start_units(world)

    def clear(self, state: State, first: int) -> tuple[Clearing, Plan]:
        now, publication = self.times(first)
        offer = self._offer(state, first, self.settings.intervals, now)
        snapshot = offer.snapshot
        share_out_energy(self.world, snapshot, offer.units, state.plans["dam"])
        self.take_hourly_results(state, snapshot)
        self.world.requirements.set(snapshot.case, now, first, offer.outlook)
        clearing = self.solve(state, snapshot)
        plan = plan_of(clearing, first)
        offline = self.chosen & (offer.units.mode <= 0)
        plan.orders = binding_starts(
            snapshot.steps, offline, plan.mode, offer.notice, publication + snapshot.case.minutes
        )
        return clearing, plan

    def _offer(self, state: State, first: int, intervals: int, now: float) -> _Offer:
        snapshot, outlook = self.world.forecast("fmm", first, intervals, now)
        case, values, earlier = snapshot.case, snapshot.case.resources, state.plans["fmm"]
        units = expected_units(self.world, state, first, PER_QUARTER, now)
        units.begin(case)
        modes = follow(snapshot, units, newest(state.plans["dam"], "mode", snapshot.steps), ~self.chosen)
        notice = price_starts(snapshot, units, modes, self.chosen)
        give(case, modes, ~self.chosen)
        in_time = (snapshot.steps * STEP_MINUTES - self.times(first)[1] >= notice) | (not earlier)
        constrain(
            snapshot, units, self.chosen, in_time, earlier[-1].orders if earlier else np.full(len(modes), -np.inf)
        )
        if earlier:
            # The quarter before is already binding, and a unit may not regulate in its last one.
            held = newest(earlier, "reserves", np.array([first - 1]))[:, [REG_UP, REG_DOWN], 0].sum(axis=1)
            values.online[
                (held > NOISE) & (units.mode > 0) & (values.online[:, 0] == FREE) & (values.pumping[:, 0] != 1), 0
            ] = 1
        return _Offer(snapshot, outlook, units, notice)

    def test(self, state: State, hour: int) -> Sufficiency:
        """The first hour has no schedule to start from, so every area passes the test itself."""
        now = hour * STEP_MINUTES - TEST_MINUTES_BEFORE
        steps = hour + PER_QUARTER * np.arange(_QUARTERS)
        flags = self.world.study.scenario.case("fmm", hour, _QUARTERS).baas.passed > 0
        found = Sufficiency(
            np.full(flags.shape, np.nan), np.full(flags.shape, np.nan), np.ones(flags.shape, dtype=bool)
        )
        if self.world.config.sufficiency.test and state.plans["fmm"]:
            offer = self._offer(state, hour, _QUARTERS, now)
            case = offer.snapshot.case
            self.take_hourly_results(state, offer.snapshot)
            fields = ("energy", "reserves", "demand", "net_transfer", "base_transfer")
            before = QuarterBefore(
                *(newest(state.plans["fmm"], field, np.array([hour - 1]))[..., 0] for field in fields)
            )
            case.resources.initial_mw = np.where(
                offer.units.mode > 0, np.maximum(before.energy, case.resources.min_mw[:, 0]), 0
            )
            found = sufficiency(case, before, *self.world.requirements.sizes(case, now, hour, offer.outlook))
        kept = state.passes.passed[..., -2 * _QUARTERS :]
        state.passes = Passes(hour - kept.shape[2] * PER_QUARTER, np.concatenate([kept, found.passed], axis=2))
        return Sufficiency(found.need, found.have, found.passed & flags & self.not_listed(steps))
