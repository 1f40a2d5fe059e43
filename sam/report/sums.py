"""Sums of a table's cells, taken a run at a time so that nothing as large as the table is made."""

import math
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from accounts.sparse import SparseTable
from accounts.status import Status

_RUN = 1 << 17


class Sums(NamedTuple):
    values: np.ndarray
    status: np.ndarray
    """The weakest among the cells of each sum."""


def runs(table: SparseTable) -> Iterator[SparseTable]:
    return (table.select(slice(start, start + _RUN)) for start in range(0, len(table), _RUN))


def one_status(table: SparseTable) -> int | None:
    """The status that all cells share, as they mostly do."""
    weakest = int(table.status.max(initial=0))
    return weakest if table.status.min(initial=weakest) == weakest else None


def sums_by(table: SparseTable, down: str, across: str) -> Sums:
    shape = len(table.axes[down]), len(table.axes[across])
    shared = one_status(table)
    values, status = np.zeros(math.prod(shape)), np.full(math.prod(shape), shared or 0, np.uint8)
    for run in runs(table):
        flat = np.multiply(run.codes[down], shape[1], dtype=np.intp)
        flat += run.codes[across]
        values += np.bincount(flat, run.values, len(values))
        if shared is None:
            np.maximum.at(status, flat, run.status)
    return Sums(values.reshape(shape), (status * (values != 0)).reshape(shape))


def sizes_by(table: SparseTable, *axes: str) -> np.ndarray:
    """The sums of absolute values: first of all cells, then of those that a source gives."""
    shape = [len(table.axes[axis]) for axis in axes]
    found = np.zeros((2, math.prod(shape)))
    for run in runs(table):
        flat, sizes = run.codes[axes[0]].astype(np.intp), np.abs(run.values)
        for axis, length in zip(axes[1:], shape[1:], strict=True):
            flat = flat * length + run.codes[axis]
        found[0] += np.bincount(flat, sizes, found.shape[1])
        if (given := run.status < Status.MODELLED).any():
            found[1] += np.bincount(flat, sizes * given, found.shape[1])
    return found.reshape(2, *shape)


def on_axes(array: np.ndarray, *axes: tuple[Sequence[str], Sequence[str]]) -> np.ndarray:
    """With its first axes put from some labels onto others. A label that it lacks gets zeros."""
    for along, (old, new) in enumerate(axes):
        taken = _positions(tuple(old), tuple(new))
        array = array.take(taken, along)
        array[(slice(None),) * along + (taken < 0,)] = 0
    return array


@lru_cache(maxsize=16)
def _positions(old: tuple[str, ...], new: tuple[str, ...]) -> np.ndarray:
    position = {label: at for at, label in enumerate(old)}
    return np.array([position.get(label, -1) for label in new], dtype=np.intp)


def rows_of(matrix: csr_array, rows: np.ndarray) -> csr_array:
    """Rows that lie together, as those of a kind mostly do, are not copied."""
    if rows[-1] - rows[0] >= len(rows):
        return matrix[rows]
    starts = matrix.indptr[rows[0] : rows[-1] + 2]
    view, cells = csr_array((len(rows), matrix.shape[1])), slice(starts[0], starts[-1])
    view.data, view.indices, view.indptr = (
        matrix.data[cells],
        matrix.indices[cells],
        starts - starts[0],
    )
    return view
