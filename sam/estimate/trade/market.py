"""What every trade method is given, and what it returns. Arrays are by region."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal, Protocol, TypeVar

import numpy as np

Kind = Literal["goods", "distribution", "services", "local", "immobile"]
_T = TypeVar("_T")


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
    regions: tuple[str, ...] = ()
    """Their codes, for parameters that are given by region."""

    intermediate: np.ndarray | None = None
    """The part of demand that industries buy. The rest is final."""

    output: np.ndarray | None = None
    """The output of every industry, by region and industry."""

    purchases: np.ndarray | None = None
    """What each industry buys of this commodity, by region and industry."""

    maker: int | None = None
    """The position of the industry that makes most of the commodity."""

    foreign_trade: tuple[float, float] | None = None
    """The nation's exports and imports of the commodity."""

    income_per_head: np.ndarray | None = None
    links: np.ndarray | None = None
    """Any tie from each region to each, such as staff of the same firms."""

    visits: np.ndarray | None = None
    """To each region, in rows, by the residents of each."""

    @property
    def between(self) -> np.ndarray:
        """The costs, with sales within a region barred."""
        costs = self.costs.astype(float)
        np.fill_diagonal(costs, np.inf)
        return costs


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

    parts: Mapping[str, np.ndarray] = field(default_factory=dict)
    """The flows to each kind of buyer, if they were estimated apart."""

    assumptions: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


class Method(Protocol):
    """A frozen dataclass whose fields are the method's parameters, each with a default."""

    def __call__(self, market: Market) -> Estimate: ...


class MissingDataError(ValueError):
    """A method lacks data. The message is a noun phrase that names it."""


def needed(value: _T | None, what: str) -> _T:
    if value is None:
        raise MissingDataError(what)
    return value
