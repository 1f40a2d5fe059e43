"""The doubt that a population which is taken as persons is given in thousands."""

from collections.abc import Sequence

from accounts.problems import amount
from sam.project import units
from sam.read.context import STEP, Context
from sam.read.totals import Totals

FEWEST_PERSONS = 2_000
"""A median region with fewer is in doubt."""

MOST_PER_HEAD = 1_000_000
"""So is more GDP per head, in single units. Some currencies have it, and then say "persons"."""


def doubt_unit(context: Context, populations: Sequence[Totals], gdp: float) -> None:
    """A source that declares its unit is believed."""
    project = context.project
    for source, totals in zip(project.sources.get("population", ()), populations, strict=True):
        persons = totals.figures["value"]
        whole = len(persons) == len(set(totals.groups["region"].values()))
        if source.unit or not (whole and persons.sum()):
            continue
        per_head = gdp * units.multiple(project.unit) / persons.sum()
        if per_head > MOST_PER_HEAD or persons.median() < FEWEST_PERSONS:
            shown = amount(float(f"{per_head:.3g}"))
            context.record.warn(
                STEP,
                f"The population in {source.file} has no unit, and is taken as "
                f"{amount(persons.sum())} persons, with a GDP of {shown} per head. "
                "If it is in thousands, every figure per head is 1,000 times too large. "
                'Under [sources.population], set unit = "thousand persons" or unit = "persons".',
            )
