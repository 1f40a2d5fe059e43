"""Controlled rounding: every cell and account total goes to one of the two steps beside it.

A balanced SAM is a circulation, and a circulation with fractional flows can always be rounded up
or down edge by edge and stay one. Start from the nearest steps, and mend the gaps by a maximum
flow along the cells that are turned the other way: first those nearest to a half, then the rest.
"""

from dataclasses import replace
from decimal import Decimal

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import maximum_flow

from accounts.problems import amount, refuse
from sam.balance.cells import Cells
from sam.solver.normal import Normal
from sam.solver.parts import Parts
from sam.solver.problem import Problem, Solution

_NEAR_A_HALF = (0.45, 0.4, 0.3, 0.15, 1e-2, 1e-4, 0.0)
"""What is whole but for the solver's noise, such as a total that met its target, turns last."""


def round_solution(problem: Problem, solution: Solution, cells: Cells, step: float) -> Solution:
    if not 0 < step < np.inf:
        raise refuse("--round", f"{step:g} is not a step", "Give a positive number")
    if np.abs(solution.values).sum() / step > 1e15:
        fault = f"{step:g} is not a step that these figures allow"
        raise refuse("--round", fault, "Give a larger one")
    values = _polished(problem, solution, 1e-5 * step)
    values = _round(*cells.closed(values), len(cells.accounts), step)[: len(cells)]
    if not values.any():
        raise refuse("--round", f"{step:g} rounds every cell to zero", "Give a smaller step")
    return replace(solution, values=values)


def breaches(problem: Problem, values: np.ndarray, step: float) -> list[str]:
    """A warning for each kind of instruction that the rounded values no longer meet."""
    sums, noise = values @ problem.incidence(), 1e-6 * step + 10 * problem.floor
    fixed = np.where(problem.deviation == 0, problem.prior, values)
    exact = np.where(problem.target_deviation == 0, problem.target, sums)
    warnings = []
    for noun, name, found, asked in (
        ("fixed value", problem.name, values, fixed),
        ("bound", problem.name, values, np.clip(values, *problem.bounds())),
        ("exact target", problem.constraint_name, sums, exact),
    ):
        gaps = np.abs(found - asked)
        if count := int((gaps > noise).sum()):
            n = int(np.argmax(gaps))
            warnings.append(
                f"Rounding misses {count:,} {noun}{'s' * (count > 1)}: {name(n)} is "
                f"{found[n]:,.15g}, which is {amount(gaps[n])} from its {noun}."
            )
    return warnings


def _polished(problem: Problem, solution: Solution, goal: float) -> np.ndarray:
    """Beside a fine step, the gaps that a solver may leave are large. Least squares close them."""
    values, incidence = solution.values, problem.incidence()
    gaps = solution.reached - values @ incidence
    if np.abs(gaps).max() <= goal:
        return values
    deviation = np.sqrt(np.abs(values)) * (problem.deviation > 0)
    parts = Parts(replace(problem, prior=values, deviation=deviation))
    normal = Normal(parts, np.zeros(len(gaps)), problem.families)
    multipliers = normal.solve(gaps, np.full(len(gaps), max(goal, problem.floor)))
    return np.clip(values + deviation**2 * (incidence @ multipliers), *problem.bounds())


def _round(
    receivers: np.ndarray, payers: np.ndarray, values: np.ndarray, size: int, step: float
) -> np.ndarray:
    # Money passes from an account's row to its column through a node of its own.
    totals, row = np.bincount(receivers, values, size), np.arange(size)
    starts = np.concatenate([payers + size, row, row + 2 * size])
    ends = np.concatenate([receivers, row + 2 * size, row + size])
    exact = np.concatenate([values, totals, totals]) / step
    rounded = np.round(exact)
    whole = np.abs(exact - rounded) <= 1e-13 * np.abs(exact)
    source, sink = 3 * size, 3 * size + 1

    def surplus() -> np.ndarray:
        return np.bincount(ends, rounded, source) - np.bincount(starts, rounded, source)

    for least in _NEAR_A_HALF:
        if not (gaps := surplus()).any():
            break
        edges = np.flatnonzero((np.abs(exact - rounded) > least) & ~whole)
        up = exact[edges] > rounded[edges]
        tails, heads = (
            np.where(up, a[edges], b[edges]) for a, b in ((starts, ends), (ends, starts))
        )
        over, under = np.flatnonzero(gaps > 0), np.flatnonzero(gaps < 0)
        capacity = np.concatenate([np.ones(len(edges)), gaps[over], -gaps[under]]).astype(np.int32)
        pairs = (
            np.concatenate([tails, np.full(len(over), source), under]).astype(np.int32),
            np.concatenate([heads, over, np.full(len(under), sink)]).astype(np.int32),
        )
        flow = maximum_flow(csr_array((capacity, pairs), (sink + 1, sink + 1)), source, sink).flow
        if edges.size:
            rounded[edges] += (np.asarray(flow[tails, heads]).ravel() > 0) * np.where(up, 1, -1)
    if surplus().any():
        raise refuse("--round", f"{step:g} is finer than the balance itself", "Give a larger step")
    decimals = max(0, -int(Decimal(repr(float(step))).as_tuple().exponent))
    return np.round(rounded[: len(values)] * step, decimals) + 0.0
