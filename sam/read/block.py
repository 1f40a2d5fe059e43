"""Finds a table in a grid: its header, its columns and its rows."""

import re
import unicodedata
from collections.abc import Iterable, Sequence

import numpy as np

from accounts.problems import InputError, Problem, did_you_mean, listing, refuse
from sam.project.sources import RANGE, Block
from sam.read.grid import Grid, address, column_number

_LETTER = re.compile(r"\$([A-Za-z]{1,3})")
FOOTNOTE = re.compile(
    r"(data )?(sources?|notes?) ?\d*:|[*©†]+ ?\w+ |[(\[](note )?\w[)\]] \w+ ", re.IGNORECASE
)
_TITLE_ROWS = 100
"""How far down a header is looked for."""


def spelling(label: str) -> str:
    """What two labels share if they differ only in case, width, or spaces for underscores."""
    return unicodedata.normalize("NFKC", label).casefold().replace("_", " ")


class Located:
    """A table whose header and body are known. `wanted` are the columns that will be asked for."""

    def __init__(self, grid: Grid, block: Block, wanted: Iterable[str]) -> None:
        self.grid = grid
        height, width = grid.shape
        if not grid.filled.any():
            raise refuse(grid.name, "it is empty", "Give a file that holds the table")
        top, left, bottom, right = corners(block.range) or (0, 0, height - 1, width - 1)
        names = list(dict.fromkeys([*wanted, *block.filter]))
        if block.header_row is not None:
            self.header_rows = tuple(row - 1 for row in block.header_row)
        else:
            self.header_rows = (top if block.range else _find_header(grid, names),)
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
        for name, labels in block.filter.items():
            self._filter(name, labels)
        self._drop_footnotes()
        if not self.rows.size:
            remedy = "Correct the range" if block.range else "Fill in the table"
            raise refuse(grid.name, "there are no rows under the header", remedy)

    def labels(self, name: str) -> np.ndarray:
        return self.grid.labels(self.rows, self.column[name])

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
        where = f"{self.grid.name}, row {self.header_row + 1}"
        if len(matches) > 1:
            cells = listing(address(self.header_row, column) for column in matches)
            remedy = 'Name the column by its letter, as in "$C"'
            return Problem(where, f'the heading "{name}" stands in {cells}', remedy)
        if not matches:
            known = [heading for heading in self.header if heading]
            remedy = did_you_mean(name, known, f"Its headings are {listing(known, 10)}")
            return Problem(where, f'there is no column "{name}"', remedy)
        return matches[0]

    def _filter(self, name: str, wanted: Sequence[str]) -> None:
        labels = self.labels(name)
        present, asked = set(labels), {spelling(label): label for label in wanted}
        for absent in asked.keys() - set(map(spelling, present)):
            remedy = did_you_mean(asked[absent], present, f"It has {listing(sorted(present))}")
            raise refuse(self.grid.name, f'no row has "{asked[absent]}" in "{name}"', remedy)
        chosen = {label for label in present if spelling(label) in asked}
        self.rows = self.rows[[label in chosen for label in labels]]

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


def _find_header(grid: Grid, names: Sequence[str]) -> int:
    """The first row that has the most of the named columns, or else is as wide as the table."""
    wanted = {spelling(name) for name in names if not _LETTER.fullmatch(name)}
    widths = grid.filled[:_TITLE_ROWS].sum(axis=1)
    wide = widths >= max(widths.max() - 1, min(2, widths.max()))
    scores = [
        (len(wanted.intersection(map(spelling, grid.row(row)))), widths[row] > 1, bool(wide[row]))
        for row in range(len(widths))
    ]
    if max(scores)[0]:
        scores = [(found, several, False) for found, several, _ in scores]
    return scores.index(max(scores))
