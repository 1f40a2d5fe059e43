"""Pools of supply and demand, and special products (Paniccià and Rosignoli, 2.6).

The default elasticity is the paper's: 0.2684 for goods, and 0.6003 otherwise. A cost or link of
zero counts as half the least other one. Unlike in the paper, each region's supply is divided
between intermediate and final use as the nation's is.

A special product meets its own region's demand first. A surplus of `collective_services` goes to
all deficits in proportion, and one of `electricity` too, with industries and final buyers balanced
apart. `construction` takes the least total cost. `second_homes` follows the tourism of each
region's residents, which stands for their nights.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from accounts.table import difference, ratio
from sam.estimate import entropy
from sam.estimate.trade.cross_hauling import CrossHauling
from sam.estimate.trade.market import Estimate, Market, needed

PUBLISHED_ELASTICITY = {"goods": 0.2684, "services": 0.6003}
"""Of Table 1, for manufacturing and services."""

_FAINT = 1e-6
"""The weight of a route without visits, beside the busiest. It keeps every total within reach."""


@dataclass(frozen=True, kw_only=True)
class Pooling:
    """Every region buys from each in proportion to its supply (40)."""

    def __call__(self, market: Market) -> Estimate:
        return _scaled(market, np.where(np.isinf(market.costs), -np.inf, 0.0))


@dataclass(frozen=True, kw_only=True)
class NoCrossHauling:
    """Own demand comes first, and each surplus goes to all deficits in proportion (41, 42)."""

    def __call__(self, market: Market) -> Estimate:
        return CrossHauling(cross_hauling=0.0, decay=0.0)(market)


@dataclass(frozen=True, kw_only=True)
class LeontiefStrout:
    """Pooling times a deterrence function, scaled to supply and demand (32 to 35).

        log deterrence = home_bias (within a region) - elasticity log(cost)
                         - income_gap |log(ratio of incomes per head)| + link_effect log(link)

    The paper's ratio of incomes has a sign, which scaling would cancel.
    """

    elasticity: float | None = None
    """By default the published one."""

    home_bias: float = 0.0
    income_gap: float = 0.0
    link_effect: float = 0.0
    final: Literal["pooled", "deterred", "together"] = "pooled"
    """Final demand is pooled apart, or deterred apart, or not told from intermediate demand."""

    def __call__(self, market: Market) -> Estimate:
        weight = self.log_deterrence(market)
        if self.final == "together":
            return _scaled(market, weight)

        def deterred(part: Market) -> Estimate:
            return _scaled(part, weight)

        return _apart(market, deterred, Pooling() if self.final == "pooled" else deterred)

    def log_deterrence(self, market: Market) -> np.ndarray:
        elasticity = self.elasticity
        if elasticity is None:
            elasticity = PUBLISHED_ELASTICITY["goods" if market.kind == "goods" else "services"]
        barred = np.isinf(market.costs)
        weight = self.home_bias * np.eye(len(barred))
        weight -= elasticity * _logarithm(np.where(barred, 0, market.costs))
        if self.income_gap:
            income = needed(market.income_per_head, "each region's value added per head")
            logs = np.log(income, out=np.full(len(income), np.nan), where=income > 0)
            weight -= self.income_gap * np.nan_to_num(np.abs(logs[:, None] - logs))
        if self.link_effect:
            links = _logarithm(needed(market.links, "a table of links between regions"))
            weight += self.link_effect * (links - np.diag(np.diag(links)))
        return np.where(barred, -np.inf, weight)


@dataclass(frozen=True, kw_only=True)
class Electricity:
    """No cross-hauling, with industries and final buyers balanced apart (45 to 48)."""

    def __call__(self, market: Market) -> Estimate:
        return _apart(market, NoCrossHauling(), NoCrossHauling())


@dataclass(frozen=True, kw_only=True)
class SecondHomes:
    """Own demand comes first, and a surplus goes to where visitors come from (43, 44)."""

    def __call__(self, market: Market) -> Estimate:
        visits = needed(market.visits, "visits between regions")
        between = np.where(np.isinf(market.between), 0, visits)
        net = difference(market.supply, market.demand)
        weight = np.log(np.maximum(ratio(between, between.max()), _FAINT))
        weight[np.isinf(market.between)] = -np.inf
        outflow, inflow = np.maximum(net, 0), np.maximum(-net, 0)
        flows, factors = entropy.entropy_fit(outflow, inflow, weight, market.demand)
        flows += np.diag(np.minimum(market.supply, market.demand))
        return Estimate(flows, np.zeros(len(net)), log_weight=weight, log_factors=factors)


def _logarithm(values: np.ndarray) -> np.ndarray:
    """A zero counts as half the least other value, and all are measured in that."""
    if not (values > 0).any():
        return np.zeros(values.shape)
    floor = values[values > 0].min() / 2
    return np.asarray(np.log(np.maximum(values / floor, 1)))


def _scaled(market: Market, log_weight: np.ndarray) -> Estimate:
    flows, factors = entropy.entropy_fit(market.supply, market.demand, log_weight, market.demand)
    return Estimate(flows, log_weight=log_weight, log_factors=factors)


def _apart(
    market: Market,
    intermediate: Callable[[Market], Estimate],
    final: Callable[[Market], Estimate],
) -> Estimate:
    """Every region's supply is divided between the two kinds of buyer as the nation's is."""
    bought = market.intermediate
    if bought is None:
        bought = needed(market.purchases, "the part of demand that is intermediate").sum(axis=1)
    bought = np.clip(bought, 0, market.demand)
    parts = {}
    for name, method, demand in (
        ("intermediate", intermediate, bought),
        ("final", final, market.demand - bought),
    ):
        supply = market.supply * ratio(demand.sum(), market.demand.sum())
        parts[name] = method(replace(market, supply=supply, demand=demand)).flows
    return Estimate(parts["intermediate"] + parts["final"], parts=parts)
