"""A result as a notebook shows it."""

from typing import TYPE_CHECKING

from accounts import display
from accounts.gdp import MEASURES

if TYPE_CHECKING:
    from sam.result.result import Result

_BRIDGE = {
    **MEASURES,
    "net_commuting": "net commuting",
    "primary_income": "primary income",
    "net_shopping": "net shopping",
    "net_tourism": "net tourism",
    "net_trade": "net trade",
    "saving": "saving",
}


def result_html(result: "Result") -> str:
    about, audit = result.description, result.audit
    balances = result.balances[list(_BRIDGE)].sort_values("gdp_market_place", ascending=False)
    names = {"": "National accounts"} | about.regions
    failed = ", ".join(check.name for check in audit.failures)
    overview = {
        "Audit": f"failed: {failed}" if failed else "passed",
        "Confidential": "holds figures that may not be published" if about.confidential else "",
        "Year": about.year,
        "Unit": about.unit,
        "Size": f"{len(about.regions):,} regions, {audit.accounts:,} accounts, "
        f"{audit.cells:,} cells",
        "Folder": result.path,
    }
    return display.card(
        about.name or "Result",
        display.facts(overview),
        display.frame("Regions, by GDP", balances.rename(index=names, columns=_BRIDGE)),
        *(
            display.lines(heading, (note.text for note in result.notes if note.kind == kind))
            for kind, heading in (
                ("warning", "Warnings"),
                ("assumption", "Assumptions"),
                ("adjustment", "Adjustments"),
            )
        ),
        display.lines("Tables", result.tables),
    )
