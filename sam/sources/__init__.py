"""The kinds of source that a project can name, each declared once, by topic."""

from collections.abc import Iterator, Mapping

import numpy as np

from accounts.confidential import Secret
from accounts.sparse import SparseTable
from sam.sources import demand, flows, income, national, people, production, satellites
from sam.sources.kind import SourceKind

SOURCES: dict[str, SourceKind] = {}
"""By role."""

TOPICS: dict[str, str] = {}
"""The heading of each role, in the manual and in a report."""


def declare_sources(topic: str, *kinds: SourceKind) -> None:
    for kind in kinds:
        if SOURCES.setdefault(kind.role, kind) is not kind:
            raise ValueError(f"There is a source {kind.role} already")
        TOPICS[kind.role] = topic


def markable() -> list[str]:
    """The roles of the sources whose confidential figures can be protected."""
    return [role for role, kind in SOURCES.items() if kind.takes_marks]


def cells_of(
    secret: Secret, tables: Mapping[str, SparseTable], labour: tuple[str, ...]
) -> Iterator[tuple[str, np.ndarray]]:
    """Each table that a confidential figure can lie in, and a mask of its cells there."""
    for trace in SOURCES[secret.role].cells:
        if trace.table in tables:
            yield trace.table, trace.cells(tables[trace.table], secret.labels, labour)


declare_sources("National tables", *national.KINDS)
declare_sources("Production", *production.KINDS)
declare_sources("Commuting and income", *income.KINDS)
declare_sources("People", *people.KINDS)
declare_sources("Spending and shopping", *demand.SPENDING)
declare_sources("Prices and foreign trade", *demand.PRICES)
declare_sources("Commuting and income", flows.COMMUTING)
declare_sources("Spending and shopping", *flows.PURCHASES)
declare_sources("Tourism", *flows.TOURISM)
declare_sources("Trade between regions", *flows.TRADE)
declare_sources("Production", satellites.SATELLITE)
