"""Folders that were written in format version 1 open whole, and give the figures that they gave."""

import json
import shutil

import pandas as pd
import pytest
from projects import TESTS, cells, read_cells

import sam

STORED = TESTS / "format_1"
PLAIN, FULL = STORED / "plain", STORED / "full"
both = pytest.mark.parametrize("case", [PLAIN, FULL], ids=lambda case: case.name)


def assert_same(found, wanted, tolerance=0.0):
    """Whatever type holds the labels."""
    found, wanted = (
        frame.astype(dict.fromkeys(frame.select_dtypes(exclude="number"), object)).fillna(pd.NA)
        for frame in (found, wanted)
    )
    pd.testing.assert_frame_equal(found, wanted, rtol=0, atol=tolerance, check_dtype=False)


def package(case):
    return json.loads((case / "result" / "datapackage.json").read_bytes())


@pytest.mark.parametrize("opened", ["result", "project"])
def test_every_cell_and_balance_is_as_worked_out_by_hand(opened):
    result = (sam.load if opened == "result" else sam.build)(PLAIN / opened)
    wanted = read_cells(PLAIN / "expected" / "cells.csv")
    pd.testing.assert_series_equal(cells(result.sam.to_frame()), wanted, rtol=0, atol=1e-6)
    balances = pd.read_csv(PLAIN / "expected" / "balances.csv", index_col="region")
    for column, figures in balances.items():
        assert result.balances[column].to_dict() == pytest.approx(figures.to_dict(), abs=1e-6)


@both
def test_every_stored_table_is_read_as_pandas_reads_it(case):
    result = sam.load(case / "result")
    found = {
        **{f"tables/{name}": own.to_frame() for name, own in result.tables.items()},
        **{f"errors/{name}": own.to_frame() for name, own in result.standard_errors.items()},
        **{f"controls/{n}": own.figures for n, own in enumerate(result.controls, 1)},
        "sources": result.sources,
        **({} if result.estimates is None else {"estimates": result.estimates}),
    }
    files = {name.partition(".parquet")[0] for name in package(case)["files"] if ".parquet" in name}
    assert set(found) == files - {"map", "operands"}
    for name, frame in found.items():
        assert_same(frame, pd.read_parquet(case / "result" / f"{name}.parquet"))


@both
def test_the_audit_and_the_balances_are_those_that_were_written(case):
    audit, result = sam.audit(case / "result"), sam.load(case / "result")
    written = json.loads((case / "result" / "audit.json").read_bytes())
    assert audit.passed
    assert not [doubt for doubt in audit.warnings if doubt.code == "reading"]
    for identity in written["identities"]:
        assert audit[identity["name"]].status == identity["status"]
    for name in ("balances", "households"):
        wanted = pd.read_csv(case / "result" / f"{name}.csv", index_col=0)
        for column, figures in wanted.items():
            found = getattr(result, name)[column].to_dict()
            assert found == pytest.approx(figures.to_dict(), abs=1e-9, nan_ok=True)
    assert [note.text for note in result.notes] == [note["text"] for note in package(case)["notes"]]


def test_a_figure_is_still_traced_to_its_source_cell():
    found = sam.explain(PLAIN / "result", "activity:CITY:IND", "product:CITY:GOODS")
    national, share = found.steps[0].steps
    assert (found.reached, national.value, share.value) == (True, 1000, pytest.approx(200 / 500))
    assert (share.cells[0].file, share.cells[0].cell) == ("regional_value_added.csv", "B2")


def test_estimates_errors_balancing_and_the_map_are_kept():
    result = sam.load(FULL / "result")
    assert len(list((FULL / "result" / "tables" / "trade.parquet").iterdir())) > 1
    estimates = result.estimates.set_index("cell")["value"].to_dict()
    assert estimates == {"commuting.csv, cell D3": pytest.approx((50 + 70) / 2)}
    assert result.standard_errors["make"].total > 0
    assert result.balancing.moved == package(FULL)["balancing"]["moved"] > 0
    assert result.description.map.points == {"CITY": (0, 0), "SUBURB": (20, 0), "COAST": (60, 45)}


def test_a_confidential_figure_is_still_withheld(tmp_path):
    file = sam.export(FULL / "result", format="cells", public=True, out=tmp_path / "public.csv")
    costs = pd.read_csv(file).query("column_region == 'COAST' and column_item == 'IND'")
    assert set(costs["value"]) == {"c"}


def test_a_project_builds_the_result_that_is_stored_with_it():
    built, stored = sam.build(FULL / "project"), sam.load(FULL / "result")
    found, wanted = (cells(result.sam.to_frame()) for result in (built, stored))
    pd.testing.assert_series_equal(found, wanted, rtol=0, atol=1e-6)


def test_a_stored_simulation_opens_and_its_scenario_gives_it_again():
    folder = PLAIN / "simulation"
    audit, wanted = sam.audit(folder), read_cells(folder / "sam.csv")
    assert audit.passed
    assert not [doubt for doubt in audit.warnings if doubt.code == "reading"]
    pd.testing.assert_series_equal(cells(sam.read_sam(folder).to_frame()), wanted, rtol=1e-12)
    again = sam.simulate(PLAIN / "result", PLAIN / "scenario.toml")
    pd.testing.assert_series_equal(cells(again.sam.to_frame()), wanted, rtol=0, atol=1e-6)


def test_a_stored_result_can_be_built_over(tmp_path):
    out = shutil.copytree(FULL / "result", tmp_path / "result")
    sam.build(PLAIN / "project", out=out)
    assert sam.audit(out).passed
    assert not (out / "errors").exists()
