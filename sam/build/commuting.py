"""Carries factor income from the workplace, through the factor market, to its owner's home.

The work is done on a list of payments, each with a workplace, market, home, factor and value.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from accounts.problems import amount, listing, refuse
from accounts.record import Record
from accounts.sparse import SparseTable, codes_of
from accounts.status import Status
from accounts.table import Table, mask
from geography.regions import ABROAD, NATIONAL
from sam.balance.constraints import Margin
from sam.build import routes
from sam.build.regionalise import Aim, meet, usable
from sam.build.splitting import Key, split
from sam.read.inputs import Inputs
from sam.read.totals import Totals

STEP = "earn"
COLUMNS = ["workplace", "market", "home", "factor", "value", "status"]


def lines_of(table: Table, **names: str) -> pd.DataFrame:
    """The non-zero cells of a table, with its axes renamed."""
    cells = SparseTable.from_dense(table.rename(**names))
    return cells.to_frame().astype(dict.fromkeys(cells.axes, object)).assign(status=cells.status)


def with_routes(inputs: Inputs, earned: Table, residents: Table, record: Record) -> Inputs:
    """The inputs, with any totals in the commuting source split over the routes that they hold."""
    if (source := inputs.flows.get("commuting")) is None:
        return inputs
    people = Key("population" if inputs.given("population") else "value added", residents)
    pay = Key("pay", earned.only("factor", inputs.traits.labour).by("region"))
    source = split(inputs, source, (people, pay), inputs.project.commuting.decay, STEP, record)
    return replace(inputs, flows={**inputs.flows, "commuting": source})


def follow_source(inputs: Inputs, earned: Table) -> tuple[pd.DataFrame, Table]:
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
        unplaced = joined.loc[joined["share"].isna(), [*on, "value"]]
        placed.append(joined.assign(value=joined["value"] * joined["share"]).dropna()[COLUMNS])
    axes = {"workplace": earned.axes["workplace"], "factor": earned.axes["factor"]}
    left = SparseTable.from_frame(unplaced.assign(status=Status.MODELLED), axes).by(*axes)
    payments = (
        pd.concat(placed)
        .groupby(COLUMNS[:4], as_index=False)
        .agg({"value": "sum", "status": "max"})
    )
    return payments, left.rename(workplace="region")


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
    flow = routes.along(routes.mostly_staying(inputs, model, residents, inward=True), pay)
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


def check_one_owner(inputs: Inputs) -> None:
    source, published = inputs.flows.get("commuting"), inputs.amounts.get("household_surplus")
    if source and published and "factor" in source.lines:
        for factor in set(published.axes["factor"]).intersection(source.lines["factor"]):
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
