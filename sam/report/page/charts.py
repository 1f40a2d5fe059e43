"""Bars, as charts.js draws them."""

from collections.abc import Iterable
from typing import Any

import pandas as pd

from sam.report.page.blocks import Chart, Figure, Table, decimals_for, number


def signed(value: float, decimals: int) -> str:
    return "+" * (round(value, decimals) > 0) + number(value, decimals)


def bar_chart(labels: Iterable[str], values: Iterable[float], texts: Iterable[str]) -> Chart:
    """A bar for each label, coloured by its sign, with its figure in writing."""
    rows: list[dict[str, Any]] = [
        {"label": label, "end": float(value), "text": text}
        for label, value, text in zip(labels, values, texts, strict=True)
    ]
    return {"kind": "bars", "rows": rows}


def bars(
    id: str, title: str, heading: str, labels: list[str], values: pd.Series, most: int = 12
) -> Figure:
    """The first of some ranked values. The table behind the chart has them all."""
    shown = values.iloc[:most].tolist()
    decimals = decimals_for(shown, 3)
    chart = bar_chart(labels[:most], shown, (number(value, decimals) for value in shown))
    behind = pd.DataFrame({"label": labels, "value": values.to_numpy()})
    behind = behind.set_axis([heading, str(values.name).capitalize()], axis=1)
    return Figure(id, title, chart, Table.of(behind, title))
