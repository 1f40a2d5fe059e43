"""The method note's sentences on bridges, regional foreign trade and regional margins."""

from collections.abc import Iterator, Mapping
from typing import Any

Section = Mapping[str, Any]

_BRIDGES = {
    "household_bridge": "Household consumption is divided by purpose",
    "government_bridge": "Government consumption is divided by purpose",
    "investment_bridge": "Fixed investment is divided by investing industry",
}


def _files(sources: Section, role: str) -> str:
    return ", ".join(dict.fromkeys(source["file"] for source in sources[role]))


def mixes(sources: Section) -> Iterator[str]:
    given = [role for role in _BRIDGES if role in sources]
    if not given:
        yield "Each has the national mix of commodities."
        return
    for role in given:
        yield f"{_BRIDGES[role]}, each with the commodities that {_files(sources, role)} gives it."
    yield "A region's mix of commodities differs from the nation's only as those divisions do."


def margins(sources: Section, settings: Section) -> Iterator[str]:
    if named := settings.get("follow_output"):
        yield f"Margins ({'; '.join(named)}) follow each region's output of their services."
    if "regional_margins" in sources:
        yield f"Margins by market are fitted to {_files(sources, 'regional_margins')}."


def foreign_trade(sources: Section, settings: Section) -> Iterator[str]:
    if not sources.keys() & {"regional_exports", "regional_imports"}:
        yield "Exports follow output, and imports follow demand."
        return
    for flow, key in (("exports", "output"), ("imports", "demand")):
        if (role := f"regional_{flow}") not in sources:
            yield f"{flow.capitalize()} follow {key}."
            continue
        yield f"{flow.capitalize()} are fitted to {_files(sources, role)}, capped by {key}."
        if named := settings.get(f"{flow}_follow_{key}"):
            yield f"Those of {'; '.join(named)} follow {key}, as they are recorded at ports."
