"""Each region's way from GDP to saving."""

import pandas as pd

from geography.regions import ABROAD, NATIONAL
from validation import figures as f
from validation.ledger import Ledger, Per
from validation.terms import Figure, Scope

COLUMNS: dict[str, Figure] = {
    "value_added": f.VALUE_ADDED,
    "product_taxes": f.PRODUCT_TAXES,
    "gdp_market_place": f.GDP,
    "primary_income": f.PRIMARY_INCOME,
    "household_consumption_residence": f.HOUSEHOLD_AT_RESIDENCE,
    "household_consumption_market": f.HOUSEHOLD_AT_MARKET,
    "government_consumption_residence": f.GOVERNMENT_AT_RESIDENCE,
    "government_consumption_market": f.GOVERNMENT_AT_MARKET,
    "npish_consumption_residence": f.NPISH_AT_RESIDENCE,
    "npish_consumption_market": f.NPISH_AT_MARKET,
    "investment": f.INVESTMENT,
    "household_saving": f.HOUSEHOLD_SAVING,
    "private_saving": f.SAVING - f.GOVERNMENT_SAVING,
    "government_saving": f.GOVERNMENT_SAVING,
    "saving": f.SAVING,
    "current_account": f.CURRENT_ACCOUNT,
    **{
        name + suffix: flow.within(scope)
        for name, flow in f.NET_FLOWS.items()
        for suffix, scope in (
            ("", Scope.CROSSING),
            ("_interregional", Scope.INTERREGIONAL),
            ("_foreign", Scope.FOREIGN),
        )
    },
}


def bridge(ledger: Ledger) -> pd.DataFrame:
    """A row for each region, and one with a blank label if national accounts have current flows.

    There is no total row: the columns add up to the nation.
    """
    lines = ledger.lines.net
    table = pd.DataFrame(
        {name: ledger.form(figure, Per.REGION).matrix @ lines for name, figure in COLUMNS.items()},
        index=pd.Index(ledger.sam.accounts.region.categories, name="region"),
    ).drop(index=ABROAD, errors="ignore")
    value_added = table["value_added"]
    markup = table["gdp_market_place"].sum() / value_added.sum() if value_added.sum() else 1.0
    table.insert(2, "gdp", value_added * markup)
    return table[(table.index != NATIONAL) | table.any(axis="columns")]
