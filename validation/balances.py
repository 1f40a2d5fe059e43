"""Each region's way from GDP to saving."""

import re

import numpy as np
import pandas as pd

from accounts.problems import listing
from geography.regions import ABROAD, NATIONAL
from validation import figures as f
from validation.ledger import Ledger, Per
from validation.plausibility import Doubt
from validation.subkinds import LABOUR, SUBKINDS
from validation.terms import Figure, Scope

_SCOPES = {"": Scope.CROSSING, "_interregional": Scope.INTERREGIONAL, "_foreign": Scope.FOREIGN}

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
        for suffix, scope in _SCOPES.items()
    },
}


def regional_balances(ledger: Ledger, complete: bool = False) -> pd.DataFrame:
    """A row for each region, and one with a blank label if national accounts have current flows.

    There is no total row: the columns add up to the nation. A figure that the SAM cannot tell is
    missing, unless the SAM is known to be `complete`, as that of a result is.
    """
    lines = ledger.lines.net
    table = pd.DataFrame(
        {name: ledger.form(figure, Per.REGION).matrix @ lines for name, figure in COLUMNS.items()},
        index=pd.Index(ledger.sam.accounts.region.categories, name="region"),
    ).drop(index=ABROAD, errors="ignore")
    value_added = table["value_added"]
    markup = table["gdp_market_place"].sum() / value_added.sum() if value_added.sum() else 1.0
    table.insert(2, "gdp", value_added * markup)
    table = table[(table.index != NATIONAL) | table.any(axis="columns")]
    untold = () if complete else (*ledger.sam.traits.lost_balances, *_needing_labour(ledger))
    return table.assign(**dict.fromkeys(untold, np.nan))


def missing_balances(ledger: Ledger, balances: pd.DataFrame) -> list[Doubt]:
    """Which figures are missing, and why."""
    lost, unknown = ledger.sam.traits.lost_balances, _needing_labour(ledger)
    texts = []
    if lost:
        names = dict.fromkeys(re.sub("_(interregional|foreign)$", "", name) for name in lost)
        texts.append(
            f"A fold lacks the accounts that tell {listing(names, len(names))}, so those balances "
            "are missing. Audit the SAM that it was made from"
        )
    if balances[unknown].isna().to_numpy().any():
        remedy = (
            'Write "labour=ITEM" in the corner cell of a square table, or in a column "traits" of '
            "a long one"
            if ledger.sam.accounts.names is None
            else "Give that factor the kind labour in a mapping"
        )
        texts.append(
            "Nothing says which factor is labour, so net_commuting and net_capital_income cannot "
            f"be told apart, and are missing. {remedy}"
        )
    return [Doubt("missing_balance", "", text) for text in texts]


def _needing_labour(ledger: Ledger) -> list[str]:
    """If no factor is known to be labour, the columns whose figures would depend on which is."""
    if np.isin(SUBKINDS, LABOUR)[ledger.subkind].any():
        return []
    return [
        name + suffix
        for suffix, scope in _SCOPES.items()
        if ledger.form(f.NET_FACTOR_INCOME.within(scope), Per.REGION).matrix.nnz
        for name in ("net_commuting", "net_capital_income")
    ]
