"""Labels as integer codes group lines as pandas does."""

import numpy as np
import pandas as pd
import pytest

from sam.read.cells.column import LabelColumn, first_lines, group_numbers, spread, sums_by


@pytest.mark.parametrize("sort", [False, True])
@pytest.mark.parametrize(("axes", "labels"), [(2, 4), (9, 400)])  # 400 ** 9 is past 64 bits
def test_groups_are_those_of_pandas(sort, axes, labels):
    drawn = np.random.default_rng(0).integers(labels, size=(600, axes))
    frame = pd.DataFrame(np.vstack([drawn, drawn[::3]]).astype(str))
    groups = group_numbers((LabelColumn.of(frame[axis]) for axis in frame), len(frame), sort)
    assert groups.tolist() == frame.groupby(list(frame), sort=sort).ngroup().tolist()
    assert sorted(first_lines(groups)) == frame.drop_duplicates().index.tolist()


def test_labels_that_meet_or_lose_their_lines_are_listed_anew():
    column = LabelColumn.of(["b", "A", None, "a", "b"]).map(lambda label: label and label.lower())
    assert (column.labels, column.codes.tolist()) == (["b", "a", None], [0, 1, 2, 1, 0])
    assert column.take(np.array([3, 4])).labels == ["a", "b"]


def test_a_sum_with_a_missing_term_is_missing():
    sums = sums_by(np.array([0, 1, 0, 1, 1, 2]), [1, 1e16, np.nan, 1, 1, 5])
    np.testing.assert_array_equal(sums, [np.nan, 1e16 + 2, 5])


def test_each_line_is_repeated_for_the_parts_of_its_label():
    lines, parts = spread(np.array([2, 0, 1, 2]), np.array([1, 0, 2]))
    assert (lines.tolist(), parts.tolist()) == ([0, 0, 1, 3, 3], [1, 2, 0, 1, 2])
