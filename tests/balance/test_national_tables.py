"""Supply and use tables that do not quite balance: on their own, and in a build."""

import copy
import csv

import numpy as np
import pandas as pd
import pytest
from pairs import SUPPLY, USE
from projects import notes, total

import sam
from sam.formats.files import open_file

slow = pytest.mark.slow


@pytest.fixture
def pair(tmp_path):
    """Households buy 40 too much of goods, and mills pay 15 too much."""
    use = copy.deepcopy(USE)
    use[3][6] += 40
    use[7][3] += 15
    for name, rows in (("supply", SUPPLY), ("use", use)):
        with (tmp_path / f"{name}.csv").open("w", newline="", encoding="utf-8") as file:
            csv.writer(file).writerows(rows)
    return [tmp_path / "supply.csv", tmp_path / "use.csv"]


def least_squares(cells, balances, deviation):
    """The textbook solution, x - V A' (A V A')^-1 A x."""
    a = np.array([(cells["row"] == own) * 1.0 - (cells["column"] == own) for own in balances])
    x, v = cells["before"].to_numpy(), np.diag(deviation**2)
    return x - v @ a.T @ np.linalg.solve(a @ v @ a.T, a @ x)


def test_a_pair_is_balanced_by_least_squares_and_read_back(pair, tmp_path, command):
    balanced = sam.balance(pair, warn=lambda _: None)
    cells = balanced.cells
    tested = set(cells.loc[cells["table"] == "make", ["row", "column"]].to_numpy().ravel())
    tested |= set(cells.loc[cells["table"] == "margins", "row"])
    assert len(tested) == 4 + 3 + 1
    expected = least_squares(cells, sorted(tested), 0.1 * cells["before"].abs().to_numpy())
    assert cells["after"].to_numpy() == pytest.approx(expected)

    assert not sam.audit(pair).passed
    assert command("balance", *pair, "--out", tmp_path / "out.csv")[0] == 0
    assert sam.audit([tmp_path / "out.supply.csv", tmp_path / "out.use.csv"]).passed
    moves = pd.read_csv(tmp_path / "out.moves.csv")
    assert (moves["after"] - moves["before"]).abs().sum() == pytest.approx(
        np.abs(expected - cells["before"]).sum()
    )


@slow
def test_a_gap_goes_to_the_weak_cells_and_survives_rounding(pair, tmp_path):
    weak = pd.DataFrame(
        {"column": ["Households", "*Mills"], "table": ["", "factor_payments"], "reliability": 0.1}
    )
    balanced = sam.balance(
        pair,
        out=tmp_path / "out.xlsx",
        reliability=0,
        reliabilities=weak,
        round=1,
        warn=lambda _: None,
    )
    moved = balanced.moves.groupby("table", observed=True)["change"].sum()
    assert moved.to_dict() == {"final_use": -40, "factor_payments": -15}
    assert sam.audit(tmp_path / "out.xlsx").passed
    use = open_file(tmp_path / "out.xlsx").grid("Use")
    assert use.row(0)[1:5] == ["Farms", "Mills", "Government", "Households"]
    assert [float(use.row(row)[4]) for row in range(1, 5)] == [459, 1523, 25, 136]


@slow
def test_the_preset_holds_value_added_firmer_than_imports(pair):
    record = sam.balance(pair, reliability="paniccia_rosignoli", warn=lambda _: None).record
    shares = {own.table: own.share for own in record.by_table}
    assert shares["factor_payments"] < shares["imports"] / 20


@slow
def test_nothing_is_written_if_no_cell_may_move_or_a_file_is_in_the_way(pair, tmp_path):
    with pytest.raises(sam.NoSolutionError):
        sam.balance(pair, out=tmp_path / "out.csv", reliability=0, warn=lambda _: None)
    (tmp_path / "out.use.csv").write_text("mine")
    with pytest.raises(sam.InputError, match=r"out\.use\.csv"):
        sam.balance(pair, out=tmp_path / "out.csv")
    assert [path.name for path in tmp_path.glob("out*")] == ["out.use.csv"]


def test_an_offices_pair_with_adjustments_is_read_back(shared, tmp_path):
    source = shared / "formats" / "zaf_sut_2018_2019_statssa.xlsx"
    balanced = sam.balance(source, out=tmp_path / "out.xlsx", round=1, warn=lambda _: None)
    assert not (balanced.values % 1).any()
    audit = sam.audit(tmp_path / "out.xlsx")
    assert audit.passed
    assert audit.total == pytest.approx(sam.audit(source).total, rel=1e-4)


@pytest.fixture
def unbalanced(project):
    """Use of goods is 30 above their supply of 1,600."""
    project.edit("use.csv", "-10,340", "-10,370")
    return project


def test_the_refusal_names_the_setting(unbalanced):
    (problem,) = unbalanced.problems()
    assert 'supply less use of "GOODS" is -30' in problem
    assert "national.balance = true" in problem


@slow
def test_a_build_moves_only_what_is_unreliable_and_records_it(unbalanced, three_regions):
    unbalanced.settings["national"]["balance"] = True
    for role in ("supply", "value_added"):
        unbalanced.sources[role]["reliability"] = 0
    use = unbalanced.sources["use"]
    unbalanced.sources["use"] = [
        use | {"map": {"user": {"ignore": "exports"}}, "reliability": 0},
        use | {"map": {"user": {"keep": "exports"}}, "reliability": 0.05},
    ]
    result = unbalanced.build()
    assert total(result, "exports") == pytest.approx(total(three_regions, "exports"))
    assert [note.size for note in notes(result, "adjustment", "national")] == pytest.approx([30])
    assert any("use of GOODS, exports from 370 to 340" in note.text for note in result.notes)
    before, after = (
        result.lineage.operands[f"national use {when} balancing"] for when in ("before", "after")
    )
    assert before.values.sum() - after.values.sum() == pytest.approx(30)
    assert result.audit["national_tables"].status == "waived"

    # The same move is eight standard deviations of a firmer figure.
    unbalanced.sources["use"][1]["reliability"] = 0.01
    audit = sam.build(unbalanced.save()).audit
    assert [check.name for check in audit.failures] == ["national_tables"]
    assert "use by exports before balancing" in audit.failures[0].gaps[0].where


@slow
def test_a_balanced_build_is_stored_explained_and_merged(unbalanced, tmp_path):
    unbalanced.settings["national"]["balance"] = True
    result = unbalanced.build(out=tmp_path / "result")
    # With a reliability of 0.01, value added hardly moves.
    assert total(result, "factor_payments") == pytest.approx(1400, abs=0.1)
    assert sam.load(tmp_path / "result").audit.passed
    assert sam.aggregate(result, industries={"IND": "IND", "SRV": "SRV", "DWL": "SRV"}).audit.passed
    assert sam.balance(result, warn=lambda _: None).audit.passed


@slow
def test_a_reliability_without_the_setting_is_refused(project):
    project.sources["use"]["reliability"] = 0.1
    assert "set national.balance = true" in project.problems()[0]


@slow
def test_a_symmetric_table_with_imports_by_user_is_balanced(project):
    header = "commodity,A,B,households,exports"
    project.write("domestic.csv", header, "A,100,200,410,300", "B,300,100,900,700")
    project.write("imported.csv", header, "A,50,50,100,0", "B,50,150,0,0")
    project.write("added.csv", "factor,A,B", "labour,300,900", "capital,200,600")
    project.write("regions.csv", "region,jobs", "N,3", "S,1")
    wide = {"rows": {"commodity": "commodity"}, "columns": "user"}
    added = {"rows": {"component": "factor"}, "columns": "industry", "reliability": 0}
    project.settings = {
        "format_version": 1,
        "regions": {"file": "regions.csv", "code": "region"},
        "national": {
            "layout": "symmetric",
            "household_concept": "residents_at_home",
            "trade_includes_travel": False,
            "labour": "labour",
            "balance": True,
        },
        "sources": {
            "domestic_use": {"file": "domestic.csv", **wide},
            "import_use": {"file": "imported.csv", "reliability": 0, **wide},
            "value_added": {"file": "added.csv", **added},
            "regional_indicator": {
                "file": "regions.csv",
                "rows": {"region": "region"},
                "value": "jobs",
            },
        },
    }
    result = project.build()
    assert (total(result, "factor_payments"), total(result, "imports")) == pytest.approx(
        (2000, 400)
    )
    assert notes(result, "adjustment", "national")[0].size > 0
    final = sum(total(result, own) for own in ("household_demand", "tourist_demand", "exports"))
    assert final == pytest.approx(2000 + 400)
