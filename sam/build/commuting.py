"""Carries factor income from the workplace, through the factor market, to its owner's home.

The work is done on a list of payments, each with a workplace, market, home, factor and value.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from accounts.lineage import cells, figure
from accounts.problems import amount, listing, refuse
from accounts.record import Record
from accounts.sparse import SparseTable, codes_of
from accounts.status import Status
from accounts.table import Table, mask
from geography.regions import ABROAD, NATIONAL
from sam.balance.constraints import Margin
from sam.build import routes
from sam.build.flow_fitting import Flow, settle
from sam.build.regionalise import Aim, meet, usable
from sam.build.splitting import Key
from sam.read.inputs import Inputs
from sam.read.totals import Totals

STEP = "earn"
COLUMNS = ["workplace", "market", "home", "factor", "value", "status"]
PAYMENTS = "factor income by route"
"""The payments as an operand. Each function that makes some adds its term to the formula."""

SENT_ABROAD = "pay of non-residents"
_EARNED = figure("factor_payments").rename(region="workplace")


def lines_of(table: Table, **names: str) -> pd.DataFrame:
    """The non-zero cells of a table, with its axes renamed."""
    cells = SparseTable.from_dense(table.rename(**names))
    return cells.to_frame().astype(dict.fromkeys(cells.axes, object)).assign(status=cells.status)


def as_operand(inputs: Inputs, lines: pd.DataFrame, value: str = "value") -> SparseTable:
    """One column of some payments, by whichever of their labels they have."""
    national = inputs.national
    axes = dict.fromkeys(COLUMNS[:3], inputs.regions.places)
    axes |= {"factor": national.factors.axes["factor"], "industry": national.industries}
    lines = lines.assign(value=lines[value], status=Status.MODELLED)
    return SparseTable.from_frame(lines, {axis: axes[axis] for axis in axes if axis in lines})


def with_routes(inputs: Inputs, earned: Table, residents: Table, record: Record) -> Inputs:
    """The inputs, with the commuting model fitted, and any totals split over their routes."""
    people = Key("population" if inputs.given("population") else "value added", residents)
    pay = Key("pay", earned.only("factor", inputs.traits.labour).by("region"))
    flow = Flow(inputs, "commuting", pay, people)
    model = settle(flow, inputs.project.commuting, STEP, record)
    split = {"commuting": flow.split(model, STEP, record)} if flow.source else {}
    project = inputs.project.model_copy(update={"commuting": model})
    return replace(inputs, project=project, flows={**inputs.flows, **split})


def follow_source(inputs: Inputs, earned: Table, record: Record) -> tuple[pd.DataFrame, Table]:
    """Send income home in proportion to the commuting source. Returns also what it cannot place.

    `earned` is by region, factor and industry. An industry that the source leaves out follows the
    others of its workplace, weighted by their persons.
    """
    source = inputs.flows.get("commuting")
    if source is None:
        return pd.DataFrame(columns=COLUMNS), earned.by("region", "factor")
    persons = source.lines[source.lines["value"] > 0].rename(columns={"value": "persons"})
    if "market" not in persons:
        persons = persons.assign(market=persons["home"])
    if "factor" not in persons:
        persons = persons.merge(pd.DataFrame({"factor": inputs.traits.labour}), how="cross")
    keys = [key for key in ("workplace", "factor", "industry") if key in persons]
    earned = earned.rename(region="workplace").by(*keys)
    unplaced, placed = lines_of(earned).drop(columns="status"), []
    for on in dict.fromkeys((tuple(keys), ("workplace", "factor"))):
        pattern = persons.groupby([*on, "market", "home"], as_index=False).agg(
            persons=("persons", "sum"), status=("status", "max")
        )
        pattern["share"] = pattern["persons"] / pattern.groupby(list(on))["persons"].transform(
            "sum"
        )
        joined = (
            unplaced.groupby(list(on), as_index=False)["value"].sum().merge(pattern, how="left")
        )
        known = joined["share"].notna()
        unplaced, joined = joined.loc[~known, [*on, "value"]], joined[known]
        placed.append(joined.assign(value=joined["value"] * joined["share"])[COLUMNS])
        _note_shares(inputs, joined, on, on == tuple(keys), record)
    axes = {"workplace": earned.axes["workplace"], "factor": earned.axes["factor"]}
    left = SparseTable.from_frame(unplaced.assign(status=Status.MODELLED), axes).by(*axes)
    payments = (
        pd.concat(placed)
        .groupby(COLUMNS[:4], as_index=False)
        .agg({"value": "sum", "status": "max"})
    )
    return payments, left.rename(workplace="region")


def _note_shares(
    inputs: Inputs, lines: pd.DataFrame, on: tuple[str, ...], first: bool, record: Record
) -> None:
    which = "" if first else ", for industries that the source leaves out"
    income = as_operand(inputs, lines.drop_duplicates(list(on))[[*on, "value"]])
    formula = _EARNED - figure(SENT_ABROAD).rename(region="workplace") if first else None
    earned = record.operand(f"income earned at the workplace{which}", income, formula)
    name = f"the route's share of the workplace's commuters{which}"
    share = record.operand(name, as_operand(inputs, lines, "share"), sources=["commuting"])
    method = "Pay goes home in proportion to the commuters of its workplace."
    term = earned * share
    record.derive(STEP, PAYMENTS, method, term.over("industry") if "industry" in on else term)


def model_commuting(inputs: Inputs, pay: Table, residents: Table, record: Record) -> pd.DataFrame:
    """Send pay, by region and factor, to homes by the default model."""
    model = inputs.project.commuting
    workplaces = [cell["region"] for cell in pay.by("region").find(pay.by("region").values != 0)]
    if workplaces:
        text = f"Commuting is modelled: {routes.describe(model, inputs, 'pay')}."
        if source := inputs.flows.get("commuting"):
            unexpected = not source.model_missing and set(workplaces) - inputs.regions.extra_regio
            text = f"{source.file} leaves out some pay of {listing(workplaces)}. {text}"
            (record.warn if unexpected else record.assume)(STEP, text)
        else:
            record.assume(STEP, text)
        record.derive(STEP, PAYMENTS, text)
    shares = routes.mostly_staying(inputs, model, residents, inward=True)
    flow = routes.along(shares, pay)
    all_pay = figure("factor_payments") - figure(SENT_ABROAD)
    unplaced = record.operand(
        "pay whose routes no source gives", pay, None if "commuting" in inputs.flows else all_pay
    )
    share = record.operand(
        "the route's share in the commuting model",
        shares,
        sources=[cells("population").rename(region="destination")],
    )
    term = (unplaced * share).rename(region="workplace", origin="workplace", destination="home")
    record.derive(STEP, PAYMENTS, "", term.same("market", "home"))
    lines = flow.to_frame().astype(dict.fromkeys(flow.axes, object)).assign(status=flow.status)
    lines = lines.rename(columns={"origin": "workplace", "destination": "home"})
    return lines.assign(market=lines["home"])[COLUMNS]


def place_surplus(inputs: Inputs, surplus: Table, record: Record) -> pd.DataFrame:
    """Send surplus, by region and factor, to households or to the national firm.

    Households get what is published for them, out of their own region's surplus first. The rest
    passes through the national factor market. Without such figures, `income.surplus_to` decides.
    """
    regions = inputs.regions
    local = surplus.only("region", regions.inhabited)
    owned = local * float(inputs.project.income.surplus_to == "households")
    factors = surplus.axes["factor"]
    published = inputs.amounts.get("household_surplus", surplus.take("factor", []))
    known = mask("factor", factors, published.axes["factor"])
    published = published.regroup("factor", factors)
    if abs(surplus - surplus * known).total:
        owner = "the households where it is earned" if owned.total else "a national firm"
        record.assume(STEP, f"Surplus whose owners no source gives goes to {owner}.")
    owned = owned - owned * known
    kept = owned + local.minimum(published).positive() * known
    drawn = published + owned - kept
    pooled = surplus - kept
    _note_surplus(surplus, kept, pooled, drawn, record)
    lines = [
        lines_of(kept, region="workplace").assign(
            market=lambda f: f["workplace"], home=lambda f: f["workplace"]
        ),
        lines_of(pooled, region="workplace").assign(market=NATIONAL, home=NATIONAL),
        # The pool has no workplace of its own: these lines move income out of the firm's share.
        lines_of(drawn, region="home").assign(workplace=NATIONAL, market=NATIONAL),
        lines_of(-drawn.by("factor")).assign(workplace=NATIONAL, market=NATIONAL, home=NATIONAL),
    ]
    return pd.concat(lines).assign(status=Status.MODELLED)[COLUMNS]


def _note_surplus(surplus: Table, kept: Table, pooled: Table, drawn: Table, record: Record) -> None:
    given = ("household_surplus", "household_accounts")
    earned = record.operand("surplus earned in the region", surplus)
    stays = record.operand("surplus that its residents own", kept, sources=given)
    pool = record.operand("surplus that goes to the national pool", pooled, earned - stays)
    draws = record.operand("surplus that residents draw from the pool", drawn, sources=given)
    central = {"workplace": NATIONAL, "market": NATIONAL}
    record.derive(
        STEP,
        PAYMENTS,
        "Residents get the surplus that is published for them, from their own region first, or "
        "else income.surplus_to decides. The rest goes to a national firm.",
        stays.rename(region="workplace").same("workplace", "market", "home")
        + pool.rename(region="workplace").where(market=NATIONAL, home=NATIONAL)
        + draws.rename(region="home").where(**central)
        - draws.where(home=NATIONAL, **central),
    )


def check_one_owner(inputs: Inputs) -> None:
    source, published = inputs.flows.get("commuting"), inputs.amounts.get("household_surplus")
    if source and published and "factor" in source.lines:
        for factor in set(published.axes["factor"]).intersection(source.lines["factor"].unique()):
            fault = f"both this file and household_surplus say who gets {factor}"
            raise refuse(source.file, fault, "Leave that factor out of one of them")


def fit_to_homes(
    inputs: Inputs, payments: pd.DataFrame, record: Record
) -> tuple[pd.DataFrame, tuple[Totals, ...]]:
    """Scale the flows of pay to what residents are published to receive.

    Each workplace's pay stays as it is, and so does pay to and from abroad.
    """
    regions, labour = inputs.regions, inputs.traits.labour
    sources = [
        usable(t.by_region(regions), STEP, record) for t in inputs.totals["compensation_received"]
    ]
    if not sources:
        return payments, ()
    is_pay = payments["factor"].isin(labour)
    pay = payments[is_pay]
    before = pay["value"].to_numpy(float)
    foreign = (pay["workplace"] == ABROAD) | (pay["home"] == ABROAD)
    group = pay.groupby(["workplace", "factor", pay["home"].where(foreign, "")]).ngroup().to_numpy()
    axes = {"region": regions.places, "factor": labour}
    codes = {
        "region": codes_of(pay["home"], regions.places),
        "factor": codes_of(pay["factor"], labour),
    }
    aims = [Aim.of(totals, axes, codes, before) for totals in sources]
    after, targets = meet(before, Margin(group, np.bincount(group, before)), aims, STEP, record)

    for aim in aims:
        totals, margin = aim.totals, aim.margin
        miss = np.abs(margin.sums(before) - margin.levels(margin.sums(before))).sum()
        text = (
            f"Pay sent home from the workplaces misses the shares of {totals.file} by "
            f"{amount(miss)}, or {miss / (before.sum() or 1):.1%}, and is fitted to them."
        )
        record.adjust(STEP, text, miss)
    change = as_operand(inputs, pay.assign(value=after - before))
    received = cells("compensation_received").rename(region="home")
    fit = record.operand("fitting to pay by residence", change, sources=[received], fitted=True)
    record.derive(STEP, PAYMENTS, "Pay is fitted to what residents are published to receive.", fit)
    moved = ~np.isclose(after, before, rtol=1e-9, atol=0)
    status = np.maximum(pay["status"].to_numpy(), moved * Status.ADJUSTED)
    return pd.concat([pay.assign(value=after, status=status), payments[~is_pay]]), targets


def legs(payments: pd.DataFrame, earned: Table) -> tuple[SparseTable, SparseTable]:
    """The payments as two flows: from workplace to factor market, and from there to home."""
    axes = {**routes.route_axes(earned.axes["region"]), "factor": earned.axes["factor"]}
    first = payments[~payments["workplace"].isin((ABROAD, NATIONAL))]
    second = payments[(payments["market"] != ABROAD) | (payments["home"] != ABROAD)]
    return (
        SparseTable.from_frame(
            first.rename(columns={"workplace": "origin", "market": "destination"}), axes
        ),
        SparseTable.from_frame(
            second.rename(columns={"market": "origin", "home": "destination"}), axes
        ),
    )
