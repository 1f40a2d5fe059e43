"""A table of figures with a heading for each row and column, found on a sheet or in a long file."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from accounts.problems import did_you_mean, listing, refuse
from sam.read.grid import Grid
from sam.read.matrix.entries import loose
from sam.read.matrix.options import Options
from sam.read.numbers import Content, read_numbers
from sam.read.supply_use.vocabulary import Heading

_MOST_LABEL_COLUMNS = 6
_MOST_HEADER_ROWS = 8
_LONGEST_GROUP_HEADING = 45
_UNIT = re.compile(r".{0,12}\b(million|thousand|billion)s?\b.{0,12}|continued", re.IGNORECASE)
_VALUE = ("value", "obs_value")
_TIME = ("time", "time_period", "year")
_NO_DIMENSION = re.compile(r".*(flag|_label|_status)|dataflow|last update")
_PRODUCTS = re.compile(r"prd|prod|cpa|commod|row")


@dataclass(frozen=True, eq=False)
class Panel:
    grids: tuple[Grid, ...]
    rows: list[Heading]
    columns: list[Heading]
    values: np.ndarray
    """NaN where a cell holds no number."""

    content: np.ndarray
    places: np.ndarray
    """For each cell, its grid and its row and column there, or -1 if the file has no such cell."""

    groups: list[Heading]
    """For each column, the headings that may span it from further left."""

    ordered: bool = True
    """Whether the order of the lines tells anything."""

    @property
    def name(self) -> str:
        return " and ".join(grid.name for grid in self.grids)

    def where(self, row: int, column: int) -> str:
        grid, *cell = self.places[row, column]
        return self.grids[grid].where(*cell) if grid >= 0 else ""

    def transposed(self) -> Self:
        return replace(
            self,
            rows=self.columns,
            columns=self.rows,
            values=self.values.T,
            content=self.content.T,
            places=self.places.swapaxes(0, 1),
            groups=[()] * len(self.rows),
        )

    def beside(self, other: "Panel") -> "Panel":
        """One table from two that share their rows."""
        same = {theirs: ours for ours, theirs in match(self.rows, other.rows).items()}
        added = [row for row in range(len(other.rows)) if row not in same]
        same |= {row: len(self.rows) + n for n, row in enumerate(added)}
        height, width = self.values.shape

        def join(left: np.ndarray, right: np.ndarray, blank: float) -> np.ndarray:
            shape = (height + len(added), width + right.shape[1], *left.shape[2:])
            both = np.full(shape, blank, dtype=left.dtype)
            both[:height, :width] = left
            both[[same[row] for row in range(len(right))], width:] = right
            return both

        return Panel(
            self.grids + other.grids,
            self.rows + [other.rows[row] for row in added],
            self.columns + other.columns,
            join(self.values, other.values, np.nan),
            join(self.content, other.content, Content.BLANK),
            join(self.places, other.places + np.array([len(self.grids), 0, 0]), -1),
            self.groups + other.groups,
        )


def match(first: Sequence[Heading], second: Sequence[Heading]) -> dict[int, int]:
    """The lines of two tables that share a whole heading, or else a code or a name."""

    def keys(headings: Sequence[Heading]) -> pd.DataFrame:
        found = [
            (line, key)
            for line, heading in enumerate(headings)
            for texts in [[loose(text).removeprefix("cpa") for text in heading]]
            for key in {*texts, "|".join(texts) + "|"}
            if heading
        ]
        return pd.DataFrame(found, columns=["line", "key"]).drop_duplicates("key", keep=False)

    shared = keys(first).merge(keys(second), on="key").value_counts(["line_x", "line_y"])
    best = shared.reset_index().drop_duplicates("line_x").drop_duplicates("line_y")
    return dict(zip(best["line_x"], best["line_y"], strict=True))


def wide_panel(grid: Grid, decimal: str | None) -> Panel | None:
    """The block of figures on a sheet, below its header and to the right of its labels."""
    height, width = grid.shape
    if min(height, width) < 3:
        return None
    numbers = read_numbers(grid, np.arange(height)[:, None], np.arange(width), decimal)
    values, content = numbers.values.reshape(grid.shape), numbers.content.reshape(grid.shape)
    text, figure = content == Content.TEXT, np.isin(content, (Content.NUMBER, Content.AMBIGUOUS))
    body = figure.sum(axis=1) >= 2
    if body.sum() < 2:
        return None
    named = np.flatnonzero(text[body, :_MOST_LABEL_COLUMNS].mean(axis=0) > 0.5)
    left = 1 + (named[-1] if named.size else np.argmax(grid.filled[body].any(axis=0)))
    columns = left + np.flatnonzero(figure[body, left:].any(axis=0))
    if not columns.size:
        return None
    worded = text[:, columns].sum(axis=1)
    labelled = grid.filled[:, :left].any(axis=1) & figure[:, columns].any(axis=1)
    middle = int(np.median(np.flatnonzero(body)))
    headers = np.flatnonzero(worded[: middle + 1] >= max(2, min(len(columns) / 2, worded.max())))
    if not headers.size:
        return None
    rows = np.flatnonzero(labelled & (worded < len(columns) / 2))
    rows = rows[rows > headers[-1]]
    if rows.size and _counts(values[rows[0], columns]):
        rows = rows[1:]
    if len(rows) < 2:
        return None
    columns = np.array([c for c in columns if not _counts(values[rows, c])], dtype=int)
    columns = columns[figure[np.ix_(rows, columns)].any(axis=0)]
    if not columns.size:
        return None

    above = np.arange(max(0, headers[-1] + 1 - _MOST_HEADER_ROWS), rows[0])
    above = above[[not _counts(values[row, columns]) for row in above]]
    beside = [c for c in range(left) if left == 1 or not _counts(values[rows, c])]
    header = pd.DataFrame(grid.labels(above[:, None], columns).reshape(len(above), -1))
    is_title = header.map(len).gt(_LONGEST_GROUP_HEADING).mul(header.nunique(axis=1) < 3, axis=0)
    texts = np.where(is_title | header.map(_UNIT.fullmatch).notna(), "", header.to_numpy(object))
    last_filled = np.maximum.accumulate((texts != "") * np.arange(texts.shape[1]), axis=1)
    labels = grid.labels(rows[:, None], beside).reshape(len(rows), -1)
    cells = np.ix_(rows, columns)
    return Panel(
        (grid,),
        _headings(labels),
        _headings(np.where(_spanning(texts != ""), "", texts).T),
        values[cells],
        content[cells],
        np.stack(np.broadcast_arrays(0, *cells), axis=-1),
        _headings(np.take_along_axis(texts, last_filled, axis=1).T),
    )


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


def is_long(grid: Grid) -> bool:
    headings = [text.casefold() for text in grid.row(0)] if grid.shape[0] > 1 else []
    return len(headings) >= 3 and any(name in headings for name in _VALUE)


class LongFile:
    """A file with a line for each figure, as statistical databases give them."""

    def __init__(self, grid: Grid, options: Options) -> None:
        self._grid, self._decimal = grid, options.decimal
        headings, lines = [text.casefold() for text in grid.row(0)], np.arange(1, grid.shape[0])
        self._value = next(headings.index(name) for name in _VALUE if name in headings)
        dimensions = {
            name: grid.labels(lines, column)
            for column, name in enumerate(headings)
            if name and name not in _VALUE and not _NO_DIMENSION.fullmatch(name)
        }
        table = pd.DataFrame(dimensions, index=lines)
        for name, wanted in options.filter.items():
            if name.casefold() not in table:
                remedy = did_you_mean(name, table, f"It has {listing(table)}")
                raise refuse(grid.name, f'it has no column "{name}"', remedy)
            labels = table[name.casefold()]
            if not labels.isin(wanted).any():
                remedy = f"It has {listing(labels.unique())}"
                raise refuse(grid.name, f'no line has "{wanted[0]}" as its {name}', remedy)
            table = table[labels.isin(wanted)]
        time = next((name for name in _TIME if name in table), None)
        self._periods = dict(list(table.groupby(table.pop(time)))) if time else {"": table}

    @property
    def periods(self) -> list[str]:
        return list(self._periods)

    def panel(self, period: str) -> Panel | None:
        grid, table = self._grid, self._periods[period]
        if table.shape[1] < 2:
            return None
        sizes = table.nunique()
        down, across = (name for name in table if name in sizes.nlargest(2))
        if _PRODUCTS.match(across) and not _PRODUCTS.match(down):
            down, across = across, down
        if table.duplicated([down, across]).any() and "stk_flow" in table:
            table = table[table["stk_flow"].str.upper().str.startswith("TOTAL")]
        if table.empty:
            return None
        if (again := table.duplicated([down, across])).any():
            for name in table.columns.drop([down, across]):
                if len(labels := table[name].unique()) > 1:
                    fault = f"it holds a table for each {name} ({listing(labels)})"
                    raise refuse(grid.name, fault, f"Choose one, as in --filter {name}={labels[0]}")
            where = grid.where(again.idxmax(), self._value)
            raise refuse(where, "the figure is given a second time", "Keep one of the two")
        (row, rows), (column, columns) = (pd.factorize(table[name]) for name in (down, across))
        lines, shape = table.index.to_numpy(), (len(rows), len(columns))
        numbers = read_numbers(grid, lines, self._value, self._decimal)
        values, content = np.full(shape, np.nan), np.full(shape, Content.BLANK)
        places = np.full((*shape, 3), -1)
        values[row, column], content[row, column] = numbers.values, numbers.content
        places[row, column] = np.stack(np.broadcast_arrays(0, lines, self._value), axis=-1)
        side, top = ([tuple(label.split(":", 1)) for label in axis] for axis in (rows, columns))
        return Panel((grid,), side, top, values, content, places, [()] * len(top), ordered=False)
