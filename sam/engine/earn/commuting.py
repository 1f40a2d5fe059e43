"""Carries factor income from the workplace, through the factor market, to its owner's home.

The work is done on a list of payments, each with a workplace, market, home, factor and value.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from accounts.lineage import cells, figure
from accounts.problems import amount, listing
from accounts.record import Record
from accounts.sparse import SparseTable, codes_of
from accounts.status import Status
from accounts.table import Axes, Table
from geography.regions import ABROAD, NATIONAL
from sam.engine.earn import STEP
from sam.engine.fitting.regionalise import Aim, meet, usable
from sam.engine.flows import gravity, routes
from sam.engine.flows.fitting import Flow
from sam.inputs.routes import Routes
from sam.inputs.totals import RegionalTotals
from sam.project.gravity import Gravity
from sam.solver.constraints import Margin

COLUMNS = ["workplace", "market", "home", "factor", "value", "status"]
PAYMENTS = "factor income by route"
"""The payments as an operand. Each function that makes some adds its term to the formula."""

SENT_ABROAD = "pay of non-residents"
_EARNED = figure("factor_payments").rename(region="workplace")


def lines_of(table: Table, **names: str) -> pd.DataFrame:
    """The non-zero cells of a table, with its axes renamed."""
    cells = SparseTable.from_dense(table.rename(**names))
    return cells.to_frame().astype(dict.fromkeys(cells.axes, object)).assign(status=cells.status)


def coded(lines: pd.DataFrame, like: Axes) -> pd.DataFrame:
    """The same payments with their labels as codes, by which they are grouped and joined."""
    axes = dict.fromkeys(COLUMNS[:3], like["region"]) | {"factor": like["factor"]}
    axes |= {"industry": like["industry"]} if "industry" in like else {}
    return lines.assign(
        **{
            axis: pd.Categorical.from_codes(codes_of(lines[axis], labels), labels)
            for axis, labels in axes.items()
            if axis in lines
        }
    )


def as_operand(lines: pd.DataFrame, like: Axes, value: str = "value") -> SparseTable:
    """One column of some payments, by whichever labels they have of the places and of `like`."""
    axes = dict.fromkeys(COLUMNS[:3], like["region"])
    axes |= {axis: like[axis] for axis in ("factor", "industry") if axis in like}
    lines = lines.assign(value=lines[value], status=Status.MODELLED)
    return SparseTable.from_frame(lines, {axis: axes[axis] for axis in axes if axis in lines})


def by_route(lines: pd.DataFrame, places: tuple[str, ...], labour: tuple[str, ...]) -> Table:
    """Labour's part of some payments or commuters, from the workplace to the home."""
    ends = [codes_of(lines[end], places) for end in ("workplace", "home")]
    counts = lines["factor"].isin(labour).to_numpy() if "factor" in lines else True
    axes, values = (
        routes.route_axes(places),
        lines.get("count", lines["value"]).to_numpy(float) * counts,
    )
    flow = SparseTable.of(axes, dict(zip(axes, ends, strict=True)), values, lines["status"])
    return flow.by(*axes).without("destination", [NATIONAL])


def pay_to_non_residents(pay: Table, share: float, record: Record) -> tuple[Table, pd.DataFrame]:
    """The same share of pay goes abroad everywhere. Returns it as a table and as payments."""
    sent, quoted = pay * share, [cells("sector_accounts").pick(item="D1")]
    term = figure("factor_payments") * record.operand(
        "non-residents' share of pay", share, sources=quoted
    )
    leaves = record.operand(SENT_ABROAD, sent, term).rename(region="workplace")
    record.derive(STEP, PAYMENTS, "", leaves.where(market=ABROAD, home=ABROAD))
    lines = lines_of(sent.by("region", "factor"), region="workplace")
    return sent, lines.assign(market=ABROAD, home=ABROAD)


def income_from_abroad(income: Table | None, source: Routes | None, record: Record) -> pd.DataFrame:
    if income is None:
        if source and ABROAD in set(source.lines["workplace"].unique()):
            text = "Residents who work abroad bring no pay: no source gives its amount."
            record.assume(STEP, text)
        return pd.DataFrame(columns=COLUMNS)
    given = "income_from_abroad", cells("sector_accounts").pick(item="D1")
    term = record.operand("income from abroad", income, sources=given).rename(region="home")
    record.derive(STEP, PAYMENTS, "", term.where(workplace=ABROAD, market=ABROAD))
    return lines_of(income, region="home").assign(workplace=ABROAD, market=ABROAD)


def follow_source(
    earned: Table, source: Routes | None, labour: tuple[str, ...], record: Record
) -> tuple[pd.DataFrame, Table]:
    """Send income home in proportion to the commuting source. Returns also what it cannot place.

        paid[workplace, home] = earned[workplace] * commuters[workplace, home] / workers[workplace]

    `earned` is by region, factor and industry. An industry that the source leaves out follows the
    others of its workplace, weighted by their persons.
    """
    if source is None:
        return pd.DataFrame(columns=COLUMNS), earned.by("region", "factor")
    persons = source.lines[source.lines["value"] > 0].rename(columns={"value": "persons"})
    if "market" not in persons:
        persons = persons.assign(market=persons["home"])
    if "factor" not in persons:
        persons = persons.merge(pd.DataFrame({"factor": labour}), how="cross")
    keys = [key for key in ("workplace", "factor", "industry") if key in persons]
    like, earned = earned.axes, earned.rename(region="workplace").by(*keys)
    persons, placed = coded(persons, like), []
    unplaced = coded(lines_of(earned).drop(columns="status"), like)
    for on in dict.fromkeys((tuple(keys), ("workplace", "factor"))):
        pattern = persons.groupby([*on, "market", "home"], as_index=False, observed=True).agg(
            persons=("persons", "sum"), status=("status", "max")
        )
        pattern["share"] = pattern["persons"] / pattern.groupby(list(on), observed=True)[
            "persons"
        ].transform("sum")
        joined = (
            unplaced.groupby(list(on), as_index=False, observed=True)["value"]
            .sum()
            .merge(pattern, how="left")
        )
        known = joined["share"].notna()
        unplaced, joined = joined.loc[~known, [*on, "value"]], joined[known]
        placed.append(joined.assign(value=joined["value"] * joined["share"])[COLUMNS])
        _note_shares(joined, like, on, on == tuple(keys), record)
    axes = {"workplace": earned.axes["workplace"], "factor": earned.axes["factor"]}
    left = SparseTable.from_frame(unplaced.assign(status=Status.MODELLED), axes).by(*axes)
    payments = (
        pd.concat(placed)
        .groupby(COLUMNS[:4], as_index=False, observed=True)
        .agg({"value": "sum", "status": "max"})
    )
    return payments, left.rename(workplace="region")


def _note_shares(
    lines: pd.DataFrame, like: Axes, on: tuple[str, ...], first: bool, record: Record
) -> None:
    which = "" if first else ", for industries that the source leaves out"
    income = as_operand(lines.drop_duplicates(list(on))[[*on, "value"]], like)
    formula = _EARNED - figure(SENT_ABROAD).rename(region="workplace") if first else None
    earned = record.operand(f"income earned at the workplace{which}", income, formula)
    name = f"the route's share of the workplace's commuters{which}"
    share = record.operand(name, as_operand(lines, like, "share"), sources=["commuting"])
    method = "Pay goes home in proportion to the commuters of its workplace."
    term = earned * share
    record.derive(STEP, PAYMENTS, method, term.over("industry") if "industry" in on else term)


def model_commuting(
    pay: Table,
    commuters: Flow,
    model: Gravity,
    source: Routes | None,
    record: Record,
) -> pd.DataFrame:
    """Send pay, by region and factor, to homes by a model of how residents fill the jobs."""
    geography = commuters.geography
    workplaces = [cell["region"] for cell in pay.by("region").find(pay.by("region").values != 0)]
    if workplaces:
        text = f"Commuting is modelled: {gravity.describe(model, geography, 'pay')}."
        if source:
            unexpected = (
                not source.model_missing and set(workplaces) - geography.regions.extra_regio
            )
            text = f"{source.file} leaves out some pay of {listing(workplaces)}. {text}"
            (record.warn if unexpected else record.assume)(STEP, text)
        else:
            record.assume(STEP, text)
        record.derive(STEP, PAYMENTS, text)
    shares = commuters.shares(model, pay.by("region"))
    flow = routes.along(shares, pay)
    all_pay = figure("factor_payments") - figure(SENT_ABROAD)
    unplaced = record.operand("pay whose routes no source gives", pay, None if source else all_pay)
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


def fit_to_homes(
    payments: pd.DataFrame,
    received: Sequence[RegionalTotals],
    labour: tuple[str, ...],
    like: Axes,
    record: Record,
) -> tuple[pd.DataFrame, tuple[RegionalTotals, ...]]:
    """Scale the flows of pay to what residents are published to receive.

    Each workplace's pay stays as it is, and so does pay to and from abroad.
    """
    sources = [usable(totals, STEP, record) for totals in received]
    if not sources:
        return payments, ()
    is_pay = payments["factor"].isin(labour)
    pay = payments[is_pay]
    before = pay["value"].to_numpy(float)
    foreign = (pay["workplace"] == ABROAD) | (pay["home"] == ABROAD)
    group = (
        pay.groupby(["workplace", "factor", pay["home"].where(foreign, NATIONAL)], observed=True)
        .ngroup()
        .to_numpy()
    )
    axes = {"region": like["region"], "factor": labour}
    codes = {
        "region": codes_of(pay["home"], like["region"]),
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
    change = as_operand(pay.assign(value=after - before), like)
    quoted = cells("compensation_received").rename(region="home")
    fit = record.operand("fitting to pay by residence", change, sources=[quoted], fitted=True)
    record.derive(STEP, PAYMENTS, "Pay is fitted to what residents are published to receive.", fit)
    moved = ~np.isclose(after, before, rtol=1e-9, atol=0)
    status = np.maximum(pay["status"].to_numpy(), moved * Status.ADJUSTED)
    return pd.concat([pay.assign(value=after, status=status), payments[~is_pay]]), targets


def legs(payments: pd.DataFrame, like: Axes, record: Record) -> tuple[SparseTable, SparseTable]:
    """The payments as two flows: from workplace to factor market, and from there to home."""
    by_route = record.operand(PAYMENTS, as_operand(payments, like))
    record.derive_as(
        PAYMENTS, STEP, "commuting", by_route.rename(workplace="origin", market="destination")
    )
    onward = by_route.over("workplace").rename(market="origin", home="destination")
    method = "The factor market passes on what it gets from all workplaces."
    record.derive(STEP, "factor_supply", method, onward)

    axes = {**routes.route_axes(like["region"]), "factor": like["factor"]}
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
