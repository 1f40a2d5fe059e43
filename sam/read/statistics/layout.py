"""Where the headings, labels and figures of a wide table lie."""

import re
from dataclasses import dataclass

import numpy as np

from sam.read.grid import Grid
from sam.read.numbers import Content, read_numbers
from sam.read.statistics.observations import matching

YEAR = r"(19|20)\d\d"
_CODES = re.compile(r"\b(codes?|id|classification|year)$", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class Layout:
    top: int
    """The first row that belongs to the table, with its title."""

    header: np.ndarray
    body: np.ndarray
    stub: np.ndarray
    """The columns of labels."""

    columns: np.ndarray
    """The columns of figures."""

    flags: np.ndarray
    """The columns that flag the figures to their left."""


class _Cells:
    """Masks of what the cells hold. A mark such as `C` or `NA` may as well be a label."""

    def __init__(self, grid: Grid) -> None:
        def like(pattern: str) -> np.ndarray:
            return matching(grid.cells, pattern).reshape(grid.shape[::-1]).T

        height, width = grid.shape
        numbers = read_numbers(grid, np.arange(height)[:, None], np.arange(width), ".")
        content = numbers.content.reshape(grid.shape)
        self.grid, self.filled = grid, grid.filled
        self.values = numbers.values.reshape(grid.shape)
        self.figure, self.text = content == Content.NUMBER, content == Content.TEXT
        self.year, self.padded = like(f"^{YEAR}$"), like(r"^0\d+$")
        self.flag = like(r"^\(?[a-z]{1,3}\)?$|^C$")


def find_layouts(grid: Grid) -> list[Layout]:
    """The tables of a grid, from the top down. There are none if it holds only text."""
    cells = _Cells(grid)
    stub, columns, flags = _sort_columns(cells)
    if not columns.size:
        return []
    used, figure, text, year = (
        mask[:, columns].sum(axis=1)
        for mask in (cells.filled, cells.figure, cells.text, cells.year)
    )
    wide, rows = 2 * used >= used.max(), np.flatnonzero(used)
    worded, dated = text > figure, (year == used) & (used > 0)
    labelled = cells.filled[:, stub].any(axis=1)

    def is_heading(row: int, begun: bool) -> bool:
        """Once a wide row has begun the header, a row of numbers needs a reason to join it."""
        if worded[row] or not labelled[row]:
            return True
        if not begun:
            return not wide[row] or dated[row] or _counts_up(cells.values[row, columns])
        under_spans = dated[row] and used[row - 1] < len(columns)
        between = row + 1 < len(used) and worded[row + 1] and 2 * text[row + 1] > len(columns) > 1
        return bool(under_spans or between)

    # A further table starts with a row of headings that is set apart from the figures above.
    apart = np.append(False, used[:-1] == 0)
    starts = apart & wide & (worded | (dated & (used > 1)))
    layouts, top = [], 0
    while rows.size:
        count, begun = 0, False
        while count < len(rows) and is_heading(rows[count], begun):
            count, begun = count + 1, begun or wide[rows[count]]
        header, rest = rows[:count], rows[count:]
        if not begun and labelled[header].all() and not worded[header].any():
            header, rest = rows[:0], rows
        header = header[header >= max(header[apart[header]], default=0)]
        end = min(rest[1:][starts[rest[1:]]], default=len(used))
        body, rows = rest[rest < end], rest[rest >= end]
        if (figured := body[text[body] < used[body]]).size:
            layouts.append(Layout(top, header, body[body <= figured[-1]], stub, columns, flags))
            top = figured[-1] + 1
    return layouts


def _counts_up(values: np.ndarray) -> bool:
    """Whether some numbers may be codes. Otherwise the table has no header."""
    return len(values) > 1 and bool((np.diff(values) > 0).all() and (values % 1 == 0).all())


def _sort_columns(cells: _Cells) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The columns of labels, of figures and of flags."""
    used = np.flatnonzero(cells.filled.any(axis=0))
    rows = np.flatnonzero(cells.figure[:, used[1:]].any(axis=1))
    if not rows.size:
        return used, used[:0], used[:0]
    above = cells.grid.row(max(rows[0] - 1, 0))
    below = rows[1:] if len(rows) > 1 else rows  # The first may be a header of numbers.
    filled, figure, text, year, padded, flag = (
        mask[below].sum(axis=0)
        for mask in (cells.filled, cells.figure, cells.text, cells.year, cells.padded, cells.flag)
    )
    unheaded = np.array([not heading or "flag" in heading.casefold() for heading in above])
    unheaded &= ~cells.figure[rows[0]]
    numeric = (text <= figure) & (padded == 0)
    numeric &= np.array([not _CODES.search(heading) for heading in above])
    numeric[used[0]] = False
    is_flag = np.append(False, (numeric & (figure > 0))[:-1]) & unheaded & (flag == filled)
    figures = used[(numeric & ~is_flag)[used]]

    # Numbers among the labels are labels, and so are years that come before the figures.
    if figures.size:
        worded = used[((text > figure) & ~is_flag)[used] & (used < figures[-1])]
        fractional = (cells.values[below] % 1 > 0).any(axis=0)
        figures = figures[(figures > max(worded, default=0)) | fractional[figures]]
    while len(figures) > 1 and year[figures[0]] == len(below) > 1:
        figures = figures[1:]
    flags = used[is_flag[used]]
    return np.setdiff1d(used, [*figures, *flags]), figures, np.intersect1d(flags, figures + 1)
