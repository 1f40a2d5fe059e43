"""The measures of the results, in the benchmark and in a new equilibrium.

"Real" is at benchmark prices, and a price index is Fisher's.

`gdp_income` and `value_added` count factors at benchmark prices, and any gain in productivity, so
the first differs from `gdp_expenditure` where buyers substitute. `trade_price_index` is that of the
trade balance, and swings widely where the balance is small. Without full-time equivalents, jobs are
weighted by their benchmark pay. Welfare is valued at the benchmark's tastes.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from accounts.table import ratio
from sam.model.numerics import Dual
from sam.model.outcome import KEYS
from sam.model.scenario import TOTAL
from sam.model.system.economy import FINAL_DEMANDS, Economy, safe, settled
from sam.model.system.equations import new_capital_price

Measures = Iterator[tuple[str, ArrayLike]]


def levels_of(before: Economy, after: Economy, nation: str) -> pd.DataFrame:
    """`KEYS`, `benchmark` and `level`. A measure that has no meaning in a place is left out."""
    own = before.benchmark
    regions, commodities = (*own.regions, nation), (*own.commodities, TOTAL)
    blocks = (
        (_industries, regions, (*own.industries, TOTAL)),
        (_trade, (nation,), commodities),
        (_purchases, own.regions, own.commodities),
        (_households, regions, (TOTAL,)),
        (_people, regions, (TOTAL,)),
        (_nation, (nation,), (TOTAL,)),
    )
    parts = []
    with np.errstate(all="ignore"):
        for measures, places, items in blocks:
            old, new = dict(measures(before, before)), dict(measures(before, after))
            keys = pd.MultiIndex.from_product([list(old), places, items], names=KEYS)
            columns = {
                "benchmark": np.ravel(list(old.values())),
                "level": np.ravel(list(new.values())),
            }
            parts.append(pd.DataFrame(columns, keys, dtype=float))
    table = pd.concat([part for part in parts if len(part)])
    return table[np.isfinite(table).all(axis=1)].reset_index()


def _totalled(values: ArrayLike) -> np.ndarray:
    """With a total after the last label of each axis."""
    array = np.asarray(values)
    for axis in range(array.ndim):
        array = np.concatenate([array, array.sum(axis, keepdims=True)], axis)
    return array


def _index(price: np.ndarray, quantity: np.ndarray, before: np.ndarray) -> np.ndarray:
    """Fisher's index of each element and each total. What does not exist keeps its price."""
    paasche = _totalled(price * quantity) / _totalled(quantity)
    laspeyres = _totalled(price * before) / _totalled(before)
    return np.where(_totalled(np.abs(before)) > 0, np.sqrt(paasche * laspeyres), 1.0)


def _industries(before: Economy, now: Economy) -> Measures:
    own, people = now.benchmark, now.model.people
    stock, rent = now["capital_stock"].value, now["capital_rent"].value
    cost = new_capital_price(now)
    jobs = people.full_time * np.where(own.labour > 0, now.labour / safe(own.labour), 1.0)
    yield "output", _totalled(now["output"].value)
    yield "output_price", _index(now["output_price"].value, now["output"].value, own.output)
    yield "value_added", _totalled(_value_added(now))
    yield "employment_fte", _totalled(jobs)
    yield "capital_stock", _totalled(stock)
    yield "capital_rent", _index(rent, now.capital.value, own.capital)
    value = cost.value * stock
    yield (
        "net_rate_of_return",
        ratio(_totalled(now["net_rate_of_return"].value * value), _totalled(value)),
    )
    yield "investment", _totalled(now["investment"].value)
    yield "investment_price", _index(cost.value, now["investment"].value, own.investment.value)


def _value_added(now: Economy) -> np.ndarray:
    """The factors, and what is left of output after all costs: taxes, mark-up and productivity."""
    return np.asarray(now.labour + (now.capital + now["output"] - now.quantity["production"]).value)


def _trade(before: Economy, now: Economy) -> Measures:
    yield "exports_fob", _totalled(now["exports"].value)
    yield "imports_cif", _totalled(now.imports.value)


def _purchases(before: Economy, now: Economy) -> Measures:
    if (bought := now.benchmark.purchases) is not None:
        price = now.model.network.node_prices(now.priced)[bought.node]
        yield "household_purchase_price", np.where(bought.value > 0, price, np.nan)


def _real_flows(now: Economy) -> tuple[Dual, Dual, Dual]:
    """Pay, surplus and the index of transfers, at benchmark prices."""
    earnings = now.hours[:-1] * now.incomes.pay[:-1].sum(axis=1)
    return earnings, (now.capital + now["output"] * now.mark_up_rate).sum(axis=1), Dual(1.0)


def _households(before: Economy, now: Economy) -> Measures:
    spent, price = now.benchmark.households.value, now.price["households"].value
    present = np.where(_totalled(spent) > 0, 1.0, np.nan)
    earnings, consumption = _real_flows(now)[0].value, now["consumption"].value
    income = now.disposable(*_real_flows(now)).value
    kept = 1 - now.model.labour_tax
    wage = _index(now.after_tax_wage.value, earnings * kept, before.earnings.value * kept)
    prices = _index(price, consumption, spent)
    yield "nominal_after_tax_wage", wage * present
    yield "consumer_price_index", prices * present
    yield "real_after_tax_wage", wage / prices * present
    yield "nominal_disposable_income", _totalled(now.income.value) * present
    yield "real_disposable_income", _totalled(income) * present
    yield "real_household_spending", _totalled(consumption) * present
    saving = income + now.incomes.saved_transfers - consumption
    yield "real_household_saving", settled(_totalled(saving), _totalled(income)) * present

    # Utility is a nest of consumption and leisure, and one in the benchmark (2.116, 2.117).
    people = now.model.people
    inactive = ratio((now.working_age - now.labour_force).value, people.inactive)
    worth = people.leisure * kept * people.resident
    sigma = now.model.parameters.other_elasticities["households", "consumption_vs_leisure"]
    share = ratio(spent, spent + worth)
    goods = consumption / safe(spent)
    utility = _utility(share, goods, np.where(worth > 0, inactive, goods), sigma)
    budget = price * consumption + now.after_tax_wage.value * worth * inactive
    gain = np.where(spent > 0, utility - 1, 0.0) * (now is not before)
    yield "compensating_variation", _totalled(budget * gain / (1 + gain)) * present
    yield "equivalent_variation", _totalled((spent + worth) * gain) * present


def _utility(share: np.ndarray, goods: np.ndarray, leisure: np.ndarray, sigma: float) -> np.ndarray:
    if sigma == 0:
        return np.asarray(np.minimum(goods, leisure))
    if sigma == 1:
        return np.asarray(goods**share * leisure ** (1 - share))
    power = 1 - 1 / sigma
    return np.asarray((share * goods**power + (1 - share) * leisure**power) ** (1 / power))


def _people(before: Economy, now: Economy) -> Measures:
    resident = now.model.people.resident

    def total(figures: Dual) -> np.ndarray:
        return np.where(_totalled(resident) > 0, _totalled(figures.value * resident), np.nan)

    yield "working_age_population", total(now.working_age)
    yield "participation_rate", 100 * total(now.labour_force) / total(now.working_age)
    if now.model.parameters.demography is None:
        return
    for name in ("households", "population", "non_working_age_population"):
        yield name, total(now[name])
    yield "unemployment", total(now.labour_force * now["unemployment_rate"] / 100)
    income, households = total(now.disposable(*_real_flows(now))), total(now["households"])
    yield "real_disposable_income_per_household", income / households
    yield "real_spending_per_household", total(now["consumption"]) / households
    saving = now.disposable(*_real_flows(now)) + now.incomes.saved_transfers - now["consumption"]
    yield "real_saving_per_household", settled(total(saving), income) / households


def _nation(before: Economy, now: Economy) -> Measures:
    def volume(*demands: str) -> float:
        return float(sum(now.quantity[name].value.sum() for name in demands))

    def index(*demands: str, imports: int = 0) -> float:
        """Of these demands and of imports, which may count negatively."""
        price = [now.price[name].value.ravel() for name in demands] + [now.border_price.value]
        new, old = (
            [at.quantity[name].value.ravel() for name in demands] + [imports * at.imports.value]
            for at in (now, before)
        )
        return float(_index(*map(np.concatenate, (price, new, old)))[-1])

    own, real = now.benchmark, _real_flows(now)
    gdp, imports = float(now.real_gdp.value), now.imports.value.sum()
    taxes = now.flows.real_taxes.value.sum()
    income = _value_added(now).sum() + taxes
    taxes += (now["output"].value * ratio(own.production_taxes, own.output)).sum()
    balance = taxes + now.direct_revenue(*real).value - volume("government")
    abroad = own.incomes.pay[:, -1] @ now.hours.value - own.incomes.pay[-1].sum()
    abroad += own.incomes.foreign_transfers - own.incomes.foreign_surplus @ real[1].value
    saving = income + abroad - volume("households", "npish", "government")
    yield "gdp_expenditure", gdp
    yield "gdp_income", income
    yield "private_consumption", volume("households", "npish")
    yield "government_consumption", volume("government")
    yield "fob_exports", volume("exports", "visitors")
    yield "cif_imports", imports
    yield "trade_balance", settled(volume("exports", "visitors") - imports, gdp)
    yield "government_balance", settled(balance, gdp)
    yield "domestic_private_saving", settled(saving - balance, gdp)
    yield "domestic_saving", settled(saving, gdp)
    if now.model.parameters.demography is not None:
        yield "real_gdp_per_capita", gdp / (now["population"].value @ now.model.people.resident)

    bought_abroad = (now.border_price * now.imports).sum()
    yield "nominal_gdp", (now.spent(*FINAL_DEMANDS) - bought_abroad).value
    yield "nominal_trade_balance", settled(now.trade_balance.value, gdp)
    yield "nominal_government_balance", settled(now.government_balance.value, gdp)

    deflator = index(*FINAL_DEMANDS, imports=-1)
    industries = {name: np.asarray(grid)[-1, -1] for name, grid in _industries(before, now)}
    yield "gdp_deflator", deflator
    yield "investment_price_index", index("investment")
    yield "government_price_index", index("government")
    yield "export_price_index_fob", index("exports", "visitors")
    yield "import_price_index_cif", index(imports=1)
    if settled(before.trade_balance.value, before.real_gdp.value):
        yield "trade_price_index", index("exports", "visitors", imports=-1)
    yield "real_exchange_rate", index(imports=1) / deflator
    yield "capital_rents_index", industries["capital_rent"]
    yield "output_price_index", industries["output_price"]
    yield "current_net_rate_of_return_average", industries["net_rate_of_return"]
    if now.model.capital.responsive.any():
        yield "expected_future_net_rate_of_return", now["expected_rate_of_return"].value
