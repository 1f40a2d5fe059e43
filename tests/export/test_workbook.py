"""The workbook and SDMX-CSV, as LibreOffice, other readers and our own see them."""

import csv
import re
import subprocess
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from projects import ENDS
from scipy.sparse import csr_array

import sam
from accounts.index import AccountIndex
from accounts.matrix import SAM
from sam import limits
from sam.export import sdmx, xlsx
from sam.export.disclosure import Disclosure
from sam.export.job import Job
from sam.result.result import Result

LABELS = ["01", "1", "NA", "1E5", "=1+1", "'=2", "-1", "@x", "a'b\"c", "a,b", "東京", "Київ"]
LABELS += ["_Z", "_z", "<b>x</b>", "<r>x</r>", "_x0041_", "{=1}", "http://a.b"]
RECALCULATE_ON_LOAD = """<oor:items xmlns:oor="http://openoffice.org/2001/registry">
<item oor:path="/org.openoffice.Office.Calc/Formula/Load">
<prop oor:name="OOXMLRecalcMode" oor:op="fuse"><value>0</value></prop></item></oor:items>"""


def symmetric(accounts):
    """A SAM that balances, with values that need all 17 digits."""
    half = np.random.default_rng(6).lognormal(0, 4, (len(accounts),) * 2)
    return SAM(accounts, csr_array(half + half.T))


def plain():
    return symmetric(AccountIndex.plain(LABELS))


def typed():
    return symmetric(AccountIndex.of(["household"] * len(LABELS), LABELS, ["", *LABELS[:0:-1]]))


def described(result, **facts):
    return Result(result.description.model_copy(update=facts), result.tables, result.controls)


def sheets(path, formulas=False):
    book = openpyxl.load_workbook(path, data_only=not formulas)
    return {sheet.title: list(sheet.values) for sheet in book}


def by_caption(rows):
    return {row[0]: row[1:] for row in reversed(rows)}


def lines(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def hiding(result, row, column):
    """A job that withholds one cell."""
    accounts, matrix = result.sam.accounts, result.sam
    mask = (matrix.rows == accounts.position(row)) & (matrix.columns == accounts.position(column))
    assert mask.sum() == 1
    return lambda path: Job(result.sam, path, result, Disclosure(result, mask))


@pytest.fixture(scope="module")
def named(three_regions):
    regions = {"CITY": "=1+1", "SUBURB": "Передмістя", "COAST": "The coast"}
    people = {"CITY": 10, "SUBURB": 20}
    return described(
        three_regions, year=2019, unit="EUR million", regions=regions, population=people
    )


@pytest.fixture(scope="module")
def workbook(named, tmp_path_factory):
    return sam.export(named, format="xlsx", out=tmp_path_factory.mktemp("book") / "sam.xlsx")


@pytest.fixture(scope="module")
def recalculated(libreoffice, workbook, tmp_path_factory):
    """Workbooks as LibreOffice saves them: two as exported, and three with a cell changed.

    The changes are made in the XML, so that every formula keeps its stale value.
    """
    folder = tmp_path_factory.mktemp("libreoffice")
    (folder / "profile" / "user").mkdir(parents=True)
    (folder / "profile" / "user" / "registrymodifications.xcu").write_text(RECALCULATE_ON_LOAD)
    labels = sam.export(plain(), format="xlsx", out=folder / "labels.xlsx")
    investment = [row[0] for row in sheets(workbook)["Balances"]].index("Investment") + 1
    for name, source, sheet, cell in (
        ("payment", workbook, 2, "K4"),
        ("diagonal", labels, 2, "B4"),
        ("balance", workbook, 4, f"B{investment}"),
    ):
        with zipfile.ZipFile(source) as old, zipfile.ZipFile(folder / f"{name}.xlsx", "w") as new:
            for member in old.namelist():
                text = old.read(member).decode()
                if member == f"xl/worksheets/sheet{sheet}.xml":
                    value = rf'(<c r="{cell}"[^>]*><v>)([^<]*)'
                    text = re.sub(value, lambda m: f"{m[1]}{float(m[2]) + 7}", text)
                new.writestr(member, text)
    profile = f"-env:UserInstallation={(folder / 'profile').as_uri()}"
    convert = ["--headless", "--convert-to", "xlsx", "--outdir", folder / "out"]
    files = [workbook, *folder.glob("*.xlsx")]
    subprocess.run([libreoffice, profile, *convert, *files], check=True, timeout=300)
    return {file.stem: sheets(folder / "out" / file.name) for file in files}


def test_libreoffice_finds_the_stored_values_and_checks_of_zero(recalculated, workbook):
    found, stored, written = recalculated["sam"], sheets(workbook), sheets(workbook, formulas=True)
    formulas = [
        (name, row, column)
        for name, rows in written.items()
        for row, entries in enumerate(rows)
        for column, entry in enumerate(entries)
        if entry != stored[name][row][column]
    ]
    assert len(formulas) > 7 * 106
    assert {name for name, *_ in formulas} == set(written) - {"Notes"}
    for name, row, column in formulas:
        assert found[name][row][column] == pytest.approx(stored[name][row][column], abs=1e-9)
    assert [row[-1] for row in found["SAM"][3:]] == [0] * 107
    assert [row[2] for row in found["Checks"][3:12]] == [0] * 9
    assert by_caption(found["About"])["Live checks"] == ("All are zero",)


def test_libreoffice_sees_a_changed_payment(recalculated):
    found = recalculated["payment"]
    gaps = {row[0]: row[-1] for row in found["SAM"][3:] if row[-1]}
    assert gaps == pytest.approx({"activity:CITY:IND": 7, "product:CITY:GOODS": -7, "Total": 7})
    assert by_caption(found["Checks"])["All checks"][1] == pytest.approx(21)
    assert by_caption(found["About"])["Live checks"][0].startswith("NOT ALL ZERO")


def test_libreoffice_sees_a_change_on_the_diagonal_or_in_the_balances(recalculated):
    assert by_caption(recalculated["diagonal"]["Checks"])["All checks"][1] == pytest.approx(7)
    balances = by_caption(recalculated["balance"]["Balances"])
    assert balances["Saving is investment plus the current account"][:3] == (-7, 0, 0)


def test_libreoffice_keeps_labels_as_text(recalculated):
    found = recalculated["labels"]
    shown = [label.replace("'=", "''=") for label in LABELS]
    assert [row[0] for row in found["SAM"][3:-1]] == list(found["SAM"][2][1:-2])
    assert set(shown) - {row[0] for row in found["SAM"]} <= {"_x0041_"}  # openpyxl decodes it twice
    assert by_caption(found["Checks"])["All checks"][1] == 0


def test_audit_reads_the_workbook_back(workbook, named, command):
    audit = sam.audit(workbook)
    assert audit.passed and audit.sam.accounts.typed
    assert list(audit.sam.accounts.labels) == list(named.sam.accounts.labels)
    assert (audit.sam.matrix != named.sam.matrix).nnz == 0
    printed = next(check for check in audit.identities if check.name == "printed_totals")
    assert (printed.status, printed.tested) == ("passed", 2 * 106)
    assert command("audit", workbook)[0] == 0


@pytest.mark.parametrize("make", [plain, typed])
def test_every_label_and_digit_returns_from_a_workbook(make, tmp_path):
    source = make()
    assert any(float(f"{value:.16g}") != value for value in source.values)
    back = sam.read_sam(sam.export(source, format="xlsx", out=tmp_path / "sam.xlsx"))
    assert list(back.accounts.labels) == list(source.accounts.labels)
    assert back.accounts.typed == source.accounts.typed
    assert (back.matrix != source.matrix).nnz == 0


def test_a_sam_out_of_balance_says_so(tmp_path):
    source = SAM(AccountIndex.plain(["a", "b"]), csr_array([[0, 105.5], [5.5, 0]]))
    path = sam.export(source, format="xlsx", out=tmp_path / "sam.xlsx")
    found = sheets(path)
    assert list(found) == ["About", "SAM", "Accounts", "Checks"]
    assert found["SAM"][3:5] == [("a", None, 105.5, 105.5, 100), ("b", 5.5, None, 5.5, -100)]
    assert by_caption(found["About"])["Live checks"][0].startswith("NOT ALL ZERO")
    assert sam.read_sam(path)["a", "b"] == 105.5


def test_the_layout(workbook, named, shared):
    book, found = openpyxl.load_workbook(workbook), sheets(workbook)
    assert {book[name].freeze_panes for name in ("SAM", "Accounts", "Balances")} == {"B4"}
    assert found["SAM"][0][0] == "SAM (EUR million, 2019)"
    assert found["Accounts"][3][:5] == ("activity:CITY:IND", "activity", "CITY", "=1+1", "IND")
    assert found["Balances"][2][1:4] == ("=1+1\nCITY", "Передмістя\nSUBURB", "The coast\nCOAST")
    assert {row[2] for row in found["Notes"][3:]} == {note.text for note in named.notes}
    expected = pd.read_csv(shared / "three-regions" / "expected" / "balances.csv", index_col=0)
    commuting = expected.loc[["CITY", "SUBURB", "COAST"], "net_commuting"]
    shown = by_caption(found["Balances"])["Net commuting"]
    assert shown[:3] == pytest.approx(list(commuting), abs=1e-5)


def test_every_column_of_the_regional_tables_is_shown(workbook, named):
    for name, table in (("Balances", named.balances), ("Households", named.households)):
        shown = [row[1:3] for row in sheets(workbook)[name][3:] if row[1] is not None]
        assert not set(map(tuple, table.to_numpy()[:2].T.tolist())) - set(shown)
    population = by_caption(sheets(workbook)["Households"])["Population"]
    assert population == (10, 20, None, None)


def test_a_missing_year_or_unit_stays_undefined(three_regions, tmp_path):
    found = sheets(sam.export(three_regions, format="xlsx", out=tmp_path / "sam.xlsx"))
    about = by_caption(found["About"])
    assert (about["Year"], about["Unit"], found["SAM"][0][0]) == (*[("Not stated",)] * 2, "SAM")
    first = lines(sam.export(three_regions, format="sdmx", out=tmp_path / "sam.csv"))[0]
    assert list(first) == [
        "STRUCTURE",
        "STRUCTURE_ID",
        "ACTION",
        *map(str.upper, ENDS),
        "OBS_VALUE",
    ]


def test_no_total_or_check_gives_a_withheld_cell_away(named, tmp_path):
    """Two workbooks whose withheld cells differ must be the same."""
    receiver, payer = "household:CITY:", "factor_supply:CITY:labour"
    job = hiding(named, receiver, payer)(tmp_path / "public.xlsx")
    xlsx.write(job, job.target)
    other = SAM(job.sam.accounts, job.sam.matrix.copy(), job.sam.traits)
    other.values[job.disclosure.withheld] *= 1000
    xlsx.write(Job(other, job.target, named, job.disclosure), tmp_path / "other.xlsx")
    for formulas in (True, False):
        found = sheets(job.target, formulas)
        assert found == sheets(tmp_path / "other.xlsx", formulas)

    rows, column = by_caption(found["SAM"]), found["SAM"][2].index(payer) - 1
    assert rows[receiver][column] == rows["Total"][column] == rows["Total"][-2] == "c"
    assert rows[receiver][-2:] == ("c", "c")
    assert by_caption(found["Accounts"])[payer][-4:] == ("c",) * 4
    assert by_caption(found["Households"])["Saving (B.8g)"][::3] == ("c", "c")
    assert by_caption(found["Checks"])["Receipts equal payments, in every account"] == (104, 0)
    assert "Notes" not in found
    with pytest.raises(sam.InputError, match="--missing zero"):
        sam.audit(job.target)


@pytest.mark.parametrize(
    ("format", "limit", "most"),
    [
        ("xlsx", limits.SHEET_CELLS, 100**2),
        ("xlsx", limits.UNPACKED_WORKBOOK, 430_000),
        ("sdmx", limits.CELLS, 2_000),
        ("sdmx", limits.FILE, 20_000),
    ],
)
def test_what_could_not_be_read_back_is_refused(
    format, limit, most, three_regions, tmp_path, monkeypatch
):
    monkeypatch.setattr(limit, "most", most)
    with pytest.raises(sam.InputError, match=r"(accounts|cells) are (more than|too many)"):
        sam.export(three_regions, format=format, out=tmp_path / "sam")
    assert not list(tmp_path.iterdir())


def test_the_largest_workbook_is_read_back(three_regions, tmp_path, monkeypatch):
    monkeypatch.setattr(limits.SHEET_CELLS, "most", 110**2)
    assert sam.audit(sam.export(three_regions, format="xlsx", out=tmp_path / "sam.xlsx")).passed


def test_a_sam_wider_than_a_sheet_is_refused(tmp_path):
    size = 17_000
    ring = np.arange(size), np.roll(np.arange(size), 1), np.ones(size)
    source = SAM.from_cells(AccountIndex.plain([f"a{n}" for n in range(size)]), *ring)
    with pytest.raises(sam.InputError, match=r"17,000 accounts.*spatial-sam aggregate"):
        sam.export(source, format="xlsx", out=tmp_path / "sam.xlsx")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("label", "value", "fault"),
    [("a", np.nan, "not a finite"), ("a" * 40_000, 1, "characters")],
    ids=["value", "label"],
)
def test_what_a_cell_cannot_hold_is_refused(label, value, fault, tmp_path):
    source = SAM(AccountIndex.plain([label, "b"]), csr_array([[0, value], [1.0, 0]]))
    with pytest.raises(sam.InputError, match=fault):
        sam.export(source, format="xlsx", out=tmp_path / "sam.xlsx")


def test_sdmx_csv_follows_the_field_guide(named, tmp_path):
    path = sam.export(named, format="sdmx", out=tmp_path / "sam.csv")
    header, first, *_ = path.read_bytes().decode("ascii").split("\r\n")
    assert header == (
        "STRUCTURE,STRUCTURE_ID,ACTION,FREQ,ROW_KIND,ROW_REGION,ROW_ITEM,COLUMN_KIND,"
        "COLUMN_REGION,COLUMN_ITEM,TIME_PERIOD,OBS_VALUE,UNIT_MEASURE,UNIT_MULT"
    )
    assert first == (
        "datastructure,SPATIAL_SAM:SAM(1.0.0),I,A,activity,CITY,IND,product,CITY,GOODS,2019,400,EUR,6"
    )
    world = next(line for line in lines(path) if line["ROW_KIND"] == "rest_of_world")
    assert world["ROW_REGION"] == world["ROW_ITEM"] == "_Z"


@pytest.mark.parametrize("make", [plain, typed])
def test_every_label_and_digit_returns_from_sdmx(make, tmp_path):
    source = make()
    table = sam.read_table(sam.export(source, format="sdmx", out=tmp_path / "sam.csv"))
    pairs = lines(tmp_path / "sam.labels.csv")
    labels = {pair["short"]: re.sub("^'(?='*[=+@-])", "", pair["label"]) for pair in pairs}
    assert all(re.fullmatch(r"\w[\w-]*", code, re.ASCII) for code in labels)
    assert labels["01"] == "01" and labels["NA"] == "NA"
    expected = source.to_frame()
    for name in expected.columns.drop("value"):
        codes = table[name.upper()]
        assert list(codes if name.endswith("kind") else codes.map(labels)) == list(expected[name])
    assert list(table["value"]) == list(expected["value"])


def test_sdmx_marks_a_withheld_cell(named, tmp_path):
    job = hiding(named, "activity:CITY:IND", "product:CITY:GOODS")(tmp_path / "public.csv")
    with job.drafts:
        sdmx.write(job, job.target)
    first = lines(job.target)[0]
    assert (first["OBS_VALUE"], first["OBS_STATUS"], first["CONF_STATUS"]) == ("", "Q", "C")
    assert list(sam.read_table(job.target)["status"]) == ["suppressed"] + ["observed"] * 245


def test_the_map_of_sdmx_codes_replaces_no_file(three_regions, tmp_path):
    (tmp_path / "sam.labels.csv").write_text("mine")
    with pytest.raises(sam.InputError, match="--overwrite"):
        sam.export(three_regions, format="sdmx", out=tmp_path / "sam.csv")
    assert [file.read_text() for file in tmp_path.iterdir()] == ["mine"]
