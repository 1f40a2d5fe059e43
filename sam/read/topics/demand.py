"""Reads the bridges from purposes to commodities, and checks what regional valuation needs."""

from collections.abc import Mapping

from accounts.table import Table
from sam.project.settings import Project, setting
from sam.read.cells.block import spelling
from sam.read.codes.labels import Vocabulary
from sam.read.context import Context, combined
from sam.read.topics.national import as_table
from sam.sources import SOURCES
from validation.regional.tourism import TRIPS

USES = ("intermediate", "final")


def read_bridges(context: Context, items: Mapping[str, Vocabulary]) -> dict[str, Table]:
    """By the role of the spending: a table by commodity, and by purpose or investing industry."""
    bridges, sources = {}, context.project.sources
    for role, name in ((role, kind.bridge) for role, kind in SOURCES.items() if kind.bridge):
        axis = SOURCES[name].axes[1]
        split = any(axis in set(s.axes) - set(s.sum) for s in sources.get(role, ()))
        if split and not sources.get(name):
            context.problems.add(
                setting(f"sources.{role}"),
                f"it is by {axis}, but no bridge says which commodities each {axis} buys",
                f'Add [sources.{name}], or add it up with sum = "{axis}"',
            )
        parts = context.read(name)
        if not parts or not {"commodity", "industry"} <= items.keys():
            continue
        labels = {spelling(label): label for label in combined(parts)[axis].unique()}
        columns = items.get(axis) or Vocabulary.of(axis, parts[0].grid.name, labels.values())
        parts = context.resolve(parts, {"commodity": items["commodity"], axis: columns})
        axes = {"commodity": tuple(items["commodity"].meanings), axis: tuple(columns.meanings)}
        bridges[role] = as_table(context, parts, axes)
    return bridges


def further_items(
    project: Project, role: str, bridges: Mapping[str, Table]
) -> dict[str, Vocabulary]:
    """The vocabularies of a regional source's axes that the national tables do not list."""
    items = {
        "use": Vocabulary.of("use", " or ".join(USES), USES),
        "trip": Vocabulary.of("trip", " or ".join(TRIPS), TRIPS),
        "margin": Vocabulary.of("margin", "national.margins", project.national.margins),
    }
    if role in bridges and (purposes := bridges[role].axes.get("purpose")):
        items["purpose"] = Vocabulary.of(
            "purpose", project.sources[SOURCES[role].bridge][0].file, purposes
        )
    return items


def settle_valuation(context: Context, commodities: Vocabulary) -> Project:
    """The project, with the commodities and margins of these settings as the tables spell them."""
    project, lists = context.project, {}
    for name, labels in project.foreign_trade:
        where, role = setting(f"foreign_trade.{name}"), f"regional_{name.partition('_')[0]}"
        lists[name] = context.settle(labels, commodities, where)
        if labels and not project.sources.get(role):
            fault = f"it corrects {role}, but there is no such source"
            context.problems.add(where, fault, f"Add [sources.{role}], or remove the setting")
    for role, sources in project.sources.items():
        if sources and "margin" in SOURCES[role].optional and not project.national.margins:
            fault = "the national tables have no margins"
            remedy = "Name the supply table's columns of margins in national.margins"
            context.problems.add(setting(f"sources.{role}"), fault, remedy)
    margins = further_items(project, "", {})["margin"]
    own = context.settle(project.margins.follow_output, margins, setting("margins.follow_output"))
    return project.model_copy(
        update={
            "foreign_trade": project.foreign_trade.model_copy(update=lists),
            "margins": project.margins.model_copy(update={"follow_output": own}),
        }
    )
