"""What does not add up, and how much of that is noise."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from validation.diagnosis.sheet import Sheet
from validation.precision import RELATIVE_TOLERANCE, mixed_steps, rounding_allowance

GAP, ROW_TOTAL, COLUMN_TOTAL = range(3)

EXAMINED = 12
"""How many accounts are searched for slips."""

REACH = 4
"""How many standard deviations noise reaches."""

_ARITHMETIC = 1e-13
"""The noise in a floating-point sum, as a share of its gross flows."""

_LOG_RANGE = 40
"""A gap of unknown cause has either sign, and any size over some 20 natural logarithms."""


@dataclass(frozen=True)
class Noise:
    """The gaps of accounts without a slip: a mixture of three normal laws and a flat tail.

    The three are for sums that are exact, that are rounded, and that were never quite balanced.
    """

    widths: np.ndarray
    """The standard deviations, by law and then by check."""

    weights: np.ndarray
    unexplained: float

    def log_density(self, residuals: np.ndarray, widths: np.ndarray) -> np.ndarray:
        density = self.unexplained / _LOG_RANGE / np.maximum(np.abs(residuals), widths[1])
        for weight, width in zip(self.weights, widths, strict=True):
            distance = np.minimum(np.abs(residuals) / width, 30)
            density += weight / np.sqrt(2 * np.pi) * np.exp(-(distance**2) / 2) / width
        return np.log(density)


@dataclass(frozen=True, eq=False)
class Evidence:
    """Three checks on each account: its gap, and its row and column sums less their printed totals.

    Every array has the shape (3, accounts).
    """

    residuals: np.ndarray
    exact: np.ndarray
    """The most that floating-point arithmetic can explain."""

    tolerance: np.ndarray
    resolution: np.ndarray
    """The noise in a sum that is exact to its last digit."""

    gross: np.ndarray
    binding: np.ndarray
    """False for an excused gap, and for a total that is not printed."""

    cells: int

    @classmethod
    def of(cls, sheet: Sheet, excused: np.ndarray | None) -> Self:
        sam = sheet.sam

        def sums(cells: np.ndarray, column_sign: int = 1) -> np.ndarray:
            rows, columns = (np.bincount(end, cells, sheet.size) for end in (sam.rows, sam.columns))
            return np.stack([rows + column_sign * columns, rows, columns])

        residuals = sums(sam.values, column_sign=-1)
        residuals[ROW_TOTAL:] -= sheet.totals
        binding = np.isfinite(residuals)
        residuals[~binding] = 0
        if excused is not None:
            binding[GAP] = ~np.asarray(excused, dtype=bool)

        step = count = np.zeros_like(residuals)
        if coarsest := float(np.max(sheet.steps)):
            variances = np.broadcast_to(np.square(sheet.steps / coarsest), sam.values.shape)
            step, count = mixed_steps(sums(variances), sums(variances**2))
            count[ROW_TOTAL:] += 1
            step = np.maximum(coarsest * step, sheet.grain)
        rounding = rounding_allowance(step, count)
        for check, own in enumerate((sheet.printed.row_steps, sheet.printed.column_steps), 1):
            rounding[check] += 0 if own is None else np.where(own > step[check], own / 2, 0)

        sizes = np.abs(sam.values)
        gross, floor = sums(sizes), np.finfo(float).eps * sizes.sum()
        exact = RELATIVE_TOLERANCE * gross + floor
        resolution = np.maximum(step / np.sqrt(2 * np.pi), _ARITHMETIC * gross + floor / REACH)
        return cls(
            residuals, exact, np.maximum(rounding, exact), resolution, gross, binding, len(sizes)
        )

    @cached_property
    def failing(self) -> np.ndarray:
        return self.binding & (np.abs(self.residuals) > self.tolerance)

    @cached_property
    def measured(self) -> np.ndarray:
        """The checks that shares refer to: the gaps if any fails, or else the printed totals."""
        measured = self.failing.copy()
        if measured[GAP].any():
            measured[GAP], measured[ROW_TOTAL:] = self.binding[GAP], False
        return measured

    @property
    def imbalance(self) -> float:
        return float(np.abs(self.residuals[self.measured]).sum())

    def relief(self, rows: np.ndarray, columns: np.ndarray, changes: np.ndarray) -> float:
        """By how much the imbalance falls when these cells change by these amounts."""
        after = self.residuals + self.effect(rows, columns, changes)
        return self.imbalance - float(np.abs(after[self.measured]).sum())

    def effect(self, rows: np.ndarray, columns: np.ndarray, changes: np.ndarray) -> np.ndarray:
        """What changing these cells adds to each residual."""
        size = self.residuals.shape[1]
        checks, signs = checks_on(rows, columns, size)
        effect = np.bincount(checks.ravel(), (signs * changes[:, None]).ravel(), 3 * (size + 1))
        return effect.reshape(3, -1)[:, :size]

    @cached_property
    def examined(self) -> np.ndarray:
        """The accounts that fail by most and, if there is room, those that may share their slips.

        The other end of a slip may be excused, or be large enough to hide it in its tolerance.
        """
        sizes = np.abs(self.residuals)
        failure = np.where(self.failing, sizes, 0).max(axis=0)
        unease = np.where(sizes > 2 * self.resolution, sizes / self.tolerance, 0)[GAP]
        order = np.lexsort((-_blur(unease), -_blur(failure)))[:EXAMINED]
        return np.sort(order[(failure + unease)[order] > 0])

    @cached_property
    def noise(self) -> Noise:
        """Judged from the gaps of the accounts that are in use and not examined."""
        others = self.binding[GAP] & (self.gross[GAP] > 0)
        others[self.examined] = False
        gaps = np.abs(self.residuals[GAP, others])
        typical = float(np.median(gaps / self.tolerance[GAP, others])) if gaps.size else 0.0
        rounding = np.maximum(self.tolerance / REACH, self.resolution)
        background = np.maximum(1.5 * typical * self.tolerance, rounding)
        widths = np.stack([self.resolution, rounding, background])
        limits = widths[:, GAP, others] * np.array([[2], [REACH], [REACH]])
        counts = np.bincount((gaps > limits).sum(axis=0), minlength=4)
        weights = (counts + np.array([1, 0.5, 0, 0])) / (gaps.size + 1.5)
        return Noise(widths, weights[:3], weights[3] + 0.1 / self.cells)


def checks_on(rows: np.ndarray, columns: np.ndarray, size: int) -> tuple[np.ndarray, np.ndarray]:
    """The four checks that each cell enters and its sign in them, along a new last axis.

    A check is numbered as in an array of shape (3, size + 1), whose last column is unused.
    """
    kinds = np.array([GAP, GAP, ROW_TOTAL, COLUMN_TOTAL])
    checks = kinds * (size + 1) + np.stack([rows, columns, rows, columns], axis=-1)
    is_total = np.maximum(rows, columns) == size
    return checks, np.where(is_total[..., None], (0, 0, -1, -1), (1, -1, 1, 1))


def _blur(sizes: np.ndarray) -> np.ndarray:
    """An order of sizes in which floating-point noise breaks no tie."""
    return (sizes / (sizes.max() or 1)).astype(np.float32)
