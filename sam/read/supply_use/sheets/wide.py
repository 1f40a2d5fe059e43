"""Finds the tables with rows and columns on a sheet: their headers, their labels and their figures.

A sheet may hold several, one below another or side by side. Codes and line numbers look like
figures, and are told from them by their order.
"""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from accounts.problems import InputError, Problem, listing
from sam.formats.grid import Grid
from sam.formats.numbers import Content, read_numbers
from sam.read.cells.fields import check_fields
from sam.read.cells.words import is_period
from sam.read.supply_use.sheets.panels import Key, Panel
from sam.read.supply_use.vocabulary import Heading

_MOST_LABEL_COLUMNS = 8
_MOST_HEADER_ROWS = 8
_LONGEST_GROUP_HEADING = 45
_UNIT = re.compile(r".{0,12}\b(million|thousand|billion)s?\b.{0,12}|continued", re.IGNORECASE)
_FIGURES = (Content.NUMBER, Content.AMBIGUOUS, Content.PERCENT)


class Sheet:
    """What each cell of a grid holds."""

    def __init__(self, grid: Grid, decimal: str | None) -> None:
        height, width = grid.shape
        numbers = read_numbers(grid, np.arange(height)[:, None], np.arange(width), decimal)
        self.grid = grid
        self.values = numbers.values.reshape(grid.shape)
        self.content = numbers.content.reshape(grid.shape)
        self.text, self.figure = self.content == Content.TEXT, np.isin(self.content, _FIGURES)

    def blocks(self) -> Iterator["Block"]:
        body = np.flatnonzero(self.figure.any(axis=1) & (self.grid.filled.sum(axis=1) >= 2))
        if len(body) < 2:
            return
        left = self._first_figure_column(body)
        blocks: list[Block] = []
        for above, rows in self._runs(left):
            block = self._block(above, rows, left)
            if block and blocks and blocks[-1].is_continued_by(block):
                blocks[-1] = replace(blocks[-1], rows=np.append(blocks[-1].rows, block.rows))
            elif block:
                blocks.append(block)
        for block in blocks:
            yield from block.abreast()

    def _first_figure_column(self, body: np.ndarray) -> int:
        filled = self.grid.filled[body]
        left = int(np.argmax(filled.mean(axis=0) > 0.3)) + 1
        for column in range(left, min(left + _MOST_LABEL_COLUMNS, filled.shape[1] - 1)):
            # Words at the right of the figures, such as a unit, do not make labels of the figures.
            if self.figure[body, column + 1 :].any(axis=1).mean() < 0.5:
                break
            worded = self.text[body, column].mean() > 0.5
            if worded or (column == left and _are_codes(self.values[body, column], 8)):
                left = column + 1
        return left

    def _runs(self, left: int) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """The rows above each table, and the rows of its figures."""
        filled = self.grid.filled
        marks = filled & ~self.text
        side = set(self.grid.labels(np.arange(len(filled))[:, None], np.arange(left))) - {""}
        start, headed = 0, False
        rows: list[int] = []
        for row in np.flatnonzero(filled[:, left:].any(axis=1)).tolist():
            if self._is_header(row, left, side, is_open=not rows, is_first=not headed):
                if rows:
                    yield np.arange(start, rows[0]), np.array(rows)
                    start, rows = rows[-1] + 1, []
                headed = True
            elif headed and marks[row, left:].any():
                rows.append(row)
        if rows:
            yield np.arange(start, rows[0]), np.array(rows)

    def _is_header(
        self, row: int, left: int, side: set[str], is_open: bool, is_first: bool
    ) -> bool:
        """`is_open` says that no figures have come since the last header."""
        words = int(self.text[row, left:].sum())
        numbers = self.values[row, left:][self.figure[row, left:]]
        if words >= 2 and (words > len(numbers) or (is_open and _are_whole(numbers))):
            return is_open or words >= min(8, self.grid.filled[:, left:].sum(axis=1).max() / 4)
        if not len(numbers):
            return is_open and words > 0
        if _are_codes(numbers, 4 if is_open else 12):
            return True
        if not is_open:
            return False
        texts = set(self.grid.labels(row, left + np.flatnonzero(self.figure[row, left:])))
        are_years = all(map(is_period, texts)) and len(texts) <= max(1, len(numbers) / 2)
        are_listed = len(texts) == len(numbers) >= 3 and len(texts & side) > 0.7 * len(texts)
        is_unlabelled = not self.grid.filled[row, :left].any()
        rises = bool(np.all(np.diff(numbers) > 0)) and _are_whole(numbers)
        return are_years or are_listed or (is_first and (words > 0 or (is_unlabelled and rises)))

    def _block(self, above: np.ndarray, rows: np.ndarray, left: int) -> "Block | None":
        columns = np.arange(left, self.grid.shape[1])
        cells = np.ix_(rows, columns)
        amounts = (self.grid.filled & ~self.text)[cells].sum(axis=0)
        kept = (amounts > 0) & (amounts > self.text[cells].sum(axis=0))
        # Labels may be printed again at the right, and lines may be numbered there too.
        kept &= [not _are_codes(self.values[rows, column], 12) for column in columns]
        if not kept.any():
            return None
        beside = np.flatnonzero(self.grid.filled[rows, :left].any(axis=0))
        return Block(self, above, beside, rows, columns[kept]) if beside.size else None


@dataclass(frozen=True, eq=False)
class Block:
    """Some rows and columns of figures, with the rows above them and the columns beside them."""

    sheet: Sheet
    above: np.ndarray
    beside: np.ndarray
    rows: np.ndarray
    columns: np.ndarray
    keys: tuple[Key, ...] = ()
    faults: tuple[Problem, ...] = ()
    subtitles: tuple[str, ...] = ()

    @property
    def grid(self) -> Grid:
        return self.sheet.grid

    @cached_property
    def header_rows(self) -> np.ndarray:
        rows = self.above[self.grid.filled[np.ix_(self.above, self.columns)].any(axis=1)]
        return rows[-_MOST_HEADER_ROWS:] if rows.size else self.above[-1:]

    @cached_property
    def header(self) -> list[str]:
        """The lowest heading of each column of the grid."""
        rows = self.header_rows[::-1]
        lowest = rows[self.grid.filled[rows].argmax(axis=0)]
        return self.grid.labels(lowest, np.arange(self.grid.shape[1])).tolist()

    @cached_property
    def side(self) -> pd.DataFrame:
        """Each row's labels, without those that picked the table or that all its rows share."""
        labels = pd.DataFrame(self._labels(self.rows, self.beside), columns=self.beside)
        telling = (labels.nunique() > 1) & ~np.isin(self.beside, [key.column for key in self.keys])
        return labels.loc[:, telling] if telling.any() else labels

    def is_continued_by(self, other: "Block") -> bool:
        """Whether the other has this header again, above further rows or another table's."""
        header = [self.header[column] for column in self.columns]
        if header != [other.header[column] for column in self.columns]:
            return False
        known = set(self._labels(self.rows, self.beside)[:, -1])
        repeats = np.isin(self._labels(other.rows, self.beside)[:, -1], list(known)).mean() > 0.3
        return not repeats or len(other.above) == len(other.header_rows)

    def abreast(self) -> Iterator["Block"]:
        """Itself, or the tables that it holds side by side, whose headings start again."""
        names = pd.Series([self.header[column] for column in self.columns])
        again = (names.duplicated() & (names != "")).to_numpy()
        count = int(np.argmax(again))
        is_repeated = count >= 2 and again[count : 2 * count].sum() > max(1, count / 2)
        start = self.columns[count]
        between = np.arange(self.columns[0], start + 1)
        labelled = between[self.sheet.text[np.ix_(self.rows, between)].mean(axis=0) > 0.5]
        years = [text for text in self._labels(self.above, self.columns).ravel() if is_period(text)]
        if not (is_repeated and (labelled.size or len(set(years)) > 1)):
            yield self
            return
        first = self.columns < (labelled[-1] if labelled.size else start)
        yield replace(self, columns=self.columns[first])
        beside = labelled if labelled.size else self.beside
        yield from replace(self, beside=beside, columns=self.columns[~first]).abreast()

    def panel(self) -> Panel:
        labelled = self.grid.filled[np.ix_(self.rows, self.beside)].any(axis=1)
        rows, texts = self.rows[labelled], self._header_texts()
        cells = np.ix_(rows, self.columns)
        last_filled = np.maximum.accumulate((texts != "") * np.arange(texts.shape[1]), axis=1)
        try:
            faults, warnings = self.faults, self._unread(self.rows[~labelled], rows)
        except InputError as error:
            faults, warnings = (*self.faults, *error.problems), []
        side = _headings(self.side.to_numpy()[labelled])
        own = np.where(_spanning(texts != ""), "", texts)
        return Panel(
            self.grid,
            (side, _headings(own.T)),
            (tuple(self.side.columns), tuple(self.header_rows)),
            self.sheet.values[cells],
            self.sheet.content[cells],
            np.stack(np.broadcast_arrays(*cells), axis=-1),
            tuple(_headings(np.take_along_axis(texts, last_filled, axis=1).T)),
            is_regional=_starts_with_regions(side, _headings(own.T)),
            titles=self.subtitles or self._titles(),
            keys=self.keys,
            faults=faults,
            warnings=tuple(warnings),
        )

    def _labels(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        return self.grid.labels(rows[:, None], columns).reshape(len(rows), len(columns))

    def _titles(self) -> tuple[str, ...]:
        """The texts above the table that head no one column."""
        above = self.above[-2 * _MOST_HEADER_ROWS :]
        over = self._labels(above, np.arange(self.columns[0], self.columns[-1] + 1))
        sparse = [len(set(row) - {""}) < min(3, len(self.columns)) for row in over]
        corner = self._labels(above, np.arange(self.beside[-1] + 1)[-_MOST_LABEL_COLUMNS:])
        return tuple(dict.fromkeys(filter(None, (*corner.ravel(), *over[sparse].ravel()))))

    def _header_texts(self) -> np.ndarray:
        """The header above the figures, without titles, years and units."""
        texts = self._labels(self.header_rows, self.columns)
        for row, distinct in zip(texts, map(set, texts), strict=True):
            may_be_title = len(distinct) < 3 and not np.array_equal(row, texts[-1])
            for text in distinct:
                is_title = may_be_title and (len(text) > _LONGEST_GROUP_HEADING or is_period(text))
                if is_title or _UNIT.fullmatch(text):
                    row[row == text] = ""
        return texts

    def _unread(self, unlabelled: np.ndarray, rows: np.ndarray) -> list[str]:
        """Warnings of the cells that belong to no line. A field too many is refused."""
        headed = [column for column in self.columns.tolist() if self.header[column]]
        warnings = check_fields(self.grid, self.header, rows, headed, ranged=False)
        between = unlabelled[unlabelled < rows.max(initial=0)]
        figures = np.nan_to_num(self.sheet.values[np.ix_(between, self.columns)]).any(axis=1)
        if numbers := listing(str(row + 1) for row in between[figures]):
            name = self.grid.name
            warnings.append(f"{name} has figures with no label, which are not read: row {numbers}.")
        return warnings


def _are_whole(numbers: np.ndarray) -> bool:
    """Whether numbers could be codes: whole, positive and all different."""
    return bool(np.all((numbers > 0) & (numbers % 1 == 0))) and len(set(numbers)) == len(numbers)


def _are_codes(values: np.ndarray, fewest: int) -> bool:
    """Whether a line lists the lines that cross it. Figures never rise so steadily."""
    numbers = values[~np.isnan(values)]
    if len(numbers) < fewest or np.mean(numbers > 0) < 0.9:
        return False
    rises = np.diff(numbers)
    steady = len(numbers) >= 8 and np.mean(rises > 0) > 0.9 and np.mean(numbers % 1 == 0) > 0.5
    return bool(steady or np.mean(rises == 1) > 0.8)


def _spanning(filled: np.ndarray) -> np.ndarray:
    """The cells of a header that stand over the headings of several columns."""
    below = filled[::-1].cumsum(axis=0)[::-1] > filled
    open_ = np.zeros_like(filled)
    open_[:, :-1] = ~filled[:, 1:] & below[:, 1:]
    return filled & below & open_ & (filled.mean(axis=1, keepdims=True) < 0.5)


def _starts_with_regions(rows: list[Heading], columns: list[Heading]) -> bool:
    """Whether most rows have one of a few first labels, which the columns have too."""
    firsts = Counter(heading[0] for heading in rows if len(heading) > 1 and heading[0])
    across = Counter(heading[0] for heading in columns if len(heading) > 1)
    regions = [name for name, count in firsts.items() if min(count, across[name]) > 1]
    return len(regions) > 1 and sum(firsts[name] for name in regions) > len(rows) / 2


def _headings(texts: np.ndarray) -> list[Heading]:
    return [tuple(line) for line in texts]
