"""The record of what a balancing moved."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from accounts.problems import amount
from accounts.record import Adjustment, Balancing, Override, TableChange
from accounts.table import ratio
from sam.solver.problem import Problem, Solution

LISTED = 20
_MOST_ZEROS = 1_000


@dataclass(frozen=True)
class _Moves:
    """Of one piece of a problem."""

    sums: np.ndarray
    """The count of cells, their absolute adjustments and their absolute values, by table."""

    largest: list[Adjustment]
    most_surprising: list[Adjustment]
    zeroed: list[Adjustment]
    zeroed_count: int


_SURPRISING = 4
"""From this many standard deviations on, an adjustment gets a warning."""


def record_of(
    problem: Problem,
    solution: Solution,
    method: str,
    tables: pd.Categorical | None = None,
    overrides: Sequence[Override] = (),
    further_table: str = "",
) -> Balancing:
    """`tables` has the table of each of the problem's own cells. Its further ones share one."""
    names = [] if tables is None else list(tables.categories)
    codes: list[Any] = [0 if tables is None else tables.codes]
    codes += [names.index(further_table) for _ in range(len(problem.further))]
    pieces = problem.further.after([problem]).collect(
        _moves, solution.further.after([solution.values]), codes, [len(names)] * len(codes)
    )
    sums = np.sum([piece.sums for piece in pieces], axis=0)
    shift_scores = ratio(np.abs(solution.reached - problem.target), problem.target_deviation)
    surprises = [own for piece in pieces for own in piece.most_surprising]
    return Balancing(
        method=method,
        moved=float(sums[1].sum()),
        residual=solution.path[-1],
        path=tuple(solution.path),
        iterations=solution.iterations,
        largest=_moved_most((piece.largest for piece in pieces), LISTED),
        most_surprising=tuple(sorted(surprises, key=lambda own: -own.deviations)[:LISTED]),
        zeroed=_moved_most((piece.zeroed for piece in pieces), _MOST_ZEROS),
        zeroed_count=sum(piece.zeroed_count for piece in pieces),
        totals=tuple(
            Adjustment(
                problem.constraint_name(n),
                *(float(own[n]) for own in (problem.target, solution.reached, shift_scores)),
            )
            for n in _largest(shift_scores)
        ),
        by_table=tuple(
            TableChange(name, int(count), float(money), float(ratio(money, size)))
            for name, count, money, size in zip(names, *sums, strict=False)
            if count
        ),
        overrides=tuple(overrides),
    )


def _moves(problem: Problem, values: np.ndarray, table: np.ndarray | int, tables: int) -> _Moves:
    prior = problem.prior
    moved = np.abs(values - prior)
    scores = ratio(moved, problem.deviation)

    def cells(chosen: Iterable[int]) -> list[Adjustment]:
        return [
            Adjustment(problem.name(n), float(prior[n]), float(values[n]), float(scores[n]))
            for n in chosen
        ]

    # Cells come in runs of one table.
    starts = np.flatnonzero(np.append(len(prior) > 0, np.diff(np.atleast_1d(table))))
    lengths, codes = np.diff(starts, append=len(prior)), np.atleast_1d(table)[starts]
    runs = lengths, np.add.reduceat(moved, starts), np.add.reduceat(np.abs(prior), starts)
    zeroed = np.flatnonzero((values == 0) & (prior != 0))
    return _Moves(
        np.array([np.bincount(codes, own, tables or 1) for own in runs], dtype=float),
        cells(_largest(moved)),
        cells(_largest(scores)),
        cells(zeroed[_largest(moved[zeroed], _MOST_ZEROS)].tolist()),
        len(zeroed),
    )


def _moved_most(lists: Iterable[list[Adjustment]], count: int) -> tuple[Adjustment, ...]:
    every = (adjustment for own in lists for adjustment in own)
    return tuple(sorted(every, key=lambda own: -abs(own.after - own.before))[:count])


def _largest(sizes: np.ndarray, count: int = LISTED) -> list[int]:
    """The largest of a sample are no larger than those of all, so they rule out most at once."""
    sample = np.sort(sizes[:: max(len(sizes) // (100 * count), 1)])[-count:]
    least = sample[0] if len(sample) == count else 0
    top = np.flatnonzero(sizes >= least if least > 0 else sizes > 0)
    return top[np.argsort(-sizes[top], kind="stable")[:count]].tolist()


def surprises(record: Balancing) -> list[str]:
    """A warning if any figure moved much further than its reliability led one to expect."""
    moves = (*record.most_surprising[:1], *record.totals[:1])
    return [
        f"Balancing moved {move.where} from {amount(move.before)} to {amount(move.after)}, by "
        f"{move.deviations:,.1f} standard deviations. Check it, and its reliability."
        for move in moves
        if move.deviations > _SURPRISING
    ]
