"""Puts two SAMs on one footing: the same unit, and regions that mean the same in both.

A region is redrawn if over 5% of its ground differs. Without boundaries, it is if regions have come
or gone, and its share of the nation's flows has changed by over 5% and by over a quarter of the
smallest of theirs. If a unit is not stated, amounts are compared as they stand, unless the median
account is five times larger or smaller.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from accounts.problems import amount, listing
from accounts.table import ratio
from sam.analyse.comparison.side import Side
from sam.project import units

OTHERS = "(other regions)"
"""The regions that cannot be compared one by one, taken together."""

OTHER_UNIT = 5
"""Where a unit is not stated, a typical account this many times larger suggests another."""

REDRAWN = 0.05
"""The change in a region's ground, population or size beyond which its make-up is in doubt."""


@dataclass(frozen=True)
class Scale:
    """What each side's figures are multiplied by, and the unit that they then have."""

    old: float
    new: float
    unit: str | None
    note: str = ""


def scale_of(old: Side, new: Side, shares: bool) -> Scale:
    if shares:
        return _shares(old, new, "")
    if old.unit and new.unit:
        factor = _conversion(old.unit, new.unit)
        differ = f"The units differ: {old.unit}, then {new.unit}. "
        if factor is None:
            return _shares(old, new, differ)
        note = "" if factor == 1 else f"{differ}The old figures are converted to {new.unit}."
        return Scale(factor, 1, new.unit, note)
    which = "The new SAM states no" if old.unit else "The old SAM states no"
    unknown = f"{which if old.unit or new.unit else 'Neither SAM states a'} unit"
    ratio = _typical_ratio(old, new)
    if not 1 / OTHER_UNIT < ratio < OTHER_UNIT:
        sign = f"a typical account is {amount(ratio)} times its old size, so the units may differ"
        return _shares(old, new, f"{unknown}, and {sign}. ")
    note = f"{unknown}. The figures are compared as they stand; if the units differ, add --shares."
    return Scale(1, 1, old.unit or new.unit, note)


def _conversion(unit: str, target: str) -> float | None:
    """None unless both name the same currency, or neither names any."""
    try:
        units.conversion(target, unit)
        return units.conversion(unit, target)
    except ValueError:
        return None


def _shares(old: Side, new: Side, why: str) -> Scale:
    by_gdp = old.gdp > 0 and new.gdp > 0
    whole = "national GDP" if by_gdp else "the sum of all cells"
    bases = [side.gdp if by_gdp else side.gross or 100 for side in (old, new)]
    note = f"{why}Figures are compared as shares of {whole}: {', then '.join(map(amount, bases))}."
    return Scale(100 / bases[0], 100 / bases[1], f"per cent of {whole}", note)


def _typical_ratio(old: Side, new: Side) -> float:
    """A median, so that a few mistyped cells are not taken for another unit."""
    before, after = old.receipts.align(new.receipts, join="inner")
    both = (before != 0) & (after != 0)
    return float((after[both] / before[both]).abs().median()) if both.any() else 1.0


@dataclass(frozen=True)
class Territory:
    pooled: frozenset[str] = frozenset()
    """The codes that count as `OTHERS`."""

    notes: tuple[str, ...] = ()

    def region(self, code: str) -> str:
        return OTHERS if code in self.pooled else code


def territory_of(old: Side, new: Side) -> Territory:
    """A region is compared if both sides have its code and nothing shows it to be redrawn."""
    if not (old.sam.accounts.typed and new.sam.accounts.typed):
        return Territory()
    common = [code for code in new.regions if code in old.regions]
    gone, come = ([code for code in s.regions if code not in common] for s in (old, new))
    moved = _ground_changed(old, new, common)
    redrawn = {
        code: f"{share:.0%} of its ground differs"
        for code, share in moved.items()
        if share > REDRAWN
    }
    if gone or come:
        redrawn |= {code: why for code, why in _resized(old, new, gone, come) if code not in moved}
    same = [code for code in common if code not in redrawn]
    notes = [
        f"The regions differ: only the {age} SAM has {listing(codes)}."
        for age, codes in (("old", gone), ("new", come))
        if codes
    ]
    if redrawn:
        reasons = listing(f"{code} ({why})" for code, why in redrawn.items())
        notes.append(f"The same code seems to stand for another territory: {reasons}.")
    if notes:
        notes.append(
            f'These regions are compared together, as "{OTHERS}". '
            f"Regions in common: {listing(same) or 'none'}."
        )
    if doubts := list(_doubts(old, new, same)):
        notes.append(f"Check that these codes stand for the same territory: {listing(doubts)}.")
    return Territory(frozenset([*gone, *come, *redrawn]), tuple(notes))


def _ground_changed(old: Side, new: Side, codes: list[str]) -> dict[str, float]:
    """For each region with two shapes, the share of their ground that only one covers."""
    if not (old.about and new.about) or old.about.map.crs != new.about.map.crs:
        return {}
    before, after = old.about.map.shapes, new.about.map.shapes
    shares = {code: 0.0 for code in codes if code in before and code in after}
    if changed := [code for code in shares if before[code] != after[code]]:
        import shapely

        pair = [
            shapely.make_valid(shapely.from_wkb([shapes[code] for code in changed]))
            for shapes in (before, after)
        ]
        apart, union = shapely.symmetric_difference(*pair), shapely.union(*pair)
        shares |= zip(changed, ratio(shapely.area(apart), shapely.area(union)), strict=True)
    return shares


def _resized(old: Side, new: Side, gone: list[str], come: list[str]) -> Iterator[tuple[str, str]]:
    """The regions whose size says that they took in one that went, or gave up one that came."""
    before, after = _sizes(old), _sizes(new)
    loose = pd.concat([before.reindex(gone), -after.reindex(come)]).dropna()
    loose = loose[loose != 0]
    if abs(loose.sum()) < REDRAWN * loose.abs().min():
        return
    before, after = before.align(after, join="inner")
    change = after - before
    least = np.maximum(REDRAWN * before, loose.abs().min() / 4)
    for code in change.index[change.abs() > least]:
        yield code, f"{before[code]:.1%} of the nation's flows, then {after[code]:.1%}"


def _sizes(side: Side) -> pd.Series:
    """Each region's share of what the regions' accounts receive."""
    regions = np.asarray(side.sam.accounts.region, dtype=object)
    sizes = side.receipts.abs().groupby(regions).sum().reindex(list(side.regions), fill_value=0.0)
    return sizes / (sizes.sum() or 1)


def _doubts(old: Side, new: Side, codes: list[str]) -> Iterator[str]:
    """Signs of another make-up that a revision of the sources could also explain."""
    if not (old.about and new.about):
        return
    for code in codes:
        names = old.regions[code], new.regions[code]
        before, after = (about.population.get(code) for about in (old.about, new.about))
        if before and after and abs(after / before - 1) > REDRAWN:
            yield f"{code} (population {amount(before)}, then {amount(after)})"
        elif names[0] != names[1] and code not in names:
            yield f'{code} ("{names[0]}", then "{names[1]}")'
