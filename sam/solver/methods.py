"""The methods by name. Each takes a problem, and meets its constraints or raises."""

from dataclasses import replace

import numpy as np

from accounts.problems import NoSolutionError, did_you_mean, refuse
from sam.solver.constraints import Disjoint
from sam.solver.newton import solve_dual
from sam.solver.parts import CellBlock, EntropyPart
from sam.solver.problem import TOLERANCE, Problem, Solution
from sam.solver.scaling import Scaling

_SWEEPS_BEFORE_NEWTON = 300


def stone_byron(problem: Problem) -> Solution:
    """Least squares, with each cell and each uncertain total weighted by its variance."""
    return solve_dual(problem, CellBlock)


def cross_entropy(problem: Problem) -> Solution:
    """The least Σ|x|(ln(x/prior) - 1), each term divided by the cell's squared reliability."""
    lower, upper = problem.bounds()
    negative, movable = problem.prior < 0, problem.deviation > 0
    if not (movable & np.where(negative, upper > 0, lower < 0)).any():
        return solve_dual(problem, EntropyPart)
    # A cell is only ever scaled, so it keeps its sign whatever its bounds allow.
    note = "Only the method stone_byron lets a cell change sign"
    if (forced := np.flatnonzero(np.where(negative, lower > 0, upper < 0))).size:
        raise refuse(problem.name(int(forced[0])), "its bounds change its sign", note)
    lower = np.where(negative, lower, np.maximum(lower, 0))
    upper = np.where(negative, np.minimum(upper, 0), upper)
    try:
        return solve_dual(replace(problem, lower=lower, upper=upper), EntropyPart)
    except NoSolutionError as error:
        error.args = (f"{error} {note}.",)
        raise


def ras(problem: Problem) -> Solution:
    """Every total is exact, and every cell that is not fixed is as reliable as any other."""
    if problem.target_deviation.any():
        name = problem.constraint_name(int(np.argmax(problem.target_deviation > 0)))
        raise refuse(name, "it is uncertain, but RAS meets every total", "Use the method kras")
    return kras(problem)


def kras(problem: Problem) -> Solution:
    """RAS in which uncertain totals give way where they conflict.

    Scaling cannot keep bounds or balance accounts, and crawls where cells must vanish. Newton's
    method then finds the point that scaling tends to, or the conflict that keeps it from one.
    """
    prior, fixed = problem.prior, problem.deviation == 0
    margins = [own for own in problem.constraints if isinstance(own, Disjoint)]
    unbounded = problem.lower is None and problem.upper is None
    if unbounded and len(margins) == len(problem.constraints):
        scaling = Scaling(prior, margins, fixed if fixed.any() and prior[fixed].any() else None)
        uncertain = problem.target_deviation.any()
        met = scaling.run(TOLERANCE / 10, _SWEEPS_BEFORE_NEWTON * (10 if uncertain else 1))
        if len(scaling.path) == 1 and met:
            return Solution(prior.copy(), problem.target, scaling.path)
        if met and not scaling.changed_sign:
            reached = problem.target + np.concatenate(scaling.shifts)
            return Solution(scaling.values, reached, scaling.path, len(scaling.path))
    # Beside the cells the totals are all but exact, so they move only where they conflict.
    return cross_entropy(replace(problem, deviation=1e3 * np.abs(prior) * ~fixed))


METHODS = {"stone_byron": stone_byron, "cross_entropy": cross_entropy, "ras": ras, "kras": kras}
_OTHER_NAMES = {"gls": "stone_byron", "gras": "ras", "mras": "ras", "tras": "ras"}


def method_name(given: str) -> str:
    name = given.lower().replace("-", "_")
    if (name := _OTHER_NAMES.get(name, name)) not in METHODS:
        remedy = did_you_mean(name, METHODS, f"Choose one of {', '.join(METHODS)}")
        raise refuse("--method", f'there is no method "{given}"', remedy)
    return name


def solve(problem: Problem, method: str = "stone_byron") -> Solution:
    problem.check()
    return METHODS[method](problem)
