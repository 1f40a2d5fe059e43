"""The gravity model of commuting, shopping and tourism."""

from itertools import compress

import numpy as np

from accounts.status import Status
from accounts.table import Table, ratio
from geography.costs import Geography
from sam.engine.flows.routes import route_axes, staying
from sam.estimate.destinations import Parameters, draws, held
from sam.project.gravity import Gravity


def felt(costs: np.ndarray, model: Gravity) -> np.ndarray:
    """Costs on the scale where they deter by exp(-decay * cost)."""
    return np.log1p(costs / model.reach) if model.deterrence == "power" else costs


def parameters(model: Gravity) -> Parameters:
    return Parameters(model.decay, model.home_bias, model.share, model.hold)


def shares(
    geography: Geography, model: Gravity, sizes: Table, attraction: Table, *, inward: bool = False
) -> Table:
    """For each origin, the shares of a modelled flow that go to each inhabited region.

        share[o, d] = attraction[d] * factor[d] * exp(-decay * cost[o, d]) / (the sum over d)

    The factors are those of the model's `hold`, given the origins' `sizes`. An origin deals with
    itself and the `partners` that draw it most. `inward` takes costs from destination to origin.
    Without costs, each region keeps its own flow.
    """
    places = geography.regions.places
    pull = attraction.only("region", geography.regions.inhabited).array("region")
    own = np.diag(np.isin(places, _keeping(geography, attraction, inward)))
    if geography.costs is None:
        weights = np.where(own.any(axis=1, keepdims=True), own, pull)
    else:
        costs = felt(geography.costs.T if inward else geography.costs, model)
        sent = sizes.positive().array("region")
        free = draws(pull, costs, model.decay, model.home_bias)
        weights = held(free, sent, pull, model.hold)
        off_the_map = ~np.isin(places, geography.regions.inhabited)[:, None]
        kept = own | off_the_map | _largest(np.where(own, 0, weights), model.partners)
        if model.hold:
            # A destination keeps its main origins too, or a small one would be left with none.
            flows = weights * ratio(sent, weights.sum(axis=1))[:, None]
            kept |= _largest(np.where(own, 0, flows).T, model.partners).T
        weights = held(np.where(kept, free, 0), sent, pull, model.hold)
        weights = np.where(weights.any(axis=1, keepdims=True), weights, own)
        weights = np.where(weights.any(axis=1, keepdims=True), weights, pull)
    return Table(
        ratio(weights, weights.sum(axis=1, keepdims=True)), route_axes(places), Status.MODELLED
    )


def _largest(weights: np.ndarray, count: int) -> np.ndarray:
    first = np.sort(weights, axis=1)[:, ::-1][:, :count]
    return np.asarray(weights >= first.min(axis=1, initial=np.inf, keepdims=True))


def _keeping(geography: Geography, attraction: Table, inward: bool) -> list[str]:
    """The regions that can keep a flow of their own. Pay cannot stay where nobody lives."""
    drawing = attraction.take("region", geography.regions.inhabited).values > 0
    return list(compress(geography.regions.inhabited, drawing | (not inward)))


def mostly_staying(
    geography: Geography, model: Gravity, sizes: Table, attraction: Table, *, inward: bool = False
) -> Table:
    """Shares by which `model.share` of an inhabited region's flow follows gravity."""
    keeping = _keeping(geography, attraction, inward)
    stay = staying(geography.regions.places, keeping) * (1 - model.share)
    free = stay.sum("destination").map(lambda kept: 1 - kept)
    return stay + shares(geography, model, sizes, attraction, inward=inward) * free


def describe(model: Gravity, geography: Geography, share: str) -> str:
    """A gravity model in words, for the record. `share` says what its share is of."""
    if geography.costs is None:
        return "the project has no costs or coordinates, so it stays within each region"
    return (
        f"{model.share:.0%} of {share} follows a gravity model with {describe_decay(model)} and "
        f"{'at least' if model.hold else 'at most'} {model.partners} partners"
    )


def describe_decay(model: Gravity) -> str:
    power = "power " * (model.deterrence == "power")
    bias = f", a home bias of {model.home_bias:g}" * (model.home_bias != 1)
    reach = f" beyond a reach of {model.reach:g}" * bool(power and model.reach != 1)
    hold = f", a hold of {model.hold:g}" * bool(model.hold)
    return f"a {power}decay of {model.decay:g}{reach}{bias}{hold}"
