"""Net commuting, shopping, tourism and trade, and the main flows between regions."""

import math
from collections.abc import Iterator
from typing import Any

import pandas as pd

from accounts.gdp import MEASURES
from accounts.problems import listing
from sam.report.page import Block, Chart, Figure, Grid, Section, Table, decimals_for, number
from sam.report.page.outlines import Outlines
from sam.report.regions.routes import FLOWS, MANY, Routes, colour_limit
from sam.report.sections.subject import NotApplicable, Part

TITLE = "Flows between regions"


def part(routes: Routes) -> Part:
    check(routes)
    if len(routes.untold) == len(FLOWS):
        raise NotApplicable("This SAM cannot tell the flows apart.")
    intro = "A balance is receipts less payments, with other regions and with abroad. "
    if routes.outlines:
        intro += "Arrows show the largest flows. They follow the money, from the region that pays "
        intro += "to the one that receives. Choose a region to see its own."
    else:
        intro += "There are no boundaries to draw, so charts stand in for maps."
    if absent := [flow for flow in FLOWS if flow not in (*routes.present, *routes.untold)]:
        intro += f" The SAM has no {' or '.join(absent)} across a region's border."
    if routes.untold:
        intro += f" This SAM cannot tell {' or '.join(routes.untold)} from other flows."
    figures = Grid(*(_figure(routes, flow) for flow in routes.present))
    data = {"map": routes.outlines.for_page()} if routes.outlines else {}
    return Part(Section("flows", TITLE, intro, figures), data)


def check(routes: Routes) -> None:
    if len(routes.regions) < 2:
        raise NotApplicable("There are fewer than two regions.")


def largest(net: pd.DataFrame) -> pd.DataFrame:
    """The balances that a chart of bars has room for."""
    return net[net["net"].abs().rank(method="first", ascending=False) <= MANY]


def _figure(routes: Routes, flow: str) -> Block:
    net, main, unit = routes.net(flow), routes.main(flow, None), routes.subject.unit
    rows = _records(net)
    tables, note = _tables(routes, flow, rows, main), FLOWS[flow].balance
    if routes.outlines:
        chart = _map(routes.outlines, flow, net, rows, main, unit)
        note += f" Shares are of {MEASURES['gdp_market_place']}."
        note += "".join(_caveats(routes.outlines, rows, chart["limit"]))
        return Figure(
            f"net-{flow}", f"Net {flow}, % of the region's GDP", chart, *tables, note=note
        )
    if len(net) > MANY:
        note += f" The chart has the {MANY} largest balances, and the table has all."
    bars = [
        {"label": row["name"], "end": row["net"], "to": {"region": code}}
        | {name: row[name] for name in ("text", "low", "high") if name in row}
        for code, row in (_records(largest(net)) if len(net) > MANY else rows).items()
    ]
    chart = {"kind": "bars", "rows": bars}
    return Figure(f"net-{flow}", f"Net {flow}, {unit}", chart, *tables, note=note)


_Rows = dict[str, dict[str, Any]]


def _records(net: pd.DataFrame) -> _Rows:
    names, lines = list(net), net.to_numpy(object).tolist()
    return {c: dict(zip(names, own, strict=True)) for c, own in zip(net.index, lines, strict=True)}


def _tables(routes: Routes, flow: str, net: _Rows, main: list[dict[str, Any]]) -> Iterator[Table]:
    subject, decimals = routes.subject, decimals_for(row["net"] for row in net.values())
    graded = {"span": "90% interval", "grade": "Grade"} if subject.draws else {}
    header = ["Region", "Net", *graded.values(), "With other regions", "With abroad", "% of GDP"]
    rows = [
        [
            *(row[column] for column in ("name", "text", *graded)),
            *(number(row[part], decimals) for part in ("interregional", "foreign")),
            number(row["share"], 1),
        ]
        for row in net.values()
    ]
    yield Table(f"Net {flow}, {subject.unit}", header, rows, range(1, 7), id=f"balances-{flow}")
    if main:
        ends = f"{FLOWS[flow].incoming[1]} → {FLOWS[flow].outgoing[1].lower()}"
        lines = [[route["route"], route["text"]] for route in main]
        caption = f"The largest flows of {flow}, {subject.unit}"
        yield Table(caption, [ends, "Amount"], lines, (1,), id=f"routes-{flow}")


def _map(
    outlines: Outlines,
    flow: str,
    net: pd.DataFrame,
    rows: _Rows,
    main: list[dict[str, Any]],
    unit: str,
) -> Chart:
    regions = {
        code: {
            "name": row["name"],
            "text": f"{row['text']} ({unit})" + f", 90% interval {row['span']}" * bool(row["span"]),
            "share": None if math.isnan(row["share"]) else round(row["share"], 3),
        }
        for code, row in rows.items()
        if code in outlines.points
    }
    arrows = [
        {
            "from": r["payer"],
            "to": r["receiver"],
            "value": r["value"],
            "text": f"{r['route']}: {r['text']}",
        }
        for r in main
    ]
    return {
        "kind": "map",
        "description": f"A map of net {flow}",
        "regions": regions,
        "limit": colour_limit(net["share"][net.index.isin(regions)]),
        "unit": "%",
        "arrows": arrows,
        "linked": True,
    }


def _caveats(outlines: Outlines, net: _Rows, limit: float) -> Iterator[str]:
    shares = [row["share"] for code, row in net.items() if code in outlines.points]
    if any(abs(share) > limit for share in shares):
        yield f" The strongest shades stand for {limit:g}% or more."
    if any(map(math.isnan, shares)):
        yield " A grey region has no positive GDP."
    if off := [row["name"] for code, row in net.items() if code not in outlines.points]:
        yield f" Not on the map: {listing(off)}."
