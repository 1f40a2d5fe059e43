"""The settings of a source that reads some lines of a supply or a use table where they lie."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import permutations, product
from typing import Any

import numpy as np

from accounts.problems import refuse
from sam.draft import writing
from sam.formats.grid import Grid, address, column_letters
from sam.read.block import headings, spelling
from sam.read.supply_use.lines import Line
from sam.read.supply_use.panels import Key
from sam.read.supply_use.table import COLUMNS, ROWS, SortedTable

_HEADER_DEPTH = 10
_MOST_HEADER_ROWS = 3


@dataclass(frozen=True)
class Selection:
    """Some lines of a table, by position, each with the label that the project is to give it.

    A line without one keeps what is printed.
    """

    axis: str
    labels: Mapping[int, str | None]


@dataclass(frozen=True)
class _Edge:
    """The rows or the columns of a sheet that a block reads."""

    axis: str
    lines: Mapping[int, tuple[Line, str | None]]
    keys: Sequence[Key] = ()
    """The filter that keeps the rows of other tables out."""

    @cached_property
    def span(self) -> np.ndarray:
        span = np.arange(min(self.lines), max(self.lines) + 1)
        for key in self.keys:
            span = span[key.grid.labels(span, key.column) == key.label]
        return span

    def fit(self, printed: np.ndarray) -> int:
        """How many lines these labels of the span name, or -1 if they do not tell them apart."""
        by_line = dict(zip(self.span, printed, strict=True))
        spelt = list(map(spelling, printed))
        if any(not by_line[n] or spelt.count(spelling(by_line[n])) > 1 for n in self.lines):
            return -1
        return sum(by_line[n] in (line.name, label) for n, (line, label) in self.lines.items())

    def recode(self, printed: np.ndarray) -> dict[str, Any]:
        by_line = dict(zip(self.span, printed, strict=True))
        ignore = list(dict.fromkeys(text for n, text in by_line.items() if n not in self.lines))
        rename = {
            by_line[n]: label
            for n, (_, label) in sorted(self.lines.items())
            if label not in (None, by_line[n])
        }
        rules = {"ignore": ignore, "rename": rename}
        return {f"map.{self.axis}.{name}": rule for name, rule in rules.items() if rule}


def blocks(
    table: SortedTable, rows: Selection, columns: Selection
) -> Iterator[tuple[Grid, dict[str, Any]]]:
    """A block for each sheet, and another for subsidies that are printed as positive."""
    places = table.panel.places
    for (number, grid), (row_sign, column_sign) in product(
        enumerate(table.panel.grids), product((1, -1), repeat=2)
    ):
        on_sheet = places[..., 0] == number
        down = [n for n in _signed(table, ROWS, rows, row_sign) if on_sheet[n].any()]
        across = [n for n in _signed(table, COLUMNS, columns, column_sign) if on_sheet[:, n].any()]
        if not (down and across):
            continue
        # A supply table may have its products across the top.
        turned = int(len(set(places[on_sheet[:, across[0]], across[0], 1])) == 1)
        side = {
            places[n, across[0], 1 + turned]: (table.lines[ROWS][n], rows.labels[n]) for n in down
        }
        top = {
            places[down[0], n, 2 - turned]: (table.lines[COLUMNS][n], columns.labels[n])
            for n in across
        }
        edges = [_Edge(rows.axis, side), _Edge(columns.axis, top)][:: -1 if turned else 1]
        header_end, first_column = table.panel.header_ends[number], places[on_sheet][:, 2].min()
        # Where a label is printed only once, the range alone picks its table.
        keys = [
            key
            for key in table.panel.keys
            if key.grid is grid and grid.filled[list(edges[0].lines), key.column].all()
        ]
        block = _block(grid, replace(edges[0], keys=keys), edges[1], header_end, first_column)
        yield grid, block | ({"scale": -1} if row_sign != column_sign else {})


def _signed(table: SortedTable, axis: int, chosen: Selection, sign: int) -> list[int]:
    return [n for n in chosen.labels if (table.lines[axis][n].name in table.turned) == (sign < 0)]


def _block(
    grid: Grid, side: _Edge, top: _Edge, header_end: int, first_column: int
) -> dict[str, Any]:
    """Of the labels beside and above the figures, those that name the most lines are taken."""
    beside = {column: grid.labels(side.span, column) for column in range(first_column)}
    header = range(header_end, max(header_end - _HEADER_DEPTH, -1), -1)
    above = {
        rows: headings(grid, rows)[top.span]
        for count in range(1, _MOST_HEADER_ROWS + 1)
        for rows in permutations(header, count)
    }
    column = max(beside, key=lambda n: side.fit(beside[n]))
    rows = max(above, key=lambda n: top.fit(above[n]))
    for edge, printed in ((side, beside[column]), (top, above[rows])):
        if edge.fit(printed) < 0:
            fault = f"no row or column of labels tells each {edge.axis} from the other lines"
            raise refuse(grid.name, fault, "Give each line a label of its own, in a copy")
    corners = (address(side.span[end], top.span[end]) for end in (0, -1))
    return {
        "header_row": [row + 1 for row in rows] if len(rows) > 1 else rows[0] + 1,
        "range": ":".join(corners),
        **{f"filter.{_filter_name(key, rows)}": key.label for key in side.keys},
        f"rows.{side.axis}": f"${column_letters(column)}",
        "columns": top.axis,
        **side.recode(beside[column]),
        **top.recode(above[rows]),
    }


def _filter_name(key: Key, header_rows: Sequence[int]) -> str:
    """The column's heading, if the block's header has it once, or else its letter."""
    header = list(map(spelling, headings(key.grid, header_rows)))
    is_named = header[key.column] == spelling(key.heading) and header.count(header[key.column]) == 1
    return writing.key(key.heading if is_named else f"${column_letters(key.column)}")
