"""The settings of a source that reads some lines of a table where they lie."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import permutations
from typing import Any

import numpy as np

from sam.draft import writing
from sam.formats.grid import Grid, address, column_letters
from sam.read.cells.block import headings, spelling
from sam.read.cells.words import is_total
from sam.read.supply_use.sheets.panels import AXES, COLUMNS, ROWS, Key, Panel

_MOST_HEADER_ROWS = 2
_FIRST_WORD = r"(\S+?)\.?(?: |$)"
"""A pattern that keeps the code of a label such as `01 Crops`."""


@dataclass(frozen=True)
class Selection:
    """Some lines of a table, by position, each with the label that the project is to give it."""

    axis: str
    labels: Mapping[int, str]


@dataclass(frozen=True)
class _Edge:
    """The rows or the columns of a sheet that a block reads, and those between them."""

    axis: str
    labels: Mapping[int, str]
    span: np.ndarray
    is_across: bool

    def fit(self, printed: np.ndarray) -> tuple[int, int]:
        """How many lines some labels of the span tell apart, and how many they name as wanted."""
        names = self._names(printed)
        own = [(names[line], label) for line, label in self.labels.items()]
        return (
            sum(not name.startswith("$") for name, _ in own),
            sum(
                name == label or name.startswith((f"{label} ", f"{label}. ")) for name, label in own
            ),
        )

    def recode(self, printed: np.ndarray) -> dict[str, Any]:
        plain = self._rules(printed)
        codes = np.array([text.partition(" ")[0].removesuffix(".") for text in printed], object)
        by_code = {"pattern": _FIRST_WORD} | self._rules(codes)
        is_shorter = len(by_code.get("rename", ())) < len(plain.get("rename", ())) / 2
        rules = by_code if is_shorter and len(self.labels) > 8 else plain
        return {f"map.{self.axis}.{name}": rule for name, rule in rules.items()}

    def _rules(self, printed: np.ndarray) -> dict[str, Any]:
        names = self._names(printed)
        ignore = list(
            dict.fromkeys(name for line, name in names.items() if line not in self.labels)
        )
        rename = {
            names[line]: label
            for line, label in sorted(self.labels.items())
            if label != names[line] or is_total(label)
        }
        return {name: rule for name, rule in (("ignore", ignore), ("rename", rename)) if rule}

    def _names(self, printed: np.ndarray) -> dict[int, str]:
        """A line that is read goes by its place, if its label is blank or another has it too."""
        uses = Counter(map(spelling, printed))
        return {
            line: self._place(line)
            if line in self.labels and (not text or uses[spelling(text)] > 1)
            else text
            for line, text in zip(self.span.tolist(), printed, strict=True)
        }

    def _place(self, line: int) -> str:
        return f"${column_letters(line) if self.is_across else line + 1}"


def block(panel: Panel, rows: Selection, columns: Selection) -> dict[str, Any]:
    if panel.is_long:
        return _long(panel, (rows, columns))
    if panel.is_turned:
        panel, rows, columns = panel.turned(), columns, rows
    grid = panel.grid
    down = {int(panel.places[n, 0, ROWS]): label for n, label in rows.labels.items()}
    across = {int(panel.places[0, n, COLUMNS]): label for n, label in columns.labels.items()}
    # Where a label is printed only once, the range alone picks its table.
    keys = [key for key in panel.keys if grid.filled[list(down), key.column].all()]
    span = np.arange(min(down), max(down) + 1)
    for key in keys:
        span = span[grid.labels(span, key.column) == key.label]
    side = _Edge(rows.axis, down, span, is_across=False)
    top = _Edge(columns.axis, across, np.arange(min(across), max(across) + 1), is_across=True)

    # Of the labels beside and above the figures, those that name the most lines are taken.
    beside = {int(column): grid.labels(span, column) for column in panel.levels[ROWS]}
    above = {
        own: headings(grid, own)[top.span]
        for count in range(1, _MOST_HEADER_ROWS + 1)
        for own in permutations(map(int, panel.levels[COLUMNS][::-1]), count)
    }
    column = max(beside, key=lambda n: (side.fit(beside[n]), not beside[n][0].isdecimal()))
    header = max(above, key=lambda n: (top.fit(above[n]), not above[n][-1].isdecimal()))
    return {
        "header_row": [row + 1 for row in header] if len(header) > 1 else header[0] + 1,
        "range": ":".join(address(span[end], top.span[end]) for end in (0, -1)),
        **{f"filter.{_filter_name(key, grid, header)}": key.label for key in keys},
        f"rows.{side.axis}": f"${column_letters(column)}",
        "columns": top.axis,
        **side.recode(beside[column]),
        **top.recode(above[header]),
    }


def _long(panel: Panel, selections: Sequence[Selection]) -> dict[str, Any]:
    grid, header = panel.grid, panel.grid.row(0)
    settings: dict[str, Any] = {
        f"filter.{writing.key(key.heading)}": key.label for key in panel.keys
    }
    rules: dict[str, Any] = {}
    for axis in AXES:
        name, column = selections[axis].axis, panel.levels[axis][0]
        lines = panel.places[..., ROWS].max(axis=1 - axis)
        printed = {
            grid.labels(lines[n], column)[0]: own for n, own in selections[axis].labels.items()
        }
        settings[f"rows.{name}"] = header[column]
        rules[f"map.{name}.keep"] = list(printed)
        if rename := {text: label for text, label in printed.items() if text != label}:
            rules[f"map.{name}.rename"] = rename
    return settings | {"value": header[panel.places[..., COLUMNS].max()]} | rules


def _filter_name(key: Key, grid: Grid, header_rows: Sequence[int]) -> str:
    """The column's heading, if the block's header has it once, or else its letter."""
    header = list(map(spelling, headings(grid, header_rows)))
    is_named = header[key.column] == spelling(key.heading) and header.count(header[key.column]) == 1
    return writing.key(key.heading if is_named else f"${column_letters(key.column)}")
