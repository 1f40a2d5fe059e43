"""An office's rules as limits on the cells of a balancing."""

from collections.abc import Iterable, Sequence

import numpy as np
from scipy.sparse import csr_array

from sam.solver.limits import Limit
from validation.rules import Case, Weights

Hop = tuple[np.ndarray, np.ndarray, int]
"""The receivers and the payers of some cells in a row, and the position of the first of them."""


def limits_of(cases: Iterable[Case], hops: Sequence[Hop], count: int) -> list[Limit]:
    """A ratio is linear once it is multiplied out, for its denominator is taken to be positive.

    cells / per >= limit    becomes    cells - limit * per >= 0
    """

    def weights(own: Weights) -> csr_array:
        found = np.zeros(count)
        for receivers, payers, start in hops:
            found[start : start + len(payers)] += own.of(receivers, payers)
        return csr_array(found[None])

    limits = []
    for case in cases:
        top, (low, high) = weights(case.top), case.rule.limits
        bottom = weights(case.bottom) if isinstance(case.bottom, Weights) else case.bottom
        for sign, limit in [(1, low)] if low == high else [(1, low), (-1, high)]:
            if np.isfinite(limit):
                form, least = (
                    (top, limit * bottom)
                    if isinstance(bottom, float)
                    else (top - limit * bottom, 0.0)
                )
                side = -sign if isinstance(bottom, float) and bottom < 0 else sign
                limits.append(Limit(form * side, least * side, low == high, case.name))
    return limits
