"""The accounts of people, tourism and government as text, for pages and the terminal."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

import pandas as pd

from sam.project import units
from sam.report.intervals import rounded, with_margin
from sam.report.plain import paragraph
from sam.result.draws import Interval
from sam.result.quantities import JOBS
from validation.regional import TITLES, RegionalAccount

if TYPE_CHECKING:
    from sam.result.result import Result

_DIGITS = 4
_HEADLINES = {
    "people": ("jobs", "in_commuters"),
    "tourism": ("domestic", "inbound", "direct_value_added"),
    "government": ("revenue", "current_spending", "net_fiscal_balance"),
}


def unit_of(result: "Result", account: RegionalAccount, name: str) -> str:
    unit = result.description.unit or ""
    if name in account.counts:
        return "persons" if name.startswith("population") else result.quantities[JOBS].unit
    if name not in account.ratios:
        return unit
    if not account.ratios[name].in_single_units:
        return "%"
    return units.currency(unit) if units.is_understood(unit) else unit


def written(result: "Result", account: RegionalAccount) -> pd.DataFrame:
    """By region, with the nation last. A figure has its margin if the result has draws."""
    nation = account.with_ratios(account.sums.sum(min_count=1).to_frame("nation").T)
    columns, draws = {}, result.draws
    draws = draws and draws.with_ratios(account, result.description.population)
    for name in account.captions:
        times = 100 if unit_of(result, account, name) == "%" else 1
        whole = (
            math.nan
            if account.unknown.get(name) and name not in account.ratios
            else nation.at["nation", name]
        )
        if name in account.ratios and account.table[name].isna().all():
            whole = math.nan
        values = [*(account.table[name] * times), whole * times]
        largest = max((abs(own) for own in values if math.isfinite(own)), default=0)
        decimals = max(_DIGITS - 1 - math.floor(math.log10(largest or 1e3)), 0)
        decimals = 0 if name in account.counts and largest > 100 else decimals
        found = draws.intervals(name) if draws and name in draws.figures else {}
        drawn = [found.get(region) for region in account.regions]
        drawn.append(
            draws.interval(name) if draws and found and name not in account.ratios else None
        )
        columns[name] = [
            ""
            if math.isnan(value)
            else with_margin(Interval(*(end * times for end in own)), decimals)
            if own
            else rounded(value, decimals)
            for value, own in zip(values, drawn, strict=True)
        ]
    return pd.DataFrame(columns)


def accounts_summary(result: "Result") -> Iterator[str]:
    yield "\nFurther accounts:"
    for name, account in result.regional_accounts.items():
        if isinstance(account, str):
            yield from paragraph(f"{TITLES[name]}: none. {account}")
            continue
        nation = written(result, account).iloc[-1].filter(_HEADLINES[name])
        figures = ", ".join(f"{str(n).replace('_', ' ')} {text}" for n, text in nation.items())
        yield from paragraph(f"{TITLES[name]}, in {name}.csv: {figures}.")
