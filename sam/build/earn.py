"""Earn: factor income from workplace to residence, then property income and transfers."""

from dataclasses import dataclass
from itertools import pairwise

import pandas as pd

from accounts.kinds import INSTITUTIONS
from accounts.lineage import Formula, cells, figure
from accounts.record import Record
from accounts.sparse import SparseTable
from accounts.table import Table
from geography.regions import ABROAD, NATIONAL
from sam.build import commuting, sectors
from sam.build.commuting import PAYMENTS, SENT_ABROAD, STEP
from sam.build.memorandum import memorandum
from sam.build.produce import Production
from sam.build.regionalise import split_total
from sam.build.routes import arriving, leaving, route_axes
from sam.read.inputs import Inputs
from sam.read.sectors import PAID
from sam.read.totals import Totals
from validation.households import Memorandum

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


@dataclass(frozen=True)
class Income:
    commuting: SparseTable
    factor_supply: SparseTable
    factor_income: Table
    transactions: SparseTable
    population: Table | None
    """Each region's share of residents, if a source gives them."""

    targets: tuple[Totals, ...]
    memorandum: Memorandum

    @property
    def capital_transfers(self) -> Table:
        """By region: those received less those paid."""
        received = arriving(self.transactions, "receiver").pick(receiver="capital")
        return received - leaving(self.transactions, "payer").pick(payer="capital")

    @property
    def before_taxes_on_products(self) -> Table:
        """By region and institution: factor income plus net property income and transfers."""
        received = arriving(self.transactions, "receiver").rename(receiver="institution")
        paid = leaving(self.transactions, "payer").rename(payer="institution")
        net = (received - paid).take("institution", INSTITUTIONS)
        return self.factor_income.by("region", "institution") + net


def earn(inputs: Inputs, production: Production, record: Record) -> Income:
    regions, labour = inputs.regions, inputs.traits.labour
    evenly = Table.full({"region": regions.places}, 1).only("region", regions.inhabited)
    residents = production.size.only("region", regions.inhabited).shares("region", evenly)
    sources = [totals.by_region(regions) for totals in inputs.totals["population"]]
    residents = split_total(1.0, residents, sources, STEP, record).table

    inputs = commuting.with_routes(inputs, production.factors, residents, record)
    sectors.report_gap(inputs, record)
    memo = memorandum(inputs, residents, record)
    inputs, other_owners = sectors.with_sector_income(inputs, residents, record)
    commuting.check_one_owner(inputs)
    abroad = sectors.share_paid_abroad(inputs, record)
    sent = production.factors.only("factor", labour) * abroad
    share = record.operand(
        "non-residents' share of pay", abroad, sources=[cells("sector_accounts").pick(item="D1")]
    )
    leaves = record.operand(SENT_ABROAD, sent, figure("factor_payments") * share)
    record.derive(
        STEP, PAYMENTS, "", leaves.rename(region="workplace").where(market=ABROAD, home=ABROAD)
    )
    observed, unplaced = commuting.follow_source(inputs, production.factors - sent, record)
    to_abroad = commuting.lines_of(sent.by("region", "factor"), region="workplace")
    parts = [
        observed,
        to_abroad.assign(market=ABROAD, home=ABROAD),
        commuting.model_commuting(inputs, unplaced.only("factor", labour), residents, record),
        commuting.place_surplus(inputs, unplaced.without("factor", labour), record),
    ]
    if from_abroad := inputs.amounts.get("income_from_abroad"):
        lines = commuting.lines_of(from_abroad, region="home")
        parts.append(lines.assign(workplace=ABROAD, market=ABROAD))
        given = "income_from_abroad", cells("sector_accounts").pick(item="D1")
        term = record.operand("income from abroad", from_abroad, sources=given)
        record.derive(
            STEP, PAYMENTS, "", term.rename(region="home").where(workplace=ABROAD, market=ABROAD)
        )
    elif "commuting" in inputs.flows and ABROAD in set(
        inputs.flows["commuting"].lines["workplace"].unique()
    ):
        record.assume(STEP, "Residents who work abroad bring no pay: no source gives its amount.")
    payments = pd.concat([part for part in parts if len(part)], ignore_index=True)
    payments, targets = commuting.fit_to_homes(inputs, payments, record)
    to_market, to_home = commuting.legs(payments, production.factors)
    by_route = record.operand(PAYMENTS, commuting.as_operand(inputs, payments))
    method = record.lineage.derivations[PAYMENTS].method
    record.derive(
        STEP, "commuting", method, by_route.rename(workplace="origin", market="destination")
    )
    method = "The factor market passes on what it gets from all workplaces."
    record.derive(
        STEP,
        "factor_supply",
        method,
        by_route.over("workplace").rename(market="origin", home="destination"),
    )

    received = arriving(to_home, "factor")
    owners = {
        "household": received.only("region", regions.inhabited),
        "firm": received.only("region", [NATIONAL]),
    }
    arrives = figure("factor_supply").rename(destination="region")
    owned = arrives.where(institution="household") + arrives.where(institution="firm")
    for owner, surplus in other_owners.items():
        theirs = record.operand(
            f"surplus owned by {owner}",
            surplus,
            sources=[cells("sector_accounts").pick(item="B2A3G")],
        )
        owned += theirs.where(institution=owner) - theirs.where(institution="household")
        owners[owner] = surplus.regroup("factor", received.axes["factor"])
        owners["household"] -= owners[owner]
    method = "What reaches a region is its households', but for the surplus of other owners there."
    record.derive(
        STEP, "factor_income", f"{method} What reaches no region is the national firm's.", owned
    )
    legs = sectors.legs(inputs, owners["household"].by("region"), residents, record)
    return Income(
        to_market,
        to_home,
        Table.stack("institution", owners).regroup("institution", INSTITUTIONS),
        _transactions(inputs, list(legs), record),
        residents if sources else None,
        targets,
        memo,
    )


def _transactions(inputs: Inputs, legs: list[sectors.Leg], record: Record) -> SparseTable:
    """Each transaction as a direct payment, or as one into its national pool and one out of it."""
    declared = {name: own for name, own in inputs.project.transactions.items() if not own.in_kind}
    codes = (*(t.code for t in declared.values() if t.code), *(code for code, *_ in legs))
    items = tuple(dict.fromkeys(["", *codes]))
    names = (f"{code} {direction}" for code, direction, *_ in legs)
    axes = {
        "transaction": tuple(dict.fromkeys([*declared, *names])),
        **route_axes(inputs.regions.places),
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

    if declared:
        given = record.operand(
            "the transaction as given", inputs.amounts["transactions"], sources=["transactions"]
        )

    for name, transaction in declared.items():
        lines = commuting.lines_of(inputs.amounts["transactions"].pick(transaction=name))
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
