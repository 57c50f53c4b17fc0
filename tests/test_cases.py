"""Single runs whose answers come from an independent implementation."""

from pathlib import Path

import pytest
import yaml

from rtmsim.inputs.case_files import read_case
from rtmsim.market.model import clear_case

ANSWERS = sorted((Path(__file__).parent / "cases").glob("*.expected.yaml"))


def leaves(tree, path=()):
    if isinstance(tree, dict | list):
        for key, value in tree.items() if isinstance(tree, dict) else enumerate(tree):
            yield from leaves(value, (*path, key))
    elif tree is not None:
        yield path, tree


@pytest.mark.parametrize("answer", ANSWERS, ids=lambda path: path.name.split(".")[0])
def test_case_matches_its_answer(answer):
    case = read_case(answer.with_name(answer.name.replace(".expected", "")))
    expected = dict(leaves(yaml.safe_load(answer.read_text())))
    got = dict(leaves(clear_case(case)[0].tree()))
    assert {path: got[path] for path in expected} == pytest.approx(expected, abs=0.002)
