"""What a balancing returns, whatever its method."""

from dataclasses import asdict
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from accounts.problems import refuse
from accounts.record import Balancing
from sam.balance.moves import record_of
from sam.balance.shape import Shape
from sam.solver.problem import Problem, Solution
from sam.solver.uncertainty import Uncertainty

if TYPE_CHECKING:
    from accounts.matrix import SAM
    from validation.findings import Audit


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
