"""What the charts share. Colours are Okabe and Ito's, which colour-blind readers can tell apart."""

from typing import Any

import altair as alt

BLUE, ORANGE, PURPLE, GREY, PALE = "#0072b2", "#e69f00", "#cc79a7", "#6f7b8a", "#b4bfcb"
DIVERGING = ["#9a5400", ORANGE, "#f4f2ee", "#56b4e9", "#005a8f"]

Rows = list[dict[str, Any]]
"""A chart's data. Its field names are ours, so that Vega never parses a user's label."""

LABELS = alt.Axis(title=None, ticks=False, domain=False, labelPadding=6, labelLimit=170)


def source(name: str) -> alt.Chart:
    """A chart of a named dataset."""
    return alt.Chart(alt.NamedData(name))


def finished(chart: Any, description: str, height: int, **datasets: Rows) -> alt.LayerChart:
    config = {
        "view": {"stroke": None},
        "axis": {"labelFontSize": 12, "titleFontSize": 12, "titleFontWeight": "normal"},
        "axisX": {"tickCount": {"expr": "max(2, width / 110)"}, "labelOverlap": True},
        "legend": {
            "orient": "bottom",
            "labelFontSize": 12,
            "titleFontSize": 12,
            "titleFontWeight": "normal",
            "titleLimit": 300,
        },
    }
    chart.width, chart.height, chart.description = "container", height, description
    chart.autosize = {"type": "fit-x", "contains": "padding"}
    chart.padding = {"left": 2, "top": 5, "right": 14, "bottom": 5}
    chart.config, chart.datasets = config, datasets
    return chart
