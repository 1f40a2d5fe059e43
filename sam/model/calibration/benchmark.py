"""The one description of an economy that the model starts from. It holds no parameters.

Every price is one, so every figure is both a quantity and a value in the result's unit. The
accounts must balance: each output is sold, and each industry's output is its costs, production
taxes and mark-up. Saving is the balancing item of every institution.

A builder numbers the `Goods`, adds its `Nests` from the bottom up, and names the top ones here.
"""

from dataclasses import dataclass, field

import numpy as np

from sam.model.calibration.nests import Demand, Nests


@dataclass(frozen=True)
class Incomes:
    """Who gets what. Surplus and transfers that are not named here are saved by firms.

    Transfers keep their real value: they follow the national consumer price index.
    """

    pay: np.ndarray
    """By region of residence and region of work, with abroad last on both axes.

    The residents of a region divide their work among places in these proportions. People from
    abroad work fixed hours, and the wage abroad is fixed in foreign currency.
    """

    surplus: np.ndarray
    """By region of residence and of production: the households' share of that surplus."""

    government_surplus: np.ndarray
    """By region of production: the share that goes to government."""

    foreign_surplus: np.ndarray
    """By region of production: the share that goes abroad."""

    labour_tax: np.ndarray
    """By region of residence: the share of pay that households owe the government."""

    surplus_tax: np.ndarray
    """By region of residence: the share of their surplus that they owe it."""

    transfers: np.ndarray
    """By region of residence: the rest of households' disposable income."""

    government_transfers: float = 0.0
    """All that governments get, net, besides the above and taxes on products and production."""

    foreign_transfers: float = 0.0
    """All that the nation gets from abroad, net, besides trade, pay and `foreign_surplus`."""

    saved_transfers: np.ndarray | float = 0.0
    """By region of residence: what enters households' saving, but not their disposable income."""


@dataclass(frozen=True)
class Benchmark:
    """An industry that a region lacks has no production, and a region without residents has no
    consumption. An industry may lack labour or capital."""

    regions: tuple[str, ...]
    industries: tuple[str, ...]
    commodities: tuple[str, ...]
    nests: Nests

    production: Demand
    """By region and industry: all costs, which are inputs, taxes on them, labour and capital."""

    labour: np.ndarray
    """By region and industry: the pay among those costs."""

    capital: np.ndarray
    """By region and industry: the surplus among them, which is the rent of capital."""

    production_taxes: np.ndarray
    """By region and industry, net of subsidies. They keep their share of the value of output."""

    mark_up: np.ndarray
    """By region and industry: surplus that is no rent, such as a loss. It keeps its share too."""

    investment: Demand
    """By region and investing industry. Industries may share a nest. Where an industry has no
    capital, its investment keeps its share of the total."""

    households: Demand
    """By region of residence: all consumption, at home, in other regions and abroad."""

    government: Demand
    """One for each government. Their volumes move together."""

    exports: Demand
    """By commodity, with margins and taxes. Each faces a demand curve."""

    incomes: Incomes

    npish: Demand = field(default_factory=Demand.of)
    """Their volumes move with government's, and count as private consumption."""

    visitors: Demand = field(default_factory=Demand.of)
    """Spending of visitors from abroad. Each faces a demand curve, and counts as an export."""

    inventories: Demand = field(default_factory=Demand.of)
    """Fixed in volume. A value may be negative, and its node may be a good."""

    purchases: Demand | None = None
    """By region of residence and commodity: the nests within `households`, to report prices."""

    @property
    def output(self) -> np.ndarray:
        """By region and industry, at basic prices."""
        return np.asarray(self.production.value + self.production_taxes + self.mark_up)
