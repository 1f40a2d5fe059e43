"""The accounts of people, tourism and government as text, for pages and the terminal."""

import math
import re
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from accounts.catalogue import flows
from sam.project import units
from sam.report.intervals import rounded, with_margin
from sam.report.plain import paragraph
from sam.result.draws import Interval
from sam.result.quantities import JOBS
from validation.regional import TITLES, RegionalAccount

if TYPE_CHECKING:
    from sam.result.result import Result

NO_SOURCE = "no source"
"""What stands for a figure that is zero only because nothing gives it."""

_GIVEN_BY = {
    **{f"net_{flow}": flow for flow in flows()},
    **dict.fromkeys(("in_commuters", "out_commuters"), "commuting"),
    **dict.fromkeys(("domestic", "domestic_surveyed", "spent_elsewhere"), "tourism"),
}
"""With this source, a figure that is zero in every region is truly zero."""

_ALWAYS_WORKED_OUT = re.compile("_modelled|saving|balance|^B|current_account|net_taxes|net_trade")
_DIGITS = 4
_HEADLINES = {
    "people": {"jobs": "jobs", "in_commuters": "commuters from elsewhere"},
    "tourism": {
        "domestic": "spending by domestic visitors",
        "inbound": "spending by foreign visitors",
        "direct_value_added": "direct value added",
    },
    "government": {
        "revenue": "revenue",
        "current_spending": "current spending",
        "net_fiscal_balance": "net fiscal balance",
    },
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


def unsourced(result: "Result", zeros: Iterable[str]) -> set[str]:
    """Of some figures that are zero in every region, those that no source or model gives."""
    about, found = result.description, set()
    for figure in zeros:
        whole = figure.removesuffix("_interregional")
        if _ALWAYS_WORKED_OUT.search(figure) or about.settings["sources"].get(_GIVEN_BY.get(whole)):
            continue
        cancels = whole.endswith("_transfers") and "transactions" in result.tables
        if not cancels and (whole == figure or len(about.regions) > 1):
            found.add(figure)
    return found


def written(
    result: "Result", account: RegionalAccount, minus: str = "-", figures: Iterable[str] = ()
) -> pd.DataFrame:
    """By region, with the nation last. A figure has its margin if the result has draws."""
    sums = dict(zip(account.sums.columns.tolist(), account.sums.to_numpy().T, strict=True))
    table = dict(zip(account.captions, account.table.to_numpy().T, strict=True))
    lacking = unsourced(result, (name for name, own in sums.items() if not own.any()))
    columns, draws = {}, result.draws
    draws = draws and draws.with_ratios(account, result.description.population)
    for name in figures or account.captions:
        if name in lacking:
            columns[name] = [NO_SOURCE] * (len(account.regions) + 1)
            continue
        times = 100 if unit_of(result, account, name) == "%" else 1
        whole = math.nan if np.isnan(table[name]).all() else _of_nation(account, sums, name)
        values = np.append(table[name], whole) * times
        largest = np.abs(values[np.isfinite(values)]).max(initial=0)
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
            for value, own in zip(values.tolist(), drawn, strict=True)
        ]
    texts = [[text.replace("-", minus) for text in own] for own in columns.values()]
    return pd.DataFrame(np.array(texts, object).T, columns=list(columns), dtype=object)


def _of_nation(account: RegionalAccount, sums: dict[str, np.ndarray], name: str) -> float:
    """A sum is missing if any region's figure is."""
    if name not in account.ratios:
        return float(sums[name].sum())
    top, bottom, in_single_units = account.ratios[name]
    if (base := np.nansum(sums[bottom])) <= 0:
        return math.nan
    return float(np.nansum(sums[top]) / base * (account.multiple if in_single_units else 1))


def accounts_summary(result: "Result") -> Iterator[str]:
    yield "\nFurther accounts:"
    for name, account in result.regional_accounts.items():
        if isinstance(account, str):
            yield from paragraph(f"{TITLES[name]}: none. {account}")
            continue
        headlines = [own for own in _HEADLINES[name] if own in account.captions]
        nation = written(result, account, figures=headlines).iloc[-1]
        figures = "; ".join(f"{_HEADLINES[name][own]}: {nation[own]}" for own in headlines)
        yield from paragraph(f"{TITLES[name]}, in {name}.csv. {figures[:1].upper()}{figures[1:]}.")
