"""Finds fields that have slipped to the right, because a separator stands inside a number or name.

`CITY,IND,1,000` has four fields under three headings, and would be read as 1.
"""

from collections.abc import Collection, Sequence

import numpy as np
import pyarrow.compute as pc

from accounts.problems import Problem, Problems, listing
from sam.formats.grid import Grid
from sam.read.cells.words import mentions


def check_fields(
    grid: Grid, header: Sequence[str], rows: np.ndarray, read: Collection[int], ranged: bool
) -> list[str]:
    """Refuse lines of a text file that have a field too many. Returns warnings of unread cells.

    `read` are the columns that are used. A table that is `ranged` may have another beside it.
    """
    if grid.keys or grid.lines is not None or not len(rows):
        return []
    last = max([*read, *(column for column, heading in enumerate(header) if heading)], default=0)
    slipped = [
        (row, column + 1)
        for column in read
        if grid.separator == "," and column + 1 not in read and column < last
        for row in _tails(grid, header, rows, column + 1)
    ]
    unread: list[str] = []
    if last + 1 < grid.shape[1]:
        beyond = rows[grid.filled[rows, last + 1]]
        if ranged and (grid.separator is None or len(beyond) > len(rows) / 2):
            beyond = beyond[:0]
        # Words after a figure are a remark, and so is whatever a workbook has beside its table.
        remark = _is_words(grid, beyond, last + 1) & ~_is_words(grid, beyond, last)
        remark |= grid.separator is None
        slipped += [(row, last + 1) for row in beyond[~remark]]
        unread = [grid.address(row, last + 1) for row in beyond[remark]]

    problems = Problems()
    problems.add_many((_slipped(grid, *cell) for cell in sorted(slipped)), len(slipped))
    problems.raise_any()
    text = f"{grid.name} has cells under no heading, which are not read: {listing(unread)}."
    return [text] if unread else []


def _is_words(grid: Grid, rows: np.ndarray, column: int) -> np.ndarray:
    return grid.filled[rows, column] & ~_matches(grid, rows, column, r"^[-+(]?[\d.,\s]+[)%]?$")


def _matches(grid: Grid, rows: np.ndarray, column: int, pattern: str) -> np.ndarray:
    return pc.match_substring_regex(grid.take(rows, column), pattern).to_numpy(zero_copy_only=False)


def _tails(grid: Grid, header: Sequence[str], rows: np.ndarray, column: int) -> np.ndarray:
    """The rows in which an unread column of remarks holds the end of the number before it."""
    tail = _matches(grid, rows, column, r"^\d+(\.\d+)?$")
    if not tail.any():
        return rows[:0]
    remarks = mentions(header[column], "note") or _is_words(grid, rows, column).sum() > tail.sum()
    if not remarks:
        tail &= _matches(grid, rows, column, r"^0\d\d(\.\d+)?$") & (tail.mean() < 0.5)
    tail &= _matches(grid, rows, column, r"^\d{3}(\.\d+)?$")
    return rows[tail & _matches(grid, rows, column - 1, r"^-?[1-9]\d{0,2}$")]


def _slipped(grid: Grid, row: int, column: int) -> Problem:
    before, field = grid.labels(row, [column - 1, column])
    return Problem(
        grid.where(row, column),
        f'this line has a field too many: "{field[:60]}" follows "{before[:60]}"',
        f'Put a number or name that holds "{grid.separator}" in double quotes. If the field is a '
        "column of its own, give that a heading",
    )
