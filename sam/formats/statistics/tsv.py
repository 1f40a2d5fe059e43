"""Eurostat's TSV: the codes share the first column, and a flag may follow each value."""

import re

import numpy as np
import pyarrow.compute as pc

from accounts.problems import refuse
from sam.formats import text
from sam.formats.statistics.observations import (
    TIME,
    Datasets,
    Dimension,
    Observations,
    categories,
    unit_of,
)

_CORNER = re.compile(r'"?((?:\w+,)*\w+\\\w+)"? *\t')
_PERIOD = ("time", "time_period")
_AGAIN = "Fetch the file again"


def is_tsv(content: str) -> bool:
    """One dimension must be the period, since a matrix may have `from\\to` in its corner too."""
    return TIME in _ids(content)


def _ids(content: str) -> list[str]:
    corner = _CORNER.match(content)
    ids = re.split(r"[,\\]", corner[1]) if corner else []
    return [TIME if id.casefold() in _PERIOD else id for id in ids]


def read(content: str, name: str) -> Datasets:
    *ids, across = _ids(content)
    grid = text.parse(content.rstrip(), name, "\t")
    rows = np.flatnonzero(grid.filled.any(axis=1))[1:]
    columns = np.flatnonzero(grid.filled.any(axis=0))[1:]
    if not rows.size or not columns.size:
        remedy = "Check the codes and periods that were asked for, and fetch the file again"
        raise refuse(name, "it is an empty reply, with a header and no values", remedy)
    keys = pc.split_pattern(grid.take(rows, 0), ",")
    for row in rows[pc.list_value_length(keys).to_numpy() != len(ids)][:1]:
        fault = f"it does not start with a code for each of {', '.join(ids)}"
        raise refuse(f"{name}, line {row + 1}", fault, _AGAIN)
    for row in np.flatnonzero(grid.filled[:, 0] & ~grid.filled[:, columns].all(axis=1))[:1]:
        fault = f"it has fewer than the {len(columns)} entries of the longest line"
        raise refuse(f"{name}, line {row + 1}", fault, f"{_AGAIN}, or write : for a missing value")

    dimensions, positions = [], []
    for number, id in enumerate(ids):
        codes, at = categories(pc.list_element(keys, number))
        dimensions.append(Dimension(id, codes))
        positions.append(np.repeat(at, len(columns)))
    dimensions.append(Dimension(across, grid.labels(0, columns).tolist()))
    positions.append(np.tile(np.arange(len(columns)), len(rows)))

    # Digits after a space belong to the figure, which is then never read as its first part.
    cells = grid.take(rows[:, None], columns).dictionary_encode()
    parts = pc.extract_regex(cells.dictionary, r"(?s)^(?P<value>.*?) *(?P<flag>[A-Za-z@|]*)$")
    values, flags = (parts.field(part).take(cells.indices) for part in ("value", "flag"))
    about = {"unit": unit} if (unit := unit_of(dimensions)) else {}
    lines = np.repeat(rows + 1, len(columns))
    observations = Observations(name, dimensions, positions, values, flags, about, lines)
    return Datasets(name, {"": observations})
