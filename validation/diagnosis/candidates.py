"""Every slip that could have opened the gaps of the examined accounts."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import permutations
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from validation.diagnosis.evidence import GAP, ROW_TOTAL, Evidence
from validation.diagnosis.sheet import Sheet
from validation.suspects import Cause

RATES = {
    Cause.WRONG: 0.25,
    Cause.MISSING: 0.15,
    Cause.DOUBLED: 0.06,
    Cause.SPURIOUS: 0.03,
    Cause.SWAPPED_DIGITS: 0.1,
    Cause.DECIMAL_POINT: 0.12,
    Cause.SIGN: 0.06,
    Cause.TRANSPOSED: 0.08,
    Cause.COLUMN_OFF: 0.08,
    Cause.ROW_OFF: 0.03,
    Cause.TOTAL: 0.25,
}
"""How often each slip is assumed to befall a figure, relative to the others."""

_DECIMAL_SHIFTS = {10.0: 0.7, 100.0: 0.14, 1e3: 0.14, 1e6: 0.02}
_SHIFTS_TRIED = 1600
"""How many cells in all are tried in the next row or column."""


@dataclass(frozen=True)
class Candidates:
    """Slips of one or two cells. A slip of one cell repeats it, unchanged, as its second.

    The true values are `base + slope * amount`, where the gaps have to give the amount.
    `rows`, `columns`, `found`, `base` and `slope` have the shape (slips, 2).
    """

    cause: np.ndarray
    chance: np.ndarray
    """The chance of this slip given the true values, as a density in the values found."""

    rows: np.ndarray
    columns: np.ndarray
    found: np.ndarray
    base: np.ndarray
    slope: np.ndarray

    def __getitem__(self, slips: np.ndarray) -> Self:
        return type(self)(*(part[slips] for part in vars(self).values()))


@dataclass(frozen=True)
class _Cells:
    rows: np.ndarray
    columns: np.ndarray
    found: np.ndarray

    def __getitem__(self, cells: np.ndarray) -> Self:
        return type(self)(self.rows[cells], self.columns[cells], self.found[cells])


def list_candidates(sheet: Sheet, evidence: Evidence) -> Candidates:
    def cells(rows: np.ndarray, columns: np.ndarray) -> _Cells:
        return _Cells(rows, columns, sheet.at(rows, columns))

    accounts = evidence.examined
    rows, columns = (ends.ravel() for ends in np.meshgrid(accounts, accounts, indexing="ij"))
    # A slip on the diagonal shows in printed totals only, and then in both.
    confirmed = (evidence.binding & ~evidence.failing)[ROW_TOTAL:].any(axis=0)
    between, off_diagonal = cells(rows, columns), rows != columns
    groups = [
        *_in_one_cell(sheet, between[off_diagonal | ~confirmed[rows]]),
        *_moved(Cause.TRANSPOSED, 1, between[off_diagonal], cells(columns, rows)[off_diagonal]),
        *_in_totals(sheet, evidence),
    ]
    neighbours = [
        (axis, home, away)
        for axis, places in enumerate(sheet.places)
        for home, away in permutations(accounts[places[accounts] >= 0], 2)
        if abs(places[home] - places[away]) == 1
    ]
    for axis, home, away in neighbours:
        pair = _side_by_side(sheet, evidence, axis, home, away, _SHIFTS_TRIED // len(neighbours))
        across = pair[0].rows if axis else pair[0].columns
        cause = Cause.COLUMN_OFF if axis else Cause.ROW_OFF
        groups += _moved(cause, 1 / 2, *pair, seen=np.isin(across, accounts))
    parts = zip(*(vars(group).values() for group in groups), strict=True)
    return Candidates(*map(np.concatenate, parts))


def _in_one_cell(sheet: Sheet, cells: _Cells) -> Iterator[Candidates]:
    yield _slips(Cause.MISSING, 1, cells[cells.found == 0], slope=(1, 0))
    cells = cells[cells.found != 0]
    yield _slips(Cause.WRONG, 1, cells, slope=(1, 0))
    # A stray value may have any size, and there are some ten empty cells for each filled one.
    yield _slips(Cause.SPURIOUS, 0.01 / np.abs(cells.found), cells)
    scalings = [(Cause.SIGN, -1.0, 1.0), (Cause.DOUBLED, 0.5, 1.0)] + [
        (Cause.DECIMAL_POINT, factor**way, share / 2)
        for factor, share in _DECIMAL_SHIFTS.items()
        for way in (1, -1)
    ]
    for cause, factor, share in scalings:
        true = sheet.snap(cells.found * factor)
        kept = (true != 0) & (true != cells.found)
        yield _slips(cause, share * abs(factor), cells[kept], base=(true[kept], 0))
    for cell, found in enumerate(cells.found):
        if (true := _with_digits_swapped(found, sheet.grain)).size:
            same = cells[np.full(true.size, cell)]
            yield _slips(Cause.SWAPPED_DIGITS, 1 / true.size, same, base=(true, 0))


def _with_digits_swapped(value: float, grain: float) -> np.ndarray:
    """Every other value that has two adjacent digits in the other order, a leading zero too."""
    mantissa, exponent = f"{abs(value):.12e}".split("e")
    digits = np.array([0, *map(int, mantissa.replace(".", ""))])
    units = 10.0 ** (int(exponent) - np.arange(len(digits) - 1))
    changes = 9 * np.diff(digits) * units * np.sign(value)
    return value + changes[(changes != 0) & (units > grain / 2)]


def _moved(
    cause: Cause, share: float, home: _Cells, away: _Cells, seen: np.ndarray | bool = True
) -> Iterator[Candidates]:
    """A value that belongs at `home` was entered at `away`.

    That cell was empty, or its own value was added to, overwritten, or moved the other way.
    An overwritten value also leaves a gap at its other end, which has to be `seen`.
    """
    left = (home.found == 0) & (away.found != 0)
    source, target = home[left], away[left]
    yield _slips(cause, share, source, target, base=(target.found, 0))
    yield _slips(cause, share / 3, source, target, base=(0, target.found), slope=(1, -1))
    source, target = home[left & seen], away[left & seen]
    yield _slips(cause, share / 3, source, target, base=(target.found, 0), slope=(0, 1))
    exchanged = (home.found != 0) & (np.abs(home.found) < np.abs(away.found))
    source, target = home[exchanged], away[exchanged]
    yield _slips(cause, share * 2 / 3, source, target, base=(target.found, source.found))


def _side_by_side(
    sheet: Sheet, evidence: Evidence, axis: int, home: int, away: int, most: int
) -> tuple[_Cells, _Cells]:
    """The cells of two adjacent lines, where the second has one: the `most` nearest a gap."""
    here, there = sheet.lines[axis][[home, away]].toarray()
    across = np.flatnonzero(there)
    gaps = np.abs(evidence.residuals[GAP, [home, away], None])
    moved = np.abs(there - here)[across]
    misfit = (np.abs(moved - gaps) / (moved + gaps + evidence.tolerance[GAP, home])).min(axis=0)
    across = np.sort(across[np.argsort(misfit, kind="stable")[:most]])

    def line(account: int, values: np.ndarray) -> _Cells:
        rows, columns = np.roll([np.full(len(across), account), across], axis, axis=0)
        return _Cells(rows, columns, values[across])

    return line(home, here), line(away, there)


def _in_totals(sheet: Sheet, evidence: Evidence) -> Iterator[Candidates]:
    for axis, totals in enumerate(sheet.totals):
        accounts = evidence.examined[evidence.failing[ROW_TOTAL + axis, evidence.examined]]
        rows, columns = np.roll([accounts, np.full(len(accounts), sheet.size)], axis, axis=0)
        yield _slips(Cause.TOTAL, 1, _Cells(rows, columns, totals[accounts]), slope=(1, 0))


def _slips(
    cause: Cause,
    share: float | np.ndarray,
    first: _Cells,
    second: _Cells | None = None,
    base: tuple[ArrayLike, ArrayLike] = (0, 0),
    slope: tuple[int, int] = (0, 0),
) -> Candidates:
    count = len(first.found)
    if second is None:
        second, base = first, (base[0], first.found)

    def pairs(one: ArrayLike, other: ArrayLike, dtype: type = float) -> np.ndarray:
        both: np.ndarray = np.empty((count, 2), dtype)
        both[:, 0], both[:, 1] = one, other
        return both

    return Candidates(
        np.full(count, cause.value),
        np.full(count, RATES[cause] * share),
        pairs(first.rows, second.rows, int),
        pairs(first.columns, second.columns, int),
        pairs(first.found, second.found),
        pairs(*base),
        pairs(*slope),
    )
