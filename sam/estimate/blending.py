"""Updates modelled flows with samples of unknown coverage (after Holt, 2017, chapter 8).

A sample sees a_o b_d x_od of the true flows x, with noise. The coverage a and b is unknown and
differs by commodity, so the sample's level says nothing, and only its pattern is used.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from accounts.table import ratio
from sam.estimate.entropy import entropy_flows

_TRACE = 1e-7
"""The part of the model that fills a sample's empty cells, so that it can always be scaled."""


class View(NamedTuple):
    """What one source sees of some commodities together."""

    commodities: np.ndarray
    """Positions on the first axis of the flows."""

    figures: np.ndarray
    """By origin and destination, in any unit. NaN is not covered."""

    weight: float
    """Its precision, where the model's is one."""

    both_ends: bool
    """Whether coverage differs by destination as well as by origin."""


def blend(
    model: np.ndarray, free: np.ndarray, views: Sequence[View], both_ends: bool
) -> tuple[np.ndarray, list[float]]:
    """The updated flows, and the modelled flow that each view covers.

    `model` is by commodity, origin and destination, and only its `free` cells change. Each view is
    scaled to the model's totals over the cells that it covers, which removes its coverage. A cell
    becomes the mean of the model and the views, weighted by precision: the posterior mean of a
    Dirichlet prior and multinomial samples. Each commodity is then scaled back to its totals by
    origin and, with `both_ends`, by destination.
    """
    prior = np.where(free, model, 0.0)
    sums, weights, reach = prior.copy(), np.ones(model.shape), []
    for view in views:
        own, open_ = prior[view.commodities], free[view.commodities]
        # On a route that the model lacks, commodities count by their trade at its two ends.
        pooled = own.sum(axis=2, keepdims=True) * open_
        if both_ends:
            pooled = pooled * ratio(own.sum(axis=1, keepdims=True), own.sum((1, 2), keepdims=True))
        total = own.sum(axis=0)
        mix = np.where(total > 0, own, pooled)
        covered = _covered(view, mix.any(axis=0))
        seen = _scaled(view, total * covered, covered)
        sums[view.commodities] += view.weight * seen * ratio(mix, mix.sum(axis=0))
        weights[view.commodities] += view.weight * covered
        reach.append(float(total[covered].sum()))
    updated = model.copy()
    for commodity in np.flatnonzero((weights > 1).any(axis=(1, 2))):
        fitted = _fit(sums[commodity] / weights[commodity], prior[commodity], both_ends)
        updated[commodity] = np.where(free[commodity], fitted, model[commodity])
    return updated, reach


def _covered(view: View, possible: np.ndarray) -> np.ndarray:
    """A place of which nothing at all is seen has no coverage, rather than no flows."""
    listed = possible & ~np.isnan(view.figures)
    seen = listed & (view.figures > 0)
    covered = listed & seen.any(axis=1, keepdims=True)
    return covered & seen.any(axis=0) if view.both_ends else covered


def _scaled(view: View, model: np.ndarray, covered: np.ndarray) -> np.ndarray:
    figures = np.where(covered, view.figures, 0.0)
    rough = _fit(figures, model, both_ends=False)
    if not view.both_ends:
        return rough
    return _fit(np.where(rough > 0, rough, _TRACE * model), model, both_ends=True)


def _fit(pattern: np.ndarray, like: np.ndarray, both_ends: bool) -> np.ndarray:
    """A pattern scaled to the row sums, and perhaps the column sums, of another matrix."""
    outflow, inflow = like.sum(axis=1), like.sum(axis=0)
    if not both_ends:
        return pattern * ratio(outflow, pattern.sum(axis=1))[:, None]
    logs = np.log(pattern, out=np.full(pattern.shape, -np.inf), where=pattern > 0)
    return entropy_flows(outflow, inflow, logs, inflow)
