"""The cells that are known multiples of one another, and so can only move together.

A build splits national figures by keys, so one published cell can give away many. Most such
ratios are found in the figures themselves, which keeps this true to whatever the sources were.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.sparse import csc_array, csr_array, diags_array, vstack
from scipy.sparse.csgraph import connected_components

from accounts.kinds import PURCHASES
from accounts.table import ratio
from geography.regions import ABROAD, NATIONAL
from sam.export.disclosure.sums import (
    FIXED,
    Projection,
    Sums,
    axes_of,
    grouping,
    in_money,
    sources_of,
)
from sam.result.result import Result
from validation.roles import FACTOR_KINDS, coded

ALIKE, EXACT = 1e-7, 1e-9
"""Ratios that differ by less than these shares are the same, and the same to the last digits."""

LOOSE = 10.0
"""The price of straying from a ratio that holds only nearly, as after balancing."""

_ROUTES = {
    "factor_demand": "commuting",
    "household_purchase": "shopping",
    "tourist_purchase": "tourism",
    "business_purchase": "business_purchases",
    "government_purchase": "government_purchases",
    "npish_purchase": "npish_purchases",
}
"""The source that says where each kind of account sends its money."""


class Cells:
    """What sort each stored cell is, and where it lies. All that is no region has the place 0."""

    def __init__(self, result: Result) -> None:
        self.sam = sam = result.sam
        accounts = sam.accounts
        self.regions = ("", *accounts.region.categories)
        regional = ~accounts.region.isin((NATIONAL, ABROAD))
        self.place = (accounts.region.codes.astype(np.int32) + 1) * regional
        self.origin, self.destination = self.place[sam.columns], self.place[sam.rows]
        self.home = np.where(self.origin > 0, self.origin, self.destination)
        sort = numbered(accounts.kind.codes, accounts.item.codes, regional)
        self.sort = numbered(sort[sam.rows], sort[sam.columns])
        """Cells of a sort differ only in their regions."""

        self.surplus = accounts.of_kind(*FACTOR_KINDS) & ~accounts.item.isin(sam.traits.labour)
        """A mask of accounts, unlike the rest."""

        self.routed = self.paid_by(*_ROUTES)
        self.traded = self.paid_by("market") & self.paid_to("product")
        self.local = ~self.routed & ~self.traded & (self.home > 0)
        self.local &= (self.destination == self.home) | (self.destination == 0)

    def paid_by(self, *kinds: str) -> np.ndarray:
        return self.sam.accounts.of_kind(*kinds)[self.sam.columns]

    def paid_to(self, *kinds: str) -> np.ndarray:
        return self.sam.accounts.of_kind(*kinds)[self.sam.rows]


@dataclass(frozen=True)
class Levers:
    """Sets of cells, each of which can be scaled as a whole."""

    cells: csc_array
    """Ones, by cell and lever."""

    price: np.ndarray
    room: np.ndarray
    """The share by which each can be scaled down with no cell changing its sign."""

    origin: np.ndarray
    destination: np.ndarray
    """The places that each belongs to. One that is no single route has the destination 0."""

    of_goods: np.ndarray
    of_markets: np.ndarray


class Multiples:
    def __init__(self, projection: Projection) -> None:
        result = projection.result
        self.cells = Cells(result)
        self.bundle, loose = _bundles(self.cells, projection.before)
        self.levers = _levers(result, self.cells, self.bundle, loose)
        self._tied, self._totals, self._exact = _ties(self.cells, projection.before, self.bundle)

    def ties(self) -> Iterator[Sums]:
        """For each cell that is a known share of a total, the cell less that share."""
        values = self.cells.sam.values
        share = ratio(values[self._tied], self._totals @ values)
        gaps = grouping(self._tied, len(values)).T - diags_array(share) @ self._totals
        for rows, price in ((self._exact, FIXED), (~self._exact, LOOSE)):
            yield Sums(csr_array(gaps)[np.flatnonzero(rows)], price)

    def of(self, cells: np.ndarray) -> np.ndarray:
        """A mask of some cells and of their multiples."""
        chosen = np.zeros(self.bundle.max() + 1, dtype=bool)
        chosen[self.bundle[cells]] = True
        return chosen[self.bundle]

    def following(self, change: np.ndarray) -> np.ndarray:
        """A mask of the cells that a change moves, or that would give it away."""
        moved = np.abs(self._totals @ change) > ALIKE * (self._totals @ np.abs(change))
        return self.of(np.concatenate([np.flatnonzero(change), self._tied[moved]]))


def numbered(*keys: np.ndarray) -> np.ndarray:
    """Numbers from zero for the distinct combinations of some whole numbers, none negative."""
    combined = np.zeros(len(keys[0]), dtype=np.int64)
    for key in keys:
        combined = pd.factorize(combined * (int(key.max(initial=0)) + 1) + key)[0]
    return combined


def _alike(values: np.ndarray, within: np.ndarray) -> np.ndarray:
    """Numbers for the runs of values in a group that are the same but for noise."""
    order = np.lexsort((values, within))
    ranked = values[order]
    steps = np.abs(np.diff(ranked, prepend=np.inf)) > ALIKE * np.abs(ranked)
    runs = np.empty(len(values), dtype=np.int64)
    runs[order] = np.cumsum(steps | (np.diff(within[order], prepend=-1) != 0)) - 1
    return runs


def _uniform(values: np.ndarray, group: np.ndarray, tolerance: float) -> np.ndarray:
    """For each value, whether all of its group are the same."""
    one = np.zeros(group.max(initial=0) + 1)
    one[group] = values
    differs = np.abs(values - one[group]) > tolerance * np.abs(values)
    return np.bincount(group, differs)[group] == 0


def _bundles(cells: Cells, before: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A number for each cell that it shares with its multiples, and whether they are only near.

    Two cells of a region are multiples if they are the same share of their national sums, and
    either belong to one account or are of sorts that every region has in the same proportion.
    """
    sam = cells.sam
    several = np.bincount(cells.sort, cells.local)[cells.sort] > 1
    at = np.flatnonzero(cells.local & several & (before != 0))
    sort, home = numbered(cells.sort[at]), cells.home[at]
    share, final = (ratio(v[at], np.bincount(sort, v[at])[sort]) for v in (before, sam.values))
    # Irrational weights tell any two different splits over the regions apart.
    pattern = np.bincount(sort, share * (2 + np.sin(home)))
    everywhere = numbered(_alike(pattern, np.zeros(len(pattern), dtype=int))[sort], home)
    owner = np.where(cells.paid_to("activity", "export"), sam.rows, sam.columns)[at]
    here = _alike(share, owner)
    links = csr_array(
        (np.ones(len(at), dtype=bool), (everywhere, here + len(at))), (2 * len(at),) * 2
    )
    joined = connected_components(links, directed=False)[1][everywhere]

    bundle = np.arange(len(before)) + 2 * len(at)
    bundle[at] = joined
    loose = np.zeros(len(before), dtype=bool)
    loose[at] = ~_uniform(final, joined, EXACT)
    return numbered(bundle), loose


def _ties(
    cells: Cells, before: np.ndarray, bundle: np.ndarray
) -> tuple[np.ndarray, csr_array, np.ndarray]:
    """The cells that are a known share of a total, those totals, and whether the share is exact.

    The total is that of either account, or the region's value added. A market's imports, margins
    and taxes follow what is bought there, even where their rates differ by buyer.
    """
    sam, at = cells.sam, np.flatnonzero(cells.local)
    added = cells.paid_by("activity") & cells.paid_to("factor_demand", "tax")
    added &= ~coded(sam, r"D\.?21")[sam.rows]
    size = len(sam.accounts)
    totals = vstack(
        [
            grouping(sam.rows, size),
            grouping(np.where(cells.paid_by(*PURCHASES, "capital"), sam.rows, -1), size),
            grouping(np.where(added, cells.home, -1), len(cells.regions)),
        ],
        format="csr",
    )
    levied = (np.bincount(bundle, ~cells.paid_by("market")) == 0)[bundle[at]]
    sort, first, last = cells.sort[at], totals @ before, totals @ sam.values
    several, found = np.bincount(sort)[sort] > 1, []
    for total, eligible, always in (
        (sam.columns[at], cells.origin[at] > 0, False),
        (size + sam.columns[at], levied, True),
        (sam.rows[at], cells.destination[at] > 0, False),
        (2 * size + cells.home[at], True, False),
    ):
        share = ratio(before[at], first[total])
        tied = eligible & (several & _uniform(share, sort, ALIKE) | always) & (share != 0)
        tied &= np.abs(share - 1) > ALIKE
        exact = several & _uniform(ratio(sam.values[at], last[total]), sort, EXACT)
        one = np.unique(numbered(bundle[at[tied]], total[tied]), return_index=True)[1]
        found.append([column[tied][one] for column in (at, total, exact)])
    tied, total, exact = map(np.concatenate, zip(*found, strict=True))
    return tied, totals[total], exact


def _route_levers(result: Result, cells: Cells) -> tuple[np.ndarray, np.ndarray]:
    """Masks of the cells that follow their account's total, and of those that follow their route's.

    A cell of a flow is the product of the two. A route can move on its own only if the source
    gives money or has marks: otherwise its share is known. Cells are free of both where the source
    gives commodities, where buyers travel to what cannot be shipped, and where households get a
    stated amount of surplus.
    """
    sam, marked = cells.sam, {secret.role for secret in result.description.confidential}
    mixed, movable = np.zeros((2, len(sam.values)), dtype=bool)
    for kind, role in _ROUTES.items():
        sources, own = sources_of(result, role), cells.paid_by(kind)
        if not any("commodity" in axes_of(source) for source in sources):
            mixed |= own
            if role in marked or any(in_money(role, source) for source in sources):
                movable |= own
    accounts = sam.accounts
    immobile = accounts.of_kind(*PURCHASES) & accounts.item.isin(sam.traits.immobile_in_trade)
    mixed &= ~immobile[sam.columns]
    if sources_of(result, "household_surplus") or sources_of(result, "household_accounts"):
        mixed &= ~cells.surplus[sam.columns]
    return mixed, mixed & movable


def _levers(result: Result, cells: Cells, bundle: np.ndarray, loose: np.ndarray) -> Levers:
    sam, accounts = cells.sam, cells.sam.accounts
    mixed, movable = _route_levers(result, cells)
    sender = numbered(accounts.kind.codes, accounts.region.codes, cells.surplus)
    route = numbered(sender[sam.columns[movable]], cells.destination[movable])
    single = cells.traded | cells.routed
    families = (
        (~mixed, bundle[~mixed], 1.0, single),
        (mixed, sam.columns[mixed], 1.0, False),
        (movable, route, 1.0, True),
        (loose, np.flatnonzero(loose), LOOSE, False),
    )
    blocks, prices, origins, destinations = [], [], [], []
    for members, key, price, is_route in families:
        lever = np.full(len(members), -1)
        lever[members] = numbered(key)
        blocks.append(grouping(lever, lever.max() + 1))
        first = blocks[-1].indices[blocks[-1].indptr[:-1]]
        prices.append(np.full(len(first), price))
        origins.append(np.where(cells.routed, cells.origin, cells.home)[first])
        destinations.append((cells.destination * is_route)[first])
    by_lever = vstack(blocks, format="csr")

    signed = cells.paid_to("capital") | cells.surplus[sam.rows] | cells.surplus[sam.columns]
    room = np.where(by_lever @ (movable | loose) > 0, 0.45, 0.9)
    goods = ("activity", "product", "export", "market", *PURCHASES)
    return Levers(
        by_lever.T,
        np.concatenate(prices),
        np.where(by_lever @ ~signed > 0, room, np.inf),
        np.concatenate(origins),
        np.concatenate(destinations),
        of_goods=by_lever @ (cells.paid_by(*goods) | cells.paid_to(*goods)) > 0,
        of_markets=by_lever @ cells.paid_by("market", "margin") > 0,
    )
