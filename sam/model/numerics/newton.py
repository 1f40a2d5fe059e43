"""Newton's method on the equations in levels, with smaller steps for a large shock."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from accounts.problems import NoSolutionError
from sam.model.numerics.determinacy import Inverse, determined, invert
from sam.model.numerics.labels import Floats
from sam.model.numerics.path import Linearised, Path
from sam.model.numerics.system import Closure

TOLERANCE = 1e-12
"""The largest residual of a solution, as a share of its equation's largest term."""

_SETTLED = 1e-7
"""The largest step left at a solution. A price that is sliding to zero never gets under it."""

_ON_THE_WAY = 1e-6
"""The tolerance short of the whole shock."""

_SMALLEST_STRIDE = 2.0**-10
_MOST_ATTEMPTS = 60
_MOST_JACOBIANS = 8
_MOST_ITERATIONS = 80
_LONGEST_LOG_STEP = 2.0
_REUSE = 0.7
"""A Jacobian is kept while each step leaves no more than this share of the residual."""


@dataclass(frozen=True)
class Solution:
    values: dict[str, Floats]
    """The level of every variable."""

    residual: float
    """The largest, as a share of its equation's largest term."""

    unknowns: int
    iterations: int
    jacobians: int
    steps: int
    """How many parts the shock was taken in."""


def solve(
    closure: Closure,
    shocks: Mapping[str, ArrayLike] | None = None,
    *,
    start: Mapping[str, ArrayLike] | None = None,
) -> Solution:
    """Find the free variables, when the fixed ones have the new levels in `shocks`.

    Each shock is a whole variable, whose free elements must be left as they start. Variables
    start at their benchmark, or at their level in `start`, such as an earlier solution's values.
    A bad closure or shock raises InputError, and a failure to converge NoSolutionError.
    """
    # A trial step may overflow or leave the equations' domain. It is then rejected.
    with np.errstate(all="ignore"):
        return _Search(Path(closure, shocks or {}, start or {})).run()


class _Search:
    """Follows the solution as the shock grows: a step along the tangent, then corrections."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.iterations = self.jacobians = 0

    def run(self) -> Solution:
        point, progress, stride, steps = np.zeros(self.path.size), 0.0, 1.0, 0
        at = self._linearise(point, progress)
        broken = ~np.isfinite(at.residual + at.jacobian.sum(axis=1))
        if broken.any():
            names = at.equations.summary(np.flatnonzero(broken))
            raise NoSolutionError(f"These equations have no value or slope at the start: {names}.")
        inverse = determined(self.path, at)

        for _ in range(_MOST_ATTEMPTS):
            goal = min(1.0, progress + stride)
            guess = point - inverse(at.by_progress) * (goal - progress)
            reached, residual, converged = self._correct(guess, goal, at, inverse)
            if converged and goal == 1:
                return Solution(
                    self.path.levels(reached, goal),
                    _largest(residual),
                    self.path.size,
                    self.iterations,
                    self.jacobians,
                    steps + 1,
                )
            if converged:
                there = self._linearise(reached, goal)
                if (onward := invert(there.jacobian)) is not None:
                    point, progress, at, inverse = reached, goal, there, onward
                    stride, steps = stride * 1.5, steps + 1
                    continue
            stride = (goal - progress) / 2
            if stride < _SMALLEST_STRIDE or not at.by_progress.any():
                break
        raise self._failure(point, progress, at, residual)

    def _linearise(self, point: Floats, progress: float) -> Linearised:
        self.jacobians += 1
        return self.path.linearise(point, progress)

    def _correct(
        self, point: Floats, progress: float, at: Linearised, inverse: Inverse
    ) -> tuple[Floats, Floats, bool]:
        """Iterate from a guess. Gives the last point, its residuals and whether it is a solution.

        A Jacobian costs many evaluations, so it is kept, with Broyden's updates, while it serves.
        """
        tolerance = TOLERANCE if progress == 1 else _ON_THE_WAY
        residual = self.path.residual(point, progress) / at.scale
        updated, fresh, allowed = _Broyden(inverse), False, self.jacobians + _MOST_JACOBIANS
        for _ in range(_MOST_ITERATIONS):
            if not np.isfinite(residual).all():
                break
            step = -updated(residual)
            if _largest(residual) <= tolerance and _largest(step) <= max(_SETTLED, tolerance):
                return point, residual, True
            self.iterations += 1
            if (found := self._advance(point, step, progress, residual, at, fresh)) is not None:
                step, after = found
                updated.learn(step, after - residual)
                point, residual, fresh = point + step, after, False
                continue
            if fresh or self.jacobians == allowed:
                break
            at = self._linearise(point, progress)
            if (exact := invert(at.jacobian)) is None:
                break
            residual, updated, fresh = at.residual, _Broyden(exact), True
        return point, residual, False

    def _advance(
        self,
        point: Floats,
        step: Floats,
        progress: float,
        residual: Floats,
        at: Linearised,
        fresh: bool,
    ) -> tuple[Floats, Floats] | None:
        """A step that cuts the residuals, and what it leaves. Only an exact step is shortened."""
        length = _LONGEST_LOG_STEP / max(_LONGEST_LOG_STEP, _largest(step[self.path.in_logs]))
        for _ in range(5 if fresh else 1):
            after = self.path.residual(point + length * step, progress) / at.scale
            enough = 1 - 0.1 * length if fresh else _REUSE
            if np.linalg.norm(after) < enough * np.linalg.norm(residual):
                return length * step, after
            length /= 2
        return None

    def _failure(
        self, point: Floats, progress: float, at: Linearised, residual: Floats
    ) -> NoSolutionError:
        size = np.where(np.isfinite(residual), np.abs(residual), np.inf)
        worst = [
            f"  {at.equations[row]}: "
            + (f"out by {size[row]:.2g} of its size" if size[row] < np.inf else "has no value")
            for row in np.argsort(-size, kind="stable")[:5]
            if size[row] > 0
        ]
        lines = [
            f"No equilibrium was found beyond {np.floor(100 * progress):.0f}% of the shock. "
            "The worst equations:",
            *worst,
        ]
        # A price or quantity on its way to zero or infinity is the usual cause.
        moved = np.abs(point) * self.path.in_logs
        if furthest := [i for i in np.argsort(-moved, kind="stable")[:3] if moved[i]]:
            moves = (f"{self.path.unknowns[i]} by {np.exp(point[i]):.2g}" for i in furthest)
            lines.append(f"By then the shock had multiplied {', '.join(moves)}.")
        return NoSolutionError("\n".join([*lines, "Try a smaller shock, or another closure."]))


class _Broyden:
    """An inverse Jacobian, corrected by what each step has shown."""

    def __init__(self, inverse: Inverse) -> None:
        self._inverse = inverse
        self._updates: list[tuple[Floats, Floats]] = []

    def __call__(self, residual: Floats) -> Floats:
        result = self._inverse(residual)
        for correction, step in self._updates:
            result += correction * (step @ result)
        return result

    def learn(self, step: Floats, change: Floats) -> None:
        expected = self(change)
        self._updates.append(((step - expected) / (step @ expected), step))


def _largest(vector: Floats) -> float:
    return float(np.abs(vector).max(initial=0.0))
