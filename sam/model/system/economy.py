"""What follows from the levels of the variables: prices, demands, incomes and totals.

Every figure is a `Dual`, so one formula serves the equations, with derivatives, and the results.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from accounts.table import ratio
from sam.model.calibration.benchmark import Benchmark
from sam.model.numerics import Dual, Flows, Priced, concatenate, where
from sam.model.parameters import Parameters
from sam.model.system.endowments import Capital, People
from sam.model.system.network import DEMANDS, Network

FINAL_DEMANDS = DEMANDS[1:]


@dataclass(frozen=True)
class Model:
    """A calibrated benchmark."""

    benchmark: Benchmark
    parameters: Parameters
    network: Network
    capital: Capital
    people: People

    @classmethod
    def of(cls, benchmark: Benchmark, parameters: Parameters, tax_changes: bool) -> Self:
        network = Network(benchmark, parameters, tax_changes)
        capital, people = Capital.of(benchmark, parameters), People.of(benchmark, parameters)
        return cls(benchmark, parameters, network, capital, people)

    @cached_property
    def labour_tax(self) -> np.ndarray:
        given, own = self.parameters.labour_income_tax, self.benchmark.incomes.labour_tax
        return own if given is None else np.full(len(own), given)

    @cached_property
    def rent(self) -> np.ndarray:
        """The benchmark's rent on a unit of each capital stock."""
        return self.capital.gross_return / 100


def safe(divisor: np.ndarray | float) -> np.ndarray:
    """One in place of zero, to divide by where nothing is divided."""
    return np.where(divisor != 0, divisor, 1.0)


def settled(balance: np.ndarray | float, size: np.ndarray | float) -> np.ndarray:
    """Zero in place of what rounding leaves of it, in a balance of figures of this size."""
    return np.where(np.abs(balance) <= 1e-11 * np.abs(size), 0.0, balance)


class Economy:
    """Quantities are at benchmark prices. `levels` has every variable, by name."""

    def __init__(self, model: Model, levels: Mapping[str, Dual]) -> None:
        self.model, self.levels = model, levels
        self.benchmark, self.incomes = model.benchmark, model.benchmark.incomes

    def __getitem__(self, name: str) -> Dual:
        return self.levels[name]

    # Prices

    @cached_property
    def border_price(self) -> Dual:
        """Of imports, in home currency and before duty."""
        return self["exchange_rate"] * self["import_price"]

    @cached_property
    def priced(self) -> Priced:
        imports = self.border_price * (1 + self["import_duty_rate"] / 100)
        goods = self["output_price"].ravel(), imports, self["wage"], self["capital_rent"].ravel()
        return self.model.network.priced(concatenate(goods), self["product_tax_power"])

    @cached_property
    def price(self) -> dict[str, Dual]:
        return self.model.network.prices(self.priced)

    @cached_property
    def wages(self) -> Dual:
        """By region of work, then abroad."""
        return concatenate([self["wage"], self["exchange_rate"].reshape(1)])

    @cached_property
    def residents_wage(self) -> Dual:
        """Before tax: the average of the places where a region's residents work."""
        pay = self.incomes.pay[:-1]
        earned = pay.sum(axis=1)
        return where(earned > 0, ratio(pay, earned[:, None]) @ self.wages, self["exchange_rate"])

    @cached_property
    def labour_tax_rate(self) -> Dual:
        return (self["labour_income_tax_rate"] + self["labour_income_tax_shift"]) / 100

    @cached_property
    def after_tax_wage(self) -> Dual:
        return self.residents_wage * (1 - self.labour_tax_rate) / (1 - self.model.labour_tax)

    # Quantities

    @cached_property
    def quantity(self) -> dict[str, Dual]:
        """Of each demand."""
        own = self.benchmark
        government = own.government.value.sum()
        public = self["government_consumption"] / government if government else Dual(1.0)
        relative = self.price["visitors"] / self["exchange_rate"]
        elasticity = self.model.parameters.export_demand_elasticity.mean()
        costs = self["output"] * ratio(own.production.value, own.output)
        return {
            "production": costs / self["productivity"],
            "investment": self["investment"],
            "households": self["consumption"],
            "government": own.government.value * public,
            "npish": own.npish.value * public,
            "inventories": Dual(own.inventories.value),
            "exports": self["exports"],
            "visitors": own.visitors.value * self["visitor_demand"] * relative**-elasticity,
        }

    @cached_property
    def flows(self) -> Flows:
        return self.model.network.flows(self.priced, self.quantity)

    @cached_property
    def imports(self) -> Dual:
        return self.flows.leaves[self.benchmark.nests.goods.imports]

    @cached_property
    def capital(self) -> Dual:
        """The services of each capital stock."""
        return self["capital_stock"] * self.model.rent

    @cached_property
    def labour(self) -> np.ndarray:
        """By region and industry, without derivatives."""
        goods = self.benchmark.nests.goods
        by_demand = self.flows.by_root()[0][: goods.output.size][:, goods.labour]
        return np.asarray(by_demand.sum(axis=1)).reshape(goods.output.shape)

    @cached_property
    def hours(self) -> Dual:
        """The employment of each region's residents, then of people from abroad, as an index."""
        people = self.model.people
        employed = self.labour_force * (1 - self["unemployment_rate"] / 100)
        return concatenate([where(people.resident, employed / safe(people.employed), 1.0), [1.0]])

    @cached_property
    def working_age(self) -> Dual:
        return self["population"] - self["non_working_age_population"]

    @cached_property
    def labour_force(self) -> Dual:
        return self.working_age * self["participation_rate"] / 100

    @cached_property
    def real_gdp(self) -> Dual:
        demands = concatenate([self.quantity[name].ravel() for name in FINAL_DEMANDS])
        return demands.sum() - self.imports.sum()

    # Money

    def spent(self, *demands: str) -> Dual:
        return concatenate([(self.price[d] * self.quantity[d]).ravel() for d in demands]).sum()

    @cached_property
    def sales(self) -> Dual:
        return self["output_price"] * self["output"]

    @cached_property
    def mark_up_rate(self) -> np.ndarray:
        return ratio(self.benchmark.mark_up, self.benchmark.output)

    @cached_property
    def production_taxes(self) -> Dual:
        return self.sales * self["production_tax_rate"] / 100

    @cached_property
    def surplus(self) -> Dual:
        """By region of production."""
        return (self["capital_rent"] * self.capital + self.sales * self.mark_up_rate).sum(axis=1)

    @cached_property
    def earnings(self) -> Dual:
        """Pay before tax, by region of residence."""
        return self.hours[:-1] * (self.incomes.pay[:-1] @ self.wages)

    @cached_property
    def lump_sum(self) -> Dual:
        return self["lump_sum_transfer"] * self["consumer_price_index"]

    def disposable(self, earnings: Dual, surplus: Dual, transfer_index: Dual) -> Dual:
        """Households' income after tax, at whatever prices the arguments are."""
        owned = (self.incomes.surplus @ surplus) * (1 - self.incomes.surplus_tax)
        transfers = (self["lump_sum_transfer"] + self.incomes.transfers) * transfer_index
        return earnings * (1 - self.labour_tax_rate) + owned + transfers

    @cached_property
    def income(self) -> Dual:
        return self.disposable(self.earnings, self.surplus, self["consumer_price_index"])

    def direct_revenue(self, earnings: Dual, surplus: Dual, transfer_index: Dual) -> Dual:
        """All that government gets, net, besides taxes on products and production."""
        incomes = self.incomes
        shares = incomes.government_surplus + incomes.surplus_tax @ incomes.surplus
        transfers = incomes.government_transfers - self["lump_sum_transfer"].sum()
        taxes = (earnings * self.labour_tax_rate).sum()
        return taxes + (surplus * shares).sum() + transfers * transfer_index

    @cached_property
    def duty(self) -> Dual:
        return (self.border_price * self.imports * self["import_duty_rate"]).sum() / 100

    @cached_property
    def government_balance(self) -> Dual:
        indirect = self.flows.taxes.sum() + self.duty + self.production_taxes.sum()
        direct = self.direct_revenue(self.earnings, self.surplus, self["consumer_price_index"])
        return indirect + direct - self.spent("government")

    @cached_property
    def trade_balance(self) -> Dual:
        return self.spent("exports", "visitors") - (self.border_price * self.imports).sum()


def fisher(value: Dual, volume: Dual, old_basket: Dual, old_value: np.ndarray) -> Dual:
    """A price index: the geometric mean of Paasche's and Laspeyres's."""
    return (value / volume * old_basket / old_value) ** 0.5
