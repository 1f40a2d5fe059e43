"""Controlled rounding: every cell and account total goes to one of the two steps beside it.

A balanced SAM is a circulation, and a circulation with fractional flows can always be rounded up
or down edge by edge and stay one. Start from the nearest steps, and mend the gaps by a maximum
flow along the cells that are turned the other way: first those nearest to a half, then the rest.
"""

from decimal import Decimal

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import maximum_flow

from accounts.problems import refuse

_NEAR_A_HALF = (0.45, 0.4, 0.3, 0.15, 0.0)


def round_balanced(
    receivers: np.ndarray, payers: np.ndarray, values: np.ndarray, size: int, step: float
) -> np.ndarray:
    if not 0 < step < np.inf or np.abs(values).sum() / step > 1e15:
        raise refuse(
            "--round", f"{step:g} is not a step that these figures allow", "Give a larger one"
        )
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
