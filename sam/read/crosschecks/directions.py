"""Whether a flow runs the way that the project says."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from accounts.problems import amount, listing
from sam.project import units
from sam.read.cells.column import sums_by
from sam.read.cells.words import mentions
from sam.read.crosschecks.known import Known
from sam.read.register import Reading
from sam.sources import SOURCES
from sam.sources.kind import Shape

WORKERS_PER_HEAD = (0.05, 1.1)
"""The nation's workers over its population, or over its employed residents, lie between these."""

UNEVEN = 3.0
"""A region with this many times the nation's workers per head, or as few, is in doubt."""

_ENDS = {
    "home": ("home", "origin"),
    "origin": ("origin",),
    "workplace": ("workplace",),
    "market": ("market", "destination"),
    "destination": ("destination",),
}
"""The words that head each end of a flow."""


def headings_name_the_ends(reading: Reading, _: Known) -> Iterator[str]:
    kind, records = SOURCES[reading.role], reading.raw
    if kind.shape is not Shape.FLOW:
        return
    first, second = kind.axes[:2]
    for axis, other in ((first, second), (second, first)):
        if axis not in records.label_columns:
            continue
        heading = records.table.header[records.label_columns[axis]]
        ours, theirs = (any(mentions(heading, w) for w in _ENDS[end]) for end in (axis, other))
        if theirs and not ours:
            yield (
                f'In {records.grid.name}, the column "{heading}" is read as the {axis}, but its '
                f"heading names the {other}. If the two have changed places under "
                f"[sources.{reading.role}], every flow runs the wrong way."
            )
            return


def flows_differ_by_direction(reading: Reading, _: Known) -> Iterator[str]:
    """A table that is the same both ways holds the sum of the two directions, or their mean."""
    kind, records = SOURCES[reading.role], reading.recoded
    if kind.shape is not Shape.FLOW or reading.role == "trade_links":
        return
    ends = [records.labels(axis) for axis in kind.axes[:2]]
    places = sorted(set(ends[0].labels).intersection(ends[1].labels))
    first, second = (end.codes_in(places).astype(np.int64) for end in ends)
    between = (first >= 0) & (second >= 0) & (first != second)
    lines, routes = pd.factorize((first * len(places) + second)[between])
    flows = sums_by(lines, np.nan_to_num(records.frame["value"].to_numpy()[between]))
    flows, routes = flows[flows > 0], routes[flows > 0]
    back = pd.Index(routes).get_indexer(routes % len(places) * len(places) + routes // len(places))
    if len(np.unique(flows)) > 1 and (back >= 0).all() and np.allclose(flows, flows[back], 1e-9, 0):
        yield (
            f"In {reading.raw.grid.name}, every route has the same figure in both directions. "
            "If each figure holds the two directions together, give them apart."
        )


def commuters_fit_the_population(reading: Reading, known: Known) -> Iterator[str]:
    """About as many of each region's residents go to work, wherever they do."""
    routes, population = known.flows.get(reading.role), known.population
    if reading.role != "commuting" or routes is None or population is None or routes.spans:
        return
    source, lines = reading.raw.source, routes.lines
    if source != known.project.sources[reading.role][0] or source.shares_of or routes.model_missing:
        return
    by_home, by_workplace = (
        known.per_head(lines.groupby(end)["value"].sum()) for end in routes.ends
    )
    if by_home.empty or not (by_workplace > 0).all():  # the source covers only some workplaces
        return
    file, mean = routes.file, by_home.median()
    stated = (source.unit, known.project.sources["population"][0].unit)
    counted = all(units.measure(unit) in ("persons", "jobs") for unit in stated)
    odd = by_home[~(by_home / mean).between(1 / UNEVEN, UNEVEN)]
    if _spread(by_home) > 0.1 and _spread(by_workplace) < 0.3 * _spread(by_home):
        yield (
            f"In {file}, the totals of the workplaces follow the population of {population.file}, "
            "and those of the homes do not. Check whether the two have changed places."
        )
    elif len(odd):
        which = listing(f"{region} ({own / mean:.2g} times)" for region, own in odd.items())
        yield (
            f"{file} does not fit the population of {population.file}: workers per head are far "
            f"from the usual in {which}. Check the labels and the figures of both."
        )
    elif counted and not WORKERS_PER_HEAD[0] <= mean <= WORKERS_PER_HEAD[1]:
        yield (
            f"{file} has {amount(float(f'{mean:.2g}'))} workers for each resident of "
            f'{population.file}. Check the units of both, or set unit = "shares" for a sample.'
        )


def _spread(ratios: pd.Series) -> float:
    """The standard deviation over the mean."""
    return float(ratios.std(ddof=0) / (ratios.mean() or 1))
