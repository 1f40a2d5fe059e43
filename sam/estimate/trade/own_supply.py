"""Methods that estimate only what each region sells to itself (Holt, chapters 4 and 5).

One rule makes a whole matrix of each. Own sales are cut to the smaller of supply and demand, what
they leave of that is cross-hauling, and trade between regions is spread as in `Spread`.

LQ is a region's share of the commodity's supply over its share of value added, and LQj is the same
for the output of a buying industry. A quotient is the share of demand that is met locally, at most
1:

    supply_demand_pool          supply / demand
    simple_quotient             LQ
    cross_industry_quotient     LQ / LQj
    semi_logarithmic_quotient   LQ / log2(1 + LQj)
    flegg_quotient              LQ / LQj * log2(1 + share of value added) ** delta
    augmented_flegg_quotient    Flegg's * log2(1 + LQj), where LQj > 1

CHARM's own sales are min(supply, demand) - heterogeneity * (supply + demand) / 2. By default the
heterogeneity is twice the smaller of the nation's exports and imports over its output plus use, all
without re-exports. So a commodity without foreign trade gets no cross-hauling.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from accounts.problems import listing
from accounts.table import difference, ratio
from sam.estimate.trade.cross_hauling import Spread
from sam.estimate.trade.market import Estimate, Market, MissingDataError, needed

Shares = float | np.ndarray | Mapping[str, float]
"""One for all regions, or one for each: in their order, or by their codes."""

_OUTPUT, _PURCHASES = "each industry's output by region", "each industry's purchases by region"


@dataclass(frozen=True, kw_only=True)
class OwnSupply(Spread, ABC):
    @abstractmethod
    def own(self, market: Market) -> np.ndarray:
        """What each region would sell to itself, if it had the supply."""

    def __call__(self, market: Market) -> Estimate:
        local = np.minimum(market.supply, market.demand)
        return self.spread(market, np.clip(difference(local, self.own(market)), 0, local))


@dataclass(frozen=True, kw_only=True)
class SupplyDemandPool(OwnSupply):
    """A region meets all of its own demand that it can (5.26 to 5.29)."""

    def own(self, market: Market) -> np.ndarray:
        return market.demand


@dataclass(frozen=True, kw_only=True)
class SimpleQuotient(OwnSupply):
    """The region's share of supply over its share of the economy (5.16, 5.17)."""

    def own(self, market: Market) -> np.ndarray:
        return _capped(_shares(market.supply), market.size) * market.demand


@dataclass(frozen=True, kw_only=True)
class PurchasesQuotient(OwnSupply):
    """Its share of supply over its share of the output of the industries that buy it (5.18)."""

    def own(self, market: Market) -> np.ndarray:
        buying = needed(market.purchases, _PURCHASES).sum(axis=0) > 0
        buyers = needed(market.output, _OUTPUT) @ buying
        size = _shares(buyers) if buyers.any() else market.size
        return _capped(_shares(market.supply), size) * market.demand


@dataclass(frozen=True, kw_only=True)
class CrossIndustryQuotient(OwnSupply):
    """The seller's simple quotient over the buyer's (5.19, 5.21).

    Final buyers, and the commodity's own industry, count as having a quotient of one.
    """

    def weight(self, buyer: np.ndarray, size: np.ndarray) -> np.ndarray:
        """What multiplies the seller's simple quotient, given the buyer's."""
        return ratio(1.0, buyer)

    def own(self, market: Market) -> np.ndarray:
        output, size = needed(market.output, _OUTPUT), market.size[:, None]
        needed(market.purchases, _PURCHASES)
        buyer = np.c_[ratio(ratio(output, output.sum(axis=0)), size), np.ones(len(size))]
        buyer[buyer <= 0] = 1
        weight = self.weight(buyer, size)
        if market.maker is not None:
            weight[:, market.maker] = weight[:, -1]
        weight *= self.bonus(buyer)
        shares = _capped(_shares(market.supply)[:, None] * weight, size)
        return np.asarray((shares * _by_buyer(market)).sum(axis=1))

    def bonus(self, buyer: np.ndarray) -> np.ndarray | float:
        """A further factor, which holds within the commodity's own industry too."""
        return 1.0


@dataclass(frozen=True, kw_only=True)
class SemiLogarithmicQuotient(CrossIndustryQuotient):
    """The seller's quotient over log2(1 + the buyer's) (5.22, which omits the 1)."""

    def weight(self, buyer: np.ndarray, size: np.ndarray) -> np.ndarray:
        return ratio(np.log(2), np.log1p(buyer))


@dataclass(frozen=True, kw_only=True)
class FleggQuotient(CrossIndustryQuotient):
    """The cross-industry quotient times log2(1 + the region's size) ^ delta (5.23)."""

    delta: float = 0.3

    def weight(self, buyer: np.ndarray, size: np.ndarray) -> np.ndarray:
        return np.asarray(ratio(1.0, buyer) * np.log2(1 + size) ** self.delta)


@dataclass(frozen=True, kw_only=True)
class AugmentedFleggQuotient(FleggQuotient):
    """Flegg's, times log2(1 + the buyer's quotient) where that is above one (5.24)."""

    def bonus(self, buyer: np.ndarray) -> np.ndarray:
        return np.asarray(np.log2(1 + np.maximum(buyer, 1)))


@dataclass(frozen=True, kw_only=True)
class PurchaseCoefficients(OwnSupply):
    """A given share of each region's demand is met from within it (5.31, 5.32)."""

    bought_locally: Shares | None = None

    def own(self, market: Market) -> np.ndarray:
        what = "bought_locally, the share of demand that a region meets itself"
        shares = _by_region(needed(self.bought_locally, what), market, market.demand, what)
        return np.nan_to_num(shares, nan=0.0) * market.demand


@dataclass(frozen=True, kw_only=True)
class Charm(OwnSupply):
    """Regions cross-haul as the nation does with the world (5.33 to 5.36)."""

    heterogeneity: float | None = None
    """Two-way trade, both ways counted, over supply plus demand. By default the nation's."""

    def own(self, market: Market) -> np.ndarray:
        turnover, share = market.supply + market.demand, self.heterogeneity
        if share is None:
            what = "the nation's exports and imports, or a heterogeneity"
            foreign = np.maximum(needed(market.foreign_trade, what), 0)
            share = float(ratio(2 * foreign.min(), turnover.sum() + foreign.sum()))
        return np.asarray(np.minimum(market.supply, market.demand) - share * turnover / 2)


@dataclass(frozen=True, kw_only=True)
class Debriot(OwnSupply):
    """Each region against the rest, from the surveyed share of sales that leave it (4.1 to 4.5).

    Its sales follow the mix of buyers at home and elsewhere. No buyer takes more at home than the
    smaller of its demand and the region's sales to such buyers.
    """

    sold_elsewhere: Shares | None = None

    def own(self, market: Market) -> np.ndarray:
        what = "sold_elsewhere, the share of supply that leaves a region"
        given = _by_region(needed(self.sold_elsewhere, what), market, market.supply, what)
        away, here = np.nan_to_num(given, nan=1.0)[:, None], _by_buyer(market)
        rest = np.maximum(here.sum(axis=0) - here, 0)
        mix = away * _shares(rest) + (1 - away) * _shares(here)
        most = np.minimum(here, market.supply[:, None] * mix).sum(axis=1)
        return np.asarray(np.minimum((1 - away[:, 0]) * market.supply, most))


def _shares(values: np.ndarray) -> np.ndarray:
    return ratio(values, values.sum(axis=-1, keepdims=True))


def _capped(top: np.ndarray, bottom: np.ndarray) -> np.ndarray:
    """A quotient, as a share of demand."""
    return np.where(top >= bottom, 1.0, ratio(top, bottom))


def _by_buyer(market: Market) -> np.ndarray:
    """Demand by region and buyer: the industries, if they are known, and then all the rest."""
    if market.purchases is None:
        return market.demand[:, None]
    bought = np.maximum(market.purchases, 0)
    # Stocks that are run down can leave less demand in all than the industries have.
    bought = bought * _capped(market.demand, bought.sum(axis=1))[:, None]
    return np.asarray(np.c_[bought, np.maximum(market.demand - bought.sum(axis=1), 0)])


def _by_region(given: Shares, market: Market, base: np.ndarray, what: str) -> np.ndarray:
    """NaN for a region that needs no share: it has no `base`, or its only partner's settles it."""
    if isinstance(given, Mapping):
        given = np.array([given.get(code, np.nan) for code in needed(market.regions or None, what)])
    shares = np.broadcast_to(given, base.shape).astype(float)
    lacking = np.isnan(shares) & (base > 0)
    trading = market.supply + market.demand > 0
    if lacking.any() and not (trading.sum() <= 2 and lacking.sum() < trading.sum()):
        codes = market.regions or [f"region {n + 1}" for n in range(len(base))]
        raise MissingDataError(f"{what}, for {listing(np.array(codes)[lacking])}")
    return shares
