"""What a cell would plausibly hold, judged from the rows and columns most like its own."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import scipy
from scipy.sparse import csr_array

from accounts.matrix import SAM
from accounts.payments import broken_rules
from validation.diagnosis.sheet import Sheet

_LOOKALIKES = 24
_SHARPNESS = 4
"""A lookalike weighs the share of cells that it has in common, to this power."""

_VAGUE = 0.03
"""The weight of the whole table, as if it were one more lookalike."""

_ONE_SIDED = 1e-3
"""The chance that an account really has receipts and no payments, or the reverse."""

_UNLAWFUL = 1e-6
"""The chance that a payment is real although the accounts' kinds do not allow it."""


@dataclass(frozen=True)
class Expectations:
    """For each cell: the chance of a value, of its being negative, and the law of its log size."""

    filled: np.ndarray
    negative: np.ndarray
    centre: np.ndarray
    spread: np.ndarray

    @classmethod
    def of(cls, sheet: Sheet, rows: np.ndarray, columns: np.ndarray, known: np.ndarray) -> Self:
        """Lookalikes are sought for the `known` accounts. Every cell has one of them as an end."""
        ends, values = np.stack([rows, columns]), sheet.sam.values
        counts = [np.append(np.diff(lines.indptr), [0]) + 0.5 for lines in sheet.lines]
        odds = counts[0][rows] * counts[1][columns] / len(values)
        logs = np.log(np.abs(values[values != 0]))
        vague = cls(
            np.minimum(odds / (1 + odds), 0.9),
            np.full(rows.shape, (np.sum(values < 0) + 0.2) / (len(values) + 10)),
            np.full(rows.shape, logs.mean()),
            np.full(rows.shape, logs.std() + 0.5),
        )
        sums = np.zeros((5, *rows.shape))
        for axis in (0, 1):
            for account in np.intersect1d(known, ends[axis]):
                cells = ends[axis] == account
                view = _from_lookalikes(sheet, axis, account, ends[1 - axis][cells], vague[cells])
                precision = view.spread**-2
                terms = (
                    scipy.special.logit(view.filled),
                    view.negative,
                    precision,
                    precision * view.centre,
                )
                sums[:, cells] += (np.ones_like(precision), *terms)
        views, logits, negative, precision, centre = sums
        filled = scipy.special.expit(
            logits / views - np.log(_ONE_SIDED) * _indispensable(sheet, ends)
        )
        filled[_unlawful(sheet.sam, rows, columns)] = _UNLAWFUL
        return cls(filled, negative / views, centre / precision, np.sqrt(views / precision))

    def __getitem__(self, cells: np.ndarray) -> Self:
        return type(self)(*(part[cells] for part in vars(self).values()))

    def log_density(self, values: np.ndarray) -> np.ndarray:
        """A chance for a zero, and a density for any other value: Student's t(4) in log size."""
        logs = np.log(np.abs(np.where(values == 0, 1, values)))
        sign = np.where(values < 0, self.negative, 1 - self.negative)
        size = 0.375 / self.spread * (1 + ((logs - self.centre) / self.spread) ** 2 / 4) ** -2.5
        return np.log(np.where(values == 0, 1 - self.filled, self.filled * sign * size)) - logs


def _from_lookalikes(
    sheet: Sheet, axis: int, account: int, partners: np.ndarray, vague: Expectations
) -> Expectations:
    """Predict the cells of one row or column. No cell is evidence for itself."""
    lines, crossing = sheet.lines[axis], sheet.lines[1 - axis]
    counts = np.diff(lines.indptr)
    own = lines.indices[lines.indptr[account] : lines.indptr[account + 1]]
    common = np.bincount(crossing[own].indices, minlength=sheet.size)
    either = np.maximum(counts + len(own) - common, 1)
    common[account] = 0
    others = np.flatnonzero(common)
    others = others[np.argsort(-common[others] / either[others], kind="stable")[:_LOOKALIKES]]

    places = np.union1d(own, partners)
    chosen = lines[np.append([account], others)]
    chosen.resize(len(others) + 1, sheet.size + 1)
    table = chosen[:, places].toarray()
    logs = np.log(np.abs(np.where(table == 0, 1, table)))
    mine, theirs = table[0] != 0, table[1:] != 0
    both = mine & theirs
    shared = _without_each(both)
    weights = (shared / (either[others, None] - (mine | theirs) + 1)) ** _SHARPNESS

    # A lookalike predicts a size by its own, scaled by how the two lines compare elsewhere.
    ratios = np.where(both, logs[0] - logs[1:], 0)
    offset = _without_each(ratios) / np.maximum(shared, 1)
    scatter = (_without_each(ratios**2) - shared * offset**2 + 4) / (shared + 1)
    trust = weights * theirs / scatter**2
    rest = _without_each(mine)
    level = _without_each(logs[0] * mine)
    usual = (level + vague.centre[0]) / (rest + 1)
    slight = _VAGUE / vague.spread[0] ** 4
    support = trust.sum(axis=0) + slight
    centre = ((trust * (logs[1:] + offset)).sum(axis=0) + slight * usual) / support
    misses = np.where(mine, logs[0] - centre, 0) ** 2
    variance = (_without_each(misses) + 3) / (rest + 1)
    variance += slight / support * vague.spread[0] ** 2

    signs = (_without_each(table[0] < 0) + 5 * vague.negative[0]) / (rest + 5)
    present = (weights * theirs).sum(axis=0)
    negative = ((weights * (table[1:] < 0)).sum(axis=0) + 0.3 * signs) / (present + 0.3)
    at = np.searchsorted(places, partners)
    filled = (present[at] + _VAGUE * vague.filled) / (weights.sum(axis=0)[at] + _VAGUE)
    return Expectations(filled, negative[at], centre[at], np.sqrt(variance[at]))


def _without_each(terms: np.ndarray) -> np.ndarray:
    """Sums along the last axis, leaving out one term at a time."""
    return terms.sum(axis=-1, keepdims=True) - terms


def _indispensable(sheet: Sheet, ends: np.ndarray) -> np.ndarray:
    """The cells without which an account that is in use would have an empty row or column."""
    inside = ends.max(axis=0) < sheet.size
    rows, columns = ends[:, inside]
    receipts, payments = (np.diff(lines.indptr) for lines in sheet.lines)
    own = sheet.at(rows, columns) != 0
    only_receipt = (receipts[rows] == own) & (payments[rows] > 0)
    only_payment = (payments[columns] == own) & (receipts[columns] > 0)
    indispensable = np.zeros_like(inside)
    indispensable[inside] = only_receipt | only_payment
    return indispensable


def _unlawful(sam: SAM, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """The cells that the accounts' kinds rule out, if the SAM by and large keeps those rules."""
    unlawful = np.zeros(rows.shape, dtype=bool)
    if sam.accounts.typed and np.mean(broken_rules(sam.accounts, sam.rows, sam.columns) > 0) < 0.05:
        inside = np.maximum(rows, columns) < len(sam.accounts)
        cells = rows[inside], columns[inside]
        if inside.any():
            probe = SAM.from_cells(sam.accounts, *cells, np.ones(inside.sum()))
            layout = probe.matrix.indices, probe.matrix.indptr
            unlawful[inside] = csr_array(
                (broken_rules(probe.accounts, probe.rows, probe.columns), *layout),
                probe.matrix.shape,
            )[cells]
    return unlawful
