"""Seeded studies of small meshed systems, which between them use every feature of a simulation."""

from datetime import datetime, timedelta
from random import Random

import yaml

import rtmsim

SERVICES = ("reg_up", "reg_down", "spin", "non_spin")
METHODS = ("nodal", "legacy", "nodal", "none")


def generated_study(seed, *, start="2024-06-03 17:00", hours=2):
    """A scenario and its config, as plain data."""
    study = _Study(seed, datetime.fromisoformat(start), hours)
    return study.scenario(), study.config()


def written(folder, scenario, config):
    """The path of the config, in a folder that holds the scenario too."""
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "scenario.yaml").write_text(yaml.safe_dump(scenario))
    (folder / "config.yaml").write_text(yaml.safe_dump(config | {"scenario": "."}))
    return folder / "config.yaml"


def simulated(folder, seed, *, settings=None, **period):
    """The results of a generated study, in `folder/results`."""
    config = written(folder, *generated_study(seed, **period))
    return rtmsim.simulate(config, folder / "results", settings=settings, report=False)


class _Study:
    def __init__(self, seed, start, hours):
        self.seed, self.random, self.start, self.hours = seed, Random(seed), start, hours
        self.areas = ["north", "south", "east"][: 3 - seed % 3 // 2]
        self.buses = {f"{area}-{b}": area for area in self.areas for b in range(2)}
        self.columns = {}

    def number(self, low, high):
        return round(self.random.uniform(low, high), 2)

    def series(self, name, low, high, **shape):
        self.columns[name] = {"profile": [self.number(low, high) for _ in range(8)], "fade_minutes": 60} | shape
        return f"weather/{name}"

    def period(self, hours):
        minutes = 5 * self.random.randrange(1, 6 * self.hours)
        return {"start": str(self.start + timedelta(minutes=minutes)), "hours": hours}

    def scenario(self):
        resources = {}
        extras = self.random.sample([self.battery, self.pump, self.intertie, self.load, self.solar], 5)
        for a, area in enumerate(self.areas):
            for kind in (self.steam, self.gas, self.turbine, self.wind, *extras[a :: len(self.areas)]):
                name = f"{area}-{kind.__name__}"
                resources[name] = {"bus": f"{area}-{self.random.randrange(2)}"} | kind(name)
        areas = {area: {"demand": self.series(area, 220, 400, noise=25)} for area in self.areas}
        generate = {"start": self.start.date() - timedelta(8), "days": 14 + self.hours // 24, "seed": self.seed}
        border = {
            "resources": [name for name in resources if name.endswith("intertie")],
            "transfers": {"dynamic0": self.random.choice((1, -1))},
            "import_limit": self.number(15, 50),
            "export_limit": self.number(15, 50),
        }
        return {
            "timezone": "America/Los_Angeles",
            "series": {"weather": {"generate": generate | {"columns": self.columns}}},
            "baas": areas,
            # Each area has a LAP of its own name, and one named like its second bus.
            "buses": {
                bus: {"baa": area, "load_share": self.number(0.5, 2)} | ({"lap": bus} if bus[-1] == "1" else {})
                for bus, area in self.buses.items()
            },
            **self.network(),
            "transfers": self.transfers(),
            "intertie_limits": {"border": border},
            "reserve_regions": {"host": {"baas": self.areas[:1]} | {s: self.number(3, 12) for s in SERVICES}},
            "resources": resources,
        }

    def config(self):
        failure = {"baa": self.random.choice(self.areas), "direction": self.random.choice(("up", "down", "both"))}
        events = [
            {"resource": "north-gas"} | self.period(0.75),
            {"resource": "south-steam", "derate_to": 90} | self.period(0.5),
            {"branch": f"line{self.random.randrange(len(self.buses))}"} | self.period(0.75),
        ]
        return {
            "start": str(self.start),
            "hours": self.hours,
            "seed": self.seed,
            "frp": {"method": METHODS[self.seed % 4], "split": self.random.choice(("demand", "source"))},
            "forecast": {"bias_days": 2},
            "requirements": {"history_days": 3, "curve_steps": 2},
            "sufficiency": {"failures": [failure | self.period(0.5)]},
            "outages": {"events": self.random.sample(events, 2)},
            "deployment_test": {"samples": 0, "pool_days": 2},
            "day_ahead": {"transfers": ("optimized", "fixed")[self.seed % 2], "lookahead_hours": 2, "gap": 0.05},
            "fmm": {"intervals": 3},
            "rtd": {"intervals": 4},
        }

    def network(self):
        buses = list(self.buses)
        ends = [*zip(buses, buses[1:] + buses[:1], strict=True), (buses[0], buses[2])]
        branches = {}
        for n, (start, end) in enumerate(ends):
            limit = self.number(70, 160)
            ratings = {"limit": limit, "emergency_limit": round(limit * 1.4, 2)}
            branches[f"line{n}"] = {"from_bus": start, "to_bus": end, "x": self.number(0.05, 0.3)} | ratings
        branches["line1"]["shift_degrees"] = self.number(-3, 3)
        first, second = self.random.sample(list(branches), 2)
        members = {"branches": {first: 0.3}, "resources": {"south-steam": 0.7}}
        return {
            "branches": branches,
            "contingencies": {f"{name} out": {"branches": [name]} for name in (first, second)},
            "flowgates": {"gate": {"branches": {first: 1, second: -1}, "min_mw": -100, "max_mw": self.number(50, 110)}},
            "nomograms": {"nomogram": members | {"max_mw": self.number(110, 170)}},
            "dc_lines": {"link": {"from_bus": buses[1], "to_bus": buses[-1], "min_mw": -15, "max_mw": 20}},
        }

    def transfers(self):
        transfers = {}
        for n, (start, end) in enumerate(zip(self.areas, self.areas[1:], strict=False)):
            ends = {"from_baa": start, "to_baa": end}
            limits = {"min_mw": self.number(-70, -20), "max_mw": self.number(20, 70)}
            transfers[f"dynamic{n}"] = ends | limits | {"kind": "dynamic", "intertie": f"tie{n}"}
            tie = self.random.choice((f"tie{n}", "other"))
            transfers[f"static{n}"] = ends | {"kind": "static", "min_mw": -20, "max_mw": 20, "intertie": tie}
            transfers[f"base{n}"] = ends | {"kind": "base", "schedule": self.number(-15, 15)}
        return transfers

    def bid(self, low, high, price):
        return [[(low + high) / 2, price], [high, round(price + self.number(2, 12), 2)]]

    def reserves(self, name):
        if not name.startswith("north"):
            return {"reserves": {"reg_up": 3, "reg_down": 3}}
        return {"reserve_bids": {s: {"mw": self.number(5, 15), "price": self.number(1, 9)} for s in SERVICES}}

    def steam(self, name):
        unit = {"min_mw": 40, "max_mw": 240, "bid": self.bid(40, 240, self.number(12, 30))}
        return unit | {"min_load_cost": self.number(600, 1200), "ramp": self.number(1, 3)} | self.reserves(name)

    def gas(self, name):
        unit = {"min_mw": 20, "max_mw": 150, "bid": self.bid(20, 150, self.number(30, 50))}
        return unit | {"min_load_cost": self.number(700, 1400), "ramp": self.number(2, 5)} | self.reserves(name)

    def turbine(self, _):
        unit = {"min_mw": 10, "max_mw": 70, "bid": self.number(50, 90), "ramp": 6, "online": "free"}
        unit |= {"min_load_cost": self.number(600, 1100), "startup_cost": self.number(50, 400)}
        return unit | {"startup_minutes": self.random.choice((4, 10, 30)), "min_up_minutes": 30}

    def wind(self, name, kind="wind"):
        forecast = self.series(name, 20, 100, noise=20, max_mw=120)
        return {"kind": kind, "max_mw": 120, "forecast": forecast, "bid": self.number(-25, 0)}

    def solar(self, name):
        return self.wind(name, "solar") | {"must_take": True}

    def battery(self, _):
        unit = {"kind": "storage", "min_mw": -25, "max_mw": 25, "max_soc": 60, "efficiency": 0.85}
        return unit | {"bid": [[0, self.number(15, 30)], [25, self.number(35, 50)]]}

    def pump(self, _):
        unit = {"kind": "pumped_hydro", "min_mw": 5, "max_mw": 40, "bid": self.number(35, 60), "efficiency": 0.75}
        return unit | {"pump_mw": 25, "pump_value": self.number(500, 1200), "online": "free", "pumping": "free"}

    def intertie(self, _):
        unit = {"kind": "intertie", "min_mw": -40, "max_mw": 80, "bid": self.bid(-40, 80, self.number(5, 45))}
        return unit | {"flex": self.random.random() < 0.5}

    def load(self, _):
        return {"kind": "demand", "min_mw": -30, "max_mw": 0, "bid": self.bid(-30, 0, self.number(25, 60))}
