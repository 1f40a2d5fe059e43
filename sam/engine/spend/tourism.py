"""What tourists buy: residents on trips within the country and abroad, and visitors from abroad.

The money on each route is fixed. What it buys is only a prior, for the national tables say how
much of each commodity there is to buy.

The mix comes from `travel`, else from `tourism_basket`, else from household use. What a commodity's
cap turns away goes to the rest of the basket. Shopping across the national border counts as
tourism. Spending abroad that lies outside the national tables has a blank item, unless `travel`
splits it.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from accounts.lineage import ZERO, Formula, cells, figure
from accounts.national import National
from accounts.problems import amount, listing, refuse
from accounts.record import Record
from accounts.sparse import SparseTable
from accounts.table import Table, mask
from geography.regions import ABROAD
from sam.engine.flows import routes
from sam.engine.national import operands as published
from sam.engine.national.travel import known_travel, visitors_column
from sam.engine.spend import STEP, baskets
from sam.engine.spend.trips import MODELLED, SURVEYED
from sam.project.methods import NationalSettings
from sam.solver.allocation import allocate

EVERYDAY = "national use by households, less tourists' purchases"


@dataclass(frozen=True)
class Tourism:
    surveyed: SparseTable
    modelled: SparseTable
    unsplit_abroad: Table
    """By region: spending abroad whose commodities are unknown."""

    everyday: Table
    """By commodity: what is left of household use for everyday spending."""


def own_basket(traveller: str, national: National, basket: Table | None) -> Table | None:
    """What one kind of traveller buys, by commodity, if a source says so."""
    own = known_travel(national).get(traveller)
    own = own or (basket and basket.pick(traveller=traveller).by("commodity"))
    return own if own is not None and own.total else None


def tourist_purchases(
    surveyed: Table,
    modelled: Table,
    others: SparseTable,
    national: National,
    settings: NationalSettings,
    basket: Table | None,
    immobile: Sequence[str],
    where: str,
    record: Record,
) -> Tourism:
    """The trips by commodity. `others` are the other buyers' flows, which take up room too."""
    concept, column = settings.household_concept, visitors_column(national, settings)
    households, known = national.use.pick(user="households"), known_travel(national)
    places, money = surveyed.axes["origin"], surveyed + modelled
    usual = households.positive().without("commodity", immobile)

    ends = {"inbound": [ABROAD], "domestic": [place for place in places if place != ABROAD]}
    local = {
        who: own.without("region", [ABROAD])
        for who in ends
        if basket and "region" in basket.axes and (own := basket.pick(traveller=who)).total
    }

    def visits(part: Table, traveller: str) -> Table:
        arriving = part.only("origin", ends[traveller]).by("destination")
        return arriving.rename(destination="region").without("region", [ABROAD])

    def mix(traveller: str, total: float, room: Table) -> Table:
        if not total:
            return room.positive() * 0.0
        prior = own_basket(traveller, national, basket)
        if traveller in local and traveller not in known:
            prior = baskets.wanted(visits(money, traveller), local[traveller])
        if prior is None:
            text = f"No source gives {traveller} tourists a basket: households' is used."
            record.assume(STEP, text)
            prior = usual
        return _within_room(traveller, total, prior, room.positive(), immobile, where, record)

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

    bought = {"inbound": inbound, "outbound": outbound, "domestic": domestic}
    own_mixes = {
        who: baskets.mixes(visits(surveyed, who), visits(modelled, who), own, bought[who])
        for who, own in local.items()
    }

    def flow(part: Table, number: int) -> SparseTable:
        visitors, inland = mask("region", places, [ABROAD]), part.without("destination", [ABROAD])
        shares = visitors * inbound.per(inbound.total)
        shares += visitors.map(np.logical_not) * domestic.per(domestic.total)
        spent_abroad = Table.full({"region": places}, 1) * outbound.per(outbound.total)
        return SparseTable.join(
            routes.along(inland.without("origin", [p for who in local for p in ends[who]]), shares),
            *(
                routes.along(inland.only("origin", ends[who]), own[number], "destination")
                for who, own in own_mixes.items()
            ),
            routes.along(part.only("destination", [ABROAD]), spent_abroad),
        )

    unsplit = abroad.rename(origin="region") * float(not outbound.total)
    everyday = households - domestic
    _note(bought, own_mixes, everyday, column, concept, record)
    return Tourism(flow(surveyed, 0), flow(modelled, 1), unsplit, everyday)


def _note(
    bought: dict[str, Table],
    own_mixes: dict[str, tuple[Table, Table]],
    everyday: Table,
    column: str,
    concept: str,
    record: Record,
) -> None:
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
    method = "A route's money buys its travellers' basket, as far as the national tables have room."
    for number, (name, money) in enumerate((("tourism", SURVEYED), ("tourism_modelled", MODELLED))):
        own = shares | {
            who: record.operand(
                f"the commodity's share of {who} {name} at the destination",
                mixes[number],
                sources=[cells("tourism_basket").pick(traveller=who)],
                fitted=True,
            ).rename(region="destination")
            for who, mixes in own_mixes.items()
        }
        inland = own["inbound"].where(origin=ABROAD) + own["domestic"].unless(origin=ABROAD)
        mix = inland.unless(destination=ABROAD) + own["outbound"].where(destination=ABROAD)
        record.derive(STEP, name, method, figure(money) * mix)
    abroad = (figure(SURVEYED) + figure(MODELLED)).rename(origin="region").pick(destination=ABROAD)
    record.derive(STEP, "spending_abroad", "No source says what tourists buy abroad.", abroad)
    trips = (
        (figure("tourism") + figure("tourism_modelled")).over("destination").rename(origin="region")
    )
    record.derive(
        STEP, "tourist_demand", "It is what the region's tourists buy on all routes.", trips
    )
    taken: Formula = amounts["domestic"]
    taken += amounts["inbound"] if column == "households" else ZERO
    taken += amounts["outbound"] if concept == "national" else ZERO
    record.operand(EVERYDAY, everyday, published.USE.pick(user="households") - taken)


def _within_room(
    traveller: str,
    total: float,
    prior: Table,
    room: Table,
    immobile: Sequence[str],
    where: str,
    record: Record,
) -> Table:
    """What one kind of traveller buys: the prior, as far as the national tables have room."""
    ordinary = room.without("commodity", immobile)
    placed = allocate(total, room.values, prior.values, ordinary.values, room.values)
    if placed.sum() < total * (1 - 1e-9):
        raise refuse(
            where,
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
