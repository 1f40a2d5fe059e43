"""Doubly constrained flows between regions (Madsen and Jensen-Butler, 18).

Every function takes outflows a (n,), inflows b (m,) with the same sum, and an (n, m) matrix, and
returns flows x (n, m) whose rows sum to a and whose columns sum to b.
"""

from functools import partial
from typing import NamedTuple

import numpy as np
import scipy
from scipy.sparse import coo_array

from accounts.problems import NoSolutionError

TOLERANCE = 2e-12
_GENTLE = 30.0
"""The spread of log weights that is solved in one go. Steeper ones are approached in stages."""

_TIED = 1e-7
"""An unused route ties with the used ones if its reduced cost is below this share of the most."""

_SWEEPS, _NEWTON_STEPS = 60, 200


class Fit(NamedTuple):
    flows: np.ndarray
    log_factors: np.ndarray | None = None
    """The logarithms of A and then of B. The least-cost limit has none."""


def entropy_flows(
    outflow: np.ndarray, inflow: np.ndarray, log_weight: np.ndarray, scale: np.ndarray
) -> np.ndarray:
    return entropy_fit(outflow, inflow, log_weight, scale).flows


def entropy_fit(
    outflow: np.ndarray, inflow: np.ndarray, log_weight: np.ndarray, scale: np.ndarray
) -> Fit:
    """The flows x = A B exp(log_weight), where A scales the rows and B the columns.

    A log weight of minus infinity bars a route. Rows are met exactly, and each column to a tiny
    share of its `scale`, the size of the account that it belongs to.
    """
    flows = np.zeros(log_weight.shape)
    rows, columns = outflow > 0, inflow > 0
    if not (rows.any() and columns.any()):
        return Fit(flows)
    total = outflow.sum()
    a, b = outflow[rows] / total, inflow[columns] / inflow.sum()
    weight = log_weight.compress(rows, axis=0).compress(columns, axis=1).astype(float, copy=False)
    allowed = np.isfinite(weight)
    if not (allowed.any(axis=0).all() and allowed.any(axis=1).all()):
        raise NoSolutionError("a region has no route for its trade")
    row_peaks = weight.max(axis=1)
    weight -= row_peaks[:, None]
    column_peaks = weight.max(axis=0)
    weight -= column_peaks
    slack = TOLERANCE * np.maximum(scale[columns] / total, b)

    stages = max(0, int(np.ceil(np.log2(-weight.min(where=allowed, initial=-1) / _GENTLE))))
    potential = np.log(b)
    for stage in range(stages, -1, -1):
        loose = np.maximum(slack, 1e-3 * b) if stage else slack
        potential = _solve(a, b, weight / 2**stage if stage else weight, potential, loose)
        if stage:
            potential = 2 * potential - np.log(b)
    shares, logs = _by_rows(a, weight, potential)
    shares *= total
    flows[np.ix_(rows, columns)] = shares
    factors = np.zeros(sum(flows.shape))
    factors[np.r_[rows, columns]] = np.r_[
        np.log(outflow[rows]) - logs - row_peaks, potential - column_peaks
    ]
    return Fit(flows, factors)


def _by_rows(
    a: np.ndarray, weight: np.ndarray, potential: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """exp(weight + potential) scaled to the row sums, and the log of each row's sum before that."""
    kernel = weight + potential
    peak = kernel.max(axis=1)
    kernel -= peak[:, None]
    sums = np.exp(kernel, out=kernel).sum(axis=1)
    kernel *= (a / sums)[:, None]
    return kernel, peak + np.log(sums)


def _solve(
    a: np.ndarray, b: np.ndarray, weight: np.ndarray, potential: np.ndarray, slack: np.ndarray
) -> np.ndarray:
    """The log column factors v, which maximise b.v - a.logsumexp(weight + v).

    Alternate scaling is cheap and usually enough. Where regions are far apart it crawls, and
    Newton's method finishes.
    """
    kernel, _ = _by_rows(a, weight, potential)
    factors = np.ones(len(b))
    for _ in range(_SWEEPS):
        received = factors * ((a / (kernel @ factors)) @ kernel)
        if (np.abs(received - b) <= slack).all():
            return potential + np.log(factors)
        factors = np.clip(factors * b / np.maximum(received, 1e-200), 1e-50, 1e50)
    potential = potential + np.log(factors)

    flows, logs = _by_rows(a, weight, potential)
    for _ in range(_NEWTON_STEPS):
        received = flows.sum(axis=0)
        gap = b - received
        if (np.abs(gap) <= slack).all():
            return potential
        root = np.sqrt(b)
        scaled = flows / np.sqrt(a)[:, None] / root
        error = np.linalg.norm(gap / root)
        hessian = np.diag(received / b + 1e-13 + 1e-4 * error) - scaled.T @ scaled
        step = np.linalg.solve(hessian, gap / root) / root
        step /= max(1.0, np.abs(step).max() / 10)
        for _ in range(40):
            trial, trial_logs = _by_rows(a, weight, potential + step)
            gain = b @ step - a @ (trial_logs - logs)
            closer = np.linalg.norm((b - trial.sum(axis=0)) / root) < error
            if gain > 1e-14 or (closer and gain > -1e-14):
                break
            step /= 2
        # One more scaling of the columns mends small ones, which Newton's norm hardly sees.
        potential = potential + step + np.log(b / np.maximum(trial.sum(axis=0), 1e-200))
        flows, logs = _by_rows(a, weight, potential)
    raise NoSolutionError("no flows on the open routes meet every region's totals")


def least_cost_flows(outflow: np.ndarray, inflow: np.ndarray, costs: np.ndarray) -> np.ndarray:
    """The limit of an infinite decay: the transport problem. An infinite cost bars a route."""
    flows = np.zeros(costs.shape)
    origin, destination = np.nonzero(np.outer(outflow > 0, inflow > 0) & np.isfinite(costs))
    if not origin.size:
        return flows
    routes = np.arange(len(origin))
    sums = coo_array(
        (
            np.ones(2 * len(routes)),
            (np.r_[origin, len(outflow) + destination], np.r_[routes, routes]),
        ),
        shape=(sum(costs.shape), len(routes)),
    )
    # The solver's tolerance is absolute, so the totals are brought to a size at which it is tiny.
    size = 1e6
    totals = size * np.r_[outflow / outflow.sum(), inflow / inflow.sum()]
    lengths = costs[origin, destination]
    solve = partial(scipy.optimize.linprog, lengths, A_eq=sums, b_eq=totals, method="highs-ds")
    # Presolving takes most of the time. It is kept where routes tie, for it decides among them.
    solution = solve(options={"presolve": False})
    if (
        not solution.success
        or (solution.lower.marginals[solution.x <= 0] <= _TIED * np.abs(lengths).max()).any()
    ):
        solution = solve()
    if not solution.success:
        raise NoSolutionError("no flows on the open routes meet every region's totals")
    flows[origin, destination] = np.maximum(solution.x, 0) * outflow.sum() / size
    return flows


def mean_cost(flows: np.ndarray, costs: np.ndarray) -> float:
    used = flows > 0
    return float(flows[used] @ costs[used] / flows.sum())


def decayed_flows(
    outflow: np.ndarray, inflow: np.ndarray, costs: np.ndarray, decay: float, scale: np.ndarray
) -> np.ndarray:
    return decayed_fit(outflow, inflow, costs, decay, scale).flows


def decayed_fit(
    outflow: np.ndarray, inflow: np.ndarray, costs: np.ndarray, decay: float, scale: np.ndarray
) -> Fit:
    """Flows weighted by exp(-decay * cost). The decay and any cost may be infinite."""
    if np.isinf(decay):
        return Fit(least_cost_flows(outflow, inflow, costs))
    barred = np.isinf(costs)
    log_weight = np.where(barred, -np.inf, -decay * np.where(barred, 0, costs))
    return entropy_fit(outflow, inflow, log_weight, scale)


def calibrate(
    outflow: np.ndarray, inflow: np.ndarray, costs: np.ndarray, target: float, scale: np.ndarray
) -> float:
    """The decay at which flows have a mean cost of `target`, or the nearer limit if none has."""

    def excess(decay: float) -> float:
        return mean_cost(decayed_flows(outflow, inflow, costs, decay, scale), costs) - target

    if excess(0.0) <= 0:
        return 0.0
    for steep in 4.0 ** np.arange(6) / target:
        if excess(steep) < 0:
            return float(scipy.optimize.brentq(excess, 0, steep, xtol=1e-12 * steep))
    return np.inf
