"""However trade is cut into partitions, every figure and every finding is the same."""

import json
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from projects import assert_same_tables, cut_trade, synthetic_project, total

import sam
from sam.report.sections import breakdown, matrix
from validation.audit import Auditor


@pytest.fixture
def economy(tmp_path):
    return synthetic_project(tmp_path / "project")


def a_sale(result):
    """One of the last traded commodity, between two regions: its row, column and labels."""
    sales = result.tables["trade"].to_frame().query("origin != destination")
    line = sales[sales["commodity"] == sales["commodity"].iloc[-1]].iloc[0]
    origin, destination, commodity = line[["origin", "destination", "commodity"]]
    labels = {"origin": origin, "destination": destination, "commodity": commodity}
    return f"product:{origin}:{commodity}", f"market:{destination}:{commodity}", labels


def test_balancing_gives_the_same_figures(economy, monkeypatch):
    whole = economy.build()
    cut_trade(monkeypatch)
    cut = economy.build()
    assert (len(whole.tables.trade.parts), len(cut.tables.trade.parts)) == (1, 4)
    assert_same_tables(cut, whole, 1e-6)
    assert [own.where for own in cut.balancing.largest] == [
        own.where for own in whole.balancing.largest
    ]
    assert cut.balancing.moved == pytest.approx(whole.balancing.moved)


def test_a_rule_reaches_the_one_partition_that_it_names(economy, monkeypatch):
    cut_trade(monkeypatch)
    row, column, labels = a_sale(economy.build())
    economy.write("overrides.csv", "row,column,value,reason", f"{row},{column},0.125,known")
    economy.settings["balancing"]["overrides"] = {"file": "overrides.csv"}
    result = economy.build()
    assert total(result, "trade", **labels) == 0.125
    assert [(own.row, own.after) for own in result.balancing.overrides] == [(row, 0.125)]

    economy.write("overrides.csv", "row,column,value,reason", f"{column},{row},1,backwards")
    (problem,) = economy.problems()
    assert "overrides.csv" in problem
    assert "no table has such a cell" in problem


def test_the_audit_finds_what_an_audit_of_the_whole_matrix_finds(economy, monkeypatch):
    cut_trade(monkeypatch)
    built = economy.build()
    trade = built.tables["trade"]
    values, commodity = trade.values.copy(), trade.codes["commodity"]
    values[np.flatnonzero(commodity == 5)[7]] *= -1
    values[np.flatnonzero(commodity == 0)[3]] += 40
    tables = {**built.tables, "trade": replace(trade, values=values)}
    broken = sam.Result(built.description, tables, built.controls)
    assert len(broken.tables.trade.parts) > 1

    found, whole = broken.audit, Auditor(broken.sam, 0.0, tables, built.controls).run()
    assert {"account_balance"} < {check.name for check in found.failures}
    for own, other in zip(found.identities, whole.identities, strict=True):
        assert (own.status, own.tested, own.failed) == (other.status, other.tested, other.failed)
        assert {gap.where for gap in own.gaps} == {gap.where for gap in other.gaps}
    assert (found.warnings, found.suspects) == (whole.warnings, whole.suspects)
    assert found.cells == broken.sam.matrix.nnz
    assert found.by_account["row_total"].to_numpy() == pytest.approx(broken.sam.matrix.sum(axis=1))


def test_partitions_are_stored_as_a_folder_that_reads_as_one_table(economy, monkeypatch, tmp_path):
    cut_trade(monkeypatch)
    built = economy.build(out=tmp_path / "out")
    stored = tmp_path / "out/tables/trade.parquet"
    assert len(list(stored.iterdir())) == 4
    assert pd.read_parquet(stored)["value"].tolist() == built.tables["trade"].values.tolist()
    assert_same_tables(sam.load(tmp_path / "out"), built, 0)

    (stored / "part-00002.parquet").unlink()
    with pytest.raises(sam.InputError, match=r"part-00002\.parquet: it is missing"):
        sam.load(tmp_path / "out")


def test_one_file_and_a_folder_of_them_replace_each_other(economy, monkeypatch, tmp_path):
    stored = tmp_path / "out/tables/trade.parquet"
    for is_cut in (False, True, False):
        cut_trade(monkeypatch) if is_cut else monkeypatch.undo()
        economy.build(out=tmp_path / "out")
        assert stored.is_dir() == is_cut


def test_the_report_lists_the_largest_cells_of_every_sum(economy, monkeypatch, tmp_path):
    cut_trade(monkeypatch)
    monkeypatch.setattr(matrix, "MOST_CELLS", 3_000)
    monkeypatch.setattr(breakdown, "_WORTH_SIFTING", 10)
    monkeypatch.setattr(breakdown, "_SAMPLE", 2)
    result = economy.build(out=tmp_path / "out")
    page = (tmp_path / "out/report.html").read_text("utf-8")
    data = json.JSONDecoder().raw_decode(page, re.search('"matrix": ?', page).end())[0]
    names, depth = data["names"], data["depth"]
    block = data["blocks"][str(names.index("Product") * len(names) + names.index("Market"))]

    sales = result.tables["trade"].to_frame().query("value != 0")
    sales = sales.sort_values("value", ascending=False, key=abs)
    leading = [sales.groupby(axis, observed=True).head(depth) for axis in sales.columns[:3]]
    wanted = sales[sales.index.isin(pd.concat(leading).index)]["value"]
    assert len(wanted) < len(sales) == block["count"]
    assert block["values"] == pytest.approx(wanted.tolist(), abs=10.0 ** -block["decimals"])
    by_origin = sales.groupby("origin", observed=True)["value"].sum().sort_values(ascending=False)
    assert block["sums"][0]["totals"] == pytest.approx(by_origin.tolist(), abs=0.01)
