"""Finds a table in a grid: its header, its columns and its rows."""

import re
from collections.abc import Collection, Iterable, Sequence

import numpy as np
import pandas as pd

from accounts.problems import InputError, Problem, Problems, did_you_mean, listing, refuse
from sam.formats.grid import Grid, address, column_letters, column_number
from sam.formats.numbers import Content, read_numbers
from sam.project.sources import RANGE, Block
from sam.read.cells.fields import check_fields
from sam.read.cells.words import is_period
from sam.read.cells.words import spelling as spelling

_LETTER = re.compile(r"\$([A-Za-z]{1,3})")
FOOTNOTE = re.compile(
    r"(data )?(sources?|notes?) ?\d*:|[*©†]+ ?\w+ |[(\[](note )?\w[)\]] \w+ ", re.IGNORECASE
)
_TITLE_ROWS = 100
"""How far down a header is looked for."""


class Located:
    """A table whose header and body are known. `wanted` are the columns that will be asked for.

    Whoever takes labels or figures from it calls `check_fields` first, and passes on `warnings`.
    """

    def __init__(self, grid: Grid, block: Block, wanted: Iterable[str]) -> None:
        self.grid, self.block = grid, block
        self.warnings: list[str] = []
        height, width = grid.shape
        if not grid.filled.any():
            raise refuse(grid.name, "it is empty", "Give a file that holds the table")
        top, left, bottom, right = corners(block.range) or (0, 0, height - 1, width - 1)
        names = list(dict.fromkeys([*wanted, *block.filter, *block.fill_down]))
        if block.header_row is not None:
            self.header_rows = tuple(row - 1 for row in block.header_row)
        else:
            self.header_rows = (top if block.range else find_header(grid, names),)
        self.header_row = self.header_rows[0]
        if max(*self.header_rows, top) >= height or left >= width:
            fault = f"the table would lie beyond its last cell, {address(height - 1, width - 1)}"
            raise refuse(grid.name, fault, "Correct range and header_row")
        self.header: list[str] = headings(grid, self.header_rows).tolist()
        self.span = np.arange(left, min(right, width - 1) + 1)

        found = {name: self._find(name) for name in names}
        if problems := [entry for entry in found.values() if isinstance(entry, Problem)]:
            raise InputError(*problems)
        self.column = {name: entry for name, entry in found.items() if isinstance(entry, int)}

        rows = np.arange(max(top, max(self.header_rows) + 1), min(bottom, height - 1) + 1)
        self.rows = rows[grid.filled[rows][:, [*self.span, *self.column.values()]].any(axis=1)]
        if block.fill_down and self.rows.size:
            self._drop_footnotes()
            for name in block.fill_down:
                self.grid = self.grid.filled_down(self.rows, self.column[name])
        self.unfiltered = self.rows
        for name, labels in block.filter.items():
            self._filter(name, labels)
        self._drop_footnotes()
        if not self.rows.size:
            remedy = "Correct the range" if block.range else "Fill in the table"
            raise refuse(grid.name, "there are no rows under the header", remedy)

    def labels(self, name: str) -> np.ndarray:
        return self.grid.labels(self.rows, self.column[name])

    def required_labels(
        self, name: str, problems: Problems, remedy: str = "Enter it"
    ) -> np.ndarray:
        """A column's labels, of which a blank one is a problem."""
        labels = self.labels(name)
        blank = np.flatnonzero(labels == "")
        if len(blank) > 1 and blank[0]:
            setting = self.block.how_to_set("fill_down", name)
            remedy += f". If the table prints each label once, carry it down with {setting}"
        found = (Problem(self.where(line, name), "it is blank", remedy) for line in blank)
        problems.add_many(found, len(blank))
        return labels

    def figures(
        self,
        name: str,
        problems: Problems,
        remedy: str = "Enter the figure",
        *,
        percent: bool = False,
        optional: np.ndarray | bool = False,
    ) -> np.ndarray:
        """A column's numbers, with NaN for a cell that has none. That is a problem, unless the line
        is `optional`. With `percent` they are shares, which may be written as percentages."""
        numbers = read_numbers(self.grid, self.rows, self.column[name], self.block.decimal, percent)
        unusable = (numbers.content != Content.NUMBER) & ~np.asarray(optional)
        problems.add_many(numbers.problems(unusable, remedy), int(unusable.sum()))
        return numbers.values

    def check_fields(self, also: Collection[int] = ()) -> None:
        """Refuse lines with a field too many. `also` are columns that are read but not named."""
        rows, last = self.rows, max(np.flatnonzero(self.grid.filled[self.header_row]), default=0)
        if self.block.filter and last + 1 < self.grid.shape[1]:
            # A filter misses a line whose label has slipped out of its column.
            others = np.setdiff1d(self.unfiltered, rows)
            others = others[self.grid.filled[others, last + 1]]
            wanted = [set(map(spelling, labels)) for labels in self.block.filter.values()]
            lines = (set(map(spelling, self.grid.row(row))) for row in others)
            rows = np.union1d(rows, others[[all(line & own for own in wanted) for line in lines]])
        read = {*self.column.values(), *also}
        self.warnings += check_fields(self.grid, self.header, rows, read, bool(self.block.range))

    def telling_columns(
        self, rows: np.ndarray, keys: np.ndarray, used: Collection[int]
    ) -> list[int]:
        """The unread columns of labels that differ among some rows which have the same key."""
        repeated = pd.Series(keys).duplicated(keep=False).to_numpy()
        if not repeated.any():
            return []
        telling, keys = [], keys[repeated]
        for column in (column for column in self.span.tolist() if column not in used):
            labels = pd.Series(self.grid.labels(rows[repeated], column))
            if (labels.groupby(keys).nunique() > 1).any() and self._holds_labels(rows, column):
                telling.append(column)
        return telling

    def name_of(self, column: int) -> str:
        """What a setting calls a column: its heading, or else its letter."""
        heading = self.header[column]
        unique = heading and self.header.count(heading) == 1
        return heading if unique else f"${column_letters(column)}"

    def _holds_labels(self, rows: np.ndarray, column: int) -> bool:
        """Words, years, or a few codes that come again and again: no figures or line numbers."""
        labels = set(self.grid.labels(rows, column)) - {""}
        if all(map(is_period, labels)):
            return True
        numbers = read_numbers(self.grid, rows, column, percent=True)
        if (numbers.content == Content.TEXT).any():
            return True
        return all(map(str.isdigit, labels)) and 2 * len(labels) <= len(rows)

    def where(self, position: int | np.integer, name: str) -> str:
        return self.grid.where(self.rows[position], self.column[name])

    def _find(self, name: str) -> int | Problem:
        if letters := _LETTER.fullmatch(name):
            if column_number(letters[1]) < len(self.header):
                return column_number(letters[1])
            return Problem(self.grid.name, f"it has no column {name}", "Correct the letter")
        matches = [c for c, heading in enumerate(self.header) if heading == name] or [
            c for c, heading in enumerate(self.header) if spelling(heading) == spelling(name)
        ]
        matches = [column for column in matches if column in self.span] or matches
        row = (
            self.grid.names[0][self.header_row] if self.grid.names else f"row {self.header_row + 1}"
        )
        where = f"{self.grid.name}, {row}"
        if len(matches) > 1:
            cells = listing(address(self.header_row, column) for column in matches)
            remedy = 'Change one, or name the column by its letter in a setting, as in "$C"'
            return Problem(where, f'the heading "{name}" stands in {cells}', remedy)
        if not matches:
            known = [heading for heading in self.header if heading]
            remedy = did_you_mean(name, known, f"Its headings are {listing(known, 10)}")
            return Problem(where, f'there is no column "{name}"', remedy)
        return matches[0]

    def _filter(self, name: str, wanted: Sequence[str]) -> None:
        codes, labels = self.grid.coded(self.rows, self.column[name])
        present, asked = set(labels), {_as_filtered(label): label for label in wanted}
        for absent in asked.keys() - set(map(_as_filtered, present)):
            remedy = did_you_mean(asked[absent], present, f"It has {listing(sorted(present))}")
            raise refuse(self.grid.name, f'no row has "{asked[absent]}" in "{name}"', remedy)
        chosen = np.array([_as_filtered(label) in asked for label in labels], dtype=bool)
        self.rows = self.rows[chosen[codes]]

    def _drop_footnotes(self) -> None:
        """Notes at the foot say that they are, or are prose in one cell under a wider table."""
        filled = self.grid.filled
        wide = filled[self.header_row].sum() > 1
        while self.rows.size > 1:
            row = self.rows[-1]
            first, *others = self.grid.labels(row, np.flatnonzero(filled[row]))
            set_apart = not filled[row - 1].any()
            prose = not others and " " in first and (wide or set_apart)
            if not (prose or FOOTNOTE.match(first)):
                break
            self.rows = self.rows[:-1]


def _as_filtered(label: str) -> str:
    """A program that holds years as decimals writes `2020.0`."""
    return spelling(
        label.removesuffix(".0") if label.endswith(".0") and is_period(label) else label
    )


def heading_rows(grid: Grid, rows: Sequence[int]) -> np.ndarray:
    """For each column, the first of some rows that has a heading for it."""
    return np.asarray(rows)[grid.filled[list(rows)].argmax(axis=0)]


def headings(grid: Grid, rows: Sequence[int]) -> np.ndarray:
    return grid.labels(heading_rows(grid, rows), np.arange(grid.shape[1]))


def corners(text: str | None) -> tuple[int, int, int, int] | None:
    if not (match := RANGE.fullmatch(text or "")):
        return None
    top, bottom = sorted(int(match[group]) - 1 for group in (2, 4))
    left, right = sorted(column_number(match[group]) for group in (1, 3))
    return top, left, bottom, right


def find_header(grid: Grid, names: Sequence[str]) -> int:
    """The first row that has the most of the named columns, or else is as wide as the table."""
    wanted = {spelling(name) for name in names if not _LETTER.fullmatch(name)}
    widths = grid.filled[:_TITLE_ROWS].sum(axis=1)
    wide = widths >= max(widths.max() - 1, min(2, widths.max()))
    scores = []
    for row in range(len(widths)):
        found = len(wanted.intersection(map(spelling, grid.row(row)))) if wanted else 0
        if wanted and found == len(wanted) and widths[row] > 1:
            return row
        scores.append((found, widths[row] > 1, bool(wide[row])))
    if max(scores)[0]:
        scores = [(found, several, False) for found, several, _ in scores]
    return scores.index(max(scores))
