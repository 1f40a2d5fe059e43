"""The report's charts of bars, for Altair."""

from typing import Any

import altair as alt
import pandas as pd

from sam.analyse.names import words
from sam.charts.style import BLUE, GREY, LABELS, ORANGE, PALE, PURPLE, Rows, finished, source
from sam.report.sections.status import STATUSES


def waterfall(steps: Rows, unit: str) -> alt.LayerChart:
    bars = source("steps").encode(y=alt.Y("step:N", sort=alt.SortField("order"), axis=LABELS))
    colours = alt.Scale(domain=["Total", "Adds", "Takes away"], range=[GREY, BLUE, ORANGE])
    layers = alt.layer(
        bars.mark_bar(height={"band": 0.72}).encode(
            x=alt.X("start:Q", title=unit),
            x2="end:Q",
            color=alt.Color("effect:N", scale=colours, legend=None),
            tooltip=[alt.Tooltip("step:N", title="Step"), alt.Tooltip("text:N", title="Amount")],
        ),
        *[
            bars.mark_rule(strokeWidth=1.5, color="currentColor", aria=False).encode(
                x="low:Q", x2="high:Q"
            )
        ]
        * any("low" in step for step in steps),
        bars.mark_text(align="left", dx=5, fontSize=12, aria=False).encode(
            x="right:Q", text="text:N"
        ),
    )
    rows = [
        {
            "order": order,
            "step": step["label"],
            **{
                name: step[name] for name in ("start", "end", "low", "high", "text") if name in step
            },
            "right": max(step[end] for end in ("start", "end", "high") if end in step),
            "effect": _effect(step),
        }
        for order, step in enumerate(steps)
    ]
    return finished(layers, "A waterfall from GDP to saving", 30 * len(rows), steps=rows)


def _effect(step: dict[str, Any]) -> str:
    if step.get("strong"):
        return "Total"
    return "Adds" if step["end"] >= step["start"] else "Takes away"


def balances(net: pd.DataFrame, flow: str, unit: str) -> alt.LayerChart:
    fields = ["name", "value", "text", "low", "high"]
    rows = net.rename(columns={"net": "value"}).filter(fields).to_dict("records")
    colour = alt.ColorValue(BLUE, condition={"test": "datum.value < 0", "value": ORANGE})
    return _bars(rows, "name", colour, unit, f"Net {flow} by region")


def routes(rows: Rows, flow: str, unit: str) -> alt.LayerChart:
    return _bars(rows, "route", alt.ColorValue(GREY), unit, f"The main flows of {flow}")


def _bars(
    rows: Rows, label: str, colour: alt.ColorValue, unit: str, description: str
) -> alt.LayerChart:
    order = alt.EncodingSortField("value", op="max", order="descending")
    bars = source("bars").encode(y=alt.Y(f"{label}:N", sort=order, axis=LABELS))
    tooltip = [alt.Tooltip(f"{label}:N", title="Where"), alt.Tooltip("text:N", title="Amount")]
    drawn = bool(rows) and "high" in rows[0]
    line = bars.mark_rule(strokeWidth=1.5, color="currentColor", aria=False)
    layers = alt.layer(
        bars.mark_bar(size=16).encode(
            x=alt.X("value:Q", title=unit), color=colour, tooltip=tooltip
        ),
        *[line.encode(x="low:Q", x2="high:Q")] * drawn,
        bars.transform_calculate(right=f"max(0, datum.{'high' if drawn else 'value'})")
        .mark_text(align="left", dx=5, fontSize=12, aria=False)
        .encode(x="right:Q", text="text:N"),
    )
    return finished(layers, description, 24 * max(len(rows), 1), bars=rows)


def statuses(shares: pd.DataFrame) -> alt.LayerChart:
    rows = [
        {"table": words(name), "status": status, "order": order, "share": share}
        for name, own in shares.iterrows()
        for order, (status, share) in enumerate(own.items())
        if share > 0
    ]
    colours = alt.Scale(domain=STATUSES, range=[BLUE, ORANGE, PALE, PURPLE])
    legend = alt.Legend(title=None, orient="top", columns=2)
    title = "% of the table's absolute value"
    bars = (
        source("shares")
        .mark_bar()
        .encode(
            x=alt.X("share:Q", title=title, scale=alt.Scale(domain=[0, 100], nice=False)),
            y=alt.Y("table:N", sort=None, axis=LABELS),
            color=alt.Color("status:N", scale=colours, legend=legend),
            order="order:Q",
            tooltip=[
                alt.Tooltip("table:N", title="Table"),
                alt.Tooltip("status:N", title="Status"),
                alt.Tooltip("share:Q", title="%", format=".1f"),
            ],
        )
    )
    return finished(alt.layer(bars), "The status of each table", 20 * len(shares), shares=rows)
