"""A supply or a use table with rows and columns, on a sheet that may hold several such tables."""

import re
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from accounts.problems import InputError, Problem, listing
from sam.formats.grid import Grid, column_letters
from sam.formats.numbers import Content, read_numbers
from sam.read.block import spelling
from sam.read.fields import check_fields
from sam.read.matrix.options import Options
from sam.read.supply_use.panels import Key, Panel
from sam.read.supply_use.stacks import first_table, telling_column
from sam.read.supply_use.vocabulary import Heading
from sam.read.words import mentions

_MOST_LABEL_COLUMNS = 6
_MOST_HEADER_ROWS = 8
_LONGEST_GROUP_HEADING = 45
_UNIT = re.compile(r".{0,12}\b(million|thousand|billion)s?\b.{0,12}|continued", re.IGNORECASE)
_YEAR = re.compile(r"(19[5-9]|20\d)\d")
_FIGURES = (Content.NUMBER, Content.AMBIGUOUS, Content.PERCENT)


@dataclass(frozen=True, eq=False)
class WideSheet:
    """The block of figures on a sheet, below its header and to the right of its labels."""

    grid: Grid
    values: np.ndarray
    content: np.ndarray
    """Both are of the whole grid."""

    above: np.ndarray
    """The rows of the header."""

    beside: np.ndarray
    """The columns of labels."""

    rows: np.ndarray
    columns: np.ndarray
    keys: tuple[Key, ...] = ()
    faults: tuple[Problem, ...] = ()

    @classmethod
    def find(cls, grid: Grid, options: Options) -> Self | None:
        """With the rows that the filter picks. It passes over a column that the sheet lacks."""
        if (sheet := cls._block(grid, options.decimal)) is None:
            return None
        for name, wanted in options.filter.items():
            sheet = sheet._filtered(name, wanted)
        return sheet

    @classmethod
    def _block(cls, grid: Grid, decimal: str | None) -> Self | None:
        height, width = grid.shape
        if min(height, width) < 3:
            return None
        numbers = read_numbers(grid, np.arange(height)[:, None], np.arange(width), decimal)
        values, content = numbers.values.reshape(grid.shape), numbers.content.reshape(grid.shape)
        text, figure = content == Content.TEXT, np.isin(content, _FIGURES)
        body = figure.sum(axis=1) >= 2
        if body.sum() < 2:
            return None
        named = np.flatnonzero(text[body, :_MOST_LABEL_COLUMNS].mean(axis=0) > 0.5)
        # Words at the right of the figures, such as a unit, do not make labels of the figures.
        named = named[[figure[body, column:].any() for column in named]] if named.size else named
        left = 1 + (named[-1] if named.size else np.argmax(grid.filled[body].any(axis=0)))
        columns = left + np.flatnonzero(figure[body, left:].any(axis=0))
        if not columns.size:
            return None
        worded = text[:, columns].sum(axis=1)
        labelled = grid.filled[:, :left].any(axis=1) & figure[:, columns].any(axis=1)
        middle = int(np.median(np.flatnonzero(body)))
        enough = max(2, min(len(columns) / 2, worded.max()))
        headers = np.flatnonzero(worded[: middle + 1] >= enough)
        if not headers.size:
            return None
        rows = np.flatnonzero(labelled & (worded < len(columns) / 2))
        header = _first_printing(grid, headers, rows, columns)
        rows = rows[rows > header]
        if rows.size and _counts(values[rows[0], columns]):
            rows = rows[1:]
        if len(rows) < 2:
            return None
        columns = np.array([c for c in columns if not _counts(values[rows, c])], dtype=int)
        columns = columns[figure[np.ix_(rows, columns)].any(axis=0)]
        if not columns.size:
            return None
        above = np.arange(max(0, header + 1 - _MOST_HEADER_ROWS), rows[0])
        above = above[[not _counts(values[row, columns]) for row in above]]
        beside = np.array([c for c in range(left) if left == 1 or not _counts(values[rows, c])])
        return cls(grid, values, content, above, beside, rows, columns)

    @property
    def periods(self) -> list[str]:
        """The years of its tables, if a column gives them."""
        return [""] if self._time is None else list(dict.fromkeys(self._labels(self._time)))

    def panel(self, period: str) -> Panel | None:
        sheet = self if self._time is None else self._picked(self._time, period)
        if len(sheet.rows) < 2 or not sheet.columns.size:
            return None
        whole = sheet._panel()
        rows, columns = (
            first_table(sheet._side, is_rows=True),
            first_table(sheet._top, is_rows=False),
        )
        if rows.all() and columns.all():
            return whole
        faults = (*sheet.faults, sheet._stacked(rows) if columns.all() else sheet._abreast(columns))
        first = replace(sheet, rows=sheet.rows[rows], columns=sheet.columns[columns], faults=faults)
        return replace(first._panel(), whole=whole)

    @cached_property
    def _header(self) -> list[str]:
        """The lowest heading of each column of the grid."""
        lowest = self.above[::-1][self.grid.filled[self.above[::-1]].argmax(axis=0)]
        return self.grid.labels(lowest, np.arange(self.grid.shape[1])).tolist()

    @cached_property
    def _time(self) -> int | None:
        """The column of years. Among the figures, which may look like years, its heading tells."""
        for column, heading in enumerate(self._header):
            if column in self.beside or mentions(heading, "year"):
                labels = set(self._labels(column))
                if len(labels) <= len(self.rows) / 2 and all(map(_YEAR.fullmatch, labels)):
                    return column
        return None

    def _labels(self, column: int) -> np.ndarray:
        """A label that is printed once holds for the rows below it."""
        return self.grid.filled_down(self.rows, column).labels(self.rows, column)

    def _name(self, column: int) -> str:
        heading = self._header[column]
        unique = heading and self._header.count(heading) == 1
        return heading if unique else f"${column_letters(column)}"

    def _filtered(self, name: str, wanted: tuple[str, ...]) -> Self:
        named = (
            column
            for column, heading in enumerate(self._header)
            if spelling(name) in (spelling(heading), spelling(f"${column_letters(column)}"))
        )
        if (column := next(named, None)) is None:
            return self
        labels = {spelling(label): label for label in self._labels(column)}
        if len(wanted) == 1 and spelling(wanted[0]) in labels:
            return self._picked(column, labels[spelling(wanted[0])], name)
        fault = (
            f'no row has "{wanted[0]}" in "{name}"'
            if len(wanted) == 1
            else f'the tables for {listing(wanted)} in "{name}" cannot be added up'
        )
        problem = Problem(self.grid.name, fault, f"Choose one of {listing(labels.values(), 30)}")
        return replace(self, faults=(*self.faults, problem))

    def _picked(self, column: int, label: str, name: str = "") -> Self:
        if any(key.column == column for key in self.keys):
            return self
        return replace(
            self,
            rows=self.rows[self._labels(column) == label],
            columns=self.columns[self.columns != column],
            keys=(*self.keys, Key(self.grid, column, name or self._name(column), label)),
        )

    def _stacked(self, first: np.ndarray) -> Problem:
        others = [c for c in range(self.grid.shape[1]) if c not in self.columns]
        candidates = {c: self._labels(c) for c in (*others, *self.columns.tolist())}
        found = telling_column(self._side, pd.DataFrame(candidates))
        if found is None:
            return Problem(
                self.grid.where(self.rows[~first][0], self.beside[-1]),
                "the rows start again here, and no column tells the tables apart",
                "Put each table in a file or on a sheet of its own",
            )
        name, labels = self._name(found), list(dict.fromkeys(self._labels(found)))
        choice = f"{name}={labels[0]}"
        return Problem(
            self.grid.where(self.above[-1], found),
            f'the file holds a table for each "{name}" ({listing(labels)})',
            f"Choose one, as in --filter {_quoted(choice)}",
        )

    def _abreast(self, first: np.ndarray) -> Problem:
        return Problem(
            self.grid.where(self.above[-1], self.columns[~first][0]),
            "the columns start again here, as those of a second table would",
            "Put each table in a file or on a sheet of its own",
        )

    @cached_property
    def _side(self) -> pd.DataFrame:
        """Each row's labels, without those that picked the table or that all its rows share."""
        labels = self.grid.labels(self.rows[:, None], self.beside).reshape(len(self.rows), -1)
        keys = np.isin(self.beside, [key.column for key in self.keys])
        telling = (labels != labels[0]).any(axis=0) & ~keys
        return pd.DataFrame(labels[:, telling] if telling.any() else labels)

    @cached_property
    def _top(self) -> pd.DataFrame:
        """Each column's headings, without those of a group of columns."""
        return pd.DataFrame(np.where(_spanning(self._texts != ""), "", self._texts).T)

    @cached_property
    def _texts(self) -> np.ndarray:
        """The header above the figures, without titles and units."""
        texts = self.grid.labels(self.above[:, None], self.columns).reshape(len(self.above), -1)
        header = pd.DataFrame(texts)
        long = header.map(len).gt(_LONGEST_GROUP_HEADING)
        is_title = long.mul(header.nunique(axis=1) < 3, axis=0)
        return np.where(is_title | header.map(_UNIT.fullmatch).notna(), "", texts)

    def _panel(self) -> Panel:
        texts, cells = self._texts, np.ix_(self.rows, self.columns)
        last_filled = np.maximum.accumulate((texts != "") * np.arange(texts.shape[1]), axis=1)
        try:
            faults, warnings = self.faults, self._unread()
        except InputError as error:
            faults, warnings = (*self.faults, *error.problems), []
        return Panel(
            (self.grid,),
            _headings(self._side.to_numpy()),
            _headings(self._top.to_numpy()),
            self.values[cells],
            self.content[cells],
            np.stack(np.broadcast_arrays(0, *cells), axis=-1),
            _headings(np.take_along_axis(texts, last_filled, axis=1).T),
            header_ends=(int(self.above[-1]),),
            keys=self.keys,
            faults=faults,
            warnings=tuple(warnings),
        )

    def _unread(self) -> list[str]:
        """Warnings of the cells that belong to no line. A field too many is refused."""
        grid, headed = self.grid, [c for c in self.columns.tolist() if self._header[c]]
        warnings = check_fields(grid, self._header, self.rows, headed, ranged=False)
        between = np.arange(self.rows[0], self.rows[-1])
        between = between[~grid.filled[between, : self.columns[0]].any(axis=1)]
        figures = np.nan_to_num(self.values[np.ix_(between, self.columns)]).any(axis=1)
        if numbers := [str(row + 1) for row in between[figures]]:
            rows = listing(numbers)
            warnings.append(
                f"{grid.name} has figures with no label, which are not read: row {rows}."
            )
        return warnings


def _first_printing(grid: Grid, headers: np.ndarray, rows: np.ndarray, columns: np.ndarray) -> int:
    """The last row of headings, or where it stood first if it is printed again below figures."""
    last = grid.labels(headers[-1], columns)
    earlier = (
        row
        for row in headers
        if ((row < rows) & (rows < headers[-1])).any() and (grid.labels(row, columns) == last).all()
    )
    return int(next(earlier, headers[-1]))


def _quoted(text: str) -> str:
    """For a shell, in which double quotes do not keep a dollar from being a variable."""
    if re.fullmatch(r"[\w=.-]+", text):
        return text
    return f"'{text}'" if "$" in text else f'"{text}"'


def _spanning(filled: np.ndarray) -> np.ndarray:
    """The cells of a header that stand over the headings of several columns."""
    below = filled[::-1].cumsum(axis=0)[::-1] > filled
    open_ = np.zeros_like(filled)
    open_[:, :-1] = ~filled[:, 1:] & below[:, 1:]
    return filled & below & open_ & (filled.mean(axis=1, keepdims=True) < 0.5)


def _counts(values: np.ndarray) -> bool:
    """Whether a line merely numbers the lines that cross it."""
    numbers = values[~np.isnan(values)]
    return len(numbers) >= 4 and bool((np.diff(numbers) == 1).mean() > 0.8)


def _headings(texts: np.ndarray) -> list[Heading]:
    return [tuple(dict.fromkeys(filter(None, line))) for line in texts]
