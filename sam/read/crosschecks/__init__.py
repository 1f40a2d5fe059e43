"""Checks each source against the rest of the project: could these figures be what they are called?

A check takes one part of a source and all that is `Known`. It yields a sentence for what looks
wrong, which becomes a warning, or a `Problem` for what cannot be right.
"""

from collections.abc import Callable, Iterable

from accounts.problems import Problem
from sam.read.context import Context
from sam.read.crosschecks import directions, distances, sizes, years
from sam.read.crosschecks.known import Known as Known
from sam.read.register import Reading

CHECKS: tuple[Callable[[Reading, Known], Iterable[str | Problem]], ...] = (
    years.year_agrees,
    sizes.money_fits_the_nation,
    sizes.key_is_not_thin,
    sizes.population_is_in_persons,
    directions.headings_name_the_ends,
    directions.flows_differ_by_direction,
    directions.commuters_fit_the_population,
    distances.costs_are_of_routes,
    distances.costs_are_in_kilometres,
)


def cross_check(context: Context, known: Known) -> None:
    readings = [reading for reading in context.readings.values() if len(reading.recoded.frame)]
    found = [doubt for reading in readings for check in CHECKS for doubt in check(reading, known)]
    for doubt in (*found, *distances.somebody_travels(known), *sizes.unit_is_understood(known)):
        if isinstance(doubt, Problem):
            context.problems.add(doubt.where, doubt.fault, doubt.remedy)
        else:
            context.warn(doubt)
