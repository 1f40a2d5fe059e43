"""Makes the SAM from a result's tables, by the paths that they declare."""

from collections.abc import Mapping
from itertools import pairwise

import numpy as np
import pandas as pd

from accounts.catalogue import TABLES
from accounts.index import AccountIndex
from accounts.kinds import KINDS, PURCHASES
from accounts.matrix import SAM, Traits
from accounts.sparse import SparseTable, codes_of
from accounts.specs import Stop
from geography.regions import ABROAD, NATIONAL


def accounts_of(tables: Mapping[str, SparseTable]) -> AccountIndex:
    """The accounts that some cell of the tables passes through, by kind, region and item."""
    ends = [
        (table, end) for name, table in tables.items() for end in TABLES[name].stops(table.axes)
    ]
    parts = [_parts(*end) for end in ends]
    regions = dict.fromkeys(label for _, (axis, _), _ in parts for label in axis)
    items = dict.fromkeys(label for _, _, (axis, _) in parts for label in axis)
    numbering = _Numbering(tuple(regions | {NATIONAL: 0}), tuple({"": 0} | items))
    used = np.zeros(np.prod(numbering.shape), dtype=bool)
    for end in ends:
        used[numbering.of(*end)] = True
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
    position = np.full(numbering.shape, -1, dtype=np.int32)
    codes = accounts.kind.codes, accounts.region.codes, accounts.item.codes
    position[codes] = np.arange(len(accounts))
    return accounts, {
        name: [position.take(numbering.of(table, end)) for end in TABLES[name].stops(table.axes)]
        for name, table in tables.items()
    }


def project(
    tables: Mapping[str, SparseTable], traits: Traits, accounts: AccountIndex | None = None
) -> SAM:
    """The SAM of some tables. It has an account wherever they have a cell."""
    accounts, stops = paths(tables, accounts)
    hops = [(*hop, tables[name].values) for name, path in stops.items() for hop in pairwise(path)]
    columns, rows, values = map(np.concatenate, zip(*hops, strict=True))
    return SAM.from_cells(accounts, rows, columns, values, traits)


def _parts(table: SparseTable, stop: Stop) -> list[tuple[tuple[str, ...], np.ndarray]]:
    """For the kind, the region and the item: the possible labels, and which one each cell has."""
    first = np.zeros(1, dtype=np.int32)
    kinds = table.axes[stop.kind] if stop.kind else stop.kinds
    items = table.axes.get(stop.item, ("",))
    if stop.prefix:
        items = tuple(f"{stop.prefix} {item}" if item else stop.prefix for item in items)
    return [
        (kinds, table.codes.get(stop.kind, first)),
        (table.axes.get(stop.region, ("",)), table.codes.get(stop.region, first)),
        (items, table.codes.get(stop.item, first)),
    ]


class _Numbering:
    """A number for every account that the tables could name, by kind, then region, then item."""

    def __init__(self, regions: tuple[str, ...], items: tuple[str, ...]) -> None:
        self.labels = tuple(KINDS), regions, items
        self.shape = tuple(map(len, self.labels))

    def of(self, table: SparseTable, stop: Stop) -> np.ndarray:
        kinds, regions, _ = self.labels
        parts = _parts(table, stop)
        kind, region, item = (
            codes_of(axis, labels) for (axis, _), labels in zip(parts, self.labels, strict=True)
        )
        kind_of, region_of, item_of = (codes for _, codes in parts)
        start = ((kind[:, None] * self.shape[1] + region) * self.shape[2])[kind_of, region_of]
        number = start + item[item_of]
        foreign = ~np.isin(kinds, PURCHASES)[kind, None] & (np.array(regions) == ABROAD)[region]
        if foreign.any():
            world = kinds.index("rest_of_world"), regions.index(NATIONAL), 0
            abroad = foreign[kind_of, region_of]
            number = np.where(abroad, np.int32(np.ravel_multi_index(world, self.shape)), number)
        return np.broadcast_to(number, len(table))
