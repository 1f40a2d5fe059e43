"""Two tables' cells side by side, and the sums of their revisions."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from accounts.sparse import SparseTable, codes_of
from accounts.table import Axes

NOISE = 1e-9
"""A difference within this share of the larger figure is no revision."""

FLOOR = 1e-13
"""Nor is one within this share of the sum of all cells, which is what a zero may be off by."""


def revision(old: np.ndarray, new: np.ndarray, floor: float) -> np.ndarray:
    """`new - old`, and zero where that is noise."""
    change = new - old
    noise = np.maximum(NOISE * np.maximum(np.abs(old), np.abs(new)), floor)
    return np.where(np.abs(change) <= noise, 0.0, change)


def figures(old: np.ndarray, new: np.ndarray, floor: float) -> dict[str, np.ndarray]:
    """The columns that every table of revisions has. A change from zero has no percentage."""
    change = revision(old, new, floor)
    size = np.abs(old)
    percent = 100 * change / np.where(size > floor, size, np.nan)
    return {"old": old, "new": new, "change": change, "percent": percent}


@dataclass(frozen=True, eq=False)
class Pairs:
    """Every cell that either table has, with its figure in both."""

    axes: Axes
    codes: Mapping[str, np.ndarray]
    old: np.ndarray
    new: np.ndarray
    floor: float

    @classmethod
    def of(cls, old: SparseTable, new: SparseTable, floor: float) -> Self:
        """Axes that only one table has are summed away, and so are cells with equal labels."""
        dims = [dim for dim in new.axes if dim in old.axes]
        axes = {dim: tuple(dict.fromkeys((*new.axes[dim], *old.axes[dim]))) for dim in dims}
        keys = np.concatenate([_keys(table, axes) for table in (old, new)])
        order = np.argsort(keys, kind="stable")  # Quick on runs that are in order already.
        keys = keys[order]
        first = np.diff(keys, prepend=-1) != 0
        cell = np.empty_like(order)
        cell[order] = np.cumsum(first) - 1
        keys = keys[first]
        before = np.bincount(cell[: len(old)], old.values, len(keys)).astype(float, copy=False)
        after = np.bincount(cell[len(old) :], new.values, len(keys)).astype(float, copy=False)
        codes = {}
        for dim in reversed(dims):
            keys, position = np.divmod(keys, len(axes[dim]))
            codes[dim] = position.astype(np.int32)
        return cls(axes, codes, before, after, floor)

    @cached_property
    def moved(self) -> np.ndarray:
        """The size of each cell's revision."""
        return np.abs(revision(self.old, self.new, self.floor))

    def revised(self) -> pd.DataFrame:
        """The cells that changed, the largest change first."""
        cells = np.flatnonzero(self.moved)
        cells = cells[np.argsort(-self.moved[cells], kind="stable")]
        labels = {
            dim: pd.Categorical.from_codes(self.codes[dim][cells], pd.Index(axis, dtype=object))
            for dim, axis in self.axes.items()
        }
        changes = figures(self.old[cells], self.new[cells], self.floor)
        return pd.DataFrame(labels | changes, copy=False)

    def largest(self) -> str:
        """The labels of the cell that changed most, if any did."""
        if not self.moved.any():
            return ""
        cell = self.moved.argmax()
        labels = ((dim, axis[self.codes[dim][cell]]) for dim, axis in self.axes.items())
        return ", ".join(f"{dim} {label}" for dim, label in labels if label)

    def by(self, names: Sequence[str], *groupings: np.ndarray) -> pd.DataFrame:
        """Sums by group. A cell counts once in each group that any grouping puts it in.

        A grouping gives each cell's position in `names`. There may be two. The old and the new
        figure follow the first alone, so that the groups add up to the whole.
        """
        size, (first, *others) = len(names), groupings
        places = [first, *(np.where(other == first, size, other) for other in others)]

        def total(values: np.ndarray) -> np.ndarray:
            return np.sum([np.bincount(at, values, size + 1)[:size] for at in places], 0, float)

        old, new = (np.bincount(first, own, size).astype(float) for own in (self.old, self.new))
        sums = figures(old, new, self.floor)
        revised = {"moved": total(self.moved), "cells": total(self.moved > 0).astype(int)}
        return pd.DataFrame(sums | revised, pd.Index(names, dtype=object))


def _keys(table: SparseTable, axes: Axes) -> np.ndarray:
    keys = np.zeros(len(table), dtype=np.int64)
    for dim, labels in axes.items():
        keys *= len(labels)
        keys += codes_of(table.axes[dim], labels)[table.codes[dim]]
    return keys
