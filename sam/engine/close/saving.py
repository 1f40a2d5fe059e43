"""Saving and net lending, the only balancing items. Each is what the other tables leave."""

from collections.abc import Collection, Mapping

import numpy as np

from accounts.catalogue import TABLES
from accounts.kinds import INSTITUTIONS
from accounts.projection import paths
from accounts.record import Record
from accounts.sparse import SparseTable, codes_of
from accounts.status import Status
from accounts.table import NOISE, Table
from geography.regions import ABROAD, NATIONAL
from sam.engine.flows.routes import route_axes

STEP = "close"


def saving(
    tables: Mapping[str, SparseTable], places: tuple[str, ...], record: Record
) -> SparseTable:
    """By region and institution: receipts less payments."""
    record.close(STEP, "saving", "Saving is what an institution's income leaves.", "payer")
    left = left_over(tables, places, INSTITUTIONS).by("region", "institution")
    return SparseTable.from_dense(left.marked(Status.MODELLED))


def net_borrowing(
    tables: Mapping[str, SparseTable], places: tuple[str, ...], record: Record
) -> SparseTable:
    """The pool lends each region what its saving leaves unpaid, and borrows the sum from abroad.

    The rest of the world is not closed by any cell of its own, so its balance tests all the rest.
    """
    method = "The pool lends a region what its saving leaves unpaid, and borrows the sum abroad."
    record.close(STEP, "net_borrowing", method, "receiver")
    short = -left_over(tables, places, ["capital"]).by("region")
    money = np.zeros((len(places), len(places)))
    money[places.index(NATIONAL)] = short.without("region", [NATIONAL]).values
    borrowed = short.positive().by() - (-short).positive().by()
    money[places.index(ABROAD), places.index(NATIONAL)] = borrowed.total
    return SparseTable.from_dense(Table(money, route_axes(places)))


def left_over(
    tables: Mapping[str, SparseTable], places: tuple[str, ...], kinds: Collection[str]
) -> SparseTable:
    """Receipts less payments of every account of some kinds, by `region`, `institution` and `type`.

    It is worked out for the values before balancing too, if the tables have them.
    """
    tables = {
        name: table
        for name, table in tables.items()
        if len(table) and any(kind in kinds for stop in TABLES[name].stops() for kind in stop.kinds)
    }
    accounts, stops = paths(tables)
    own = np.flatnonzero(accounts.of_kind(*kinds))

    def left(values: Mapping[str, np.ndarray]) -> np.ndarray:
        net, gross = np.zeros((2, len(accounts)))
        for name, path in stops.items():
            for end, sign in ((path[-1], 1), (path[0], -1)):
                net += sign * np.bincount(end, values[name], len(accounts))
                gross += np.bincount(end, np.abs(values[name]), len(accounts))
        return np.where(np.abs(net) > NOISE * gross, net, 0.0)[own]

    axes = {"region": places, "institution": tuple(kinds), "type": tuple(accounts.item.categories)}
    labels = accounts.region[own], accounts.kind[own], accounts.item[own]
    befores = {name: table.before for name, table in tables.items() if table.before is not None}
    return SparseTable(
        axes,
        {axis: codes_of(parts, axes[axis]) for axis, parts in zip(axes, labels, strict=True)},
        left({name: table.values for name, table in tables.items()}),
        np.full(len(own), Status.MODELLED, dtype=np.uint8),
        left(befores) if befores else None,
    )
