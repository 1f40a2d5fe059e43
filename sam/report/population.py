"""The doubt that a population which is taken as persons is given in thousands."""

import statistics
from collections.abc import Iterator
from typing import TYPE_CHECKING

from accounts.problems import amount, listing
from sam.project import units

if TYPE_CHECKING:
    from sam.result.result import Result

FEWEST_PERSONS = 2_000
"""A median region with fewer is in doubt."""

MOST_PER_HEAD = 1_000_000
"""So is more GDP per head, in single units. Some currencies have it, and then say "persons"."""


def population_warnings(result: "Result") -> Iterator[str]:
    """A source that declares its unit is believed."""
    about = result.description
    sources = about.settings.get("sources", {}).get("population", ())
    files = [source["file"] for source in sources if not source.get("unit")]
    if not (files and (persons := sum(about.population.values()))):
        return
    per_head = result.balances["gdp_market_place"].sum() * units.multiple(about.unit) / persons
    if per_head > MOST_PER_HEAD or statistics.median(about.population.values()) < FEWEST_PERSONS:
        yield (
            f"The population in {listing(files)} has no unit, and is taken as {amount(persons)} "
            f"persons, with a GDP of {amount(float(f'{per_head:.3g}'))} per head. If it is in "
            "thousands, every figure per head is 1,000 times too large. Under "
            '[sources.population], set unit = "thousand persons" or unit = "persons".'
        )
