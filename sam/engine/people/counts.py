"""One source's count by region, and how counts that disagree are weighed.

A table of commuters that states no reliability is exact, and any other count has 0.02. One of
another year, or one that is modelled, gives way to all others. A move of over 5% gets a warning.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from math import inf

import numpy as np

from accounts.problems import listing
from accounts.status import Status
from accounts.table import Table, ratio
from sam.engine.fitting.regionalise import cell_codes, figure_of_cells
from sam.inputs import Inputs
from sam.project import units
from sam.project.sources import Source
from sam.solver.constraints import Margin

_USUAL = 0.02
"""The reliability of a count that states none."""

_SEED, _EXACT, _OLD = 1e-9, 1e-9, 1e9
_SWEEPS = 50


@dataclass(frozen=True)
class Count:
    table: Table
    """By region, and perhaps by more. It is zero where the source says nothing."""

    known: np.ndarray
    """By region: whether the source covers it."""

    reliability: float
    file: str
    unit: str

    @property
    def by_region(self) -> np.ndarray:
        return self.table.by("region").values


def is_count(source: Source) -> bool:
    return units.measure(source.unit) in ("jobs", "persons") and not source.shares_of


def reliability_of(sources: Sequence[Source], year: int | None, usual: float = _USUAL) -> float:
    """A source of another year, or one that is itself modelled, gives way to any other."""
    if stated := [source.reliability for source in sources if source.reliability is not None]:
        return max(stated)
    weak = (own.status == "modelled" or (own.year or year) != year for own in sources)
    return inf if any(weak) else usual


def counted(inputs: Inputs, role: str, key: Table) -> Count | None:
    """A role's figures on the cells of a `key`, which splits those that are coarser.

    A region is known only if the sources cover all of its cells that the key has.
    """
    given = zip(inputs.project.sources.get(role, ()), inputs.by_region(role), strict=True)
    parts = [
        (s, t) for s, t in given if len(t.figures) and (is_count(s) or role != "regional_indicator")
    ]
    if not parts:
        return None
    codes, size = cell_codes(key), np.abs(key.values).ravel()
    values = size + _SEED * (size.max() or 1.0)
    (covered, alone), margins = np.zeros((2, len(size)), dtype=bool), []
    for _, totals in parts:
        groups = {axis: own for axis, own in totals.groups.items() if axis in key.axes}
        figures = totals.figures.groupby(list(groups), as_index=False)["value"].sum()
        found = figure_of_cells(figures, groups, key.axes, codes)
        margin = Margin(found, figures["value"].to_numpy(float))
        # A count goes to cells without activity only if its figure has no others.
        values[(size == 0) & np.append(margin.sums(size) > 0, False)[found]] = 0
        covered |= found >= 0
        alone |= np.append(margin.sums(values > 0) == 1, False)[found]
        margins.append(margin)
    for _ in range(_SWEEPS if len(margins) > 1 else 1):
        for margin in margins:
            values *= np.append(ratio(margin.target, margin.sums(values)), 1)[margin.group]
    region, count = codes["region"], len(key.axes["region"])
    known = np.bincount(region, covered, count) > 0
    known &= np.bincount(region, ~covered & (size > 0), count) == 0
    shape, sources = key.values.shape, [source for source, _ in parts]
    status = np.where(alone, Status[sources[0].status.upper()], Status.MODELLED).reshape(shape)
    return Count(
        Table((values * (covered & known[region])).reshape(shape), key.axes, status),
        known,
        reliability_of(sources, inputs.project.year),
        listing(dict.fromkeys(source.file for source in sources)),
        units.measure(sources[0].unit or ("jobs" if role == "jobs" else "persons")),
    )


def weighed(counts: Sequence[Count]) -> np.ndarray:
    """By region: the mean of the counts that cover it, each weighted by its precision.

    weight = 1 / reliability ** 2
    """
    weights = np.array([own.known / np.clip(own.reliability, _EXACT, _OLD) ** 2 for own in counts])
    shares = ratio(weights, weights.sum(axis=0))
    return np.asarray(
        (np.where(shares < _EXACT, 0, shares) * [own.by_region for own in counts]).sum(axis=0)
    )
