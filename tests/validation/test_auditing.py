"""Auditing a SAM file: tolerance, printed totals, suspects, waivers and what is written."""

import json

import numpy as np
import openpyxl
import pandas as pd
import pytest
from projects import small_project
from sheets import CELLS, LABELS, long, save, square

import sam


def slipped(row, column, value, **layout):
    rows = square(**layout)
    rows[row + 1][column + 1] = value
    return rows


@pytest.fixture
def mistyped(tmp_path):
    return save(tmp_path / "sam.csv", slipped(0, 5, 59))


def test_a_mistyped_cell_is_named_with_its_address(mistyped, command):
    before = mistyped.read_bytes()
    status, output, _ = command("audit", mistyped)
    assert status == 1
    assert "1. Swapped digits: G2 (row farm, column state) holds 59; suggested: 95." in output
    assert "error on the diagonal" in output
    first = json.loads(command("audit", mistyped, "--json")[1])["suspects"][0]
    assert [first[key] for key in ("row", "column", "suggested", "share")] == [
        "farm",
        "state",
        95,
        1,
    ]
    assert mistyped.read_bytes() == before


@pytest.mark.parametrize("unit", [1e-9, 1e-3, 1e3])
def test_the_unit_changes_neither_verdict_nor_suspects(tmp_path, mistyped, unit):
    rows = [
        [f"{v * unit:.12g}" if isinstance(v, float | int) else v for v in r]
        for r in slipped(0, 5, 59)
    ]
    audit, plain = sam.audit(save(tmp_path / "unit.csv", rows)), sam.audit(mistyped)
    assert [c.status for c in audit.identities] == [c.status for c in plain.identities]
    assert [(s.address, s.cause) for s in audit.suspects] == [
        (s.address, s.cause) for s in plain.suspects
    ]


@pytest.mark.parametrize(("paid", "status"), [(178, "within_rounding"), (176, "failed")])
def test_a_small_account_is_judged_by_its_own_rounding(paid, status):
    cells = pd.DataFrame([[0, 10**6, paid], [10**6, 0, 0], [180, 0, 0]], [*"abc"], [*"abc"])
    assert sam.audit(cells)["account_balance"].status == status


def test_round_figures_in_a_small_table_are_not_taken_for_rounded():
    cells = pd.DataFrame([[0, 50, 20], [60, 0, 10], [20, 10, 0]], [*"abc"], [*"abc"])
    assert not sam.audit(cells).passed


def test_printed_totals_catch_an_error_on_the_diagonal(tmp_path):
    assert sam.audit(save(tmp_path / "s.csv", slipped(1, 1, 451))).passed
    audit = sam.audit(save(tmp_path / "s.csv", slipped(1, 1, 451, totals="Total")))
    assert [check.name for check in audit.failures] == ["printed_totals"]
    assert {g.where: g.gap for g in audit["printed_totals"].gaps} == {
        "row mill": 36,
        "column mill": 36,
    }
    assert (audit.suspects[0].address, audit.suspects[0].suggested) == ("C3", 415)


def test_a_wrong_total_is_told_from_a_wrong_cell(tmp_path):
    first = sam.audit(save(tmp_path / "s.csv", slipped(2, 7, 5000, totals="Total"))).suspects[0]
    assert (first.cause, first.address, first.suggested) == ("wrong_printed_total", "I4", 5221.25)


def test_addresses_follow_the_file(tmp_path):
    cells = CELLS.copy()
    cells[0, 5] = 59
    assert (
        sam.audit(save(tmp_path / "s.csv", square(cells.T)), transpose=True).suspects[0].address
        == "B7"
    )
    assert sam.audit(save(tmp_path / "s.csv", long(cells))).suspects[0].address == "C4"


def waive(folder, *lines):
    return save(folder / "waivers.csv", [["identity", "where", "ceiling", "reason"], *lines])


def test_a_waiver_excuses_its_gap_up_to_its_ceiling(tmp_path, mistyped, command):
    farm, state = (["account_balance", name, 40, "Late returns"] for name in ("farm", "st*"))
    status, output, errors = command("audit", mistyped, "--waivers", waive(tmp_path, farm, state))
    assert (status, "waiver" in errors) == (0, False)
    assert "farm, -36: Late returns" in output
    audit = sam.audit(mistyped, waivers=waive(tmp_path, farm, [*state[:2], 35, "Late returns"]))
    assert [gap.where for gap in audit["account_balance"].gaps] == ["state"]
    assert [gap.where for gap in audit["account_balance"].waived] == ["farm"]
    assert [w.where for w in audit.warnings if w.code == "idle_waiver"] == ["st*"]


def test_a_waiver_needs_an_identity_a_ceiling_and_a_reason(tmp_path, mistyped, command):
    file = waive(tmp_path, ["acount_balance", "farm", "", ""])
    status, _, errors = command("audit", mistyped, "--waivers", file)
    assert status == 2
    assert all(text in errors for text in ('Did you mean "account_balance"?', "cell C2", "cell D2"))


def test_a_build_keeps_its_waivers_with_the_result(tmp_path):
    project = small_project(tmp_path / "project")
    project.source("compensation_received", "region,value", "N,70", "S,130")
    waive(project.folder, ["regional_accounts", "compensation*", 30.5, "No commuting is known"])
    project.settings["waivers"] = {"file": "waivers.csv"}
    project.build(out=tmp_path / "out")
    check = sam.audit(tmp_path / "out")["regional_accounts"]
    assert (check.status, sorted(gap.gap for gap in check.waived)) == ("waived", [-30, 30])


def test_findings_are_written_as_a_workbook_with_labels_as_text(tmp_path, command):
    file = save(tmp_path / "s.csv", slipped(0, 5, 59, labels=["=1+1", *LABELS[1:]]))
    report = tmp_path / "findings.xlsx"
    assert command("audit", file, "--report", report)[0] == 1
    book = openpyxl.load_workbook(report)
    first = book["Suspects"][2]
    assert [cell.value for cell in first[:6]] == [1, "G2", "=1+1", "state", 59, 95]
    assert first[2].data_type == "s"
    assert [cell.value for cell in book["Accounts"][2][:4]] == ["=1+1", 4678.75, 4714.75, -36]
    assert command("audit", file, "--report", report)[0] == 2
    assert command("audit", file, "--report", report, "--overwrite")[0] == 1


def test_no_input_is_ever_replaced(tmp_path, command):
    file = save(tmp_path / "s.xlsx", square())
    for option in ("--report", "--draft-mapping"):
        status, _, errors = command("audit", file, option, file, "--overwrite")
        assert (status, "inputs are never changed" in errors) == (2, True)


@pytest.mark.parametrize("name", ["mapping.csv", "mapping.xlsx"])
def test_a_drafted_mapping_opens_the_other_identities(shared, tmp_path, command, name):
    file = shared / "sams" / "hosoe_stdcge.csv"
    assert command("audit", file, "--draft-mapping", tmp_path / name)[0] == 0
    audit = sam.audit(file, mapping=tmp_path / name)
    assert audit["national_gdp_production_expenditure"].status == "passed"
    assert audit.balances["gdp"].sum() == 50 + 40 + 9 + 3


@pytest.mark.parametrize(
    ("name", "status", "outcome"),
    [
        ("zwe_2013_rounded.csv", 0, "within_rounding"),
        ("phl_2018_ifpri.csv", 0, "within_rounding"),
        ("eth_2022_ifpri.csv", 0, "within_rounding"),
        ("zaf_2019_long.csv", 1, "failed"),
        ("nld_macro_long.csv", 1, "failed"),
        ("two_level_unbalanced.csv", 1, "failed"),
    ],
)
def test_the_verdicts_on_published_sams(shared, command, name, status, outcome):
    code, output, _ = command("audit", shared / "sams" / name, "--json")
    assert (code, json.loads(output)["identities"][0]["status"]) == (status, outcome)


def test_the_cell_missing_from_a_published_sam_comes_first(shared):
    first = sam.audit(shared / "sams" / "kaz_2017.xlsx").suspects[0]
    assert (first.row, first.column, first.address, first.found) == ("78", "79", "CC80", 0)
    assert np.round(first.suggested) == 2_531_304
