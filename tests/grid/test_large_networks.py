"""A network that is treated as a large one gives the answers of the dense matrix."""

import numpy as np
import pytest
from generated_cases import cleared, generated_case, parsed
from generated_studies import simulated
from tiny_studies import assert_clean

from rtmsim.grid import limits, network


@pytest.fixture
def treat_as_large(monkeypatch):
    def treat():
        monkeypatch.setattr(network, "_FEW_FACTORS", -1)
        monkeypatch.setattr(limits, "_AT_ONCE", 1)
        network._network.cache_clear()

    yield treat
    network._network.cache_clear()


@pytest.mark.parametrize("switches", [False, True])
@pytest.mark.parametrize("seed", range(4))
def test_each_row_of_factors(seed, switches, treat_as_large):
    data = generated_case(seed)
    for branch in list(data["branches"].values())[::2] * switches:
        branch.update(x=0, shift_degrees=0, tap=1)
    case = parsed(data)
    dense = network.network_of(case)
    treat_as_large()
    sparse, every = network.network_of(case), np.arange(dense.limits)
    assert dense.is_small and not sparse.is_small
    assert sparse.limit_factors(every) == pytest.approx(dense.limit_factors(every), abs=1e-8)


def test_the_optimum(treat_as_large):
    cases = [generated_case(seed) for seed in range(5)]
    dense = [cleared(case) for case in cases]
    assert sum(bool(clearing.prices.limits) for clearing in dense) > 1
    treat_as_large()
    assert [cleared(case).objective for case in cases] == pytest.approx([c.objective for c in dense], rel=1e-6)


def test_a_study_is_clean(treat_as_large, tmp_path):
    treat_as_large()
    assert_clean(simulated(tmp_path, 1, hours=1))
