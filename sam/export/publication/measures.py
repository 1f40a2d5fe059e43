"""The unit and the step of each kind of figure."""

import math
from dataclasses import dataclass

from accounts.problems import refuse
from sam.export.publication.table import Measure
from sam.project import units
from sam.result.result import Result

_DIGITS = 5
"""Unless a step is given, the country's GDP has at least this many."""

PERCENT = Measure("percent", 0.1, adds_up=False)


@dataclass(frozen=True)
class Measures:
    money: Measure
    per_head: Measure
    """For money per head or per job."""

    multiple: float
    """How many of its unit make one of money's."""

    counts: Measure

    @classmethod
    def of(cls, result: Result, step: float | None) -> "Measures":
        """Only national figures decide a step, for they are public."""
        unit, gdp = result.description.unit, abs(result.balances["gdp_market_place"].sum())
        if step is not None and step > gdp:
            raise refuse(
                "--round", f"{step:g} is more than the country's GDP", "Give a smaller step"
            )
        multiple = units.multiple(unit) if units.is_understood(unit) else 1.0
        people = result.quantities.get("commuters")
        heads = sum(result.description.population.values()) or (people.table.total if people else 0)
        single = units.currency(unit) if multiple != 1 else unit
        return cls(
            Measure(unit or "", step or _step(gdp, _DIGITS)),
            Measure(single or "", _step(gdp * multiple / (heads or 1), 3), adds_up=False),
            multiple,
            Measure(people.unit if people else "persons", 1.0),
        )


def _step(figure: float, digits: int) -> float:
    """One, or the largest power of ten below it that leaves a figure so many digits."""
    return 10.0 ** min(0, math.floor(math.log10(float(f"{figure:.9g}") or 1)) + 1 - digits)
