"""Names a smallest set of constraints that no values can meet together.

By Farkas's lemma there is then a weighted sum of them that asks for more than the cells' bounds
allow. The weights at a vertex of that linear programme are irreducible: drop any one constraint,
and the others can be met (Gleeson and Ryan, 1990).
"""

import numpy as np
from scipy.sparse import block_array, csr_array, eye_array

from accounts.problems import NoSolutionError, amount, listing
from sam.solver.problem import TOLERANCE, Problem

_MOST_SEARCHED = 3_000


class ConflictError(NoSolutionError):
    def __init__(self, message: str, constraints: list[int]) -> None:
        super().__init__(message)
        self.constraints = constraints


def find_conflict(problem: Problem, suspicion: np.ndarray) -> ConflictError | None:
    """Look among the exact constraints, or those most under suspicion if there are many."""
    exact = np.flatnonzero(problem.target_deviation == 0)
    ranked = exact[np.argsort(-suspicion[exact], kind="stable")]
    for count in sorted({min(len(ranked), n) for n in (_MOST_SEARCHED // 10, _MOST_SEARCHED)}):
        chosen = np.sort(ranked[:count])
        if not count:
            break
        within = problem.joined(chosen)
        incidence = within.incidence()[:, chosen]
        if (weights := _certificate(within, incidence, chosen, problem.floor)) is not None:
            used = weights != 0
            return _describe(within, chosen[used], weights[used], incidence[:, used])
    return None


def _certificate(
    problem: Problem, incidence: csr_array, chosen: np.ndarray, floor: float
) -> np.ndarray | None:
    from scipy.optimize import linprog

    prior, movable = problem.prior, problem.deviation > 0
    gaps = problem.target[chosen] - (prior * ~movable) @ incidence
    slack = TOLERANCE * (np.abs(prior) @ abs(incidence)) + floor
    lower, upper = problem.bounds()
    cells = np.flatnonzero(movable & (np.diff(incidence.indptr) > 0))
    # Cells that enter the same constraints in the same way act as one.
    pattern = (incidence @ np.random.default_rng(0).random(len(chosen)))[cells]
    _, first, group = np.unique(pattern, return_index=True, return_inverse=True)
    merged = incidence[cells[first]]
    ends = (np.broadcast_to(end, prior.shape)[cells] for end in (upper, -lower))
    room = np.concatenate([np.bincount(group, end, len(first)) for end in ends])

    # The unknowns are the weights, then the pull on each cell, each as a plus and a minus part.
    same = eye_array(len(first))
    margin = np.concatenate([gaps - slack, -gaps - slack, -np.where(np.isfinite(room), room, 0)])
    limits = np.append(np.full(2 * len(chosen), np.inf), np.where(np.isfinite(room), np.inf, 0))
    found = linprog(
        np.append(np.ones(2 * len(chosen)), np.zeros(len(room))),
        A_ub=-1e6 * margin[None] / np.abs(margin).max(),
        b_ub=[-1e6],
        A_eq=block_array([[merged, -merged, -same, same]]) if len(first) else None,
        b_eq=np.zeros(len(first)) if len(first) else None,
        bounds=np.stack([np.zeros(len(limits)), limits], axis=1),
        method="highs-ds",
        options={"time_limit": 60},
    )
    if not found.success:
        return None
    # The solver works to tolerances of its own, so its answer is checked without them.
    weights = found.x[: len(chosen)] - found.x[len(chosen) : 2 * len(chosen)]
    weights[np.abs(weights) < 1e-7 * np.abs(weights).max()] = 0
    pull = np.concatenate([merged @ weights, -merged @ weights])
    pulled = pull > 1e-7 * np.abs(weights).max()
    return (
        weights if weights @ gaps - np.abs(weights) @ slack > pull[pulled] @ room[pulled] else None
    )


def _describe(
    problem: Problem, constraints: np.ndarray, weights: np.ndarray, incidence: csr_array
) -> ConflictError:
    def named(side: np.ndarray) -> str:
        return listing(map(problem.constraint_name, constraints[side].tolist()), 8)

    target = problem.target[constraints]
    lines = ["There is no solution: these constraints cannot all be met."]
    for side in (side for side in (weights > 0, weights < 0) if side.any()):
        asked = f" (in all {amount(target[side].sum())})" if target[side].any() else ""
        lines.append(f"  - {named(side)}{asked}")
    pull = incidence @ (weights / np.abs(weights).max())
    held = np.flatnonzero((np.abs(pull) > 1e-7) & (problem.prior != 0) & (problem.deviation == 0))
    if held.size:
        shown = "; ".join(map(problem.name, held[:3].tolist()))
        lines.append(f"They involve {held.size:,} fixed cells, such as {shown}.")
    lines.append(
        "Correct a total or give it a reliability, loosen a fixed cell or a bound, or free a zero."
    )
    return ConflictError("\n".join(lines), constraints.tolist())


def explain_failure(problem: Problem, gaps: np.ndarray, shares: np.ndarray) -> NoSolutionError:
    worst = np.argsort(-np.abs(shares), kind="stable")[:5].tolist()
    left = (f"{problem.constraint_name(n)} by {amount(abs(gaps[n]))}" for n in worst if gaps[n])
    return NoSolutionError(
        f"Balancing stalled before it met {', '.join(left)}. Check those figures, and bring "
        "extreme reliabilities nearer to the others."
    )
