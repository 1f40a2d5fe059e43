"""The variables, with their benchmark levels, and those that each standard closure fixes."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from accounts.table import ratio
from sam.model.calibration.nests import BUYERS
from sam.model.numerics import Axes, Dual, Variable
from sam.model.scenario import TOTAL, Closure
from sam.model.system.economy import Economy, Model, settled
from sam.model.system.endowments import check_balance

_ALWAYS = (
    "exchange_rate",
    "import_price",
    "export_demand",
    "visitor_demand",
    "productivity",
    "depreciation_rate",
    "required_return",
    "investment_gdp_share",
    "government_gdp_share",
    "saving_rate",
    "saving_rate_shift",
    "unemployment_rate",
    "leisure_preference",
    "labour_income_tax_rate",
    "labour_income_tax_shift",
    "lump_sum_transfer",
    "product_tax_power",
    "production_tax_rate",
    "import_duty_rate",
)
PEOPLE = ("households", "population", "non_working_age_population")
_SETTLED = (*PEOPLE, "common_real_wage")
_MOBILE = (
    "relative_real_wage",
    "national_working_age_population",
    "household_size",
    "working_age_share",
)
FIXED: dict[Closure, tuple[str, ...]] = {
    "short_run": (*_ALWAYS, "capital_stock", *_SETTLED),
    "long_run_capital": (*_ALWAYS, "net_rate_of_return", *_SETTLED),
    "long_run": (*_ALWAYS, "net_rate_of_return", *_MOBILE),
}
"""Each also fixes `investment_share` wherever investment does not follow returns."""

PER_CENT = (
    "depreciation_rate",
    "government_gdp_share",
    "import_duty_rate",
    "investment_gdp_share",
    "investment_share",
    "labour_income_tax_rate",
    "labour_income_tax_shift",
    "net_rate_of_return",
    "participation_rate",
    "production_tax_rate",
    "saving_rate",
    "saving_rate_shift",
    "unemployment_rate",
    "working_age_share",
)

LIMITS = {
    "depreciation_rate": (0, 100),
    "government_gdp_share": (0, 100),
    "import_duty_rate": (-100, np.inf),
    "investment_gdp_share": (0, 100),
    "labour_income_tax_rate": (-np.inf, 100),
    "non_working_age_population": (0, np.inf),
    "participation_rate": (0, 100),
    "production_tax_rate": (-np.inf, 100),
    "saving_rate": (-np.inf, 100),
    "unemployment_rate": (0, 100),
    "working_age_share": (0, 100),
}
"""The least and most that a shock may set, where more is asked than a positive figure."""


def axes_of(model: Model) -> tuple[Axes, Axes, Axes]:
    """By region and industry, by region, and by commodity."""
    own = model.benchmark
    grid = {"region": own.regions, "industry": own.industries}
    return grid, {"region": own.regions}, {"commodity": own.commodities}


def variables(model: Model, nation: str) -> list[Variable]:
    """Those that the accounts give directly, then the totals that follow from them."""
    given = [*_production(model), *_households(model), *_trade_and_taxes(model, nation)]
    start = Economy(model, {variable.name: Dual(variable.start) for variable in given})
    own = model.benchmark
    check_balance(own, start.flows.leaves.value)
    gdp, income = start.real_gdp.value, start.income.value
    investment, government = own.investment.value.sum(), own.government.value.sum()
    saved = 100 * settled(1 - ratio(own.households.value, income), 1.0)
    spends = (own.households.value > 0) & (income > 0)
    return [
        *given,
        Variable("saving_rate", saved, axes_of(model)[1], where=spends),
        Variable("real_gdp", gdp, positive=True),
        Variable("investment_gdp_share", 100 * investment / gdp, where=investment != 0),
        Variable("government_gdp_share", 100 * government / gdp, where=government != 0),
        Variable("trade_balance", settled(start.trade_balance.value, gdp)),
        Variable("government_balance", settled(start.government_balance.value, gdp)),
    ]


def _production(model: Model) -> Iterator[Variable]:
    own, capital, people = model.benchmark, model.capital, model.people
    grid, regions, _ = axes_of(model)
    active, installed = own.output > 0, capital.stock > 0
    invested = own.investment.value

    def cells(name: str, level: ArrayLike, where: ArrayLike, positive: bool = True) -> Variable:
        return Variable(name, level, grid, positive, where)

    yield cells("output", own.output, active)
    yield cells("output_price", 1.0, active)
    yield cells("productivity", 1.0, active)
    yield Variable("wage", 1.0, regions, True, own.labour.any(axis=1))
    yield cells("capital_stock", capital.stock, installed)
    yield cells("capital_rent", 1.0, installed)
    yield cells("capital_per_worker", 1.0, installed & own.labour.any(axis=1, keepdims=True))
    yield cells("capital_per_household", 1.0, installed & people.resident[:, None])
    yield cells("depreciation_rate", capital.depreciation, installed, False)
    yield cells("net_rate_of_return", capital.gross_return - capital.depreciation, installed, False)
    yield cells("required_return", 1.0, capital.responsive)
    yield cells("investment", invested, invested != 0, False)
    yield cells("investment_share", 100 * ratio(invested, invested.sum()), invested != 0, False)
    yield Variable("total_investment", invested.sum(), positive=True, where=invested.any())
    yield Variable("expected_rate_of_return", 1.0, positive=True, where=invested.any())


def _households(model: Model) -> Iterator[Variable]:
    own, people = model.benchmark, model.people
    regions, resident = axes_of(model)[1], people.resident
    force = people.employed + people.unemployed

    def each(name: str, level: ArrayLike, positive: bool = True) -> Variable:
        return Variable(name, level, regions, positive, resident)

    yield Variable("consumption", own.households.value, regions, True, own.households.value > 0)
    yield Variable("consumer_price_index", 1.0, positive=True)
    yield Variable("saving_rate_shift", 0.0)
    yield each("households", people.households)
    yield each("population", people.population)
    yield each("non_working_age_population", people.population - people.working_age, False)
    yield each("household_size", ratio(people.population, people.households))
    yield each("working_age_share", 100 * ratio(people.working_age, people.population))
    yield each("participation_rate", 100 * ratio(force, people.working_age))
    yield each("unemployment_rate", 100 * ratio(people.unemployed, force), False)
    yield each("leisure_preference", 1.0)
    yield each("real_wage", 1.0)
    yield each("relative_real_wage", 1.0)
    yield Variable("common_real_wage", 1.0, positive=True)
    yield Variable("national_working_age_population", people.working_age @ resident, positive=True)


def _trade_and_taxes(model: Model, nation: str) -> Iterator[Variable]:
    own = model.benchmark
    grid, regions, commodities = axes_of(model)
    exported, government = own.exports.value != 0, own.government.value.sum()
    taxes = {
        "user": BUYERS,
        "region": (*own.regions, nation),
        "commodity": (*own.commodities, TOTAL),
    }
    rate = 100 * ratio(own.production_taxes, own.output)
    yield Variable("exchange_rate", 1.0, positive=True)
    yield Variable("import_price", 1.0, commodities, True)
    yield Variable("import_duty_rate", 0.0, commodities)
    yield Variable("exports", own.exports.value, commodities, True, exported)
    yield Variable("export_demand", 1.0, commodities, True, exported)
    yield Variable("visitor_demand", 1.0, positive=True, where=own.visitors.value.any())
    yield Variable("government_consumption", government, positive=True, where=government != 0)
    yield Variable("product_tax_power", 1.0, taxes, True, model.network.taxed)
    yield Variable("production_tax_rate", rate, grid, where=own.output > 0)
    yield Variable("labour_income_tax_rate", 100 * model.labour_tax, regions)
    yield Variable("labour_income_tax_shift", 0.0)
    yield Variable(
        "lump_sum_transfer", np.zeros(len(own.regions)), regions, where=own.households.value > 0
    )
