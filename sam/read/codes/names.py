"""Reads the names of commodities, industries and the parents of regions."""

import difflib
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from accounts.problems import Problems, did_you_mean, listing, refuse
from sam.project.names import NamesTable
from sam.read.cells.words import spelling
from sam.read.codes.labels import Vocabulary, lookup
from sam.read.context import Context

_ITEMS = ("commodity", "industry")
AXES = (*_ITEMS, "parent")


class _Line(NamedTuple):
    axis: str
    """Blank if the name serves whichever axis of items has the code."""

    code: str
    name: str
    where: str


def read_names(context: Context, items: Mapping[str, Vocabulary]) -> dict[str, dict[str, str]]:
    """For each axis, the names by code. A later table overrides an earlier one."""
    if not all(axis in items for axis in AXES):  # The national tables or the regions failed.
        return {}
    names: dict[str, dict[str, str]] = {axis: {} for axis in AXES}
    for table in context.project.names:
        with context.problems.gathering():
            lines = list(_across(context, table) if table.code_row else _down(context, table))
            for axis, found in _named(context, table, lines, items).items():
                names[axis] |= found
    return {
        axis: {code: names[axis][code] for code in items[axis].meanings if code in names[axis]}
        for axis in AXES
        if names[axis]
    }


def _down(context: Context, table: NamesTable) -> Iterator[_Line]:
    small, columns = context.table(table), [table.code, table.name]
    if small.is_bare:
        return
    has_axis = "axis" in small.headings(columns)
    found, problems = small.columns([*columns, "axis"] if has_axis else columns), Problems()
    codes, names = map(found.labels, columns)
    for line, (code, name) in enumerate(zip(codes, names, strict=True)):
        axis = found.grid.labels(found.rows[line], found.column["axis"])[0] if has_axis else ""
        if spelling(axis) not in ("", *AXES):
            remedy = did_you_mean(axis, AXES, "Write commodity, industry or parent, or nothing")
            problems.add(found.where(line, "axis"), f'"{axis}" is no axis of names', remedy)
        yield _Line(spelling(axis) or table.axis or "", code, name, found.where(line, table.code))
    problems.raise_any()


def _across(context: Context, table: NamesTable) -> Iterator[_Line]:
    grid = context.store.grid(table)
    codes, names = ((row or 0) - 1 for row in (table.code_row, table.name_row))
    if max(codes, names) >= grid.shape[0]:
        raise refuse(grid.name, f"it has only {grid.shape[0]} rows", "Correct the rows of names")
    for column, (code, name) in enumerate(zip(grid.row(codes), grid.row(names), strict=True)):
        yield _Line(table.axis or "", code, name, grid.where(codes, column))


def _named(
    context: Context, table: NamesTable, lines: list[_Line], items: Mapping[str, Vocabulary]
) -> dict[str, dict[str, str]]:
    """An office's list has totals and other codes that we lack, which are passed over."""
    renamed = lookup(table.map.rename)
    cut = ((line, table.map.cut(line.code)) for line in lines if line.name)
    lines = [line._replace(code=renamed(code) or code) for line, code in cut if code]
    found: dict[str, dict[str, _Line]] = {axis: {} for axis in AXES}
    used = set()
    for axis in AXES:
        ours = lookup(items[axis].meanings)
        # A name for this axis alone comes first, and so wins over one that serves both.
        serving = (axis, "") if axis in _ITEMS else (axis,)
        for line in (line for wanted in serving for line in lines if line.axis == wanted):
            if (code := ours(line.code)) is None:
                continue
            used.add(line)
            first = found[axis].setdefault(code, line)
            if first.axis == line.axis and first.name != line.name:
                fault = f'"{code}" is named "{first.name}" in {first.where.rpartition(", ")[2]} too'
                remedy = "Keep one name, or tell commodity from industry in a column axis"
                context.problems.add(line.where, fault, remedy)
    if lines and not used:
        codes = listing(dict.fromkeys(line.code for line in lines))
        remedy = "Correct the codes, or cut off what precedes them with map.prefix"
        raise refuse(table.file, f"none of its codes is the project's. It has {codes}", remedy)
    for line in (line for line in lines if line not in used):
        axes = [line.axis] if line.axis else _ITEMS
        unnamed = [
            code for axis in axes for code in items[axis].meanings if code not in found[axis]
        ]
        for near in difflib.get_close_matches(line.code, unnamed, n=1, cutoff=0.75):
            context.warn(
                f'{line.where}: "{line.code}" is no code of ours, and "{near}" has no name.'
            )
    return {axis: {code: line.name for code, line in own.items()} for axis, own in found.items()}
