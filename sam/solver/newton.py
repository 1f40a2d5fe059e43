"""Finds the constraints' multipliers by Newton's method, for least squares and for entropy.

Both minimise a sum with one convex term for each cell, so each cell is a function of the pull of
its constraints' multipliers, cut off at its bounds. The gaps that remain are the gradient of a
concave function of the multipliers, and its Hessian is the normal matrix. Least squares that meet
no bound need a single step: that is the estimator of Stone, Champernowne and Meade (1942).

Where cells of very unlike weight crowd their bounds, steps stop short at each corner in turn. The
corners are then rounded off and sharpened step by step, as an interior-point method would.
"""

from collections.abc import Callable

import numpy as np

from accounts.table import ratio
from sam.solver.conflict import explain_failure, find_conflict
from sam.solver.normal import Normal
from sam.solver.parts import CellBlock, EntropyPart, Parts
from sam.solver.problem import TOLERANCE, Problem, Solution

MOST_STEPS, MOST_ITERATIONS = 300, 10_000
_PATIENCE = 6
"""After so many steps that do not halve the largest gap, a conflict is looked for."""


def solve_dual(problem: Problem, kind: type[CellBlock]) -> Solution:
    parts, target = Parts(problem, kind), problem.target
    soft = problem.target_deviation**2
    if kind is EntropyPart:
        soft = ratio(soft, np.abs(target))
    reached, direction = target.copy(), np.zeros(len(target))
    normal: Normal | None = None
    path: list[float] = []
    changed, suspected = parts.held(), False

    for step in range(MOST_STEPS):
        sums, gross = parts.sums()
        gaps, size = reached - sums, np.maximum(gross, np.abs(target)) + problem.floor / TOLERANCE
        path.append(float(np.max(np.abs(gaps) / size, initial=0)))
        if path[-1] <= TOLERANCE and not parts.blur:
            values, further = parts.values()
            return Solution(values, reached, path, normal.iterations if normal else 0, further)

        normal = normal or Normal(parts, soft, problem.families)
        if normal.iterations > MOST_ITERATIONS:
            break
        if changed:
            normal.update()
        stuck = (~normal.movable & (np.abs(gaps) > TOLERANCE * size)).any()
        slow = step >= _PATIENCE and path[-1] > min(path[:-_PATIENCE] or path) / 2
        if stuck or (slow and not suspected):
            suspected = True
            if conflict := find_conflict(problem, _suspicion(direction, gaps, size, normal)):
                raise conflict

        # While bounds or slopes still change, an exact step would be wasted.
        settled = step > 0 and not changed
        goal = max(0.8 * TOLERANCE, 0 if settled else path[-1] * min(1e-2, path[-1] ** 0.5))
        direction = normal.solve(gaps, goal * size)
        length = _advance(parts, direction, float(gaps @ direction), float(soft @ direction**2))
        changed = parts.step(length) or bool(parts.blur)
        reached -= length * soft * direction
        if kind is CellBlock:
            parts.blur = _next_blur(parts.blur, length, length * float(gaps @ direction), path[-1])
            changed = changed or bool(parts.blur)

    assert normal is not None
    conflict = find_conflict(problem, _suspicion(direction, gaps, size, normal))
    raise conflict or explain_failure(problem, gaps, gaps / size)


def _next_blur(blur: float, length: float, gain: float, gap: float) -> float:
    """A step that a bound cuts short calls for blurring. Each full step then sharpens it again."""
    if not blur:
        return abs(gain) ** 0.5 if length < 0.05 else 0.0
    if gap < 10 * TOLERANCE or blur < 1e-14:
        return 0.0
    return blur / 10 if length >= 0.5 else blur * 4 if length < 1e-3 else blur


def _suspicion(
    direction: np.ndarray, gaps: np.ndarray, size: np.ndarray, normal: Normal
) -> np.ndarray:
    """Constraints in conflict have multipliers that grow without end, or nothing left to move."""
    stuck = ~normal.movable & (np.abs(gaps) > TOLERANCE * size)
    return np.where(stuck, np.inf, np.abs(direction))


def _advance(parts: Parts, direction: np.ndarray, start: float, give: float) -> float:
    """How far to go along a direction: to about where the weighted sum of the gaps is zero."""
    parts.aim(direction)

    def left(length: float) -> float:
        return 1 - (parts.progress(length) + length * give) / start

    return _root(left) if start > 0 else 0.0


def _root(left: Callable[[float], float]) -> float:
    """Where a function that falls from 1 at zero is near zero. The search starts from 1."""
    low, high, length = 0.0, np.inf, 1.0
    for _ in range(60):
        remainder = left(length)
        if abs(remainder) <= 0.4 or (remainder > 0 and length > 1e3):
            return length
        low, high = (length, high) if remainder > 0 else (low, length)
        length = 4 * low if np.isinf(high) else (low * high) ** 0.5 or high / 8
    return low
