"""Observations with their labels and flags, which is what every statistical format holds."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sam import limits
from sam.formats.grid import Grid, tidy

TIME = "time"
"""The name of the dimension that holds the period, whatever the file calls it."""

MISSING, SUPPRESSED = ":", ": c"

_RESERVED = ("value", "flag", "status", "sheet", "table")
_WITHHELD = r"^([b-fimnprsuz]*c[b-fimnprsuz]*|\.*C|Q|x)($|[@|])|[@|][A-EG-Z]|(^|@)[Cc]onfidential"
"""Eurostat's flag `c`, SDMX's status `Q`, or after `@` or `|` any confidentiality but free."""


def strings(texts: Sequence[str]) -> pa.Array:
    return pa.array(texts, pa.large_string())


def matching(texts: pa.Array, pattern: str) -> np.ndarray:
    return pc.match_substring_regex(texts, pattern).to_numpy(zero_copy_only=False)


def withheld(flags: pa.Array) -> np.ndarray:
    """Which flags say that a figure exists and may not be published."""
    encoded = flags.dictionary_encode()
    return matching(encoded.dictionary, _WITHHELD)[encoded.indices.to_numpy()]


def marked(values: pa.Array, flags: pa.Array) -> pa.Array:
    """The values, with a mark for each one that is absent, so that none can pass for a zero."""
    absent = pc.is_in(values, strings(["", MISSING, "NaN"]))
    marks = strings([MISSING, SUPPRESSED]).take(withheld(flags).astype(np.int8))
    return pc.if_else(absent, marks, values)


@dataclass(frozen=True, eq=False)
class Dimension:
    id: str
    codes: Sequence[str]
    labels: Mapping[str, Sequence[str]] = field(default_factory=dict)
    """By language, where a blank stands for the file's main one."""


@dataclass(frozen=True, eq=False)
class Observations:
    name: str
    dimensions: Sequence[Dimension]
    positions: Sequence[np.ndarray]
    """For each dimension, the position of each observation among its codes."""

    values: pa.Array
    """As text with a decimal point. An absent one is blank or `:`."""

    flags: pa.Array
    about: Mapping[str, str] = field(default_factory=dict)
    """The title, unit and source, as far as the file gives them."""

    lines: np.ndarray | None = None

    def codes(self) -> dict[str, pa.Array]:
        return {name: strings(each.codes).take(at) for name, each, at in self._named()}

    def labels(self) -> dict[str, pa.Array]:
        return {
            f"{name}_label_{language}".rstrip("_"): strings(labels).take(at)
            for name, each, at in self._named()
            for language, labels in each.labels.items()
        }

    def grid(self) -> Grid:
        """One row for each observation, under a header."""
        width = sum(1 + len(each.labels) for each in self.dimensions) + 2
        shape = (len(self.values) + 1, width)
        limits.CELLS.check(math.prod(shape), self.name)
        figures = {"value": marked(self.values, self.flags), "flag": self.flags}
        columns = self.codes() | figures | self.labels()
        parts = [part for name, column in columns.items() for part in (strings([name]), column)]
        typed = np.zeros(shape, dtype=bool)
        typed[1:, len(self.dimensions)] = True
        lines = None if self.lines is None else np.append([1], self.lines)
        cells = pa.concat_arrays(parts)
        return Grid(self.name, shape, cells, typed, lines=lines, keys=len(self.dimensions))

    def _named(self) -> list[tuple[str, Dimension, np.ndarray]]:
        """A dimension whose id is taken, by another column, gets a number after it."""
        taken = {*_RESERVED, *(f"{each.id}_label" for each in self.dimensions if each.labels)}
        named = []
        for each, at in zip(self.dimensions, self.positions, strict=True):
            name, number = each.id, 1
            while name in taken:
                name = f"{each.id}_{(number := number + 1)}"
            taken.add(name)
            named.append((name, each, at))
        return named


def categories(texts: pa.Array) -> tuple[list[str], np.ndarray]:
    """The distinct texts, tidied, and the position of each entry among them."""
    encoded = texts.dictionary_encode()
    return list(map(tidy, encoded.dictionary.to_pylist())), encoded.indices.to_numpy()


def unit_of(dimensions: Sequence[Dimension]) -> str:
    """The unit of a table whose dimension of units has only one."""
    for each in dimensions:
        if each.id.casefold() in ("unit", "unit_measure", "currency") and len(each.codes) == 1:
            return each.labels.get("", each.codes)[0]
    return ""


@dataclass(frozen=True)
class Datasets:
    """A document of observations. The datasets of a bundle are its sheets."""

    name: str
    members: Mapping[str, Observations]

    @property
    def sheets(self) -> list[str]:
        return list(self.members)

    def grid(self, sheet: str) -> Grid:
        return self.members[sheet].grid()
