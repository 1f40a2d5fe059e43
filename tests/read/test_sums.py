"""The arithmetic that reads a table, on figures with no headings at all."""

import numpy as np
import pytest

from sam.read.cells.words import is_total, mentions_total
from sam.read.supply_use.inference.sums import Amounts, find_totals, settle_signs
from sam.read.supply_use.vocabulary import Axis, code_and_name, meaning_of


def drawn(seed, lines):
    return np.random.default_rng(seed).integers(100, 9000, (lines, 12)).astype(float)


def totals(*lines):
    figures = np.array(lines)
    return find_totals(figures, 1.0 * (figures != 0), np.zeros(len(figures), dtype=bool))


def amounts(figures):
    return Amounts.of(figures, np.ones(len(figures)))


@pytest.mark.parametrize("seed", range(3))
def test_totals_are_found_before_and_after_their_parts(seed):
    a, b, c, d, e = drawn(seed, 5)
    found = totals(a, b, a + b, c + d, c, d, e, a + b + c + d + e)
    assert found == {2: [0, 1], 3: [4, 5], 7: [0, 1, 4, 5, 6]}


@pytest.mark.parametrize("seed", range(3))
def test_lines_that_sum_nothing_are_no_totals(seed):
    assert totals(*drawn(seed, 40)) == {}


def test_a_slip_does_not_hide_a_total():
    a, b = drawn(0, 2)
    assert totals(a, b, a + b + 700 * np.eye(12)[3]) == {2: [0, 1]}


def test_a_large_part_is_not_taken_for_its_total():
    large, small = drawn(0, 1)[0], 500 * np.eye(12)[3]
    assert totals(large + small, large, small) == {0: [1, 2]}


def test_rows_that_are_all_alike_are_no_totals_of_each_other():
    assert totals(*[drawn(0, 1)[0]] * 4) == {}


def test_the_fewest_changes_of_sign_make_a_balance_hold():
    part, memorandum, subsidy, other = drawn(1, 4)
    lines = list(map(amounts, (part, memorandum, subsidy, other)))
    fixed = amounts(subsidy - part - other)
    assert settle_signs(fixed, lines, [1] * 4, [{-1, 0, 1}] * 4) == [1, 0, -1, 1]


def test_a_balance_that_no_signs_mend_keeps_its_first_guess():
    fixed, *lines = map(amounts, drawn(2, 6))
    assert settle_signs(fixed, lines, [1] * 5, [{-1, 0, 1}] * 5) == [1] * 5


@pytest.mark.parametrize(
    ("heading", "path"),
    [
        ("FD_CENGOV", "final_use/P3/S13"),
        ("IMPORTS_ROW", None),
        ("domác-ností", "final_use/P3/private/S14"),
        ("Konsumausgaben privater Haushalte im Inland", "final_use/P3/private/S14"),
        ("Nonresidential private fixed investment", "final_use/P5/P51"),
        ("Financial intermediation", None),
        ("輸 出", "final_use/P6"),
    ],
)
def test_headings_of_final_uses(heading, path):
    meaning = meaning_of((heading,), Axis.USE_COLUMNS)
    assert (meaning and meaning.path) == path


@pytest.mark.parametrize(
    ("text", "parts"),
    [
        ("01 Crops", ("01", "Crops")),
        ("5 .Fish", ("5", "Fish")),
        ("10.1 Meat", ("10.1", "Meat")),
        ("018 + 021 Oil", ("018 + 021", "Oil")),
        ("A - Farming", ("A", "Farming")),
        ("Crops", ("", "Crops")),
    ],
)
def test_a_code_is_parted_from_its_name(text, parts):
    assert code_and_name(text) == parts


def test_one_list_of_words_for_totals():
    assert all(map(is_total, ("Total", "Sub-total", "INSGESAMT", "Ukupno", "合計")))
    assert (mentions_total("Total_use"), mentions_total("Totalisator betting")) == (True, False)


def test_a_source_leaves_out_a_total_in_any_language(project):
    lines = "CITY,50000", "SUBURB,70000", "COAST,30000", "Totaal,160000"
    project.source("population", "region,value", *lines, unit="persons")
    assert "this total is 160,000, but its cells sum to 150,000" in str(project.warnings())
