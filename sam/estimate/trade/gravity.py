"""Flows fall with a power of cost, and every region favours its own suppliers.

    flow[i, j] = A[i] B[j] cost[i, j] ** -distance_exponent * (bias if i = j, else 1)
    bias       = (2 + regions) ** (home_bias * overlap ** specialisation)

A and B meet supply and demand. `regions` is the effective number of regions, the exponential of
the entropy of their sizes: the finer the map, the more a region's own suppliers stand out.
`overlap` is the share of the commodity that could be used where it is made. One that is made in
few places is made for the whole nation, and has little home bias. No parameter has a unit.
"""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace

import numpy as np
import scipy

from accounts.table import difference
from sam.estimate import entropy
from sam.estimate.trade.market import Estimate, Kind, Market

_CLOSEST = 0.1
"""No route counts as shorter than this share of the usual way to a nearest neighbour."""

_SMALLEST = 1e-6
"""No region counts as smaller than this share of the nation."""


@dataclass(frozen=True, kw_only=True)
class Gravity:
    """A parameter that is not given is that of the commodity's class."""

    distance_exponent: float | None = None
    home_bias: float | None = None
    specialisation: float | None = None

    def parameters(self, kind: Kind) -> dict[str, float]:
        given = {name: value for name, value in asdict(self).items() if value is not None}
        return asdict(replace(BY_CLASS["services" if kind == "distribution" else kind], **given))

    def log_weight(self, market: Market) -> np.ndarray:
        """Regions with nothing in them are left out, so that they change no other."""
        live = (market.size > 0) | (market.supply > 0) | (market.demand > 0)
        if live.all():
            return _log_weight(market, **self.parameters(market.kind))
        weight, among = np.zeros(market.costs.shape), np.ix_(live, live)
        sides = market.supply[live], market.demand[live], market.costs[among], market.size[live]
        weight[among] = _log_weight(Market(*sides), **self.parameters(market.kind))
        return weight

    def __call__(self, market: Market) -> Estimate:
        supply, demand = market.supply, market.demand
        if len(supply) == 1 or not supply.any():
            return Estimate(np.diag(supply))
        log_weight = self.log_weight(market)
        if market.kind == "immobile":
            return _difference_only(market, log_weight)
        flows, factors = entropy.entropy_fit(supply, demand, log_weight, demand)
        return Estimate(flows, log_weight=log_weight, log_factors=factors)


BY_CLASS: Mapping[Kind, Gravity] = {
    "goods": Gravity(distance_exponent=1.0, home_bias=0.8, specialisation=7.0),
    "services": Gravity(distance_exponent=1.0, home_bias=1.25, specialisation=7.0),
    "local": Gravity(distance_exponent=2.0, home_bias=2.2, specialisation=0.0),
    "immobile": Gravity(distance_exponent=2.0, home_bias=0.0, specialisation=0.0),
}
"""benchmarks/accuracy/trade.md says what each was fitted on."""


def _log_weight(
    market: Market, distance_exponent: float, home_bias: float, specialisation: float
) -> np.ndarray:
    size = np.maximum(market.size, _SMALLEST)
    size = size / size.sum()
    lengths = _log_lengths(market.between, size)
    weight = np.full(lengths.shape, -np.inf)
    np.multiply(-distance_exponent, lengths, out=weight, where=np.isfinite(lengths))
    weight[np.diag_indices_from(weight)] += log_bias(market, size, home_bias, specialisation)
    return weight


def effective_regions(size: np.ndarray) -> float:
    return float(np.exp(scipy.special.entr(size).sum()))


def log_bias(market: Market, size: np.ndarray, home_bias: float, specialisation: float) -> float:
    overlap = np.minimum(market.supply, market.demand).sum() / market.supply.sum()
    return float(np.log(2 + effective_regions(size)) * home_bias * overlap**specialisation)


def _log_lengths(between: np.ndarray, size: np.ndarray) -> np.ndarray:
    """The logarithm of each route's cost, in units of the usual way to a nearest neighbour.

    A trip within a region is half way to a neighbour, taken as the geometric mean of its own
    nearest and the usual one. It grows with the root of the region's size, as a radius does
    with an area. Without any costs, all regions are neighbours.
    """
    nearest = between.min(axis=1, where=between > 0, initial=np.inf)
    placed = np.isfinite(nearest)
    if placed.any():
        usual = np.exp(np.log(nearest[placed]).mean())
        lengths = np.log(np.maximum(between / usual, _CLOSEST))
    else:
        lengths = np.where(between == 0, 0, np.inf)
    neighbour = np.nan_to_num(lengths.min(axis=1), posinf=0)
    np.fill_diagonal(lengths, (neighbour + np.log(size * len(size))) / 2 - np.log(2))
    return lengths


def _difference_only(market: Market, log_weight: np.ndarray) -> Estimate:
    """Each region meets its own demand first, and surpluses go to deficits."""
    net = difference(market.supply, market.demand)
    flows, factors = entropy.entropy_fit(
        np.maximum(net, 0), np.maximum(-net, 0), log_weight, market.demand
    )
    return Estimate(
        flows + np.diag(np.minimum(market.supply, market.demand)),
        cross_hauling=np.zeros(len(net)),
        log_weight=log_weight,
        log_factors=factors,
    )
