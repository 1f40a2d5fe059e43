"""A result's payments, at the detail at which a reader can reason about them.

Types of institution are taken together, for each has a known share of its institution's payments.
Payments that share a cell of the SAM, such as two taxes on households, are kept apart.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
from scipy.sparse import coo_array, csr_array

from accounts.catalogue import purchases
from accounts.confidential import Secret
from accounts.kinds import INSTITUTIONS
from geography.regions import ABROAD, NATIONAL
from sam.result.result import Result
from sam.sources import cells_of
from validation.subkinds import FACTOR_KINDS

ROUTES = {"factor_demand": "commuting"} | {kind: flow for flow, kind in purchases().items()}
"""The source that says where each kind of account sends its money."""

_DETAIL = {"transactions": "transaction", "investment": "industry"}
"""The axis of a table that a source can have, although no account names it."""


def numbered(*keys: np.ndarray) -> np.ndarray:
    """Numbers from zero for the distinct combinations of some whole numbers, none negative."""
    combined = np.zeros(len(keys[0]), dtype=np.int64)
    for key in keys:
        combined = pd.factorize(combined * (int(key.max(initial=0)) + 1) + key)[0]
    return combined


def grouping(group: np.ndarray, size: int | None = None, weights: Any = 1.0) -> csr_array:
    """The matrix that adds entries up by group. An entry of group -1 is left out."""
    kept = np.flatnonzero(group >= 0)
    entries = np.broadcast_to(weights, group.shape)[kept], (group[kept], kept)
    size = int(group.max(initial=-1)) + 1 if size is None else size
    return coo_array(entries, shape=(size, len(group))).tocsr()


def firsts(group: np.ndarray) -> np.ndarray:
    """The position of the first entry of each group, for groups that are numbered from zero."""
    first = np.zeros(group.max(initial=-1) + 1, dtype=np.int64)
    first[group[::-1]] = np.arange(len(group))[::-1]
    return first


class Cells:
    """What each payment is and where it lies. All that is no region has the place 0."""

    def __init__(self, result: Result) -> None:
        self.result, self.sam = result, result.sam
        self.accounts = accounts = self.sam.accounts
        item = np.where(accounts.of_kind(*INSTITUTIONS), 0, accounts.item.codes.astype(int) + 1)
        whole = numbered(accounts.kind.codes, accounts.region.codes, item)
        self._whole = firsts(whole)[whole]
        """For each account, the one that stands for all types of its institution."""

        self._of_line: dict[str, np.ndarray] = {}
        self._spans: dict[str, range] = {}
        columns = map(np.concatenate, zip(*self._gather(), strict=True))
        self.payer, self.receiver, detail, self.values, self.before, *pieces = columns
        """`before` holds the values as they were before any balancing."""

        share, stored, cell = pieces
        self._stored = csr_array((share, (stored, cell)), (len(self.sam.values), len(self)))

        self.regions = ("", *accounts.region.categories)
        regional = ~accounts.region.isin((NATIONAL, ABROAD))
        place = (accounts.region.codes.astype(np.int32) + 1) * regional
        self.origin, self.destination = place[self.payer], place[self.receiver]
        self.home = np.where(self.origin > 0, self.origin, self.destination)
        sort = numbered(accounts.kind.codes, item, regional)
        table = np.repeat(np.arange(len(self._spans)), list(map(len, self._spans.values())))
        self.sort = numbered(sort[self.receiver], sort[self.payer], table, detail)
        """Cells of a sort differ only in their regions."""

        self.surplus = accounts.of_kind(*FACTOR_KINDS) & ~accounts.item.isin(self.sam.traits.labour)
        """A mask of accounts, unlike the rest."""

        self.routed = self.paid_by(*ROUTES) & ~self.of("spending_abroad")
        self.traded = self.of("trade")
        self.local = ~self.routed & ~self.traded & (self.home > 0)
        self.local &= (self.destination == self.home) | (self.destination == 0)

    def _gather(self) -> Iterator[tuple[np.ndarray, ...]]:
        """The cells of each leg of each table, and the share of each that a stored cell holds."""
        size, count = np.int64(len(self.accounts)), 0
        keys = self.sam.rows * size + self.sam.columns
        for name, path in self.result.paths[1].items():
            table, start = self.result.tables[name], count
            before = table.values if table.before is None else table.before
            detail = table.codes.get(_DETAIL.get(name, ""), np.zeros(len(table), dtype=np.int32))
            for payer, receiver in pairwise(path):
                labels = self._whole[payer], self._whole[receiver], detail
                group = numbered(*labels)
                values = np.bincount(group, table.values)
                kept = values != 0
                cell = np.where(kept, count + np.cumsum(kept) - 1, -1)[group]
                self._of_line.setdefault(name, cell)
                wanted = receiver * size + payer
                stored = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
                found = (keys[stored] == wanted) & (cell >= 0)
                yield (
                    *(own[firsts(group)[kept]] for own in labels),
                    values[kept],
                    np.bincount(group, before)[kept],
                    table.values[found] / values[group[found]],
                    stored[found],
                    cell[found],
                )
                count += int(kept.sum())
            self._spans[name] = range(start, count)

    def __len__(self) -> int:
        return len(self.values)

    def paid_by(self, *kinds: str) -> np.ndarray:
        return self.accounts.of_kind(*kinds)[self.payer]

    def paid_to(self, *kinds: str) -> np.ndarray:
        return self.accounts.of_kind(*kinds)[self.receiver]

    def of(self, *tables: str) -> np.ndarray:
        """A mask of the cells of some tables."""
        found = np.zeros(len(self), dtype=bool)
        for span in (self._spans[name] for name in tables if name in self._spans):
            found[span.start : span.stop] = True
        return found

    def place(self, region: str) -> int:
        return 0 if region == ABROAD or region not in self.regions else self.regions.index(region)

    def behind(self, secret: Secret) -> np.ndarray:
        """The positions of the cells that add up to a confidential figure."""
        masks = cells_of(secret, self.result.tables, self.sam.traits.labour)
        found = (self._of_line[table][mask] for table, mask in masks)
        return np.setdiff1d(np.concatenate([[-1], *found]), [-1])

    def sums(self, table: str, matrix: csr_array) -> csr_array:
        """Sums of a table's lines as sums of cells, each by the share that they hold."""
        cell, lines = self._of_line[table], matrix.tocoo()
        share = self.result.tables[table].values[lines.col] / self.values[cell[lines.col]]
        kept = cell[lines.col] >= 0
        entries = (lines.data * share)[kept], (lines.row[kept], cell[lines.col[kept]])
        return csr_array(entries, (matrix.shape[0], len(self)))

    def stored_change(self, change: np.ndarray) -> np.ndarray:
        """A change to these cells, as one to the stored cells of the SAM."""
        return self._stored @ change

    def stored_mask(self, mask: np.ndarray) -> np.ndarray:
        """The stored cells that would give some of these away.

        A type's saving is what its own account leaves, so it can move where the sum does not.
        """
        touched = np.zeros(len(self.accounts), dtype=bool)
        touched[self.payer[mask]] = touched[self.receiver[mask]] = True
        divided = (touched & (np.bincount(self._whole, minlength=len(touched)) > 1))[self._whole]
        saving = divided[self.sam.columns] & self.accounts.of_kind("capital")[self.sam.rows]
        return (abs(self._stored) @ mask > 0) | saving
