"""What every method takes, and what every method returns."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
from scipy.sparse import csr_array, hstack, vstack

from accounts.problems import Problem as Fault
from accounts.problems import Problems
from sam.partitions import Partitions
from sam.solver.constraints import Constraints, Sums

TOLERANCE = 1e-10
"""The share of its gross flows by which a constraint may miss: a tenth of what the audit allows."""

_Found = TypeVar("_Found")


@dataclass(frozen=True, eq=False)
class Problem:
    """Cells to move until some constraints hold. No array of it is ever written to."""

    prior: np.ndarray
    deviation: np.ndarray
    """Each cell's standard deviation. Zero fixes it."""

    constraints: Sequence[Constraints]
    name: Callable[[int], str] = "cell {}".format
    lower: np.ndarray | None = None
    upper: np.ndarray | None = None
    """Where a bound is NaN or not given, it is the one that keeps the cell's sign."""

    families: np.ndarray | None = None
    """A number for each constraint, shared by those that differ only in their region.

    It changes no result, but makes a large system converge in far fewer steps.
    """

    further: "Partitions[Problem]" = field(default_factory=Partitions)
    """More cells under the same constraints, in pieces that may lie in other processes.

    Only least squares takes them.
    """

    shared: Sequence[np.ndarray] = ()
    """For each further piece, the positions of its constraints among this problem's."""

    @cached_property
    def target(self) -> np.ndarray:
        return np.concatenate([own.target for own in self.constraints])

    @cached_property
    def target_deviation(self) -> np.ndarray:
        each = (np.broadcast_to(own.deviation, own.target.shape) for own in self.constraints)
        return np.concatenate(list(each), dtype=float)

    @cached_property
    def floor(self) -> float:
        """No sum can be more exact than the arithmetic of the largest ones."""
        return float(np.finfo(float).eps * sum(self.collect(_gross)) / 2) or 1e-300

    def collect(self, function: "Callable[[Problem], _Found]") -> list[_Found]:
        """What a function finds in this problem's own cells, and in each further piece."""
        return self.further.after([self]).collect(function)

    def joined(self, constraints: np.ndarray | None = None) -> "Problem":
        """With the further cells among its own: all, or those that enter some constraints."""
        if not self.further:
            return self
        wanted = np.zeros(len(self.target), dtype=bool)
        wanted[slice(None) if constraints is None else constraints] = True
        pieces, shared = self.further.after([self]), [np.arange(len(wanted)), *self.shared]
        masks = [None if constraints is None else wanted[own] for own in shared]
        cells, matrices, *columns = zip(*pieces.collect(_excerpt, masks), strict=True)
        prior, deviation, lower, upper = map(np.concatenate, columns)
        starts = np.cumsum([0, *map(len, cells)])

        def name(cell: int) -> str:
            piece = int(np.searchsorted(starts, cell, side="right")) - 1
            own = int(cells[piece][cell - starts[piece]])
            return pieces.only(piece).collect(lambda problem: problem.name(own))[0]

        widened = [renumbered(*own, len(wanted)) for own in zip(matrices, shared, strict=True)]
        matrix = vstack(widened, format="csr")
        sums = Sums(matrix, self.target, self.constraint_name, self.target_deviation)
        return Problem(prior, deviation, [sums], name, lower, upper, self.families)

    def constraint_name(self, number: int) -> str:
        for own in self.constraints:
            if number < len(own.target):
                return own.name(number)
            number -= len(own.target)
        raise IndexError(number)

    def incidence(self, cells: slice = slice(None)) -> csr_array:
        blocks = [own.incidence(cells) for own in self.constraints]
        return blocks[0] if len(blocks) == 1 else hstack(blocks, format="csr")

    def bounds(self, cells: slice | np.ndarray = slice(None)) -> tuple[np.ndarray, np.ndarray]:
        """The lower and upper bounds, which broadcast against those cells."""
        prior = self.prior[cells]
        negative = np.asarray(prior < 0 if prior.min(initial=0) < 0 else False)
        by_sign = np.where(negative, -np.inf, 0.0), np.where(negative, 0.0, np.inf)
        lower, upper = (
            default
            if given is None or (unsaid := np.isnan(given[cells])).all()
            else np.where(unsaid, default, given[cells])
            for default, given in zip(by_sign, (self.lower, self.upper), strict=True)
        )
        return lower, upper

    def check(self) -> None:
        """Name every value that is missing or impossible, before any work is done."""
        problems = Problems()

        def report(wrong: np.ndarray, name: Callable[[int], str], fault: str, remedy: str) -> None:
            places = np.flatnonzero(wrong)
            problems.add_many((Fault(name(int(n)), fault, remedy) for n in places), len(places))

        for values, deviations, name in (
            (self.prior, self.deviation, self.name),
            (self.target, self.target_deviation, self.constraint_name),
        ):
            if np.isfinite(values.sum() + deviations.sum()) and deviations.min(initial=0) >= 0:
                continue
            missing = ~np.isfinite(values)
            report(missing, name, "its value is missing or infinite", "Enter the figure")
            wrong = ~missing & ~(np.isfinite(deviations) & (deviations >= 0))
            report(wrong, name, "its reliability is missing or negative", "Give zero or more")
        if given := [~np.isnan(own) for own in (self.lower, self.upper) if own is not None]:
            cells = np.flatnonzero(given[0] | given[-1])
            prior, (lower, upper) = self.prior[cells], self.bounds(cells)

            def bounded(number: int) -> str:
                return self.name(int(cells[number]))

            empty = (lower > upper) | (lower == np.inf) | (upper == -np.inf)
            remedy = "Correct them; one that is not given keeps the cell's sign"
            report(empty, bounded, "its bounds leave it no value", remedy)
            stuck = (self.deviation[cells] == 0) & ((prior < lower) | (prior > upper))
            report(stuck, bounded, "it is fixed outside its bounds", "Free it, or correct them")
        problems.raise_any()
        self.further.collect(Problem.check)


def renumbered(matrix: csr_array, numbers: np.ndarray, count: int) -> csr_array:
    """The same entries in a matrix of `count` columns, where column n becomes `numbers[n]`."""
    columns = numbers.astype(matrix.indices.dtype)[matrix.indices]
    return csr_array((matrix.data, columns, matrix.indptr), (matrix.shape[0], count))


def _gross(problem: Problem) -> float:
    return float(problem.prior.sum() - 2 * problem.prior[problem.prior < 0].sum())


def _excerpt(problem: Problem, constraints: np.ndarray | None) -> tuple[Any, ...]:
    """The cells that enter a mask of constraints, with their incidence and their figures."""
    incidence, cells = problem.incidence(), np.arange(len(problem.prior))
    if constraints is not None:
        cells = np.flatnonzero(abs(incidence) @ constraints)
    figures = problem.prior, problem.deviation, *problem.bounds()
    return (
        cells,
        incidence[cells],
        *(np.broadcast_to(f, len(problem.prior))[cells] for f in figures),
    )


@dataclass(frozen=True, eq=False)
class Solution:
    values: np.ndarray
    reached: np.ndarray
    """The targets, each uncertain one at the value that it was moved to."""

    path: list[float] = field(default_factory=list)
    """The largest gap, as a share of its gross flows, at the start and after each step."""

    iterations: int = 0
    """Sweeps, or iterations of conjugate gradients."""

    further: Partitions[np.ndarray] = field(default_factory=Partitions)
    """The values of each of the problem's further pieces."""
