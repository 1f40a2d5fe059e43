"""Tells totals and aggregates from their parts, so that nothing is counted twice.

A heading says which lines a total may take in, and the figures say which it does: those that add
up to it in most of its cells. So a slip in a few cells changes nothing here, and fails the audit.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import product

import numpy as np

from sam.read.supply_use.lines import Line
from sam.read.supply_use.vocabulary import MEMO
from validation.precision import rounding_allowance
from validation.supply_use import PairKind

_EVERY_SUBSET_UP_TO = 10
_NEAR = 1e-6
_ALL_VALUE_ADDED = {"D1", "D2", "B2"}


@dataclass
class Sorting:
    """What became of the lines on one axis, by their positions."""

    parts: list[int] = field(default_factory=list)
    totals: dict[int, list[int]] = field(default_factory=dict)
    """The parts that each takes in."""

    within: dict[int, list[int]] = field(default_factory=dict)
    """Lines that are left out, under the aggregate that holds them and more."""

    unexplained: list[int] = field(default_factory=list)
    """Totals of nothing that could be found."""


def sort_lines(lines: Sequence[Line], values: np.ndarray, step: float) -> Sorting:
    """`values` has a row for each line, and NaN where a cell holds no number."""
    found, figures = Sorting(), np.nan_to_num(values)
    gross, printed = np.abs(figures).sum(axis=1), ~np.isnan(values).all(axis=1)

    def narrowest_first(n: int) -> tuple[bool, int, bool, float]:
        meaning = lines[n].meaning
        return (
            meaning.part is PairKind.OUTPUT or not meaning.path,
            -meaning.path.count("/"),
            meaning.total,
            gross[n],
        )

    for n in sorted(np.flatnonzero(printed).tolist(), key=narrowest_first):
        meaning = lines[n].meaning
        if meaning.path == MEMO:
            continue
        if meaning.part is PairKind.OUTPUT:
            found.totals[n] = sorted(found.parts)
            continue
        pool = sorted(part for part in found.parts if meaning.holds(lines[part].meaning))
        below = [p for p in pool if meaning.total or lines[p].meaning.path != meaning.path]
        sums = _summands(n, pool, lines, values, step) if pool else []
        if not sums and meaning.path == PairKind.VALUE_ADDED:
            kinds = {
                lines[part].meaning.path.split("/")[1]
                for part in below
                if "/" in lines[part].meaning.path
            }
            sums = pool if kinds >= _ALL_VALUE_ADDED else []
        if len(sums) > 1 or (sums and sums[0] in below):
            found.totals[n] = sums
            surely_whole = meaning.path and (meaning.coded or meaning.part is PairKind.VALUE_ADDED)
            left_out = [part for part in below if surely_whole and part not in sums]
        elif not meaning.path:
            found.unexplained += [n] if gross[n] else []
            continue
        else:
            found.parts.append(n)
            left_out = below if _is_aggregate(lines[n]) else []
        if left_out:
            found.within[n] = left_out
            found.parts = [part for part in found.parts if part not in left_out]
    found.parts.sort()
    return found


def _is_aggregate(line: Line) -> bool:
    """Words such as "final demand" may be those of a group, above a column that is but a part."""
    meaning = line.meaning
    return meaning.total or meaning.coded or meaning.part is PairKind.VALUE_ADDED


def _summands(
    total: int, pool: list[int], lines: Sequence[Line], values: np.ndarray, step: float
) -> list[int]:
    """The lines of the pool that add up to a total in at least half of its cells, if any do."""
    cells = ~np.isnan(values[total])
    printed, parts = values[total, cells], np.nan_to_num(values[pool][:, cells])
    choices = _choices(total, np.array(pool), [lines[n].meaning.part for n in pool])
    sums, gross, count = (choices @ part for part in (parts, np.abs(parts), 1.0 * (parts != 0)))
    agree = np.abs(sums - printed) <= rounding_allowance(step, count) + _NEAR * gross
    telling = (printed != 0) | ~agree
    share = (agree & telling).sum(axis=1) / np.maximum(telling.sum(axis=1), 1)
    share[~telling.any(axis=1)] = 1
    best = np.lexsort((choices.sum(axis=1), share))[-1]
    return np.array(pool)[choices[best] > 0].tolist() if share[best] >= 0.5 else []


def _choices(total: int, pool: np.ndarray, parts: Sequence[PairKind | None]) -> np.ndarray:
    """Sets of lines that a total may take in: whole kinds of them, or a run next to it."""

    def subsets(size: int) -> np.ndarray:
        return np.array(list(product((0.0, 1.0), repeat=size)))[1:]

    kinds, kind = np.unique(np.array(parts, dtype=str), return_inverse=True)
    if len(kinds) == 1 and len(pool) <= _EVERY_SUBSET_UP_TO:
        return subsets(len(pool))
    ends, others = pool[:, None], pool[None, :]
    runs = (np.minimum(ends, total) <= others) & (others <= np.maximum(ends, total))
    return np.vstack([subsets(len(kinds))[:, kind], runs])
