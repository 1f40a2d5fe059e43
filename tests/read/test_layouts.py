"""A SAM is found however its table is laid out, and what is not a SAM is refused."""

import json

import numpy as np
import pytest
from sheets import CELLS, LABELS, assert_is, long, save, square

import sam

GROUPS = ["made", "made", "factor", "factor", "owner", "owner", "owner"]


@pytest.fixture
def read(tmp_path):
    return lambda rows, name="s.csv", **options: sam.audit(save(tmp_path / name, rows), **options)


@pytest.fixture
def refusal(read):
    def run(*arguments, **options):
        with pytest.raises(sam.InputError) as caught:
            read(*arguments, **options)
        return str(caught.value)

    return run


def with_column(rows, at, entries):
    return [[*row[:at], entry, *row[at:]] for row, entry in zip(rows, entries, strict=True)]


def turned(rows):
    return [list(column) for column in zip(*rows, strict=True)]


def on_both_sides(edit, rows):
    return turned(edit(turned(edit(rows))))


def subtotal(rows):
    sums = [sum(v for v in pair if isinstance(v, float)) for pair in zip(*rows[1:3], strict=True)]
    return [*rows[:3], ["Total made", *sums[1:]], *rows[3:]]


SQUARES = {
    "bare": square(),
    "titles and notes": [
        ["SAM, 2020"],
        ["millions", "", "draft"],
        [],
        *square(totals="Total"),
        [],
        ["Source: the office", 2021],
        ["Figures may not add up"],
    ],
    "far from the corner": [[]] * 150 + [[""] * 20 + row for row in square()],
    "empty rows and columns": on_both_sides(
        lambda rows: [r for row in rows for r in (row, [""] * len(row))], square(totals="Total")
    ),
    "totals without a label": square(totals=""),
    "totals with any label": square(totals="Yekun"),
    "totals first": on_both_sides(lambda r: [r[0], r[-1], *r[1:-1]], square(totals="TOTAL")),
    "row totals only": square(totals="Total receipts")[:-1],
    "checks after totals": on_both_sides(
        lambda rows: [*rows, ["error", *[0.001] * (len(rows[0]) - 1)]], square(totals="Sum")
    ),
    "subtotals": on_both_sides(subtotal, square(totals="Total")),
    "section headings": [square()[0], ["PRODUCTION"], *square()[1:3], ["INCOME"], *square()[3:]],
    "names before codes": with_column(square(), 0, ["Name", *(f"The {n}" for n in LABELS)]),
    "names after codes": with_column(square(), 1, ["Name", *(f"The {n}" for n in LABELS)]),
    "numbered rows": with_column(square(), 1, ["No", *range(1, 8)]),
    "columns in another order": [[row[0], *row[:0:-1]] for row in square()],
    "case and spaces": [[f" {n.upper()} " for n in square()[0]], *square()[1:]],
    "labels again at the right": [[*row, row[0]] for row in square()],
    "header again halfway": [*square()[:4], square()[0], *square()[4:]],
    "shares below": [*square(), [], ["Shares"], *square(CELLS / CELLS.sum(axis=0))],
    "columns by number": [["", *range(1, 8)], *square()[1:]],
    "columns by number, and totals with any label": [
        ["", *range(1, 8), "Yekun"],
        *square(totals="Yekun")[1:],
        ["Source: the office"],
    ],
    "no corner": [LABELS, *square()[1:]],
    "no corner, and totals": [[*LABELS, "Total"], *square(totals="Total")[1:]],
    "columns abbreviated": [["", *(f"{n[:2]}." for n in LABELS)], *square()[1:]],
    "a mistyped heading": [["", "farm", "mil", *LABELS[2:]], *square()[1:]],
    "a column of shares": [[*r, n] for r, n in zip(square(), ["share", *[0.3] * 7], strict=True)],
}

LONGS = {
    "row and col": [["row", "col", "value"], *long()],
    "no header": long(),
    "from and to": [["from", "to", "amount"], *([c, r, v] for r, c, v in long())],
    **{
        payer: [[payer, receiver, "x"], *([c, r, v] for r, c, v in long())]
        for payer, receiver in [
            ("PayingCode", "Other"),
            ("colcode", "rowcode"),
            ("columna", "fila"),
        ]
    },
    "parts that balance only together": [
        ["type", "i", "j", "x"],
        *(["cash", r, c, v - 1000 * (r < c)] for r, c, v in long() if r < c),
        *(["kind", r, c, 1000] for r, c, _ in long() if r < c),
        *([f"other {n}", r, c, v / 2] for r, c, v in long() if r >= c for n in (1, 2)),
    ],
    "value first": [["2020", "receiver", "payer"], *([v, r, c] for r, c, v in long())],
    "titles and notes": [["A SAM"], [], ["i", "j", "x"], *long(), [], ["Source: the office"]],
    "year and index": [["", "year", "i", "j", "x"], *([n, 2020, *e] for n, e in enumerate(long()))],
    "names too": [list("iIjJx"), *([r, f"The {r}", c, f"The {c}", v] for r, c, v in long())],
    "case differs": [["i", "j", "x"], *([r, c.upper(), v] for r, c, v in long())],
    "a grand total": [["i", "j", "x"], *long(), ["Total", "", CELLS.sum()]],
    "totals": [
        ["i", "j", "x"],
        *long(),
        *([n, "Total", v] for n, v in zip(LABELS, CELLS.sum(axis=1), strict=True)),
    ],
}


@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
@pytest.mark.parametrize("name", [*SQUARES, *(f"long: {name}" for name in LONGS)])
def test_every_layout_gives_the_same_sam(read, name, suffix):
    audit = read(SQUARES.get(name) or LONGS[name.removeprefix("long: ")], f"s.{suffix}")
    assert_is(audit.sam)
    assert audit.passed
    with_totals = "totals" in name or name in ("titles and notes", "empty rows and columns")
    assert audit["printed_totals"].status == ("passed" if with_totals else "skipped")


@pytest.mark.parametrize("merged", [False, True])
def test_two_levels_are_joined(read, merged):
    groups = [g if not merged or g not in GROUPS[:n] else "" for n, g in enumerate(GROUPS)]
    inner = ["a", "b", "a", "b", "a", "b", "c"]
    rows = [["", "", *groups], *with_column(square(labels=inner), 0, ["", *groups])]
    assert_is(read(rows).sam, labels=[f"{g}.{n}" for g, n in zip(GROUPS, inner, strict=True)])


@pytest.mark.parametrize("cells", [CELLS, CELLS + CELLS.T])
@pytest.mark.parametrize("outer", ["1112222", "NNNSSSS"])
@pytest.mark.parametrize("inner", ["1231234", "abcabcd"])
def test_levels_may_be_numbers_that_come_again(read, cells, outer, inner):
    rows = [["", "", *outer], *with_column(square(cells, inner), 0, ["", *outer])]
    labels = list(map(".".join, zip(outer, inner, strict=True)))
    assert_is(read(rows).sam, cells, labels)


def test_groups_on_one_side_tell_equal_labels_apart(read):
    inner = ["a", "b", "a", "b", "x", "y", "z"]
    rows = with_column(square(labels=inner), 0, ["", *GROUPS])
    assert_is(read(rows).sam, labels=[f"{g}.{n}" for g, n in zip(GROUPS, inner, strict=True)])


@pytest.mark.parametrize("ends", [("to_item", "from_item"), ("row", "column")])
def test_a_long_table_may_have_two_levels(read, ends):
    pairs = list(zip("NNNSSSS", "abcabcd", strict=True))
    rows = [["row_region", ends[0], "column_region", ends[1], "value"]]
    rows += [[*r, *c, v] for r, c, v in long(labels=pairs)]
    assert_is(read(rows).sam, labels=[".".join(pair) for pair in pairs])


@pytest.mark.parametrize("layout", [square, lambda labels: [["i", "j", "x"], *long(labels=labels)]])
@pytest.mark.parametrize(
    "labels",
    [["01", "1", "NA", "1E5", "=1+1", "a'b\"c", "東京"], list("1234567"), list("aAbBcCx")],
)
def test_labels_stay_text(read, layout, labels):
    assert_is(read(layout(labels=labels)).sam, labels=labels)


def test_a_label_in_a_numeric_cell_has_no_decimals(read):
    assert_is(
        read(square(labels=[float(n) for n in range(1, 8)]), "s.xlsx").sam, labels=[*"1234567"]
    )


def test_figures_alone_get_numbers_for_labels(read):
    assert_is(read(CELLS.tolist()).sam, labels=[*"1234567"])


def test_a_label_twice_is_an_error_naming_both_cells(read, refusal):
    rows = square(labels=[*LABELS[:6], "mill"])
    assert 's.csv, cell A8: the label "mill" stands in A3 too' in refusal(rows)
    assert_is(read(rows, by_position=True).sam, labels=[*LABELS[:6], "mill (2)"])


def test_a_mistyped_label_among_reordered_columns_is_named(refusal):
    rows = [[row[0], *row[:0:-1]] for row in square()]
    rows[2][0] = "mil"
    assert 'cell A3: no column has the label "mil". Did you mean "mill"?' in refusal(rows)


@pytest.mark.parametrize("dropped", [3, 7])
def test_an_account_without_a_column_is_kept_and_reported(read, dropped):
    audit = read([[*row[:dropped], *row[dropped + 1 :]] for row in square()])
    assert_is(audit.sam, CELLS * (np.arange(7) != dropped - 1))
    assert f'"{LABELS[dropped - 1]}", has no column' in str(audit.warnings[0])


@pytest.mark.parametrize("names", [("All", "All"), ("Total outlays", "Total receipts")])
def test_totals_in_a_long_table_are_known_by_their_figures(read, names):
    rows = [["i", "j", "x"], *long()]
    for label, total in zip(LABELS, CELLS.sum(axis=0), strict=True):
        rows += [[names[0], label, total], [label, names[1], total]]
    audit = read(rows)
    assert_is(audit.sam)
    assert audit["printed_totals"].status == "passed"


@pytest.mark.parametrize("label", ["Checking", "Difference"])
def test_an_account_within_the_totals_is_no_check(read, label):
    labels = [*LABELS[:6], label]
    assert_is(read(square(labels=labels, totals="Total")).sam, labels=labels)


def test_numbered_columns_pair_with_names_in_a_rough_sam(read):
    cells = CELLS * np.array([1.2, 0.9, 1.1, 0.9, 1.1, 0.9, 1.1])
    assert_is(read([["", *range(1, 8)], *square(cells)[1:]]).sam, cells)


@pytest.mark.parametrize("header", [LABELS, range(1, 8)])
def test_equal_figures_are_not_taken_for_labels(read, header):
    cells = np.roll(np.eye(7), 1, axis=1) * 50 + np.roll(np.eye(7), 2, axis=1) * 8
    rows = [["", *header], *([n, *row] for n, row in zip(LABELS, cells.tolist(), strict=True))]
    assert_is(read([["A SAM"], *rows, *[["Source: the office"]] * 5]).sam, cells)


@pytest.mark.parametrize("cut", [5, 7])
def test_a_table_continued_below_is_not_read_in_part(refusal, cut):
    rows = square(totals="Total")
    parts = [*(row[:cut] for row in rows), [], *([row[0], *row[cut:]] for row in rows)]
    assert "row 12: the table goes on here with more columns" in refusal(parts)


def test_a_cell_on_two_lines_is_summed_with_a_warning(read):
    audit = read([["i", "j", "x"], ["farm", "farm", 100], ["farm", "farm", 20.5], *long()[1:]])
    assert_is(audit.sam)
    assert "C3" in audit.warnings[0].text


def test_several_sams_in_one_long_table_need_a_choice(read, refusal):
    years = [
        ["year", "i", "j", "x"],
        *([y, r, c, v * (y - 2019)] for y in (2020, 2021) for r, c, v in long()),
    ]
    assert '--filter "year=2020"' in refusal(years)
    assert_is(read(years, filter={"year": 2021}).sam, 2 * CELLS)
    wide = [["i", "j", "old", "new"], *([r, c, v, 2 * v] for r, c, v in long())]
    assert '"old", "new". Choose with --values' in refusal(wide)
    assert_is(read(wide, values="new").sam, 2 * CELLS)


def test_the_first_detailed_sheet_is_read_and_the_others_listed(read):
    small = square(np.array([[0, 5, 1], [6, 0, 2], [0, 3, 0]]), ["a", "b", "c"])
    sheets = {"Cover": [["Our SAM"]], "Small": small, "Full": square(), "Old": square(2 * CELLS)}
    audit = read(sheets, "s.xlsx")
    assert_is(audit.sam)
    assert 'sheet "Full": a square table in B2:H8; labels in column A and row 1' in audit.found[0]
    assert '"Small" (3 accounts), "Old" (7 accounts)' in audit.found[1]
    assert_is(read(sheets, "s.xlsx", sheet="old").sam, 2 * CELLS)


def test_a_flaw_in_the_detailed_sheet_is_not_passed_over(refusal):
    sheets = {"Full": square(labels=[*LABELS[:6], "mill"]), "Old": square()}
    assert 'sheet "Full", cell A8' in refusal(sheets, "s.xlsx")


def test_options_override_the_guesses(read):
    stacked = [*square(), [], *square(2 * CELLS)]
    for cells in ("B11:H17", "A10:H17"):
        assert_is(read(stacked, range=cells).sam, 2 * CELLS)
    assert_is(read(square(CELLS.T), transpose=True).sam)
    named = [["", *"ABCDEFG", ""], *with_column(square(), 8, ["", *"ABCDEFG"])]
    assert_is(read(named, row_labels="I", column_labels=1, range="B3:H9").sam, labels=[*"ABCDEFG"])
    assert_is(read([["i", "j", "x"], *long(CELLS.T)], row_labels="j", column_labels="i").sam)
    assert read(square(totals="Total"), totals=False).accounts == 8
    stale = square(totals="z")
    stale[-1][1:] = [1] * 8
    assert read(stale).accounts == 8
    assert read(stale, totals=True)["printed_totals"].failed == 7


@pytest.mark.parametrize(
    ("rows", "seen"),
    [
        ([], "it is empty"),
        ([["Dear reader"], ["nothing here"]], '"Dear reader"'),
        ([["region", "jobs"], *([f"R{n}", n * n] for n in range(60))], "61 rows by 2 columns"),
        ([["", "x", "y", "z"], ["a", 1, 20, 3], ["b", 40, 5, 6], ["c", 7, 8, 90]], '"a"'),
        (square(0 * CELLS), "no SAM was found"),
    ],
)
def test_what_is_not_a_sam_is_refused_with_what_was_seen(tmp_path, command, rows, seen):
    status, _, errors = command("audit", save(tmp_path / "s.csv", rows))
    assert status == 2
    assert seen in errors


def test_the_published_sams_are_read_without_options(shared):
    published = json.loads((shared / "sams" / "expected.json").read_text("utf-8"))["sams"]
    assert len(published) == 13
    for name, about in published.items():
        for number, right in enumerate(about["matrices"]):
            audit = sam.audit(shared / "sams" / name, sheet=right["sheet"] if number else None)
            assert audit.accounts == right["n_accounts"], name
            assert audit.total == pytest.approx(right["grand_total"], rel=1e-10)
            assert abs(audit.largest_gap.gap) == pytest.approx(right["max_abs_gap"], abs=1e-7)
            assert audit.largest_gap.where in (
                right["max_gap_accounts_tied"] or audit.by_account.index.tolist()
            )
            printed = audit["printed_totals"].status in ("passed", "within_rounding")
            assert printed == right.get("has_printed_totals", False), name


def test_headings_that_do_not_say_who_pays_get_a_warning(read):
    audit = read([["origin", "destination", "value"], *long()])
    assert '"origin" was taken to name the receiver' in audit.warnings[0].text
