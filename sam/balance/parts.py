"""A run of a problem's cells, with all the work that is done cell by cell.

The solver keeps only vectors with an entry for each constraint. It adds up what the parts return.
"""

import numpy as np
from scipy.sparse import csr_array

from sam.balance.problem import Problem
from sam.partitions import map_partitions

CELLS_IN_A_PART = 1 << 20
_MOST_GROWTH = 40.0
"""The most, as a natural logarithm, by which one step may scale a cell."""


class Part:
    """Cells under least squares: each moves by its variance times its constraints' multipliers."""

    def __init__(self, problem: Problem, cells: slice) -> None:
        self.incidence = problem.incidence(cells)
        self.prior, self._deviation = problem.prior[cells], problem.deviation[cells]
        self._lower, self._upper = problem.bounds(cells)
        self._floor = problem.floor
        self._free = self.prior.copy()
        """Where the multipliers would put each cell if it had no bounds."""

        self._pull = np.zeros(0)
        self.blur = 0.0
        """Over how many standard deviations the corners at the bounds are rounded off."""

    @property
    def values(self) -> np.ndarray:
        """A cell that is all but gone is zero."""
        if self.blur:
            return self._bounded(self._free)
        values, size = self._bounded(self._free), np.abs(self.prior)
        low = np.flatnonzero(np.abs(values) < 1e-6 * size)
        gone = low[np.abs(values[low]) <= np.maximum(1e-12 * size[low], 2 * self._floor)]
        values[gone] = 0
        return np.clip(values, self._lower, self._upper, out=values)

    def sums(self) -> np.ndarray:
        """The net sum and the gross sum of each constraint."""
        values, matrix = self.values, self.incidence
        unsigned = csr_array((np.abs(matrix.data), matrix.indices, matrix.indptr), matrix.shape)
        return np.stack([values @ matrix, np.abs(values) @ unsigned])

    def slopes(self) -> np.ndarray:
        """By how much each cell moves for a unit of pull, if no bound holds it."""
        return self._deviation**2

    def weighted(self, bounded: bool = True) -> csr_array:
        """The incidence times the root of the slopes. Its Gram matrix is the normal matrix."""
        slopes, matrix = self.slopes(), self.incidence
        if bounded and self.blur:
            slopes *= self._blurred(self._free)[1]
        elif bounded:
            slopes *= self._inside()
        data = matrix.data * np.repeat(np.sqrt(slopes), np.diff(matrix.indptr))
        return csr_array((data, matrix.indices, matrix.indptr), matrix.shape)

    def aim(self, direction: np.ndarray) -> None:
        self._pull = self.incidence @ direction

    def progress(self, length: float) -> float:
        """How much of the gaps, weighted by the direction, a step of this length would close."""
        before, after = map(self._bounded, (self._free, self._at(length)))
        return float(np.einsum("i,i", self._pull, after - before))

    def step(self, length: float) -> int:
        """Move the cells, and count those whose slope is not what it was."""
        before, self._free, self._pull = self._inside(), self._at(length), np.zeros(0)
        return int((before != self._inside()).sum())

    def held(self) -> int:
        """How many cells are at a bound."""
        return len(self.prior) - int(self._inside().sum())

    def _inside(self) -> np.ndarray:
        return (self._free >= self._lower) & (self._free <= self._upper)

    def _bounded(self, free: np.ndarray) -> np.ndarray:
        return self._blurred(free)[0] if self.blur else np.clip(free, self._lower, self._upper)

    def _blurred(self, free: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The values and their derivatives, where a logarithmic barrier stands at each bound."""
        width = self.blur * self._deviation
        values, slopes = np.clip(free, self._lower, self._upper), self._inside().astype(float)
        for bound, sign in ((self._lower, 1), (self._upper, -1)):
            room = sign * (free - bound)
            root = np.hypot(room, 2 * width) + 1e-300
            lift = 2 * width**2 / (root + np.abs(room))
            values += sign * lift
            slopes -= np.where(room >= 0, 1, -1) * lift / root
        return values, np.maximum(slopes, 0)

    def _at(self, length: float) -> np.ndarray:
        return self._free + length * self._pull * self._deviation**2


class EntropyPart(Part):
    """Cells under cross-entropy: each is scaled by the exponential of that same pull."""

    def slopes(self) -> np.ndarray:
        return np.abs(self._free * self._rates())

    def step(self, length: float) -> int:
        super().step(length)
        return len(self.prior)

    def _rates(self) -> np.ndarray:
        """The squared reliability, with the cell's sign."""
        squares = self.prior * np.abs(self.prior)
        return np.divide(
            self._deviation**2, squares, out=np.zeros(len(squares)), where=squares != 0
        )

    def _at(self, length: float) -> np.ndarray:
        growth = np.clip(length * self._pull * self._rates(), -_MOST_GROWTH, _MOST_GROWTH)
        return np.clip(self._free * np.exp(growth), -1e100, 1e100)


def split(problem: Problem, kind: type[Part] = Part) -> list[Part]:
    starts = range(0, len(problem.prior), CELLS_IN_A_PART)
    return map_partitions(lambda n: kind(problem, slice(n, n + CELLS_IN_A_PART)), starts)
