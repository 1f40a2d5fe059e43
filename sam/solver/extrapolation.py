"""A short cut for scaling that crawls.

Where flows join only neighbours, a sweep carries a gap one step across the map, so the sweeps that
are needed grow with the regions. The factors that they tend to are found directly instead.
"""

import warnings
from collections.abc import Sequence

import numpy as np
import scipy

from sam.solver import scaling
from sam.solver.constraints import Margin
from sam.solver.scaling import TOLERANCE, Scaling

_PATIENCE = 40
"""So many sweeps are tried first."""

_MEMORY, _MOST_STEPS = 20, 400
_FURTHEST = 1.0
"""A log factor beyond this means that cells are vanishing, and that totals may have to give way."""


def fit(prior: np.ndarray, margins: Sequence[Margin]) -> np.ndarray:
    """What `scaling.fit` gives, which it falls back on wherever the totals conflict."""
    *others, last = margins
    others = [own for own in others if own.target.any() or (own.group >= 0).any()]
    margins = [*others, last]
    start = Scaling(prior, margins)
    if start.run(most=_PATIENCE):
        return start.values
    gave_way = any(shift.any() for shift in start.shifts)
    if others and not gave_way and prior.min() >= 0 and _has_one_limit(others, last):
        finish = Scaling(_extrapolated(start.values, others, last), margins)
        if finish.run(most=2):
            return finish.values
    return scaling.fit(prior, margins)


def _has_one_limit(others: Sequence[Margin], last: Margin) -> bool:
    """Shares leave their pool's total to the path taken, unless the last margin settles it."""
    for margin in others:
        if margin.pool is not None:
            pool = np.append(margin.pool, [-1])[margin.group]
            of_group = np.full(len(last.target) + 1, -1)
            of_group[last.group] = pool
            of_group[-1] = -1
            if (of_group[last.group] != pool).any():
                return False
    return True


def _extrapolated(values: np.ndarray, others: Sequence[Margin], last: Margin) -> np.ndarray:
    """The cells that a sweep leaves as they are, by Anderson's mixing. Failing that, `values`."""
    ends = np.cumsum([len(margin.target) for margin in others])

    def swept(logs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        if not np.abs(logs).max() < _FURTHEST:
            raise scipy.optimize.NoConvergence
        scaled = values.copy()
        for margin, own in zip(others, np.split(logs, ends[:-1]), strict=True):
            margin.scale(scaled, np.exp(own))
        sweep = Scaling(scaled, [last, *others])
        factors = np.concatenate(sweep.sweep()[1:])
        return sweep.values, np.log(factors, out=np.zeros(len(factors)), where=factors > 0)

    try:
        # The history is ill-conditioned near the end. A sweep checks the outcome all the same.
        with warnings.catch_warnings(action="ignore", category=scipy.linalg.LinAlgWarning):
            logs = scipy.optimize.anderson(
                lambda logs: swept(logs)[1],
                np.zeros(ends[-1]),
                alpha=1.0,
                w0=0,
                M=_MEMORY,
                maxiter=_MOST_STEPS,
                f_tol=TOLERANCE / 10,
                line_search=None,
            )
    except scipy.optimize.NoConvergence:
        return values
    return swept(logs)[0]
