"""Sums of a table's cells by rows and columns, with their totals and statuses."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from accounts.problems import InputError, refuse
from accounts.status import STATUS_NAMES
from sam.view.fields import Field, folded
from sam.view.query import Query

MOST_FIGURES, MOST_COLUMNS = 100_000, 500

MARKS = (*STATUS_NAMES, *(f"partly {name}" for name in STATUS_NAMES))
"""A sum has the weakest status of its cells, and has it partly if some of them are firmer."""

_STATUSES = len(STATUS_NAMES)


@dataclass(frozen=True, eq=False)
class Pivot:
    """In its arrays, the first row and the first column hold the totals."""

    query: Query
    rows: np.ndarray
    """For each further row, the positions of its labels in the query's fields."""

    columns: np.ndarray
    values: np.ndarray
    """NaN where the table has no cell."""

    counts: np.ndarray
    """Of the cells in each figure, with a last axis for their status."""

    sizes: np.ndarray
    """The same for the sum of their absolute values."""

    @property
    def total(self) -> float:
        return float(self.values[0, 0])

    @property
    def cells(self) -> int:
        return int(self.counts[0, 0].sum())

    @property
    def marks(self) -> np.ndarray:
        """Each figure's position in `MARKS`."""
        present = self.counts > 0
        weakest = (present * np.arange(_STATUSES)).max(axis=-1)
        return weakest + _STATUSES * (present.sum(axis=-1) > 1)

    @property
    def shares(self) -> dict[str, float]:
        """Of the total by size, for each status that some cell has."""
        weights = self.sizes[0, 0] if self.sizes[0, 0].any() else self.counts[0, 0]
        present = np.flatnonzero(self.counts[0, 0])
        return {STATUS_NAMES[n]: float(weights[n] / weights.sum()) for n in present}

    def labels(self, keys: Sequence[str], positions: np.ndarray) -> list[tuple[str, ...]]:
        fields = self.query.fields(keys)
        return [
            tuple(own.labels[n] for own, n in zip(fields, line, strict=True))
            for line in positions.tolist()
        ]


def laid_out(query: Query) -> Query:
    """A first layout: the first two axes that the filters leave open, if both fit."""
    wanted = query.wanted
    sizes = {
        axis: int(wanted[axis].sum()) if axis in wanted else len(labels)
        for axis, labels in query.entry.axes.items()
    }
    axes = [axis for axis, size in sizes.items() if size > 1][:2] or list(sizes)[:1]
    fits = math.prod(sizes[axis] for axis in axes) <= MOST_FIGURES
    columns = tuple(axis for axis in axes[1:] if fits and sizes[axis] <= MOST_COLUMNS)
    return replace(query, rows=tuple(axes[:1]), columns=columns)


def pivot(query: Query) -> Pivot:
    """Rows and columns without any cell are left out."""
    down, across = query.fields(query.rows), query.fields(query.columns)
    height, width = (math.prod(len(own.labels) for own in side) for side in (down, across))
    if height * width > np.iinfo(np.int64).max:
        raise _too_large(query, "has too many axes")
    keys, sums = _sums(query, [*down, *across])
    (rows, row_of), (columns, column_of) = (
        np.unique(own, return_inverse=True) for own in np.divmod(keys, width)
    )
    if len(columns) > MOST_COLUMNS or len(rows) * len(columns) > MOST_FIGURES:
        raise _too_large(query, f"has {len(rows):,} rows and {len(columns):,} columns")
    grid = np.zeros((len(rows) + 1, len(columns) + 1, sums.shape[1]))
    grid[row_of + 1, column_of + 1] = sums
    grid[0] = grid.sum(axis=0)
    grid[:, 0] = grid.sum(axis=1)
    counts, sizes = np.split(grid[..., 1:], 2, axis=-1)
    values = np.where(counts.any(axis=-1), grid[..., 0], np.nan)
    whole = Pivot(query, _positions(rows, down), _positions(columns, across), values, counts, sizes)
    return _ordered(whole)


def _sums(query: Query, fields: Sequence[Field]) -> tuple[np.ndarray, np.ndarray]:
    """A number for each combination of labels that occurs, with its value, counts and sizes."""
    keys, sums = np.zeros(0, dtype=np.int64), np.zeros((0, 1 + 2 * _STATUSES))
    for part in query.cells():
        flat = np.zeros(len(part), dtype=np.int64)
        for own in fields:
            flat *= len(own.labels)
            flat += own.of(part)
        # The keys of earlier parts come first, and so keep their places.
        which, merged = pd.factorize(np.concatenate([keys, flat]))
        if len(merged) > MOST_FIGURES:
            raise _too_large(query, f"has more than {MOST_FIGURES:,} figures")
        which, count = which[len(keys) :], len(merged)
        by_status = which * _STATUSES + part.status
        tallies = (
            np.bincount(by_status, weights, count * _STATUSES).reshape(count, _STATUSES)
            for weights in (None, np.abs(part.values))
        )
        added = np.column_stack([np.bincount(which, part.values, count), *tallies]).astype(float)
        added[: len(keys)] += sums
        keys, sums = merged, added
    return keys, sums


def _positions(keys: np.ndarray, fields: Sequence[Field]) -> np.ndarray:
    """A side without fields has only its total."""
    if not fields:
        return np.zeros((0, 0), dtype=int)
    return np.column_stack(np.unravel_index(keys, [len(own.labels) for own in fields]))


def _ordered(whole: Pivot) -> Pivot:
    query, columns = whole.query, whole.labels(whole.query.columns, whole.columns)
    leading = columns.index(query.by) + 1 if query.by in columns else 0
    down = _order(query, query.rows, whole.rows, whole.values[1:, leading])
    across = _order(query, query.columns, whole.columns, whole.values[0, 1:])
    kept = np.ix_(np.append([0], down + 1), np.append([0], across + 1))
    arrays = (own[kept] for own in (whole.values, whole.counts, whole.sizes))
    return Pivot(query, whole.rows[down], whole.columns[across], *arrays)


def _order(query: Query, keys: Sequence[str], lines: np.ndarray, values: np.ndarray) -> np.ndarray:
    if query.order == "code" or not len(lines):
        return np.arange(len(lines))
    if query.order == "size":
        return np.argsort(-np.abs(values), kind="stable")
    ranks = (
        np.argsort(np.argsort(list(map(folded, own.names.values())), kind="stable"))[positions]
        for own, positions in zip(query.fields(keys), lines.T, strict=True)
    )
    return np.lexsort(list(ranks)[::-1])


def _too_large(query: Query, fault: str) -> InputError:
    most = f"A page shows at most {MOST_FIGURES:,} figures in {MOST_COLUMNS:,} columns"
    remedy = f"{most}. Choose fewer axes or a higher level, or keep only some names"
    return refuse(query.entry.title, f"this layout {fault}", remedy)
