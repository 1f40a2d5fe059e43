"""The register of source figures: where each stands, and which of our labels it speaks of."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from geography.regions import Regions
from sam.project.roles import ROLES
from sam.read.block import headings, spelling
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


class Index:
    """Finds the lines of a register that bear on some labels."""

    def __init__(self, lines: pd.DataFrame) -> None:
        self._size = len(lines)
        self._axes: dict[str, tuple[np.ndarray, dict[str, list[int]]]] = {}
        for name in (name for name in lines if name.startswith("our_")):
            codes, entries = pd.factorize(lines[name])
            holding: dict[str, list[int]] = {}
            for code, entry in enumerate(entries):
                for label in spelling(entry).split(_SEPARATOR):
                    holding.setdefault(label, []).append(code)
            self._axes[name.removeprefix("our_")] = codes, holding

    def find(self, labels: Mapping[str, str]) -> np.ndarray:
        """Their positions. An axis that a line lacks bars nothing."""
        found = np.arange(self._size)
        for axis in labels.keys() & self._axes.keys():
            codes, holding = self._axes[axis]
            found = found[np.isin(codes[found], [-1, *holding.get(spelling(labels[axis]), ())])]
        return found


def _lines(reading: Reading, regions: Regions, concordances: Mapping[str, Links]) -> pd.DataFrame:
    raw = reading.raw
    frame, grid, source = raw.frame, raw.grid, raw.source
    rows, columns = frame["row"].to_numpy(int), frame["column"].to_numpy(int)
    printed = {axis: grid.labels(rows, column) for axis, column in raw.label_columns.items()}
    if source.columns:
        printed[source.columns] = headings(grid, raw.header_rows)[columns]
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
    axes = [axis for axis in source.axes if axis in recoded.frame]
    ours = recoded.frame.astype(dict.fromkeys(axes, object))
    for axis in axes:
        ours[axis] = ours[axis].map(_meanings(recoded, axis, regions, concordances)).astype(object)
    ends = [axis for axis in ROLES[reading.role].axes if axis in PLACES and axis in axes]
    for axis in (axis for axis in axes if axis in PLACES and ends):
        ours[axis] = ours[axis].fillna(ours[ends[-1] if axis == ends[0] else ends[0]])
    for axis in axes:
        links = ours[[*_CELL, axis]].drop_duplicates().set_index(_CELL)[axis]
        if links.index.has_duplicates:
            links = (links + _SEPARATOR).groupby(level=_CELL).sum().str.removesuffix(_SEPARATOR)
        lines[f"our_{axis}"] = links.reindex(lines.index, fill_value=_UNUSED)
    return lines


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
        meanings[label] = None if same else _SEPARATOR.join(dict.fromkeys(ours))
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
