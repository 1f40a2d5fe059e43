"""The register of source figures: where each stands, and which of our labels it speaks of."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from geography.regions import Regions
from sam.formats.grid import Grid, column_letters
from sam.formats.numbers import read_numbers
from sam.read.cells.block import headings, spelling
from sam.read.cells.records import Records, each_label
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
    tables = (_lines(reading, regions, concordances) for reading in readings)
    lines = pa.concat_tables(tables, promote_options="default")
    frame = pd.DataFrame({name: _column(name, lines[name]) for name in lines.column_names})
    # Arrow keeps what it frees for its own next use, but the rest of a build is numpy's.
    del lines
    pa.default_memory_pool().release_unused()
    return frame


def _column(name: str, entries: pa.ChunkedArray) -> pd.Series:
    """Categorical, unless nearly every line has an entry of its own."""
    distinct = name in ("cell", "labels", "value", "amount")
    return (entries if distinct else entries.dictionary_encode()).to_pandas()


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


def _lines(reading: Reading, regions: Regions, concordances: Mapping[str, Links]) -> pa.Table:
    """The text stays with Arrow, for a Python string a line would take ten times the memory."""
    raw = reading.raw
    frame, grid, source = raw.frame, raw.grid, raw.source
    rows, columns = frame["row"].to_numpy(int), frame["column"].to_numpy(int)
    printed = {axis: grid.labels(rows, column) for axis, column in raw.label_columns.items()}
    if source.columns:
        printed[source.columns] = headings(grid, raw.header_rows)[columns]
    named = [_joined([axis, printed.get(axis, frame[axis])], " = ") for axis in source.axes]
    same = {"source": reading.role, "file": source.file, "sheet": reading.sheet}
    lines = {
        **{name: pa.repeat(_text(text), len(rows)) for name, text in same.items()},
        "cell": _addresses(grid, rows, columns),
        "labels": _joined(named, "; "),
        "value": read_numbers(grid, rows, columns, source.decimal, percent=True).values,
        "text": _text(grid.take(rows, columns)),
        "amount": frame["value"].to_numpy(float),
    }
    recoded = reading.recoded
    axes = [axis for axis in source.axes if axis in recoded.frame]
    ours = {
        axis: each_label(recoded.frame[axis], _meanings(recoded, axis, regions, concordances).get)
        for axis in axes
    }
    ends = [axis for axis in SOURCES[reading.role].axes if axis in PLACES and axis in axes]
    for axis in (axis for axis in axes if axis in PLACES and ends):
        other = ours[ends[-1] if axis == ends[0] else ends[0]]
        ours[axis] = ours[axis].where(ours[axis].notna(), other)
    cells, linked = (own["row"] * grid.shape[1] + own["column"] for own in (frame, recoded.frame))
    for axis in axes:
        lines[f"our_{axis}"] = _by_cell(ours[axis].set_axis(linked), cells.to_numpy())
    return pa.table(lines)


def _by_cell(links: pd.Series, cells: np.ndarray) -> pa.Array:
    """For each of some cells, all the labels that are linked to it."""
    if links.index.has_duplicates:
        links = links[~pd.MultiIndex.from_arrays([links.index, links]).duplicated()]
        links = (links + SEPARATOR).groupby(level=0).sum().str.removesuffix(SEPARATOR)
    return _text(links.reindex(cells, fill_value=_UNUSED))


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
    for label in records.frame[axis].unique():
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
    numbers = pa.array(rows + 1 if grid.lines is None else grid.lines[rows])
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
