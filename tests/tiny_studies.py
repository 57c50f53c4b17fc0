"""Studies small enough to work out by hand."""

import pandas as pd
import yaml

import rtmsim

START = "2024-06-03 22:00"
BACKUP = {"bus": "town", "max_mw": 1000, "bid": 200}


def write_study(folder, resources, demand=100, series=None, scenario=None, **config):
    """One bus unless `scenario` says otherwise. A `demand` that is a list has a value for each step from the start."""
    folder.mkdir(parents=True, exist_ok=True)
    config = {"scenario": "scenario.yaml", "start": START, "hours": 2, "forecast": {"model": "perfect"}} | config
    config = {"requirements": {"method": "fixed"}, "deployment_test": {"samples": 0}} | config
    config.setdefault("day_ahead", {"lookahead_hours": 4})
    data = {"buses": {"town": {"baa": "area", "load_share": 1}}, "resources": resources}
    if isinstance(demand, list):
        series, demand = stepped(config["start"], load=demand), "data/load"
    if series is not None:
        series.to_csv(folder / "data.csv", index_label="time")
        data["series"] = {"data": {"actual": "data.csv"}}
    data = data | {"baas": {"area": {"demand": demand}}} | (scenario or {})
    for name, content in (("scenario", data), ("config", config)):
        (folder / f"{name}.yaml").write_text(yaml.safe_dump(content))
    return folder / "config.yaml"


def stepped(start, **columns):
    """Each list runs from `start`. Its first value holds for two days before, and its last for two days after."""
    times = pd.date_range(pd.Timestamp(start) - pd.Timedelta(days=2), periods=288 * 5, freq="5min")
    padded = {name: ([v[0]] * 576 + list(v) + [v[-1]] * 864)[: len(times)] for name, v in columns.items()}
    return pd.DataFrame(padded, index=times)


def simulate(folder, *arguments, **keywords):
    return rtmsim.simulate(write_study(folder, *arguments, **keywords), folder / "out", report=False)


def rows(results, table, **where):
    frame = results.table(table)
    for column, value in where.items():
        frame = frame[frame[column] == value]
    return frame.reset_index(drop=True)


def binding(results, market, resource, column="energy"):
    return rows(results, "schedules", market=market, lead=0, resource=resource)[column].round(4).tolist()


def assert_clean(results):
    assert rtmsim.audit(results.folder).to_dict("records") == []
