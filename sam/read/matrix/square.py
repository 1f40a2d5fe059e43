"""Finds a SAM that is laid out with a row and a column for each account."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from typing import NoReturn

import numpy as np

from accounts.problems import Problem, listing, refuse
from sam.formats.grid import Grid, address, column_number
from sam.formats.numbers import Content, read_numbers
from sam.read.cells.block import corners
from sam.read.cells.fields import check_fields
from sam.read.cells.words import is_total, mentions_total
from sam.read.matrix.anchor import Levels, Side, find_levels, guess_levels
from sam.read.matrix.entries import (
    TOTAL,
    Entries,
    FlawedSamError,
    NoSamError,
    as_flaw,
)
from sam.read.matrix.lines import Line, Sorted, adds_up, first_table, read_lines, sort_lines
from sam.read.matrix.options import Options
from sam.read.matrix.pairing import Pairing


def find_square(grid: Grid, options: Options) -> Entries:
    grid = _with_corner(grid)
    height, width = grid.shape
    top, left, bottom, right = corners(options.range) or (0, 0, height, width)
    sides = (
        Side(grid, False, np.arange(top, min(bottom + 1, height))),
        Side(grid, True, np.arange(left, min(right + 1, width))),
    )
    if not all(side.allowed.size for side in sides):
        fault = f"the range lies beyond its last cell, {address(height - 1, width - 1)}"
        raise NoSamError(grid, fault, "Correct the range")
    levels = _levels(sides, options)
    rows, columns = read_lines(sides[0], *levels), read_lines(sides[1], *levels[::-1])
    for ours, theirs in ((rows, columns), (columns, rows)):
        keys = {line.key for line in theirs} - {""}
        for line in ours:
            line.matched = line.key in keys
    warnings = []
    rows, second = first_table(sides[0], rows, [n for n in columns if n.matched] or columns)
    if second >= 0:
        _refuse_continuation(sides[1], rows, second)
        warnings.append(f"The labels start again in row {second + 1}. That table was not read.")
    columns, second = first_table(sides[1], columns, [n for n in rows if n.matched] or rows)
    if second >= 0:
        name = sides[1].name(second)
        warnings.append(f"The labels start again in column {name}. That table was not read.")
    if min(len(rows), len(columns)) < 2 or max(len(rows), len(columns)) > 30 + 3 * min(
        len(rows), len(columns)
    ):
        _refuse_shape(grid, rows, columns)

    block = _read_block(grid, rows, columns, options)
    found = sort_lines(rows, options.totals), sort_lines(columns, options.totals)
    if not options.range and sum(line.matched for line in columns) > 1:
        with as_flaw(len(rows)):
            _check_fields(grid, found)
    pairing = Pairing(sides, levels, found, (rows, columns), block, options.by_position)
    places = np.array([[n.place if n else -1 for n in pair] for pair in pairing.pairs]).T
    down, along = (
        np.append(own, lines.total.place if lines.total else -1)
        for own, lines in zip(places, found, strict=True)
    )
    filled = grid.filled[np.ix_(down, along)] & (down >= 0)[:, None] & (along >= 0)
    filled[-1, -1] = False
    receivers, payers = np.nonzero(filled)
    account = np.append(np.arange(len(pairing.pairs)), TOTAL)
    return Entries(
        grid,
        pairing.labels,
        np.array([pairing.label_cell(pair) for pair in pairing.pairs]),
        account[receivers],
        account[payers],
        down[receivers],
        along[payers],
        "; ".join(_describe(sides, levels, places, found)),
        warnings + pairing.warnings,
        row_places=places[0],
        column_places=places[1],
        grand_totals=[(down[-1], along[-1])] if min(down[-1], along[-1]) >= 0 else [],
        remarks=_corner(grid, rows[0].place, columns[0].place),
    )


def _check_fields(grid: Grid, found: tuple[Sorted, Sorted]) -> None:
    """Refuse rows of a text file that run past the last heading, as `1,200` makes them do."""
    rows = np.array([line.place for line in found[0].accounts if line.matched], dtype=int)
    columns, total = found[1], found[1].total
    headed = np.flatnonzero(grid.filled[: rows.min(initial=grid.shape[0])].any(axis=0))
    totals = (line.place for line in (total, *columns.subtotals) if line)
    last = max([*headed.tolist(), *totals], default=grid.shape[1])
    # A whole column beside the totals is a check.
    if not (total and grid.filled[rows, last + 1 : last + 2].all()):
        check_fields(grid, [], rows, [last], ranged=False)


def _corner(grid: Grid, top: int, left: int) -> list[str]:
    """The texts that stand above the first row of a table and left of its first column."""
    return grid.labels(*np.nonzero(grid.filled[:top, :left])).tolist()


def _with_corner(grid: Grid) -> Grid:
    """Move a header to the right if it starts above the rows' labels, as R writes it."""
    height, width = grid.shape
    if min(height, width) < 3 or grid.filled[0, -1] or not grid.filled[0, :-1].all():
        return grid
    if grid.row(0)[:2] != grid.labels([1, 2], 0).tolist():
        return grid
    order = np.arange(height * width)
    order[::height] = np.roll(order[::height], 1)
    return replace(grid, cells=grid.cells.take(order))


def _refuse_continuation(across: Side, rows: list[Line], start: int) -> None:
    """A table that starts in that row may hold the columns that the first one lacks."""
    lacking = {row.key for row in rows if not (row.matched or mentions_total(row.caption))}
    above = start - 1 - int(np.argmax(across.grid.filled[:start][::-1].any(axis=1)))
    headings = across.keys(across.allowed, above) - {row.key for row in rows if row.place == above}
    if lacking & headings:
        fault = "the table goes on here with more columns"
        where = f"{across.grid.name}, row {start + 1}"
        raise FlawedSamError(len(rows), Problem(where, fault, "Put its parts side by side"))


def _levels(sides: tuple[Side, Side], options: Options) -> Levels:
    height, width = sides[0].grid.shape
    for option, given, pattern, example in (
        ("--row-labels", options.row_labels, r"\$?[A-Za-z]{1,3}", "the letter of a column"),
        ("--column-labels", options.column_labels, r"[1-9]\d*", "the number of a row"),
    ):
        if wrong := [text for text in given if not re.fullmatch(pattern, text)]:
            raise refuse(option, f'"{wrong[0]}" is not {example}', "Correct it")
    columns = tuple(column_number(letters.lstrip("$")) for letters in options.row_labels)
    rows = tuple(int(number) - 1 for number in options.column_labels)
    if max(columns, default=0) >= width or max(rows, default=0) >= height:
        raise NoSamError(sides[0].grid, "the labels would lie beyond its last cell", "Correct them")
    found = (columns, rows) if columns and rows else find_levels(*sides) or guess_levels(*sides)
    return columns or found[0], rows or found[1]


def _read_block(grid: Grid, rows: list[Line], columns: list[Line], options: Options) -> np.ndarray:
    """All the figures where the lines cross. Each line is given its own."""
    at = np.array([line.place for line in rows])[:, None], [line.place for line in columns]
    numbers = read_numbers(grid, *at, options.decimal, percent=True)
    if (numbers.content == Content.AMBIGUOUS).any():
        numbers = read_numbers(grid, *at, ".", percent=True)  # The final reading reports it.
    block = np.nan_to_num(numbers.values).reshape(len(rows), len(columns))
    for lines, crossing, values in ((rows, columns, block), (columns, rows, block.T)):
        likely = set(_matched_or_all(crossing))
        counted = [line in likely and not is_total(line.caption) for line in crossing]
        for line, own in zip(lines, values[:, counted], strict=True):
            line.values = own
    # Totals may have any label, if it is the same on both sides.
    ends = [[n for n in _matched_or_all(own) if n.values.any()] for own in (rows, columns)]
    if all(len(lines) > 3 for lines in ends) and all(
        adds_up(last.values, np.sum([line.values for line in others], axis=0), least=3)
        for *others, last in ends
    ):
        ends[0][-1].total = ends[1][-1].total = True
    return block


def _matched_or_all(lines: list[Line]) -> list[Line]:
    """The lines that may be accounts. Labels tell which only if most of them match."""
    named = sum(line.matched and not is_total(line.caption) for line in lines)
    return [line for line in lines if line.matched] if named >= len(lines) / 2 else lines


def _refuse_shape(grid: Grid, rows: list[Line], columns: list[Line]) -> NoReturn:
    height, width = (int(grid.filled.any(axis=axis).sum()) for axis in (1, 0))
    first = Counter(
        filter(None, grid.row(int(np.argmax(grid.filled.sum(axis=1) >= min(2, width)))))
    )
    start = listing((f'"{text[:30]}"' for text in first), 4)
    fault = f"it has {height:,} rows by {width:,} columns, starting {start}"
    raise NoSamError(grid, fault, "Give a table with the same accounts in its rows and columns")


def _describe(
    sides: tuple[Side, Side], levels: Levels, places: np.ndarray, found: tuple[Sorted, Sorted]
) -> Iterator[str]:
    def named(side: Side, lines: list[int] | tuple[int, ...]) -> str:
        return f"{side.noun}{'s' * (len(lines) > 1)} {listing(map(side.name, sorted(lines)))}"

    first, last = ([pick(own[own >= 0]) for own in places] for pick in (min, max))
    yield f"a square table in {address(*first)}:{address(*last)}"
    parts: dict[str, list[str]] = {"labels in": [], "totals in": [], "left out as subtotals": []}
    parts["left out as checks or notes"] = []
    for side, other, own, lines in zip(sides, sides[::-1], levels, found, strict=True):
        groups = ([lines.total] if lines.total else [], lines.subtotals, lines.beyond)
        parts["labels in"] += [named(other, own)] if own else []
        for texts, group in zip(list(parts.values())[1:], groups, strict=True):
            texts += [named(side, [line.place for line in group])] if group else []
    yield from (f"{what} {' and '.join(texts)}" for what, texts in parts.items() if texts)
