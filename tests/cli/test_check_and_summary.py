"""What `check` lists, and how much a run prints."""

import re

import pandas as pd
import pytest
from tiny_studies import BACKUP, write_study
from typer.testing import CliRunner

import rtmsim
from rtmsim.cli.commands import app
from rtmsim.cli.terminal import show_frame


def printed(*words):
    return CliRunner().invoke(app, list(map(str, words)), catch_exceptions=False).output


@pytest.fixture
def config(tmp_path):
    """Its series has all of June but for an hour on the 20th, and two days of errors size its requirements."""
    load = pd.DataFrame({"load": 100.0}, pd.date_range("2024-06-01", "2024-07-01", freq="h", inclusive="left"))
    load.loc["2024-06-20 12:00"] = None
    units = {"backup": BACKUP | {"category": "Oil"}, "derated": {"bus": "town", "max_mw": "0.5 * data/load"}}
    return write_study(tmp_path, units, "data/load", load, start="2024-06-10", requirements={"history_days": 2})


def test_the_days_that_check_gives_are_those_that_it_accepts(config):
    assert "cover the days 2024-06-05 to 2024-06-19, or 2024-06-24 to 2024-06-29." in printed("check", config)
    for day in (5, 19, 24, 29):
        assert printed("check", config, "--set", f"start=2024-06-{day:02}").startswith("A valid config")
    for day in (4, 20, 23, 30):
        with pytest.raises(rtmsim.InputError, match="a study can cover the days 2024-06-05 to"):
            printed("check", config, "--set", f"start=2024-06-{day:02}")
    assert "default settings, the data is too short for a whole day" in printed("check", config.parent)


def test_the_first_day_needs_a_past_to_forecast_from(config):
    settings = ("--set", "requirements.method=fixed", "--set")
    assert "the days 2024-06-01 to" in printed("check", config, *settings, "forecast.model=perfect")
    assert "the days 2024-06-02 to" in printed("check", config, *settings, "forecast.model=persistence")


def test_check_lists_resources_under_its_settings(config):
    expected = [
        ["name", "baa", "bus", "kind", "category", "min_mw", "max_mw", "max_soc"],
        ["backup", "area", "town", "generator", "0", "70"],
        ["derated", "area", "town", "generator", "0", "0.5", "*", "data/load"],
    ]
    for file, prefix in ((config, "overrides."), (config.parent, "")):
        settings = (f"--set={prefix}resources.backup.{setting}" for setting in ("max_mw=70", "category=null"))
        assert [line.split() for line in printed("check", file, "--resources", *settings).splitlines()[-3:]] == expected
    with pytest.raises(rtmsim.InputError, match=r"--set frp\.metod: frp\.metod: unknown key"):
        printed("check", config, "--set", "frp.metod=none")


def test_a_run_prints_a_dozen_lines_and_the_rest_on_request(tmp_path):
    run = ("run", write_study(tmp_path, {"backup": BACKUP}, hours=1), "--out", tmp_path / "out")
    short, full = printed(*run), printed(*run, "--resume", "--full")
    assert len([line for line in short.splitlines() if not line.startswith("Simulating")]) <= 12
    assert "Production cost $20,000" in short and "DAM 200.00, FMM 200.00, RTD 200.00" in short
    assert "Expected shortfall" in full and "Expected shortfall" not in short


@pytest.mark.parametrize("bid", [-1e-5, -2e-10])
def test_a_figure_that_rounds_to_zero_has_no_sign(tmp_path, bid):
    out = tmp_path / "out"
    shown = printed("run", write_study(tmp_path, {"backup": BACKUP | {"bid": bid}}, hours=1), "--out", out)
    assert "Production cost $0 " in shown and "DAM 0.00, FMM 0.00, RTD 0.00" in shown
    printed("statement", out, "--out", tmp_path / "statement.csv")
    for file in (tmp_path / "statement.csv", out / "summary.json"):
        assert not re.search(r"-0\.0+\b", file.read_text()), file.name


def test_a_wide_table_in_a_log_keeps_its_names_whole(capsys):
    name = "legacy-least-deliverable-2020-02-16-eea8b10035"
    show_frame(pd.DataFrame([{"member": name} | {f"a_long_parameter_{n}": 1.0 for n in range(12)}]), "1 member")
    assert capsys.readouterr().out.splitlines()[-1].split() == [name, *["1.00"] * 12]
