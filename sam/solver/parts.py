"""A problem's cells in parts, with all the work that is done cell by cell.

The solver keeps only vectors with an entry for each constraint. It adds up what the parts return.
A part never changes. What moves is `free`: where the multipliers would put each of its cells if
they had no bounds. `blur` is over how many standard deviations the bounds' corners are rounded off.
"""

from collections.abc import Iterable
from functools import partial
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from sam import partitions
from sam.partitions import Partitions, map_partitions
from sam.solver.incidence import incidence_of
from sam.solver.problem import Problem, renumbered

_MOST_GROWTH = 40.0
"""The most, as a natural logarithm, by which one step may scale a cell."""


class CellBlock:
    """Cells under least squares: each moves by its variance times its constraints' multipliers."""

    def __init__(self, problem: Problem, floor: float, cells: slice = slice(None)) -> None:
        self.incidence = incidence_of(problem, cells)
        self.prior, self._deviation = problem.prior[cells], problem.deviation[cells]
        self._lower, self._upper = problem.bounds(cells)
        self._floor = floor

    def values(self, free: np.ndarray, blur: float = 0.0) -> np.ndarray:
        """A cell that is all but gone is zero."""
        if blur:
            return self._bounded(free, blur)
        values = self._bounded(free, blur)
        with np.errstate(all="ignore"):
            left = values / self.prior
        low = np.flatnonzero(np.abs(left, out=left) < 1e-6)
        gone = low[(left[low] <= 1e-12) | (np.abs(values[low]) <= 2 * self._floor)]
        bounds = (np.broadcast_to(own, values.shape)[gone] for own in (self._lower, self._upper))
        values[gone] = np.clip(0.0, *bounds)
        return values

    def sums(self, free: np.ndarray, blur: float) -> np.ndarray:
        """The net sum and the gross sum of each constraint."""
        return self.incidence.sums(self.values(free, blur))

    def slopes(self, free: np.ndarray, blur: float, bounded: bool) -> np.ndarray:
        """The cells' weights in the normal matrix."""
        slopes = self._slopes(free)
        if bounded:
            slopes *= self._blurred(free, blur)[1] if blur else self._inside(free)
        return slopes

    def pull(self, direction: np.ndarray) -> np.ndarray:
        return self.incidence.pull(direction)

    def progress(self, free: np.ndarray, pull: np.ndarray, length: float, blur: float) -> float:
        """How much of the gaps, weighted by the direction, a step of this length would close."""
        before, after = (self._bounded(at, blur) for at in (free, self.step(free, pull, length)))
        return float(np.einsum("i,i", pull, np.subtract(after, before, out=after)))

    def step(self, free: np.ndarray, pull: np.ndarray, length: float) -> np.ndarray:
        moved = np.square(self._deviation)
        moved *= pull
        moved *= length
        return np.add(moved, free, out=moved)

    def changed(self, before: np.ndarray, after: np.ndarray) -> int:
        """How many cells' slopes are not what they were."""
        return int(np.count_nonzero(self._inside(before) != self._inside(after)))

    def held(self, free: np.ndarray) -> int:
        """How many cells are at a bound."""
        return len(free) - int(np.count_nonzero(self._inside(free)))

    def _slopes(self, free: np.ndarray) -> np.ndarray:
        """By how much each cell moves for a unit of pull, if no bound holds it."""
        return self._deviation**2

    def _inside(self, free: np.ndarray) -> np.ndarray:
        return (free >= self._lower) & (free <= self._upper)

    def _bounded(self, free: np.ndarray, blur: float) -> np.ndarray:
        return self._blurred(free, blur)[0] if blur else np.clip(free, self._lower, self._upper)

    def _blurred(self, free: np.ndarray, blur: float) -> tuple[np.ndarray, np.ndarray]:
        """The values and their derivatives, where a logarithmic barrier stands at each bound."""
        width = blur * self._deviation
        values, slopes = np.clip(free, self._lower, self._upper), self._inside(free).astype(float)
        for bound, sign in ((self._lower, 1), (self._upper, -1)):
            room = sign * (free - bound)
            root = np.hypot(room, 2 * width) + 1e-300
            lift = 2 * width**2 / (root + np.abs(room))
            values += sign * lift
            slopes -= np.where(room >= 0, 1, -1) * lift / root
        return values, np.maximum(slopes, 0)


class EntropyPart(CellBlock):
    """Cells under cross-entropy: each is scaled by the exponential of that same pull."""

    def step(self, free: np.ndarray, pull: np.ndarray, length: float) -> np.ndarray:
        growth = np.clip(length * pull * self._rates(), -_MOST_GROWTH, _MOST_GROWTH)
        return np.clip(free * np.exp(growth), -1e100, 1e100)

    def changed(self, before: np.ndarray, after: np.ndarray) -> int:
        return len(after)

    def _slopes(self, free: np.ndarray) -> np.ndarray:
        return np.abs(free * self._rates())

    def _rates(self) -> np.ndarray:
        """The squared reliability, with the cell's sign."""
        squares = self.prior * np.abs(self.prior)
        return np.divide(
            self._deviation**2, squares, out=np.zeros(len(squares)), where=squares != 0
        )


class Parts:
    """All the parts of a problem, wherever they lie, and how far their cells have moved.

    A part of the problem's own cells has all the constraints. A further piece has only its own.
    """

    def __init__(self, problem: Problem, kind: type[CellBlock] = CellBlock) -> None:
        size, floor = partitions.CELLS_IN_A_PART, problem.floor
        runs = [slice(n, n + size) for n in range(0, len(problem.prior), size)]
        own = map_partitions(partial(kind, problem, floor), runs)
        self.each = problem.further.map(partial(kind, floor=floor)).after(own)
        self.free = self.each.map(_prior)
        self.blur = 0.0
        self._kind, self._own, self._count = kind, len(own), len(problem.target)
        self._shared, self._pull = problem.shared, Partitions[np.ndarray]()

    def narrowed(self, by_constraint: Any) -> list[Any]:
        """For each part, the entries or the rows of its constraints."""
        return [*[by_constraint] * self._own, *(by_constraint[own] for own in self._shared)]

    def widened(self, matrices: Iterable[csr_array]) -> list[csr_array]:
        """Each part's matrix, with a column for every constraint."""
        found = list(matrices)
        further = zip(found[self._own :], self._shared, strict=True)
        return [*found[: self._own], *(renumbered(*own, self._count) for own in further)]

    def added(self, vectors: list[np.ndarray], start: np.ndarray) -> np.ndarray:
        """What each part has for its constraints, along the last axis, added to `start`."""
        total = np.array(start)
        for vector in vectors[: self._own]:
            total += vector
        for vector, own in zip(vectors[self._own :], self._shared, strict=True):
            total.T[own] += vector.T
        return total

    def held(self) -> int:
        return sum(self.each.collect(CellBlock.held, self.free))

    def sums(self) -> np.ndarray:
        found = self.each.collect(partial(CellBlock.sums, blur=self.blur), self.free)
        return self.added(found, np.zeros((2, self._count)))

    def aim(self, direction: np.ndarray) -> None:
        self._pull = self.each.map(CellBlock.pull, self.narrowed(direction))

    def progress(self, length: float) -> float:
        trial = partial(CellBlock.progress, length=length, blur=self.blur)
        return sum(self.each.collect(trial, self.free, self._pull))

    def step(self, length: float) -> int:
        """Move the cells, and count those whose slope is not what it was."""
        moved = self.each.map(partial(self._kind.step, length=length), self.free, self._pull)
        before, self.free, self._pull = self.free, moved, Partitions()
        return sum(self.each.collect(self._kind.changed, before, moved))

    def values(self) -> tuple[np.ndarray, Partitions[np.ndarray]]:
        """Of the problem's own cells, and of each further piece."""
        found = self.each.map(CellBlock.values, self.free)
        return np.concatenate(found.here[: self._own]), found.without(self._own)


def _prior(part: CellBlock) -> np.ndarray:
    return part.prior
