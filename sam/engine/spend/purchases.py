"""Carries a buyer's demand from the buyer's place to the markets where it is met.

A route without commodities takes the buyer's own mix, less what is immobile in shopping. A route to
`abroad` comes out of imports. A route from `abroad` takes the mix of exports, and comes out of
them.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from accounts.lineage import ZERO, Formula, cells, figure
from accounts.national import National
from accounts.problems import Problems, amount
from accounts.record import Record
from accounts.sparse import SparseTable
from accounts.specs import ENDS
from accounts.status import Status
from accounts.table import Table
from geography.regions import ABROAD, NATIONAL
from sam.engine.flows import routes
from sam.engine.spend import STEP
from sam.inputs.routes import Routes
from sam.sources import SOURCES

OTHER_BUYERS = {
    "business_purchases": "foreign_business_demand",
    "government_purchases": "government_demand",
    "npish_purchases": "npish_demand",
}
"""Their flows, each with the table that holds what such buyers from abroad pay."""

_DEMAND = OTHER_BUYERS | {"shopping": "household_demand", "business_purchases": "intermediate_use"}


class BorderMix(NamedTuple):
    """By commodity, for the routes across the border whose commodities no source gives."""

    import_shares: Table
    exports: Table


def border_mix(national: National, concept: str, sources: Iterable[Routes]) -> BorderMix:
    """The imports that count are those that no source of travel or purchases lays claim to."""
    left = national.imports
    if national.travel and concept == "national":
        left -= national.travel.pick(traveller="outbound")
    for source in sources:
        if source.money and "commodity" in source.lines:
            lines = source.as_flow()
            outward = lines[lines["destination"] == ABROAD]
            left -= SparseTable.from_frame(outward, left.axes).by("commodity")
    use = national.use.positive()
    return BorderMix(left.positive().per(use.by("commodity")), use.pick(user="exports"))


def to_markets(
    name: str,
    demand: Table,
    source: Routes | None,
    default: Table | None,
    *,
    residents: Table,
    immobile: Sequence[str],
    border: BorderMix,
    record: Record,
    taste: Table | None = None,
) -> SparseTable:
    """The flow of some demand, by region and commodity, to markets.

    The `source` holds the observed routes. `default` holds shares by origin and destination for
    the places that it does not cover. What does not leave is bought at home or, for central
    government, wherever the `residents` are. A `taste`, by commodity, tilts the mix on a route.
    """
    places = demand.axes["region"]
    wanted, term = figure(_DEMAND[name]), ZERO
    mobile = demand.without("commodity", immobile).positive()
    away = SparseTable.empty(routes.at_home(demand).axes)
    covered: set[str] = set()
    if source is not None:
        away, term = _observed(name, source, mobile, immobile, border, taste, record)
        record.derive(STEP, name, f"Purchases in other regions follow {source.file}.")
        covered = set(places).difference(source.unlisted(places))
    if default is not None:
        away += routes.along(default.without("origin", covered), mobile)
        share = record.operand(
            f"the route's share in the model of {name}", default.without("origin", covered)
        )
        movable = wanted.positive().unless(commodity=immobile)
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
        sources=[cells(name).rename(**{SOURCES[name].axes[0]: "region"})],
    )
    stays = record.operand(f"{name} that does not leave", left, wanted - gone).rename(
        region="origin"
    )
    spread = record.operand(f"the market's share of residents, for {name}", centrally)
    method = "What does not leave is bought at home or, by central government, where people live."
    term = term.apart(*ENDS) + stays.same(*ENDS).unless(origin=NATIONAL) + spread * stays
    record.derive(STEP, name, method, term)
    return SparseTable.join(
        away,
        routes.at_home(left.without("region", [NATIONAL])),
        routes.along(centrally.marked(Status.MODELLED), left),
    ).merged()


def _observed(
    name: str,
    source: Routes,
    mobile: Table,
    immobile: Sequence[str],
    border: BorderMix,
    taste: Table | None,
    record: Record,
) -> tuple[SparseTable, Formula]:
    """Observed routes in money by commodity. Where the source has no commodities, the buyer's own
    mix is used, weighted towards importable goods for purchases abroad."""
    places = mobile.axes["region"]
    quoted = [cells(source.role).rename(**dict(zip(source.ends, ENDS, strict=True)))]

    def keep(values: Table | SparseTable) -> Formula:
        return record.operand(
            f"{name} on the route", values, sources=quoted, fitted=source.spans is not None
        )

    lines = source.as_flow()
    axes = routes.at_home(mobile).axes
    if "commodity" in lines:
        _check_shoppable(source, lines, immobile)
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

    money = SparseTable.from_frame(lines, routes.route_axes(places)).by("origin", "destination")
    if not source.money:
        _check_no_visitors(source, lines)
        spending = mobile.by("region").rename(region="origin").marked(Status.OBSERVED)
        money = money.per(money.sum("destination")) * spending
    money = money - money * routes.staying(places, places).marked(Status.OBSERVED)

    imported, exports = border.import_shares, border.exports.without("commodity", immobile)
    visitors = Table(np.equal(places, ABROAD), {"region": places}) * exports
    imported = imported * (taste or 1.0)
    outward = _with_mix(source, money.only("destination", [ABROAD]), mobile * imported)
    rest = ((mobile - routes.leaving(outward, "commodity")).positive() + visitors) * (taste or 1.0)
    abroad, inland = (
        record.operand(f"the commodity's share of {name} {where}", mix.per(mix.sum("commodity")))
        for where, mix in (("abroad", mobile * imported), ("in the country", rest))
    )
    mixed = abroad.where(destination=ABROAD) + inland.unless(destination=ABROAD)
    term = keep(money) * mixed.rename(region="origin")
    return outward + _with_mix(source, money.without("destination", [ABROAD]), rest), term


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


def _check_shoppable(source: Routes, lines: pd.DataFrame, immobile: Sequence[str]) -> None:
    moved = lines[(lines["origin"] != lines["destination"]) & (lines["value"] > 0)]
    problems = Problems()
    for line in moved[moved["commodity"].isin(immobile)].itertuples():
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
