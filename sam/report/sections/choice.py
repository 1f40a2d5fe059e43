"""A list of regions, from which the reader chooses the one that charts and tables show."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from markupsafe import Markup

from sam.report.page import Section, Table, fragment
from sam.report.sections.style import Rows


@dataclass(frozen=True)
class ScriptedSection:
    """A section, and the data that the report's scripts need for it."""

    section: Section
    data: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Choice:
    name: str
    charts: Mapping[str, Mapping[str, Rows]]
    """For each figure, the datasets to replace."""

    tables: Sequence[Table]


def chooser(id: str, label: str, choices: Sequence[Choice], first: int) -> tuple[Markup, list[Any]]:
    """The control, and what choice.js needs to work it."""
    names = [choice.name for choice in choices]
    control = fragment("sections/choice.html", id=id, label=label, names=names, first=first)
    return control, [
        {"charts": c.charts, "tables": {t.id: [t.caption, t.rows] for t in c.tables}}
        for c in choices
    ]
