"""The RAS family: scale the cells to each set of totals in turn, until all are met.

With any number of sets it is RAS in any number of dimensions, and with any groups of cells, TRAS.
Fixed cells are taken out of the totals first (MRAS). Positive cells are multiplied by a group's
factor and negative ones divided by it (GRAS, as in Temurshoev, Miller and Bouwmeester, 2013).
Once progress stalls, uncertain totals give way in proportion to their standard deviations (KRAS;
Lenzen, Gallego and Wood, 2009).
"""

from collections.abc import Sequence

import numpy as np

from accounts.table import ratio
from sam.solver.constraints import Disjoint

TOLERANCE = 1e-12
MOST_SWEEPS = 5_000

_STALL = 0.999
"""A sweep that leaves more than this share of the largest gap has stalled."""

_FIRST_GIVE, _GROWTH = 1e-3, 1.05
"""By how many standard deviations a total moves in a sweep at first, and how that grows."""


class Scaling:
    def __init__(
        self, prior: np.ndarray, margins: Sequence[Disjoint], fixed: np.ndarray | None = None
    ) -> None:
        self.margins = margins
        self._held = None if fixed is None else np.where(fixed, prior, 0)
        self._held_sums = [0.0 if self._held is None else m.sums(self._held) for m in margins]
        free = prior if self._held is None else prior - self._held
        signed = free.min(initial=0) < 0
        self._plus = np.maximum(free, 0, dtype=float) if signed else free.astype(float)
        self._minus = self._plus - free if signed else None
        self.shifts = [np.zeros(len(margin.target)) for margin in margins]
        """How far each total has given way."""

        self.changed_sign = False
        """Whether any group was scaled by a negative factor."""

        self.path: list[float] = []
        """The largest gap that each sweep met, as a share of its gross flows."""

    @property
    def values(self) -> np.ndarray:
        signed = self._plus if self._minus is None else self._plus - self._minus
        return signed if self._held is None else signed + self._held

    def run(self, tolerance: float = TOLERANCE, most: int = MOST_SWEEPS) -> bool:
        """Whether every total was met. If not, those of the last margin are."""
        uncertain, give = any(np.any(margin.deviation) for margin in self.margins), 0.0
        for _ in range(most):
            self.sweep(give)
            *earlier, before, gap = [np.inf, *self.path[-50:]]
            if gap <= tolerance:
                return True
            if give:
                give = min(give * _GROWTH, 1e6)
            elif uncertain and gap > _STALL * before:
                give = _FIRST_GIVE
            if len(earlier) > 40 and give in (0, 1e6) and gap > (1 - 1e-9) * earlier[-40]:
                break
        return False

    def sweep(self, give: float = 0.0) -> list[np.ndarray]:
        """Meet each margin once, and return the factors that did it."""
        factors, worst = [], 0.0
        for margin, held, shift in zip(self.margins, self._held_sums, self.shifts, strict=True):
            plus = margin.sums(self._plus)
            minus = np.zeros(len(plus)) if self._minus is None else margin.sums(self._minus)
            levels = margin.levels(plus - minus + held)
            gap = plus - minus + held - levels - shift
            if give:
                shift += np.clip(gap, -give * margin.deviation, give * margin.deviation)
            gross = np.maximum(plus + minus + np.abs(held), np.abs(levels))
            worst = max(worst, ratio(np.abs(gap), gross).max(initial=0))
            up, down = _factors(plus, minus, levels + shift - held)
            self.changed_sign |= bool((up < 0).any())
            margin.scale(self._plus, up)
            if self._minus is not None:
                margin.scale(self._minus, down)
            factors.append(np.where(plus > 0, up, ratio(1, down)))
        self.path.append(float(worst))
        return factors


def _factors(plus: np.ndarray, minus: np.ndarray, target: np.ndarray) -> tuple[np.ndarray, ...]:
    """r and 1/r, where r solves r·plus - minus/r = target.

    A group of one sign takes a target of the other sign too: its cells then all change sign.
    """
    plain, mixed = ratio(target, plus - minus), (plus > 0) & (minus > 0)
    if not mixed.any():
        return plain, plain
    root = np.sqrt(target**2 + 4 * np.abs(plus * minus))
    r = np.where(target >= 0, ratio(target + root, 2 * plus), ratio(2 * minus, root - target))
    return np.where(mixed, r, plain), np.where(mixed, ratio(1, r), plain)


def fit(prior: np.ndarray, margins: Sequence[Disjoint]) -> np.ndarray:
    """The cells scaled to some margins. Where exact ones conflict, the last one is met."""
    scaling = Scaling(prior, margins)
    scaling.run()
    return scaling.values
