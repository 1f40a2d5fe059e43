"""Own demand first, less cross-hauling."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from accounts.problems import amount
from accounts.table import difference
from sam.estimate import entropy
from sam.estimate.trade.market import Estimate, Market

ROOM = 0.95
"""Cross-hauling is cut at this share of what a matrix with an empty diagonal allows."""


@dataclass(frozen=True, kw_only=True)
class Spread:
    """How trade between regions falls with cost, once each region's sales to itself are known."""

    decay: float | Literal["least_cost"] = 0.01
    mean_cost: float | None = None
    """If given, the decay is calibrated to it."""

    def spread(self, market: Market, wanted: np.ndarray) -> Estimate:
        """The whole matrix, given the two-way trade that each region is to have.

        Between regions it is a gravity model (Madsen and Jensen-Butler, equation 18), whose factors
        A and B make the flows meet every outflow and inflow:

            flow[r, s] = A[r] * B[s] * outflow[r] * inflow[s] * exp(-decay * cost[r, s])
        """
        supply, demand, costs = market.supply, market.demand, market.between
        net = surplus(market)
        both_ways = capped(net, wanted)
        outflow, inflow = np.maximum(net, 0) + both_ways, np.maximum(-net, 0) + both_ways
        if min(outflow.sum(), inflow.sum()) <= 1e-12 * supply.sum():
            return Estimate(np.diag(supply))

        decay = np.inf if self.decay == "least_cost" else self.decay
        if self.mean_cost is not None:
            decay = entropy.calibrate(outflow, inflow, costs, self.mean_cost, demand)
        flows, factors = entropy.decayed_fit(outflow, inflow, costs, decay, demand)
        assumptions, warnings = [], []
        if self.mean_cost is not None:
            reached = entropy.mean_cost(flows, costs)
            text = (
                f'Trade in "{market.name}" has a mean cost of {amount(reached)} '
                f"at a decay of {decay:.4g}"
            )
            if np.isclose(reached, self.mean_cost):
                assumptions.append(f"{text}.")
            else:
                warnings.append(f"{text}, the nearest possible to {amount(self.mean_cost)}.")
        return Estimate(
            flows + np.diag(sales_within(market, both_ways)),
            cross_hauling=both_ways,
            capped=float(difference(wanted, both_ways).sum()),
            decay=decay,
            log_factors=factors,
            assumptions=tuple(assumptions),
            warnings=tuple(warnings),
        )


@dataclass(frozen=True, kw_only=True)
class CrossHauling(Spread):
    """Two-way trade is a share of the smaller of supply and demand, less in a large region."""

    cross_hauling: float = 0.4
    size_effect: float = 1.0

    def __call__(self, market: Market) -> Estimate:
        """Cross-hauling is added both ways (Madsen and Jensen-Butler, equation 16).

        both_ways[r] = cross_hauling * (1 - size[r]) ** size_effect * min(supply[r], demand[r])
        """
        share = self.cross_hauling * np.maximum(1 - market.size, 0) ** self.size_effect
        return self.spread(market, share * own_demand_first(market))


@dataclass(frozen=True, kw_only=True)
class LeastCost:
    """No cross-hauling, and surpluses go to deficits at the least total cost."""

    def __call__(self, market: Market) -> Estimate:
        return CrossHauling(cross_hauling=0.0, decay="least_cost")(market)


def surplus(market: Market) -> np.ndarray:
    """What a region must sell or, if negative, buy (Madsen and Jensen-Butler, equation 14).

    surplus[r] = supply[r] - demand[r]
    """
    return difference(market.supply, market.demand)


def own_demand_first(market: Market) -> np.ndarray:
    """Sales within a region, before cross-hauling (Madsen and Jensen-Butler, equation 15).

    supply[r] - max(surplus[r], 0) = min(supply[r], demand[r])
    """
    return np.minimum(market.supply, market.demand)


def sales_within(market: Market, both_ways: np.ndarray) -> np.ndarray:
    """The same after it (Madsen and Jensen-Butler, equation 17).

    within[r] = min(supply[r], demand[r]) - both_ways[r]
    """
    return np.maximum(difference(own_demand_first(market), both_ways), 0)


def capped(net: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """Two-way trade by region, cut where no matrix with an empty diagonal could carry it.

    `net` is each region's surplus. A region's outflow plus inflow cannot exceed all trade between
    regions, and only the largest can break that. It is cut to `ROOM` of its limit, but never so far
    that the second largest would come up against its own.
    """
    turnover = np.abs(net) + 2 * wanted
    trading = turnover > 0
    if trading.sum() <= 2:
        return trading * (wanted[trading].min() if trading.sum() == 2 else 0.0)
    top = int(np.argmax(turnover))
    others = np.delete(turnover, top)
    most = (others.sum() - abs(net[top])) / 2
    least = (2 * others.max(initial=0) - others.sum() - abs(net[top])) / 2
    allowed = wanted.copy()
    allowed[top] = np.clip(max(ROOM * most, (most + least) / 2), 0, wanted[top])
    if not np.delete(wanted, top).any() and np.ptp(np.sign(np.delete(net, top))) < 2:
        allowed[top] = 0  # The others only sell or only buy, so any room is floating-point noise.
    return allowed
