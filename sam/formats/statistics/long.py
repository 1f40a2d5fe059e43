"""Tables with an observation to a line: SDMX-CSV, and the CSV of Eurostat and OECD.Stat."""

import re
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from accounts.problems import refuse
from sam.formats.grid import Grid
from sam.formats.statistics.cells import read_cells
from sam.formats.statistics.observations import (
    MISSING,
    TIME,
    Dimension,
    Observations,
    categories,
    marked,
    matching,
    strings,
    unit_of,
)

_FLAGS = ("OBS_FLAG", "OBS_STATUS", "FLAG AND FOOTNOTES", "FLAG CODES", "FLAG", "FLAGS")
_ENVELOPE = ("DATAFLOW", "STRUCTURE", "STRUCTURE_ID", "STRUCTURE_NAME", "ACTION", "LAST UPDATE")
"""The columns of SDMX-CSV that describe the message and not the observation."""

_FIXED = (*_ENVELOPE, "VALID_FROM", "VALID_TO", "SERIES_KEY", "OBS_KEY")
"""The columns of SDMX-CSV that never have a column of names beside them."""

_FIRST_HEADING = re.compile(
    r'"?STRUCTURE(?:\[.\])?"?([^"\n])"?STRUCTURE_ID\b|"?DATAFLOW"?([,;|\t])'
)
_NO_VALUE = "^(#N/A|NaN)$"
"""How SDMX-CSV writes a figure or an attribute that is missing on purpose."""

_TITLE_ROWS = 10
_LABELLED = re.compile(r"([\w@$.+-]+): ?(.+)")


class _Header:
    def __init__(self, grid: Grid, row: int) -> None:
        self.row, self.headings = row, grid.row(row)
        self.ids = [re.split(r": |\[", heading)[0] for heading in self.headings]
        self._keys = [id.upper() for id in self.ids]
        self.sdmx = "OBS_VALUE" in self._keys
        self.value = self.find("OBS_VALUE", "VALUE", "OBSERVATION")
        self.flag = self.find(*_FLAGS)
        self.confidentiality = self.find("CONF_STATUS")

    def find(self, *keys: str) -> int | None:
        return next((self._keys.index(key) for key in keys if key in self._keys), None)

    def label_columns(self) -> dict[int, int]:
        """The column of names that goes with each column of codes."""
        if self.sdmx and self.find("STRUCTURE_NAME") is not None:
            others = [c for c, key in enumerate(self._keys) if key not in _FIXED]
            pairs = dict(zip(others[::2], others[1::2], strict=False))
            return pairs if self.value in pairs else {}
        found = {column: self.find(f"{key}_LABEL") for column, key in enumerate(self._keys)}
        return {column: names for column, names in found.items() if names is not None}


def separator(text: str) -> str | None:
    """That of SDMX-CSV, which follows its first heading. Fields may be full of other marks."""
    found = _FIRST_HEADING.match(text)
    return (found[1] or found[2]) if found else None


def _find_header(grid: Grid) -> _Header | None:
    """Under a title, only a flagged list is taken for one: `Value` may head a wide table too."""
    for row in range(min(grid.shape[0], _TITLE_ROWS)):
        header = _Header(grid, row)
        if header.sdmx or (header.value and (row == 0 or header.flag is not None)):
            return header
    return None


def with_marks(grid: Grid) -> Grid:
    """The grid as it lies, but an absent value of a flagged list is marked, and so is no zero."""
    header = _find_header(grid)
    if not header or header.value is None or not (header.sdmx or header.find("FLAG AND FOOTNOTES")):
        return grid
    rows, column = np.arange(grid.shape[0]), header.value
    values = pc.if_else(_deleted(grid, header, rows), "", _given(grid, rows, column))
    observed = (rows > header.row) & (grid.filled.sum(axis=1) > 1)
    values = pc.if_else(observed, marked(values, _flags(grid, header, rows)), values)
    parts = [grid.cells[: column * len(rows)], values, grid.cells[(column + 1) * len(rows) :]]
    return replace(grid, cells=pa.concat_arrays(parts))


def read(grid: Grid, decimal: str | None) -> Observations | None:
    """None if the grid is no such list."""
    header = _find_header(grid)
    if not header or header.value is None:
        return None
    rows = header.row + 1 + np.flatnonzero(grid.filled[header.row + 1 :].any(axis=1))
    rows = rows[~_deleted(grid, header, rows) & ~_about_a_group(grid, header, rows)]
    if not rows.size:
        remedy = "Check the codes and periods that were asked for, and fetch the file again"
        raise refuse(grid.name, "it has a header and no observations", remedy)

    names = header.label_columns()
    spent = {header.value, header.flag, header.confidentiality, *names.values()}
    spent |= {header.find(key) for key in _ENVELOPE if header.sdmx}
    used: list[int] = np.flatnonzero(grid.filled[header.row :].any(axis=0)).tolist()
    columns = [column for column in used if column not in spent]
    found = [_dimension(grid, header, rows, column, names.get(column)) for column in columns]
    dimensions = [dimension for dimension, _ in found]
    values, marks = read_cells(grid, rows, header.value, decimal)
    if header.sdmx:
        values = pc.replace_substring_regex(values, _NO_VALUE, "")
    flags = _flags(grid, header, rows)
    flags = pc.if_else(pc.equal(flags, ""), marks, flags)
    about = {"unit": unit_of(dimensions)} | (_about(grid, header, rows[0]) if header.sdmx else {})
    return Observations(grid.name, dimensions, [at for _, at in found], values, flags, about)


def _given(grid: Grid, rows: np.ndarray, column: int) -> pa.Array:
    return pc.replace_substring_regex(grid.take(rows, column), _NO_VALUE, "")


def _deleted(grid: Grid, header: _Header, rows: np.ndarray) -> np.ndarray:
    """Which lines ask that an observation be deleted. What they hold as its value is no figure."""
    action = header.find("ACTION") if header.sdmx else None
    return np.zeros(len(rows), bool) if action is None else grid.labels(rows, action) == "D"


def _about_a_group(grid: Grid, header: _Header, rows: np.ndarray) -> np.ndarray:
    """Which lines only give attributes of many observations. They have `~` for some dimension."""
    off = pc.equal(grid.cells, "~").to_numpy(zero_copy_only=False).reshape(grid.shape[::-1])
    bare = matching(grid.take(rows, header.value or 0), f"^{MISSING}?$")
    return header.sdmx & off.any(axis=0)[rows] & bare


def _dimension(
    grid: Grid, header: _Header, rows: np.ndarray, column: int, names: int | None
) -> tuple[Dimension, np.ndarray]:
    codes, at = categories(grid.take(rows, column))
    id = TIME if column == header.find("TIME_PERIOD", "TIME") else header.ids[column] or "row"
    if names is not None:
        labels = grid.labels(rows[np.unique(at, return_index=True)[1]], names).tolist()
        return Dimension(id, codes, {"": labels} if any(labels) else {}), at
    # Eurostat joins labels to codes under a bare heading. A time or a comment has colons too.
    coded = header.sdmx and id not in (TIME, *_FIXED) and column < (header.value or 0)
    if coded or (header.sdmx and ": " in header.headings[column]):
        matches = [_LABELLED.fullmatch(code) for code in codes]
        if any(matches) and all(m or not code for m, code in zip(matches, codes, strict=True)):
            codes, labels = ([m[part] if m else "" for m in matches] for part in (1, 2))
            return Dimension(id, codes, {"": labels}), at
    return Dimension(id, codes), at


def _flags(grid: Grid, header: _Header, rows: np.ndarray) -> pa.Array:
    """The flags, and after `@` any confidentiality but free, as Eurostat's TSV has them."""

    def codes(column: int | None) -> pa.Array:
        if column is None:
            return strings([""]).take(np.zeros(len(rows), dtype=int))
        return pc.replace_substring_regex(_given(grid, rows, column), r"^(\w+):.*", r"\1")

    confidentiality = pc.replace_substring_regex(codes(header.confidentiality), "^F$", "")
    joined = pc.binary_join_element_wise(codes(header.flag), confidentiality, strings(["@"])[0])
    return pc.utf8_rtrim(joined, "@")


def _about(grid: Grid, header: _Header, row: int) -> dict[str, str]:
    """The dataflow is written `AGENCY:ID(VERSION)`, and its name may follow."""
    line = grid.row(row)
    flow, name = header.find("DATAFLOW", "STRUCTURE_ID"), header.find("STRUCTURE_NAME")
    if flow is None:
        return {}
    agency, _, rest = line[flow].partition(":")
    id, _, title = rest.partition(":")
    return {"title": line[name] if name else title.strip() or id, "source": agency}
