"""The register of source figures: where each stands, and which of our labels it speaks of."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from geography.regions import Regions
from sam.read.block import spelling
from sam.read.concordances import Links
from sam.read.grid import Grid, column_letters
from sam.read.labels import DerivedRecode, lookup
from sam.read.numbers import read_numbers
from sam.read.records import Records

PLACES = ("region", "home", "workplace", "market", "origin", "destination")
_CELL = ["row", "column"]
_SEPARATOR = "\x1f"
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
    """A line for each figure that was read. docs/results.md describes the columns."""
    frames = [_lines(reading, regions, concordances) for reading in readings]
    lines = pd.concat(frames, ignore_index=True)
    return lines.astype({name: "category" for name in lines if name not in ("value", "amount")})


def speaking_of(lines: pd.DataFrame, labels: Mapping[str, str]) -> pd.DataFrame:
    """The lines of a register that bear on some labels. An axis that a line lacks bars nothing."""
    for axis, label in labels.items():
        if f"our_{axis}" in lines:
            ours = lines[f"our_{axis}"]
            wanted = [
                entry
                for entry in ours.dropna().unique()
                if spelling(label) in spelling(entry).split(_SEPARATOR)
            ]
            lines = lines[ours.isna() | ours.isin(wanted)]
    return lines


def _lines(reading: Reading, regions: Regions, concordances: Mapping[str, Links]) -> pd.DataFrame:
    raw = reading.raw
    frame, grid, source = raw.frame, raw.grid, raw.source
    rows, columns = frame["row"].to_numpy(int), frame["column"].to_numpy(int)
    printed = {axis: grid.labels(rows, column) for axis, column in raw.label_columns.items()}
    if source.columns:
        printed[source.columns] = grid.labels(raw.header_row, columns)
    named = [f"{axis} = " + printed.get(axis, frame[axis].to_numpy(object)) for axis in source.axes]
    text = grid.take(rows, columns).to_numpy(zero_copy_only=False)
    lines = pd.DataFrame(
        {
            "source": reading.role,
            "file": source.file,
            "sheet": reading.sheet,
            "cell": _addresses(grid, rows, columns),
            "labels": _joined(named, "; "),
            "value": read_numbers(grid, frame["row"], frame["column"], source.decimal).values,
            "text": text,
            "amount": frame["value"].to_numpy(float),
        },
        index=pd.MultiIndex.from_arrays([rows, columns], names=_CELL),
    )
    recoded = reading.recoded
    for axis in (axis for axis in source.axes if axis in recoded.frame):
        links = recoded.frame[[*_CELL, axis]].drop_duplicates().set_index(_CELL)[axis]
        links = links.map(_meanings(recoded, axis, regions, concordances)).astype(object)
        if links.index.has_duplicates:
            links = (links + _SEPARATOR).groupby(level=_CELL).sum().str.removesuffix(_SEPARATOR)
        lines[f"our_{axis}"] = links.reindex(lines.index, fill_value=_UNUSED)
    return lines


def _meanings(
    records: Records, axis: str, regions: Regions, concordances: Mapping[str, Links]
) -> dict[str, str | None]:
    """Our labels that each of a source's takes in. `None` is a place that may be any of them."""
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
        anywhere = rule and spelling(label) in map(spelling, rule.same)
        meanings[label] = None if anywhere else _SEPARATOR.join(dict.fromkeys(ours))
    return meanings


def _addresses(grid: Grid, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """What `Grid.address` gives, for many cells at once."""
    numbers = (rows + 1 if grid.lines is None else grid.lines[rows]).astype(str).astype(object)
    if grid.keys:
        codes = _joined([grid.labels(rows, key) for key in range(grid.keys)], ", ")
        return ("observation" if grid.lines is None else "line " + numbers) + " (" + codes + ")"
    if grid.lines is not None:
        return "line " + numbers
    letters = np.array(list(map(column_letters, range(grid.shape[1]))), dtype=object)
    return letters[columns] + numbers


def _joined(texts: Sequence[np.ndarray], between: str) -> np.ndarray:
    first, *others = texts
    return sum((between + text for text in others), first)
