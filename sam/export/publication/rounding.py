"""Controlled rounding of a whole release, so that its tables add up and agree as printed.

Totals nest in both directions, and tables share figures, so this is no flow in a network as the
rounding of a SAM is. It is an integer programme, in steps:

    minimise  weight . |rounded - exact|   where  sums @ rounded = 0

Each figure goes to one of the two steps beside it, if the sums allow it. A figure that is
withheld or unknown is a free variable whose value the programme never sees. So the way in which
the others are rounded tells nothing of it.
"""

from collections.abc import Hashable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, eye_array, kron, vstack

from accounts.problems import amount, refuse
from sam.export.publication.programme import WHOLE, solve
from sam.export.publication.table import Line, Table

_TOTAL_WEIGHT = 8.0
"""How much more it matters that a total goes to its nearest step than that a part does."""

_TOGETHER = 3_000
"""Small tables are rounded together with the first, up to this many figures in all."""

_MOST_STEPS = 1e12
"""Beyond this many steps in a figure, a double is too coarse to tell where it lies between two."""


class Rounded(NamedTuple):
    steps: np.ndarray
    """A table's figures in whole steps, with NaN for those that are withheld or unknown."""

    differs: bool
    """Whether it could not add up and also agree with the other tables in every figure."""


def rounded(tables: Sequence[Table]) -> list[Rounded]:
    """The first table's family is rounded first, and the others then keep to its figures."""
    sizes = [table.figures.value.size for table in tables]
    starts = np.cumsum([0, *sizes])
    exact = np.concatenate([(table.figures.value / table.steps).ravel() for table in tables])
    if np.nanmax(np.abs(exact)) > _MOST_STEPS:
        raise refuse("--round", "the step is too fine for these figures", "Give a larger one")
    withheld = np.concatenate([table.figures.withheld.ravel() for table in tables])
    shown = np.where(withheld, np.nan, exact)
    within = (
        _placed(_sums_of(t), start, len(exact)) for t, start in zip(tables, starts, strict=False)
    )
    sums = vstack([*within, _ties(tables, starts, shown)], format="csr")
    _check(sums, exact, tables, starts)
    weight = _TOTAL_WEIGHT ** np.concatenate([table.totals.ravel() for table in tables])
    steps = _in_turn(sums, shown, weight, np.repeat(_turns(tables, sizes), sizes))
    missed = sums[np.flatnonzero(np.nan_to_num(sums @ steps))]
    differs = np.isin(range(len(tables)), np.searchsorted(starts, missed.indices, "right") - 1)
    return [
        Rounded(own.reshape(table.figures.value.shape), bool(flag))
        for table, own, flag in zip(tables, np.split(steps, starts[1:-1]), differs, strict=True)
    ]


def _parts(table: Table, lines: Sequence[Line]) -> csr_array:
    """For each total among some lines: its parts less itself."""
    totals = [line for line in lines if line.parts]
    matrix = np.zeros((len(totals), len(lines)))
    for n, line in enumerate(totals):
        matrix[n, table.position[line]] = -1
        for part in line.parts.keys() & table.position.keys():
            matrix[n, table.position[part]] = line.parts[part]
    return csr_array(matrix)


def _sums_of(table: Table) -> csr_array:
    """The sums of a table's figures, taken row by row, that must come to nothing."""
    adding = csr_array(eye_array(len(table.rows)))[
        np.flatnonzero([m.adds_up for m in table.measures])
    ]
    down = kron(_parts(table, table.rows), eye_array(len(table.columns)), format="csr")
    return vstack([down, kron(adding, _parts(table, table.columns), format="csr")], format="csr")


def _placed(sums: csr_array, start: int, size: int) -> csr_array:
    return csr_array((sums.data, sums.indices + start, sums.indptr), (sums.shape[0], size))


def _ties(tables: Sequence[Table], starts: np.ndarray, shown: np.ndarray) -> csr_array:
    """For each figure that is printed more than once: every later printing less an earlier one."""
    sides: dict[Hashable, dict[str, list[int]]] = {}
    doubtful = set()
    for table, start in zip(tables, starts.tolist(), strict=False):
        at, width = table.position, len(table.columns)
        for tie in table.ties:
            cells = [start + at[row] * width + at[column] for row, column in tie.cells]
            sides.setdefault(tie.figure, {}).setdefault(tie.side, []).extend(cells)
            if tie.if_equal:
                doubtful.add((tie.figure, tie.side))

    def pairs() -> Iterator[tuple[list[int], list[int]]]:
        for figure, own in sides.items():
            named = list(own.items())
            for n, (side, cells) in enumerate(named):
                for other, earlier in named[:n]:
                    certain = doubtful.isdisjoint([(figure, side), (figure, other)])
                    if certain or _equal(shown[cells], shown[earlier]):
                        yield cells, earlier
                        break

    found = list(pairs())
    signs = [sign for ours, theirs in found for sign in [1.0] * len(ours) + [-1.0] * len(theirs)]
    cells = [cell for pair in found for side in pair for cell in side]
    ends = np.cumsum([0, *(len(ours) + len(theirs) for ours, theirs in found)])
    return csr_array((signs, np.array(cells, dtype=np.int64), ends), (len(found), len(shown)))


def _equal(ours: np.ndarray, theirs: np.ndarray) -> bool:
    return bool(np.isclose(ours.sum(), theirs.sum(), rtol=1e-8, atol=WHOLE))


def _check(sums: csr_array, exact: np.ndarray, tables: Sequence[Table], starts: np.ndarray) -> None:
    """Rounding would close a true gap too, and nobody would see it."""
    gaps = np.nan_to_num(np.abs(sums @ exact))
    if gaps.max(initial=0) < 0.5:
        return
    cell = int(sums[[int(gaps.argmax())]].indices.max())
    number = int(np.searchsorted(starts, cell, side="right")) - 1
    table = tables[number]
    row, column = divmod(cell - int(starts[number]), len(table.columns))
    where = f"{table.title}, row {table.rows[row].code}, column {table.columns[column].code}"
    fault = f"before rounding, it is out by {amount(gaps.max() * table.measures[row].step)}"
    remedy = "Build a result that balances with no waiver, or give --round a larger step"
    raise refuse(where, fault, remedy)


def _turns(tables: Sequence[Table], sizes: Sequence[int]) -> np.ndarray:
    """When each table is rounded. Those of one turn are rounded together."""
    numbers: dict[Hashable, int] = {}
    families = ((table.family or table.name, table.area) for table in tables)
    turn = np.array([numbers.setdefault(family, len(numbers)) for family in families])
    size = np.bincount(turn, sizes)
    order = 1 + np.argsort(size[1:], kind="stable")
    small = order[size[0] + np.cumsum(size[order]) <= _TOGETHER]
    return np.where(np.isin(turn, small), 0, turn)


def _in_turn(
    sums: csr_array, shown: np.ndarray, weight: np.ndarray, turn: np.ndarray
) -> np.ndarray:
    """A sum is met in the last turn that has a figure of it."""
    sums = sums[np.flatnonzero(np.diff(sums.indptr))]
    last = np.maximum.reduceat(turn[sums.indices], sums.indptr[:-1])
    steps = np.round(shown)
    for now in np.unique(last):
        own = sums[np.flatnonzero(last == now)]
        cells, local = np.unique(own.indices, return_inverse=True)
        own = csr_array((own.data, local, own.indptr), (own.shape[0], len(cells)))
        is_open = turn[cells] == now
        found = solve(own, np.where(is_open, shown[cells], steps[cells]), weight[cells], is_open)
        if found is None:
            raise refuse("--round", "no rounding to this step was found", "Give another step")
        steps[cells] = found
    return steps + 0.0
