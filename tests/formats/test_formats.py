"""Every file format gives the same SAM, and every limit holds."""

import gzip
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xlwt
from odf.opendocument import load
from odf.table import TableCell
from projects import assert_same_sam
from sheets import CELLS, FRAME, LABELS, assert_is, long, save, square

import sam
from sam import limits

LONG = pd.DataFrame(long(), columns=["row", "col", "value"])


def refusal(source, **options):
    with pytest.raises(sam.InputError) as caught:
        sam.audit(source, **options)
    return str(caught.value)


def spelt(style):
    return [[style(v) if isinstance(v, float) else v for v in row] for row in square()]


@pytest.mark.parametrize(
    ("style", "dialect"),
    [
        (lambda v: f"{v:,.2f}", {}),
        (lambda v: f"{v:,.2f}".translate(str.maketrans(",.", ".,")), {"delimiter": ";"}),
        (lambda v: f"{v:,}".replace(",", "\u00a0").replace(".", ","), {"delimiter": "\t"}),
        (lambda v: f"({-v})" if v < 0 else f" {v} ", {"delimiter": "|", "lineterminator": "\r"}),
        (str, {"encoding": "utf-16", "quoting": 1}),
        (str, {"encoding": "utf-8-sig"}),
    ],
)
def test_text_as_people_save_it(tmp_path, style, dialect):
    rows = [[v or "-" for v in row] for row in spelt(style)]
    assert_is(sam.read_sam(save(tmp_path / "s.txt", rows, **dialect)))


def test_an_ambiguous_mark_is_named_and_can_be_stated(tmp_path):
    file = save(
        tmp_path / "s.csv", [["", "a", "b"], ["a", "", "1.459"], ["b", "1.459", ""]], delimiter=";"
    )
    assert 'cell C2: the mark in "1.459" may be a decimal mark' in refusal(file)
    assert sam.read_sam(file, decimal=",")["a", "b"] == 1459


def test_withheld_and_broken_cells_are_kept_apart_from_zero(tmp_path):
    rows = square()
    rows[3][3:7] = ["c", "..C", ":", "[u]"]
    file = save(tmp_path / "s.csv", rows)
    assert [
        f"cell {c}4" in line for c, line in zip("DEFG", refusal(file).splitlines(), strict=True)
    ] == [True] * 4
    audit = sam.audit(file, missing="zero")
    assert_is(audit.sam)
    assert "D4, E4, F4, G4" in audit.warnings[0].text
    rows[4][4:6] = ["#REF!", "=B2*2"]
    broken = refusal(save(tmp_path / "s.xlsx", rows), missing="zero")
    assert 'cell E5: "#REF!" is a broken value' in broken
    assert "cell F5: the formula has no stored value" in broken


def test_xls_is_read_and_its_errors_are_seen(tmp_path):
    book = xlwt.Workbook()
    sheet = book.add_sheet("SAM", cell_overwrite_ok=True)
    for r, row in enumerate(square()):
        for c, entry in enumerate(row):
            sheet.write(r, c, entry)
    book.save(tmp_path / "s.xls")
    assert_is(sam.read_sam(tmp_path / "s.xls"))
    sheet.row(3).set_cell_error(4, "#REF!")
    book.save(tmp_path / "s.xls")
    assert 'cell E4: "#REF!" is a broken value' in refusal(tmp_path / "s.xls")


def test_ods_is_read_and_its_errors_are_seen(tmp_path):
    file = tmp_path / "s.ods"
    FRAME.to_excel(file, engine="odf")
    assert_is(sam.read_sam(file))
    book = load(file)
    cell = next(c for c in book.getElementsByType(TableCell) if c.getAttribute("value") == "95.0")
    cell.attributes.clear()
    cell.childNodes.clear()
    cell.setAttribute("formula", "of:=[.B2]")
    book.save(file)
    assert "cell G2: the formula has no stored value" in refusal(file)


@pytest.mark.parametrize(
    "frame",
    [
        FRAME,
        FRAME.replace(0, np.nan),
        FRAME.astype("float32").reset_index(),
        FRAME.map(str),
        pd.DataFrame(square()).astype(str).rename(columns=str),
        LONG,
        LONG.astype({"row": "category"}).sample(frac=1, random_state=0),
        LONG.set_index(["row", "col"]),
    ],
)
def test_dataframes_and_parquet(tmp_path, frame):
    before = frame.copy()
    assert_is(sam.read_sam(frame))
    pd.testing.assert_frame_equal(frame, before)
    frame.to_parquet(tmp_path / "s.parquet")
    assert_is(sam.read_sam(tmp_path / "s.parquet"))


def test_dataframes_with_levels_or_numbers_for_labels():
    index = pd.MultiIndex.from_arrays([[*"NNNSSSS"], [*"abcabcd"]], names=["region", "item"])
    assert_is(sam.read_sam(pd.DataFrame(CELLS, index, index)), labels=list(map(".".join, index)))
    assert_is(sam.read_sam(pd.DataFrame(CELLS)), labels=[*"0123456"])


def test_a_packed_file_is_unpacked(tmp_path):
    (tmp_path / "s.csv.gz").write_bytes(gzip.compress(FRAME.to_csv().encode()))
    assert_is(sam.read_sam(tmp_path / "s.csv.gz"))


def gams_block(columns, mark):
    lines = [f"{mark:9}" + "".join(f"{LABELS[c]:>10}" for c in columns)]
    for label, row in zip(LABELS, CELLS, strict=True):
        lines.append(f"{label:9}" + "".join(f"{row[c] or '':>10}" for c in columns))
    return "\n".join(lines)


GAMS = {
    "table": f"""$title A model; with a title
Set i 'accounts' / {", ".join(LABELS)} /;
$onText
Table old(i,j)
$offText
TABLE sam(i,j) "it's in millions; revised"
* a comment
{gams_block(range(4), "")}

{gams_block(range(4, 7), "+")}
;
Parameter share(i) / farm 0.5, mill 0.5 /;""",
    "table without a semicolon": f"table sam(i,j)\n{gams_block(range(7), '')}\nparameter x(i);",
    "parameter table": f"Parameter Table sam(i,j)\n{gams_block(range(7), '')};",
    "inline comments": f"$inlineCom {{ }}\ntable sam(i,j)\n{gams_block(range(7), '')} {{ 5 }}\n;",
    "commas": f"Table sam(*,*)\n$onDelim\n{FRAME.to_csv()}$offDelim\n;",
    "parameter": "Parameters\n rate(i) a rate / farm 2 /\n sam(i,j) 'a/b' /\n"
    + ",\n".join(f"'{r}'.{c} {v}" for r, c, v in long())
    + ", world . world = EPS /;",
}


@pytest.mark.parametrize("name", GAMS)
def test_gams(tmp_path, name):
    (tmp_path / "s.gms").write_text(GAMS[name])
    assert_is(sam.read_sam(tmp_path / "s.gms"))


def test_a_gams_table_that_cannot_be_read_does_not_hide_the_sam(tmp_path):
    file = tmp_path / "s.gms"
    file.write_text(f"table other(i,j)\n$include other.inc\n;\n{GAMS['table']}")
    audit = sam.audit(file)
    assert_is(audit.sam)
    assert "line 2: $include other.inc is not followed" in audit.warnings[0].text


def test_gams_faults_are_named_by_line(tmp_path):
    file = tmp_path / "s.gms"
    file.write_text("table s(i,j)\n     aa    bb\naa      5\nbb    5\n;")
    assert "line 3: 5 stands under 0 column labels" in refusal(file)
    file.write_text("table s(i,j)\n     aa    bb\naa         NA\nbb    5\n;")
    assert 'line 3: "NA" marks a missing value' in refusal(file)
    file.write_text("table s(i,j)\n$include data.inc\n;")
    assert "line 2: $include data.inc is not followed" in refusal(file)
    file.write_text("table s(i,j)\n     aa    bb\naa          5\nbb    5\n;\ns('aa','bb') = 6;")
    assert "line 6 assigns to s" in sam.audit(file).warnings[0].text


def test_a_build_reads_the_same_formats(project, three_regions):
    for role, suffix in (("use", "parquet"), ("supply", "ods")):
        table = pd.read_csv(project.folder / f"{role}.csv")
        write = table.to_parquet if suffix == "parquet" else table.to_excel
        write(project.folder / f"{role}.{suffix}", index=False)
        project.sources[role]["file"] = f"{role}.{suffix}"
    assert_same_sam(project.build(), three_regions)


@pytest.mark.parametrize(
    ("limit", "name"),
    [
        ("FILE", "s.csv"),
        ("CELLS", "s.csv"),
        ("CELLS", "s.parquet"),
        ("UNPACKED", "s.parquet"),
        ("UNPACKED", "s.csv.gz"),
        ("UNPACKED_WORKBOOK", "s.xlsx"),
        ("SHEET_CELLS", "s.ods"),
        ("ACCOUNTS", "s.csv"),
    ],
)
def test_a_file_past_a_limit_is_refused(tmp_path, monkeypatch, limit, name):
    file = tmp_path / name
    write = {".parquet": LONG.to_parquet, ".xlsx": LONG.to_excel, ".ods": LONG.to_excel}
    write.get(file.suffix, LONG.to_csv)(file, index=False)
    assert sam.audit(file).passed
    monkeypatch.setattr(getattr(limits, limit), "most", 6)
    assert f"past the limit of 6 {getattr(limits, limit).unit}" in refusal(file)


def test_a_stray_cell_in_the_far_corner_fills_no_memory(tmp_path):
    file = save(tmp_path / "s.xlsx", square())
    book = openpyxl.load_workbook(file)
    book.active["XFD1000000"] = 1
    book.save(file)
    assert "Delete stray cells" in refusal(file)


@pytest.mark.parametrize("name", ["s.xlsx", "s.parquet", "s.csv.gz", "s.ods"])
def test_a_file_cut_short_is_refused(tmp_path, name):
    file = tmp_path / name
    {".parquet": FRAME.to_parquet, ".gz": FRAME.to_csv}.get(file.suffix, FRAME.to_excel)(file)
    file.write_bytes(file.read_bytes()[:-40])
    assert refusal(file).startswith(f"{name}: it cannot be")


def test_an_archive_that_is_no_workbook_is_named(tmp_path):
    with zipfile.ZipFile(tmp_path / "s.zip", "w") as archive:
        archive.writestr("sam.csv", FRAME.to_csv())
    assert "it is an archive of sam.csv" in refusal(tmp_path / "s.zip")


def test_full_lines_may_be_separated_by_spaces(tmp_path):
    for text in (FRAME.to_string(), FRAME.to_csv(sep=" ", index_label=False, quoting=2)):
        (tmp_path / "s.txt").write_text(text)
        assert_is(sam.read_sam(tmp_path / "s.txt"))


def test_labels_match_in_any_unicode_form():
    lines = [["caf\u00e9", "ab", 5], ["\uff41b", "cafe\u0301", 5]]
    assert sam.audit(pd.DataFrame(lines, columns=["row", "column", "value"])).accounts == 2
