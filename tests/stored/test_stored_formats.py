"""Each zip file holds a config, a scenario, a case and results with checkpoints, as one format stored them.

They are never made again. A new format adds a new one.
"""

import json
import zipfile
from pathlib import Path

import pytest

import rtmsim
from rtmsim.results.tables import FORMAT_VERSION


@pytest.fixture(params=range(1, FORMAT_VERSION + 1))
def stored(request, tmp_path):
    with zipfile.ZipFile(Path(__file__).with_name(f"format-{request.param}.zip")) as archive:
        archive.extractall(tmp_path)
    return tmp_path


def test_everything_opens_whole(stored):
    expected, results = json.loads((stored / "expected.json").read_text()), rtmsim.open_results(stored / "results")
    for name, table in expected["tables"].items():
        assert len(results.table(name)[table["columns"]]) == table["rows"]
    assert rtmsim.audit(results.folder).empty
    assert rtmsim.settle(results.folder, stored / "again").summary["charges"] == results.summary["charges"]
    assert rtmsim.write_report(results.folder).exists()
    (stored / "extracted.yaml").write_text(rtmsim.extract(results.folder, "fmm", "2024-06-03 06:00"))
    for case in ("case.yaml", "extracted.yaml"):
        assert rtmsim.clear(stored / case)["objective"] == pytest.approx(expected["objective"])


def test_a_checkpoint_goes_on(stored):
    progress = []
    results = rtmsim.simulate(
        stored / "config.yaml", stored / "results", settings={"hours": 3}, resume=True, progress=progress.append
    )
    assert progress[0] == pytest.approx(1 / 3)
    assert len(results.table("meter_areas")) == 36
    assert rtmsim.audit(results.folder).empty
