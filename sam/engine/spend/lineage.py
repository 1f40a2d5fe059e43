"""The formulas of the final uses that are split among regions by one share each."""

from collections.abc import Collection, Mapping

from accounts.lineage import Formula, figure
from accounts.national import ASSETS, TAX_PAYERS
from accounts.record import Record
from accounts.table import Table
from geography.regions import ABROAD
from sam.engine.national import operands as published
from sam.engine.spend import STEP
from sam.engine.spend.purchases import OTHER_BUYERS

_USES = {
    "households": ("household_consumption", "disposable income", ""),
    "government": ("government_consumption", "residents", "government_demand"),
    "central_government": ("", "", "government_demand"),
    "npish": ("npish_consumption", "residents", "npish_demand"),
    **dict.fromkeys(ASSETS, ("investment", "value added", "investment")),
}
"""For each final user: the source of its shares, the key in want of one, and its table."""

_WITHOUT_PURPOSE = {
    "foreign_government_demand": figure("government_purchases"),
    "foreign_tourist_demand": figure("tourism") + figure("tourism_modelled"),
}


def note_final_uses(
    roles: Collection[str],
    shares: Mapping[str, Table],
    mixes: Mapping[str, tuple[Table, Formula]],
    record: Record,
) -> None:
    """`roles` are those of the sources that the project has."""
    for user, table in shares.items():
        role, key, name = _USES[user]
        given, sources = role in roles, []
        if given:
            sources = [role]
        elif key == "residents":
            sources = ["population"]
        share = record.operand(
            f"the region's share of the use {user}", table, sources=sources, fitted=given
        )
        taxes = published.BUYER_TAXES.pick(user=user) * share
        method = "Each buyer's national taxes are split as its spending is."
        record.derive(STEP, "final_taxes", method, taxes.where(buyer=TAX_PAYERS[user]))
        if user in mixes:
            share = record.operand(f"the region's share of the commodity in {user}", *mixes[user])
        term = published.USE.pick(user=user) * share
        if user in ASSETS:
            term = (
                term.rename(region="origin").same("origin", "destination").where(asset=ASSETS[user])
            )
        if name:
            method = f"The national figure is split by {f'the source {role}' if given else key}."
            record.derive(STEP, name, method if role else "", term)
    for flow, name in OTHER_BUYERS.items():
        bought = figure(flow).rename(origin="region").where(region=ABROAD)
        method = "Buyers from abroad pay for what they buy in all markets."
        record.derive(STEP, name, method if flow in roles else "", bought)
    for name, flows in _WITHOUT_PURPOSE.items():
        bought = flows.rename(origin="region").where(region=ABROAD)
        record.derive(
            STEP, name, "Buyers from abroad pay for what they buy in all markets.", bought
        )
