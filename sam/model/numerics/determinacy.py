"""Whether a closure determines its free variables, and if not, which are at fault."""

from collections.abc import Callable

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph
from scipy.sparse.linalg import splu

from accounts.problems import InputError, refuse
from sam.model.numerics.labels import Floats, Ints
from sam.model.numerics.path import Linearised, Names

Inverse = Callable[[Floats], Floats]

_SINGULAR = 1e11
"""An inverse that magnifies a scaled residual this much is magnifying rounding errors."""


def invert(jacobian: sparse.csr_array) -> Inverse | None:
    """A function that solves with the matrix, or None if it is singular."""
    if not np.isfinite(jacobian.data).all():
        return None
    try:
        solve: Inverse = splu(jacobian.tocsc()).solve
    except RuntimeError:
        return None
    return solve if np.abs(solve(_probe(jacobian.shape[0]))).max(initial=0) < _SINGULAR else None


def determined(at: Linearised, unknowns: Names) -> Inverse:
    """The inverse of the Jacobian. A closure that leaves it none is refused."""
    equations, free = at.jacobian.shape
    column_of = csgraph.maximum_bipartite_matching(at.jacobian, perm_type="column")
    if equations != free or (column_of < 0).any():
        raise _unmatched(at, unknowns, column_of)
    inverse = invert(at.jacobian)
    if inverse is None:
        raise _singular(at, unknowns)
    return inverse


def _unmatched(at: Linearised, unknowns: Names, column_of: Ints) -> InputError:
    """Name the over- and under-determined parts, as Dulmage and Mendelsohn define them."""
    equations, free = at.jacobian.shape
    row_of = np.full(free, -1)
    row_of[column_of[column_of >= 0]] = np.flatnonzero(column_of >= 0)
    counts = f"{free:,} free for {equations:,} equations"
    if free < equations:
        faults = [f"too many variables are fixed, which leaves {counts}"]
        remedy = f"Free {equations - free:,} more, among the variables of those equations"
    elif free > equations:
        faults = [f"too few variables are fixed, which leaves {counts}"]
        remedy = f"Fix {free - equations:,} more, among those"
    else:
        faults = ["the right number of variables is fixed, but not the right ones"]
        remedy = "Fix one of those variables, and free one that is in those equations"
    if len(over := _competing(at.jacobian, column_of, row_of)):
        faults.append(f"These equations have too few free variables: {at.equations.summary(over)}")
    if len(under := _competing(at.jacobian.T.tocsr(), row_of, column_of)):
        faults.append(f"These variables have too few equations: {unknowns.summary(under)}")
    return refuse("closure", ". ".join(faults), remedy)


def _competing(pattern: sparse.csr_array, column_of: Ints, row_of: Ints) -> Ints:
    """The rows that some largest matching leaves without a column, nearest the gap first."""
    spare = np.flatnonzero(column_of < 0)
    if not len(spare):
        return spare
    rows, columns = pattern.nonzero()
    held = row_of[columns] >= 0
    links = np.ones(np.count_nonzero(held)), (rows[held], row_of[columns[held]].astype(rows.dtype))
    graph = sparse.csr_array(links, (len(column_of),) * 2)
    distance = csgraph.dijkstra(graph, indices=spare, unweighted=True, min_only=True)
    return np.argsort(distance, kind="stable")[: np.count_nonzero(np.isfinite(distance))]


def _singular(at: Linearised, unknowns: Names) -> InputError:
    """Name the largest parts of the null vectors, which a slightly shifted inverse magnifies."""
    size = at.jacobian.shape[0]
    probe = _probe(size)
    factors = splu((at.jacobian + sparse.diags_array(1e-10 * probe)).tocsc())

    def largest(vector: Floats) -> Ints:
        weight = np.abs(vector) / np.abs(vector).max()
        return np.argsort(-weight.round(3), kind="stable")[: np.count_nonzero(weight > 1e-3)]

    return refuse(
        "closure",
        "the right number of variables is fixed, but they do not settle the rest. "
        f"These can move together freely: {unknowns.summary(largest(factors.solve(probe)))}. "
        "These equations repeat or contradict each other: "
        + at.equations.summary(largest(factors.solve(probe, "T"))),
        "Fix one of those variables, and free one that is in those equations",
    )


def _probe(size: int) -> Floats:
    """A vector in no special direction."""
    return np.random.default_rng(0).standard_normal(size)
