"""A region's way from GDP to disposable income and saving."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from accounts import gdp
from geography.regions import NATIONAL
from sam.analyse.disposable import SAVED, with_disposable_income
from sam.report.intervals import ROUNDED, in_parts
from sam.report.page import decimals_for, number
from sam.report.sections.subject import Subject
from sam.result.draws import Interval
from validation.figures import NET_FLOWS
from validation.households import is_net

NAMES = {
    "value_added": "Value added",
    "product_taxes": "Taxes less subsidies on products",
    "gdp_market_place": gdp.MEASURES["gdp_market_place"],
    "expenditure": "GDP by expenditure",
    "gdp": f"Memo: {gdp.MEASURES['gdp']}",
    "household_consumption_market": "Household consumption in the region",
    "government_consumption_market": "Government consumption in the region",
    "npish_consumption_market": "NPISH consumption in the region",
    "investment": "Investment",
    "net_trade": "Net trade",
    "net_business_purchases": "Net business purchases",
    "net_shopping": "Net shopping",
    "net_tourism": "Net tourism",
    "net_government_purchases": "Net government purchases",
    "net_npish_purchases": "Net NPISH purchases",
    "net_commuting": "Net commuting",
    "net_capital_income": "Net capital income",
    "net_taxes": "Net indirect taxes",
    "primary_income": "Primary income",
    "net_transfers": "Net transfers",
    "current_transfers": "Net current transfers",
    "disposable_income": "Disposable income",
    "pension_adjustment": "Change in pension entitlements",
    "transfers_in_kind": "Social transfers in kind",
    "household_consumption_residence": "Household consumption",
    "government_consumption_residence": "Government consumption",
    "npish_consumption_residence": "NPISH consumption",
    "saving": "Saving",
    "private_saving": "Of which private",
    "government_saving": "Of which government",
    "current_account": "Current account",
    "income_gap": "Gap in income",
    "saving_gap": "Gap in saving",
}
_SECTORS = ("household", "government", "npish")
INCOMES = ("net_commuting", "net_capital_income", "net_taxes")
CONSUMPTION = tuple(f"{sector}_consumption_residence" for sector in _SECTORS)
TOTALS = ("gdp_market_place", "primary_income", "disposable_income", "saving")
_STEPS = (
    *("gdp_market_place", *INCOMES, "income_gap", "primary_income"),
    *("current_transfers", "disposable_income", *SAVED, *CONSUMPTION, "saving_gap", "saving"),
)
_AT_MARKET = tuple(f"{sector}_consumption_market" for sector in _SECTORS)
EXPENDITURE = (*_AT_MARKET, "investment", "net_trade", "net_business_purchases")
_PURCHASES = ("net_shopping", "net_tourism", "net_government_purchases", "net_npish_purchases")
ACCOUNTS = {
    "production": (
        *("value_added", "product_taxes", "gdp_market_place"),
        *(*EXPENDITURE, "expenditure", "gdp"),
    ),
    "border": (
        *("net_trade", "net_business_purchases", *_PURCHASES, *INCOMES),
        *("net_transfers", "current_account"),
    ),
    "income": (*_STEPS, "private_saving", "government_saving"),
}
SUMS = (*TOTALS, "expenditure", "current_account")
CAPTIONS = {
    "production": "GDP by production and by expenditure",
    "income": "residents' income and its use",
    "border": "flows across the border",
}
PARTS = {"": "Total", "_interregional": "With other regions", "_foreign": "With abroad"}
_NOISE = 1e-8

Intervals = dict[str, Interval]
"""Of one region, by figure."""


class Bridge:
    """The balances, with disposable income and any gaps that keep the steps from adding up."""

    def __init__(self, subject: Subject, regions: Sequence[str | None]) -> None:
        self.subject, self.table = subject, _figures(subject)
        self.used = _used(self.table)
        self.figures = by_region(self.table, regions)
        self.intervals = _intervals(subject, regions)
        self.decimals = {
            region: decimals_for(own[step] for step in self.used)
            for region, own in self.figures.items()
        }
        self.common_decimals = decimals_for(self.table[self.used].to_numpy().ravel().tolist())
        """Those that suit all regions side by side."""

    def steps(self, region: str | None) -> list[dict[str, Any]]:
        """The bars of the waterfall, one for each of the figures that are `used`."""
        own, drawn, decimals = self.figures[region], self.intervals[region], self.decimals[region]
        rows, level = [], 0.0
        for step in self.used:
            value = -own[step] if step in CONSUMPTION else own[step]
            start = 0.0 if step in TOTALS else level
            level = start + value
            interval = drawn.get(step)
            interval = -interval if interval and step in CONSUMPTION else interval
            text = written(value, interval, decimals)[0]
            if step not in TOTALS and round(value, decimals) > 0:
                text = f"+{text}"
            row = {"label": NAMES[step], "start": start, "end": level, "text": text}
            if step in TOTALS:
                row["strong"] = True
            if interval:
                row |= {"low": start + interval.low, "high": start + interval.high}
            rows.append(row)
        return rows

    def note(self) -> str:
        subject, figures = self.subject, self.table
        note = (
            "Net flows are receipts less payments across the region's border. Capital income is "
            "surplus and property income, and indirect taxes are those on production and products. "
            "Income, consumption and saving are gross, and those of all residents, government "
            "included."
        )
        if subject.of and is_net(subject.of.households):
            note += " Households' part is known only net, so their depreciation lies in no region."
        if NATIONAL in figures.index and len(figures) > 1:
            note += " National accounts, such as central government, lie in no region."
        if figures.isna().any(axis=None):
            note += " A figure that this SAM cannot tell is left out, and the warnings say why."
        if "income_gap" in figures or "saving_gap" in figures:
            note += " A gap is what the steps leave unexplained, because accounts do not balance."
        if subject.draws:
            note += f" A line shows the 90% interval of its step. {ROUNDED}"
        return f"{note} {gdp.DIFFERENCE_IN_NAMES}"


def by_region(
    table: pd.DataFrame, regions: Sequence[str | None], **summing: Any
) -> dict[str | None, Mapping[str, float]]:
    """Each region's figures by their names. `None` has their sums."""
    rows = dict(zip(table.index, table.to_numpy(float).tolist(), strict=True))
    rows[None] = table.sum(**summing or {"skipna": False}).tolist()
    names, missing = list(table), [float("nan")] * table.shape[1]
    return {region: dict(zip(names, rows.get(region, missing), strict=True)) for region in regions}


def written(value: float, interval: Interval | None, decimals: int) -> list[str]:
    """A figure, its interval and its grade. The last two are blank without draws."""
    if interval is None:
        return [number(value, decimals), "", ""]
    texts = (text.replace("-", "\N{MINUS SIGN}") for text in in_parts(interval, decimals))
    return [*texts, interval.grade]


def _figures(subject: Subject) -> pd.DataFrame:
    table = with_disposable_income(subject.balances, subject.sam.core)
    b = dict(zip(table.columns.tolist(), table.to_numpy(float).T, strict=True))
    b |= _sums(b)
    saved = np.nansum([b[name] for name in SAVED], axis=0)
    left = b["disposable_income"] + saved - sum(b[name] for name in CONSUMPTION)
    earned = sum(b[name] for name in ("gdp_market_place", *INCOMES))
    gaps = {"income_gap": b["primary_income"] - earned, "saving_gap": b["saving"] - left}
    noise = _NOISE * np.abs(np.nan_to_num(list(b.values()))).max(axis=0)
    b = {name: own for name, own in b.items() if name not in SAVED or np.nan_to_num(own).any()}
    b |= {name: gap for name, gap in gaps.items() if (np.abs(gap) > noise).any()}
    return pd.DataFrame(np.array(list(b.values())).T, table.index, list(b))


def _sums(b: Any) -> dict[str, Any]:
    """Of the balances' columns, or of those of draws."""
    return {
        "current_transfers": b["net_transfers"] - np.nansum([b[name] for name in SAVED], axis=0),
        "expenditure": sum(b[name] for name in EXPENDITURE),
        **{
            f"current_account{end}": sum(b[f"{flow}{end}"] for flow in NET_FLOWS)
            for end in filter(None, PARTS)
        },
    }


def _intervals(subject: Subject, regions: Sequence[str | None]) -> dict[str | None, Intervals]:
    found: dict[str | None, Intervals] = {region: {} for region in regions}
    if subject.draws:
        drawn = subject.draws.having(subject.draws.figures.assign(**_sums(subject.draws.figures)))
        for name in map(str, drawn.figures.dropna(axis="columns", how="all")):
            found.get(None, {})[name] = drawn.interval(name)
            for region, interval in drawn.intervals(name).items():
                found.get(region, {})[name] = interval
    return found


def _used(figures: pd.DataFrame) -> list[str]:
    """A step that is zero in every region is left out. If one is missing, only totals are shown."""
    steps = {step: figures[step].to_numpy() for step in _STEPS if step in figures}
    if missing := {step for step, own in steps.items() if np.isnan(own).any()}:
        return [total for total in TOTALS if total not in missing]
    return [step for step, own in steps.items() if step in TOTALS or own.any()]
