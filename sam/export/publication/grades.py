"""The interval of each published figure that the result's draws hold."""

import math
from collections.abc import Sequence

from sam.export.publication.areas import COUNTRY, Areas
from sam.export.publication.gdp import DRAWN
from sam.export.publication.measures import PERCENT
from sam.export.publication.table import Table
from sam.export.xlsx.statements import PER_HEAD
from sam.result.draws import Draws, Interval
from sam.result.result import Result


def add_intervals(tables: Sequence[Table], result: Result, draws: Draws, areas: Areas) -> None:
    """The draws are added up by area first, for the ends of intervals do not add up."""
    intervals = {}
    for some in (areas.domestic, [COUNTRY]):
        group_of = {code: str(n) for n, area in enumerate(some) for code in area.members}
        group_of = group_of or dict.fromkeys(draws.regions, "0")
        merged, population = draws.merged(group_of, gross=True), dict[str, float]()
        for code, persons in result.description.population.items():
            population[group_of[code]] = population.get(group_of[code], 0) + persons
        for account in result.accounts_shown.values():
            merged = merged.with_ratios(account, population)
        for figure in merged.figures:
            for number, interval in merged.intervals(str(figure)).items():
                intervals[figure, some[int(number)]] = interval
    for table in (own for own in tables if own.area is None and own.columns[0].area):
        for r, row in enumerate(table.rows):
            figure = _drawn(table, row.code)
            for c, column in enumerate(table.columns):
                if column.area and (own := intervals.get((figure, column.area))):
                    value = float(table.figures.value[r, c])
                    scale = 100.0 if row.measure == PERCENT else 1.0
                    if row.code.endswith(PER_HEAD) and own.value:
                        scale = value / own.value
                    # A gross flow of several regions is not that of their area, and so differs.
                    if own.grade and math.isclose(own.value * scale, value, rel_tol=1e-6):
                        table.intervals[r, c] = Interval(*(end * scale for end in own))


def _drawn(table: Table, code: str) -> str:
    """The name of a row's figure in the draws, or blank if they lack it."""
    if table.name.startswith("gdp") or (table.name, code) == ("value_added", "B.1g"):
        return DRAWN.get(code, "")
    return "" if table.name.startswith(("flow", "value_added")) else code.removesuffix(PER_HEAD)
