"""Sums of cells that must stay above a limit, or at it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array, hstack, vstack

from sam.solver.constraints import Sums
from sam.solver.methods import solve
from sam.solver.problem import TOLERANCE, Problem, Solution

_FREELY = 10.0
"""How much more freely a sum leaves its limit than its cells move."""


@dataclass(frozen=True, eq=False)
class Limit:
    """weights @ cells >= least, or with `exact` equal to it"""

    weights: csr_array
    """One row, over the problem's own cells."""

    least: float
    exact: bool
    name: str

    def is_met(self, values: np.ndarray, floor: float = 0.0) -> bool:
        gap = (self.weights @ values).item() - self.least
        slack = TOLERANCE * (abs(self.weights) @ np.abs(values)).item() + floor
        return bool(gap >= -slack and (gap <= slack or not self.exact))


def solve_within(problem: Problem, limits: Sequence[Limit], method: str) -> Solution:
    """A limit binds only once a solution breaks it, so an idle one moves nothing."""
    held = [limit for limit in limits if limit.exact]
    while True:
        solution = _solve(problem, held, method) if held else solve(problem, method)
        others = (limit for limit in limits if limit not in held)
        if not (
            broken := [own for own in others if not own.is_met(solution.values, problem.floor)]
        ):
            return solution
        held += broken


def _solve(problem: Problem, limits: Sequence[Limit], method: str) -> Solution:
    """Each inequality gets one more cell: the room between its sum and its limit."""
    count, weights = len(problem.prior), vstack([own.weights for own in limits], format="csr")
    open_ = np.flatnonzero([not own.exact for own in limits])
    spread = np.sqrt(weights.power(2) @ problem.deviation**2)[open_]
    spread = np.where(spread > 0, spread, problem.floor)
    room = csr_array((-np.ones(len(open_)), (range(len(open_)), open_)), (len(open_), len(limits)))
    given = problem.incidence()
    below = csr_array((len(open_), given.shape[1]))
    matrix = hstack([vstack([given, below]), vstack([weights.T, room])], format="csr")

    def constraint(number: int) -> str:
        own = number - given.shape[1]
        return limits[own].name if own >= 0 else problem.constraint_name(number)

    def cell(number: int) -> str:
        return (
            problem.name(number)
            if number < count
            else f"the room of {limits[open_[number - count]].name}"
        )

    def widened(bound: np.ndarray | None) -> np.ndarray | None:
        return None if bound is None else np.append(bound, np.full(len(open_), np.nan))

    families = problem.families
    if families is not None:
        families = np.append(families, families.max() + 1 + np.arange(len(limits)))
    targets = np.append(problem.target, [own.least for own in limits])
    deviations = np.append(problem.target_deviation, np.zeros(len(limits)))
    wider = replace(
        problem,
        prior=np.append(problem.prior, 1e-3 * spread),
        deviation=np.append(problem.deviation, _FREELY * spread),
        constraints=[Sums(matrix, targets, constraint, deviations)],
        name=cell,
        lower=widened(problem.lower),
        upper=widened(problem.upper),
        families=families,
    )
    found = solve(wider, method)
    return replace(found, values=found.values[:count], reached=found.reached[: given.shape[1]])
