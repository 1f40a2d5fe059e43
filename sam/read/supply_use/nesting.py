"""Sorts the lines of a pair, and lets the sums say whether one code is a part of another.

In NACE, 10.1 is a part of 10. In a list that is merely numbered, 101 is no part of 10. Where such
lines do not add up to the wider one, the pair is tried both ways, and the better balance wins.
"""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from accounts.problems import listing
from sam.read.supply_use.layout import Layout
from sam.read.supply_use.lines import Line, name_lines
from sam.read.supply_use.panels import Panel
from sam.read.supply_use.table import AXES, SortedTable
from sam.read.supply_use.vocabulary import Axis
from validation.supply_use import PAIR_IDENTITIES, PairAuditor, PairKind


@dataclass(frozen=True, eq=False)
class _Trial:
    supply: SortedTable
    use: SortedTable

    @classmethod
    def of(cls, supply: Panel, use: Panel, apart: Collection[str] = ()) -> "_Trial":
        lines = name_lines(supply, use, apart)
        trial = cls(
            SortedTable("supply", supply, lines[Axis.SUPPLY_ROWS], lines[Axis.SUPPLY_COLUMNS]),
            SortedTable("use", use, lines[Axis.USE_ROWS], lines[Axis.USE_COLUMNS]),
        )
        # What the use table shows in rows of its own is not in its products.
        if trial.use.has_row(PairKind.TAX):
            trial.supply.leave_out(PairKind.TAX, PairKind.MARGIN)
        if trial.use.has_row(PairKind.IMPORTS):
            trial.supply.leave_out(PairKind.IMPORTS)
        return trial

    def doubtful(self) -> dict[Line, list[str]]:
        """Products and industries, each with the lines that only its code would leave out."""
        found = {}
        for table, axis in ((table, axis) for table in (self.supply, self.use) for axis in AXES):
            lines, figures = table.lines[axis], np.nan_to_num(table.values).any(axis=1 - axis)
            for n, held in table.sortings[axis].within.items():
                names = [lines[part].name for part in held if figures[part]]
                if lines[n].is_member and names:
                    found[lines[n]] = names
        return found

    @cached_property
    def misfit(self) -> int:
        """How many balances and printed totals fail."""
        layout = Layout(self.supply, self.use)
        sam = layout.sam()
        auditor = PairAuditor(sam, layout.steps(sam), layout.printed(), layout.pair())
        gaps = [own for own in map(auditor.gaps, PAIR_IDENTITIES) if not isinstance(own, str)]
        loose = (_loose_ends(table, axis) for table in (self.supply, self.use) for axis in AXES)
        return int(sum(own.failed.sum() for own in gaps)) + sum(loose)


def _loose_ends(table: SortedTable, axis: int) -> int:
    """The cells of totals that no lines add up to, and the lines that a last total passes over."""
    lines, sorting = table.lines[axis], table.sortings[axis]
    members = {n for n in sorting.parts if lines[n].is_member}
    last = [parts for n, parts in sorting.totals.items() if n > max(members, default=n)]
    summed = members & set().union(*last)
    unexplained = np.nan_to_num(table.values.take(sorting.unexplained, axis))
    return int(np.count_nonzero(unexplained)) + (len(members - summed) if summed else 0)


def sort_tables(supply: Panel, use: Panel) -> tuple[SortedTable, SortedTable, list[str]]:
    """The two tables, and warnings of what no sum could settle."""
    best, warnings = _Trial.of(supply, use), []
    apart: set[str] = set()
    if doubtful := best.doubtful():
        names = {line.name for line in doubtful}
        if (flat := _Trial.of(supply, use, names)).misfit < best.misfit:
            best, apart = flat, names
    for line, held in doubtful.items():
        other = _Trial.of(supply, use, apart ^ {line.name})
        unsettled = other.misfit == best.misfit
        # Where the sums are silent, only what are surely standard codes are taken as nested.
        if other.misfit < best.misfit or (unsettled and (line.name in apart) == line.standard):
            best, apart = other, apart ^ {line.name}
        if unsettled:
            warnings.append(_unsettled(line.name, held, line.name in apart))
    return best.supply, best.use, warnings


def _unsettled(name: str, held: list[str], apart: bool) -> str:
    return (
        f'No sum shows whether "{name}" takes in {listing(held)}, whose code starts alike. It is '
        f"taken {'not ' if apart else ''}to. Printed totals would settle it."
    )
