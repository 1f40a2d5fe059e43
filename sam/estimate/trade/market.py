"""What every trade method is given, and what it returns. Arrays are by region."""

from dataclasses import dataclass
from typing import Literal, Protocol

import numpy as np

Kind = Literal["goods", "services", "local", "immobile"]


@dataclass(frozen=True)
class Market:
    """One commodity's supply and demand, net of foreign trade.

    Neither is negative, and they have the same sum.
    """

    supply: np.ndarray
    demand: np.ndarray
    costs: np.ndarray
    """From each region to each, with the cost within a region on the diagonal.

    An infinite cost bars a route.
    """

    size: np.ndarray
    """Each region's share of the nation's economy."""

    kind: Kind = "goods"
    name: str = ""

    intermediate: np.ndarray | None = None
    """The part of demand that industries buy. The rest is final."""

    output: np.ndarray | None = None
    """The output of every industry, by region and industry."""

    purchases: np.ndarray | None = None
    """What each industry buys of this commodity, by region and industry."""

    foreign_trade: tuple[float, float] | None = None
    """The nation's exports and imports of the commodity."""

    @property
    def between(self) -> np.ndarray:
        """The costs, with sales within a region barred."""
        return np.where(np.eye(len(self.supply), dtype=bool), np.inf, self.costs)


@dataclass(frozen=True)
class Estimate:
    """Flows whose rows sum to supply and whose columns to demand, and what they came from."""

    flows: np.ndarray
    """From each region to each, the diagonal included."""

    cross_hauling: np.ndarray | None = None
    """If set, the diagonal is the smaller of supply and demand, less this."""

    capped: float = 0.0
    """The cross-hauling that was wanted, but that no matrix could carry."""

    decay: float = 0.0
    log_weight: np.ndarray | None = None
    """If set, it takes the place of -decay * cost."""

    log_factors: np.ndarray | None = None
    """The logarithms a, then b, of flows exp(a + b + log weight).

    They give the diagonal as well, unless `cross_hauling` does.
    """

    assumptions: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


class Method(Protocol):
    """A frozen dataclass whose fields are the method's parameters, each with a default."""

    def __call__(self, market: Market) -> Estimate: ...


class MissingDataError(ValueError):
    """A method lacks data. The message is a noun phrase that names it."""
