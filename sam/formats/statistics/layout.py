"""Where the headings, labels and figures of a wide table lie.

A column of numbers holds labels if it comes first, has leading zeros, holds whole numbers and comes
before other labels, holds years and comes before the figures, or is headed as a code. Tables side
by side are not told apart, and those under one another must share their columns.
"""

from dataclasses import dataclass

import numpy as np

from sam.formats.grid import Grid
from sam.formats.numbers import Content, read_numbers
from sam.formats.statistics.observations import matching

YEAR = r"(19|20)\d\d"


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
        numbers = read_numbers(
            grid, np.arange(height)[:, None], np.arange(width), ".", percent=True
        )
        content = numbers.content.reshape(grid.shape)
        self.filled = grid.filled
        self.values = numbers.values.reshape(grid.shape)
        self.figure, self.text = content == Content.NUMBER, content == Content.TEXT
        self.year, self.padded = like(f"^{YEAR}$"), like(r"^0\d+$")
        self.leading_digit = like(r"^[-+<>]?\d")
        self.flag = like(r"^\(?[a-z]{1,3}\)?$|^C$|^[a-z]{0,3}[|@][A-Z]$")
        self.flag_heading = like("(?i)^flag")
        self.code_heading = like(r"(?i)\bclassifications?\b|\b(codes?|id)$|^year$")


class _Rows:
    """What each row holds in the columns of figures."""

    def __init__(self, cells: _Cells, stub: np.ndarray, columns: np.ndarray) -> None:
        def count(mask: np.ndarray) -> np.ndarray:
            return mask[:, columns].sum(axis=1)

        self._values, self._width = cells.values[:, columns], len(columns)
        self._figures, self._words = count(cells.figure), count(cells.text & ~cells.leading_digit)
        self.used, self.text = count(cells.filled), count(cells.text)
        self.wide: np.ndarray = 2 * self.used >= self.used.max()
        self.worded, self.dated = self.text > self._figures, count(cells.year) == self.used
        self.labelled = np.count_nonzero(cells.filled[:, stub], axis=1) > 0
        self.apart = np.append(False, self.used[:-1] == 0)

    def split(self, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The header at the top of some rows, and the rows under it."""
        count, begun = 0, False
        while count < len(rows) and self._is_heading(rows[count], begun):
            count, begun = count + 1, begun or self.wide[rows[count]]
        header = rows[:count]
        if not begun and self.labelled[header].all() and not self.worded[header].any():
            return rows[:0], rows
        # What is narrow and stands apart from the rest of the header is part of the title.
        joined = header >= max(header[self.apart[header]], default=0)
        return header[joined | (self.wide & (self.used > 2))[header]], rows[count:]

    def _is_heading(self, row: int, begun: bool) -> bool:
        """Once a wide row has begun the header, a row of numbers needs a reason to join it."""
        if not self.labelled[row] or self._words[row] > self._figures[row]:
            return True
        named = self.worded[row] or self.dated[row]
        if not begun:
            figures = self.wide[row] and self._figures[row]
            return bool(named or not figures or _counts_up(self._values[row]))
        under_spans = named and self.used[row - 1] < self._width
        between = 2 * self._words[row + 1 : row + 2].sum() > self._width > 1
        return bool(under_spans or between)


def find_layouts(grid: Grid) -> list[Layout]:
    """The tables of a grid, from the top down. There are none if it holds only text."""
    cells = _Cells(grid)
    stub, columns, flags = _sort_columns(cells)
    if not columns.size:
        return []
    each = _Rows(cells, stub, columns)
    # A further table, or a note, starts with text or years set apart from the figures above.
    starts = each.apart & each.wide & (each.worded | (each.dated & (each.used > 1)))
    layouts, top, rows = [], 0, np.flatnonzero(each.used)
    while rows.size:
        header, rest = each.split(rows)
        end = min(rest[1:][starts[rest[1:]]], default=grid.shape[0])
        body, rows = rest[rest < end], rest[rest >= end]
        if (figured := body[each.text[body] < each.used[body]]).size:
            notes = body[(body > figured[-1]) & each.apart[body]]
            body = body[body < min(notes, default=end)]
            layouts.append(Layout(top, header, body, stub, columns, flags))
            top = body[-1] + 1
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
    above = np.flatnonzero(2 * cells.filled[: rows[0]].sum(axis=1) >= len(used))
    below = rows[1:] if len(rows) > 1 else rows  # The first may be a header of numbers.
    filled, figure, text, year, padded, flag = (
        mask[below].sum(axis=0)
        for mask in (cells.filled, cells.figure, cells.text, cells.year, cells.padded, cells.flag)
    )
    unheaded = (
        ~(cells.filled & ~cells.flag_heading)[above[-1:]].any(axis=0) & ~cells.figure[rows[0]]
    )
    numeric = (text <= figure) & (padded == 0) & ~cells.code_heading[above].any(axis=0)
    numeric[1:] |= cells.year[rows[0], 1:] & cells.year[rows[0], :-1]  # It is one of the periods.
    numeric[used[0]] = False
    is_flag = np.append(False, (numeric & (figure > 0))[:-1]) & unheaded & (flag == filled)
    figures = used[(numeric & ~is_flag)[used]]

    # Numbers among the labels are labels, and so are years that come before the figures.
    if figures.size:
        worded = used[((text > figure) & ~numeric & ~is_flag)[used] & (used < figures[-1])]
        fractional = (cells.values[below] % 1 > 0).any(axis=0)
        figures = figures[(figures > max(worded, default=0)) | fractional[figures]]
    headed = cells.text[: rows[0] + 1].any(axis=0) & (len(rows) > 1)
    years = (
        (year == len(below)) & (headed | (len(below) > 2)) & (cells.year | ~cells.figure)[rows[0]]
    )
    while len(figures) > 1 and years[figures[0]]:
        figures = figures[1:]
    flags = used[is_flag[used]]
    return np.setdiff1d(used, [*figures, *flags]), figures, np.intersect1d(flags, figures + 1)
