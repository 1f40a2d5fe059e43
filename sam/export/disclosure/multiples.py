"""The cells that are known multiples of one another, and so can only move together.

A build splits national figures by keys, so one published cell can give away many. Most such
ratios are found in the figures themselves, which keeps this true to whatever the sources were.
"""

from collections.abc import Iterator

import numpy as np
from scipy.sparse import csr_array, diags_array, vstack
from scipy.sparse.csgraph import connected_components

from accounts.kinds import PURCHASES
from accounts.table import ratio
from sam.export.disclosure.cells import Cells, grouping, numbered
from sam.export.disclosure.sums import FIXED, LOOSE, Sums
from validation.subkinds import coded

ALIKE, EXACT = 1e-7, 1e-9
"""Ratios that differ by less than these shares are the same, and the same to the last digits."""

_ADDED = 3
"""The number of value added among the kinds of total. Those of accounts come before it."""


class Multiples:
    def __init__(self, cells: Cells) -> None:
        self.cells = cells
        self.bundle, self.loose = _bundles(cells)
        self._tied, self._totals, self._exact, self._basis = _ties(cells, self.bundle)
        keyed = np.append(
            self._tied[self._basis >= _ADDED], np.flatnonzero(cells.paid_by("activity"))
        )
        self.follows = self.of(keyed)
        """A mask of the cells that move with their region's production, income or consumption."""

    def ties(self) -> Iterator[Sums]:
        """For each cell that is a known share of a total, the cell less that share."""
        values = self.cells.values
        share = ratio(values[self._tied], self._totals @ values)
        gaps = csr_array(grouping(self._tied, len(values)).T - diags_array(share) @ self._totals)
        modelled = (self._basis > _ADDED) | self.cells.paid_by("household")[self._tied]
        yield Sums(gaps[np.flatnonzero(self._exact & ~modelled)], FIXED)
        yield Sums(gaps[np.flatnonzero(self._exact & modelled)], FIXED, modelled=True)
        yield Sums(gaps[np.flatnonzero(~self._exact)], LOOSE)

    def of(self, cells: np.ndarray) -> np.ndarray:
        """A mask of some cells and of their multiples."""
        chosen = np.zeros(self.bundle.max() + 1, dtype=bool)
        chosen[self.bundle[cells]] = True
        return chosen[self.bundle]

    def following(self, change: np.ndarray) -> np.ndarray:
        """The cells that would give a change away, as a known share of a total that it moves."""
        moved = np.abs(self._totals @ change) > ALIKE * (abs(self._totals) @ np.abs(change))
        return self._tied[moved]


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


def _bundles(cells: Cells) -> tuple[np.ndarray, np.ndarray]:
    """A number for each cell that it shares with its multiples, and whether they are only near.

    Two cells of a region are multiples if they are the same share of their national sums, and
    either belong to one account or are of sorts that every region has in the same proportion.
    Households' saving is left to the ties, which can give way.
    """
    before, saved = cells.before, cells.paid_by("household") & cells.paid_to("capital")
    several = np.bincount(cells.sort, cells.local)[cells.sort] > 1
    at = np.flatnonzero(cells.local & several & (before != 0) & ~saved)
    sort, home = numbered(cells.sort[at]), cells.home[at]
    share, final = (ratio(v[at], np.bincount(sort, v[at])[sort]) for v in (before, cells.values))
    # Irrational weights tell any two different splits over the regions apart.
    pattern = np.bincount(sort, share * (2 + np.sin(home)))
    everywhere = numbered(_alike(pattern, np.zeros(len(pattern), dtype=int))[sort], home)
    owner = np.where(cells.paid_to("activity", "export"), cells.receiver, cells.payer)[at]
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


def _regional_totals(cells: Cells) -> list[np.ndarray]:
    """Each cell's weight in the regional totals by which the build splits what no source gives.

    They are value added, and households' factor income, consumption, consumption within the
    country and disposable income.
    """
    added = cells.paid_by("activity") & cells.paid_to("factor_demand", "tax")
    added &= ~coded(cells.sam, r"D\.?21")[cells.receiver]
    consumed = cells.paid_by("household") & cells.paid_to(*PURCHASES, "component", "tax")
    abroad = cells.paid_by("tourist_purchase") & cells.paid_to("rest_of_world")
    return [
        added,
        cells.paid_by("factor_supply") & cells.paid_to("household"),
        consumed,
        consumed * 1.0 - abroad,
        consumed | (cells.paid_by("household") & cells.paid_to("capital")),
    ]


def _ties(cells: Cells, bundle: np.ndarray) -> tuple[np.ndarray, csr_array, np.ndarray, np.ndarray]:
    """The cells that are a known share of a total, those totals, whether the share is exact, and
    a number for the kind of total.

    It is that of either account, or one of the region's. A market's imports, margins and taxes
    follow what is bought there, even where their rates differ by buyer.
    """
    at, size, places = np.flatnonzero(cells.local), len(cells.accounts), len(cells.regions)
    regional = _regional_totals(cells)
    totals = vstack(
        [
            grouping(cells.receiver, size),
            grouping(np.where(cells.paid_by(*PURCHASES, "capital"), cells.receiver, -1), size),
            *(grouping(np.where(own, cells.home, -1), places, own * 1.0) for own in regional),
        ],
        format="csr",
    )
    levied = (np.bincount(bundle, ~cells.paid_by("market")) == 0)[bundle[at]]
    sort, first, last = cells.sort[at], totals @ cells.before, totals @ cells.values
    several, found = np.bincount(sort)[sort] > 1, []
    candidates = (
        (cells.payer[at], cells.origin[at] > 0, False),
        (size + cells.payer[at], levied, True),
        (cells.receiver[at], cells.destination[at] > 0, False),
        *((2 * size + n * places + cells.home[at], True, False) for n in range(len(regional))),
    )
    for basis, (total, eligible, always) in enumerate(candidates):
        share = ratio(cells.before[at], first[total])
        tied = eligible & (several & _uniform(share, sort, ALIKE) | always) & (share != 0)
        tied &= np.abs(share - 1) > ALIKE
        exact = several & _uniform(ratio(cells.values[at], last[total]), sort, EXACT)
        one = np.unique(numbered(bundle[at[tied]], total[tied]), return_index=True)[1]
        found.append([column[tied][one] for column in (at, total, exact, np.full(len(at), basis))])
    tied, total, exact, bases = map(np.concatenate, zip(*found, strict=True))
    return tied, totals[total], exact, bases
