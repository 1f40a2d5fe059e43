"""Tables with labels down the side and headings across the top, PxWeb's and the OECD's too.

Label columns take the names of their headings, or else `row`, `row_2` and so on. Each row of
headings is a dimension: `time` if all are periods, and otherwise `column`, `column_2` and so on. If
labels repeat, the rows without figures between them become the dimension `section`. An unheaded
column of letters flags the figures to its left. `01 Stockholm county` is split into code and label
if the whole column has that form.
"""

import re
from collections.abc import Sequence
from itertools import accumulate

import numpy as np
import pyarrow.compute as pc

from sam.formats.grid import Grid, column_letters
from sam.formats.statistics.cells import read_cells
from sam.formats.statistics.layout import YEAR, Layout, find_layouts
from sam.formats.statistics.observations import TIME, Dimension, Observations, strings

_PERIOD = re.compile(rf"{YEAR}(-?[QKHSMW]\d\d?|-\d\d)?")
_CODE_AND_TEXT = re.compile(r"([A-Z0-9][A-Z0-9+./_-]*) (.+)")
_OECD_ROW = re.compile(r"(DOM|IMP|TTL)_(?!INT_)(\w+)(:.*)?")


def read(grid: Grid, decimal: str | None) -> list[Observations]:
    """Each table of a grid. One with no figures, such as a list of codes, is all labels."""
    return [_table(grid, layout, decimal) for layout in find_layouts(grid)] or [_listing(grid)]


def _table(grid: Grid, layout: Layout, decimal: str | None) -> Observations:
    body, columns = layout.body, layout.columns
    names, naming_row = _stub_names(grid, layout)
    down = _down(grid, layout, names)
    levels = _carried([grid.labels(row, columns) for row in layout.header])
    across = [
        Dimension(TIME if all(map(_PERIOD.fullmatch, level)) else "column", level)
        for level in levels or [list(map(column_letters, columns))]
    ]
    down += _oecd_rows(down[0].codes, across[0].codes)

    values, flags = read_cells(grid, body[:, None], columns, decimal)
    if layout.flags.size:
        flagged = np.isin(columns + 1, layout.flags)
        beside = grid.take(body[:, None], columns + flagged)
        given = np.tile(flagged, len(body)) & grid.filled[body][:, columns + flagged].ravel()
        flags = pc.if_else(given, beside, flags)
    at_row, at_column = np.divmod(np.arange(len(values)), len(columns))
    positions = [at_row] * len(down) + [at_column] * len(across)
    about = {"title": _title(grid, layout, naming_row)}
    return Observations(grid.name, [*down, *across], positions, values, flags, about)


def _stub_names(grid: Grid, layout: Layout) -> tuple[list[str], int | None]:
    """The headings of the label columns, and their row: the lowest that has one for each."""
    for row in reversed(range(min(layout.header, default=layout.body[0]), layout.body[0])):
        names = grid.labels(row, layout.stub).tolist()
        if all(names) and (row in layout.header or len(names) > 1 or names[0].endswith(")")):
            return names, row
    return ["row"] * len(layout.stub), None


def _down(grid: Grid, layout: Layout, names: Sequence[str]) -> list[Dimension]:
    levels = _carried([grid.labels(layout.body, column) for column in layout.stub])
    dimensions = [
        _split_codes(name, level) if grid.separator and name != "row" else Dimension(name, level)
        for name, level in zip(names, levels, strict=True)
    ]
    if _repeats(levels):
        # Rows without figures then head the sections that tell the rows apart.
        between = np.arange(max(layout.header, default=layout.top - 1) + 1, layout.body[-1])
        heads = np.setdiff1d(between[grid.filled[between, layout.stub[0]]], layout.body)
        if heads.size:
            titles = np.append("", grid.labels(heads, layout.stub[0]))
            sections = titles[np.searchsorted(heads, layout.body)].tolist()
            dimensions.append(Dimension("section", sections))
    return dimensions


def _repeats(levels: Sequence[Sequence[str]]) -> bool:
    lines = list(zip(*levels, strict=True))
    return len(set(lines)) < len(lines)


def _carried(levels: Sequence[np.ndarray]) -> list[list[str]]:
    """A label that spans several lines is written once. It is carried on if they are alike."""
    texts = [level.tolist() for level in levels]
    if _repeats(texts) or (texts and all(texts[-1]) and texts[0][0]):
        for number, own in enumerate(texts[:-1]):
            texts[number] = list(accumulate(own, lambda last, text: text or last))
    return texts


def _split_codes(name: str, entries: Sequence[str]) -> Dimension:
    """PxWeb writes `01 Capital county`. In `15 years` and `16 years` there is no code."""
    matches = list(filter(None, map(_CODE_AND_TEXT.fullmatch, entries)))
    codes, labels = ([match[part] for match in matches] for part in (1, 2))
    if (
        len(matches) == len(entries)
        and len(set(codes)) == len(set(labels)) == len(set(entries)) > 1
    ):
        return Dimension(name, codes, {"": labels})
    return Dimension(name, entries)


def _oecd_rows(rows: Sequence[str], columns: Sequence[str]) -> list[Dimension]:
    """The row `IMP_10T12` holds imports of what the column `D10T12` makes."""
    matches = list(map(_OECD_ROW.fullmatch, rows))
    if 2 * sum(map(bool, matches)) <= len(rows):
        return []
    known = {column.partition(":")[0] for column in columns}
    products = [m[2] if m else "" for m in matches]
    return [
        Dimension("origin", [m[1] if m else "" for m in matches]),
        Dimension("product", [f"D{code}" if f"D{code}" in known else code for code in products]),
    ]


def _title(grid: Grid, layout: Layout, naming_row: int | None) -> str:
    """The text above the header, and in its corner."""
    start = min(layout.header, default=layout.body[0])
    above = [text for row in range(layout.top, start) for text in grid.row(row)]
    corner = layout.header[layout.header != naming_row]
    return " ".join(filter(None, [*above, *grid.labels(corner[:, None], layout.stub)]))


def _listing(grid: Grid) -> Observations:
    widths, columns = grid.filled.sum(axis=1), np.flatnonzero(grid.filled.any(axis=0))
    rows, names = np.flatnonzero(widths), ["row"] * len(columns)
    if len(columns) > 1 and len(rows) > 1 and widths[rows[0]] == len(columns):
        rows, names = rows[1:], grid.labels(rows[0], columns).tolist()
    dimensions = [
        Dimension(name, grid.labels(rows, column).tolist())
        for name, column in zip(names, columns, strict=True)
    ]
    blanks = strings([""] * len(rows))
    return Observations(grid.name, dimensions, [np.arange(len(rows))] * len(names), blanks, blanks)
