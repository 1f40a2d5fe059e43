"""Each user's own imports, margins and taxes, where a result has them.

In the SAM, all buyers pay into one market, which pays the pooled levies L[k]: imports, each margin
and each tax. A user u who buys P[u] of the market's P has the levies L[k, u] of its own, and the
rest of its purchase is domestic output. Let w[u] be its share of the market's domestic output.
It then reaches the right producers if it pays, on top of its purchase,

    w[u] * P - P[u]          to the market
    L[k, u] - w[u] * L[k]    to the receiver of each levy

These corrections add up to zero for each user and for each receiver. So no account's total moves,
and a market still stands for its average buyer.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd
from scipy.sparse import coo_array, csr_array, diags_array

from accounts.index import AccountIndex
from accounts.matrix import SAM
from accounts.national import ASSETS, CONSUMERS, FINAL_USERS, MARGINS
from accounts.problems import refuse
from accounts.projection import paths
from accounts.sparse import SparseTable, codes_of
from accounts.table import ratio
from geography.regions import ABROAD, NATIONAL
from sam.result.result import Result

BY_USER, POOLED = "by_user", "pooled"
HOW_TO_ASK = f'Add --rates {BY_USER}, or build with rates = "{BY_USER}" under [analysis]'

_LEVIES = ("margins", "product_taxes", "imports")
"""Imports come last, for they are a share of what the other two leave."""

_USER_OF_KIND = {
    "household_purchase": "households",
    "tourist_purchase": "households",
    "government_purchase": "government",
    "npish_purchase": "npish",
    "margin": MARGINS,
    "export": "exports",
}
_NOISE = 1e-9


@dataclass(frozen=True, eq=False)
class OwnRates:
    """The corrections that turn a SAM's pooled markets into each user's own."""

    markets: np.ndarray
    users: tuple[str, ...]
    receivers: np.ndarray
    """By correction and market, the account that it is paid to. The first is the market."""

    per_unit: np.ndarray
    """By correction, market and user, for one unit of purchases."""

    purchases: csr_array
    """A row for each account that buys, and a column for each pair of market and user."""

    @classmethod
    def of(cls, result: Result) -> Self:
        sam = result.sam
        markets = np.flatnonzero(sam.accounts.of_kind("market"))
        tables = {name: result.tables[name] for name in _LEVIES if name in result.tables}
        industries = sam.accounts.item[sam.accounts.of_kind("activity")].unique()
        named = (user for table in tables.values() for user in table.axes.get("user", ()))
        users = tuple(dict.fromkeys([*industries, *FINAL_USERS, MARGINS, *named]))
        purchases = _purchases(sam, markets, users)
        bought = purchases.sum(axis=0).reshape(len(markets), len(users))

        receivers, levies, domestic = [markets], [], bought
        for name, stops in paths(tables, sam.accounts)[1].items():
            key = domestic if name == "imports" else bought * np.not_equal(users, MARGINS)
            for receiver, levy in _levies(tables[name], stops, markets, users):
                receivers.append(receiver)
                levies.append(_borne(levy, bought, key, users))
                domestic = domestic - levies[-1]
        per_unit = _corrections(bought, domestic, levies)
        return cls(markets, users, np.array(receivers), per_unit, purchases)

    @cached_property
    def cells(self) -> csr_array:
        """The corrections as payments from column to row, like the SAM's own."""
        count, size = len(self.receivers), self.purchases.shape[0]
        receivers = np.repeat(self.receivers.T, len(self.users), axis=0).ravel()
        values = self.per_unit.reshape(count, -1).T.ravel()
        starts = np.arange(0, len(values) + 1, count)
        onward = csr_array((values, receivers, starts), shape=(len(starts) - 1, size))
        return csr_array((self.purchases @ onward).T)

    def bought(self, growth: np.ndarray) -> np.ndarray:
        """By market and user: the purchases if each account spends so many times its total."""
        return np.asarray(growth @ self.purchases).reshape(len(self.markets), -1)

    def payments(self, bought: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The receiver, market and amount of the corrections to purchases by market and user."""
        amounts = np.einsum("kmu,mu->km", self.per_unit, bought)
        return self.receivers.ravel(), np.tile(self.markets, len(amounts)), amounts.ravel()


def chosen_rates(source: object, asked: str | None) -> tuple[OwnRates | None, OwnRates | None]:
    """The own rates to apply, and those that go unused although nobody asked for pooling."""
    if asked not in (None, BY_USER, POOLED):
        raise refuse("--rates", f'there are no rates "{asked}"', f"Choose {BY_USER} or {POOLED}")
    if not isinstance(source, Result):
        if asked == BY_USER:
            fault = "only a result knows each user's imports, margins and taxes"
            raise refuse("--rates", fault, "Give the result's folder, or leave it out")
        return None, None
    known = (source.tables[name].axes for name in _LEVIES if name in source.tables)
    if asked == POOLED or not any("user" in axes for axes in known):
        return None, None
    own = OwnRates.of(source)
    return (own, None) if (asked or stated_rates(source)) == BY_USER else (None, own)


def stated_rates(result: Result) -> str:
    """Those of the result's project."""
    return str(result.description.settings.get("analysis", {}).get("rates", POOLED))


def users_of(accounts: AccountIndex) -> np.ndarray:
    """The user of the national table that each account buys as. It is blank if there is none."""
    user = np.full(len(accounts), "", dtype=object)
    item = np.asarray(accounts.item, dtype=object)
    for kind, name in _USER_OF_KIND.items():
        user[accounts.of_kind(kind)] = name
    for name, asset in ASSETS.items():
        user[accounts.of_kind("capital") & (item == asset)] = name
    user[(user == "government") & (accounts.region == NATIONAL)] = "central_government"
    user[accounts.region == ABROAD] = "visitors"
    industry = accounts.of_kind("activity")
    user[industry] = item[industry]
    return user


def _purchases(sam: SAM, markets: np.ndarray, users: tuple[str, ...]) -> csr_array:
    """The industries of a region share its routes to the markets, as they do in a build."""
    user = pd.Index(users).get_indexer(users_of(sam.accounts))
    shared = np.flatnonzero(sam.accounts.of_kind("business_purchase") & (user < 0))
    paid, inputs = sam.matrix[markets], sam.matrix[shared]
    by_industry = paid[:, shared] @ (diags_array(ratio(1, inputs.sum(axis=1))) @ inputs)
    cells = coo_array(paid + by_industry)
    known = user[cells.col] >= 0
    market, buyer = cells.row[known], cells.col[known]
    shape = len(user), len(markets) * len(users)
    return csr_array((cells.data[known], (buyer, market * len(users) + user[buyer])), shape=shape)


def _levies(
    table: SparseTable, stops: list[np.ndarray], markets: np.ndarray, users: tuple[str, ...]
) -> list[tuple[np.ndarray, np.ndarray]]:
    """For each margin or tax: its receiver by market, and its amounts by market and user.

    A last column holds the amounts whose user is not known.
    """
    market, receiver = np.searchsorted(markets, stops[0]), stops[1]
    item = table.codes.get("margin", table.codes.get("tax", np.zeros(len(table), dtype=int)))
    user = np.full(len(table), len(users))
    if "user" in table.axes:
        user = codes_of(table.axes["user"], users)[table.codes["user"]]
    found, shape = [], (len(markets), len(users) + 1)
    for cells in (item == code for code in np.unique(item)):
        receivers = markets.copy()
        receivers[market[cells]] = receiver[cells]
        amounts = coo_array((table.values[cells], (market[cells], user[cells])), shape=shape)
        found.append((receivers, amounts.toarray()))
    return found


def _borne(
    levy: np.ndarray, bought: np.ndarray, key: np.ndarray, users: tuple[str, ...]
) -> np.ndarray:
    """Who bears a levy. What belongs to none of a market's buyers is shared out by the key.

    After `aggregate`, NPISH may buy as part of another consumer. Their levies stay with consumers.
    """
    consumer, known = np.isin(users, CONSUMERS), levy[:, :-1]
    borne, stray = known * (bought != 0), known * (bought == 0)
    left = stray[:, consumer].sum(axis=1)
    rest = stray[:, ~consumer].sum(axis=1) + levy[:, -1]
    for weights, more in ((key * consumer, rest), (key, 0), (bought, 0)):
        total = weights.sum(axis=1)
        usable = np.abs(total) > _NOISE * np.abs(weights).sum(axis=1)
        borne += weights * ratio(left * usable, total)[:, None]
        left = left * ~usable + more
    return borne


def _corrections(bought: np.ndarray, domestic: np.ndarray, levies: list[np.ndarray]) -> np.ndarray:
    """A market whose sales cancel out has no mix of suppliers to go by, and so stays pooled."""
    total, made = (own.sum(axis=1, keepdims=True) for own in (bought, domestic))
    noise = _NOISE * np.abs(bought).sum(axis=1, keepdims=True)
    weight = np.where(np.abs(made) > noise, ratio(domestic, made), ratio(bought, total))
    sound = (np.abs(weight * made - domestic) <= noise).all(axis=1, keepdims=True)
    per_unit = ratio(sound & (np.abs(total) > noise), bought)
    to_levies = (levy - weight * levy.sum(axis=1, keepdims=True) for levy in levies)
    return np.array([own * per_unit for own in (weight * total - bought, *to_levies)])
