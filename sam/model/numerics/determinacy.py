"""Whether a closure determines its free variables, and if not, which are at fault."""

from collections.abc import Callable

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph
from scipy.sparse.linalg import splu

from accounts.problems import refuse
from sam.model.numerics.labels import Floats, Ints
from sam.model.numerics.path import Linearised, Path

Inverse = Callable[[Floats], Floats]

_SINGULAR = 1e11
"""An inverse that magnifies a scaled residual this much is magnifying rounding errors."""

_SHIFT = 1e-9
_NOTICEABLE = 1e-3


def invert(jacobian: sparse.csr_array) -> Inverse | None:
    """A function that solves with the matrix, or None if it is singular."""
    if not np.isfinite(jacobian.data).all():
        return None
    try:
        solve: Inverse = splu(jacobian.tocsc()).solve
    except RuntimeError:
        return None
    return solve if np.abs(solve(_probe(jacobian.shape[0]))).max(initial=0) < _SINGULAR else None


def determined(path: Path, at: Linearised) -> Inverse:
    """The inverse of the Jacobian at the start. A closure that leaves it none is refused."""
    equations, free = at.jacobian.shape
    matched = equations == free == csgraph.structural_rank(at.jacobian)
    if matched and (inverse := invert(at.jacobian)) is not None:
        return inverse

    counts = f"which leaves {free:,} free for {equations:,} equations"
    if free < equations:
        faults = [f"too many variables are fixed, {counts}"]
        remedy = f"Free {equations - free:,} more"
    elif free > equations:
        faults = [f"too few variables are fixed, {counts}"]
        remedy = f"Fix {free - equations:,} more"
    else:
        faults = ["the right number of variables is fixed, but not the right ones"]
        remedy = "Swap one that is not determined for one that could be freed"
    loose, clash = _null_vectors(at.jacobian)
    if free >= equations or np.abs(loose).max(initial=0) > _NOTICEABLE:
        faults.append(f"These are not determined: {path.unknowns.summary(_ranked(loose))}")
    if free <= equations or np.abs(clash).max(initial=0) > _NOTICEABLE:
        faults.append(f"These equations repeat or clash: {at.equations.summary(_ranked(clash))}")
        fixed, slopes = path.by_fixed()
        if len(relief := _ranked((clash / at.scale) @ slopes)):
            faults.append(f"These could be freed: {fixed.summary(relief)}")
    raise refuse("closure", ". ".join(faults), remedy)


def _null_vectors(jacobian: sparse.csr_array) -> tuple[Floats, Floats]:
    """A move of the unknowns that no equation feels, and a sum of equations that none moves.

    Each is near zero if there is no such thing. They are what the inverse of a slightly shifted
    [[0, J'], [J, 0]] magnifies most. The pattern of J alone would not do: in an economy it links
    nearly everything to everything else.
    """
    equations, free = jacobian.shape
    blocks = [
        [_SHIFT * sparse.eye_array(free), jacobian.T],
        [jacobian, -_SHIFT * sparse.eye_array(equations)],
    ]
    solve = splu(sparse.block_array(blocks, format="csc")).solve
    both = _SHIFT * solve(_SHIFT * solve(_probe(free + equations)))
    return both[:free], both[free:]


def _ranked(vector: Floats) -> Ints:
    """The positions of the elements that matter, from the largest down."""
    size = np.abs(vector)
    weight = size / (size.max(initial=0) or 1.0)
    return np.argsort(-weight.round(3), kind="stable")[: np.count_nonzero(weight > _NOTICEABLE)]


def _probe(size: int) -> Floats:
    """A vector in no special direction."""
    return np.random.default_rng(0).standard_normal(size)
