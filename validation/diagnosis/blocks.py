"""Finds a row, a column or a rectangle of cells that was entered in another unit."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import product

import numpy as np
from scipy.sparse import csr_array

from validation.diagnosis.evidence import GAP, Evidence
from validation.diagnosis.sheet import Sheet
from validation.suspects import Cause, Suspect

_FACTORS = (1e-3, 1e3, 1e-1, 1e1, 1e-2, 1e2, 1e-6, 1e6)

_FEWEST_CLOSED = 3
"""One cell can close two gaps, so it takes three to show a block."""

_CELLS_LISTED = 1000
_MOST_CELLS = 1_000_000
"""Nobody enters a larger block, and trying one would take seconds."""


@dataclass(frozen=True)
class Block:
    cells: np.ndarray
    """Positions among the stored cells."""

    factor: float
    """What mends them."""

    agreement: float
    """The share of the accounts that it moves whose gaps it closes."""

    def mend(self, sheet: Sheet) -> Sheet:
        matrix, values = sheet.sam.matrix, sheet.sam.values.copy()
        values[self.cells] *= self.factor
        mended = csr_array((values, matrix.indices, matrix.indptr), matrix.shape)
        # Printed totals may include the block, and rounding was scaled up with the cells.
        printed = replace(sheet.printed, row_totals=None, column_totals=None)
        steps = np.full(values.shape, sheet.steps, dtype=float)
        steps[self.cells] *= max(self.factor, 1)
        return Sheet(replace(sheet.sam, matrix=mended), steps, printed)

    def suspect(self, sheet: Sheet, evidence: Evidence) -> Suspect:
        """Named at its largest cell."""
        sam = sheet.sam
        cells = self.cells[np.argsort(-np.abs(sam.values[self.cells]), kind="stable")]
        rows, columns, found = sam.rows[cells], sam.columns[cells], sam.values[cells]
        listed = (part[:_CELLS_LISTED].tolist() for part in (rows, columns, found))
        first, *also = (
            sheet.change(row, column, value, value * self.factor)
            for row, column, value in zip(*listed, strict=True)
        )
        relief = evidence.relief(rows, columns, found * (self.factor - 1))
        return Suspect(
            **vars(first),
            cause=Cause.UNIT,
            share=relief / evidence.imbalance,
            probability=self.agreement,
            also=tuple(also),
        )


def find_block(sheet: Sheet, evidence: Evidence) -> Block | None:
    """The block that leaves the least imbalance, of those that close most gaps that they move."""
    failing = evidence.failing[GAP]
    if failing.sum() < _FEWEST_CLOSED:
        return None
    binding, gaps = evidence.binding[GAP], evidence.residuals[GAP]
    tolerance, gross = evidence.tolerance[GAP], evidence.gross[GAP]
    best, least = None, np.abs(gaps[binding]).sum()
    counts = np.diff(sheet.sam.matrix.indptr), np.bincount(sheet.sam.columns, None, sheet.size)
    for rows, columns in _outlines(sheet, gaps, failing):
        if min(counts[0] @ rows, counts[1] @ columns) > _MOST_CELLS:
            continue
        cells = np.flatnonzero(rows[sheet.sam.rows] & columns[sheet.sam.columns])
        own_gaps, own_gross = _flows(sheet, cells)
        for factor in _FACTORS:
            change = (factor - 1) * own_gaps
            after = np.abs(gaps + change)
            moved = binding & (np.abs(change) > tolerance)
            # Cells that were scaled down and then rounded have lost digits.
            allowed = np.clip(factor * tolerance, np.abs(gaps) / 1e3, np.abs(gaps) / 4)
            small = after <= np.maximum(tolerance, allowed)
            # Shrinking a whole account shrinks its gap too, and mends nothing.
            mended = after * gross < np.abs(gaps) * (gross + (factor - 1) * own_gross) / 4
            closed, left = np.sum(moved & failing & small & mended), after[binding].sum()
            if closed >= max(_FEWEST_CLOSED, 0.7 * moved.sum()) and left < least * (1 - 1e-9):
                best, least = Block(cells, factor, float(closed / moved.sum())), left
    return best


def _flows(sheet: Sheet, cells: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """What these cells add to each account's gap and to its gross flows."""
    rows, columns, size = sheet.sam.rows[cells], sheet.sam.columns[cells], sheet.size
    values = sheet.sam.values[cells]
    net = np.bincount(rows, values, size) - np.bincount(columns, values, size)
    sizes = np.abs(values)
    return net, np.bincount(rows, sizes, size) + np.bincount(columns, sizes, size)


def _outlines(
    sheet: Sheet, gaps: np.ndarray, failing: np.ndarray
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Masks of rows and of columns.

    A whole line has the largest gap, or nearly. The rows of a rectangle have gaps of one sign and
    its columns of the other, except for accounts that are both.
    """
    accounts, everything = np.arange(sheet.size), np.ones(sheet.size, dtype=bool)
    for account in np.argsort(-np.abs(gaps * failing), kind="stable")[:3]:
        yield accounts == account, everything
        yield everything, accounts == account
    sides = [side for side in (failing & (gaps > 0), failing & (gaps < 0), failing) if side.any()]
    rows, columns = (
        [(places >= places[side].min()) & (places <= places[side].max()) for side in sides]
        for places in sheet.places
    )
    yield from product(rows, columns)
