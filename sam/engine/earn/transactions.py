"""Property income, taxes on income and transfers, as payments between accounts."""

from collections.abc import Mapping, Sequence
from itertools import pairwise

import pandas as pd

from accounts.kinds import INSTITUTIONS
from accounts.lineage import Formula, cells
from accounts.record import Record
from accounts.sparse import SparseTable
from accounts.table import Table
from geography.regions import ABROAD, NATIONAL, Regions
from sam.engine.earn import STEP, commuting, sectors
from sam.engine.flows.routes import route_axes
from sam.inputs.sectors import PAID
from sam.project.methods import Transaction

PARTIES = (*INSTITUTIONS, "distribution", "capital", "rest_of_world")


_TRANSACTIONS = (
    "Amounts are taken as published, by region where a source has them and else by income or "
    "population. One with an ESA code passes through its national pool."
)


_NOT_REGIONAL = {
    "firm": ("firm", NATIONAL),
    "central_government": ("government", NATIONAL),
    "rest_of_world": ("rest_of_world", ABROAD),
}


def transactions(
    declared: Mapping[str, Transaction],
    figures: Table | None,
    legs: Sequence[sectors.Leg],
    regions: Regions,
    record: Record,
) -> SparseTable:
    """Each transaction as a direct payment, or as one into its national pool and one out of it."""
    codes = (*(t.code for t in declared.values() if t.code), *(code for code, *_ in legs))
    items = tuple(dict.fromkeys(["", *codes]))
    names = (f"{code} {direction}" for code, direction, *_ in legs)
    axes = {
        "transaction": tuple(dict.fromkeys([*declared, *names])),
        **route_axes(regions.places),
        "payer": PARTIES,
        "payer_item": items,
        "receiver": PARTIES,
        "receiver_item": items,
    }
    payments = [SparseTable.empty(axes)]

    def pay(name: str, lines: pd.DataFrame, term: Formula, *path: tuple[object, ...]) -> None:
        for start, end in pairwise(path):
            accounts = dict(zip(("payer", "origin", "payer_item"), start, strict=True))
            accounts |= dict(zip(("receiver", "destination", "receiver_item"), end, strict=True))
            payments.append(
                SparseTable.from_frame(lines.assign(transaction=name, **accounts), axes)
            )
            regional = [e for e in ("origin", "destination") if not isinstance(accounts[e], str)]
            own = term.rename(region=regional[0]) if regional else term
            own = own.where(transaction=name, payer=str(start[0]), receiver=str(end[0]))
            record.derive(STEP, "transactions", _TRANSACTIONS, own)

    if declared and figures:
        given = record.operand("the transaction as given", figures, sources=["transactions"])

    for name, transaction in declared.items():
        assert figures is not None
        lines = commuting.lines_of(figures.pick(transaction=name))
        payer, receiver = (
            (*_NOT_REGIONAL.get(party, (party, lines["region"])), "")
            for party in (transaction.payer, transaction.receiver)
        )
        pool = [("distribution", NATIONAL, transaction.code)] if transaction.code else []
        pay(name, lines, given, payer, *pool, receiver)
    for code, direction, party, amounts in legs:
        lines = commuting.lines_of(amounts)
        kind, kind_of_pool = sectors.kinds_of(code, party)
        ends = [(kind, lines["region"], ""), (kind_of_pool, NATIONAL, code)]
        accounts = cells("household_accounts").pick(item=code.replace(".", ""))
        term = record.operand(sectors.leg_name(code, direction, party), amounts, sources=[accounts])
        pay(f"{code} {direction}", lines, term, *ends[:: 1 if direction == PAID else -1])
    return SparseTable.join(*payments)
