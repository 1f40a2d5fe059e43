"""The arithmetic that reads a table: which lines are totals, and which signs make a balance hold.

Every test here is met by most cells and not by all. So a slip in a few cells does not change how a
table is read, and is left for the audit to find.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import Self

import numpy as np

from validation.precision import mixed_steps, rounding_allowance

MOST = 0.9
"""The share of lines in which a balance must hold to count as proved."""

_NEAR = 2e-5
"""Offices leave gaps of about this share in figures that they print unrounded."""

_TELLING = 4
"""A figure says nothing unless it is this many times what rounding may add to it."""

_EXACT = 0.98
_PROBES = 8
_EVIDENCE = 3
_MOST_SLIPS = 2
_MOST_MOVES_BY_THREES = 70


@dataclass(frozen=True, eq=False)
class Amounts:
    """Sums of printed figures, with what is needed to say how exact they are."""

    value: np.ndarray
    spread: np.ndarray
    """On its first axis: the sum of the sizes, of the steps squared, and of their squares."""

    @classmethod
    def of(cls, figures: np.ndarray, steps: np.ndarray) -> Self:
        return cls(figures, np.stack([np.abs(figures), steps**2, steps**4]))

    def sum(self, axis: int) -> "Amounts":
        return Amounts(self.value.sum(axis), self.spread.sum(axis + 1))

    def __add__(self, other: "Amounts") -> "Amounts":
        return Amounts(self.value + other.value, self.spread + other.spread)

    def __mul__(self, sign: int) -> "Amounts":
        return Amounts(self.value * sign, self.spread * abs(sign))

    def __sub__(self, other: "Amounts") -> "Amounts":
        return self + other * -1

    @cached_property
    def tolerance(self) -> np.ndarray:
        return rounding_allowance(*mixed_steps(*self.spread[1:])) + _NEAR * self.spread[0]

    @cached_property
    def widest_tolerance(self) -> np.ndarray:
        """Of the sum down each column of a table."""
        return self.sum(0).tolerance

    @property
    def is_zero(self) -> np.ndarray:
        return np.abs(self.value) <= self.tolerance

    @property
    def telling(self) -> np.ndarray:
        return self.spread[0] > _TELLING * self.tolerance

    @property
    def agreement(self) -> float:
        """The share of the sums that come to nothing, of those that are large enough to tell."""
        telling = self.telling if self.telling.any() else self.spread[0] > 0
        return float(self.is_zero[telling].mean()) if telling.any() else 0.0

    @property
    def misfit(self) -> float:
        """The gaps as a share of either side of the balance."""
        return float(2 * np.abs(self.value).sum() / (self.spread[0].sum() or 1))


def find_totals(figures: np.ndarray, steps: np.ndarray, named: np.ndarray) -> dict[int, list[int]]:
    """The rows that are the sum of those next to them, each with the rows that are no sums.

    A row that is `named` as a total needs less evidence.
    """
    totals: dict[int, list[int]] = {}
    is_part = np.ones(len(figures), dtype=bool)
    cells = Amounts.of(figures, steps)
    # Of two equal rows, the one that is named as a total is it, and otherwise the later.
    order = sorted(np.flatnonzero(figures.any(axis=1)).tolist(), key=lambda n: (not named[n], -n))
    # The exact sums come first, or a large part would pass for the total that it nearly equals.
    for least in (_EXACT, 0.0):
        known, is_near = -1, False
        while known < len(totals):
            known, is_near = len(totals), False
            for row in (row for row in order if is_part[row]):
                if runs := _runs_summing_to(row, cells, is_part, named[row]):
                    is_near = True
                    if max(runs)[0] > least:
                        totals[row], is_part[row] = max(runs)[-1], False
        if not is_near:
            break
    # A line may be the total of both its sides, as output is of products above and kinds below.
    for row in totals:
        if runs := _runs_summing_to(row, cells, is_part, named[row]):
            totals[row] = max((run for fit, run in runs if fit >= MOST * max(runs)[0]), key=len)
    return {row: sorted(set(_leaves(row, totals))) for row in sorted(totals)}


def _leaves(row: int, totals: dict[int, list[int]]) -> Iterator[int]:
    for part in totals[row]:
        yield from _leaves(part, totals) if part in totals else [part]


def _runs_summing_to(
    row: int, cells: Amounts, is_part: np.ndarray, is_named: bool
) -> list[tuple[float, list[int]]]:
    """The best run before a row and the best after it, each with how well it fits."""
    figures, total = cells.value, Amounts(cells.value[row], cells.spread[:, row])
    probes = np.argsort(-np.abs(total.value))[: min(_PROBES, np.count_nonzero(total.value))]
    evidence = 1 if is_named and figures.shape[1] <= _PROBES else _EVIDENCE - is_named
    if len(probes) < evidence:
        return []
    others, found, probed = np.flatnonzero(is_part), [], figures[:, probes]
    for side in (others[others < row][::-1], others[others > row]):
        gaps = np.abs(probed[side].cumsum(axis=0) - total.value[probes])
        allowed = np.minimum(cells.widest_tolerance[probes], np.abs(total.value[probes]) / 2)
        likely = np.flatnonzero((gaps <= allowed).sum(axis=1) >= len(probes) / 2)
        nearest = likely[np.argsort(gaps[likely].sum(axis=1), kind="stable")][:_PROBES]
        fits = {end: _fit(row, side[: end + 1], cells, evidence) for end in sorted(nearest)}
        if fits and fits[end := max(fits, key=lambda end: fits[end])]:
            found.append((fits[end], sorted(side[: end + 1].tolist())))
    return found


def _fit(row: int, run: np.ndarray, cells: Amounts, evidence: int) -> float:
    """How well some rows add up to another, or zero if fewer figures than `evidence` show it."""
    figures, total = cells.value, cells.value[row]
    gaps = Amounts(figures[run], cells.spread[:, run]).sum(0) - Amounts(total, cells.spread[:, row])
    printed = gaps.telling & (total != 0)
    agree = gaps.is_zero & printed
    if len(set(total[agree])) < evidence:
        return 0.0
    share, overall = agree.sum() / printed.sum(), agree.sum() / gaps.telling.sum()
    # Rows that are all alike, as modelled ones may be, are not totals of each other.
    alike = (figures[max(row - 2, 0) : row + 3] == total).all(axis=1).sum()
    miss = np.abs(gaps.value[printed]).sum() / np.abs(total).sum()
    if evidence < _EVIDENCE:
        is_total = share >= 0.5
    else:
        is_total = share >= 0.75 and overall >= 0.4 and alike < 3
    # Small figures agree by chance, so the large ones must agree too.
    is_total &= share >= MOST or miss < 0.5
    # In an estimated make matrix, columns are in proportion but for each one's own product.
    if evidence == _EVIDENCE and np.count_nonzero(~gaps.is_zero) > _MOST_SLIPS:
        is_total &= miss < 0.2
    return float(share - 1e-3 * min(miss, 1)) if is_total else 0.0


def settle_signs(
    fixed: Amounts, lines: Sequence[Amounts], start: Sequence[int], allowed: Sequence[set[int]]
) -> list[int]:
    """The signs with which some lines cancel a fixed sum, by the fewest changes to a first guess.

    Zero leaves a line out. If no few changes make the balance hold, the guess stands.
    """
    gaps = signed_sum(fixed, lines, start)
    failing = np.flatnonzero(~gaps.is_zero)
    moves = [(n, sign) for n, own in enumerate(allowed) for sign in sorted(own - {start[n]})]
    if not failing.size or not moves:
        return list(start)
    best, least = list(start), len(failing)
    for signs in _nearby(gaps, failing, lines, start, moves):
        after = signed_sum(fixed, lines, signs)
        left = int(np.count_nonzero(~after.is_zero))
        if after.agreement >= MOST and left < least and (not left or left <= least / 2):
            best, least = signs, left
        if not least:
            break
    return best


def signed_sum(fixed: Amounts, lines: Sequence[Amounts], signs: Sequence[int]) -> Amounts:
    return sum((line * sign for line, sign in zip(lines, signs, strict=True) if sign), fixed)


def _nearby(
    gaps: Amounts,
    failing: np.ndarray,
    lines: Sequence[Amounts],
    start: Sequence[int],
    moves: Sequence[tuple[int, int]],
) -> Iterator[list[int]]:
    """The guesses that close most of the largest gaps: by one change, two, three, and then any."""
    probes = failing[np.argsort(-np.abs(gaps.value[failing]))][:_PROBES]
    shifts = np.array([lines[n].value[probes] * (sign - start[n]) for n, sign in moves])
    useful = np.flatnonzero(shifts.any(axis=1))
    # Among a few figures, enough changes would close any gap by chance.
    deepest = min(len(gaps.value) - 1, 3 if len(useful) <= _MOST_MOVES_BY_THREES else 2)
    for depth in range(1, min(deepest, len(useful)) + 1):
        chosen = np.array(list(combinations(useful, depth)))
        left = np.abs(gaps.value[probes] + shifts[chosen].sum(axis=1))
        closed = (left <= 2 * gaps.tolerance[probes]).mean(axis=1)
        for some in chosen[np.argsort(-closed, kind="stable")[: min(12, (closed >= 0.5).sum())]]:
            changes = dict(moves[move] for move in some)
            yield [changes.get(n, sign) for n, sign in enumerate(start)]
    free = sorted({n for n, _ in moves})
    if len(gaps.value) >= 2 * len(free) + 4:
        weights = 1 / np.maximum(gaps.spread[0], gaps.spread[0].mean() / 100)
        design = np.array([lines[n].value * weights for n in free]).T
        solved = np.linalg.lstsq(design, -gaps.value * weights, rcond=1e-6)[0]
        changes = {n: start[n] + round(shift) for n, shift in zip(free, solved, strict=True)}
        if all(sign == start[n] or (n, sign) in moves for n, sign in changes.items()):
            yield [changes.get(n, sign) for n, sign in enumerate(start)]
