"""Figures per head, per job and per unit of output that lie far from those of other regions."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from accounts.problems import amount
from accounts.table import ratio
from validation.review.findings import Case, Finding

PLAUSIBLE_SAVING = (-0.25, 0.5)
"""The range of households' saving rates."""

_FEWEST = 3
"""With fewer regions, none can be told to be the odd one."""

_MATERIAL = 0.01
"""An industry's odd figure counts from this share of its region's value added."""

_FAR_SHARE = 0.35
"""By how much a share of output may differ from the same industry's in the median region."""


class _Rate(NamedTuple):
    figure: str
    values: pd.Series
    per: str
    low: float
    high: float
    """The usual range, as multiples of the median region's rate."""

    source: str


def odd_regions(case: Case) -> Iterator[Finding]:
    """Without a population, spending is set against households' consumption."""
    homes, labour = case.homes, case.traits.labour
    consumed = homes["household_consumption_residence"]
    bases = {
        "head": pd.Series(case.population, dtype=float),
        "job": pd.Series(case.jobs, dtype=float),
        "unit of households' consumption": consumed,
        "unit of value added": homes["value_added"],
    }
    heads = "head" if case.population else "unit of households' consumption"
    income, paid = (
        consumed + homes["household_saving"],
        case.by_region("factor_payments", factor=labour),
    )
    rates = [
        _Rate("Households' disposable income", income, "head", 0.5, 3.5, "household_accounts"),
        _Rate("Households' consumption", consumed, "head", 0.5, 2.5, "household_consumption"),
        _Rate(
            "Residents' pay",
            case.by_region("factor_income", factor=labour),
            "head",
            0.4,
            3.5,
            "compensation_received",
        ),
        _Rate(
            "Government consumption",
            homes["government_consumption_residence"],
            heads,
            0.4,
            2.5,
            "government_consumption",
        ),
        _Rate("Investment", homes["investment"], "unit of value added", 0.3, 3.0, "investment"),
        _Rate("Pay", paid, "unit of value added", 0.5, 1.6, "regional_compensation"),
        _Rate("Pay", paid, "job", 0.5, 2.5, "regional_compensation"),
        _Rate("Value added", homes["value_added"], "job", 0.45, 2.8, "regional_value_added"),
    ]
    for rate in rates:
        base = bases[rate.per].reindex(homes.index).dropna()
        values = rate.values[base.index[base > 0]]
        if len(values) < _FEWEST or (usual := (values / base).median()) <= 0:
            continue
        expected = usual * base[values.index]
        times = values / expected
        count = {"head": " or population", "job": " or the count of jobs"}.get(rate.per, "")
        cause = f"a slip in {rate.source}{count}, or an unusual place"
        if rate.source not in case.sources:
            cause = f"its key does not suit this region{count and f', or a slip in{count[3:]}'}"
        for region in times.index[~times.between(rate.low, rate.high)]:
            figure = f"{rate.figure} per {rate.per}"
            text = (
                f"{figure} in {case.name(region)} is {times[region]:.2g} times the median region's"
            )
            stake = abs(values[region] - expected[region])
            yield Finding("odd_rate", region, figure.lower(), text, cause, rate.source, stake)


def odd_saving(case: Case) -> Iterator[Finding]:
    saving = case.homes["household_saving"]
    income = saving + case.homes["household_consumption_residence"]
    rates, figure = (saving / income)[income != 0], "household saving"
    given = "household_consumption" in case.sources
    cause = (
        "income and consumption are of different concepts or years"
        if given
        else "consumption is modelled"
    )
    odd = ~rates.between(*PLAUSIBLE_SAVING) | (income[rates.index] < 0)
    source = "household_accounts" if given else "household_consumption"
    if odd.all() and len(rates):
        text = f"Households save an implausible share of their income, {rates.median():.0%} or so"
        cause = "taxes, transfers or firms' share of surplus are missing"
        yield Finding("odd_saving", "", figure, text, cause, "sector_accounts", saving.abs().sum())
        return
    for region, rate in rates[odd].items():
        text = f"Households in {case.name(str(region))} save {rate:.0%} of their income"
        yield Finding("odd_saving", str(region), figure, text, cause, source, abs(saving[region]))
    if len(rates) >= _FEWEST and np.ptp(rates) < 1e-3:
        text = f"Households save the same {rates.iloc[0]:.1%} of their income in every region"
        source += ", or demand.income_elasticity"
        yield Finding("even_saving", "", figure, text, cause, source, 0.03 * income.sum())


def _by_industry(case: Case) -> tuple[pd.DataFrame, ...]:
    """Output, value added and pay, with regions down the rows."""

    def sums(name: str, *factors: str) -> pd.DataFrame:
        if (table := case.tables.get(name)) is None:
            return pd.DataFrame()
        cells = table.select(table.at("factor", factors)) if factors else table
        dense = cells.by("region", "industry")
        return pd.DataFrame(dense.values, *dense.axes.values())

    output = sums("make").reindex(list(case.names), fill_value=0.0)
    added = sums("factor_payments").add(sums("production_taxes"), fill_value=0)
    pay = sums("factor_payments", "", *case.traits.labour)
    return output, *(own.reindex_like(output).fillna(0.0) for own in (added, pay))


def impossible_pay(case: Case) -> Iterator[Finding]:
    """What the national table itself has is left alone."""
    output, _, pay = _by_industry(case)
    excess = pay - output * np.maximum(ratio(pay.sum(), output.sum()), 1)
    over = excess > 1e-9 * pay.abs()
    for industry in over.columns[over.any()]:
        region, others = str(excess[industry].idxmax()), int(over[industry].sum()) - 1
        text = (
            f"Pay exceeds output in {case.industry(industry)} in {case.name(region)}: "
            f"{amount(pay[industry][region])} against {amount(output[industry][region])}"
            + f". So it does in {others} more region{'s' * (others > 1)}"
            * bool(others)
        )
        cause = "pay and value added come from sources of different detail"
        source = "regional_compensation by industry, or production.possible_cells"
        stake = excess[industry][over[industry]].sum()
        yield Finding("impossible_pay", region, f"pay in {industry}", text, cause, source, stake)


def odd_industries(case: Case) -> Iterator[Finding]:
    output, added, pay = _by_industry(case)
    made = output.where(output > 0)
    made.loc[made.index.intersection(list(case.traits.extra_regio))] = np.nan
    for figure, values, source in (
        ("Value added", added, "regional_output"),
        ("Pay", pay, "regional_compensation"),
    ):
        shares = values / made
        usual = shares.median().where(made.count() >= _FEWEST)
        stake = (shares - usual).abs() * made
        odd = ((shares - usual).abs() > _FAR_SHARE) & stake.gt(
            _MATERIAL * added.abs().sum(axis=1), axis=0
        )
        if figure == "Pay":
            odd &= shares <= 1
        for row, column in np.argwhere(odd):
            region, industry = odd.index[row], odd.columns[column]
            text = (
                f"{figure} in {case.industry(industry)} in {case.name(region)} is "
                f"{shares[industry][region]:.0%} of its output, "
                f"against {usual[industry]:.0%} in the median region"
            )
            cause = f"{source} and regional_value_added disagree, or there is a real loss"
            name = f"{figure.lower()} per unit of output in {industry}"
            yield Finding(
                "odd_industry", region, name, text, cause, source, stake[industry][region]
            )
