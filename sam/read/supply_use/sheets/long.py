"""The tables in a file with a line for each figure, as statistical databases give them."""

import re
from collections.abc import Iterator
from itertools import combinations

import numpy as np
import pandas as pd

from accounts.problems import Problem, did_you_mean, listing, refuse
from sam.formats.grid import Grid
from sam.formats.numbers import Content, read_numbers
from sam.read.cells.fields import check_fields
from sam.read.cells.words import is_period, means, mentions
from sam.read.matrix.options import Options
from sam.read.supply_use.sheets.panels import Key, Panel
from sam.read.supply_use.sheets.stacks import ask_for_filter, usual_choice

_NO_DIMENSION = re.compile(r".*(flag|status)|dataflow|last update", re.IGNORECASE)
_ROWS = re.compile(r"prd|prod|cpa|commod|row|orig|from", re.IGNORECASE)
_MOST_DIMENSIONS = 24
_ALIKE = 0.8
"""A column of names has about as many labels as the column of codes that it goes with."""


def value_column(grid: Grid) -> int | None:
    """The column of figures, if the file is long. It is named so, or is the only one."""
    height, width = grid.shape
    if height < 5 or not 3 <= width <= _MOST_DIMENSIONS:
        return None
    if named := [n for n, heading in enumerate(grid.row(0)) if means(heading, "value")]:
        return named[0]
    lines = np.arange(1, height)
    worded = grid.words[lines].mean(axis=0) > 0.5
    labels = [set(grid.labels(lines, column)) for column in range(width - 1)]
    are_labels = all(
        len(own) <= len(lines) / 2 and (is_worded or all(map(is_period, own)))
        for own, is_worded in zip(labels, worded, strict=False)
    )
    return width - 1 if are_labels and worded.sum() >= 2 and not worded[-1] else None


def long_panels(grid: Grid, value: int, options: Options) -> Iterator[Panel]:
    """One for each year. The lines of the frames here are rows of the grid, as are the columns."""
    header, lines = grid.row(0), np.arange(1, grid.shape[0])
    lines = lines[grid.filled[lines].any(axis=1)]
    warnings = tuple(check_fields(grid, header, lines, [value], ranged=False))
    labels = {
        column: grid.labels(lines, column)
        for column, name in enumerate(header)
        if name
        and column != value
        and not (_NO_DIMENSION.fullmatch(name) or mentions(name, "note"))
    }
    table, keys = pd.DataFrame(labels, index=lines), []
    for name, wanted in options.filter.items():
        columns = {header[column].casefold(): column for column in labels}
        if (column := columns.get(name.casefold())) is None:
            remedy = did_you_mean(name, columns, f"It has {listing(columns)}")
            raise refuse(grid.name, f'it has no column "{name}"', remedy)
        if not (chosen := table[column].isin(wanted)).any():
            remedy = f"It has {listing(table[column].unique())}"
            raise refuse(grid.name, f'no line has "{wanted[0]}" as its {name}', remedy)
        table = table[chosen]
        keys += [Key(column, header[column], wanted[0])] if len(wanted) == 1 else []
    time = next((c for c in labels if all(map(is_period, table[c].unique()))), None)
    for period, part in table.groupby(time, sort=False) if time is not None else [("", table)]:
        own = list(keys)
        if time is not None:
            part = part.drop(columns=time)
            own += (
                [Key(time, header[time], str(period))]
                if Key(time, header[time], str(period)) not in keys
                else []
            )
        if (part.nunique() > 1).sum() >= 2:
            yield _panel(grid, part, value, own, options.decimal, warnings)


def _axes(table: pd.DataFrame, header: list[str]) -> tuple[list[int], list[int]]:
    """The two largest dimensions, each with the columns that name it and with its region."""
    sizes = table.nunique()
    ends: list[list[int]] = []
    for column in sizes[sizes > 1].sort_values(ascending=False, kind="stable").index:
        for end in ends:
            is_fixed_by_it = len(table[[end[0], column]].drop_duplicates()) == sizes[end[0]]
            if is_fixed_by_it and sizes[column] > _ALIKE * sizes[end[0]]:
                end.append(column)
                break
        else:
            ends.append([column])
    down, across = sorted(ends[:2]) if len(ends) > 1 else (ends[0][:1], ends[0][1:])
    if _ROWS.match(header[across[0]]) and not _ROWS.match(header[down[0]]):
        down, across = across, down
    for one, other in combinations(sorted(end[0] for end in ends[2:]), 2):
        ours, theirs = set(table[one]), set(table[other])
        if len(ours & theirs) > min(len(ours), len(theirs)) / 2:
            one, other = (one, other) if down < across else (other, one)
            return [one, *down], [other, *across]
    return down, across


def _panel(
    grid: Grid,
    table: pd.DataFrame,
    value: int,
    keys: list[Key],
    decimal: str | None,
    warnings: tuple[str, ...],
) -> Panel:
    header, faults = grid.row(0), []
    down, across = _axes(table, header)
    for column in table.columns.drop([*down, *across]):
        labels = list(table[column].unique())
        if len(labels) > 1 and table.duplicated([*down, *across]).any():
            if (chosen := usual_choice(labels)) is None:
                chosen = labels[0]
                faults.append(ask_for_filter(grid.name, header[column], labels))
            table = table[table[column] == chosen]
            keys = [*keys, Key(column, header[column], chosen)]
    if (again := table.duplicated([*down, *across])).any():
        where = grid.where(again.idxmax(), value)
        faults.append(Problem(where, "the figure is given a second time", "Keep one of the two"))
    (row, rows), (column, columns) = (
        pd.MultiIndex.from_frame(table[end]).factorize() for end in (down, across)
    )
    lines, shape = table.index.to_numpy(), (len(rows), len(columns))
    numbers = read_numbers(grid, lines, value, decimal)
    values, content = np.full(shape, np.nan), np.full(shape, Content.BLANK)
    places = np.full((*shape, 2), -1)
    values[row, column], content[row, column] = numbers.values, numbers.content
    places[row, column] = np.stack(np.broadcast_arrays(lines, value), axis=-1)
    return Panel(
        grid,
        (_headings(rows), _headings(columns)),
        (tuple(down), tuple(across)),
        values,
        content,
        places,
        is_long=True,
        is_regional=len(down) > 1 and table[down[0]].nunique() < len(rows),
        keys=tuple(keys),
        faults=tuple(faults),
        warnings=warnings,
    )


def _headings(labels: pd.Index) -> list[tuple[str, ...]]:
    """A database may give code and name in one field, as `A01:Crops`."""
    if all(":" in heading[-1] for heading in labels):
        return [(*heading[:-1], *heading[-1].split(":", 1)) for heading in labels]
    return list(labels)
