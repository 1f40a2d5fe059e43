"""By which ways the money from a shock leaves the place where it arrives.

`trade`, `shopping`, `tourism`, `business_purchases` and `public_purchases` are payments to other
regions' producers or markets. `commuting` is pay, and `capital_income` is surplus and property
income. `transfers` is any other payment to other regions or national accounts, and `abroad` any to
the rest of the world. `taxes` includes D.5, and `saving` includes D.8. `not_respent` stays with an
exogenous account. If no factor is marked as labour, `factor_income` stands for the two channels of
income.
"""

import numpy as np
import pandas as pd

from accounts import esa
from accounts.table import ratio
from sam.analyse.disposable import pools_of
from sam.analyse.effects.circuit import Circuit
from sam.analyse.effects.spending import Spending
from sam.analyse.effects.table_spending import TableSpending
from validation.subkinds import CAPITAL_FACTORS, FACTORS, LABOUR, PRODUCERS, WORLD, coded

CHANNELS = (
    *("trade", "commuting", "shopping", "tourism", "business_purchases", "public_purchases"),
    *("capital_income", "transfers", "abroad", "taxes", "saving", "not_respent"),
)
"""Those before `abroad` lead to other regions. By the others, money leaves the circuit."""

_ABROAD, _SAVING, _NOT_RESPENT = map(CHANNELS.index, ("abroad", "saving", "not_respent"))


def leakages(
    spending: Spending,
    home: np.ndarray,
    spent: np.ndarray,
    passes_on: np.ndarray,
    bought: np.ndarray | float = 0.0,
) -> pd.DataFrame:
    """Sort the payments out of `spent` by channel. A receiver that `passes_on` spends it again.

    Each account of the place pays out what it gets, so what leaves is the shock plus what returns.
    A user's own imports, margins and taxes are paid by the market where it buys. `bought` holds any
    purchases, by market and user, that are the shock itself.
    """
    cells = np.flatnonzero((spent != 0)[spending.sam.columns])
    receiver, payer = spending.sam.rows[cells], spending.sam.columns[cells]
    paid = spending.shares.data[cells] * spent[payer]
    if rates := spending.rates:
        further = rates.payments(rates.bought(ratio(spent, spending.totals)) + bought)
        receiver, payer, paid = map(np.append, (receiver, payer, paid), further)
    channel = _channels(spending, receiver, payer)
    ends, from_home, to_home = ~passes_on[receiver], home[payer], home[receiver]
    domestic = channel < _ABROAD
    kept = ends & domestic & to_home

    def total(mask: np.ndarray, channels: np.ndarray = channel) -> np.ndarray:
        return np.bincount(channels[mask], paid[mask], len(CHANNELS)).astype(float)

    leaves = total(from_home & (ends | ~to_home) & ~kept)
    leaves[_NOT_RESPENT] = paid[kept].sum()
    returns = total(~from_home & to_home & (domestic | ~ends))
    in_the_end = total(ends, np.where(domestic, _NOT_RESPENT, channel))
    leaves[_SAVING] -= spending.dissaved @ (spent * home)
    in_the_end[_SAVING] -= spending.dissaved @ spent
    return _account(pd.Index(CHANNELS), leaves, returns, in_the_end)


def table_leakages(
    spending: TableSpending, circuit: Circuit, home: np.ndarray, spent: np.ndarray
) -> pd.DataFrame:
    """A table's channels are trade, and its own rows of imports, taxes and value added."""
    table, sectors, households = spending.table, circuit.roles.industries, circuit.roles.consumers
    added = table.value_added[~spending.pay] if households.any() else table.value_added
    inputs = pd.concat([table.other_inputs, added])
    inputs = inputs.groupby(inputs.index.astype(str), sort=False).sum()
    per_unit = inputs.to_numpy() * ratio(spending.inside, spending.output)
    unspent = 1 - np.ones(len(spent)) @ circuit.coefficients
    unspent[sectors] -= per_unit.sum(axis=0)

    def ends(own: np.ndarray) -> np.ndarray:
        return np.append(per_unit @ own[sectors], unspent @ own)

    sent, back = (~own @ (circuit.coefficients @ (spent * own)) for own in (home, ~home))
    returns = np.append(back, np.zeros(len(inputs) + 1))
    channels = pd.Index(["trade", *inputs.index, "not_respent"])
    return _account(
        channels, np.append(sent, ends(spent * home)), returns, np.append(0, ends(spent))
    )


def _account(
    channels: pd.Index, leaves: np.ndarray, returns: np.ndarray, in_the_end: np.ndarray
) -> pd.DataFrame:
    return pd.DataFrame(
        {"leaves": leaves, "returns": returns, "net": leaves - returns, "in_the_end": in_the_end},
        channels.rename("channel"),
    )


def _channels(spending: Spending, receiver: np.ndarray, payer: np.ndarray) -> np.ndarray:
    """Each payment's position in `CHANNELS`, by the first rule that fits it."""
    subkind, accounts = spending.has_subkind, spending.sam.accounts
    taxes = accounts.of_kind("tax") | (subkind("transfer") & coded(spending.sam, r"D\.?5"))
    to_government = subkind("government")[receiver] & ~subkind(*FACTORS, "property_income")[payer]
    sold = subkind(*PRODUCERS)[receiver]

    def either(*subkinds: str) -> np.ndarray:
        return subkind(*subkinds)[payer] | subkind(*subkinds)[receiver]

    rules = {
        "abroad": subkind(WORLD)[receiver],
        "taxes": taxes[receiver] | to_government,
        "saving": (subkind("capital") | pools_of(spending.sam, esa.PENSION_ADJUSTMENT))[receiver],
        "commuting": either(*LABOUR),
        "capital_income": either(*CAPITAL_FACTORS, "property_income"),
        "tourism": either("tourist_purchase"),
        "shopping": either("household_purchase") | (sold & subkind("household")[payer]),
        "business_purchases": either("business_purchase"),
        "public_purchases": either("government_purchase", "npish_purchase")
        | (sold & subkind("government", "npish")[payer]),
        "trade": sold,
    }
    codes = [np.int8(CHANNELS.index(name)) for name in rules]
    return np.select(list(rules.values()), codes, np.int8(CHANNELS.index("transfers")))
