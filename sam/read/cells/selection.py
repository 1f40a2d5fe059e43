"""Which cells of a table a source reads, and by which labels."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from accounts.problems import did_you_mean, listing, refuse
from sam.formats.grid import Grid, column_number
from sam.project.sources import Recode, Source
from sam.read.cells.block import Located, headings
from sam.read.cells.column import LabelColumn
from sam.read.cells.words import spelling, sure_totals

PRINTED_TOTALS = sure_totals()
NO_RULE = Recode()


@dataclass(frozen=True)
class Cells:
    """The place and labels of some cells of a source's table."""

    source: Source
    table: Located
    rows: np.ndarray
    columns: np.ndarray
    labels: Mapping[str, LabelColumn]

    def only(self, lines: np.ndarray) -> "Cells":
        if lines.all():
            return self
        labels = {axis: own.take(lines) for axis, own in self.labels.items()}
        return replace(self, rows=self.rows[lines], columns=self.columns[lines], labels=labels)

    def frame(self, **more: np.ndarray) -> pd.DataFrame:
        index = pd.RangeIndex(len(self.rows))
        labels = {axis: own.to_series(index) for axis, own in self.labels.items()}
        places = {"row": self.rows, "column": self.columns}
        return pd.DataFrame(labels | places | more, index, copy=False)


def find_cells(grid: Grid, source: Source) -> Cells:
    """All of them, row by row, with their labels as they are printed."""
    table = Located(grid, source, [*source.rows.values(), *filter(None, [source.value])])
    columns, grid = _value_columns(table, source), table.grid
    across_rule = source.map.get(source.columns or "", NO_RULE)
    blank_heading = "" in (*across_rule.rename, *across_rule.ignore)
    table.check_fields([column for column in columns if table.header[column] or blank_heading])
    height, width, labels = len(table.rows), len(columns), {}
    for axis, name in source.rows.items():
        own = LabelColumn.coded(*grid.coded(table.rows, table.column[name]))
        own = _label_by_place(own, table.rows, source, axis)
        labels[axis] = LabelColumn(np.repeat(own.codes, width), own.labels)
    if source.columns:
        own = LabelColumn.of(headings(grid, table.header_rows)[columns])
        own = _label_by_place(own, columns, source, source.columns)
        labels[source.columns] = LabelColumn(np.tile(own.codes, height), own.labels)
    for axis, label in source.fixed.items():
        labels[axis] = LabelColumn(np.zeros(height * width, np.int32), [label])
    return Cells(source, table, np.repeat(table.rows, width), np.tile(columns, height), labels)


def _label_by_place(own: LabelColumn, lines: np.ndarray, source: Source, axis: str) -> LabelColumn:
    """A line that a rule names by its place, as `$C` or `$12`, goes by that, not by its label."""
    rule, is_across = source.map.get(axis, NO_RULE), axis == source.columns
    pattern = re.compile(r"\$[A-Z]{1,3}" if is_across else r"\$\d+")
    for name in filter(pattern.fullmatch, (*rule.rename, *rule.ignore, *(rule.keep or ()))):
        if name not in own.labels:
            named = lines == (column_number(name[1:]) if is_across else int(name[1:]) - 1)
            codes = np.where(named, len(own.labels), own.codes)
            own = LabelColumn.coded(codes, [*own.labels, name])
    return own


def _value_columns(table: Located, source: Source) -> np.ndarray:
    if source.value is not None:
        return np.array([table.column[source.value]])
    used = table.grid.filled[np.append(table.rows, table.header_rows)].any(axis=0)
    columns = np.setdiff1d(table.span[used[table.span]], list(table.column.values()))
    if not columns.size:
        raise refuse(table.grid.name, "it has no columns of figures", "Check the separator")
    return columns


def total_labels(source: Source, axis: str) -> frozenset[str]:
    """The spellings of the labels on an axis that stand for the sum of all others."""
    declared = source.suppressed.totals.get(axis) if source.suppressed else None
    short = declared and source.map.get(axis, NO_RULE).cut(declared)
    return PRINTED_TOTALS | {spelling(short)} if short else PRINTED_TOTALS


def selected(cells: Cells) -> tuple[Cells, np.ndarray]:
    """Those that their source asks for, and a mask of them."""
    source, read = cells.source, np.ones(len(cells.rows), dtype=bool)
    for axis in source.axes:
        if axis in source.map or axis not in source.fixed:
            cells, kept = _select(cells, axis)
            read[read] = kept
    return cells, read


def _select(cells: Cells, axis: str) -> tuple[Cells, np.ndarray]:
    """Apply `prefix`, `keep` and `ignore`. A printed total is left out if there are parts.

    Returns the cells that are kept, and a mask of them.
    """
    recode, totals = cells.source.map.get(axis, NO_RULE), total_labels(cells.source, axis)
    labels, grid = cells.labels[axis].labels, cells.table.grid
    short = {label: rest for label in labels if (rest := recode.cut(label)) is not None}
    if not short:
        name = "pattern" if recode.pattern else "prefix"
        fault = f'no {axis} starts with "{recode.prefix}{recode.pattern or ""}"'
        raise refuse(grid.name, fault, f"Correct the {name}. It has {listing(labels)}")
    present = {spelling(label) for label in short.values()}
    for label in recode.keep or ():
        if spelling(label) not in present:
            remedy = did_you_mean(label, short.values(), "Correct the list under keep")
            raise refuse(grid.name, f'it has no {axis} "{label}"', remedy)
    totals = totals.difference(map(spelling, recode.rename))
    wanted = (
        (present - totals or present) if recode.keep is None else set(map(spelling, recode.keep))
    )
    wanted = wanted.difference(map(spelling, recode.ignore))
    short = {label: rest for label, rest in short.items() if spelling(rest) in wanted}
    if not short:
        raise refuse(grid.name, f"keep and ignore leave no {axis}", "Correct those lists")
    cells = cells.only(kept := cells.labels[axis].where(short.__contains__))
    return replace(cells, labels={**cells.labels, axis: cells.labels[axis].map(short.get)}), kept
