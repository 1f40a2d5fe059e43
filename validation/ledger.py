"""Turns a figure's terms into a linear operator on the cells of a SAM.

A SAM has millions of cells, but each account deals with only a few subkinds. So cells are first
posted to a short ledger, and every figure is a small sparse matrix on that ledger's lines.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.sparse import coo_array, csr_array
from scipy.sparse.linalg import LinearOperator

from accounts.matrix import SAM
from geography.regions import ABROAD
from validation.subkinds import SUBKINDS, subkinds_of
from validation.terms import Figure, Scope, Side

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


class Ledger:
    """A line for each account, side, subkind of the other account and scope that has any cell.

    `further` are the lines of other cells on the same accounts. They count in `lines` and in every
    form, but `post` and `operator` know only the cells of `sam`.
    """

    def __init__(self, sam: SAM, further: Sequence[Lines] = ()) -> None:
        self.sam = sam
        accounts = sam.accounts
        self.subkind = subkinds_of(sam)
        self.foreign = accounts.of_kind("rest_of_world") | np.asarray(accounts.region == ABROAD)
        region = accounts.region.codes
        scope = (region[sam.rows] != region[sam.columns]).astype(np.int8)
        scope[self.foreign[sam.rows] | self.foreign[sam.columns]] = 2

        shape = (len(accounts), len(SUBKINDS), len(_SCOPES))
        self._line_of_cell: list[np.ndarray] = []
        lines: list[np.ndarray] = []
        for own, other in ((sam.rows, sam.columns), (sam.columns, sam.rows)):
            key = (own.astype(np.int64) * shape[1] + self.subkind[other]) * shape[2] + scope
            line, keys = pd.factorize(key)
            self._line_of_cell.append((line + sum(map(len, lines))).astype(np.int32))
            lines.append(keys)
        side = np.repeat(np.array(list(Side), np.int8), [len(keys) for keys in lines])
        sums = (self._posted(cells, len(side)) for cells in (sam.values, np.abs(sam.values)))
        own_lines = Lines(side, np.concatenate(lines), *sums)
        self.lines = Lines(*map(np.concatenate, zip(own_lines, *further, strict=True)))
        self._account, other_subkind, scopes = np.unravel_index(self.lines.key, shape)
        sort = self.lines.side, self.subkind[self._account], other_subkind, scopes
        self._sort = np.ravel_multi_index(sort, _SORTS)

    def post(self, cells: np.ndarray) -> np.ndarray:
        """Add some value of each cell to its two lines."""
        return self._posted(cells, len(self.lines.key))

    def totals(self) -> AccountTotals:
        lines, count = self.lines, len(self.sam.accounts)
        place = lines.side.astype(np.intp) * count + self._account
        net, gross = (np.bincount(place, own, 2 * count) for own in (lines.net, lines.gross))
        return AccountTotals(*net.reshape(2, count), *gross.reshape(2, count))

    def form(self, figure: Figure, per: Per) -> Form:
        """Only the accounts' own balances take in the accounts that lie abroad."""
        group, labels = self._groups(per)
        signs = _signs(figure)
        lines = np.flatnonzero((signs != 0).take(self._sort))
        if per is not Per.ACCOUNT:
            lines = lines[~self.foreign[self._account[lines]]]
        entries = (signs.take(self._sort[lines]), (group[self._account[lines]], lines))
        return Form(coo_array(entries, shape=(len(labels), len(self._sort))).tocsr(), labels)

    def operator(self, form: Form) -> LinearOperator:
        """The form as an operator on the SAM's stored cells, with its transpose."""

        def spread(weights: np.ndarray) -> np.ndarray:
            by_line = form.matrix.T @ weights.ravel()
            received, paid = self._line_of_cell
            return by_line[received] + by_line[paid]

        return LinearOperator(
            (len(form.labels), len(self.sam.values)),
            matvec=lambda cells: form.matrix @ self.post(cells.ravel()),
            rmatvec=spread,
            dtype=float,
        )

    def _posted(self, cells: np.ndarray, lines: int) -> np.ndarray:
        received, paid = (np.bincount(line, cells, lines) for line in self._line_of_cell)
        return received + paid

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
        own, other = np.isin(SUBKINDS, term.own), np.isin(SUBKINDS, term.other)
        signs[term.side][np.ix_(own, other, _SCOPES & np.uint8(term.scope) > 0)] += term.sign
    return signs
