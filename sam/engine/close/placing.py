"""Gives a region to what the national firm and central government save. It is a convention.

Firms' saving goes through the pool D.43 to the regions whose surplus they got. Central government's
goes through D.73, by residents.
"""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from accounts.lineage import figure
from accounts.record import Record
from accounts.sparse import SparseTable
from accounts.table import Table
from geography.regions import NATIONAL
from sam.engine.close.saving import STEP, left_over
from sam.engine.earn.commuting import lines_of

_SAVERS = {
    "firm": (
        "retained earnings",
        "D.43",
        "By convention, what firms retain stays in the regions whose surplus they got.",
    ),
    "government": (
        "central saving",
        "D.73",
        "By convention, central government's saving or deficit is shared among residents.",
    ),
}
"""For each: the name of the transaction, the pool that it passes through, and the note."""


def with_saving_placed(
    tables: Mapping[str, SparseTable],
    labour: tuple[str, ...],
    size: Table,
    residents: Table,
    record: Record,
) -> SparseTable:
    """The transactions, with those that leave the accounts of the nation nothing to save."""
    transactions, earned = tables["transactions"], tables["commuting"]
    pooled = earned.select(earned.at("destination", [NATIONAL]) & ~earned.at("factor", labour))
    keys = {
        "firm": pooled.by("origin").rename(origin="region").positive().shares("region", size),
        "government": residents,
    }
    left = left_over(tables, size.axes["region"], tuple(_SAVERS)).by("region", "institution")
    for saver, (name, pool, text) in _SAVERS.items():
        if not (saved := left.at(region=NATIONAL, institution=saver)):
            continue
        amounts = keys[saver] * saved
        lines = lines_of(amounts, region="destination").assign(
            origin=NATIONAL, payer="distribution", payer_item=pool, receiver=saver, receiver_item=""
        )
        into_pool = lines[:1].assign(
            destination=NATIONAL,
            payer=saver,
            payer_item="",
            receiver="distribution",
            receiver_item=pool,
            value=saved,
        )
        transactions = _extended(
            transactions, pd.concat([into_pool, lines]).assign(transaction=name)
        )
        term = record.operand(f"{name}, by region", amounts, sources=[figure("factor_income")])
        paid = term.where(transaction=name, payer=saver)
        received = term.rename(region="destination").where(transaction=name, receiver=saver)
        record.derive(STEP, "transactions", text, paid + received)
        record.assume(STEP, text)
    return transactions


def _extended(table: SparseTable, lines: pd.DataFrame) -> SparseTable:
    """A table with more cells, whose new labels go to the ends of its axes."""
    axes = {
        axis: tuple(dict.fromkeys([*own, *np.unique(lines[axis]).tolist()]))
        for axis, own in table.axes.items()
    }
    wider = SparseTable(axes, table.codes, table.values, table.status)
    return SparseTable.join(wider, SparseTable.from_frame(lines, axes))
