"""A table of figures with a heading for each row and column, found on a sheet or in a long file."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from accounts.problems import Problem
from sam.formats.grid import Grid
from sam.formats.numbers import Content
from sam.read.matrix.entries import loose
from sam.read.supply_use.vocabulary import Heading


@dataclass(frozen=True)
class Key:
    """A column that tells the tables of a file apart, and its label for one of them."""

    grid: Grid
    column: int
    heading: str
    label: str


@dataclass(frozen=True, eq=False)
class Panel:
    grids: tuple[Grid, ...]
    rows: list[Heading]
    columns: list[Heading]
    values: np.ndarray
    """NaN where a cell holds no number."""

    content: np.ndarray
    places: np.ndarray
    """For each cell, its grid and its row and column there, or -1 if the file has no such cell."""

    groups: list[Heading]
    """For each column, the headings that may span it from further left."""

    ordered: bool = True
    """Whether the order of the lines tells anything."""

    header_ends: tuple[int, ...] = ()
    """For each grid, the last row of its header."""

    keys: tuple[Key, ...] = ()
    """The year and the filters that picked it."""

    faults: tuple[Problem, ...] = ()
    warnings: tuple[str, ...] = ()
    """Both count only if the panel is taken for one of the pair: a sheet may hold anything."""

    whole: "Panel | None" = None
    """If the lines repeat, all of them. This panel then has only the first of each."""

    @property
    def name(self) -> str:
        return " and ".join(grid.name for grid in self.grids)

    def where(self, row: int, column: int) -> str:
        grid, *cell = self.places[row, column]
        return self.grids[grid].where(*cell) if grid >= 0 else ""

    def transposed(self) -> Self:
        return replace(
            self,
            rows=self.columns,
            columns=self.rows,
            values=self.values.T,
            content=self.content.T,
            places=self.places.swapaxes(0, 1),
            groups=[()] * len(self.rows),
            whole=self.whole and self.whole.transposed(),
        )

    def beside(self, other: "Panel") -> "Panel":
        """One table from two that share their rows."""
        same = {theirs: ours for ours, theirs in match(self.rows, other.rows).items()}
        added = [row for row in range(len(other.rows)) if row not in same]
        same |= {row: len(self.rows) + n for n, row in enumerate(added)}
        height, width = self.values.shape

        def join(left: np.ndarray, right: np.ndarray, blank: float) -> np.ndarray:
            shape = (height + len(added), width + right.shape[1], *left.shape[2:])
            both = np.full(shape, blank, dtype=left.dtype)
            both[:height, :width] = left
            both[[same[row] for row in range(len(right))], width:] = right
            return both

        return Panel(
            self.grids + other.grids,
            self.rows + [other.rows[row] for row in added],
            self.columns + other.columns,
            join(self.values, other.values, np.nan),
            join(self.content, other.content, Content.BLANK),
            join(self.places, other.places + np.array([len(self.grids), 0, 0]), -1),
            self.groups + other.groups,
            header_ends=self.header_ends + other.header_ends,
            keys=self.keys + other.keys,
            faults=self.faults + other.faults,
            warnings=self.warnings + other.warnings,
        )


def match(first: Sequence[Heading], second: Sequence[Heading]) -> dict[int, int]:
    """The lines of two tables that share a whole heading, or else a code or a name."""

    def keys(headings: Sequence[Heading]) -> pd.DataFrame:
        found = [
            (line, key)
            for line, heading in enumerate(headings)
            for texts in [[loose(text).removeprefix("cpa") for text in heading]]
            for key in {*texts, "|".join(texts) + "|"}
            if heading
        ]
        return pd.DataFrame(found, columns=["line", "key"]).drop_duplicates("key", keep=False)

    shared = keys(first).merge(keys(second), on="key").value_counts(["line_x", "line_y"])
    best = shared.reset_index().drop_duplicates("line_x").drop_duplicates("line_y")
    return dict(zip(best["line_x"], best["line_y"], strict=True))
