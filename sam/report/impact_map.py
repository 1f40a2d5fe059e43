"""A map with a circle for each region, whose area is an effect there."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import altair as alt
import numpy as np
import pandas as pd

from geography.map import DEGREES, RegionMap
from sam.report.page.bars import DOWN, UP
from sam.report.sections.style import GREY, Rows, finished, source

_LARGEST_AREA, _NAMED = 2_400, 5
_BESIDE, _LINE = 0.5, 0.075
"""The room for names as a share of the map's width, and that of one name as a share of its size."""


class Canvas:
    """The regions' shapes and middles on a plane. Without boundaries it has no shapes."""

    def __init__(self, chart: RegionMap) -> None:
        self.shapes: Mapping[str, Any] = {}
        if chart.shapes:
            from sam.report.sections.outlines import outlines

            drawn = outlines(chart)
            self.shapes = drawn.shapes
            self.points = {code: (float(x), float(y)) for code, (x, y, _) in drawn.points.items()}
            corners = np.array([(0, 0), drawn.extent], dtype=float)
        else:
            self.points = _flattened(chart)
            places = np.array(list(self.points.values()))
            corners = np.array([places.min(axis=0), places.max(axis=0)])
        size = float(np.ptp(corners, axis=0).max()) or 1.0
        margin = size * (0.02 if self.shapes else 0.2)
        self.corners = corners + np.array([[-margin], [margin]])

    def chart(
        self,
        effects: pd.Series,
        names: Mapping[str, str],
        largest: float,
        shown: Callable[[float], str],
    ) -> alt.LayerChart:
        """`largest` gets the largest circle, so that two maps can share their scale."""
        ranked = effects[effects.index.isin(self.points) & (effects != 0)]
        ranked = ranked.sort_values(key=abs, ascending=False)
        circles: Rows = [
            {
                "name": names.get(code, code),
                "text": shown(value),
                "colour": DOWN if value < 0 else UP,
                "area": _LARGEST_AREA * abs(value) / largest,
                "x": self.points[code][0],
                "y": self.points[code][1],
            }
            for code, value in ranked.items()
        ]
        frame, labels = self._labelled(circles[:_NAMED])
        width, height = np.ptp(frame, axis=0)
        return finished(
            _layers(),
            f"A map of {effects.name}",
            round(min(560, max(260, 520 * height / width))),
            frame=[{"type": "LineString", "coordinates": frame.tolist()}],
            shapes=[{"type": "Feature", "geometry": shape} for shape in self.shapes.values()],
            circles=circles,
            labels=labels,
        )

    def _labelled(self, circles: Rows) -> tuple[np.ndarray, Rows]:
        """A frame with room for names beside the map, and the names, each on a line of its own."""
        (left, bottom), (right, top) = self.corners
        room = max(_BESIDE * (right - left), _BESIDE / 2 * (top - bottom))
        step = _LINE * max(top - bottom, right - left + room)
        labels, floor = Rows(), bottom - step / 2
        for place, circle in enumerate(sorted(circles, key=lambda own: own["y"])):
            ceiling = top - step * (len(circles) - place - 0.5)
            floor = max(floor + step, min(circle["y"], ceiling))
            labels.append(circle | {"x2": right, "y2": floor})
        return np.array([(left, bottom), (right + room, max(top, floor + step / 2))]), labels


def _flattened(chart: RegionMap) -> dict[str, tuple[float, float]]:
    if chart.crs != DEGREES:
        return dict(chart.points)
    east, north = next(iter(chart.points.values()))
    narrowing = math.cos(math.radians(north))
    return {
        code: (((x - east + 180) % 360 - 180) * narrowing, y)
        for code, (x, y) in chart.points.items()
    }


def _layers() -> Any:
    place: dict[str, Any] = {"longitude": "x:Q", "latitude": "y:Q"}
    circles = (
        source("circles")
        .mark_circle(opacity=0.8, stroke="white", strokeWidth=0.6)
        .encode(
            size=alt.Size("area:Q", scale=None),
            color=alt.Color("colour:N", scale=None),
            tooltip=[alt.Tooltip("name:N", title="Region"), alt.Tooltip("text:N", title="Effect")],
            **place,
        )
    )
    leaders = source("labels").mark_rule(stroke=GREY, strokeWidth=0.7, aria=False)
    limit = alt.ExprRef("0.33 * width")
    labels = (
        source("labels")
        .transform_calculate(label="[datum.name, datum.text]")
        .mark_text(
            align="left",
            dx=4,
            dy=-7,
            fontSize=12,
            limit=limit,
            fontWeight=600,
            fill="currentColor",
            aria=False,
        )
        .encode(text="label:N", longitude="x2:Q", latitude="y2:Q")
    )
    return alt.layer(
        # The frame draws nothing, but Vega-Lite keeps only the datasets that some layer uses.
        source("frame").mark_geoshape(opacity=0, aria=False),
        source("shapes").mark_geoshape(
            fill=GREY, fillOpacity=0.14, stroke=GREY, strokeWidth=0.4, aria=False
        ),
        circles,
        leaders.encode(longitude2="x2:Q", latitude2="y2:Q", **place),
        labels,
    ).project(type="identity", reflectY=True, fit=alt.ExprRef("data('frame')[0]"))
