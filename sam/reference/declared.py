"""The pages on sources, accounts, tables and identities."""

from collections.abc import Iterator

from accounts.catalogue import TABLES
from accounts.kinds import KINDS
from accounts.payments import PAYS_TO
from sam.reference.words import axes, names, summary
from sam.sources import SOURCES, TOPICS
from validation.identities import IDENTITIES, Class, Equation
from validation.regional import TALLIES

_UNITS = {True: "money", None: "money or key", False: "any"}
_CLASSES = {
    Class.INTERNAL: "These compare different cells of the SAM.",
    Class.EXTERNAL: "These compare a result's tables with the source figures stored in it.",
    Class.STRUCTURAL: "These are true of any matrix of origins and destinations, so they are "
    "counted apart and prove nothing about the figures.",
}


def sources() -> Iterator[str]:
    yield "[Describe your sources](../tasks/sources.md) says how to add one. Axes in square"
    yield "brackets are optional. Of a key, such as persons or jobs, only the proportions count."
    for topic in dict.fromkeys(TOPICS.values()):
        yield f"\n## {topic}\n"
        yield "| Source | Axes | Unit | It gives | Without it |\n|---|---|---|---|---|"
        for role, kind in SOURCES.items():
            if TOPICS[role] == topic:
                form = f"{axes(kind.axes, kind.optional)} | {_UNITS[kind.money]}"
                yield f"| `{role}` | {form} | {kind.gives} | {kind.otherwise} |"


def accounts() -> Iterator[str]:
    yield "[The accounts](../methods/accounts.md) explains the places P, R, S and Q. A payment that"
    yield "is not listed here is an error."
    yield "\n## Kinds of account\n"
    for kind, type_ in KINDS.items():
        place = f" ({type_.place})" if type_.place else ""
        yield f"- `{kind}`{place}: {summary(type_.__doc__)} It pays {names(PAYS_TO[kind])}."
    yield "\n## Tables\n"
    yield "These are the tables of a [result](results.md). An axis of regions is shown with its"
    yield "place. An axis in square brackets is there only if the sources tell its labels apart."
    yield "Arrows lead from the payer to the receiver.\n"
    for name, spec in TABLES.items():
        placed = (f"{own} {spec.places[own]}" if own in spec.places else own for own in spec.axes)
        form = axes(placed, spec.possible_axes[len(spec.axes) :])
        stops = (f"the {own.kind}" if own.kind else f"`{own.kinds[0]}`" for own in spec.stops())
        yield f"- `{name}` ({form}): {spec.meaning}. {' → '.join(stops)}".rstrip()


def identities() -> Iterator[str]:
    yield "Every [audit](../tasks/check.md) tests these, for each of the things in brackets."
    yield "[The accounts](../methods/accounts.md) explains the terms. Most are from ESA 2010 or"
    yield "Madsen and Jensen-Butler (2005). `validation/identities.py` gives the source of each."
    for class_, meaning in _CLASSES.items():
        yield f"\n## {class_.title()}\n\n{meaning}\n"
        for identity in (*IDENTITIES, *TALLIES):
            if identity.class_ is class_:
                yield f"- `{identity.name}` ({identity.holds_for}): {identity.meaning}."
                if isinstance(identity, Equation) and class_ is not Class.STRUCTURAL:
                    yield f"  *{identity.left.formula} = {identity.right.formula}*"
