"""A map of regions' balances, with arrows for the main flows."""

import math
from typing import Any

import altair as alt
import numpy as np
import pandas as pd

from sam.charts.style import DIVERGING, PALE, Rows, finished, source
from sam.report.page import number
from sam.report.page.outlines import Outlines
from sam.report.regions.routes import colour_limit

_MOST_NAMES = 12
_INK = "#10151c"


def chart(
    outlines: Outlines, net: pd.DataFrame, main: Rows, zoom: bool, what: str, unit: str
) -> alt.LayerChart:
    drawn = net[net.index.isin(outlines.polygons)]
    balances = [
        {
            "code": code,
            "name": row["name"],
            "text": f"{row['text']} ({unit})",
            "share": None if math.isnan(row["share"]) else row["share"],
            "percent": number(row["share"], 1),
        }
        for code, row in drawn.to_dict("index").items()
    ]
    shapes = [
        {"type": "Feature", "code": code, "geometry": _geometry(polygons)}
        for code, polygons in outlines.polygons.items()
    ]
    names = [
        {"name": name, "x": outlines.points[code][0], "y": outlines.points[code][1]}
        for code, name in drawn["name"].items()
        if len(drawn) <= _MOST_NAMES
    ]
    layers = alt.layer(*_areas(what, colour_limit(drawn["share"])), *_arrows(), *_names()).project(
        type="identity", reflectY=True, fit=alt.ExprRef("data('frame')[0]")
    )
    datasets = {"shapes": shapes, "balances": balances, "names": names}
    datasets |= _overlay(outlines, main, zoom)
    width, height = outlines.extent
    tall = round(min(520, max(260, 460 * height / (width or 1))))
    return finished(layers, f"A map of {what}", tall, **datasets)


def _geometry(polygons: list[list[np.ndarray]]) -> dict[str, Any]:
    rings = [[ring.tolist() for ring in polygon] for polygon in polygons]
    return {"type": "MultiPolygon", "coordinates": rings}


def _overlay(outlines: Outlines, main: Rows, zoom: bool) -> dict[str, Rows]:
    """The datasets that depend on the flows shown: their arrows, and the frame around them."""
    points = outlines.points
    routes = [r for r in main if r["payer"] in points and r["receiver"] in points]
    arrows = [_arrow(points, route, abs(routes[0]["value"])) for route in routes]
    (left, bottom), (right, top) = (0.0, 0.0), map(float, outlines.extent)
    if zoom and arrows and len(points) > _MOST_NAMES:
        xs, ys = ([a[key] for a in arrows for key in (axis, f"{axis}2")] for axis in "xy")
        margin = 0.2 * max(max(xs) - min(xs), max(ys) - min(ys), 0.02 * max(right, top))
        left, right = min(xs) - margin, max(xs) + margin
        bottom, top = min(ys) - margin, max(ys) + margin
    corners = [[round(left), round(bottom)], [round(right), round(top)]]
    return {"arrows": arrows, "frame": [{"type": "LineString", "coordinates": corners}]}


def _arrow(
    points: dict[str, tuple[int, int, int]], route: dict[str, Any], most: float
) -> dict[str, Any]:
    """It stays within its two regions, and keeps to its right, clear of the flow the other way."""
    (x, y, room), (x2, y2, room2) = points[route["payer"]], points[route["receiver"]]
    way = complex(x2 - x, y2 - y)
    ahead = way / (abs(way) or 1)
    start = complex(x, y) + ahead * min(room, 0.2 * abs(way)) * (0.6 - 0.35j)
    end = complex(x2, y2) - ahead * min(room2, 0.2 * abs(way)) * (0.8 + 0.35j)
    way = end - start
    return {
        "route": route["route"],
        "text": route["text"],
        "x": round(start.real),
        "y": round(start.imag),
        "x2": round(end.real),
        "y2": round(end.imag),
        "angle": round(math.degrees(math.atan2(way.real, way.imag))) % 360,
        "width": round(max(1, 4.5 * abs(route["value"]) / most), 1),
    }


def _areas(what: str, limit: float) -> list[alt.Chart]:
    scale = alt.Scale(
        domain=[limit * stop for stop in (-1, -0.5, 0, 0.5, 1)],
        range=DIVERGING,
        clamp=True,
        interpolate="lab",
    )
    legend = alt.Legend(title=f"{what.capitalize()}, % of GDP", gradientLength=220, tickCount=5)
    facts = alt.LookupData(alt.NamedData("balances"), "code", ["name", "text", "share", "percent"])
    unknown = {"test": "!isValid(datum.share)", "value": PALE}
    shade = alt.Color("share:Q", scale=scale, legend=legend, condition=unknown)
    shaded = (
        source("shapes")
        .transform_lookup(lookup="code", from_=facts)
        .mark_geoshape(stroke="#7d8794", strokeWidth=0.4, clip=True, invalid=None)
        .encode(
            color=shade,
            tooltip=[
                alt.Tooltip("name:N", title="Region"),
                alt.Tooltip("text:N", title=what.capitalize()),
                alt.Tooltip("percent:N", title="% of GDP"),
            ],
        )
    )
    # The frame draws nothing, but Vega-Lite keeps only the datasets that some layer uses.
    return [source("frame").mark_geoshape(opacity=0, clip=True, aria=False), shaded]


def _arrows() -> list[alt.Chart]:
    tooltip = [alt.Tooltip("route:N", title="Flow"), alt.Tooltip("text:N", title="Amount")]
    lines = source("arrows").encode(
        longitude="x:Q", latitude="y:Q", longitude2="x2:Q", latitude2="y2:Q", tooltip=tooltip
    )
    heads = source("arrows").mark_point(
        shape="triangle",
        fill=_INK,
        stroke="white",
        strokeWidth=0.8,
        opacity=1,
        size=alt.ExprRef("pow(6 + 1.5 * datum.width, 2)"),
        angle=alt.ExprRef("datum.angle"),
        aria=False,
    )
    return [
        lines.mark_rule(stroke="white", strokeWidth=alt.ExprRef("datum.width + 1.2"), aria=False),
        lines.mark_rule(stroke=_INK, strokeWidth=alt.ExprRef("datum.width")),
        # Short of the end, where a name or the other arrows would hide it.
        heads.transform_calculate(
            east="0.3 * datum.x + 0.7 * datum.x2", north="0.3 * datum.y + 0.7 * datum.y2"
        ).encode(longitude="east:Q", latitude="north:Q"),
    ]


def _names() -> list[alt.Chart]:
    names = source("names").encode(longitude="x:Q", latitude="y:Q", text="name:N")
    font: dict[str, Any] = {"fontSize": 11, "fontWeight": 600, "limit": 130, "aria": False}
    return [
        names.mark_text(stroke="white", strokeWidth=3, strokeJoin="round", **font),
        names.mark_text(fill=_INK, **font),
    ]
