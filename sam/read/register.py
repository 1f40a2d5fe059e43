"""The register of source figures: where each stands, and which of our labels it speaks of."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from geography.regions import Regions
from sam.formats.grid import Grid, column_letters
from sam.formats.numbers import read_numbers
from sam.read.cells.block import headings, spelling
from sam.read.cells.column import LabelColumn
from sam.read.cells.records import Records
from sam.read.codes.concordances import Links
from sam.read.codes.labels import DerivedRecode, lookup
from sam.sources import SOURCES

PLACES = ("region", "home", "workplace", "market", "origin", "destination")
SEPARATOR = "\x1f"
_UNUSED = "(not used)"


@dataclass(frozen=True)
class Reading:
    """One part of a source, before and after its labels were recoded."""

    role: str
    sheet: str
    raw: Records
    recoded: Records


def register(
    readings: Sequence[Reading], regions: Regions, concordances: Mapping[str, Links]
) -> pd.DataFrame:
    """A line for each figure that was read. docs/reference/results.md describes the columns."""
    parts = [_lines(reading, regions, concordances) for reading in readings]
    sizes = [len(part["value"]) for part in parts]
    names = dict.fromkeys(name for part in parts for name in part)
    columns = {
        name: _column(name, [part.pop(name, None) for part in parts], sizes) for name in names
    }
    # Arrow keeps what it frees for its own next use, but the rest of a build is numpy's.
    pa.default_memory_pool().release_unused()
    return pd.DataFrame(columns, copy=False)


def _column(name: str, parts: list[Any], sizes: list[int]) -> Any:
    """Categorical, unless nearly every line has an entry of its own."""
    if name in ("value", "amount"):
        return np.concatenate(parts)
    if name in ("cell", "labels", "text"):
        entries = pa.chunked_array(parts)
        # In one piece, for pieces are joined anew whenever some lines are taken.
        return (
            entries.dictionary_encode() if name == "text" else entries.combine_chunks()
        ).to_pandas()
    labels = dict.fromkeys(label for part in parts if part for label in part.labels)
    categories = [label for label in labels if label is not None]
    codes = [
        part.codes_in(categories) if part else np.full(size, -1, np.int32)
        for part, size in zip(parts, sizes, strict=True)
    ]
    return pd.Categorical.from_codes(np.concatenate(codes), categories, validate=False)


class Index:
    """Finds the lines of a register that bear on some labels."""

    def __init__(self, lines: pd.DataFrame) -> None:
        self._size = len(lines)
        self._axes: dict[str, tuple[np.ndarray, dict[str, list[int]]]] = {}
        for name in (name for name in lines if name.startswith("our_")):
            codes, entries = pd.factorize(lines[name])
            holding: dict[str, list[int]] = {}
            for code, entry in enumerate(entries):
                for label in spelling(entry).split(SEPARATOR):
                    holding.setdefault(label, []).append(code)
            self._axes[name.removeprefix("our_")] = codes, holding

    def find(self, labels: Mapping[str, str]) -> np.ndarray:
        """Their positions. An axis that a line lacks bars nothing."""
        found = np.arange(self._size)
        for axis in labels.keys() & self._axes.keys():
            codes, holding = self._axes[axis]
            found = found[np.isin(codes[found], [-1, *holding.get(spelling(labels[axis]), ())])]
        return found


def _lines(reading: Reading, regions: Regions, concordances: Mapping[str, Links]) -> dict[str, Any]:
    """The text stays with Arrow, for a Python string a line would take ten times the memory."""
    raw = reading.raw
    frame, grid, source = raw.frame, raw.grid, raw.source
    rows, columns = frame["row"].to_numpy(int), frame["column"].to_numpy(int)
    named = [_printed(raw, axis).map(f"{axis} = ".__add__) for axis in source.axes]
    same = {"source": reading.role, "file": source.file, "sheet": reading.sheet}
    zeros, values = np.zeros(len(rows), np.int32), raw.printed
    if source.suppressed or len(values) != len(rows):
        values = read_numbers(grid, rows, columns, source.decimal, percent=True).values
    lines = {
        **{name: LabelColumn.coded(zeros, [text]) for name, text in same.items()},
        "cell": _addresses(grid, rows, columns),
        "labels": _joined([_text(own.labels).take(own.codes) for own in named], "; "),
        "value": values,
        "text": _text(grid.take(rows, columns)),
        "amount": frame["value"].to_numpy(float),
    }
    recoded = reading.recoded
    axes = [axis for axis in source.axes if axis in recoded.frame]
    ours = {
        axis: recoded.labels(axis).map(_meanings(recoded, axis, regions, concordances).get)
        for axis in axes
    }
    ends = [axis for axis in SOURCES[reading.role].axes if axis in PLACES and axis in axes]
    for axis in (axis for axis in axes if axis in PLACES and ends):
        other = ours[ends[-1] if axis == ends[0] else ends[0]]
        ours[axis] = ours[axis].filled(ours[axis].where(lambda label: label is None), other)
    linked = recoded.frame["row"].to_numpy(int) * grid.shape[1] + recoded.frame["column"].to_numpy()
    # The lines of a source are in the order of their cells.
    origins = np.searchsorted(rows * grid.shape[1] + columns, linked)
    for axis in axes:
        lines[f"our_{axis}"] = _by_cell(ours[axis], origins, len(rows))
    return lines


def _printed(raw: Records, axis: str) -> LabelColumn:
    """The labels before any was cut short, or named by its place."""
    if axis not in raw.source.map or axis in raw.source.fixed:
        return raw.labels(axis)
    if axis == raw.source.columns:
        across = raw.frame["column"].to_numpy(int)
        return LabelColumn.coded(across, headings(raw.grid, raw.header_rows))
    return LabelColumn.coded(*raw.grid.coded(raw.frame["row"], raw.label_columns[axis]))


def _by_cell(links: LabelColumn, cells: np.ndarray, count: int) -> LabelColumn:
    """For each of so many cells, all the labels that are linked to it."""
    if np.array_equal(cells, np.arange(count)):
        return links
    codes = np.full(count, len(links.labels))
    codes[cells] = links.codes
    several = np.isin(cells, cells[codes[cells] != links.codes])
    labels: dict[int, dict[str, None]] = {}
    for cell, code in zip(cells[several].tolist(), links.codes[several].tolist(), strict=True):
        if links.labels[code] is not None:
            labels.setdefault(cell, {})[links.labels[code]] = None
    codes[list(labels)] = len(links.labels) + 1 + np.arange(len(labels))
    return LabelColumn.coded(codes, [*links.labels, _UNUSED, *map(SEPARATOR.join, labels.values())])


def _meanings(
    records: Records, axis: str, regions: Regions, concordances: Mapping[str, Links]
) -> dict[str, str | None]:
    """Our labels that each of a source's takes in. `None` is the flow's other end."""
    rule = records.source.map.get(axis)
    covered: dict[str, list[str]] = {}
    for name in rule.covers if rule else ():
        for link in concordances[name].frame.itertuples():
            covered.setdefault(link.source, []).append(link.target)
    if isinstance(rule, DerivedRecode) and rule.members:
        covered |= {label: sorted(own) for label, own in rule.members.items()}
    find, areas = lookup(covered), lookup(regions.members)
    meanings: dict[str, str | None] = {}
    for label in records.labels(axis).labels:
        ours = find(label) or [label]
        if axis in PLACES:
            ours = [
                region
                for own in ours
                for region in sorted({regions.region_of[a] for a in areas(own) or ()}) or [own]
            ]
        if axis == "item":
            # A code of the sector accounts is part of each shorter one, as D.41 is of D.4.
            code = label.replace(".", "")
            ours = [code[:length] for length in range(len(code), 1, -1)] or ours
        same = rule and spelling(label) in map(spelling, rule.same)
        meanings[label] = None if same else SEPARATOR.join(dict.fromkeys(ours))
    return meanings


def _addresses(grid: Grid, rows: np.ndarray, columns: np.ndarray) -> pa.Array:
    """What `Grid.address` gives, for many cells at once."""
    if grid.names:
        return _joined([grid.names[0][rows], grid.names[1][columns]], ", ")
    which, used = pd.factorize(rows)
    numbers = _text(pa.array(used + 1 if grid.lines is None else grid.lines[used])).take(which)
    if grid.keys:
        codes = _joined([grid.labels(rows, key) for key in range(grid.keys)], ", ")
        line = ["observation"] if grid.lines is None else ["line ", numbers]
        return _joined([*line, " (", codes, ")"])
    if grid.lines is not None:
        return _joined(["line ", numbers])
    letters = _text(list(map(column_letters, range(grid.shape[1]))))
    return _joined([letters.take(columns), numbers])


def _joined(texts: Sequence[object], between: str = "") -> pa.Array:
    return pc.binary_join_element_wise(*map(_text, texts), _text(between))


def _text(entries: object) -> pa.Array:
    """One string, or a column of them."""
    if isinstance(entries, str):
        return pa.scalar(entries, pa.large_string())
    if isinstance(entries, pa.Array | pa.ChunkedArray):
        return entries.cast(pa.large_string())
    return pa.array(entries, pa.large_string(), from_pandas=True)
