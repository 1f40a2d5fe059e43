"""What every method takes, and what every method returns."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array, hstack

from accounts.problems import Problem as Fault
from accounts.problems import Problems
from sam.balance.constraints import Constraints

TOLERANCE = 1e-10
"""The share of its gross flows by which a constraint may miss: a tenth of what the audit allows."""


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
        return float(np.finfo(float).eps * np.abs(self.prior).sum() / 2) or 1e-300

    def constraint_name(self, number: int) -> str:
        for own in self.constraints:
            if number < len(own.target):
                return own.name(number)
            number -= len(own.target)
        raise IndexError(number)

    def incidence(self, cells: slice = slice(None)) -> csr_array:
        blocks = [own.incidence(cells) for own in self.constraints]
        return blocks[0] if len(blocks) == 1 else hstack(blocks, format="csr")

    def bounds(self, cells: slice = slice(None)) -> tuple[np.ndarray, np.ndarray]:
        """The lower and upper bounds, which broadcast against those cells."""
        prior = self.prior[cells]
        negative = np.asarray(prior < 0 if prior.min(initial=0) < 0 else False)
        by_sign = np.where(negative, -np.inf, 0.0), np.where(negative, 0.0, np.inf)
        lower, upper = (
            default if given is None else np.where(np.isnan(given[cells]), default, given[cells])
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
        if self.lower is not None or self.upper is not None:
            lower, upper = self.bounds()
            empty = (lower > upper) | (lower == np.inf) | (upper == -np.inf)
            remedy = "Correct them; one that is not given keeps the cell's sign"
            report(empty, self.name, "its bounds leave it no value", remedy)
            stuck = (self.deviation == 0) & ((self.prior < lower) | (self.prior > upper))
            report(stuck, self.name, "it is fixed outside its bounds", "Free it, or correct them")
        problems.raise_any()


@dataclass(frozen=True, eq=False)
class Solution:
    values: np.ndarray
    reached: np.ndarray
    """The targets, each uncertain one at the value that it was moved to."""

    path: list[float] = field(default_factory=list)
    """The largest gap, as a share of its gross flows, at the start and after each step."""

    iterations: int = 0
    """Sweeps, or iterations of conjugate gradients."""
