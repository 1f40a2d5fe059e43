"""A build meets answers worked out apart from it, where every kind of flow crosses a border."""

import runpy
import shutil

import pandas as pd
import pytest
from projects import CASES

import sam

CASE = CASES / "borders"
LABELS = [f"{end}_{part}" for end in ["row", "column"] for part in ["kind", "region", "item"]]
TOLERANCE = 1e-6

# Shopping abroad counts as tourism, and no setting sends a tax on products or production abroad.
ALWAYS_ZERO = {"net_shopping_foreign", "net_taxes_foreign"}


def read_cells(folder):
    frame = pd.read_csv(folder / "expected" / "cells.csv", keep_default_na=False)
    return by_cell(frame)


def read_balances(folder):
    frame = pd.read_csv(folder / "expected" / "balances.csv", keep_default_na=False)
    return by_figure(frame.set_index("region"))


def by_cell(frame):
    assert not frame.duplicated(LABELS).any()
    return frame.set_index(LABELS)["value"].to_dict()


def by_figure(balances):
    return {
        (region, name): value
        for region, row in balances.to_dict("index").items()
        for name, value in row.items()
    }


@pytest.fixture(scope="module")
def result():
    return sam.build(CASE)


def test_every_cell_is_as_worked_out(result):
    built, expected = by_cell(result.sam.to_frame()), read_cells(CASE)
    zeros = dict.fromkeys(built | expected, 0.0)
    assert zeros | built == pytest.approx(zeros | expected, abs=TOLERANCE)


def test_every_balance_is_as_worked_out(result):
    assert by_figure(result.balances) == pytest.approx(read_balances(CASE), abs=TOLERANCE)


def test_the_audit_passes(result):
    assert result.audit.passed


def test_no_net_flow_is_zero_everywhere(result):
    largest = result.balances.drop(index="").filter(regex="^net_").abs().max()
    assert set(largest.index[largest < TOLERANCE]) == ALWAYS_ZERO


def test_the_expected_files_are_what_the_script_gives(tmp_path):
    copy = shutil.copytree(CASE, tmp_path / "borders", ignore=shutil.ignore_patterns("expected"))
    runpy.run_path(str(copy / "work_out.py"))
    assert read_cells(copy) == pytest.approx(read_cells(CASE), abs=1e-8)
    assert read_balances(copy) == pytest.approx(read_balances(CASE), abs=1e-8)
