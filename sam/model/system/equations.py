"""The equations. Numbers in brackets are those of Robson (2012).

That saving equals investment and the current account is left out, by Walras's law.

Those outside the labour force move with consumption * real_wage ** -elasticity. Next year's capital
over this year's moves with (net return / expected return) ** (1 / β), both relative to the
benchmark, and the expected rate makes investment add up to its total. Below a tenth of its
benchmark, the logarithm of a net return is continued along its tangent, so that a return may fall
below zero.
"""

from collections.abc import Callable, Iterator, Mapping

import numpy as np

from sam.model.numerics import Dual, Equation, System, Variable, log, where
from sam.model.numerics.dual import Operand, exp
from sam.model.system.economy import Economy, Model, fisher, safe
from sam.model.system.variables import variables

Stated = Callable[[str, str, Operand, Operand], Equation]

LOWEST_RETURN = 0.1
"""Below this share of its benchmark, a return acts on investment along a straight line."""


def system(model: Model, nation: str) -> System:
    declared = {variable.name: variable for variable in variables(model, nation)}

    def stated(name: str, like: str, left: Operand, right: Operand) -> Equation:
        """An equation for each element of the variable `like`."""
        return Equation(name, left, right, declared[like].axes, declared[like].exists)

    def equations(levels: Mapping[str, Dual]) -> Iterator[Equation]:
        now = Economy(model, levels)
        yield from _markets(now, stated)
        yield from _investment(now, stated)
        yield from _households(now, stated, declared["saving_rate"])
        yield from _totals(now, stated)

    return System(declared.values(), equations)


def _markets(now: Economy, stated: Stated) -> Iterator[Equation]:
    own, demand = now.benchmark, now.flows.leaves
    goods = own.nests.goods
    kept = 1 - now["production_tax_rate"] / 100 - now.mark_up_rate
    cost = now.price["production"] * (own.production.value / safe(own.output)) / now["productivity"]
    yield stated("zero_profit", "output", now["output_price"] * kept, cost)  # (2.52)
    yield stated("product_market", "output", now["output"], demand[goods.output])  # (3.4, 3.5)
    yield stated("capital_market", "capital_stock", now.capital, demand[goods.capital])  # (2.47)
    supply = now.hours @ own.incomes.pay[:, :-1]
    yield stated("labour_market", "wage", supply, demand[goods.labour])  # (2.48)

    elasticity = now.model.parameters.export_demand_elasticity.to_numpy()
    abroad = now.price["exports"] / now["exchange_rate"]
    wanted = own.exports.value * now["export_demand"] * abroad**-elasticity
    yield stated("export_demand_curve", "exports", now["exports"], wanted)  # (2.44)

    # Capital and labour are one nest, so their ratio follows from their prices.
    sigma = now.model.parameters.other_elasticities["production", "labour_vs_capital"]
    intensity = (now["wage"][:, None] / now["capital_rent"]) ** sigma
    yield stated("capital_per_worker", "capital_per_worker", now["capital_per_worker"], intensity)
    growth = now["households"] / safe(now.model.people.households)
    housed = now["capital_per_household"] * growth[:, None] * now.model.capital.stock
    yield stated("capital_per_household", "capital_per_household", now["capital_stock"], housed)


def _investment(now: Economy, stated: Stated) -> Iterator[Equation]:
    capital, invested = now.model.capital, now.benchmark.investment.value
    gross = capital.gross_return * now["capital_rent"] / new_capital_price(now)
    net = now["net_rate_of_return"]
    yield stated("rate_of_return", "capital_stock", net + now["depreciation_rate"], gross)  # (2.26)

    # Expected returns, which fall as capital grows, all move in one proportion (2.32, 2.33).
    earned = where(capital.responsive, net / safe(capital.gross_return - capital.depreciation), 1.0)
    floored = where(earned.value > LOWEST_RETURN, earned, LOWEST_RETURN)
    logged = log(floored) + (earned - floored) / LOWEST_RETURN
    excess = logged - log(now["expected_rate_of_return"] * now["required_return"])
    growth = 1 - capital.depreciation / 100 + invested / safe(capital.stock)
    planned = now["capital_stock"] * growth * exp(excess / capital.sensitivity)
    future = now["capital_stock"] * (1 - now["depreciation_rate"] / 100) + now["investment"]
    yield stated("expected_return", "required_return", future, planned)

    share = now["investment_share"] / 100
    if not capital.responsive.any():  # The shares may then need scaling to add up.
        share = share * now["expected_rate_of_return"]
    total = now["total_investment"]
    yield stated("investment_share", "investment", now["investment"], share * total)  # (2.31)
    yield stated("total_investment", "total_investment", total, now["investment"].sum())  # (2.30)


def new_capital_price(now: Economy) -> Dual:
    """By region and industry. Where nothing is invested, it is the national average."""
    invested, price = now.benchmark.investment.value, now.price["investment"]
    if not invested.any():
        return now["consumer_price_index"].broadcast_to(invested.shape)
    if ((invested != 0) | (now.benchmark.capital == 0)).all():
        return price
    return where(invested != 0, price, (price * np.abs(invested)).sum() / np.abs(invested).sum())


def _households(now: Economy, stated: Stated, saving: Variable) -> Iterator[Equation]:
    people, before = now.model.people, now.benchmark.households.value
    price, consumption = now.price["households"], now["consumption"]
    spent = now.income * (1 - (now["saving_rate"] + now["saving_rate_shift"]) / 100)
    # Households without a positive income have no saving rate, and keep their consumption.
    budget = where(saving.exists, spent, price * before)
    yield stated("household_budget", "consumption", price * consumption, budget)  # (2.1)

    sigma = now.model.parameters.other_elasticities["households", "consumption_vs_leisure"]
    real_wage = now["real_wage"]
    leisure = now["leisure_preference"] * consumption / safe(before) * real_wage**-sigma
    inactive = now.working_age - now.labour_force
    yield stated("leisure", "population", inactive, people.inactive * leisure)  # (2.7, 2.8, 4.12)
    yield stated("real_wage", "real_wage", real_wage * price, now.after_tax_wage)  # (2.114)
    relative = now["relative_real_wage"] * now["common_real_wage"]
    yield stated("relative_real_wage", "real_wage", real_wage, relative)

    population, national = now["population"], "national_working_age_population"
    housed = now["households"] * now["household_size"]
    yield stated("household_size", "population", population, housed)  # (4.4)
    share = now["working_age_share"] / 100
    yield stated("working_age_share", "population", now.working_age, population * share)
    yield stated(national, national, now[national], (now.working_age * people.resident).sum())


def _totals(now: Economy, stated: Stated) -> Iterator[Equation]:
    def defined(name: str, formula: Dual) -> Equation:
        return stated(name, name, now[name], formula)

    before, price = now.benchmark.households.value, now.price["households"]
    spent, volume = now.spent("households"), now["consumption"].sum()
    yield defined(
        "consumer_price_index", fisher(spent, volume, (price * before).sum(), before.sum())
    )
    yield defined("real_gdp", now.real_gdp)  # (2.104)
    for total, share in (
        ("total_investment", "investment_gdp_share"),
        ("government_consumption", "government_gdp_share"),
    ):
        yield stated(share, share, now[total], now[share] / 100 * now["real_gdp"])
    yield defined("trade_balance", now.trade_balance / now["exchange_rate"])  # (2.82)
    yield defined("government_balance", now.government_balance / now["exchange_rate"])  # (2.88)
