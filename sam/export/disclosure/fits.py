"""How a change to a source's figures passes into the cells.

The build scales a first estimate until it meets each source and the national figures. So an entry
is that estimate times a factor for each group that it lies in, and to a first order

    relative change of an entry = that of its estimate + those of its factors.

A source that is met has free factors, and its groups move as its figures do. A key that a later
fit overrides is part of the estimate, so its figures are factors. A reader who has the keys
can test both, and so every rival SAM has to pass these tests too.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Self

import numpy as np
from scipy.sparse import csr_array, diags_array, vstack

from accounts.table import ratio
from geography.regions import ABROAD
from sam.export.disclosure.cells import Cells, firsts, grouping, numbered
from sam.export.disclosure.entries import Entries, axes_of, entries_of, settings_of
from sam.export.disclosure.figures import Figures, Unknowns, added
from sam.export.disclosure.sources import Source, patterns
from sam.export.disclosure.sums import Sums
from sam.sources import SOURCES, markable
from sam.sources.kind import Shape
from sam.sources.production import PRODUCTION_KEYS
from sam.sources.trace import Trace

_ADDED = ("regional_indicator", "regional_value_added", "regional_gdp")
_PAY = ("commuting", "compensation_received")

_VALUE_ADDED, _CONSUMPTION = (
    SOURCES["regional_value_added"].cells,
    SOURCES["household_consumption"].cells,
)
_FIRST_ESTIMATE = {
    "regional_output": _VALUE_ADDED,
    "regional_compensation": _VALUE_ADDED,
    "investment": _VALUE_ADDED,
    "regional_exports": SOURCES["regional_output"].cells,
    "household_consumption": (*_CONSUMPTION, Trace("saving", only={"institution": ("household",)})),
    "government_consumption": _CONSUMPTION,
    "npish_consumption": _CONSUMPTION,
}
"""What each kind of total follows, where its sources leave the choice."""


class Fits:
    """The unknowns of a result's sources, and the equations that tie them to its cells."""

    def __init__(self, cells: Cells, sources: Sequence[Source]) -> None:
        self.cells, self.sources, self.unknowns = cells, sources, Unknowns(cells)
        self._marked = {source.role for source in sources if source.marked}
        axes = axes_of(cells.result, "commuting")
        follows_pay = "industry" in axes or self._of("compensation_received")
        moving = (*_PAY, *PRODUCTION_KEYS, "regional_compensation") if follows_pay else _PAY
        self.moves_commuters = "market" not in axes and not self._marked.isdisjoint(moving)
        """Whether the routes by which pay goes home can change their shares."""

        commuters = self._of("commuting") * self.moves_commuters
        self._payroll = Payroll(cells, commuters) if commuters else None
        paid = self._payroll.weights if self._payroll else {}
        weights = {own: paid.get(own, own.weights) for own in sources if own.marked}
        self.figures = Figures(self.unknowns, weights)

    def _of(self, *roles: str) -> list[Source]:
        return [source for source in self.sources if source.role in roles]

    def equations(self) -> Iterator[Sums]:
        for source in (source for source in self.figures.sources if source.is_met):
            change = grouping(source.group, weights=source.weights) @ self.figures.change[source]
            yield Sums(added(source.sums, -change))
            if source.as_shares and source.shape is Shape.TOTALS:
                yield Sums(grouping(source.pool) @ source.sums)
        if self._marked.intersection(PRODUCTION_KEYS):
            yield from self._value_added()
        if self.moves_commuters:
            yield from self._commuting()
        for role in (role for role in markable() if role not in (*_ADDED, *_PAY)):
            if role in self._marked or (role in _FIRST_ESTIMATE and self._of(role)):
                fit = self._totals if SOURCES[role].shape is Shape.TOTALS else self._amounts
                yield from fit(role, self._of(role))

    def _value_added(self) -> Iterator[Sums]:
        """Output is fitted first. It is a key to value added if a source gives that too."""
        sources, output = self._of(*_ADDED), self._of("regional_output")
        entries = entries_of(self.cells, "regional_value_added")
        fit = self._fit(entries, sources).free(entries.by("industry"))
        for source in output:
            if not self._of("regional_value_added", "regional_gdp"):
                fit.covers.append(source.covering(entries))
            elif source.marked:
                fit.keys[source] = self._relative(source)
        yield from fit.equations(self.unknowns)

    def _totals(self, role: str, sources: Sequence[Source]) -> Iterator[Sums]:
        entries = sources[0].entries
        fit = self._fit(entries, sources)
        fit.free(entries.by(*(axis for axis in entries.axes if axis != "region")))
        traces = _FIRST_ESTIMATE.get(role)
        by_population = traces is _CONSUMPTION and settings_of(self.cells.result, "population")
        if traces and not by_population:
            axes = [axis for axis in entries.axes if axis in ("region", "industry", "commodity")]
            fit.estimate = entries.relative_changes(Entries.of(self.cells, traces, axes))
        yield from fit.equations(self.unknowns)

    def _amounts(self, role: str, sources: Sequence[Source]) -> Iterator[Sums]:
        """What a source of amounts or flows leaves out is not fitted. A key gives only shares."""
        entries, held = sources[0].entries, _covered(sources)
        fit = self._fit(entries, sources)
        if not sources[0].money:
            fit.free(np.where(held, entries.by(SOURCES[role].axes[0], "commodity"), -1))
        yield from fit.equations(self.unknowns, held)

    def _commuting(self) -> Iterator[Sums]:
        """Pay follows the commuters of its workplace. What stays inland is then fitted to homes."""
        entries = entries_of(self.cells, "commuting")
        fit = Fit(entries, modelled=self._marked.intersection(_PAY) == {"compensation_received"})
        inland = np.ones(len(entries), dtype=bool)
        if self._payroll:
            changes, equation = self._payroll.changes(self.unknowns, self.figures.change)
            yield equation
            fit.keys |= changes
            inland = ~(entries.at("home", ABROAD) & _covered(self._of("commuting")))
        fit.covers += [
            s.covering(entries, region="home") for s in self._of("compensation_received")
        ]
        fit.free(np.where(inland, entries.by("workplace", "factor"), -1))
        yield from fit.equations(self.unknowns)

    def _fit(self, entries: Entries, sources: Sequence[Source]) -> "Fit":
        keys = {own: self._relative(own) for own in sources if own.marked and not own.is_met}
        covers = [source.covering(entries) for source in sources if source.is_met]
        return Fit(entries, covers, keys, modelled=not keys)

    def _relative(self, source: Source) -> csr_array:
        return _means(source, source.weights) @ self.figures.change[source]


@dataclass
class Fit:
    """The factors by which some entries are scaled."""

    entries: Entries
    covers: list[csr_array] = field(default_factory=list)
    """Ones by free factor and entry."""

    keys: dict[Source, csr_array] = field(default_factory=dict)
    """For each key, the relative change of each of its groups."""

    estimate: csr_array | None = None
    """The relative change of each entry's first estimate, where other cells give that."""

    modelled: bool = True
    """False if nothing else ties a confidential figure to its cells."""

    def free(self, factor: np.ndarray) -> Self:
        """Add free factors, from the number of each entry's, which is -1 if it has none."""
        self.covers.append(grouping(factor))
        return self

    def equations(self, unknowns: Unknowns, held: np.ndarray | bool = True) -> Iterator[Sums]:
        """For the entries that are `held`, unless one has a free factor to itself."""
        entries, free = self.entries, vstack(self.covers, format="csr")
        held = (free.T @ (np.diff(free.indptr) == 1) == 0) & held
        if not np.any(held):
            return
        free, values = free[np.flatnonzero(free @ held)], diags_array(entries.values)
        terms = [values @ free.T @ unknowns.factors(free @ entries.matrix)]
        terms += [] if self.estimate is None else [values @ self.estimate]
        for source, change in self.keys.items():
            cover = source.covering(entries)
            terms.append(values @ cover.T @ unknowns.factors(cover @ entries.matrix))
            yield Sums(added(cover @ terms[-1], diags_array(-cover @ entries.values) @ change))
        gaps = added(-entries.matrix, *terms)
        yield Sums(gaps[np.flatnonzero(held)], modelled=self.modelled)


def _means(source: Source, weights: np.ndarray) -> csr_array:
    """The matrix of weighted means, by group and figure."""
    shares = ratio(weights, np.bincount(source.group, weights)[source.group])
    return grouping(source.group, weights=shares)


def _covered(sources: Sequence[Source]) -> np.ndarray:
    """A mask of the entries that some sources of one kind have a figure for."""
    return np.sum([source.cover.sum(axis=0) for source in sources], axis=0) > 0


class Payroll:
    """The pay that commuters share: that of their workplace, and perhaps of their industry."""

    def __init__(self, cells: Cells, sources: Sequence[Source]) -> None:
        given = axes_of(cells.result, "commuting")
        axes = {"region": "workplace"} | {
            axis: axis for axis in ("industry", "factor") if axis in given
        }
        pay = Entries.of(
            cells, SOURCES["regional_compensation"].cells, list(axes), "factor" in given
        )
        members = {
            axis: vstack([source.members(axes[axis], labels) for source in sources], format="csr")
            for axis, labels in pay.axes.items()
        }
        pool = numbered(*map(patterns, members.values()))
        self._pay = pay.within({a: held[firsts(pool)] for a, held in members.items()}) @ pay.matrix
        persons = np.bincount(pool, np.concatenate([source.amounts for source in sources]))
        self._total = self._pay @ cells.values
        self._per_person = ratio(self._total, persons)
        ends = np.cumsum([len(source.amounts) for source in sources])[:-1]
        self._pool = dict(zip(sources, np.split(pool, ends), strict=True))
        self.weights = {}
        """The pay that each figure stands for, as it is after any fit to the homes."""

        for source, own in self._pool.items():
            earned = source.amounts * self._per_person[own]
            paid = ratio(source.sums @ cells.values, np.bincount(source.group, earned))
            self.weights[source] = earned * paid[source.group]

    def changes(
        self, unknowns: Unknowns, persons: Mapping[Source, csr_array]
    ) -> tuple[dict[Source, csr_array], Sums]:
        """The relative change of each group's pay, from that of the `persons` and of the pay for
        each. The equation gives the latter."""
        rate, changes = unknowns.factors(self._pay), {}
        terms = [diags_array(self._total) @ rate, -self._pay]
        for source, pool in self._pool.items():
            change = rate[pool]
            if source in persons:
                earned = source.amounts * self._per_person[pool]
                terms.append(grouping(pool, len(self._total), earned) @ persons[source])
                change = added(change, persons[source])
            changes[source] = _means(source, self.weights[source]) @ change
        return changes, Sums(added(*terms))
