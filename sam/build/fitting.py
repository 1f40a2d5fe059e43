"""Proportional fitting, and sharing out a total under ceilings."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from accounts.table import ratio

TOLERANCE = 1e-12
MAX_SWEEPS = 5_000


@dataclass(frozen=True)
class Margin:
    """Targets for the sums of disjoint groups of cells."""

    group: np.ndarray
    """Each cell's position in `target`, or -1 if no target takes it in."""

    target: np.ndarray
    pool: np.ndarray | None = None
    """Each target's pool, within which only the proportions are to be met, or -1 for none."""

    def sums(self, values: np.ndarray) -> np.ndarray:
        return np.bincount(self.group + 1, values, len(self.target) + 1)[1:]

    def levels(self, values: np.ndarray) -> np.ndarray:
        """The targets in money: for a pool, its present sum in the proportions asked for."""
        if self.pool is None:
            return self.target
        pool = self.pool + 1
        held, asked = (np.bincount(pool, terms) for terms in (self.sums(values), self.target))
        return self.target * np.where(pool > 0, ratio(held, asked)[pool], 1)

    def is_met(self, values: np.ndarray, tolerance: float = TOLERANCE) -> bool:
        gaps = np.abs(self.sums(values) - self.levels(values))
        return bool((gaps <= tolerance * self.sums(np.abs(values))).all())

    def scaled(self, values: np.ndarray) -> np.ndarray:
        """The values with every group at its target, unless it is empty.

        In a group of both signs, positive cells are multiplied by r and negative ones divided by
        it, so that each keeps its sign: r solves rP - N/r = target.
        """
        target = self.levels(values)
        plus, minus = self.sums(np.maximum(values, 0)), self.sums(np.maximum(-values, 0))
        mixed = (plus > 0) & (minus > 0)
        root = np.sqrt(target**2 + 4 * plus * minus)
        r = np.where(target >= 0, ratio(target + root, 2 * plus), ratio(2 * minus, root - target))
        plain = ratio(target, plus - minus)
        up = np.append(np.where(mixed, r, plain), 1.0)
        down = np.append(np.where(mixed, ratio(1, r), plain), 1.0)
        return values * np.where(values > 0, up[self.group], down[self.group])


def fit(prior: np.ndarray, margins: Sequence[Margin]) -> np.ndarray:
    """Scale cells to each margin in turn until all are met (iterative proportional fitting).

    Margins that conflict cannot all be met. The last one then is, and `Margin.is_met` tells which
    others are not.
    """
    values = prior
    for _ in range(MAX_SWEEPS):
        before = values
        for margin in margins:
            values = margin.scaled(values)
        stalled = np.allclose(values, before, rtol=1e-15, atol=0)
        if stalled or all(margin.is_met(values) for margin in margins):
            break
    return values


def allocate(total: float, ceiling: np.ndarray, *keys: np.ndarray) -> np.ndarray:
    """Share out a total in proportion to the first key, with no entry above its ceiling.

    What a ceiling turns away goes to the other entries. When all that a key reaches are full, the
    next key takes over. The result falls short of the total only if every key is exhausted.
    """
    placed = np.zeros(len(ceiling))
    for key in keys:
        while (left := total - placed.sum()) > TOLERANCE * total:
            weights = np.where(placed < ceiling, key, 0.0)
            if not weights.any():
                break
            placed = np.minimum(placed + left * weights / weights.sum(), ceiling)
    return placed
