"""The regional sources of a result, figure by figure, and the cells that each figure bears on.

A *figure* is a cell of a source's file, and an *entry* is a sum of the SAM's cells. A *group* is
the figures and the entries that add up to each other: one of each, unless the source is finer or
coarser than the project.
"""

import re
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Sequence
from functools import cached_property
from itertools import combinations

import numpy as np
import pandas as pd
from scipy.sparse import coo_array, csr_array, diags_array
from scipy.sparse.csgraph import connected_components

from accounts.confidential import Secret
from accounts.table import ratio
from geography.regions import NATIONAL
from sam.export.companions import Companion
from sam.export.disclosure.cells import Cells, firsts, grouping, numbered
from sam.export.disclosure.entries import Entries, entries_of, settings_of
from sam.inputs.spans import ANYWHERE, ELSEWHERE
from sam.project import units
from sam.read.cells.block import spelling
from sam.read.codes.labels import lookup
from sam.read.register import PLACES, SEPARATOR
from sam.read.topics.places import NATIONAL_LABEL
from sam.result.result import Result
from sam.sources import SOURCES, markable
from sam.sources.flows import PURCHASES
from sam.sources.kind import Shape
from sam.sources.production import PRODUCTION_KEYS

_MET = 1e-6
"""A key is met if its figures are the same multiple of their entries, to within this share."""


def linked(matrix: csr_array) -> np.ndarray:
    """A number for each row, which it shares with all rows that it reaches through columns."""
    links, rows = matrix.tocoo(), matrix.shape[0]
    graph = coo_array((np.ones(links.nnz), (links.row, links.col + rows)), (sum(matrix.shape),) * 2)
    return numbered(connected_components(graph, directed=False)[1][:rows])


class Source:
    """The figures, none of them zero, that one sheet gives for one kind of source."""

    def __init__(self, cells: Cells, lines: pd.DataFrame, entries: Entries) -> None:
        self.cells, self.entries = cells, entries
        self.role, self.file, self.sheet = (lines[n].iloc[0] for n in ("source", "file", "sheet"))
        self.marked = bool(lines["marked"].any())
        self.lines = lines[lines["amount"].fillna(0) != 0]
        """Their lines in the result's list of source figures, whose index they keep."""

        self.amounts = self.lines["amount"].to_numpy(float)
        self.axes = [name[4:] for name in lines.dropna(axis=1) if name.startswith("our_")]
        self.shape = SOURCES[self.role].shape
        every = settings_of(cells.result, self.role)
        self._settings = [own for own in every if own["file"] == self.file]
        is_key = all(units.is_key(own["unit"]) for own in self._settings)
        self.money = SOURCES[self.role].money is not False and not is_key
        self.as_shares = not self.money or any(own["match"] == "shares" for own in self._settings)
        rules = [rule for own in self._settings for rule in own["map"].items()]
        self.recoded = {axis for axis, rule in rules if rule["concordance"] or rule["vintages"]}
        """The axes on which a figure may be split among the project's labels by weights."""

        self.fixed = {axis for own in self._settings for axis in own["fixed"]}
        self._splits = bool(self.recoded) or any(rule["classification"] for _, rule in rules)

    def members(self, axis: str, labels: Sequence[str]) -> csr_array:
        """Ones by figure and by label of the project. A figure with an unknown label has none."""
        known = {label: number for number, label in enumerate(labels)}
        if axis in PLACES and NATIONAL in known:
            known[NATIONAL_LABEL] = known[NATIONAL]
        find = lookup(known)
        which, distinct = pd.factorize(self._our_labels(axis))
        held = np.zeros((len(distinct), len(labels)))
        for row, text in zip(held, distinct, strict=True):
            found = [find(label) for label in text.split(SEPARATOR)]
            row[[] if None in found else found] = 1
        return csr_array(held)[which]

    def _our_labels(self, axis: str) -> np.ndarray:
        """As the result lists them, but with the regions of `anywhere` and `elsewhere` named."""
        texts, ends = np.array(self.lines[f"our_{axis}"], dtype=object), SOURCES[self.role].axes[:2]
        if self.shape is Shape.FLOW and axis in ends:
            about = self.cells.result.description
            homes = [code for code in about.regions if code not in about.traits.extra_regio]
            others = self.lines[f"our_{ends[axis == ends[0]]}"].to_numpy(object)
            which, distinct = pd.factorize(texts)
            spelt = np.array(list(map(spelling, distinct)))[which]
            for word in {ANYWHERE, ELSEWHERE}.difference(map(spelling, about.regions)):
                for line in np.flatnonzero(spelt == word):
                    apart = others[line].split(SEPARATOR) if word == ELSEWHERE else ()
                    texts[line] = SEPARATOR.join(code for code in homes if code not in apart)
        return texts

    @cached_property
    def labels(self) -> dict[str, csr_array]:
        """`members` on each axis that both the source and its entries have."""
        shared = (axis for axis in self.entries.axes if axis in self.axes)
        return {axis: self.members(axis, self.entries.axes[axis]) for axis in shared}

    @cached_property
    def placed(self) -> np.ndarray:
        """A mask of the figures whose labels are all known."""
        return np.all([np.diff(held.indptr) > 0 for held in self.labels.values()], axis=0)

    @cached_property
    def _alike(self) -> np.ndarray:
        return numbered(*map(patterns, self.labels.values()))

    @cached_property
    def group(self) -> np.ndarray:
        """Each figure's group. Figures that overlap are added up, but a flow's totals are not."""
        if self.shape is Shape.FLOW and not self._splits:
            return self._alike
        distinct = {axis: held[firsts(self._alike)] for axis, held in self.labels.items()}
        return linked(self.entries.within(distinct))[self._alike]

    @cached_property
    def in_step(self) -> np.ndarray:
        """A mask of the figures whose weights in their entries a result does not keep.

        They can be followed only if all of their group are scaled alike.
        """
        crossing = np.bincount(self.group[firsts(self._alike)])[self.group] > 1
        several = np.any([np.diff(held.indptr) > 1 for held in self.labels.values()], axis=0)
        return crossing | (several & self._splits)

    def covering(self, entries: Entries, **names: str) -> csr_array:
        """Ones by group and by one of some entries, which may have other `names` for its axes."""
        if entries is self.entries:
            return self.cover
        axes = {names.get(axis, axis): axis for axis in self.axes}
        held = {a: self.members(axes[a], own) for a, own in entries.axes.items() if a in axes}
        return (grouping(self.group) @ entries.within(held)).sign()

    @cached_property
    def cover(self) -> csr_array:
        """Ones by group and by one of its own entries."""
        cover = (grouping(self.group) @ self.entries.within(self.labels)).sign()
        mixed = diags_array((cover @ ~self.left_over > 0) * 1.0)
        return cover - mixed @ cover @ diags_array(self.left_over * 1.0)

    @cached_property
    def left_over(self) -> np.ndarray:
        """A mask of the entries that the build takes from no figure: what is bought at home."""
        if not (self.money and SOURCES[self.role] in PURCHASES):
            return np.zeros(len(self.entries), dtype=bool)
        axes, codes = self.entries.axes, self.entries.codes
        buyer, market = (np.array(axes[end])[codes[end]] for end in SOURCES[self.role].axes)
        return buyer == market

    @cached_property
    def sums(self) -> csr_array:
        """Each group as a sum of cells."""
        return self.cover @ self.entries.matrix

    @cached_property
    def pool(self) -> np.ndarray:
        """The groups of a pool share out one national figure. In a flow, each is on its own."""
        if self.shape is not Shape.TOTALS:
            return np.arange(self.cover.shape[0])
        items = self.entries.by(*(axis for axis in self.entries.axes if axis != "region"))
        return linked(self.cover @ grouping(items).T)

    @cached_property
    def _rates(self) -> tuple[np.ndarray, np.ndarray]:
        """By group, the money for each unit of its figures: its own, and that of its pool."""
        money, given = self.sums @ self.cells.before, np.bincount(self.group, self.amounts)
        pooled = ratio(np.bincount(self.pool, money), np.bincount(self.pool, given))
        return ratio(money, given), pooled[self.pool]

    @cached_property
    def is_met(self) -> bool:
        """Whether each pool is a fixed multiple of its figures. If not, it only shapes a fit."""
        if self.money or self.shape is not Shape.TOTALS:
            return self.money
        alone = len(settings_of(self.cells.result, self.role)) == 1
        if alone and self.role not in PRODUCTION_KEYS:
            return True
        return bool(np.allclose(*self._rates, rtol=_MET, atol=0))

    @cached_property
    def weights(self) -> np.ndarray:
        """The money that each figure stands for in its group."""
        own, pooled = self._rates
        return self.amounts * (pooled if self.is_met else own)[self.group]


def wider_regions(cells: Cells, sources: Iterable[Source]) -> np.ndarray:
    """A mask, by group and place, of the groups of regions that some sources give as one."""
    groups = [np.zeros((0, len(cells.regions)), dtype=bool)]
    for source in sources:
        for axis in set(PLACES).intersection(source.labels):
            held, places = source.labels[axis], list(map(cells.place, source.entries.axes[axis]))
            distinct = (
                held[firsts(patterns(held))]
                @ grouping(np.array(places, dtype=int), len(cells.regions)).T
            )
            groups.append(distinct.toarray() > 0)
    every = np.vstack(groups)
    return every[every.sum(axis=1) > 1]


def patterns(held: csr_array) -> np.ndarray:
    """A number for each row of ones, which it shares with the rows that are the same."""
    return pd.factorize(held @ np.random.default_rng(0).random(held.shape[1]))[0]


def lines_of(result: Result, secrets: Sequence[Secret]) -> list[np.ndarray]:
    """Where each confidential figure stands in the result's list of source figures."""
    if (every := result.sources) is None:
        return [np.zeros(0, dtype=int)] * len(secrets)
    own = every[every["source"].isin({secret.role for secret in secrets})]
    found: dict[tuple[str, str], list[tuple[int, str, str]]] = {}
    for line, role, cell, file, sheet in own[["source", "cell", "file", "sheet"]].itertuples():
        found.setdefault((role, cell), []).append((line, file, sheet))

    def find(secret: Secret) -> Iterator[int]:
        cell = secret.where.removeprefix(f"{secret.file}, ").removeprefix("cell ")
        for line, file, sheet in found.get((secret.role, cell), ()):
            named = secret.file.startswith(f"{file}, ") and secret.file.endswith(f'"{sheet}"')
            if secret.file == file or named:
                yield line

    return [np.fromiter(find(secret), dtype=int) for secret in secrets]


def companions_of(result: Result, lines: pd.DataFrame) -> list[Companion]:
    """Some lines of the result's list of source figures, with their labels told apart."""
    settings = (own for role in lines["source"].unique() for own in settings_of(result, role))
    axes = {axis for own in settings for axis in (*own["rows"], own["columns"], *own["fixed"])}
    between = re.compile(f"(?:^|; )({'|'.join(map(re.escape, filter(None, axes)))}) = ")
    columns = (lines[name].tolist() for name in ("source", "file", "sheet", "cell", "labels"))
    found = []
    for role, file, sheet, cell, labels in zip(*columns, strict=True):
        words = between.split(labels)[1:]
        found.append(
            Companion(role, file, sheet, cell, tuple(zip(words[::2], words[1::2], strict=True)))
        )
    return found


def lone_totals(source: Source, withheld: Sequence[Companion]) -> Iterator[Companion]:
    """The totals that equal a withheld figure, because all else on their axes is zero."""
    names = companions_of(source.cells.result, source.lines)
    labels = Counter(axis for axis, _ in {pair for name in names for pair in name.labels})
    lone = [axis for axis, count in labels.items() if count == 1 and axis not in source.fixed]
    for name in withheld:
        if (name.role, name.file, name.sheet) == (source.role, source.file, source.sheet):
            for count in range(len(lone)):
                yield from map(name.total, combinations(sorted(lone), count + 1))


def read_sources(cells: Cells, marked: Collection[int]) -> list[Source]:
    """Every source of a kind that takes marks. `marked` are the lines of confidential figures."""
    every = cells.result.sources
    assert every is not None
    lines = every.assign(marked=every.index.isin(list(marked)))[every["source"].isin(markable())]
    entries = {role: entries_of(cells, role) for role in lines["source"].unique()}
    axes = lines.filter(like="our_").notna().to_numpy().T.astype(int)
    sheets = (pd.factorize(lines[name])[0] for name in ("source", "file", "sheet"))
    parts = (own for _, own in lines.groupby(numbered(*sheets, *axes)))
    sources = (Source(cells, own, entries[own["source"].iloc[0]]) for own in parts)
    return [source for source in sources if len(source.amounts)]
