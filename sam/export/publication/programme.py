"""The integer programme that rounds figures, in steps, so that some sums of them stay zero."""

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import csc_array, csr_array, diags_array, eye_array, hstack

WHOLE = 1e-6
"""A figure within this share of a step from one is on it."""

_FURTHER, _UNMET = 100.0, 1e5
"""The cost of each step beyond the two beside a figure, and of each by which a sum is missed."""

_OPTIONS = {"mip_rel_gap": 0.1, "node_limit": 200}
"""A limit of time would give other figures on another day."""


def solve(
    sums: csr_array, exact: np.ndarray, weight: np.ndarray, is_open: np.ndarray
) -> np.ndarray | None:
    """Start from the nearest steps, and turn those figures the other way that cost least.

    A figure that is NaN is free, and one that is not open is fixed. If turning is not enough,
    figures move further, but never across zero. Last of all, a sum with a fixed figure is missed.
    """
    nearest, free = np.round(exact), sums[:, np.flatnonzero(np.isnan(exact))]
    gaps, rest = sums @ np.nan_to_num(nearest), np.nan_to_num(exact - nearest)
    if not gaps.any():
        return nearest
    turning = np.flatnonzero(np.abs(rest) > WHOLE)
    moving = np.flatnonzero(is_open & (np.abs(exact) > WHOLE))
    away, to_zero = np.sign(exact[moving]), np.floor(np.abs(exact[moving]) + WHOLE)
    # Each move has its figures, its direction, the cost of a step, and the most steps.
    beside = [(turning, np.sign(rest[turning]), 1.01 - 2 * np.abs(rest[turning]), 1.0)]
    further = [(moving, away, _FURTHER, np.inf), (moving, -away, _FURTHER, to_zero)]
    tied = np.flatnonzero(abs(sums) @ ~is_open)
    for moves, missable in ((beside, tied[:0]), (beside + further, tied)):
        cells, way, cost, most = (
            np.concatenate([np.broadcast_to(move[n], len(move[0])) for move in moves])
            for n in range(4)
        )
        misses = eye_array(len(gaps), format="csc")[:, missable]
        taken = _cheapest(
            hstack([sums[:, cells] @ diags_array(way), misses, -misses, free], format="csc"),
            -gaps,
            np.append(cost * weight[cells], np.full(2 * len(missable), _UNMET)),
            np.append(most, np.full(2 * len(missable), np.inf)),
        )
        if taken is not None:
            return nearest + np.bincount(cells, way * taken[: len(cells)], len(exact))
    return None


def _cheapest(
    matrix: csc_array, wanted: np.ndarray, cost: np.ndarray, most: np.ndarray
) -> np.ndarray | None:
    """Whole numbers for the columns that have a cost. The other columns are free."""
    free = np.zeros(matrix.shape[1] - len(cost))

    def best(lower: np.ndarray, upper: np.ndarray, whole: bool) -> np.ndarray | None:
        found = milp(
            c=np.append(cost, free),
            constraints=LinearConstraint(matrix, wanted, wanted),
            bounds=Bounds(np.append(lower, free - np.inf), np.append(upper, free + np.inf)),
            integrality=np.append(np.full(len(cost), whole), free),
            options=dict(_OPTIONS),
        )
        return None if found.x is None else found.x[: len(cost)]

    # The tables are nearly networks, so the quick linear programme leaves few fractions.
    if not matrix.shape[1] or (relaxed := best(0 * cost, most, whole=False)) is None:
        return None
    loose = np.abs(relaxed - relaxed.round()) > 10 * WHOLE
    if not loose.any():
        return relaxed.round()
    touches = abs(matrix[:, : len(cost)])
    near = touches.T @ (touches @ loose) > 0
    for chosen in (near, touches.T @ (touches @ near) > 0, np.ones_like(near)):
        bounds = np.where(chosen, 0, relaxed.round()), np.where(chosen, most, relaxed.round())
        if (found := best(*bounds, whole=True)) is not None:
            return found.round()
    return None
