"""Breaks a SAM's blocks down into sums and their largest cells, one piece of the SAM at a time."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial, reduce
from typing import Any, NamedTuple

import numpy as np

from accounts.matrix import SAM, SplitSAM
from sam.report.page import decimals_for

_MOST_SUMS = 1_000
_DEPTHS = (500, 200, 100, 50, 30, 20, 15, 10, 7, 5, 3, 2, 1)
_WORTH_SIFTING, _SAMPLE = 50_000, 23
"""Of more cells than this, every 23rd shows which are too small to be worth sorting."""


@dataclass(frozen=True)
class Axis:
    """A way to break a block down: by the region or the item, of its rows or its columns."""

    name: str
    labels: str
    codes: np.ndarray
    """For each account."""

    of_rows: bool


class Sums(NamedTuple):
    """Of one block: for each axis, how many cells have each code, and their total."""

    counts: list[np.ndarray]
    totals: list[np.ndarray]

    @property
    def cells(self) -> int:
        return int(self.counts[0].sum())

    @property
    def total(self) -> float:
        return float(self.totals[0].sum())

    def plus(self, other: "Sums") -> "Sums":
        return Sums(*(list(map(np.add, *pair)) for pair in zip(self, other, strict=True)))

    def listed(self, axis: int) -> np.ndarray:
        """The codes of the sums that there is room for, the largest first."""
        used = np.flatnonzero(self.counts[axis])
        return used[np.argsort(-np.abs(self.totals[axis][used]), kind="stable")][:_MOST_SUMS]


class _Cells(NamedTuple):
    values: np.ndarray
    codes: np.ndarray
    """By axis and cell."""

    def select(self, chosen: np.ndarray | slice) -> "_Cells":
        return _Cells(self.values[chosen], self.codes[:, chosen])


@dataclass(frozen=True)
class Blocks:
    """A block's key is that of its rows times `count`, plus that of its columns."""

    of_account: np.ndarray
    count: int
    axes: Sequence[Axis]

    def sums(self, sam: SplitSAM) -> dict[int, Sums]:
        """Of each block that has cells."""
        return {key: reduce(Sums.plus, parts) for key, parts in _by_key(sam.each(self._sums))}

    def details(self, sam: SplitSAM, sums: Mapping[int, Sums], depth: int) -> dict[int, Any]:
        """What the page holds of each block."""
        details = {}
        for key, parts in _by_key(sam.each(partial(self._candidates, depth))):
            cells = _Cells(*(np.concatenate(own, axis=-1) for own in zip(*parts, strict=True)))
            details[key] = _detail(cells, sums[key], depth)
        return details

    def _sums(self, piece: SAM) -> dict[int, Sums]:
        sizes = [int(axis.codes.max()) + 1 for axis in self.axes]

        def added(cells: _Cells, weights: np.ndarray | None) -> list[np.ndarray]:
            return [np.bincount(own, weights, n) for own, n in zip(cells.codes, sizes, strict=True)]

        return {k: Sums(added(own, None), added(own, own.values)) for k, own in self._split(piece)}

    def _candidates(self, depth: int, piece: SAM) -> dict[int, _Cells]:
        return {key: _leading(_sifted(cells, depth), depth) for key, cells in self._split(piece)}

    def _split(self, piece: SAM) -> Iterator[tuple[int, _Cells]]:
        block = self.of_account[piece.rows] * self.count + self.of_account[piece.columns]
        order = np.argsort(block.astype(np.int16), kind="stable")
        counts = np.bincount(block)
        for key, end in zip(np.flatnonzero(counts), np.cumsum(counts[counts > 0]), strict=True):
            own = order[end - counts[key] : end]
            ends = piece.columns[own], piece.rows[own]
            codes = np.stack([axis.codes[ends[axis.of_rows]] for axis in self.axes])
            yield int(key), _Cells(piece.values[own], codes)


def depth_for(blocks: Mapping[int, Sums], room: int) -> int:
    """How many cells of each sum can be shown, with room for so many in all."""
    if sum(sums.cells for sums in blocks.values()) <= room:
        return room
    every = (counts for sums in blocks.values() for counts in sums.counts)
    counts = np.concatenate([np.sort(own)[-_MOST_SUMS:] for own in every])
    return next((n for n in _DEPTHS if np.minimum(counts, n).sum() <= room), 1)


def _by_key(pieces: Iterable[Mapping[int, Any]]) -> list[tuple[int, list[Any]]]:
    found: dict[int, list[Any]] = {}
    for piece in pieces:
        for key, own in piece.items():
            found.setdefault(key, []).append(own)
    return sorted(found.items())


def _ranks(codes: np.ndarray) -> np.ndarray:
    """For each cell, how many before it have its code."""
    counts = np.bincount(codes)
    grouped = np.argsort(codes.astype(np.min_scalar_type(len(counts))), kind="stable")
    ranks = np.empty(len(codes), dtype=np.intp)
    ranks[grouped] = np.arange(len(codes)) - np.repeat(np.cumsum(counts) - counts, counts)
    return ranks


def _by_size(cells: _Cells) -> _Cells:
    return cells.select(np.argsort(-np.abs(cells.values), kind="stable"))


def _sifted(cells: _Cells, depth: int) -> _Cells:
    """Without some cells that, in each of their sums, are smaller than `depth` others."""
    if len(cells.values) <= _WORTH_SIFTING:
        return cells
    sample, sizes = _by_size(cells.select(slice(None, None, _SAMPLE))), np.abs(cells.values)
    kept = np.zeros(len(sizes), dtype=bool)
    for sampled, codes in zip(sample.codes, cells.codes, strict=True):
        last, least = _ranks(sampled) == depth - 1, np.zeros(int(codes.max()) + 1)
        least[sampled[last]] = np.abs(sample.values[last])
        kept |= sizes >= least[codes]
    return cells.select(kept)


def _leading(cells: _Cells, depth: int, listed: Sequence[np.ndarray] = ()) -> _Cells:
    """The largest cells of the block and of each sum, or of each listed one, in order of size."""
    cells = _by_size(cells)
    kept = np.arange(len(cells.values)) < depth
    for axis, codes in enumerate(cells.codes):
        kept |= (_ranks(codes) < depth) & (np.isin(codes, listed[axis]) if listed else True)
    return cells.select(kept)


def _detail(candidates: _Cells, sums: Sums, depth: int) -> dict[str, Any]:
    listed = [sums.listed(axis) for axis in range(len(sums.counts))]
    cells = _leading(candidates, depth, listed)
    decimals = decimals_for(cells.values[:1], 7)
    return {
        "count": sums.cells,
        "total": round(sums.total, decimals),
        "decimals": decimals,
        "sums": [
            {
                "of": int(np.count_nonzero(counts)),
                "codes": codes.tolist(),
                "counts": counts[codes].tolist(),
                "totals": totals[codes].round(decimals).tolist(),
            }
            for codes, counts, totals in zip(listed, *sums, strict=True)
        ],
        "codes": cells.codes.tolist(),
        "values": cells.values.round(decimals).tolist(),
    }
