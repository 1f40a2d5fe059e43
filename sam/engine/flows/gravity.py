"""The gravity model of commuting, shopping and tourism."""

import numpy as np

from accounts.status import Status
from accounts.table import Table, ratio
from geography.costs import Geography
from sam.engine.flows.routes import route_axes, staying
from sam.estimate.destinations import Parameters, draws
from sam.project.gravity import Gravity


def felt(costs: np.ndarray, model: Gravity) -> np.ndarray:
    """Costs on the scale where they deter by exp(-decay * cost)."""
    return np.log1p(costs) if model.deterrence == "power" else costs


def parameters(model: Gravity) -> Parameters:
    return Parameters(model.decay, model.home_bias, model.share)


def shares(
    geography: Geography, model: Gravity, attraction: Table, *, inward: bool = False
) -> Table:
    """For each origin, the shares of a modelled flow that go to each inhabited region.

        share[o, d] = attraction[d] * exp(-decay * cost[o, d]) / (the same, summed over d)

    An origin deals with itself and the `partners` that draw it most. `inward` takes costs from
    destination to origin. Without costs, each region keeps its own flow.
    """
    places = geography.regions.places
    pull = attraction.only("region", geography.regions.inhabited).array("region")
    own = np.diag(np.isin(places, geography.regions.inhabited))
    if geography.costs is None:
        weights = np.where(own.any(axis=1, keepdims=True), own, pull)
    else:
        costs = felt(geography.costs.T if inward else geography.costs, model)
        weights = draws(pull, costs, model.decay, model.home_bias)
        rivals = np.sort(np.where(own, 0, weights), axis=1)[:, ::-1]
        least = rivals[:, : model.partners].min(axis=1, initial=np.inf, keepdims=True)
        off_the_map = ~own.any(axis=1, keepdims=True)
        weights = np.where(own | off_the_map | (weights >= least), weights, 0)
        weights = np.where(weights.any(axis=1, keepdims=True), weights, own)
    return Table(
        ratio(weights, weights.sum(axis=1, keepdims=True)), route_axes(places), Status.MODELLED
    )


def mostly_staying(
    geography: Geography, model: Gravity, attraction: Table, *, inward: bool = False
) -> Table:
    """Shares by which `model.share` of an inhabited region's flow follows gravity."""
    regions = geography.regions
    stay = staying(regions.places, regions.inhabited) * (1 - model.share)
    free = stay.sum("destination").map(lambda kept: 1 - kept)
    return stay + shares(geography, model, attraction, inward=inward) * free


def describe(model: Gravity, geography: Geography, share: str) -> str:
    """A gravity model in words, for the record. `share` says what its share is of."""
    if geography.costs is None:
        return "the project has no costs or coordinates, so it stays within each region"
    return (
        f"{model.share:.0%} of {share} follows a gravity model with {describe_decay(model)} and "
        f"at most {model.partners} partners"
    )


def describe_decay(model: Gravity) -> str:
    power = "power " * (model.deterrence == "power")
    bias = f", a home bias of {model.home_bias:g}" * (model.home_bias != 1)
    return f"a {power}decay of {model.decay:g}{bias}"
