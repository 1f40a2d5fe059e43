"""Makes the SAM from a result's tables, by the paths that they declare."""

from collections.abc import Mapping
from itertools import pairwise

import numpy as np
import pandas as pd
from scipy.sparse import coo_array

from accounts.catalogue import TABLES
from accounts.index import AccountIndex
from accounts.kinds import KINDS, PURCHASES
from accounts.matrix import SAM, Traits
from accounts.sparse import SparseTable, codes_of, flattened
from accounts.specs import Stop
from geography.regions import ABROAD, NATIONAL


def accounts_of(tables: Mapping[str, SparseTable]) -> AccountIndex:
    """The accounts that some cell of the tables passes through, by kind, region and item."""
    ends = [
        (table, end) for name, table in tables.items() for end in TABLES[name].stops(table.axes)
    ]
    parts = [_labels(*end) for end in ends]
    regions = dict.fromkeys(label for _, axis, _ in parts for label in axis)
    items = dict.fromkeys(label for _, _, axis in parts for label in axis)
    numbering = _Numbering(tuple(regions | {NATIONAL: 0}), tuple({"": 0} | items))
    used = np.zeros(np.prod(numbering.shape), dtype=bool)
    for end in ends:
        numbers, which = numbering.of(*end)
        named = np.zeros(len(numbers), dtype=bool)
        named[which] = True
        used[numbers[named]] = True
    codes = zip(
        np.unravel_index(np.flatnonzero(used), numbering.shape), numbering.labels, strict=True
    )
    return AccountIndex(*(pd.Categorical.from_codes(own, list(axis)) for own, axis in codes))


def paths(
    tables: Mapping[str, SparseTable], accounts: AccountIndex | None = None
) -> tuple[AccountIndex, dict[str, list[np.ndarray]]]:
    """The accounts and, by table, those that each cell passes through.

    `accounts` are those of more tables, of which these are a part.
    """
    accounts = accounts_of(tables) if accounts is None else accounts
    numbering = _Numbering(tuple(accounts.region.categories), tuple(accounts.item.categories))

    def positions(table: SparseTable, stop: Stop) -> np.ndarray:
        numbers, which = numbering.of(table, stop)
        return accounts.positions.take(numbers).take(which)

    return accounts, {
        name: [positions(table, stop) for stop in TABLES[name].stops(table.axes)]
        for name, table in tables.items()
    }


def project(
    tables: Mapping[str, SparseTable], traits: Traits, accounts: AccountIndex | None = None
) -> SAM:
    """The SAM of some tables. It has an account wherever they have a cell."""
    accounts, stops = paths(tables, accounts)
    hops = [(*hop, tables[name].values) for name, path in stops.items() for hop in pairwise(path)]
    columns, rows, values = map(np.concatenate, zip(*hops, strict=True)) if hops[1:] else hops[0]
    cells = coo_array((values, (rows, columns)), shape=(len(accounts), len(accounts)), dtype=float)
    # Cells of several tables are in no order. Going by columns sorts the long rows far sooner.
    matrix = (cells.tocsc() if hops[1:] else cells).tocsr()
    matrix.eliminate_zeros()
    return SAM(accounts, matrix, traits)


def _labels(table: SparseTable, stop: Stop) -> tuple[tuple[str, ...], ...]:
    """The kinds, the regions and the items that the accounts at a stop may have."""
    items = table.axes.get(stop.item, ("",))
    if stop.prefix:
        items = tuple(f"{stop.prefix} {item}" if item else stop.prefix for item in items)
    kinds = table.axes[stop.kind] if stop.kind else stop.kinds[:1]
    return kinds, table.axes.get(stop.region, ("",)), items


class _Numbering:
    """A number for every account that the tables could name, by kind, then region, then item."""

    def __init__(self, regions: tuple[str, ...], items: tuple[str, ...]) -> None:
        self.labels = tuple(KINDS), regions, items
        self.shape = tuple(map(len, self.labels))

    def of(self, table: SparseTable, stop: Stop) -> tuple[np.ndarray, np.ndarray]:
        """The numbers of the accounts that a stop could name, and which of them each cell has."""
        kinds, regions, _ = self.labels
        kind, region, item = map(codes_of, _labels(table, stop), self.labels)
        numbers = np.ravel_multi_index(np.ix_(kind, region, item), self.shape)
        foreign = ~np.isin(kinds, PURCHASES)[kind, None] & (np.array(regions) == ABROAD)[region]
        if foreign.any():
            world = kinds.index("rest_of_world"), regions.index(NATIONAL), 0
            numbers[foreign] = np.ravel_multi_index(world, self.shape)
        dims = [dim for dim in (stop.kind, stop.region, stop.item) if dim in table.axes]
        shape = [len(table.axes[dim]) for dim in dims]
        return numbers.ravel(), flattened([table.codes[dim] for dim in dims], shape, len(table))
