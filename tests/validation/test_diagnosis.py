"""The diagnosis names the cell that slipped, and says when it cannot be sure."""

import numpy as np
import pandas as pd
import pytest
from projects import CASES
from slips import KINDS, large_and_balanced, plain, plant, published, ring, trials

from accounts.index import PARTS, AccountIndex
from accounts.matrix import SAM
from validation.audit import Auditor
from validation.diagnosis import diagnose
from validation.diagnosis.evidence import GAP, Evidence
from validation.diagnosis.sheet import Sheet
from validation.identities import IDENTITIES
from validation.precision import printed_steps
from validation.printed import Printed
from validation.suspects import Cause, Change

LABELS = ["farms", "mills", "goods", "labour", "homes", "state", "abroad"]
SMALL = np.array(
    [
        [0, 0, 160, 0, 0, 0, 0],
        [0, 0, 340, 0, 0, 0, 0],
        [65, 130, 0, 0, 262, 43, 71],
        [95, 210, 0, 0, 0, 0, 0],
        [0, 0, 0, 305, 0, 14, 0],
        [0, 0, 0, 0, 57, 0, 0],
        [0, 0, 71, 0, 0, 0, 0],
    ],
    dtype=float,
)


def small(**cells):
    """The small SAM, with `labour_farms=59` setting the cell in that row and column."""
    table = SMALL.copy()
    for name, value in cells.items():
        table[tuple(map(LABELS.index, name.split("_")))] = value
    return plain(table, LABELS)


def totals_of(table):
    return Printed(row_totals=table.sum(axis=1), column_totals=table.sum(axis=0))


def named(suspect):
    return f"{suspect.row}_{suspect.column}", suspect.suggested, suspect.cause


@pytest.fixture(scope="module")
def sams(shared):
    return list(published(shared / "sams"))


@pytest.fixture(scope="module")
def balanced(sams):
    return large_and_balanced(sams)


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        ({"labour_farms": 59}, ("labour_farms", 95, Cause.SWAPPED_DIGITS)),
        ({"labour_farms": 122}, ("labour_farms", 95, Cause.WRONG)),
        ({"labour_farms": 0}, ("labour_farms", 95, Cause.MISSING)),
        ({"labour_farms": 190}, ("labour_farms", 95, Cause.DOUBLED)),
        ({"labour_farms": 950}, ("labour_farms", 95, Cause.DECIMAL_POINT)),
        ({"labour_farms": -95}, ("labour_farms", 95, Cause.SIGN)),
        ({"abroad_labour": 37}, ("abroad_labour", 0, Cause.SPURIOUS)),
        ({"labour_farms": 0, "farms_labour": 95}, ("labour_farms", 95, Cause.TRANSPOSED)),
        ({"labour_mills": 0, "labour_goods": 210}, ("labour_mills", 210, Cause.COLUMN_OFF)),
        ({"labour_farms": 0, "labour_mills": 305}, ("labour_farms", 95, Cause.COLUMN_OFF)),
        ({"labour_farms": 0, "homes_farms": 95}, ("labour_farms", 95, Cause.ROW_OFF)),
    ],
)
def test_each_kind_of_slip_is_named_with_the_true_value(cells, expected):
    first = diagnose(small(**cells), 1.0)[0]
    assert named(first) == expected
    assert first.share == 1


def test_a_moved_value_is_named_where_it_belongs_and_then_where_it_is():
    printed = Printed(address=lambda row, column: f"R{row}C{column}")
    first, second, *_ = diagnose(small(labour_farms=0, farms_labour=95), 1.0, printed)
    assert (first.address, first.found) == ("R3C0", 0)
    assert first.also == (Change("farms", "labour", "R0C3", 95, 0),)
    assert named(second) == ("farms_labour", 0, Cause.TRANSPOSED)


def test_the_next_column_is_the_next_on_the_sheet():
    sam = small(labour_mills=0, labour_abroad=210)
    printed = Printed(column_places=np.array([0, 1, 3, 4, 5, 6, 2]))
    assert named(diagnose(sam, 1.0, printed)[0]) == ("labour_mills", 210, Cause.COLUMN_OFF)
    assert Cause.COLUMN_OFF not in {suspect.cause for suspect in diagnose(sam, 1.0)}


def test_one_cell_too_small_or_its_mirror_too_large_is_left_in_doubt():
    first, second, *_ = diagnose(small(goods_abroad=58), 1.0)
    assert {named(first)[:2], named(second)[:2]} == {("goods_abroad", 71), ("abroad_goods", 58)}
    assert f'row "{second.row}", column "{second.column}"' in first.doubt
    assert not diagnose(small(labour_farms=59), 1.0)[0].doubt


@pytest.mark.parametrize(
    "cells",
    [{"labour_farms": 59, "labour_mills": 263}, {"labour_farms": 59, "homes_labour": 3050}],
    ids=["sharing an account", "in a chain"],
)
def test_slips_that_meet_are_told_apart(cells):
    suspects = diagnose(small(**cells), 1.0)[:2]
    true = {name: SMALL[tuple(map(LABELS.index, name.split("_")))] for name in cells}
    assert dict(named(suspect)[:2] for suspect in suspects) == true


def test_stale_totals_settle_the_doubt_and_formulas_do_no_harm():
    for cell in ("goods_abroad", "abroad_goods"):
        first = diagnose(small(**{cell: 58}), 1.0, totals_of(SMALL))[0]
        assert (named(first), first.doubt) == ((cell, 71, Cause.WRONG), "")
    sam = small(labour_farms=59)
    assert diagnose(sam, 1.0, totals_of(sam.matrix.toarray())) == diagnose(sam, 1.0)


def test_only_printed_totals_show_a_slip_on_the_diagonal():
    sam, true = small(homes_homes=59), small(homes_homes=95).matrix.toarray()
    assert diagnose(sam, 1.0) == ()
    first = diagnose(sam, 1.0, totals_of(true))[0]
    assert (named(first), first.share) == (("homes_homes", 95, Cause.SWAPPED_DIGITS), 1)


def test_a_mistyped_total_is_blamed_and_no_cell():
    printed = totals_of(SMALL)
    printed.row_totals[[0, 3]] = np.nan, 350
    (only,) = diagnose(small(), 1.0, printed)
    assert (named(only), only.found) == (("labour_", 305, Cause.TOTAL), 350)


def test_excused_gaps_need_no_explaining_but_may_be_the_other_end_of_a_slip():
    excused = np.isin(LABELS, ["goods", "abroad"])
    assert diagnose(small(goods_abroad=58), 1.0, excused=excused) == ()
    first = diagnose(small(goods_abroad=58, goods_farms=650), 1.0, excused=excused)[0]
    assert named(first) == ("goods_farms", 65, Cause.DECIMAL_POINT)


@pytest.mark.parametrize("value", [95, 96, np.nan, np.inf, -np.inf])
def test_no_suspects_within_rounding_or_without_finite_values(value):
    assert diagnose(small(labour_farms=value), 1.0) == ()


def test_any_small_table_gets_a_sound_answer_and_is_left_unchanged():
    random = np.random.default_rng(0)
    for _ in range(100):
        size = random.integers(1, 7)
        table = random.integers(-20, 200, (size, size)) * (random.random((size, size)) < 0.4)
        sam = plain(table)
        printed = Printed(row_totals=random.choice([0, 50, np.nan], size))
        steps = (0.0, 1.0, random.choice([0.1, 1], len(sam.values)))[random.integers(3)]
        for suspect in diagnose(sam, steps, printed, random.random(size) < 0.2):
            assert np.isfinite(suspect.suggested) and suspect.suggested != suspect.found
            assert 0 <= suspect.share <= 1 and 0 <= suspect.probability <= 1
        assert (sam.matrix.toarray() == table).all()


@pytest.mark.parametrize("steps", [0.0, 1.0, np.resize([0.1, 1, 10], np.count_nonzero(SMALL) + 1)])
def test_the_tolerance_is_that_of_the_audit(steps):
    sam = small(homes_homes=5000)
    tolerance = Evidence.of(Sheet(sam, steps, Printed()), None).tolerance[GAP]
    np.testing.assert_allclose(tolerance, Auditor(sam, steps).gaps(IDENTITIES[0]).tolerance)


def test_kinds_guide_the_search_in_a_typed_sam():
    cells = pd.read_csv(CASES / "three-regions/cells.csv", na_filter=False)
    ends = [cells[[f"{end}_{part}" for part in PARTS]].to_numpy() for end in ("row", "column")]
    codes, parts = pd.MultiIndex.from_arrays(np.concatenate(ends).T).factorize()
    accounts = AccountIndex.of(*map(list, zip(*parts, strict=True)))
    rows, columns = codes.reshape(2, -1)
    right = []
    for cell in np.flatnonzero(rows != columns)[::8]:
        values = cells["value"].to_numpy(copy=True)
        true, values[cell] = values[cell], 0
        sam = SAM.from_cells(accounts, rows, columns, values)
        first = diagnose(sam, printed_steps(sam.values))[0]
        at_cell = (first.row, first.column) == tuple(accounts.labels[[rows[cell], columns[cell]]])
        right.append(at_cell and first.suggested == pytest.approx(true))
    assert np.mean(right) >= 0.9


def test_a_sam_too_large_for_a_dense_matrix():
    sam = ring(100_000, 3, seed=0)
    true, cell = sam.values[1234], 1234
    sam.values[cell] *= 10
    first = diagnose(sam)[0]
    assert (int(first.row), int(first.column)) == (sam.rows[cell], sam.columns[cell])
    assert first.suggested == pytest.approx(true)


def test_the_published_sam_of_kazakhstan_lacks_the_finance_of_inventories(sams):
    table = next(table for facts, table in sams if facts["file"] == "kaz_2017.xlsx")
    first = diagnose(plain(table, [str(n + 1) for n in range(len(table))]))[0]
    assert named(first) == ("78_79", 2_531_303.8, Cause.MISSING)


def test_one_slip_comes_first(balanced):
    places = [place for ((_, place),) in trials(balanced, 200, at_once=1, seed=0)]
    assert np.mean(np.equal(places, 1)) >= 0.95


def test_three_slips_are_in_the_first_five(balanced):
    last = [max(place for _, place in trial) for trial in trials(balanced, 40, at_once=3, seed=0)]
    assert np.mean(np.less_equal(last, 5)) >= 0.9


def test_a_slip_is_found_among_the_gaps_that_rounding_leaves(balanced):
    random, right = np.random.default_rng(0), []
    for kind in [*KINDS] * 3:
        table = np.round(balanced[0])
        slipped, (slip,) = plant(table, [kind], random)
        first = diagnose(plain(np.round(slipped)), 1.0)[0]
        right.append((first.row, first.column) in slip.cells)
        assert first.suggested == round(first.suggested)
    assert np.mean(right) >= 0.8


def test_the_unit_changes_no_suspect(balanced):
    random = np.random.default_rng(0)
    for table, kind in zip(balanced * 3, KINDS, strict=False):
        slipped, _ = plant(table, [kind, "scaled"], random)
        step = np.max(printed_steps(slipped[slipped != 0]))
        units, *others = (
            [
                (s.row, s.column, s.cause, s.suggested * unit)
                for s in diagnose(plain(slipped / unit), step / unit)
            ]
            for unit in (1, 1e3, 1e9)
        )
        for other in others:
            assert other == [(*cell, pytest.approx(value)) for *cell, value in units]


@pytest.mark.parametrize("factor", [1000, 0.001, 10])
@pytest.mark.parametrize(
    "block", [np.s_[70, :], np.s_[:, 5], np.s_[70:90, 3:12]], ids=["row", "column", "rectangle"]
)
def test_a_block_in_another_unit_is_one_suspect(balanced, block, factor):
    true = balanced[0]
    table = true.copy()
    table[block] *= factor
    (only,) = diagnose(plain(table))
    assert only.cause is Cause.UNIT
    for change in (only, *only.also):
        table[int(change.row), int(change.column)] = change.suggested
    np.testing.assert_allclose(table, true)


def test_shrinking_a_whole_table_is_no_explanation():
    table = SMALL + np.random.default_rng(0).integers(20, 90, SMALL.shape) * (SMALL > 0)
    assert Cause.UNIT not in {suspect.cause for suspect in diagnose(plain(table), 1.0)}
