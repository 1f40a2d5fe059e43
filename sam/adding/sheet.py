"""A sheet as a list of figures, each with its labels down the side and across the top."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import takewhile
from typing import Any

import numpy as np
import pandas as pd

from sam.adding.words import says
from sam.formats.grid import Grid, column_letters
from sam.formats.numbers import Content, read_numbers
from sam.project.sources import Block
from sam.read.cells.block import Located, corners
from sam.read.cells.words import is_period, mentions, years_in

_TITLE_ROWS = 100
_SAMPLE = 2_000
"""So many rows tell what a column holds."""

_FIGURES = (Content.NUMBER, Content.AMBIGUOUS, Content.PERCENT)
_MARKS = (Content.MISSING, Content.SUPPRESSED, Content.BROKEN)
_MOST_HEADER_ROWS = 4
_MOST_CODES = 120

IsOurs = Callable[[str], bool]


@dataclass(frozen=True)
class Dimension:
    """A column of labels, or a row of headings."""

    name: str
    """What a setting calls the column. For a row, its place among the rows."""

    heading: str
    position: int
    across: bool = False

    @property
    def key(self) -> str:
        """Its column among a sheet's cells, which no heading can be mistaken for."""
        return f"{'row' if self.across else 'column'} {self.position}"

    def labels(self, cells: pd.DataFrame) -> list[str]:
        return list(cells[self.key].unique())


@dataclass(frozen=True, eq=False)
class Sheet:
    name: str
    table: Located
    title: str
    """The sheet's name, and what stands above the header."""

    dimensions: list[Dimension]
    cells: pd.DataFrame
    """A column of labels for each dimension, and each cell's `row` and `column`."""

    @property
    def grid(self) -> Grid:
        return self.table.grid

    @cached_property
    def header_rows(self) -> list[int]:
        return [own.position for own in self.dimensions if own.across]

    def where(self, dimension: Dimension, cells: pd.DataFrame, label: str) -> str:
        first = cells[cells[dimension.key] == label].iloc[0]
        if dimension.across:
            return self.grid.where(dimension.position, first["column"])
        return self.grid.where(first["row"], dimension.position)


def find_table(grid: Grid, name: str, given: Mapping[str, Any], is_ours: IsOurs) -> Sheet | None:
    """`None` if the sheet has no figures under a header. `is_ours` knows the project's labels."""
    if not grid.filled.any():
        return None
    top = corners(given.get("range"))
    stated = [int(row) - 1 for row in given.get("header_row", [top[0] + 1] if top else [])]
    header = sorted(stated) or ([0] if grid.keys else _header_rows(grid, is_ours))
    if not header:
        return None
    named = {own: given[own] for own in ("range", "fill_down") if own in given}
    block = Block(file=grid.name, header_row=tuple(row + 1 for row in header[::-1]), **named)
    table = Located(grid, block, ())
    sample = table.rows[:: max(1, len(table.rows) // _SAMPLE)]
    down = {
        str(own).casefold() for own in (*given.get("rows", {}).values(), *given.get("filter", ()))
    }
    figures, labels = [], []
    for column in range(grid.shape[1]):
        if not grid.filled[table.rows, column].any():
            continue
        is_named = not down.isdisjoint(own.casefold() for own in _names(table, column))
        if is_named or not _holds_figures(table, sample, column, is_ours):
            labels.append(column)
        elif column in table.span:
            figures.append(column)
    # Whole numbers that come again and again are codes, unless the table has no other figures.
    codes = list(takewhile(lambda column: _repeats(table, sample, column, is_ours), figures[:-1]))
    figures, labels = figures[len(codes) :], sorted([*labels, *codes])
    if not figures:
        return None
    if "fill_down" not in given and (sparse := _printed_once(table, labels, figures)):
        once = tuple(map(table.name_of, sparse))
        table = Located(grid, block.model_copy(update={"fill_down": once}), ())

    rows, grid = table.rows, table.grid
    cells = {"row": np.repeat(rows, len(figures)), "column": np.tile(figures, len(rows))}
    dimensions = []
    for column in labels:
        dimensions.append(Dimension(table.name_of(column), table.header[column], column))
        own = pd.Categorical(grid.labels(rows, column))
        cells[dimensions[-1].key] = own.take(np.repeat(np.arange(len(rows)), len(figures)))
    for row in header:
        headings = pd.Series(grid.labels(row, np.arange(grid.shape[1])))
        corner = " ".join(headings[: figures[0]]).strip()
        if row != header[-1]:  # A heading that spans several columns is printed over the first.
            headings = headings[figures[0] :].mask(headings == "").ffill().fillna("")
        dimensions.append(Dimension(f"row {row + 1}", corner, row, across=True))
        own = pd.Categorical(headings[figures])
        cells[dimensions[-1].key] = own.take(np.tile(np.arange(len(figures)), len(rows)))
    above = (text for row in range(header[0]) for text in grid.row(row) if text)
    return Sheet(name, table, " ".join([name, *above]).strip(), dimensions, pd.DataFrame(cells))


def _names(table: Located, column: int) -> tuple[str, str]:
    return table.header[column], f"${column_letters(column)}"


def _header_rows(grid: Grid, is_ours: IsOurs) -> list[int]:
    """The rows of headings that stand just above the first row of figures."""
    above: list[int] = []
    for row in np.flatnonzero(grid.filled[:_TITLE_ROWS].any(axis=1)).tolist():
        columns = np.flatnonzero(grid.filled[row])
        content = read_numbers(grid, row, columns, percent=True).content
        texts = grid.labels(row, columns)
        numbers = texts[np.isin(content, (*_FIGURES, Content.MISSING))].tolist()
        if above and len(columns) > 1 and numbers and not _are_headings(numbers, texts, is_ours):
            break
        if len(columns) > 1 or columns[0]:
            above.append(row)
    else:
        return []
    # A title or a note on the unit has nothing over the last column, or a gap below it.
    header, last = above[-1:], np.flatnonzero(grid.filled[above[-1]])[-1]
    for row in above[-2::-1][: _MOST_HEADER_ROWS - 1]:
        if row + 1 == header[0] and np.flatnonzero(grid.filled[row])[-1] >= min(last, 1):
            header.insert(0, row)
    return header


def _are_headings(numbers: list[str], texts: np.ndarray, is_ours: IsOurs) -> bool:
    """Years and codes look like figures. Beside a region's name, a year is a label of its row."""
    others = [text for text in texts if text not in numbers]
    if all(map(is_period, numbers)):
        return not any(map(is_ours, others))
    distinct = len(set(numbers)) == len(numbers) > 1
    return distinct and sum(map(is_ours, numbers)) >= 0.8 * len(numbers) and len(others) < 4


def _holds_figures(table: Located, rows: np.ndarray, column: int, is_ours: IsOurs) -> bool:
    grid, heading = table.grid, table.header[column]
    if grid.keys:
        return column == grid.keys
    rows = rows[grid.filled[rows, column]]
    content = read_numbers(grid, rows, column, percent=True).content
    has_figures, is_marked = np.isin(content, _FIGURES), np.isin(content, _MARKS)
    headings = [grid.labels(row, column)[0] for row in table.header_rows]
    is_last = not grid.filled[table.rows, column + 1 :].any()
    if not has_figures.any():  # A year that has no figures yet is still a column of them.
        return bool(is_marked.all()) and any(is_period(own) or is_ours(own) for own in headings)
    if (has_figures | is_marked).mean() < 0.7:
        return False
    labels = set(grid.labels(rows[has_figures], column))
    if all(map(is_period, labels)) and (mentions(heading, "year") or 2 * len(labels) <= len(rows)):
        return False
    if not all(re.fullmatch(r"\d+(\.\d)?", label) for label in labels):
        return True
    is_first = not grid.filled[table.rows, :column].any()
    if any(re.fullmatch(r"0\d+", label) for label in labels) or (
        is_first and not is_last and not heading
    ):
        return False
    if is_period(heading) or is_ours(heading):
        return True
    if is_last and not is_first:  # Here only a whole list of our codes is taken for one.
        return not (len(labels) == len(rows) > 2 and all(map(is_ours, labels)))
    is_code = any(says(heading, meaning) for meaning in ("code", "industry", "commodity"))
    is_code = is_code and not years_in(heading.replace("_", " "))
    is_known = sum(map(is_ours, labels)) >= 0.6 * len(labels)
    return not (is_code or is_known)


def _repeats(table: Located, rows: np.ndarray, column: int, is_ours: IsOurs) -> bool:
    labels, heading = set(table.grid.labels(rows, column)), table.header[column]
    is_few = len(labels) <= min(len(rows) / 4, _MOST_CODES) and all(map(str.isdigit, labels))
    return is_few and not (is_period(heading) or is_ours(heading) or table.grid.keys)


def _printed_once(table: Located, labels: list[int], figures: list[int]) -> list[int]:
    """The columns that print a label above a run of blanks, where another tells the rows apart."""
    filled = table.grid.filled[table.rows]
    has_figures = filled[:, figures].any(axis=1)
    full = [c for c in labels if c < figures[0] and filled[has_figures, c].mean() > 0.9]
    return [
        column
        for column in labels
        if column < max(full, default=0)
        and filled[0, column]
        and filled[has_figures, column].mean() <= 0.55
    ]
