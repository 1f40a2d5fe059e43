"""What a balancing returns, whatever its method."""

from collections.abc import Iterable, Sequence
from dataclasses import asdict
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from accounts.problems import refuse
from accounts.record import Adjustment, Balancing, Override, TableChange
from accounts.table import ratio
from sam.balance.problem import Problem, Solution
from sam.balance.shape import Shape
from sam.balance.uncertainty import Uncertainty

if TYPE_CHECKING:
    from accounts.matrix import SAM
    from validation.findings import Audit

LISTED = 20
_MOST_ZEROS = 1_000


def record_of(
    problem: Problem,
    solution: Solution,
    method: str,
    tables: pd.Categorical | None = None,
    overrides: Sequence[Override] = (),
) -> Balancing:
    prior, values = problem.prior, solution.values
    moved = np.abs(values - prior)
    scores = ratio(moved, problem.deviation)
    shifts = solution.reached - problem.target
    shift_scores = ratio(np.abs(shifts), problem.target_deviation)

    def cells(chosen: Iterable[int]) -> tuple[Adjustment, ...]:
        return tuple(
            Adjustment(problem.name(n), float(prior[n]), float(values[n]), float(scores[n]))
            for n in chosen
        )

    by_table: tuple[TableChange, ...] = ()
    if tables is not None:
        weights = (None, moved, np.abs(prior))
        sums = (np.bincount(tables.codes, own, len(tables.categories)) for own in weights)
        by_table = tuple(
            TableChange(name, int(count), float(money), float(ratio(money, size)))
            for name, count, money, size in zip(tables.categories, *sums, strict=True)
            if count
        )
    zeroed = np.flatnonzero((values == 0) & (prior != 0))
    return Balancing(
        method=method,
        moved=float(moved.sum()),
        residual=solution.path[-1],
        path=tuple(solution.path),
        iterations=solution.iterations,
        largest=cells(_largest(moved)),
        most_surprising=cells(_largest(scores)),
        zeroed=cells(zeroed[_largest(moved[zeroed], _MOST_ZEROS)].tolist()),
        zeroed_count=len(zeroed),
        totals=tuple(
            Adjustment(
                problem.constraint_name(n),
                *(float(own[n]) for own in (problem.target, solution.reached, shift_scores)),
            )
            for n in _largest(shift_scores)
        ),
        by_table=by_table,
        overrides=tuple(overrides),
    )


def _largest(sizes: np.ndarray, count: int = LISTED) -> list[int]:
    top = np.argpartition(sizes, -count)[-count:] if len(sizes) > count else np.arange(len(sizes))
    top = np.sort(top[sizes[top] > 0])
    return top[np.argsort(-sizes[top], kind="stable")].tolist()


class Balanced:
    """Figures that meet their constraints, with what it took."""

    sam: "SAM | None" = None
    audit: "Audit | None" = None
    warnings: tuple[str, ...] = ()

    def __init__(self, problem: Problem, solution: Solution, method: str, shape: Shape) -> None:
        self._problem, self._solution, self._method, self._shape = problem, solution, method, shape
        self.values: np.ndarray = solution.values.reshape(shape.sizes)

    def __repr__(self) -> str:
        return f"<{self.values.size:,} cells balanced by {self._method}>"

    @cached_property
    def record(self) -> Balancing:
        return record_of(self._problem, self._solution, self._method)

    def to_dict(self) -> dict[str, Any]:
        """What `balance --json` prints."""
        return asdict(self.record) | {"warnings": list(self.warnings)}

    def standard_errors(self, samples: int | None = None, seed: int = 0) -> np.ndarray:
        """Of each of `values`: exact for a small system, else from `samples` seeded draws."""
        if samples is not None and samples < 1:
            raise refuse("samples", f"{samples} is not a number of draws", "Give one or more")
        return self._uncertainty.of_cells(samples, seed).reshape(self.values.shape)

    def standard_error(self, weights: ArrayLike) -> float:
        """Of the sum of `values` times these weights, such as a mask."""
        flat = self._shape.like(weights, "the weights").ravel()
        if (missing := np.flatnonzero(~np.isfinite(flat))).size:
            cell = self._problem.name(int(missing[0]))
            raise refuse(cell, "its weight is missing or infinite", "Give zero to leave it out")
        return self._uncertainty.of_sum(flat)

    @cached_property
    def _uncertainty(self) -> Uncertainty:
        return Uncertainty(self._problem)
