"""The wording and the checks of the regional balances and of the household accounts."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import pandas as pd

from validation.figures import NET_FLOWS
from validation.households import NET, captioned, is_net


@dataclass(frozen=True)
class Statement:
    """How a table with a row for each region is shown, with its regions side by side."""

    sheet: str
    title: str
    sections: Mapping[str, Mapping[str, str]]
    """Under each heading, the caption of each of the table's columns that it may have."""

    strong: tuple[str, ...]
    identities: Mapping[str, tuple[tuple[str, ...], tuple[str, ...]]]
    """By their meaning, the columns that add up to the same on the left and on the right."""


_CONSUMERS = {"household": "Households", "government": "Government", "npish": "NPISH"}
_SAVING = "Saving and investment"
_SCOPES = {"interregional": "with other regions", "foreign": "with the rest of the world"}
_FLOWS = {name: name.replace("_", " ").capitalize().replace("npish", "NPISH") for name in NET_FLOWS}
_FLOWS["net_capital_income"] = "Net capital and property income"
_FLOWS["net_taxes"] = "Net taxes on production and products"
_AT_HOME, _AT_MARKET = (
    {f"{who}_consumption_{place}": caption for who, caption in _CONSUMERS.items()}
    for place in ("residence", "market")
)

BALANCES = Statement(
    "Balances",
    "Regional balances",
    {
        "Production and income": {
            "value_added": "Value added",
            "product_taxes": "Taxes less subsidies on products",
            "gdp_market_place": "GDP, with taxes where products are sold",
            "gdp": "GDP, with taxes spread by value added",
            "primary_income": "Primary income of residents",
        },
        "Consumption by place of residence": _AT_HOME,
        "Consumption by market place": _AT_MARKET,
        _SAVING: {
            "private_saving": "Private saving",
            "household_saving": "    of which households",
            "government_saving": "Government saving",
            "saving": "Saving",
            "investment": "Investment",
        },
        "Receipts less payments across the border": _FLOWS | {"current_account": "Current account"},
        **{
            f"Of which {words}": {f"{name}_{scope}": caption for name, caption in _FLOWS.items()}
            for scope, words in _SCOPES.items()
        },
    },
    ("gdp_market_place", "primary_income", "saving", "current_account"),
    {
        "GDP is final use plus net sales": (
            ("gdp_market_place",),
            (*_AT_MARKET, "investment", "net_trade", "net_business_purchases"),
        ),
        "Primary income is GDP plus net income": (
            ("primary_income",),
            ("gdp_market_place", "net_commuting", "net_capital_income", "net_taxes"),
        ),
        "Consumption agrees by home and by market": (
            tuple(_AT_MARKET),
            (
                *_AT_HOME,
                *("net_shopping", "net_tourism", "net_government_purchases", "net_npish_purchases"),
            ),
        ),
        "Income is consumed or saved": (("primary_income", "net_transfers"), (*_AT_HOME, "saving")),
        "Saving is investment plus the current account": (
            ("saving",),
            ("investment", "current_account"),
        ),
    },
)

HOUSEHOLD_ITEMS = {
    "D.1": "Compensation of employees",
    "B.2g+B.3g": "Operating surplus and mixed income",
    "D.4 received": "Property income",
    "D.4 paid": "Property income",
    "B.5g": "Primary income",
    "D.5": "Taxes on income and wealth",
    "D.61": "Social contributions",
    "D.62": "Social benefits",
    "D.7 received": "Other current transfers",
    "D.7 paid": "Other current transfers",
    "B.6g": "Disposable income",
    "D.8": "Change in pension entitlements",
    "P.3": "Consumption",
    "B.8g": "Saving",
    "D.63": "Social transfers in kind",
    "B.7g": "Adjusted disposable income",
    "P.4": "Actual consumption",
    "P.51c": "Consumption of fixed capital",
    "B.6n": "Net disposable income",
    "B.7n": "Net adjusted disposable income",
    "B.8n": "Net saving",
}
PER_HEAD = " per head"


def statements(households: pd.DataFrame) -> tuple[Statement, Statement]:
    """Those of the balances and of some household accounts, which may be known only net."""
    net = is_net(households)
    coded = {
        code: f"{words} ({code})" for code, words in captioned(households, HOUSEHOLD_ITEMS).items()
    }
    primary, disposable, saving = (NET[c] if net else c for c in ("B.5g", "B.6g", "B.8g"))
    accounts = Statement(
        "Households",
        "Household accounts" + ", net of depreciation" * net,
        {
            "Income, consumption and saving": coded,
            "Per head, in single units of the currency": {"population": "Population"}
            | {code + PER_HEAD: caption for code, caption in coded.items()},
        },
        tuple(code + per for code in (primary, disposable, saving) for per in ("", PER_HEAD)),
        {"Households consume or save their income": ((disposable, "D.8"), ("P.3", saving))},
    )
    if not net:
        return BALANCES, accounts
    captions = {**BALANCES.sections[_SAVING], "household_saving": "    of which households, net"}
    return replace(BALANCES, sections={**BALANCES.sections, _SAVING: captions}), accounts
