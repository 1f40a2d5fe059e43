"""The source figures that a result was built to meet, as constraints on the cells of its SAM."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Self

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from accounts.problems import amount, counted
from accounts.projection import paths
from accounts.table import ratio
from sam.balance.cells import Cells
from sam.balance.reliability import Form, deviation
from sam.solver.constraints import Sums
from sam.solver.problem import Problem
from validation.controls import Control
from validation.precision import RELATIVE_TOLERANCE

if TYPE_CHECKING:
    from sam.result.result import Result

_MOVES_NAMED = 3


@dataclass(frozen=True, eq=False)
class Held:
    """The figures of one source, to be kept where the build left them."""

    control: Control
    sums: Sums

    @classmethod
    def of(cls, control: Control, result: "Result", cells: Cells, form: Form) -> Self:
        """`cells` are those of the result's SAM in order, and then any zeros that may be filled."""
        matrix = csr_array((len(control.figures), len(cells)))
        for table, by_table_cell in control.matrices(result.tables):
            matrix = matrix + by_table_cell @ _shares(result, table, len(cells))
        target = control.sums(result.tables)[0]
        deviations = deviation(target, control.rule.reliability, form)
        return cls(control, Sums(matrix.T.tocsr(), target, control.name, deviations))

    def exact(self) -> Self:
        return replace(self, sums=replace(self.sums, deviation=0.0))

    def gaps(self, values: np.ndarray) -> np.ndarray:
        """By how much each figure has moved, and zero where that is noise."""
        matrix = self.sums.matrix
        gaps = values @ matrix - self.sums.target
        gross = np.abs(values) @ abs(matrix)
        noise = RELATIVE_TOLERANCE * gross + np.finfo(float).eps * np.abs(values).sum()
        return np.where(np.abs(gaps) > noise, gaps, 0.0)


def holding(problem: Problem, held: Sequence[Held]) -> Problem:
    """The problem with some sources' figures as its last constraints."""
    families = problem.families
    for own in held:
        if families is not None:
            families = np.append(families, families.max() + 1 + own.control.families())
    constraints = (*problem.constraints, *(own.sums for own in held))
    return replace(problem, constraints=constraints, families=families)


def fewer_and_fewer(held: Sequence[Held]) -> list[Sequence[Held]]:
    """What to try to hold in turn: every source, and then the national tables alone.

    If the nation must move too, nothing is held. Its other figures would else take all the strain.
    """
    national = [own for own in held if own.control.rule.identity == "national_tables"]
    return [some for some in (held, national if len(national) < len(held) else []) if some]


def moves(held: Sequence[Held], values: np.ndarray) -> list[str]:
    """A warning if figures of the national tables have moved, and one for the regional accounts."""
    largest: dict[str, list[tuple[float, str]]] = {}
    counts: Counter[str] = Counter()
    for own in held:
        if (gaps := own.gaps(values)).any():
            worst, identity = int(np.abs(gaps).argmax()), own.control.rule.identity
            before, after = own.sums.target[worst], own.sums.target[worst] + gaps[worst]
            move = f"{own.sums.name(worst)}, from {amount(before)} to {amount(after)}"
            largest.setdefault(identity, []).append((abs(gaps[worst]), move))
            counts[identity] += int(np.count_nonzero(gaps))
    return [
        f"Balancing moved {counted(counts[identity], 'figure')} of the "
        f"{identity.replace('_', ' ')} that the result was built to meet, such as "
        f"{'; '.join(move for _, move in sorted(own, reverse=True)[:_MOVES_NAMED])}."
        for identity, own in largest.items()
    ]


def _shares(result: "Result", name: str, cells: int) -> csr_array:
    """Each cell of a table as a share of the SAM's cell that holds it, and moves with it."""
    sam, table = result.sam, result.tables[name]
    stops = paths({name: table}, sam.accounts)[1][name]
    # Of the payments on a longer path, the second tells both purpose and commodity.
    payers, receivers = stops[:3][-2:]
    size = np.int64(len(sam.accounts))
    at = pd.Index(sam.rows * size + sam.columns).get_indexer(receivers * size + payers)
    stored = np.flatnonzero(at >= 0)
    shares = ratio(table.values[stored], sam.values[at[stored]])
    return csr_array((shares, (stored, at[stored])), shape=(len(table), cells))
