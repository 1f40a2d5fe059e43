"""Carries a buyer's demand from the buyer's place to the markets where it is met."""

from dataclasses import replace

import numpy as np
import pandas as pd

from accounts.lineage import ZERO, Formula, cells, figure
from accounts.problems import Problems, amount
from accounts.record import Record
from accounts.sparse import SparseTable
from accounts.status import Status
from accounts.table import Table
from geography.regions import ABROAD, NATIONAL
from sam.build import routes
from sam.build.splitting import Key, split
from sam.build.tourism import STEP
from sam.project.roles import ROLES
from sam.read.flows import Routes
from sam.read.inputs import Inputs

_DEMAND = {
    "shopping": "household_demand",
    "business_purchases": "intermediate_use",
    "government_purchases": "government_demand",
    "npish_purchases": "npish_demand",
}
_ENDS = ("origin", "destination")


def with_routes(
    inputs: Inputs, homes: Table, residents: Table, size: Table, record: Record
) -> Inputs:
    """The inputs, with any totals of purchases split over the routes that they hold.

    Each table holds shares by region: of disposable income, of residents and of value added.
    """
    people = Key("population" if inputs.given("population") else "consumption", residents)
    buyers = {
        "shopping": Key("disposable income", homes),
        "business_purchases": Key("value added", size),
        "government_purchases": people,
        "npish_purchases": people,
    }
    model = inputs.project.shopping
    if model.is_fitted:  # Its totals wait for the fit, which needs everyday spending.
        del buyers["shopping"]
    others = model.model_copy(update={"share": 1.0, "fit": (), "mean_cost": None})
    flows = {
        role: split(
            inputs,
            inputs.flows[role],
            (key, people),
            model if role == "shopping" else others,
            STEP,
            record,
        )
        for role, key in buyers.items()
        if role in inputs.flows
    }
    return replace(inputs, flows={**inputs.flows, **flows})


def to_markets(
    inputs: Inputs,
    name: str,
    demand: Table,
    default: Table | None,
    residents: Table,
    record: Record,
) -> SparseTable:
    """The flow of some demand, by region and commodity, to markets.

    The source called `name` holds the observed routes. `default` holds shares by origin and
    destination for the places that it does not cover. What does not leave is bought at home or,
    for central government, wherever the `residents` are.
    """
    places, source = inputs.regions.places, inputs.flows.get(name)
    wanted, term = figure(_DEMAND[name]), ZERO
    mobile = demand.without("commodity", inputs.traits.immobile_in_shopping).positive()
    away = SparseTable.empty(routes.at_home(demand).axes)
    covered: set[str] = set()
    if source is not None:
        away, term = _observed(inputs, name, mobile, record)
        record.derive(STEP, name, f"Purchases in other regions follow {source.file}.")
        covered = set(places).difference(source.unlisted(places))
    if default is not None:
        away += routes.along(default.without("origin", covered), mobile)
        share = record.operand(
            f"the route's share in the model of {name}", default.without("origin", covered)
        )
        movable = wanted.positive().unless(commodity=inputs.traits.immobile_in_shopping)
        term += movable.rename(region="origin") * share
    away = away.select(~routes.is_home(away))

    elsewhere = routes.leaving(away, "commodity").without("region", [ABROAD])
    left = demand.without("region", [ABROAD]) - elsewhere
    if source is not None:
        _check_affordable(source, left, demand)
        # What stays is as firm as the weakest of the same buyer's routes.
        routed = SparseTable.from_frame(source.as_flow().assign(value=1.0), {"origin": places})
        left = left.marked(Status.OBSERVED) * Table(
            np.ones(len(places)), {"region": places}, routed.by("origin").status
        )
    modelled = Table([place not in covered for place in places], {"region": places})
    left = left.marked(Status.MODELLED, modelled)
    centrally = (residents * Table(np.equal(places, NATIONAL), {"origin": places})).rename(
        region="destination"
    )
    gone = record.operand(
        f"{name} in other regions and abroad",
        elsewhere,
        sources=[cells(name).rename(**{ROLES[name].axes[0]: "region"})],
    )
    stays = record.operand(f"{name} that does not leave", left, wanted - gone).rename(
        region="origin"
    )
    spread = record.operand(f"the market's share of residents, for {name}", centrally)
    method = "What does not leave is bought at home or, by central government, where people live."
    term = term.apart(*_ENDS) + stays.same(*_ENDS).unless(origin=NATIONAL) + spread * stays
    record.derive(STEP, name, method, term)
    return SparseTable.join(
        away,
        routes.at_home(left.without("region", [NATIONAL])),
        routes.along(centrally.marked(Status.MODELLED), left),
    ).merged()


def _observed(
    inputs: Inputs, name: str, mobile: Table, record: Record
) -> tuple[SparseTable, Formula]:
    """Observed routes in money by commodity. Where the source has no commodities, the buyer's own
    mix is used, weighted towards importable goods for purchases abroad."""
    source = inputs.flows[name]
    quoted = [cells(name).rename(**dict(zip(source.ends, _ENDS, strict=True)))]

    def keep(values: Table | SparseTable) -> Formula:
        return record.operand(
            f"{name} on the route", values, sources=quoted, fitted=source.spans is not None
        )

    lines = source.as_flow()
    axes = routes.at_home(mobile).axes
    if "commodity" in lines:
        _check_shoppable(inputs, source, lines)
        flow = SparseTable.from_frame(lines, axes)
        if source.money:
            return flow, keep(flow)
        _check_no_visitors(source, lines)
        per_unit = mobile.per(routes.leaving(flow, "commodity"))
        scale = per_unit.array("region", "commodity")
        values = flow.values * scale[flow.codes["origin"], flow.codes["commodity"]]
        rate = record.operand(f"demand per unit of the key of {name}", per_unit)
        term = keep(flow) * rate.rename(region="origin")
        return SparseTable.of(axes, flow.codes, values, flow.status), term

    places = inputs.regions.places
    money = SparseTable.from_frame(lines, routes.route_axes(places)).by("origin", "destination")
    if not source.money:
        _check_no_visitors(source, lines)
        spending = mobile.by("region").rename(region="origin").marked(Status.OBSERVED)
        money = money.per(money.sum("destination")) * spending
    money = money - money * routes.staying(places, places).marked(Status.OBSERVED)

    national = inputs.national
    imported = _unclaimed_imports(inputs).per(national.use.positive().by("commodity"))
    exports = national.use.pick(user="exports").positive()
    exports = exports.without("commodity", inputs.traits.immobile_in_shopping)
    visitors = Table(np.equal(places, ABROAD), {"region": places}) * exports
    outward = _with_mix(source, money.only("destination", [ABROAD]), mobile * imported)
    rest = (mobile - routes.leaving(outward, "commodity")).positive() + visitors
    abroad, inland = (
        record.operand(f"the commodity's share of {name} {where}", mix.per(mix.sum("commodity")))
        for where, mix in (("abroad", mobile * imported), ("in the country", rest))
    )
    mixed = abroad.where(destination=ABROAD) + inland.unless(destination=ABROAD)
    term = keep(money) * mixed.rename(region="origin")
    return outward + _with_mix(source, money.without("destination", [ABROAD]), rest), term


def _unclaimed_imports(inputs: Inputs) -> Table:
    """Imports, less the purchases abroad whose commodities a source gives."""
    national = inputs.national
    left = national.imports
    if national.travel and inputs.project.national.household_concept == "national":
        left -= national.travel.pick(traveller="outbound")
    for source in inputs.flows.values():
        if source.money and "commodity" in source.lines:
            lines = source.as_flow()
            outward = lines[lines["destination"] == ABROAD]
            left -= SparseTable.from_frame(outward, left.axes).by("commodity")
    return left.positive()


def _with_mix(source: Routes, money: Table, weights: Table) -> SparseTable:
    total = weights.sum("commodity")
    problems = Problems()
    for cell in total.find((total.values == 0) & (money.by("origin").values > 0)):
        fault = (
            f"{cell['region'] or 'central government'} buys nothing that this flow could consist of"
        )
        problems.add(
            source.where(cell["region"]), fault, "Remove the flow, or give its commodities"
        )
    problems.raise_any()
    return routes.along(money, weights.per(total))


def _check_shoppable(inputs: Inputs, source: Routes, lines: pd.DataFrame) -> None:
    moved = lines[(lines["origin"] != lines["destination"]) & (lines["value"] > 0)]
    problems = Problems()
    for line in moved[moved["commodity"].isin(inputs.traits.immobile_in_shopping)].itertuples():
        fault = f'"{line.commodity}" is bought in another region, but is immobile in shopping'
        problems.add(source.where(line.origin), fault, "Remove the flow, or let the commodity move")
    problems.raise_any()


def _check_no_visitors(source: Routes, lines: pd.DataFrame) -> None:
    problems = Problems()
    if lines.loc[lines["origin"] == ABROAD, "value"].any():
        fault = "purchases by buyers from abroad cannot be worked out from a key"
        problems.add(source.where(ABROAD), fault, "Give the source in money, or ignore that row")
    problems.raise_any()


def _check_affordable(source: Routes, left: Table, demand: Table) -> None:
    short = (-left).positive() * demand.map(lambda values: values >= 0)
    problems = Problems()
    for cell in short.by("region").find((short.values > 1e-9 * abs(demand).values).any(axis=1)):
        own = short.pick(**cell)
        worst = own.axes["commodity"][int(np.argmax(own.values))]
        problems.add(
            source.where(cell["region"]),
            f"{cell['region'] or 'central government'} buys {amount(own.total)} more elsewhere "
            f'than it buys in all, most of all of "{worst}"',
            "Lower these flows, or declare their unit",
        )
    problems.raise_any()
