"""A result as a notebook shows it."""

from collections.abc import Iterable, Mapping, Sequence

import pandas as pd

from accounts import display
from accounts.gdp import MEASURES
from accounts.record import Note

_BRIDGE = {
    **MEASURES,
    "net_commuting": "net commuting",
    "primary_income": "primary income",
    "net_shopping": "net shopping",
    "net_tourism": "net tourism",
    "net_trade": "net trade",
    "saving": "saving",
}


def result_html(
    name: str,
    overview: Mapping[str, object],
    balances: pd.DataFrame,
    notes: Sequence[Note],
    tables: Iterable[str],
) -> str:
    balances = balances[list(_BRIDGE)].sort_values("gdp_market_place", ascending=False)
    return display.card(
        name or "Result",
        display.facts(overview),
        display.frame("Regions, by GDP", balances.rename(columns=_BRIDGE)),
        *(
            display.lines(heading, (note.text for note in notes if note.kind == kind))
            for kind, heading in (
                ("warning", "Warnings"),
                ("assumption", "Assumptions"),
                ("adjustment", "Adjustments"),
            )
        ),
        display.lines("Tables", tables),
    )
