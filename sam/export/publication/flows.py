"""Origin-destination tables: each flow between places, by area."""

from collections.abc import Iterator, Sequence

import numpy as np

from accounts.catalogue import purchases
from accounts.sparse import SparseTable
from sam.export.publication import lines
from sam.export.publication.areas import NO_REGION, WORLD, Areas
from sam.export.publication.figures import NIL, Figures, Payments
from sam.export.publication.table import Line, Measure, Table, area_lines, grand_total, with_totals

_PURCHASES = {
    "shopping": ("Shopping", "Households' everyday spending", "home"),
    "tourism": ("Tourist spending", "Private tourists' spending", "home"),
    "business_purchases": ("Business purchases", "Industries' inputs", "workplace"),
    "government_purchases": ("Government purchases", "Government's consumption", "buyer's place"),
    "npish_purchases": ("NPISH purchases", "Consumption of NPISH", "buyer's place"),
}
"""Each flow's sheet, its subject, and what its origin is."""


def in_money(payments: Payments, money: Measure) -> Iterator[Table]:
    """A flow that never leaves an area has no table."""
    tables = [_trade(payments, money), _pay(payments, money)]
    tables += [_purchases(payments, money, flow, kind) for flow, kind in purchases().items()]
    return filter(_crosses, tables)


def commuters(routes: SparseTable, areas: Areas, persons: Measure) -> Iterator[Table]:
    shape = (len(areas.every),) * 2
    at = tuple(areas.positions(routes.axes[e])[routes.codes[e]] for e in ("origin", "destination"))
    figures = Figures.of(np.zeros(shape))
    np.add.at(figures.value, at, routes.values)
    np.maximum.at(figures.status, at, routes.status.astype(np.int8))
    title = "Commuters, from workplace (rows) to home (columns)"
    table = _table("commuters", "Commuters", title, persons, areas, figures)
    _tie_crossing(table, "in_commuters", "out_commuters", abroad=True)
    for row in table.rows:
        table.tie(("jobs", row.area), [row], table.columns[-1:], if_equal=True)
    for column in table.columns:
        table.tie(("employed_residents", column.area), table.rows[-1:], [column], if_equal=True)
    return filter(_crosses, [table])


def _trade(payments: Payments, money: Measure) -> Table:
    are, area = payments.are, payments.area
    margins = payments.between(are("margin"), are("market", "product"))
    margins = margins[area[payments.payer[margins]] != area[payments.receiver[margins]]]
    cells = np.append(payments.between(are("market"), are("product")), margins)
    figures = _by_route(payments, cells).map(np.transpose)
    title = "Trade within the country, from producer (rows) to market (columns)"
    table = _table("trade", "Trade", title, money, payments.areas, figures)
    table.notes = ["Sales are at basic prices. Exports abroad and imports from there are left out."]
    _tie_crossing(table, lines.TO_REGIONS.code, lines.FROM_REGIONS.code)
    return table


def _pay(payments: Payments, money: Measure) -> Table:
    are, area = payments.are, payments.area
    sent = payments.between(are("labour_demand"), are("labour_market", "rest_of_world"))
    cells = np.append(sent, payments.between(are("rest_of_world"), are("labour_supply")))
    onward = np.flatnonzero(are("labour_market")[payments.payer])
    moves_on = (area[payments.payer[onward]] != area[payments.receiver[onward]]).any()
    place = "factor market" if moves_on else "home"
    title = f"Compensation of employees, from workplace (rows) to {place} (columns)"
    table = _table("commuting", "Pay", title, money, payments.areas, _by_route(payments, cells))
    for row in table.rows:
        table.tie((lines.PAY.code, row.area), [row], table.columns[-1:], if_equal=True)
    for column in table.columns:
        table.tie(("households' D.1", column.area), table.rows[-1:], [column], if_equal=True)
    return table


def _purchases(payments: Payments, money: Measure, flow: str, kind: str) -> Table:
    words = flow.replace("_", " ").capitalize()
    sheet, subject, origin = _PURCHASES.get(flow, (words[:31], words, "buyer's place"))
    cells = payments.between(payments.are(kind), payments.are("market", "rest_of_world"))
    title = f"{subject}, from {origin} (rows) to market (columns)"
    table = _table(flow, sheet, title, money, payments.areas, _by_route(payments, cells))
    table.family = "purchases"
    _tie_crossing(table, lines.BOUGHT_IN_REGIONS.code, lines.SOLD_TO_RESIDENTS.code, "purchases")
    abroad = [own for own in (*table.rows, *table.columns) if own.area == WORLD]
    to_abroad, from_abroad = (
        [n for n in own if n in abroad] for own in (table.columns, table.rows)
    )
    for row in _domestic(table.rows):
        table.tie((lines.BOUGHT_ABROAD.code, row.area), [row], to_abroad, "purchases", True)
        if flow == "tourism":
            elsewhere = [own for own in _domestic(table.columns) if own.area != row.area]
            table.tie(("spent_elsewhere", row.area), [row], elsewhere, if_equal=True)
            table.tie(("spent_abroad", row.area), [row], to_abroad, if_equal=True)
    for column in _domestic(table.columns):
        visitors = (lines.SOLD_TO_VISITORS.code, column.area)
        table.tie(visitors, from_abroad, [column], "purchases", if_equal=True)
        if flow == "tourism":
            table.tie(("inbound", column.area), from_abroad, [column], if_equal=True)
            table.tie(("domestic", column.area), _domestic(table.rows), [column], if_equal=True)
    return table


def _by_route(payments: Payments, cells: np.ndarray) -> Figures:
    """By the payer's area and the receiver's."""
    ends = payments.area[payments.payer[cells]], payments.area[payments.receiver[cells]]
    return payments.sums(cells, ends, (payments.abroad + 1,) * 2)


def _table(
    name: str, sheet: str, title: str, measure: Measure, areas: Areas, figures: Figures
) -> Table:
    sides = []
    for axis in (0, 1):
        given, used = area_lines(areas.every), (figures.status != NIL).any(axis=1 - axis)
        shown = [
            n for n, own in zip(given, used, strict=True) if own or n.area not in (NO_REGION, WORLD)
        ]
        sides.append([*shown, grand_total("Total", shown)])
        figures = with_totals(figures, given, sides[-1], axis)
    return Table(f"flow_{name}", sheet, title, measure, sides[0], sides[1], figures)


def _crosses(table: Table) -> bool:
    origins, destinations = np.nonzero(table.figures.status[:-1, :-1] != NIL)
    routes = zip(origins.tolist(), destinations.tolist(), strict=True)
    return any(table.rows[r].area != table.columns[c].area for r, c in routes)


def _domestic(ends: Sequence[Line]) -> list[Line]:
    return [line for line in ends if line.area not in (None, WORLD)]


def _tie_crossing(
    table: Table, leaving: str, arriving: str, side: str = "", abroad: bool = False
) -> None:
    """What a row sends to other areas is one figure, and what a column gets from them another."""
    rows, columns = (own[:-1] if abroad else _domestic(own) for own in (table.rows, table.columns))
    for row in _domestic(rows):
        others = [column for column in columns if column.area != row.area]
        table.tie((leaving, row.area), [row], others, side, if_equal=True)
    for column in _domestic(columns):
        others = [row for row in rows if row.area != column.area]
        table.tie((arriving, column.area), others, [column], side, if_equal=True)
