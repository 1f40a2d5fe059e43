"""Turns a figure's terms into a linear operator on the cells of a SAM.

A SAM has millions of cells, but each account deals with only a few subkinds. So cells are first
posted to a short ledger, and every figure is a small sparse matrix on that ledger's lines.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from enum import StrEnum
from functools import lru_cache
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd
from scipy.sparse import coo_array, csr_array

from accounts.matrix import SAM
from geography.regions import ABROAD
from validation.subkinds import SUBKINDS, subkinds_of
from validation.terms import Figure, Scope, Side

if TYPE_CHECKING:
    from scipy.sparse.linalg import LinearOperator

_SCOPES = np.array([Scope.LOCAL, Scope.INTERREGIONAL, Scope.FOREIGN], dtype=np.uint8)
_SORTS = (len(Side), len(SUBKINDS), len(SUBKINDS), len(_SCOPES))
"""All that a term can ask of a line: its side, the subkinds of both ends and its scope."""


class Per(StrEnum):
    """What a figure is worked out for."""

    ACCOUNT = "account"
    REGION_AND_ITEM = "region and item"
    REGION = "region"
    ITEM = "item"
    NATION = "nation"


@dataclass(frozen=True)
class Form:
    """A figure as a matrix from the ledger's lines to one value for each label."""

    matrix: csr_array
    labels: pd.Index


class Lines(NamedTuple):
    """A ledger's lines, with the net and the gross sum of the cells on each."""

    side: np.ndarray
    key: np.ndarray
    net: np.ndarray
    gross: np.ndarray


class AccountTotals(NamedTuple):
    """Of each account: the sums of its cells, and of their absolute values."""

    received: np.ndarray
    paid: np.ndarray
    gross_received: np.ndarray
    gross_paid: np.ndarray


class _Column:
    """The lines of one side. An account has a slot for each sort of cell that its subkind has."""

    def __init__(
        self, subkind: np.ndarray, side: Side, occurs: np.ndarray, sam: SAM, sort: np.ndarray
    ) -> None:
        receives = side is Side.RECEIPTS
        ends = (0, 1, 2) if receives else (1, 0, 2)
        by_own = occurs.transpose(ends).reshape(len(SUBKINDS), -1)
        rank = (by_own.cumsum(axis=1) - 1).reshape(occurs.shape).transpose(ends)
        counts = by_own.sum(axis=1)[subkind]
        first = np.cumsum(counts) - counts
        self._slot = sam.at_rows(first) if receives else sam.at_columns(first)
        self._slot += rank.ravel().take(sort)
        used = np.zeros(counts.sum(), dtype=bool)
        used[self._slot] = True
        self._used, self._size = np.flatnonzero(used), len(used)
        account = np.repeat(np.arange(len(counts)), counts)[self._used]
        ranked = np.argsort(~by_own, axis=1, kind="stable")
        self.keys = (
            account * by_own.shape[1] + ranked[subkind[account], self._used - first[account]]
        )

    def post(self, cells: np.ndarray) -> np.ndarray:
        return np.bincount(self._slot, cells, self._size)[self._used]

    def spread(self, by_line: np.ndarray) -> np.ndarray:
        by_slot = np.zeros(self._size)
        by_slot[self._used] = by_line[: len(self._used)]
        return by_slot[self._slot]


class Ledger:
    """A line for each account, side, subkind of the other account and scope that has any cell.

    `further` are the lines of other cells on the same accounts. They count in `lines` and in every
    form, but `post` and `operator` know only the cells of `sam`.
    """

    def __init__(self, sam: SAM, further: Iterable[Lines] = ()) -> None:
        self.sam = sam
        accounts = sam.accounts
        self.subkind = subkinds_of(sam)
        self.foreign = accounts.of_kind("rest_of_world") | np.asarray(accounts.region == ABROAD)
        # A cell's sort is the subkinds of its receiver and payer, and its scope.
        region = accounts.region.codes
        scope = (sam.at_rows(region) != sam.at_columns(region)).view(np.int8)
        scope[sam.at_rows(self.foreign) | sam.at_columns(self.foreign)] = 2
        payer = (self.subkind * len(_SCOPES)).astype(np.int16)
        sort = (sam.at_rows(payer * len(SUBKINDS)) + sam.at_columns(payer) + scope).astype(np.intp)
        occurs = np.zeros(_SORTS[1:], dtype=bool)
        occurs.reshape(-1)[sort] = True

        self._columns = [_Column(self.subkind, side, occurs, sam, sort) for side in Side]
        keys = [column.keys for column in self._columns]
        side = np.repeat(np.array(list(Side), np.int8), list(map(len, keys)))
        net = self._posted(sam.values)
        gross = self._posted(np.abs(sam.values)) if (sam.values < 0).any() else np.abs(net)
        own_lines = Lines(side, np.concatenate(keys), net, gross)
        shape = (len(accounts), len(SUBKINDS), len(_SCOPES))
        self.lines = Lines(*map(np.concatenate, zip(own_lines, *further, strict=True)))
        self._account, other_subkind, scopes = np.unravel_index(self.lines.key, shape)
        sorts = self.lines.side, self.subkind[self._account], other_subkind, scopes
        self._sort = np.ravel_multi_index(sorts, _SORTS)
        # A figure takes a few of the sorts that occur, so the lines of each are listed once.
        order = np.argsort(self._sort.astype(np.int16), kind="stable")
        counts = np.bincount(self._sort)
        self._sorts = np.flatnonzero(counts)
        self._lines_of = np.split(order, np.cumsum(counts[self._sorts])[:-1])

    def post(self, cells: np.ndarray) -> np.ndarray:
        """Add some value of each cell to its two lines."""
        own = self._posted(cells)
        return np.pad(own, (0, len(self.lines.key) - len(own)))

    def totals(self) -> AccountTotals:
        lines, count = self.lines, len(self.sam.accounts)
        place = lines.side.astype(np.intp) * count + self._account
        net, gross = (np.bincount(place, own, 2 * count) for own in (lines.net, lines.gross))
        return AccountTotals(*net.reshape(2, count), *gross.reshape(2, count))

    def form(self, figure: Figure, per: Per) -> Form:
        """Only the accounts' own balances take in the accounts that lie abroad."""
        group, labels = self._groups(per)
        signs = _signs(figure)
        counted = np.flatnonzero(signs.take(self._sorts))
        lines = np.concatenate([np.zeros(0, np.intp), *(self._lines_of[own] for own in counted)])
        if per is not Per.ACCOUNT:
            lines = lines[~self.foreign[self._account[lines]]]
        entries = (signs.take(self._sort[lines]), (group[self._account[lines]], lines))
        return Form(coo_array(entries, shape=(len(labels), len(self._sort))).tocsr(), labels)

    def operator(self, form: Form) -> "LinearOperator":
        """The form as an operator on the SAM's stored cells, with its transpose."""
        from scipy.sparse.linalg import LinearOperator

        def spread(weights: np.ndarray) -> np.ndarray:
            by_line = form.matrix.T @ weights.ravel()
            received, paid = self._columns
            return received.spread(by_line) + paid.spread(by_line[len(received.keys) :])

        return LinearOperator(
            (len(form.labels), len(self.sam.values)),
            matvec=lambda cells: form.matrix @ self.post(cells.ravel()),
            rmatvec=spread,
            dtype=float,
        )

    def _posted(self, cells: np.ndarray) -> np.ndarray:
        return np.concatenate([column.post(cells) for column in self._columns])

    def _groups(self, per: Per) -> tuple[np.ndarray, pd.Index]:
        accounts = self.sam.accounts
        regions, items = accounts.region.categories, accounts.item.categories
        match per:
            case Per.ACCOUNT:
                return np.arange(len(accounts)), accounts.labels
            case Per.REGION:
                return accounts.region.codes, regions
            case Per.ITEM:
                return accounts.item.codes, items
            case Per.NATION:
                return np.zeros(len(accounts), dtype=int), pd.Index(["nation"])
            case Per.REGION_AND_ITEM:
                pair = accounts.region.codes.astype(np.int64) * len(items) + accounts.item.codes
                return pair, pd.MultiIndex.from_product([regions, items])


@lru_cache(maxsize=256)
def _signs(figure: Figure) -> np.ndarray:
    """With which sign a figure counts each sort of line."""
    signs = np.zeros(_SORTS)
    for term in figure.terms:
        own, other = (np.array([n in ends for n in SUBKINDS]) for ends in (term.own, term.other))
        signs[term.side][np.ix_(own, other, _SCOPES & np.uint8(term.scope) > 0)] += term.sign
    return signs
