"""Counts of jobs and persons. They are kept apart from money, and give the people account."""

from functools import partial

from sam.sources.kind import Quantity, Shape, SourceKind

_count = partial(
    SourceKind, shape=Shape.TOTALS, axes=("region",), money=False, quantity=Quantity.AMOUNT
)

KINDS = (
    _count(
        "jobs",
        optional=("industry",),
        at_work=True,
        gives="Jobs by workplace, without making them a key of production",
        otherwise="A regional_indicator in jobs, else the commuters",
    ),
    _count(
        "employed_residents",
        optional=("industry",),
        gives="Workers by home, and where modelled commuters live",
        otherwise="Jobs go home by the routes of commuting",
    ),
    _count("unemployed", gives="The labour force", otherwise="It is not shown"),
    _count("labour_force", gives="The unemployed", otherwise="They are not shown"),
    _count(
        "population_by_type",
        optional=("type",),
        gives="Residents by age, education or the like",
        otherwise="They are not shown",
    ),
)
COUNTS = tuple(kind.role for kind in KINDS)
