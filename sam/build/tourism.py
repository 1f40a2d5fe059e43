"""Tourism: residents' trips within the country and abroad, and visitors from abroad.

A survey fixes the money on each route. What it buys is only a prior, for the national tables say
how much of each commodity there is to buy.
"""

from dataclasses import dataclass

import numpy as np

from accounts.lineage import ZERO, Formula, cells, figure
from accounts.problems import amount, listing, refuse
from accounts.record import Record
from accounts.sparse import SparseTable
from accounts.status import Status
from accounts.table import Table, mask
from geography.regions import ABROAD
from sam.build import published_figures as published
from sam.build import routes
from sam.build.allocation import allocate
from sam.build.flow_fitting import Flow, settle, share_of_trips
from sam.build.regionalise import split_total
from sam.build.splitting import Key
from sam.project.gravity import Gravity
from sam.project.settings import setting
from sam.read.inputs import Inputs

STEP = "spend"
EVERYDAY = "national use by households, less tourists' purchases"
_SURVEYED, _MODELLED = "surveyed spending on the route", "modelled spending on the route"


@dataclass(frozen=True)
class Tourism:
    surveyed: SparseTable
    modelled: SparseTable
    unsplit_abroad: Table
    """By region: spending abroad whose commodities are unknown."""

    everyday: Table
    """By commodity: what is left of household use for everyday spending."""


def visitors_column(inputs: Inputs) -> str:
    """The use of the national table that holds what visitors buy."""
    settings = inputs.project.national
    if inputs.national.use.pick(user="visitors").values.any():
        return "visitors"
    if settings.household_concept == "domestic":
        return "households"
    return "exports" if settings.trade_includes_travel else "visitors"


def tour(inputs: Inputs, homes: Table, others: SparseTable, record: Record) -> Tourism:
    """`homes` are the shares by which residents spend, and `others` the other buyers' flows."""
    national, places = inputs.national, inputs.regions.places
    concept, column = inputs.project.national.household_concept, visitors_column(inputs)
    households = national.use.pick(user="households")
    known = _national_travel(inputs)
    surveyed, modelled = _routes(inputs, homes, known, record)
    money = surveyed + modelled

    def mix(traveller: str, total: float, room: Table) -> Table:
        return _mix(inputs, traveller, total, room.positive(), known.get(traveller), record)

    room = national.use.pick(user=column)
    if column == "exports":
        room -= routes.leaving(others, "commodity").pick(region=ABROAD)
    inbound = mix("inbound", money.pick(origin=ABROAD).total, room)
    if column == "households":
        households -= inbound

    abroad = money.pick(destination=ABROAD)
    outbound = known.get("outbound", households * 0.0)
    if concept == "national":
        imported = national.imports - routes.arriving(others, "commodity").pick(region=ABROAD)
        outbound = mix("outbound", abroad.total, households.minimum(imported))
        households -= outbound

    within = money.without("origin", [ABROAD]).without("destination", [ABROAD])
    domestic = mix("domestic", within.total, households)

    def flow(part: Table) -> SparseTable:
        visitors = mask("region", places, [ABROAD])
        bought = visitors * inbound.per(inbound.total)
        bought += visitors.map(np.logical_not) * domestic.per(domestic.total)
        spent_abroad = Table.full({"region": places}, 1) * outbound.per(outbound.total)
        return SparseTable.join(
            routes.along(part.without("destination", [ABROAD]), bought),
            routes.along(part.only("destination", [ABROAD]), spent_abroad),
        )

    unsplit = abroad.rename(origin="region") * float(not outbound.total)
    everyday = households - domestic
    _note(
        inputs, {"inbound": inbound, "outbound": outbound, "domestic": domestic}, everyday, record
    )
    return Tourism(flow(surveyed), flow(modelled), unsplit, everyday)


def _note(inputs: Inputs, bought: dict[str, Table], everyday: Table, record: Record) -> None:
    amounts, shares = {}, {}
    for who, table in bought.items():
        given = [cells(role).pick(traveller=who) for role in ("travel", "tourism_basket")]
        amounts[who] = record.operand(
            f"{who} tourists' purchases", table, sources=given, fitted=True
        )
        whole = amounts[who] / amounts[who].across("commodity")
        shares[who] = record.operand(
            f"the commodity's share of {who} tourism", table.per(table.total), whole
        )
    inland = shares["inbound"].where(origin=ABROAD) + shares["domestic"].unless(origin=ABROAD)
    mix = inland.unless(destination=ABROAD) + shares["outbound"].where(destination=ABROAD)
    method = "A route's money buys its travellers' basket, as far as the national tables have room."
    record.derive(STEP, "tourism", method, figure(_SURVEYED) * mix)
    record.derive(STEP, "tourism_modelled", method, figure(_MODELLED) * mix)
    money = (figure(_SURVEYED) + figure(_MODELLED)).rename(origin="region").pick(destination=ABROAD)
    record.derive(STEP, "spending_abroad", "No source says what tourists buy abroad.", money)
    trips = (
        (figure("tourism") + figure("tourism_modelled")).over("destination").rename(origin="region")
    )
    record.derive(
        STEP, "tourist_demand", "It is what the region's tourists buy on all routes.", trips
    )
    taken: Formula = amounts["domestic"]
    taken += amounts["inbound"] if visitors_column(inputs) == "households" else ZERO
    taken += (
        amounts["outbound"] if inputs.project.national.household_concept == "national" else ZERO
    )
    record.operand(EVERYDAY, everyday, published.USE.pick(user="households") - taken)


def _national_travel(inputs: Inputs) -> dict[str, Table]:
    """Visitors' spending and residents' spending abroad, by commodity, as far as they are known."""
    national = inputs.national
    known = {}
    if national.travel is not None:
        known = {name: national.travel.pick(traveller=name) for name in ("inbound", "outbound")}
    if (visitors := national.use.pick(user="visitors")).values.any():
        known["inbound"] = visitors
    return {name: table for name, table in known.items() if table.total}


def _settled(flow: Flow, record: Record) -> Gravity:
    """The model of domestic tourism. Its share is of household use, and all of that spreads."""
    given = flow.inputs.project.tourism
    share, others = given.share, tuple(name for name in given.fit if name != "share")
    spread = settle(flow, given.model_copy(update={"share": 1.0, "fit": others}), STEP, record)
    if "share" in given.fit:
        spending = flow.size.sizes * flow.inputs.national.use.pick(user="households").total
        share = share_of_trips(flow, spending, share, STEP, record)
    return spread.model_copy(update={"share": share, "fit": given.fit})


def _routes(
    inputs: Inputs, homes: Table, known: dict[str, Table], record: Record
) -> tuple[Table, Table]:
    """Money by origin and destination: what the survey gives, and what is modelled beside it."""
    regions = inputs.regions
    axes = routes.route_axes(regions.places)
    surveyed, modelled, unsurveyed = Table.full(axes), Table.full(axes), list(regions.inhabited)
    sources = [totals.by_region(regions) for totals in inputs.totals["tourism_destinations"]]
    source = inputs.flows.get("tourism")
    is_split = source is not None and source.spans is not None
    income = Key("disposable income", homes)
    known_draw = split_total(1.0, homes, sources, STEP, Record()).table
    attraction = Key(sources[0].file, known_draw) if sources else income
    flow = Flow(inputs, "tourism", income, attraction)
    model = _settled(flow, record)
    if source is not None:
        # Within a region that a survey names, living nearer makes a trip no likelier unless a fit
        # finds that it does.
        deters = source.has_unknown_end or model.is_fitted
        spread = model.model_copy(update={"share": 1.0}) if deters else Gravity(share=1, decay=0)
        source = flow.split(spread, STEP, record)
        lines = source.as_flow()
        surveyed = SparseTable.from_frame(lines, axes).by(*axes)
        if ((lines["origin"] != ABROAD) & (lines["destination"] != ABROAD)).any():
            unsurveyed = source.unlisted(regions.inhabited)
            if unsurveyed and not source.model_missing:
                text = f"{source.file} leaves out {listing(unsurveyed)}, who so make no trips."
                record.warn(STEP, text)
                unsurveyed = []

    visited = (
        surveyed.by("destination").rename(destination="region").only("region", regions.inhabited)
    )
    draw = split_total(1.0, visited.shares("region", homes), sources, STEP, record).table
    visits = cells("tourism_destinations").rename(region="destination")
    published_routes = surveyed
    if unsurveyed:
        text = f"Domestic tourism is modelled: {routes.describe(model, inputs, 'household use')}."
        record.assume(STEP, text)
        record.derive(STEP, "tourism_modelled", text)
        total = model.share * max(inputs.national.use.pick(user="households").total, 0)
        spending = homes.only("region", unsurveyed).rename(region="origin") * total
        # Surveyed visits are deterred already, so they cannot be the attraction in a fit.
        shares = routes.gravity(inputs, model, known_draw if model.is_fitted else draw)
        modelled += shares * spending
        share = record.operand("the route's share in the tourism model", shares, sources=[visits])
        record.derive(
            STEP, _MODELLED, "", record.operand("the home's spending on trips", spending) * share
        )

    for traveller, foreign_end, other_end, key in (
        ("inbound", "origin", "destination", draw),
        ("outbound", "destination", "origin", homes),
    ):
        covered = surveyed.only(foreign_end, [ABROAD])
        if traveller not in known:
            if not covered.total:
                record.assume(STEP, f"No source gives {traveller} tourism, so none is shown.")
            continue
        total = known[traveller].total
        missed = (Table(total, {}) - Table(covered.total, {})).total
        sizes = f"{traveller} tourism of {amount(total)} in the national tables"
        if missed > 0:
            record.assume(
                STEP, f"Of {sizes}, {amount(missed)} is in no survey, so its routes are modelled."
            )
            end = mask(foreign_end, regions.places, [ABROAD])
            modelled += (end * key.rename(region=other_end) * missed).marked(Status.MODELLED)
            whole = record.operand(
                f"{traveller} tourism in no survey",
                missed,
                sources=[cells("travel").pick(traveller=traveller)],
            )
            share = record.operand(
                f"the region's share of {traveller} tourism",
                end * key.rename(region=other_end),
                sources=[visits] * (key is draw),
            )
            record.derive(STEP, _MODELLED, "", whole * share)
            record.derive(
                STEP,
                "tourism_modelled",
                "Travel across the border that no survey covers follows tourists' destinations, "
                "or residents' income.",
            )
        elif missed < 0:
            record.adjust(STEP, f"The survey exceeds {sizes}, and is scaled down to it.", -missed)
            surveyed = (
                surveyed - covered + (covered * (total / covered.total)).marked(Status.ADJUSTED)
            )
    if sources and not is_split and not modelled.without("destination", [ABROAD]).total:
        record.warn(STEP, f"{sources[0].file} is not used: no tourists' destinations are modelled.")
    quoted = [cells("tourism").rename(home="origin")]
    read = record.operand("the survey's figure", published_routes, sources=quoted, fitted=is_split)
    scaled = record.operand("scaling to national travel", surveyed - published_routes, fitted=True)
    record.operand(_SURVEYED, surveyed, read + scaled)
    record.operand(_MODELLED, modelled)
    return surveyed, modelled.marked(Status.MODELLED)


def _mix(
    inputs: Inputs, traveller: str, total: float, room: Table, known: Table | None, record: Record
) -> Table:
    """What one kind of traveller buys: the prior, as far as the national tables have room."""
    if not total:
        return room * 0.0
    ordinary = room.without("commodity", inputs.traits.immobile_in_shopping)
    prior = known
    if prior is None and inputs.basket is not None:
        prior = inputs.basket.pick(traveller=traveller)
    if prior is None or not prior.total:
        record.assume(STEP, f"No source gives {traveller} tourists a basket: households' is used.")
        everyday = inputs.national.use.pick(user="households").positive()
        prior = everyday.without("commodity", inputs.traits.immobile_in_shopping)
    placed = allocate(total, room.values, prior.values, ordinary.values, room.values)
    if placed.sum() < total * (1 - 1e-9):
        source = inputs.flows.get("tourism")
        raise refuse(
            source.file if source else setting("tourism"),
            f"{traveller} tourism is {amount(total)}, but the national tables have room for "
            f"{amount(placed.sum())}",
            "Check its unit, and national.household_concept and trade_includes_travel",
        )
    bought = Table(placed, room.axes)
    cut = (prior.per(prior.total) * total - bought).positive()
    if cut.total > 1e-9 * total:
        capped = listing(cell["commodity"] for cell in cut.find(cut.values > 1e-9 * total))
        text = f"The national tables cap what {traveller} tourists buy of {capped}."
        record.adjust(STEP, text, cut.total)
    return bought
