"""Computing can be run again from the same inputs, and its code can be found from the paper."""

import cloudpickle
import pytest
from projects import TESTS, assert_same_tables, override, synthetic_project

from sam.engine.finish import finish
from sam.engine.pipeline import compute
from sam.read.inputs import read
from sam.read.store import open_project


def figures(inputs):
    """The bytes of all that the steps calculate with."""
    parts = (inputs.national, inputs.totals, inputs.amounts, inputs.basket, inputs.institutions)
    lines = {role: flow.lines for role, flow in inputs.flows.items()}
    return cloudpickle.dumps((parts, lines, inputs.geography.costs, inputs.project.model_dump()))


@pytest.mark.parametrize(
    "name", ["three regions", pytest.param("synthetic", marks=pytest.mark.slow)]
)
def test_computing_again_gives_the_same_and_leaves_the_inputs_alone(name, project, tmp_path):
    override(project, "household_purchase:CITY:GOODS,household:CITY:,60,A survey")
    project = synthetic_project(tmp_path / name) if name == "synthetic" else project
    inputs = read(*open_project(project.save(), None))
    before = figures(inputs)
    first, second = (finish(inputs, compute(inputs, lineage=kept)) for kept in (True, False))
    assert figures(inputs) == before
    assert_same_tables(first, second, tolerance=0)
    assert first.notes == second.notes
    assert first.lineage.derivations
    assert not (second.lineage.derivations or second.lineage.operands)


def test_each_equation_of_the_construction_is_found_by_one_search():
    code = "".join(file.read_text("utf-8") for file in (TESTS.parent / "sam").rglob("*.py"))
    found = {n: code.count(f"Madsen and Jensen-Butler, equation {n})") for n in range(7, 19)}
    assert found == dict.fromkeys(found, 1)
