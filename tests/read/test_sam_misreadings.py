"""Files that could be taken for another SAM than they hold, or for a SAM when they hold none."""

import numpy as np
import pandas as pd
import pytest
from sheets import CELLS, LABELS, assert_is, dense, long, save, square

import sam


@pytest.fixture
def read(tmp_path):
    return lambda rows, name="s.csv", **options: sam.audit(save(tmp_path / name, rows), **options)


def doubts(audit):
    return [doubt.text for doubt in audit.warnings if doubt.code == "reading"]


# Rounding

UNITS = [0.001, 0.1, 1, 10, 100, 1000, 10**4, 10**6]


def circle(*payments):
    cells = np.roll(np.diag(payments), -1, axis=1)
    return square(cells, ["firms", "labour", "homes"])


@pytest.mark.parametrize(
    ("payments", "status"),
    [((1, 3, 3), "failed"), ((10, 11, 11), "failed"), ((500, 501, 501), "within_rounding")],
)
def test_no_unit_changes_the_verdict_on_a_few_round_figures(read, payments, status):
    for unit in UNITS:
        audit = read(circle(*(float(f"{unit * figure:.10g}") for figure in payments)))
        assert audit["account_balance"].status == status, unit


@pytest.mark.parametrize("unit", [1, 1000])
def test_a_step_too_coarse_for_an_account_is_named(read, unit):
    rows = square(unit * np.array([[0, 875, 3], [875, 0, 0], [1, 0, 0]]), ["a", "b", "firms"])
    (doubt,) = read(rows).warnings
    assert f"firms receives {unit:,} and pays {3 * unit:,}" in doubt.text
    assert not read(rows, precision=unit / 1000).passed


def test_the_smallest_accounts_of_a_published_sam_raise_no_alarm(shared):
    audit = sam.audit(shared / "sams" / "zwe_2013_rounded.csv")
    assert audit["account_balance"].status == "within_rounding"
    assert "coarse_step" not in {doubt.code for doubt in audit.warnings}


# Who pays


@pytest.mark.parametrize(
    ("payer", "receiver"),
    [
        ("Pagador", "Receptor"),
        ("Cuenta pagadora", "Cuenta receptora"),
        ("DEPENSES", "RECETTES"),
        ("Payeur", "Bénéficiaire"),
        ("Zahler", "Zahlungsempfänger"),
        ("Pagador", "Recebedor"),
        ("Pagatore", "Beneficiario"),
        ("betaler", "ontvanger"),
        ("Плательщик", "Получатель"),
        ("支出账户", "收入账户"),
        ("الدافع", "المستلم"),
        ("von", "nach"),
        ("De", "À"),
        ("buyer", "seller"),
    ],
)
def test_headings_say_who_pays_in_either_order(read, payer, receiver):
    for rows in (
        [[payer, receiver, "x"], *([c, r, v] for r, c, v in long())],
        [[receiver, payer, "x"], *long()],
    ):
        audit = read(rows)
        assert_is(audit.sam)
        assert not doubts(audit)


@pytest.mark.parametrize(
    "header", [[["mlipaji", "mpokeaji", "x"]], [["Cuenta de origen", "Destino", "x"]], []]
)
def test_other_headings_get_a_warning_that_either_remedy_ends(read, header):
    audit = read([*header, *long()])
    assert_is(audit.sam)
    assert "s.csv leave the direction of payments open" in audit.warnings[0].text
    assert doubts(read([*header, *long()], values="$C"))
    for options, cells in (
        ({"transpose": True}, CELLS.T),
        ({"row_labels": "$A", "column_labels": "$B"}, CELLS),
    ):
        audit = read([*header, *long()], **options)
        assert_is(audit.sam, cells)
        assert not doubts(audit)


def test_a_script_that_transposes_a_file_whose_payer_is_first_stays_right(read):
    rows = [["Pagador", "Receptor", "Valor"], *([c, r, v] for r, c, v in long())]
    assert_is(read(rows, transpose=True).sam)


# Input-output tables

INDUSTRIES = ["Farms", "Mills", "Shops"]
USE = pd.DataFrame([[10, 60, 5], [20, 30, 25], [5, 10, 20]], INDUSTRIES, INDUSTRIES)
FINAL = pd.DataFrame({"Households": [15, 75, 110], "Exports": [10, 50, 5]}, INDUSTRIES)
PRIMARY = pd.DataFrame([[40, 60, 70], [25, 40, 30]], ["Wages", "Surplus"], INDUSTRIES)


def table(final=FINAL, primary=PRIMARY, inner=None, outer=None, use=USE):
    """With labels for the totals of intermediate use, and for those of all use and of output."""
    columns, rows = [use, final], [primary]
    if inner:
        columns.insert(1, USE.sum(axis=1).rename(inner))
        rows.insert(0, USE.sum().to_frame(inner).T)
    if outer:
        columns.append((USE.sum(axis=1) + FINAL.sum(axis=1)).rename(outer[0]))
        rows.append((USE.sum() + PRIMARY.sum()).to_frame(outer[1]).T)
    whole = pd.concat([pd.concat(columns, axis=1), *rows]).astype(object)
    lines = (["" if pd.isna(cell) else cell for cell in line] for line in whole.itertuples())
    return [["", *whole.columns], *lines]


def in_long_form(rows):
    cells = ([row[0], *cell] for row in rows[1:] for cell in zip(rows[0][1:], row[1:], strict=True))
    return [["row", "column", "value"], *(cell for cell in cells if cell[2] != "")]


WITH_TOTALS = {"inner": "Total intermediate", "outer": ("Total use", "Output")}
TABLES = {
    "with totals": table(**WITH_TOTALS),
    "bare": table(),
    "one name for both totals": table(inner="Total", outer=("Output", "Output")),
    "totals in another language": table(inner="Vorleistungen", outer=("Verwendung", "Aufkommen")),
    "one row and column": table(
        FINAL.sum(axis=1).to_frame("Final use"), PRIMARY.sum().to_frame("GVA").T, **WITH_TOTALS
    ),
    "with a wrong cell": table(**WITH_TOTALS, use=USE + np.eye(3, k=1) * [0, 5, 0]),
    "numbered columns": [["", *range(1, 6)], *table()[1:]],
    "long": in_long_form(table()),
    "long, with totals": in_long_form(table(outer=("Total", "Total"))),
}


@pytest.mark.parametrize("name", TABLES)
def test_an_input_output_table_is_audited_as_one(read, tmp_path, name):
    found = read(TABLES[name])
    assert "This is an input-output table of 3 sectors, and not a SAM." in found.found
    assert found.passed == (name != "with a wrong cell")
    with pytest.raises(sam.InputError, match="An input-output, supply or use table is not a SAM"):
        sam.read_sam(tmp_path / "s.csv")


@pytest.mark.parametrize("line", ["balance --out out.csv", "export --format cells --out out.csv"])
def test_no_command_accuses_or_changes_a_cell_of_it(line, tmp_path, monkeypatch, command):
    monkeypatch.chdir(tmp_path)
    status, output, errors = command(
        *line.split(), save(tmp_path / "io.csv", TABLES["with totals"])
    )
    assert (status, output, (tmp_path / "out.csv").exists()) == (2, "", False)
    assert "it is an input-output table" in " ".join(errors.split())


def test_a_sam_is_found_beside_an_input_output_table(read):
    assert_is(read({"IO": TABLES["with totals"], "Matrix": square()}, "s.xlsx").sam)


def test_targets_beside_an_unbalanced_sam_make_no_input_output_table(read):
    cells = CELLS * [1.2, 0.8, 1.2, 0.8, 1.2, 0.8, 1.2]
    rows, targets = square(cells, totals="Total"), 2 * CELLS.sum(axis=0)
    rows[0] += ["Wanted receipts", "Difference"]
    for row, target in zip(rows[1:], targets, strict=False):
        row += [target, target - row[-1]]
    rows += [["Wanted outlays", *targets], ["Difference", *(targets - cells.sum(axis=0))]]
    assert_is(read(rows).sam, cells)


def test_an_account_spelt_in_two_ways_makes_none_either(read):
    rows = [["row", "column", "x"], *([r, c.replace("world", "abroad"), v] for r, c, v in long())]
    assert "one_sided_account" in {doubt.code for doubt in read(rows).warnings}


# Every cell is accounted for

SLIPPED = {
    "every line": ("row,column,value\nfirms,homes,1,200\npay,firms,1,200\nhomes,pay,1,200", "D2"),
    "other headings": ("i,j,x\nfirms,homes,1,200\npay,firms,1,200\nhomes,pay,1,200", "D2"),
    "one line": ("i,j,x\nfirms,homes,1200\npay,firms,1,200\nhomes,pay,1200", "D3"),
    "two fields": ("i,j,x\nfirms,homes,5\npay,firms,1,200,000\nhomes,pay,5\npay,homes,5", "D3"),
    "two on every line": ("i,j,x\na,b,1,200,000\nb,c,1,200,000\nc,a,1,200,000", "D2"),
    "no headings": ("a,b,1,200\nb,a,1200\nb,c,5\nc,b,5\na,c,7\nc,a,7", "D1"),
    "square": (",firms,pay,homes\nfirms,0,0,1,000\npay,1,000,0,0\nhomes,0,1,000,0", "E2"),
    "square with totals": (",a,b,Total\na,0,1200,1200\nb,1,200,0,1200\nTotal,1200,1200,2400", "E3"),
}


@pytest.mark.parametrize("name", SLIPPED)
def test_a_field_beyond_the_last_heading_is_named(tmp_path, name):
    text, cell = SLIPPED[name]
    (file := tmp_path / "s.csv").write_text(text)
    for run in (sam.audit, sam.balance):
        with pytest.raises(sam.InputError, match=f"cell {cell}: this line has a field too many"):
            run(file)


def test_a_slipped_field_in_a_tall_table_is_named_and_quotes_mend_it(tmp_path):
    file = save(tmp_path / "s.csv", [["row", "column", "value"], *long()])
    text = file.read_text()
    file.write_text(text.replace("1459.0", "1,459.0"))
    with pytest.raises(sam.InputError, match="cell D4: this line has a field too many"):
        sam.audit(file)
    file.write_text(text.replace("1459.0", '"1,459.0"'))
    assert_is(sam.read_sam(file))


def test_a_percentage_among_the_figures_is_named(read):
    rows, lines = square(), [["row", "column", "value"], *long()]
    rows[1][2] = lines[2][2] = "25%"
    shares = [["", "a", "b"], ["a", "", "25%"], ["b", "25%", ""]]
    for given, cell in ((rows, "C2"), (lines, "C3"), (shares, "C2")):
        with pytest.raises(sam.InputError, match=f'cell {cell}: "25%" is a percentage'):
            read(given, missing="zero")


def by(heading, **parts):
    lines = ([label, *line] for label, own in parts.items() for line in own)
    return [[heading, "row", "column", "value"], *lines]


SEVERAL = {
    "a few lines of another year": (by("year", **{"2019": long(), "2018": long()[:2]}), "2019"),
    "a few lines of another version": (by("v", final=long(), draft=long()[1:3]), "final"),
    "two scenarios": (by("run", base=long(), shock=long(2 * CELLS)), "base"),
    "a total and its parts": (
        by("mode", Car=long(CELLS / 4), Other=long(CELLS * 0.75), Total=long()),
        "Total",
    ),
    "a few cells with parts": (
        by("mode", Total=long(), car=long(CELLS / 4)[:1], other=long(CELLS * 0.75)[:1]),
        "Total",
    ),
}


@pytest.mark.parametrize("name", SEVERAL)
def test_a_column_that_tells_lines_apart_is_named_with_a_filter(tmp_path, command, name):
    rows, label = SEVERAL[name]
    file, choice = save(tmp_path / "s.csv", rows), f"{rows[0][0]}={label}"
    status, _, errors = command("balance", file, "--out", tmp_path / "out.csv")
    assert (status, f'--filter "{choice}"' in errors) == (2, True)
    assert command("balance", file, "--out", tmp_path / "out.csv", "--filter", choice)[0] == 0
    assert_is(sam.read_sam(tmp_path / "out.csv"))


@pytest.mark.parametrize("count", [2, 12])
def test_parts_of_one_sam_add_up_with_a_warning(read, count):
    in_kind = [[r, c, v / 10] for r, c, v in long()[:count]]
    in_cash = [[r, c, v * 0.9] for r, c, v in long()[:count]] + long()[count:]
    audit = read(by("type", cash=in_cash, kind=in_kind))
    assert_is(audit.sam)
    assert 'differ in "type" (cash, kind), and are added up' in doubts(audit)[0]


def test_the_totals_of_a_long_table_are_checked_against_their_cells(read):
    totals = [[n, "Total", v] for n, v in zip(LABELS, CELLS.sum(axis=1), strict=True)]
    lines = [["row", "column", "value"], *long(), *totals]
    lines[1][2] += 100
    check = read(lines)["printed_totals"]
    assert [(gap.where, abs(gap.gap)) for gap in check.gaps] == [("row farm", 100)]


@pytest.mark.parametrize("labels", [["Total", ""], ["Total", "Total"], None])
def test_a_grand_total_is_checked_too(read, labels):
    for wrong in (0, 500):
        rows = square(totals="Total")
        if labels:
            rows = [["row", "column", "value"], *long(), [*labels, CELLS.sum()]]
        rows[-1][-1] += wrong
        named = ["as the total of all cells" in text for text in doubts(read(rows))]
        assert named == ([True] if wrong else [])


# GAMS

RANGES = {
    "headings": """table sam(i,j)
            s1*s3   (h,g)
    s1        5       7
    s2        5       7
    s3        5       7
    h         7
    g         7
    ;""",
    "rows": """table sam(i,j)
             s1 * s2   s3   h   g
    s3*s1       5      5    7   7
    (h, 'g')    7      7
    ;""",
    "a list": "parameter sam(i,j) / s1*s3.(s1,s2*s3) 5, (s1*s3.(h,g), (h,g).s1*s3) = 7 /;",
    "commas": "table sam(i,j)\n$onDelim\n,s1*s3,(h,g)\ns1*s3,5,7\n(h,g),7,\n$offDelim\n;",
    "a list with commas": "parameter sam(i,j) /\n$onDelim\ns1*s3,s1*s3,5\ns1*s3,(h,g),7\n"
    "(h,g),s1*s3,7\n$offDelim\n/;",
}


def gams(tmp_path, text):
    (tmp_path / "s.gms").write_text(text)
    return tmp_path / "s.gms"


@pytest.mark.parametrize("name", RANGES)
def test_a_value_goes_to_each_label_of_a_range_or_list(tmp_path, name):
    audit = sam.audit(gams(tmp_path, RANGES[name]))
    cells = [[5, 5, 5, 7, 7]] * 3 + [[7, 7, 7, 0, 0]] * 2
    assert_is(audit.sam, np.array(cells), ["s1", "s2", "s3", "h", "g"])
    assert not audit.warnings


@pytest.mark.parametrize(
    ("text", "labels"),
    [
        ("a08x*a10x", ["a08x", "a09x", "a10x"]),
        ("9*11", ["9", "10", "11"]),
        ("('a*b','(c)')", ["a*b", "(c)"]),
    ],
)
def test_a_range_keeps_its_zeros_and_quotes_keep_their_signs(tmp_path, text, labels):
    found = sam.read_sam(gams(tmp_path, f"parameter sam(i,j) / {text}.{text} 1 /;"))
    assert sorted(dense(found).index) == sorted(labels)


@pytest.mark.parametrize(
    ("heading", "fault"),
    [
        ("a1*b3", "line 3: a1\\*b3 is not a range"),
        ("#i", 'line 2: the column labels cannot be read at "#"'),
        ("(a,b", "line 2: the column labels cannot be read"),
        ("s1*s999999999999", "past the limit"),
        ("a1*a9999.b1*b9999", "past the limit"),
    ],
)
def test_a_heading_that_cannot_be_spelt_out_is_refused(tmp_path, heading, fault):
    with pytest.raises(sam.InputError, match=fault):
        sam.audit(gams(tmp_path, f"table sam(i,j)\n   {heading}\na   5\n;"))
