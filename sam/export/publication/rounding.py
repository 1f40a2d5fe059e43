"""Controlled rounding of a whole release, so that its tables add up and agree as printed.

Totals nest in both directions, and tables share figures, so this is no flow in a network as the
rounding of a SAM is. It is an integer programme, in steps:

    minimise  weight . |rounded - exact|   where  sums @ rounded = 0

Each figure goes to one of the two steps beside it, if any such rounding exists. A figure that is
withheld or unknown is a free variable whose value the programme never sees. So the way in which
the others are rounded tells nothing of it.
"""

from collections.abc import Hashable, Iterator, Sequence

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import csr_array, diags_array, eye_array, hstack, kron, vstack

from accounts.problems import amount, refuse
from sam.export.publication.table import Line, Table

_WHOLE = 1e-6
"""A figure within this share of a step from one is on it, and stays there."""

_TOTAL_WEIGHT = 8.0
"""How much more it matters that a total goes to its nearest step than that a part does."""

_FURTHER = 100.0
"""The cost of each step beyond the two beside a figure."""

_TOGETHER = 3_000
"""Small tables are rounded together with the first, up to this many figures in all."""

_MOST_STEPS = 1e12
"""Beyond this many steps in a figure, a double is too coarse to tell where it lies between two."""


def rounded(tables: Sequence[Table]) -> list[np.ndarray]:
    """Each table's figures in whole steps, with NaN for those that are withheld or unknown.

    The first table's family is rounded first, and the others then keep to its figures.
    """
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
    parts = np.split(steps, starts[1:-1])
    return [own.reshape(t.figures.value.shape) for own, t in zip(parts, tables, strict=True)]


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
    return bool(np.isclose(ours.sum(), theirs.sum(), rtol=1e-8, atol=_WHOLE))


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
        found = _solve(own, np.where(is_open, shown[cells], steps[cells]), weight[cells], is_open)
        if found is None and now == 0:
            raise refuse("--round", "no rounding to this step was found", "Give another step")
        if found is None:
            # The earlier tables left no way to round these, so both are rounded at once.
            return _in_turn(sums, shown, weight, np.where(turn <= now, 0, turn))
        steps[cells] = found
    return steps + 0.0


def _solve(
    sums: csr_array, exact: np.ndarray, weight: np.ndarray, is_open: np.ndarray
) -> np.ndarray | None:
    """Start from the nearest steps, and turn the figures the other way that cost least."""
    nearest, free = np.round(exact), np.flatnonzero(np.isnan(exact))
    gaps, rest = sums @ np.nan_to_num(nearest), np.nan_to_num(exact - nearest)
    if not gaps.any():
        return nearest
    turning = np.flatnonzero(np.abs(rest) > _WHOLE)
    moving = np.flatnonzero(is_open & (np.abs(exact) > _WHOLE))
    other_step = np.abs(np.where(np.abs(rest) > _WHOLE, nearest + np.sign(rest), nearest))
    # Each move: the figures, their direction, the cost of a step, and the most steps.
    beside = (turning, np.sign(rest[turning]), 1.01 - 2 * np.abs(rest[turning]), 1.0)
    away, to_zero = np.sign(exact[moving]), np.minimum(np.abs(nearest), other_step)[moving]
    further = [(moving, away, _FURTHER, np.inf), (moving, -away, _FURTHER, to_zero)]
    for moves in ([beside], [beside, *further]):
        cells, way, cost, most = (
            np.concatenate([np.broadcast_to(move[n], len(move[0])) for move in moves])
            for n in range(4)
        )
        matrix = hstack([sums[:, cells] @ diags_array(way), sums[:, free]], format="csc")
        taken = _cheapest(matrix, -gaps, cost * weight[cells], most)
        if taken is not None:
            return nearest + np.bincount(cells, way * taken, len(exact))
    return None


def _cheapest(
    matrix: csr_array, wanted: np.ndarray, cost: np.ndarray, most: np.ndarray
) -> np.ndarray | None:
    """Whole numbers for the columns that have a cost. The other columns are free."""
    if not matrix.shape[1]:
        return None
    free = np.zeros(matrix.shape[1] - len(cost))
    problem = {
        "c": np.append(cost, free),
        "constraints": LinearConstraint(matrix, wanted, wanted),
        "bounds": Bounds(np.append(0 * cost, free - np.inf), np.append(most, free + np.inf)),
    }
    # Most tables are nearly networks, for which the far quicker linear programme is whole already.
    for whole in (0, 1):
        integrality = np.append(np.full(len(cost), whole), free)
        found = milp(**problem, integrality=integrality, options={"mip_rel_gap": 0.05})
        if found.x is None:
            return None
        taken = found.x[: len(cost)]
        if np.allclose(taken, taken.round(), rtol=0, atol=1e-5):
            return taken.round()
    return None
