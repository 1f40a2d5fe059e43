"""Income on its way from the place of production to its owners' homes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import pandas as pd

from accounts.kinds import INSTITUTIONS
from accounts.lineage import cells, figure
from accounts.record import Record
from accounts.sparse import SparseTable
from accounts.table import Table, mask
from geography.regions import NATIONAL, Regions
from sam.engine.earn import STEP, commuting, sectors
from sam.engine.earn.jobs import by_region_alone, counted_jobs, job_shares
from sam.engine.earn.memorandum import (
    declared_in_kind,
    memorandum,
    published_in_kind,
    surplus_is_net,
)
from sam.engine.earn.placing import in_regions
from sam.engine.earn.surplus import check_one_owner, place_surplus
from sam.engine.earn.transactions import transactions
from sam.engine.fitting.regionalise import split_total
from sam.engine.flows.fitting import Flow, settle
from sam.engine.flows.routes import arriving, leaving
from sam.engine.flows.splitting import Key
from sam.engine.produce.step import Production
from sam.inputs import Inputs
from sam.inputs.totals import RegionalTotals
from validation.households import Memorandum


@dataclass(frozen=True)
class Income:
    commuting: SparseTable
    factor_supply: SparseTable
    factor_income: Table
    transactions: SparseTable
    population: Table | None
    """Each region's share of residents, if a source gives them."""

    targets: tuple[RegionalTotals, ...]
    memorandum: Memorandum
    pay_routes: Table
    """By workplace and home, before any fit to pay by residence."""

    commuters: Table | None
    """The same in the unit of the source of commuting, if there is one."""

    @property
    def of_households(self) -> Table:
        """By region: factor income plus net property income and transfers."""
        received = arriving(self.transactions, "receiver").pick(receiver="household")
        paid = leaving(self.transactions, "payer").pick(payer="household")
        return self.factor_income.by("region", "institution").pick(institution="household") + (
            received - paid
        )


def earn(inputs: Inputs, production: Production, record: Record) -> Income:
    project, national, institutions = inputs.project, inputs.national, inputs.institutions
    geography, regions, traits = inputs.geography, inputs.regions, inputs.traits
    earned, labour, population = (
        production.factor_payments,
        traits.labour,
        inputs.by_region("population"),
    )
    noise = inputs.noise
    residents = resident_shares(
        noise.key("population", production.size), population, regions, record
    )

    people = Key("population" if population else "value added", residents)
    if employed := list(map(by_region_alone, inputs.by_region("employed_residents"))):
        people = Key(
            "employed residents", split_total(1.0, residents, employed, STEP, record).table
        )
    pay = Key("pay", earned.only("factor", labour).by("region"))
    jobs = pay
    if project.commuting.hold:
        jobs = Key("jobs", job_shares(pay.sizes, residents, counted_jobs(inputs)))
    flow = Flow("commuting", inputs.flows.get("commuting"), geography, jobs, people, labour, noise)
    model = settle(flow, project.commuting, STEP, record)
    source = flow.split(model, STEP, record) if flow.source else None

    if institutions.national:
        sectors.report_gap(institutions.national, national, project.national, record)
    given = {role: in_regions(table, regions, residents) for role, table in inputs.amounts.items()}
    in_kind = {name: own for name, own in project.transactions.items() if own.in_kind}
    memo = memorandum(
        surplus_is_net(
            given.get("household_surplus"),
            institutions,
            earned.axes["factor"],
            traits,
            project.income.surplus_to,
        ),
        declared_in_kind(in_kind, given["transactions"], inputs.marks, record)
        if in_kind
        else published_in_kind(institutions, regions, residents),
        regions,
        record,
    )
    given, other_owners = sectors.with_sector_income(
        given,
        national.factors,
        institutions,
        traits,
        regions,
        noise.key("owners", residents),
        record,
    )
    owned = given.get("household_surplus")
    check_one_owner(source, owned)

    all_pay = national.factors.take("factor", labour).total
    share = sectors.share_paid_abroad(all_pay, institutions.national, source, record)
    sent, to_abroad = commuting.pay_to_non_residents(earned.only("factor", labour), share, record)
    observed, unplaced = commuting.follow_source(earned - sent, source, labour, record)
    parts = [
        observed,
        to_abroad,
        commuting.model_commuting(unplaced.only("factor", labour), flow, model, source, record),
        place_surplus(
            unplaced.without("factor", labour),
            owned,
            project.income.surplus_to,
            residents,
            noise,
            record,
        ),
        commuting.income_from_abroad(given.get("income_from_abroad"), source, record),
    ]
    parts = [commuting.coded(part, earned.axes) for part in parts if len(part)]
    payments = pd.concat(parts, ignore_index=True)
    pay_routes = commuting.by_route(payments, regions.places, labour)
    received = inputs.by_region("compensation_received")
    payments, targets = commuting.fit_to_homes(payments, received, labour, earned.axes, record)
    to_market, to_home = commuting.legs(payments, earned.axes, record)

    owners = income_by_owner(arriving(to_home, "factor"), other_owners, regions, record)
    legs = sectors.legs(
        institutions, regions, owners["household"].by("region"), residents, noise, record
    )
    paid = {name: own for name, own in project.transactions.items() if not own.in_kind}
    return Income(
        to_market,
        to_home,
        Table.stack("institution", owners).regroup("institution", INSTITUTIONS),
        transactions(paid, given.get("transactions"), list(legs), regions, record),
        residents if population else None,
        targets,
        memo,
        pay_routes,
        commuting.by_route(source.lines, regions.places, labour) if source else None,
    )


def resident_shares(
    size: Table, population: Sequence[RegionalTotals], regions: Regions, record: Record
) -> Table:
    """Each region's share of residents. Where no source gives it, it follows value added."""
    evenly = mask("region", regions.places, regions.inhabited)
    key = size.only("region", regions.inhabited).shares("region", evenly)
    return split_total(1.0, key, population, STEP, record).table


def income_by_owner(
    received: Table, others: Mapping[str, Table], regions: Regions, record: Record
) -> dict[str, Table]:
    """Factor income by region and factor, for each kind of owner.

    What reaches a region is its households', apart from the surplus of the `others` there. What
    reaches no region is the national firm's.
    """
    owners = {
        "household": received.only("region", regions.inhabited),
        "firm": received.only("region", [NATIONAL]),
    }
    arrives = figure("factor_supply").rename(destination="region")
    owned = arrives.where(institution="household") + arrives.where(institution="firm")
    quoted = [cells("sector_accounts").pick(item="B2A3G")]
    for owner, surplus in others.items():
        theirs = record.operand(f"surplus owned by {owner}", surplus, sources=quoted)
        owned += theirs.where(institution=owner) - theirs.where(institution="household")
        owners[owner] = surplus.regroup("factor", received.axes["factor"])
        owners["household"] -= owners[owner]
    method = "What reaches a region is its households', but for the surplus of other owners there."
    record.derive(
        STEP, "factor_income", f"{method} What reaches no region is the national firm's.", owned
    )
    return owners
