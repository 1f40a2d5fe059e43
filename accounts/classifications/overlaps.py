"""Chooses among codes that overlap, and finds the groups that two lists of codes add up to."""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field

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
    kept, given = result.kept, figures.notna()
    wholes = {label for label, own in scopes.items() if whole and own >= whole}
    filled = [label for label in scopes if given[label].any()]
    for label in sorted(filled, key=lambda label: len(scopes[label])):
        own = scopes[label]
        parts = [other for other in kept if not own.isdisjoint(scopes[other])]
        if not parts:
            kept.append(label)
            continue
        if not all(scopes[part] <= own for part in parts):
            continue
        stated, summed = figures[label], figures[parts].sum(axis="columns")
        gaps = (stated - summed).abs()
        apart = gaps > np.maximum(allowance(len(parts) + 1), 1e-9 * stated.abs())
        covered = sum(len(scopes[part]) for part in parts) == len(own)
        there = given[parts].all(axis="columns") & covered
        lacking = given[label] & ~there & (apart | must_cover)
        placeholders = apart.any() and not figures[parts].any(axis=None)
        lost = ~given[label] & (summed != 0)
        if label not in wholes and (placeholders or lacking.sum() > lost.sum()):
            kept[:] = [*(other for other in kept if other not in parts), label]
            result.holes += [(label, line) for line in lost.index[lost][:1]]
        elif (wrong := gaps[apart & (there | (not must_cover))]).size:
            line = wrong.idxmax()
            result.disagreements.append(
                Disagreement(label, tuple(parts), line, stated[line], summed[line], wrong.size)
            )

    counted = frozenset().union(*(scopes[label] for label in kept))
    for label in (label for label in filled if not scopes[label] <= counted):
        own = scopes[label]
        across = (other for other in kept if own & scopes[other] and scopes[other] - own)
        if other := next(across, None):
            result.crossings.append((label, other))
    counted = counted.union(*(scopes[label] for label in filled if label not in wholes))
    for label in sorted(figures.columns[~given.any()], key=lambda label: len(scopes[label])):
        if counted.isdisjoint(scopes[label]):
            kept.append(label)
            counted |= scopes[label]
    result.holes = [hole for hole in result.holes if hole[0] in kept]
    result.kept = [label for label in scopes if label in kept]
    return result


def meet(first: Scopes, second: Scopes) -> tuple[dict[str, str], dict[str, str]]:
    """The common partition: the group of each label that overlaps one of the other list.

    A group is named after its labels in the first list.
    """
    return common_partition(
        (one, other)
        for one, own in first.items()
        for other, theirs in second.items()
        if not own.isdisjoint(theirs)
    )
