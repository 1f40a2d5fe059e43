"""Finds the dense blocks of a sparse matrix, whose products take half the time.

Much of a SAM is dense. Every region that makes a commodity sells it to the same markets, and all
the markets of a region sell to the same industries. Such rows need no index for each cell, and
BLAS takes several of their cells at a time, where SciPy takes one.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.sparse import csr_array

FEWEST_CELLS = 20_000
"""A smaller stack saves less than its calls cost."""

_SHORTEST = 8
"""The fewest rows, and the fewest columns, of a block."""


class Stack(NamedTuple):
    """Blocks of one shape, each made of rows that have the same columns."""

    rows: np.ndarray
    """By block and row."""

    columns: np.ndarray
    """By block and column."""

    values: np.ndarray
    """By block, row and column."""

    def sparse(self, width: int) -> csr_array:
        """Its rows, one after another, in a matrix with so many columns."""
        columns = np.broadcast_to(self.columns[:, None], self.values.shape).ravel()
        starts = np.arange(self.rows.size + 1) * self.columns.shape[1]
        return csr_array((self.values.ravel(), columns, starts), (self.rows.size, width))


def in_blocks(matrix: csr_array) -> tuple[list[Stack], np.ndarray]:
    """The stacks that are worth having, and the rows that are in none."""
    stacks, loose = [], np.ones(matrix.shape[0], dtype=bool)
    for rows, width in _alike(matrix) if matrix.nnz >= FEWEST_CELLS else ():
        columns, values = (
            sliding_window_view(own, width)[matrix.indptr[rows]]
            for own in (matrix.indices, matrix.data)
        )
        if (columns == columns[:, :1]).all():
            stacks.append(Stack(rows, columns[:, 0].astype(np.intp), values))
            loose[rows] = False
    return stacks, np.flatnonzero(loose)


def _alike(matrix: csr_array) -> Iterator[tuple[np.ndarray, int]]:
    """For each shape, the rows of its blocks and their width. A checksum tells rows apart."""
    pattern = csr_array((np.ones(matrix.nnz), matrix.indices, matrix.indptr), matrix.shape)
    checksums = pattern @ np.random.default_rng(0).random(matrix.shape[1])
    widths = np.diff(matrix.indptr)
    for width in _worth_a_stack(widths, widths):
        rows = np.flatnonzero(widths == width)
        rows = rows[np.argsort(checksums[rows], kind="stable")]
        _, counts = np.unique(checksums[rows], return_counts=True)
        heights = np.repeat(counts, counts)
        for height in _worth_a_stack(heights, width):
            yield rows[heights == height].reshape(-1, height), width


def _worth_a_stack(sides: np.ndarray, cells: np.ndarray | int) -> list[int]:
    """The lengths of a side that enough cells share. Each row has such a side, and some cells."""
    totals = np.bincount(sides, np.broadcast_to(cells, sides.shape))
    return [side for side in np.flatnonzero(totals >= FEWEST_CELLS).tolist() if side >= _SHORTEST]
