"""One resource's own profit maximisation, written from the rules and not from the model.

The run's integer choices stay: commitment, pumping, configuration, regulating status, a lossy battery's direction and
the linear piece of a ramp curve. Where a schedule does not show which way one was made, both restrictions apply.
"""

from itertools import pairwise

import highspy
import numpy as np

EDGE = 1e-5
AWARDS = ("fru", "frd", "reg_up", "reg_down", "spin", "non_spin")


def reach(bands, mw, minutes, sign):
    """How far a unit gets from `mw`, band by band."""
    if bands is None:
        return 1e4
    ends, position = [-np.inf, *(end for end, _ in bands[:-1]), np.inf], mw
    for (low, high), (_, rate) in list(zip(pairwise(ends), bands, strict=True))[::sign]:
        room = high - position if sign > 0 else position - low
        if room > 0 and rate > 0:
            step = min(room, rate * minutes)
            position, minutes = position + sign * step, minutes - step / rate
    return abs(position - mw)


class OwnProblem:
    def __init__(self, clearing, r):
        self.clearing, self.case, self.r = clearing, clearing.case, r
        self.unit = self.case.system.resources[r]
        self.curves = {1: self.unit.ramp, -1: self.unit.ramp_down or self.unit.ramp}
        self.online, self.pumping = clearing.online[r], clearing.pumping[r]
        self.given = dict(zip(AWARDS, [*clearing.flex[r], *clearing.reserves[r]], strict=True))
        self.given["energy"] = clearing.energy[r] * ~self.pumping
        self.highs = highspy.Highs()
        self.highs.silent()
        self.highs.setOptionValue("threads", 1)
        self.x = {key: [self.variable(-1e4 * (key == "energy")) for _ in self.online] for key in self.given}
        self.profit = 0
        for t in range(self.case.intervals):
            self.earnings(t)
            self.offers(t)
            (self.running if self.online[t] else self.idle)(t)
        self.stored_energy()
        self.energy_limits()

    def best_and_scheduled(self):
        """The most that the resource can earn, and what its schedule earns. The schedule must obey its rules."""
        best = self.solved()
        for key, values in self.given.items():
            for variable, mw in zip(self.x[key], values, strict=True):
                self.between(mw - EDGE, variable, mw + EDGE)
        return best, self.solved()

    def solved(self):
        self.highs.maximize(self.profit)
        assert self.highs.getModelStatus() == highspy.HighsModelStatus.kOptimal, self.case.system.names["resources"][
            self.r
        ]
        return self.highs.getObjectiveValue()

    def variable(self, low=0.0):
        return self.highs.addVariable(low, 1e7)

    def between(self, low, expression, high):
        self.highs.addConstr(float(low) <= 1.0 * expression <= float(high))

    def at_most(self, expression, high):
        self.between(-np.inf, expression, high)

    def value(self, key, *index):
        return getattr(self.case.resources, key)[self.r, *index].tolist()

    def earnings(self, t):
        prices, x, r = self.clearing.prices, self.x, self.r
        paid = [
            *prices.resource_flex[r, :, t],
            *(prices.resource_reserve[r, :, t] - self.value("reserve_price", ..., t)),
        ]
        rate = float(prices.resource_lmp[r, t]) * x["energy"][t]
        rate += sum(float(price) * x[key][t] for key, price in zip(AWARDS, paid, strict=True))
        cost, start, so_far = self.variable(-1e7), 0.0, 0.0
        for end, price in zip(self.value("bid_mw", ..., t), self.value("bid_price", ..., t), strict=True):
            if not np.isnan(price):
                self.at_most(so_far + price * (x["energy"][t] - start) - cost, 0)
                start, so_far = end, so_far + price * (end - start)
        self.profit += self.case.hours * (rate - cost)

    def offers(self, t):
        case, x = self.case, self.x
        starts = self.online[t] and self.was_online(t) == 0
        for k, service in enumerate(AWARDS[2:]):
            barred = case.rolling and case.market == "fmm" and k < 2 and (starts or self.stops_after(t))
            held, offered = self.value("reserves", k, t), self.value("reserve_mw", k, t)
            self.between(held, x[service][t], held + offered * (case.market != "rtd" and not barred))
        fixed = self.unit.must_take or (self.online[t] and not np.isnan(self.value("self_schedule", t)))
        if not self.value("flex", t) or fixed or self.transition(t):
            self.at_most(x["fru"][t] + x["frd"][t], 0)

    def was_online(self, t):
        return int(self.online[t - 1] if t else self.value("initial_online"))

    def stops_after(self, t):
        return t + 1 < self.case.intervals and self.online[t] and not self.online[t + 1]

    def stage(self, t):
        """The least and most MW of the configuration."""
        if not self.unit.configurations:
            return self.value("min_mw", max(t, 0)), self.value("max_mw", max(t, 0))
        index = self.clearing.configuration[self.r, t] if t >= 0 else self.value("initial_configuration")
        return self.unit.configurations[int(index)].min_mw, self.unit.configurations[int(index)].max_mw

    def transition(self, t):
        staged = self.unit.configurations and self.online[t] and self.was_online(t) == 1
        return staged and self.stage(t) != self.stage(t - 1)

    def idle(self, t):
        x = {key: values[t] for key, values in self.x.items()}
        self.between(0, x["energy"], 0)
        self.at_most(x["frd"] + x["reg_up"] + x["reg_down"] + x["spin"], 0)
        wait, low = self.value("startup_minutes", t), self.value("min_mw", t)
        window = max(1, int(np.ceil(self.unit.min_down_minutes / self.case.minutes)))
        chosen = (np.array(self.value("online")) == -1).any() or self.unit.configurations
        stopped = any(self.was_online(k) == 1 for k in range(max(t - window + 1, 0), t + 1))
        resting = self.case.rolling and chosen and stopped and self.unit.kind == "generator"
        ready = not self.pumping[t] and not resting
        five, ten = (low + reach(self.curves[1], low, m - wait, 1) if ready and wait <= m else 0 for m in (5, 10))
        self.at_most(x["non_spin"], ten)
        self.at_most(x["fru"] + (x["non_spin"] / 2 if wait <= 5 else 0), five)
        first = self.unit.configurations[0].max_mw if self.unit.configurations else np.inf
        self.at_most(x["fru"] + x["non_spin"], min(first, self.value("max_mw", t), self.value("economic_max", t)))

    def running(self, t):
        x, given = ({key: values[t] for key, values in table.items()} for table in (self.x, self.given))

        def top(v):
            return v["energy"] + v["fru"] + v["spin"] + v["non_spin"]

        def bottom(v):
            return v["energy"] - v["frd"]

        low, high = self.stage(t)
        floor, roof = self.value("regulating_min", t), self.value("regulating_max", t)
        regulates = given["reg_up"] + given["reg_down"] > EDGE
        if regulates or floor - EDGE <= bottom(given) <= top(given) <= roof + EDGE:
            low, high = max(low, floor), min(high, roof)
        if not regulates and np.isfinite([floor, roof]).any():
            self.at_most(x["reg_up"] + x["reg_down"], 0)
        self.at_most(top(x) + x["reg_up"], high)
        self.at_most(x["reg_down"] - bottom(x), -low)
        self.at_most(top(x), min(self.value("economic_max", t), self.value("forecast", t)))
        self.at_most(-bottom(x), -self.value("economic_min", t))
        fixed = self.value("forecast" if self.unit.must_take else "self_schedule", t)
        if not np.isnan(fixed):
            self.between(fixed, x["energy"], fixed)
        for sign, bands in self.curves.items():
            if bands is not None:
                self.ramp(t, x, sign, bands)

    def ramp(self, t, x, sign, bands):
        sharing, minutes = self.case.system.spec.shared_ramping, self.case.minutes
        up = {"reg_up": sharing.regulation, "spin": sharing.spin, "non_spin": sharing.non_spin}
        weights = up if sign > 0 else {"reg_down": sharing.regulation}
        self.at_most(sum(x[service] for service in weights), 10 * min(rate for _, rate in bands))
        flex = sharing.flex * x["fru" if sign > 0 else "frd"]
        awards = flex + (0.5 if minutes == 5 else 1) * sum(weight * x[service] for service, weight in weights.items())
        if self.was_online(t) == 0 if sign > 0 else self.stops_after(t):
            low = self.stage(t)[0]
            self.at_most(x["energy"] + awards, low + reach(bands, low, minutes / 2, sign))
        if self.was_online(t) != 1:
            return
        move = sign * (x["energy"] - (self.x["energy"][t - 1] if t else self.value("initial_mw")))
        if self.transition(t):
            move -= max(sign * (self.stage(t)[sign < 0] - self.stage(t - 1)[sign < 0]), 0)
        self.at_most(move + awards - self.capability(t - 1, sign, minutes), 0)
        self.at_most(5 / minutes * move + flex - self.capability(t - 1, sign, 5), 0)

    def capability(self, t, sign, minutes):
        """From the schedule in interval `t`, which stays on its linear piece."""
        bands = self.curves[sign]
        mw = float(self.given["energy"][t]) if t >= 0 else self.value("initial_mw")
        if t < 0 or len(bands) == 1:
            return reach(bands, mw, minutes, sign)
        kinks = [-1e4, 1e4]
        for way, curve in self.curves.items():
            for end, _ in (curve or ())[:-1]:
                spans = (0, 5, self.case.minutes)
                kinks += [end + side * reach(curve, end, span, side) for span in spans for side in (way, -way)]
        low, high = max(k for k in kinks if k <= mw + EDGE), min(k for k in kinks if k >= mw - EDGE)
        self.between(min(low, mw), self.x["energy"][t], max(high, mw))
        rise = reach(bands, high, minutes, sign) - reach(bands, low, minutes, sign)
        slope = round(rise / (high - low), 10) if high > low else 0
        return reach(bands, mw, minutes, sign) + slope * (self.x["energy"][t] - mw)

    def stored_energy(self):
        if self.unit.kind != "storage":
            return
        x, efficiency, soc = self.x, self.unit.efficiency, self.value("initial_soc")
        last = self.value("initial_mw") * (efficiency if self.value("initial_mw") < 0 else 1)
        for t, mw in enumerate(self.given["energy"]):
            if efficiency < 1:
                self.between(-np.inf if mw < -EDGE else 0, x["energy"][t], np.inf if mw > EDGE else 0)
            drawn = x["energy"][t] * (efficiency if mw < 0 else 1)
            soc, last = soc - self.case.hours * (last + drawn) / 2, drawn
            behind = (x["reg_up"][t] + x["spin"][t] + x["non_spin"][t]) / 2 + x["fru"][t] / 4
            self.at_most(behind - soc, -self.value("min_soc", t))
            self.at_most(soc + efficiency * (x["reg_down"][t] + x["frd"][t]) / 4, self.value("max_soc", t))
        self.off_plan(-soc, -self.value("target_soc"))

    def energy_limits(self):
        used = 0
        for t in range(self.case.intervals):
            pumped = self.unit.efficiency * self.value("pump_mw", t) * bool(self.pumping[t])
            used = used + self.case.hours * (self.x["energy"][t] - pumped)
            self.between(self.value("min_energy", t), used, self.value("max_energy", t))
        self.off_plan(used, self.value("target_energy"))

    def off_plan(self, expression, target):
        beyond = self.variable()
        self.at_most(expression - beyond, target)
        self.profit -= self.case.system.spec.penalties.off_plan * beyond
