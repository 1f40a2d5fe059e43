"""Where the income from a shock arises, and by which ways it leaves the place."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from numbers import Real

import numpy as np
import pandas as pd

from accounts import display, esa
from accounts.kinds import PURCHASES
from accounts.matrix import SAM
from accounts.problems import Problems, amount, did_you_mean, listing
from sam.analyse.disposable import SAVED, pools_of
from sam.analyse.effects.circuit import Spending
from sam.analyse.leontief import Solver
from sam.read.small_table import SmallTable
from validation.subkinds import CAPITAL_FACTORS, FACTORS, LABOUR, PRODUCERS, WORLD, coded, links_of

CHANNELS = (
    *("trade", "commuting", "shopping", "tourism", "business_purchases", "public_purchases"),
    *("capital_income", "transfers", "abroad", "taxes", "saving", "not_respent"),
)
"""Those before `abroad` lead to other regions. By the others, money leaves the circuit."""

_ABROAD, _NOT_RESPENT = CHANNELS.index("abroad"), CHANNELS.index("not_respent")

_FAR_MORE = 10
"""A shock of this many times its account's total is more likely a slip of the unit than meant."""


@dataclass(frozen=True, eq=False)
class Impact:
    """The effects of a shock, in the SAM's own unit."""

    kind: str
    shock: Mapping[str, float]
    table: pd.DataFrame
    """The effects by region. For a SAM without kinds, by endogenous account."""

    leakages: pd.DataFrame
    """By channel: what `leaves` the place, what `returns`, the `net` of the two, and where the
    money is `in_the_end`, from all regions together. The last two each add up to the shock.
    For a SAM without kinds there is only the last, by exogenous account.
    """

    place: tuple[str, ...]
    """The regions of the accounts that were shocked."""

    notes: tuple[str, ...]
    total: pd.Series | None = None
    """With draws, the sum of `table` over its rows. Its ends are not the sums of theirs."""

    def _repr_html_(self) -> str:
        return display.card(
            f"Effects of a shock ({self.kind})",
            display.facts(self.shock),
            display.frame("Effects", self.table),
            display.frame("Leakages", self.leakages),
            display.lines("Notes", self.notes),
        )


def impact(
    sam: SAM,
    shock: Mapping[str, float],
    *,
    kind: str = "type1",
    endogenous: Sequence[str] = (),
    jobs: SmallTable | None = None,
) -> Impact:
    """Solve x = Ax + f once, for the extra receipts f of some accounts.

    An exogenous account spends its shock once, in its usual shares. That first round goes on
    through the accounts that only pass money on, such as purchases on their way to a market.
    """
    spending = Spending(sam, kind, endogenous, jobs)
    accounts, inside = sam.accounts, spending.endogenous
    given, shocked = _injection(spending, shock)
    conduits = _conduits(spending) & ~inside & (spending.totals != 0)
    first = given * ~inside
    first += _passed_on(spending, conduits, first)
    rounds = np.zeros_like(first)
    rounds[inside] = spending.circuit().solver.solve((given + spending.shares @ first)[inside])
    spent = first + rounds
    notes = (*_doubts(spending, given, spent), *spending.notes)
    if not accounts.typed:
        labels = accounts.labels.rename("account")
        table = pd.DataFrame({"effect": spent}, labels)[inside]
        ends = pd.DataFrame({"in_the_end": spending.shares @ spent}, labels)[~inside]
        return Impact(spending.kind, dict(shock), table, ends, (), notes)

    followed = spending.has_subkind(*FACTORS) & conduits
    passed_on = _passed_on(spending, followed, rounds)
    effects = spending.measures.mul(spent, axis="index")
    if "income" in effects:
        labour = spending.has_subkind(*LABOUR)
        to_owners = ~(labour | spending.has_subkind(WORLD)) @ spending.shares
        at_home = labour * to_owners * (spent + passed_on)
        effects.insert(effects.columns.get_loc("income") + 1, "income_at_residence", at_home)
    regions = np.asarray(accounts.region, dtype=object)
    place = tuple(dict.fromkeys(regions[shocked]))
    table = effects.groupby(pd.Index(regions, name="region"), sort=False).sum()
    table = table[table.index.isin(regions[accounts.of_kind("activity")]) | table.any(axis=1)]

    home = accounts.region.isin(place)
    leakages = _leakages(spending, home, first, inside | conduits)
    leakages += _leakages(spending, home, rounds, inside | followed)
    leakages += _leakages(spending, home, passed_on, followed)
    if spending.has_subkind(*FACTORS).any() and not spending.has_subkind(*LABOUR).any():
        leakages = leakages.drop("commuting").rename({"capital_income": "factor_income"})
        notes += ("Commuting is part of factor_income, because no factor is marked as labour.",)
    if not spending.has_subkind("household")[inside].any():
        notes += (
            "Households do not spend the income that the shock brings about, so none of that leaves"
            ' by shopping or tourism. The kinds "type2" and "sam" follow it further.',
        )
    if len(place) > 1:
        notes += (f"The regions {listing(place)} are taken together as the place of the shock.",)
    return Impact(spending.kind, dict(shock), table, leakages, place, notes)


def _injection(spending: Spending, shock: Mapping[str, float]) -> tuple[np.ndarray, np.ndarray]:
    """The shock by account, and a mask of the accounts that it names."""
    labels, problems = spending.sam.accounts.labels, Problems()
    if not shock:
        problems.add("--shock", "it names no account", "Give one, as ACCOUNT=AMOUNT")
    for label, value in shock.items():
        if label not in labels:
            remedy = did_you_mean(str(label), labels, f"The accounts are {listing(labels)}")
            problems.add("--shock", f'there is no account "{label}"', remedy)
        elif not isinstance(value, Real) or not math.isfinite(value):
            problems.add("--shock", f'"{value}" is no amount for {label}', "Give a finite number")
        elif not spending.totals[labels.get_loc(label)]:
            fault = f"{label} pays nothing, so it is not known how it would spend more"
            problems.add("--shock", fault, "Choose another account")
    problems.raise_any()
    given = np.zeros(len(labels))
    given[labels.get_indexer(list(shock))] = list(shock.values())
    return given, labels.isin(list(shock))


def _doubts(spending: Spending, given: np.ndarray, spent: np.ndarray) -> Iterator[str]:
    """Notes on a shock that is out of all proportion, or that comes to nothing."""
    accounts, totals, inside = spending.sam.accounts, spending.totals, spending.endogenous

    def cases(chosen: np.ndarray, changes: np.ndarray) -> str:
        return listing(
            f"{accounts.labels[at]} ({amount(changes[at])} against a total of {amount(totals[at])})"
            for at in np.flatnonzero(chosen)
        )

    def exceeds(changes: np.ndarray) -> np.ndarray:
        return (totals > 0) & (-changes > totals) & ~np.isclose(-changes, totals, 1e-9, 0)

    if (emptied := exceeds(given)).any():
        yield f"Check the shock's unit. It takes more than there is from {cases(emptied, given)}."
    elif (emptied := exceeds(spent) & accounts.of_kind("activity")).any():
        yield f"The shock's effects take output below zero, in {cases(emptied, spent)}."
    if (swollen := given > _FAR_MORE * np.abs(totals)).any():
        yield f"Check the shock's unit. It is over {_FAR_MORE} times {cases(swollen, given)}."
    if given.any() and not spent[inside].any():
        yield "None of the shock reaches an endogenous account, so it has no effects on them."
    yield from spending.odd_shares((given != 0) & ~inside)


def _conduits(spending: Spending) -> np.ndarray:
    """A mask of the accounts that stand between a payer and whoever the money is meant for."""
    sam, subkind = spending.sam, spending.has_subkind
    capital = sam.accounts.of_kind("capital")
    assets = capital & np.asarray(sam.accounts.item != "") & ~(links_of(sam) @ ~capital)
    pools = sam.accounts.of_kind("distribution") & subkind("property_income", "transfer")
    pools &= ~pools_of(sam, "D.5", *SAVED.values())
    return np.asarray(subkind(*PURCHASES, "component", "export", *FACTORS) | assets | pools)


def _passed_on(spending: Spending, conduits: np.ndarray, spent: np.ndarray) -> np.ndarray:
    """What some exogenous accounts get out of what is spent, and pay on in their usual shares."""
    at, passed_on = np.flatnonzero(conduits), np.zeros_like(spent)
    rows = spending.shares[at]
    passed_on[at] = Solver(rows[:, at], spending.sam.accounts.labels[at]).solve(rows @ spent)
    return passed_on


def _leakages(
    spending: Spending, home: np.ndarray, spent: np.ndarray, passes_on: np.ndarray
) -> pd.DataFrame:
    """Sort the payments out of `spent` by channel. A receiver that `passes_on` spends it again.

    Each account of the place pays out what it gets, so what leaves is the shock plus what returns.
    """
    cells = np.flatnonzero((spent != 0)[spending.sam.columns])
    receiver, payer = spending.sam.rows[cells], spending.sam.columns[cells]
    paid = spending.shares.data[cells] * spent[payer]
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
    return pd.DataFrame(
        {"leaves": leaves, "returns": returns, "net": leaves - returns, "in_the_end": in_the_end},
        pd.Index(CHANNELS, name="channel"),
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
