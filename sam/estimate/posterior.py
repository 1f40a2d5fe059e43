"""Draws of positive flows that meet linear constraints (after Holt, 2017, chapter 7).

The flows are independent gamma variables, so the shares within any set of one rate are Dirichlet.
An observation is a scaled Poisson count, which keeps them gamma. To condition on G x = b, each
draw e ~ Gamma(shape, 1) is replaced by the x that minimises

    sum(rate * x - e * log(x))   subject to   G x = b,   that is   x = e / (rate + G'λ).

This is the weighted Bayesian bootstrap: exact without constraints, and in the limit of large
shapes. Draws are independent, so there is no chain to mix, and each meets every constraint.
"""

from typing import NamedTuple, Self

import numpy as np
from scipy.sparse import csr_array, diags_array

from accounts.problems import NoSolutionError
from accounts.table import ratio

TOLERANCE = 1e-8
"""The largest gap that a draw may leave in a constraint, as a share of its total."""

_BATCH = 200_000
"""How many figures are solved for at once."""


class Belief(NamedTuple):
    """A gamma distribution for each flow."""

    shape: np.ndarray
    rate: np.ndarray

    @classmethod
    def about(cls, flows: np.ndarray, shares: np.ndarray, concentration: float) -> Self:
        """A Dirichlet prior on the `shares` that the flows have of their buyers' totals.

        No shape is below one, so no flow's standard deviation exceeds the flow.
        """
        shape = np.maximum(concentration * shares, 1)
        return cls(shape, shape / flows)

    def observing(self, cells: np.ndarray, values: np.ndarray, reliability: np.ndarray) -> "Belief":
        """After figures for some cells, each worth a count of 1 / reliability²."""
        counts, size = reliability**-2.0, len(self.shape)
        return Belief(
            self.shape + np.bincount(cells, counts, size),
            self.rate + np.bincount(cells, counts / values, size),
        )


class Draws(NamedTuple):
    flows: np.ndarray
    """By cell and draw."""

    residual: float
    """The largest gap left in any constraint of any draw, as a share of its total."""

    iterations: int


def draw(
    belief: Belief,
    sums: csr_array,
    totals: np.ndarray,
    count: int,
    rng: np.random.Generator,
    max_iterations: int = 200,
) -> Draws:
    """`count` draws of the flows x (n,), given `sums` (m, n) @ x = `totals` (m,), all positive.

    Constraints may be redundant. If any draw misses one, `NoSolutionError` is raised.
    """
    cells = len(belief.shape)
    # Flows are in units of 1 / rate, and constraints in units of their totals.
    scaled = csr_array(diags_array(1 / totals) @ sums @ diags_array(1 / belief.rate))
    flows, residual, iterations = np.empty((cells, count)), 0.0, 0
    width = max(1, _BATCH // cells)
    for start in range(0, count, width):
        size = min(width, count - start), cells
        free = np.ascontiguousarray(rng.standard_gamma(belief.shape, size).T)
        found = _condition(free, scaled, max_iterations)
        flows[:, start : start + width] = found.flows / belief.rate[:, None]
        residual, iterations = max(residual, found.residual), max(iterations, found.iterations)
    return Draws(flows, residual, iterations)


def _condition(free: np.ndarray, sums: csr_array, max_iterations: int) -> Draws:
    """Primal-dual Newton steps on x * divisor = free and sums @ x = 1, for all columns at once."""
    flows, divisor, residual = free.copy(), np.ones(free.shape), np.inf
    for iteration in range(max_iterations + 1):
        aim = free / divisor
        gap = sums @ aim - 1
        residual = float(np.abs(gap).max())
        if residual <= TOLERANCE:
            return Draws(aim, residual, iteration)
        slope = flows / divisor
        rise = sums.T @ _solve(sums, slope, gap)
        change = aim - slope * rise - flows
        divisor += rise * _length(divisor, rise)
        flows += change * _length(flows, change)
    raise NoSolutionError(
        f"after {max_iterations} steps, a draw still misses a total by {residual:.2g} of it"
    )


def _length(values: np.ndarray, step: np.ndarray) -> np.ndarray:
    """For each column, as much of a step as leaves every value a tenth of its size."""
    return 0.9 / np.maximum((-step / values).max(axis=0), 0.9)


def _solve(sums: csr_array, slope: np.ndarray, gap: np.ndarray) -> np.ndarray:
    """Solves sums diag(slope) sums' y = gap roughly, by preconditioned conjugate gradients.

    Each column has a matrix of its own, which scipy's solvers cannot take together.
    """
    found, left, diagonal = np.zeros(gap.shape), gap.copy(), sums.power(2) @ slope
    enough = np.maximum(0.02 * np.abs(gap).max(axis=0), 0.1 * TOLERANCE)
    direction, size = np.zeros(gap.shape), np.zeros(gap.shape[1])
    for _ in range(200):
        active = np.abs(left).max(axis=0) > enough
        if not active.any():
            break
        hint = left / diagonal
        size, previous = (left * hint).sum(axis=0), size
        direction = (hint + ratio(size, previous) * direction) * active
        image = sums @ (slope * (sums.T @ direction))
        length = ratio(size, (direction * image).sum(axis=0))
        found += length * direction
        left -= length * image
    return found


def margins(*groupings: np.ndarray) -> csr_array:
    """The sums of cells by each grouping, which gives every cell a number."""
    rows, start = [], 0
    for grouping in groupings:
        labels, numbers = np.unique(grouping, return_inverse=True)
        rows.append(start + numbers)
        start += len(labels)
    size = len(groupings[0])
    cells = np.concatenate(rows), np.tile(np.arange(size), len(rows))
    return csr_array((np.ones(size * len(rows)), cells), shape=(start, size))
