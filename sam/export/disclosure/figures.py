"""The figures of the sources that have marks, as unknowns that a rival SAM can change.

A reader knows each figure and each total of such a source, unless the export asks for it to be
withheld. Those are sums in the source's own unit, which need not be money.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pandas as pd
from scipy.sparse import csr_array, diags_array, hstack

from accounts.table import ratio
from sam.export.companions import Companion
from sam.export.disclosure.cells import Cells, firsts, grouping, numbered
from sam.export.disclosure.sources import Source, companions_of, linked, patterns
from sam.export.disclosure.sums import Sums

FIGURE, MARGIN = 1e4, 3e4
"""The prices of the unmarked figures and the totals of a source that has marks.

They are so far above that of a cell that these move only where nothing else will do.
"""

_ROOM = 0.9
"""The share by which a figure can fall."""


def added(*terms: csr_array) -> csr_array:
    """The sum of some linear forms, of which the earlier ones may know of fewer unknowns."""
    width = max(term.shape[1] for term in terms)
    first, *others = (widened(term, width) for term in terms)
    return sum(others, first)


def widened(form: csr_array, width: int) -> csr_array:
    form = csr_array(form)
    return csr_array((form.data, form.indices, form.indptr), (form.shape[0], width))


class Unknowns:
    """Whatever can change besides the cells. They are numbered on from the last cell."""

    def __init__(self, cells: Cells) -> None:
        self.cells = cells
        self.sizes, self.room = np.zeros((2, 0))
        """In money, and the share by which each can fall."""

        self.origin, self.destination = np.zeros((2, 0), dtype=int)
        """The places that each belongs to, or 0 if it has none or several."""

    def add(self, sizes: np.ndarray, room: np.ndarray | float, *places: np.ndarray) -> csr_array:
        """Returns each one's relative change, as a linear form."""
        start, sizes = len(self.cells) + len(self.sizes), np.where(sizes != 0, np.abs(sizes), 1.0)
        origin, destination, *_ = (*places, np.zeros(len(sizes), dtype=int))
        self.sizes = np.append(self.sizes, sizes)
        self.room = np.append(self.room, np.broadcast_to(room, len(sizes)))
        self.origin = np.append(self.origin, origin)
        self.destination = np.append(self.destination, destination)
        own = np.arange(len(sizes))
        return csr_array((1 / sizes, (own, start + own)), (len(sizes), start + len(sizes)))

    def factors(self, sums: csr_array) -> csr_array:
        """One that is free of sign for each of some sums of cells."""
        gross = abs(sums) @ np.abs(self.cells.values)
        return self.add(gross, np.inf, only_place(sums, self.cells.home))


def only_place(sums: csr_array, place: np.ndarray) -> np.ndarray:
    """For each sum of cells, the place that they all have, or else 0."""
    held = csr_array(
        (np.abs(sums.data), place[sums.indices], sums.indptr.copy()),
        (sums.shape[0], place.max() + 1),
    )
    held.sum_duplicates()
    return np.where(np.diff(held.indptr) == 1, np.append(held.indices, [0])[held.indptr[:-1]], 0)


@dataclass(frozen=True)
class Target:
    """A confidential figure, as the search sees it."""

    unknown: int
    peers: np.ndarray
    """The unknowns of all confidential figures of its source."""

    group: csr_array
    """The sum of cells that it is a part of."""

    weight: float
    """The money that it stands for there."""

    is_free: bool
    """False if a source without marks reads it too, and adds no other to it."""


class Figures:
    """One unknown for each cell of a file, however many sources read it."""

    def __init__(self, unknowns: Unknowns, weights: Mapping[Source, np.ndarray]) -> None:
        """`weights` has, for each source with marks, the money that its figures stand for."""
        self.sources, self.weights = list(weights), weights
        cells, every = unknowns.cells, unknowns.cells.result.sources
        assert every is not None
        lines = np.concatenate([source.lines.index for source in self.sources])
        near = every[every["file"].isin({source.file for source in self.sources})]
        address = pd.Series(
            numbered(*(pd.factorize(near[n])[0] for n in ("file", "sheet", "cell"))), near.index
        )
        ties = [grouping(address[lines].to_numpy()).T]
        for source in self.sources:
            group = pd.Series(np.where(source.in_step, source.group, -1), source.lines.index)
            ties.append(grouping(group.reindex(lines, fill_value=-1).to_numpy()).T)
        unknown = linked(hstack(ties))
        others = near.drop(lines).query("amount.abs() > 0")
        shared = pd.Series(unknown, address[lines]).groupby(level=0).first()
        self._read = _read_elsewhere(
            others,
            shared.reindex(address[others.index], fill_value=-1).to_numpy(),
            unknown.max() + 1,
        )
        lost = ~np.concatenate([own.placed | own.lines["marked"] for own in self.sources])

        sizes = np.concatenate([np.abs(self._in_money(source)) for source in self.sources])
        places = (
            np.concatenate([only_place(s.sums, place)[s.group] for s in self.sources])[
                firsts(unknown)
            ]
            for place in (cells.home, cells.destination)
        )
        self._first = len(cells) + len(unknowns.sizes)
        self._sizes = np.bincount(unknown, sizes)
        change = self._change = unknowns.add(
            self._sizes, _ROOM * (np.bincount(unknown, lost) == 0), *places
        )
        ends = np.cumsum([len(source.amounts) for source in self.sources])[:-1]
        self._unknown = dict(zip(self.sources, np.split(unknown, ends), strict=True))
        self.change = {source: change[own] for source, own in self._unknown.items()}
        """Each figure's relative change, as a linear form."""

    def _rate(self, source: Source) -> float:
        return np.abs(self.weights[source]).sum() / np.abs(source.amounts).sum() or 1.0

    def _in_money(self, source: Source) -> np.ndarray:
        """A figure that no payment stands for is valued as the others of its source are."""
        weights = self.weights[source]
        return np.where(weights != 0, weights, source.amounts * self._rate(source))

    def targets(self) -> dict[int, Target]:
        """By their lines in the result's list of source figures."""
        found, alone = {}, self._read.T @ (np.diff(self._read.indptr) == 1) != 0
        for source, unknown in self._unknown.items():
            marked = np.flatnonzero(source.lines["marked"])
            peers = self._first + np.unique(unknown[marked])
            weights = np.bincount(unknown, self.weights[source])
            for figure in marked:
                own = unknown[figure]
                group = source.sums[[source.group[figure]]]
                target = Target(self._first + own, peers, group, weights[own], not alone[own])
                found[source.lines.index[figure]] = target
        return found

    def known(self) -> Iterator[Sums]:
        """The figures without marks, the totals over each choice of axes, and whatever sums of
        them the other sources read."""
        money = ratio(self._read.sign() @ self._sizes, self._read.sum(axis=1))
        yield Sums(diags_array(money) @ self._read @ self._change)
        for source, change in self.change.items():
            names = companions_of(source.cells.result, source.lines)
            unmarked = np.flatnonzero(~source.lines["marked"])
            money = diags_array(self._in_money(source)) @ change
            yield Sums(money[unmarked], FIGURE, [names[figure] for figure in unmarked])
            amounts = diags_array(source.amounts * self._rate(source)) @ change
            yield from _totals(source, names, amounts)


def _read_elsewhere(lines: pd.DataFrame, unknown: np.ndarray, count: int) -> csr_array:
    """The sums that sources without marks make of some lines, by the unknown of each, if any."""
    labels = (lines[name] for name in lines if name == "source" or name.startswith("our_"))
    sums = numbered(*(pd.factorize(own, use_na_sentinel=False)[0] for own in labels))
    return grouping(sums) @ grouping(unknown, count, lines["amount"].abs().to_numpy()).T


def _totals(source: Source, names: Sequence[Companion], change: csr_array) -> Iterator[Sums]:
    """Where labels overlap, as `B-E` and `C` do, a total may count either. So each is held."""
    printed = pd.DataFrame([dict(name.labels) for name in names], dtype=object)
    codes = {axis: pd.factorize(own, use_na_sentinel=False)[0] for axis, own in printed.items()}
    apart = {axis: np.zeros_like(own) for axis, own in codes.items()}
    for axis in source.labels.keys() - source.recoded:
        held = source.labels[axis]
        shared = held[firsts(patterns(held))].sum(axis=0) > 1
        apart[axis] = (codes[axis] + 1) * (held @ shared > 0)
    axes = [axis for axis, own in codes.items() if own.any()]
    for summed in (own for count in range(len(axes)) for own in combinations(axes, count + 1)):
        total = numbered(*((apart if axis in summed else codes)[axis] for axis in codes))
        sums = np.bincount(total, source.lines["value"].fillna(0))
        if not source.money and any(np.allclose(sums, whole, rtol=0.02) for whole in (1, 100)):
            # That shares add up to a whole cannot be kept from anybody.
            yield Sums(grouping(total) @ change)
        else:
            totals = [names[figure].total(summed) for figure in firsts(total)]
            yield Sums(grouping(total) @ change, MARGIN, totals)
