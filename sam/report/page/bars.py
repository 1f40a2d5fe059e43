"""A bar for each label, coloured by its sign."""

import altair as alt
import pandas as pd

from sam.report.page.blocks import Figure, Table

UP, DOWN = "#3b8fd0", "#e0822a"


def bars(
    id: str, title: str, heading: str, labels: list[str], values: pd.Series, most: int = 12
) -> Figure:
    """The first of some ranked values."""
    frame = pd.DataFrame({"label": labels, "value": values.to_numpy()}).head(most)
    room = alt.ExprRef("min(0.42 * containerSize()[0], 320)")
    axis = alt.Axis(labelLimit=room, labelFontSize=12, ticks=False, domain=False, labelPadding=6)
    chart = (
        alt.Chart(frame, width="container", height=22 * len(frame) + 24)
        .mark_bar()
        .encode(
            alt.X("value:Q", title=None, axis=alt.Axis(tickCount=4, labelFontSize=12)),
            alt.Y("label:N", title=None, sort=None, axis=axis),
            color=alt.when(alt.datum.value < 0).then(alt.value(DOWN)).otherwise(alt.value(UP)),
            tooltip=[
                alt.Tooltip("label:N", title=heading),
                alt.Tooltip("value:Q", title="Amount", format=",.4~r"),
            ],
        )
    )
    behind = frame.set_axis([heading, str(values.name).capitalize()], axis=1)
    return Figure(id, title, chart, Table.of(behind, title))
