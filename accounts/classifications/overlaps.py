"""Chooses among codes that overlap, and finds the groups that two lists of codes add up to."""

from collections.abc import Callable, Hashable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from geography.concordance import common_partition

Scopes = Mapping[str, frozenset[Hashable]]


@dataclass(frozen=True)
class Disagreement:
    """An aggregate that is not the sum of its parts, on the line where it is furthest from it."""

    aggregate: str
    parts: tuple[str, ...]
    line: Hashable
    stated: float
    summed: float
    lines: int
    """On how many lines they disagree."""


@dataclass
class Separation:
    kept: list[str] = field(default_factory=list)
    """Labels that do not overlap."""

    disagreements: list[Disagreement] = field(default_factory=list)
    holes: list[tuple[str, Hashable]] = field(default_factory=list)
    """Kept aggregates, each with a line where only its dropped parts have figures."""

    crossings: list[tuple[str, str]] = field(default_factory=list)
    """Pairs of a dropped label, whose figures the kept ones hold only in part, and one of those."""


def separate(
    scopes: Scopes,
    figures: pd.DataFrame,
    allowance: Callable[[int], float] = lambda terms: 0.0,
    *,
    whole: frozenset[Hashable] | None = None,
    must_cover: bool = False,
) -> Separation:
    """The finest labels that count everything once and lose no figure.

    `figures` has a column for each label, with NaN where there is no figure. `allowance` is the gap
    that rounding explains among so many terms. Parts stand for their aggregate if, wherever it has
    a figure, they are all there or add up to it anyway. With `must_cover`, only the first will do.
    Parts always stand for a label that takes in the `whole`.
    """
    result = Separation()
    kept, position = result.kept, {label: n for n, label in enumerate(figures.columns)}
    values = figures.to_numpy(float)
    given = ~np.isnan(values)
    has_figures = given.any(axis=0)
    wholes = {label for label, own in scopes.items() if whole and own >= whole}
    filled = [label for label in scopes if has_figures[position[label]]]
    taken: set[Hashable] = set()
    for label in sorted(filled, key=lambda label: len(scopes[label])):
        own = scopes[label]
        if taken.isdisjoint(own):
            kept.append(label)
            taken |= own
            continue
        parts = [other for other in kept if not own.isdisjoint(scopes[other])]
        if not all(scopes[part] <= own for part in parts):
            continue
        at, parts_at = position[label], [position[part] for part in parts]
        stated, summed = values[:, at], np.nansum(values[:, parts_at], axis=1)
        gaps = np.abs(stated - summed)
        apart = gaps > np.maximum(allowance(len(parts) + 1), 1e-9 * np.abs(stated))
        covered = sum(len(scopes[part]) for part in parts) == len(own)
        there = given[:, parts_at].all(axis=1) & covered
        lacking = given[:, at] & ~there & (apart | must_cover)
        placeholders = apart.any() and not np.nan_to_num(values[:, parts_at]).any()
        lost = ~given[:, at] & (summed != 0)
        if label not in wholes and (placeholders or lacking.sum() > lost.sum()):
            kept[:] = [*(other for other in kept if other not in parts), label]
            taken |= own
            result.holes += [(label, line) for line in figures.index[lost][:1]]
        elif (wrong := np.flatnonzero(apart & (there | (not must_cover)))).size:
            worst = wrong[gaps[wrong].argmax()]
            line = figures.index[worst]
            result.disagreements.append(
                Disagreement(label, tuple(parts), line, stated[worst], summed[worst], wrong.size)
            )

    for label in (label for label in filled if not scopes[label] <= taken):
        own = scopes[label]
        across = (other for other in kept if own & scopes[other] and scopes[other] - own)
        if other := next(across, None):
            result.crossings.append((label, other))
    if empty := list(figures.columns[~has_figures]):
        taken.update(*(scopes[label] for label in filled if label not in wholes))
    for label in sorted(empty, key=lambda label: len(scopes[label])):
        if taken.isdisjoint(scopes[label]):
            kept.append(label)
            taken |= scopes[label]
    result.holes = [hole for hole in result.holes if hole[0] in kept]
    result.kept = [label for label in scopes if label in kept]
    return result


def meet(first: Scopes, second: Scopes) -> tuple[dict[str, str], dict[str, str]]:
    """The common partition: the group of each label that overlaps one of the other list.

    A group is named after its labels in the first list.
    """
    return common_partition(overlapping(first, second))


def overlapping(first: Scopes, second: Scopes) -> Iterator[tuple[str, str]]:
    """Each pair of labels that have something in common. Their ends tell most pairs apart."""
    others = [(other, *_ends(theirs), theirs) for other, theirs in second.items() if theirs]
    for one, own in first.items():
        least, most = _ends(own) if own else (None, None)
        for other, start, end, theirs in others if own else ():
            if start <= most and least <= end and not own.isdisjoint(theirs):
                yield one, other


def _ends(scope: frozenset[Any]) -> tuple[Any, Any]:
    return min(scope), max(scope)
