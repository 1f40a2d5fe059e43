"""The benchmark of a maximum-entropy result, which knows every buyer's purchases by origin.

Nobody commutes or shops in another region, a region's households own its capital, and only pay
bears income tax. A destination margin is spread over all that its service delivers. A source margin
is spread over what it delivers from its own region, and the imports that land there. Margins bear
no tax.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from accounts.problems import Problems, amount
from accounts.table import Table, ratio
from sam.estimate import maximum_entropy
from sam.estimate.maximum_entropy.data import Purchases
from sam.model.calibration.benchmark import Benchmark, Incomes
from sam.model.calibration.deliveries import DIRECT, Basket, Suppliers, basket
from sam.model.calibration.nests import BUYERS, NONE, Buyer, Demand, Goods, Nests
from sam.model.equilibrium import Equilibrium
from sam.model.parameters import Parameters
from sam.result.result import Result

_BUYERS: dict[str, Buyer] = {"exports" if own == "exporters" else own: own for own in BUYERS}
_ROWS = ("delivery", "commodity", "origin")


@dataclass(frozen=True)
class Regionalised:
    """A benchmark, with the table that it was made from."""

    benchmark: Benchmark
    table: maximum_entropy.Benchmark
    make: Table
    """By region, commodity and industry."""

    _labour: tuple[str, ...]
    _baskets: Mapping[str, Basket]

    def revalued(self, equilibrium: Equilibrium) -> tuple[maximum_entropy.Benchmark, Table]:
        """`table` and `make` at a new equilibrium, at its prices."""
        bought: dict[str, Any] = {}
        for name, own in self.table.buyers.items():
            flows, taxes = self._baskets[name].revalued(equilibrium)
            if name == "investment":
                spent = equilibrium.spent(name).T
                share = ratio(spent, spent.sum(axis=0))
                flows, taxes = flows * share[..., None, None, None], taxes * share
            columns = np.moveaxis(flows.reshape(-1, *flows.shape[-3:]), 0, -1)
            bought[name] = Purchases(
                Table(columns.reshape(own.flows.values.shape), own.flows.axes),
                Table(taxes.reshape(own.taxes.values.shape), own.taxes.axes),
            )

        def grid(values: np.ndarray) -> Table:
            return Table(values.T, self.table.output.axes)

        old, new, factors = self.benchmark, equilibrium, self.table.factors
        pay = grid(ratio(new.labour, old.labour))
        surplus = grid(ratio(new.capital + new.mark_up, old.capital + old.mark_up))
        table = replace(
            self.table,
            **bought,
            output=grid(new.output),
            factors=factors.only("factor", self._labour) * pay
            + factors.without("factor", self._labour) * surplus,
            production_taxes=grid(new.production_taxes),
        )
        return table, self.make * grid(ratio(new.output, old.output))


def regionalised(
    result: Result, table: maximum_entropy.Benchmark, parameters: Parameters
) -> Regionalised:
    """`table` is the result's own, or that of other margins: see `maximum_entropy.benchmark_of`."""
    industries, regions = table.output.axes["industry"], table.output.axes["region"]
    commodities = table.production.flows.axes["commodity"]
    make = result.tables["make"].by("region", "commodity", "industry").take("region", regions)
    workers = tuple(result.description.traits.labour)
    labour = table.factors.only("factor", workers).by("region", "industry").values
    surplus = table.factors.without("factor", workers).by("region", "industry").values
    _check(table, make, Table(labour.T, table.output.axes))

    goods = Goods.number(len(regions), len(industries), len(commodities))
    nests = Nests(goods)
    made = nests.add(
        Demand.of(goods.output, make.array("commodity", "region", "industry")), "production"
    )
    suppliers = Suppliers(
        nests,
        products=np.column_stack([made.node, goods.imports]),
        services=np.array([commodities.index(m) for m in table.requirements.axes["margin"]], int),
        entry=_entry(table, parameters),
    )
    baskets = _baskets(table, suppliers, parameters)

    capital = np.maximum(surplus, 0)
    inputs = baskets["production"].top
    inputs = Demand(*(own.reshape(len(industries), -1).T for own in (inputs.node, inputs.value)))
    factors = Demand.stack(Demand.of(goods.labour[:, None], labour), Demand(goods.capital, capital))
    added = nests.add(factors, "production", "labour_vs_capital")
    investing = table.investment.flows.by("region", "industry") + table.investment.taxes
    tax = result.description.settings["maximum_entropy"]["labour_income_tax"]
    nothing = np.zeros(len(regions))
    benchmark = Benchmark(
        regions,
        industries,
        commodities,
        nests,
        production=nests.add(Demand.stack(inputs, added), "production", "materials_vs_factors"),
        labour=labour,
        capital=capital,
        production_taxes=table.production_taxes.array("region", "industry"),
        mark_up=surplus - capital,
        investment=Demand.of(baskets["investment"].top.node[:, None], investing.values),
        households=baskets["households"].top,
        government=baskets["government"].top,
        exports=baskets["exports"].top,
        incomes=Incomes(
            pay=np.diag([*labour.sum(axis=1), 0.0]),
            surplus=np.eye(len(regions)),
            government_surplus=nothing,
            foreign_surplus=nothing,
            labour_tax=nothing + tax,
            surplus_tax=nothing,
            transfers=nothing,
        ),
        purchases=baskets["households"].products,
    )
    return Regionalised(benchmark, table, make, workers, baskets)


def _entry(table: maximum_entropy.Benchmark, parameters: Parameters) -> np.ndarray:
    """By commodity and region. Imports that are given no port land where output is."""
    axes = {
        "commodity": table.production.flows.axes["commodity"],
        "region": table.output.axes["region"],
    }
    anywhere = table.output.by("region").shares("region") * Table.full(axes, 1)
    if parameters.import_entry is None:
        return anywhere.array(*axes)
    given = parameters.import_entry.reindex(columns=axes["region"], fill_value=0)
    return Table(given.to_numpy(), axes).shares("region", anywhere).array(*axes)


def _baskets(
    table: maximum_entropy.Benchmark, suppliers: Suppliers, parameters: Parameters
) -> dict[str, Basket]:
    """The industries of a region invest in the same proportions, so they share one basket."""
    commodities = table.production.flows.axes["commodity"]
    taxed = ~np.isin(commodities, parameters.untaxed)
    liable = ~np.isin(commodities, parameters.gst_exempt)
    baskets = {}
    for name, own in table.buyers.items():
        axes = ("region",) if name == "investment" else own.taxes.dims
        flows, taxes = own.flows.by(*axes, *_ROWS).values, own.taxes.by(*axes).values.ravel()
        flows = flows.reshape(len(taxes), *flows.shape[-3:])
        places = len(own.taxes.axes.get("region", ()))
        region = np.arange(len(taxes)) % places if places else np.full(len(taxes), NONE)
        users = own.taxes.axes["industry"] if name == "production" else (name,)
        carries = table.requirements.take("user", users).array("user", "margin", "commodity")
        carries = carries.repeat(len(taxes) // len(users), axis=0)

        base = np.maximum(flows[:, DIRECT], 0).sum(axis=-1)
        gst = taxes * parameters.gst_share * (name == "households")
        rates = _rates(gst, base, liable) + _rates(taxes - gst, base, taxed | (name == "exports"))
        baskets[name] = basket(suppliers, _BUYERS[name], region, flows, rates, carries)
    return baskets


def _rates(taxes: np.ndarray, base: np.ndarray, taxed: np.ndarray) -> np.ndarray:
    """One rate for each buyer on what is taxed, or on everything if it buys none of that."""
    taxed = taxed | (base @ taxed == 0)[:, None]
    return np.asarray(ratio(taxes, (base * taxed).sum(axis=1))[:, None] * taxed)


def _check(table: maximum_entropy.Benchmark, make: Table, labour: Table) -> None:
    problems = Problems()

    def report(name: str, figures: Table, wrong: np.ndarray, fault: str) -> None:
        for cell in figures.find(wrong):
            where = f"{name}[{', '.join(cell.values())}]"
            remedy = "Correct the source, or merge it with a larger account"
            problems.add(where, fault.format(amount(figures.at(**cell))), remedy)

    report("make", make, make.values < 0, "output is {}")
    report("factor_payments", labour, labour.values < 0, "pay is {}")
    for name, own in table.buyers.items():
        direct = own.flows.pick(delivery="direct").positive().by(*own.taxes.dims).values
        whole = own.flows.by(*own.taxes.dims) + own.taxes
        levy, where = own.taxes.values, f"deliveries_to_{name}"
        untaxable = (levy != 0) & ((direct == 0) | (levy <= -direct))
        report(where, own.taxes, untaxable, "taxes of {} have too few purchases to be a rate on")
        buys = abs(own.flows).by(*own.taxes.dims).values > 0
        report(where, whole, buys & (whole.values <= 0), "the purchases add to {}")
    problems.raise_any()
