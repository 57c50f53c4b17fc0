import pytest
import yaml
from reported import corridor, with_errors

import rtmsim


@pytest.fixture(scope="session")
def legacy(tmp_path_factory):
    return corridor(tmp_path_factory.mktemp("legacy"), "legacy")


@pytest.fixture(scope="session")
def nodal(tmp_path_factory):
    return corridor(tmp_path_factory.mktemp("nodal"), "nodal")


@pytest.fixture(scope="session")
def erring(tmp_path_factory):
    """Legacy and nodal against the same errors."""
    return [with_errors(tmp_path_factory.mktemp(method), method) for method in ("legacy", "nodal")]


@pytest.fixture(scope="session")
def swept(legacy, tmp_path_factory):
    folder = tmp_path_factory.mktemp("swept")
    grid = {"frp.method": ["legacy", "nodal"], "start": ["2024-06-03 22:00", "2024-06-05 22:00"]}
    sweep = {"base": str(legacy.folder.parent / "config.yaml"), "grid": grid, "cluster": {"workers": 1}}
    (folder / "sweep.yaml").write_text(yaml.safe_dump(sweep))
    rtmsim.run_sweep(folder / "sweep.yaml", folder / "out")
    return folder / "out"
