import pytest
from audited import simulate


@pytest.fixture(scope="session")
def nodal(tmp_path_factory):
    return simulate(tmp_path_factory.mktemp("nodal"))


@pytest.fixture(scope="session")
def legacy(tmp_path_factory):
    return simulate(tmp_path_factory.mktemp("legacy"), {"frp.method": "legacy", "hours": 1, "outages.events": []})
