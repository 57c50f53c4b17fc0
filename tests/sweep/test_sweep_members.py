import subprocess
import sys
from pathlib import Path

import pytest
from sweep_helpers import SCENARIO, write_sweep

import rtmsim
from rtmsim import InputError
from rtmsim.sweep import members
from rtmsim.sweep.settings import Sweep

ROOT = Path(__file__).parents[2]


def listed(folder, text):
    return rtmsim.run_sweep(write_sweep(folder, text), folder / "out", dry_run=True)


def test_members_are_crossed_with_the_grid_and_a_dry_run_writes_nothing(tmp_path):
    rows = listed(tmp_path, "members: [{frp.method: legacy}, {frp: {split: source}}]\ngrid: {seed: [1, 2]}")
    assert list(rows.columns) == ["member", "frp.method", "frp.split", "seed", "status", "error"]
    assert rows.iloc[:, 1:5].values.tolist() == [
        ["legacy", "demand", 1, "pending"],
        ["legacy", "demand", 2, "pending"],
        ["nodal", "source", 1, "pending"],
        ["nodal", "source", 2, "pending"],
    ]
    assert not (tmp_path / "out").exists()


def test_periods_tile_time_whatever_the_base_says_of_hours(tmp_path):
    found = members.validated_members(Sweep(write_sweep(tmp_path, "periods: {start: 2024-02-22, count: 3}")))
    assert [member.values["start"][:10] for member in found] == ["2024-02-22", "2024-02-29", "2024-03-07"]
    assert [member.end - member.first for member in found] == [7 * 288] * 3


def test_a_member_keeps_its_name_when_the_sweep_grows(tmp_path):
    few = listed(tmp_path, "grid: {seed: [2], frp.method: [none]}")
    more = listed(tmp_path, "grid: {frp.method: [legacy, none], seed: [1, 2]}")
    assert few["member"][0] == more["member"][3]
    assert more["member"].is_unique


@pytest.mark.parametrize(
    "text", ["grid: {overrides.resources.unit.2.bid: [7.5]}", "members: [{overrides.resources: {unit.2: {bid: 7.5}}}]"]
)
def test_a_name_may_hold_a_dot(tmp_path, text):
    assert listed(tmp_path, text)["overrides.resources.unit.2.bid"].tolist() == [7.5]
    sweep = Sweep(tmp_path / "sweep.yaml")
    assert sweep.config(next(sweep.parameters())).data["overrides"] == {"resources": {"unit.2": {"bid": "7.5"}}}


def test_a_file_is_found_from_the_sweep_and_its_name_makes_no_path(tmp_path):
    (tmp_path / "other.yaml").write_text(SCENARIO)
    rows = listed(tmp_path / "in", "grid: {scenario: [tiny, ../other.yaml]}")
    assert rows["scenario"].tolist() == [str(tmp_path / "in" / "tiny"), str(tmp_path / "other.yaml")]
    assert rows["member"].str.fullmatch(r"[a-z0-9][a-z0-9.-]*").all()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("grid: {frp.metod: [legacy]}", r"sweep.yaml:2: frp.metod: unknown key; did you mean 'method'"),
        ("grid: {fpr.method: [legacy]}", r"sweep.yaml:2: fpr: unknown key"),
        ("grid: {overrides.resources.unit.ramp: [1, -1]}", r"sweep.yaml:2: .*cannot be negative"),
        ("grid: {seed: 1}", "sweep.yaml:2: grid.seed"),
        ("grid: {seed: []}", "sweep.yaml:2: grid.seed"),
        ("members: []", "sweep.yaml:2: members"),
        ("grid: {seed: [1, 01]}", "the same study is given twice"),
        ("members: [{}, {frp.method: nodal}]", "the same study is given twice"),
        ("grid: {seed: [1]}\nmembers: [{seed: 2}]", r"sweep.yaml:2: .*seed is also set at .*sweep.yaml:3"),
        ("grid: {start: [2024-01-01]}\nperiods: {start: 2024-01-01, count: 2}", "start is also set"),
        ("grid: {days: [1]}\nperiods: {start: 2024-01-01, count: 2}", "also set by periods"),
        ("set: {hours: 1}\nperiods: {start: 2024-01-01, count: 2}", "also set by periods"),
        ("periods: {start: 2024-01-01, count: 3000, days: 3000}", "span more than the limit"),
        ("grid: {extend: [base.yaml]}", "one base"),
        ("grid: {" + ", ".join(f"k{n}: [1, 2]" for n in range(17)) + "}", "131,072 members, more than the limit"),
        ("format_version: 2", "newer than this rtmsim"),
        ("cluster: {kind: scheduler}", "needs the key address"),
        ("cluster: {kind: scheduler, address: somewhere}", "expected an address"),
        ("cluster: {kind: slurm}", "needs the key workers"),
        ("cluster: {queue: long}", "'local' takes no queue"),
        ('cluster: {kind: slurm, workers: 1, queue: "a\\nb"}', "cluster.queue: expected a name"),
        ("cluster: {kind: pbs, workers: 1, interface: $HOME}", "cluster.interface: expected a name"),
        ("cluster: {kind: pbs, workers: 1, memory: 0GB}", "expected a size"),
        ("cluster: {kind: pbs, workers: 1, walltime: 90}", "expected hours, minutes"),
    ],
)
def test_a_bad_sweep_is_refused_before_anything_is_written(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        rtmsim.run_sweep(write_sweep(tmp_path, text), tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_a_missing_base_is_named(tmp_path):
    (tmp_path / "sweep.yaml").write_text("base: nothing.yaml")
    with pytest.raises(InputError, match=r"sweep.yaml:1: base: .*nothing.yaml is not a file"):
        rtmsim.check(tmp_path / "sweep.yaml")


def test_the_problems_of_all_members_come_at_once_and_each_once(tmp_path):
    base = ROOT / "configs" / "two-towns.yaml"
    grid = "{start: [2024-06-03, 2031-01-01], frp.method: [legacy, nodel], seed: [1, 2]}"
    (tmp_path / "sweep.yaml").write_text(f"base: {base}\ngrid: {grid}")
    with pytest.raises(InputError, match=r"has no value for 2031-01-01.*\(member legacy-1-2031-01-01") as caught:
        rtmsim.check(tmp_path / "sweep.yaml")
    assert sum("'nodel'" in problem for problem in caught.value.problems) == 1


def test_a_scenario_is_loaded_and_its_data_checked_once_for_those_who_share_it(tmp_path, monkeypatch):
    calls = []
    for name in ("load_scenario", "check_study"):
        function = getattr(members, name)
        monkeypatch.setattr(members, name, lambda *given, f=function: calls.append(f.__name__) or f(*given))
    assert len(listed(tmp_path, "grid: {seed: [1, 2, 3], overrides.resources.unit.bid: [20, 30]}")) == 6
    assert calls == ["load_scenario", "check_study"] * 2


def test_checking_loads_no_solver_and_no_dask():
    code = (
        "import rtmsim, sys; print(rtmsim.check('configs/two-towns-sweep.yaml'))\n"
        "assert not {'pyomo', 'highspy', 'dask', 'distributed'} & set(sys.modules)"
    )
    printed = subprocess.run([sys.executable, "-c", code], cwd=ROOT, check=True, capture_output=True, text=True)
    assert "members 6, designs 2, start dates 3, seeds 1" in printed.stdout
