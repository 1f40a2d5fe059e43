"""A solved economy. Money is at its own prices, and prices and volumes are one in the benchmark."""

from dataclasses import dataclass

import numpy as np

from sam.model.calibration.benchmark import Benchmark
from sam.model.calibration.nests import NONE, Demand


@dataclass(frozen=True)
class Equilibrium:
    benchmark: Benchmark

    price: np.ndarray
    """Of every node: goods and nests."""

    edge_value: np.ndarray
    """What each edge pays for its part, before tax."""

    edge_tax: np.ndarray

    volume: dict[str, np.ndarray]
    """Of each `Demand` of the benchmark, by its name and in its shape: 1.1 is a tenth more."""

    output: np.ndarray
    """By region and industry, like the next four. Capital and mark-up together are surplus."""

    labour: np.ndarray
    capital: np.ndarray
    production_taxes: np.ndarray
    mark_up: np.ndarray

    pay: np.ndarray
    """As `Incomes.pay`. Surplus keeps the shares of `Incomes`."""

    labour_tax: np.ndarray
    """By region of residence, like the next two: amounts, not rates."""

    surplus_tax: np.ndarray

    lump_sum: np.ndarray
    """A scenario's new transfer from government to households."""

    transfer_index: float
    """What every transfer of the benchmark is multiplied by."""

    variables: dict[str, np.ndarray]
    """The level of every variable, by name."""

    imports: np.ndarray
    """By commodity, before duty. Duty is part of `edge_tax`."""

    @property
    def excess_saving(self) -> float:
        """All saving, less investment and the current account. Walras's law makes it zero."""
        incomes, surplus = self.benchmark.incomes, (self.capital + self.mark_up).sum(axis=1)
        transfers = incomes.foreign_transfers * self.transfer_index
        sent = incomes.foreign_surplus @ surplus

        def spent(*demands: str) -> float:
            return float(sum(self.spent(name).sum() for name in demands))

        taxes = self.edge_tax.sum() + self.production_taxes.sum()
        income = self.pay[:-1].sum() + surplus.sum() - sent + taxes + transfers
        saving = income - spent("households", "government", "npish")
        trade = spent("exports", "visitors") - self.imports.sum()
        current = trade + self.pay[:, -1].sum() - self.pay[-1].sum() - sent + transfers
        return float(saving - spent("investment", "inventories") - current)

    def paid(self, edges: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The value before tax, and the tax, of a `Nest.edges`. Both are zero where it has none."""
        there = edges != NONE
        return self.edge_value[edges] * there, self.edge_tax[edges] * there

    def spent(self, name: str) -> np.ndarray:
        """The new value of a `Demand` of the benchmark, such as "investment"."""
        demand: Demand = getattr(self.benchmark, name)
        return np.asarray(demand.value * self.volume[name] * self.price[demand.node])
