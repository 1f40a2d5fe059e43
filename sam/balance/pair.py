"""Balances a supply and a use table, which `validation.supply_use` lays out as a SAM.

Only products, industries and margins must balance. Nothing ties the total of a final use, a tax
or a row of value added, so all such accounts count as one.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from accounts.matrix import SAM
from accounts.problems import NoSolutionError, amount, refuse
from accounts.record import Balancing
from sam.balance.cells import OTHER, Cells
from sam.balance.matrix import BalancedSam, Instructions, freed, slips, targets_of
from sam.balance.moves import record_of, surprises
from sam.balance.reliability import DEFAULT, PRESETS, Freedom
from sam.balance.rounding import breaches, round_solution
from sam.read.matrix.reading import Reading
from sam.solver.constraints import Balances
from sam.solver.limits import solve_within
from validation.printed import Printed
from validation.supply_use import GOODS, PRODUCERS, Pair, PairAuditor, PairKind, PairTotals

_TABLES = {
    "make": (PRODUCERS, (*GOODS, PairKind.OUTPUT)),
    "imports": ((PairKind.IMPORTS,), (*GOODS, PairKind.INDUSTRY, PairKind.FINAL_USE)),
    "margins": ((PairKind.MARGIN,), GOODS),
    "product_taxes": ((PairKind.TAX,), (*GOODS, PairKind.INDUSTRY, PairKind.FINAL_USE)),
    "intermediate_use": (GOODS, PRODUCERS),
    "final_use": (GOODS, (PairKind.FINAL_USE,)),
    "factor_payments": ((PairKind.VALUE_ADDED,), PRODUCERS),
}
"""The accounts that receive each table's cells, and those that pay them."""


class BalancedPair(BalancedSam):
    pair: Pair
    found: tuple[str, ...]
    """What was read from where, in sentences."""

    @cached_property
    def record(self) -> Balancing:
        tables = self._cells.tables
        return record_of(self._problem, self._solution, self._method, tables, self._overrides)

    @cached_property
    def moves(self) -> pd.DataFrame:
        """Every cell that moved, with its change, and that in standard deviations."""
        change = self.values - self._problem.prior
        with np.errstate(divide="ignore", invalid="ignore"):
            deviations = np.abs(change) / self._problem.deviation
        return self.cells.assign(change=change, deviations=deviations)[change != 0]


@dataclass(frozen=True, eq=False)
class _PairCells(Cells):
    pair: Pair

    @property
    def _economy(self) -> int:
        return int(self.pair.of(PairKind.ECONOMY).argmax())

    @property
    def _tested(self) -> np.ndarray:
        return self.pair.of(*GOODS, PairKind.MARGIN, *(() if self.pair.lacks else PRODUCERS))

    def balances(self) -> Balances:
        size = len(self.accounts)
        account = np.where(self._tested, np.arange(size), self._economy)
        return Balances(account[self.receivers], account[self.payers], size, self.accounts.label)

    def closed(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The whole economy takes in incomes, and pays for the final uses."""
        size, spends = len(self.accounts), self.pair.of(PairKind.FINAL_USE)
        surplus = np.bincount(self.receivers, values, size) - np.bincount(self.payers, values, size)
        income = np.flatnonzero(~(self._tested | spends | self.pair.of(PairKind.ECONOMY)))
        outlay = np.flatnonzero(spends)
        return (
            np.concatenate([self.receivers, np.full(len(income), self._economy), outlay]),
            np.concatenate([self.payers, income, np.full(len(outlay), self._economy)]),
            np.concatenate([values, surplus[income], -surplus[outlay]]),
        )


def pair_of(reading: Reading) -> Pair | None:
    """`None` for a SAM, and for a pair that a mapping has made into one."""
    return None if reading.sam.accounts.typed else getattr(reading, "pair", None)


def balance_pair(
    reading: Reading, pair: Pair, how: Instructions, warn: Callable[[str], None]
) -> BalancedPair:
    by_hand = [*how.overrides, *freed(reading, how)]
    cells = _cells(Cells.of_sam(reading.sam, by_hand), pair)
    preset = PRESETS.get(how.reliability) if isinstance(how.reliability, str) else None
    freedom = Freedom(cells, DEFAULT if preset else how.reliability)
    freedom.by_table(preset or {})
    freedom.follow(how.rules)
    freedom.override(by_hand)
    targets = [targets_of(cells, how.targets, how.form)] if how.targets else []
    problem = freedom.problem(how.form, *targets)

    warnings = [*reading.warnings, *_doubts(reading, pair)]
    for text in warnings:
        warn(text)
    solution = solve_within(problem, how.limits(cells), how.method)
    doubts = surprises(record_of(problem, solution, how.method))
    if how.step is not None:
        solution = round_solution(problem, solution, cells, how.step)
        doubts += breaches(problem, solution.values, how.step)

    balanced = BalancedPair(problem, solution, how.method, freedom.cells, freedom.overrides)
    nothing = np.zeros(0)
    balanced.pair = replace(pair, totals=PairTotals(pd.Index([]), nothing, nothing, nothing))
    balanced.sam = SAM.from_cells(cells.accounts, *cells.closed(solution.values))
    balanced.found = reading.found
    balanced.audit = PairAuditor(balanced.sam, 0.0, Printed(), balanced.pair).run()
    for check in balanced.audit.failures:
        worst = check.gaps[0]
        raise NoSolutionError(f"The audit finds {worst.where} still out by {amount(worst.gap)}.")
    for text in doubts:
        warn(text)
    balanced.warnings = (*warnings, *doubts)
    return balanced


def _cells(cells: Cells, pair: Pair) -> _PairCells:
    """Those of the two tables, without the sums that close the circle."""
    economy = pair.of(PairKind.ECONOMY)
    kept = ~economy[cells.receivers] & ~economy[cells.payers]
    receivers, payers = cells.receivers[kept], cells.payers[kept]
    names, table = [*_TABLES, OTHER], np.full(len(receivers), len(_TABLES))
    for number, (paid, paying) in enumerate(_TABLES.values()):
        table[pair.of(*paid)[receivers] & pair.of(*paying)[payers]] = number
    for cell in np.flatnonzero((table == len(_TABLES)) & (cells.values[kept] == 0)):
        where = cells.name(int(np.flatnonzero(kept)[cell]))
        raise refuse(where, "neither table has such a cell", "Swap its row and its column")
    tables = pd.Categorical.from_codes(table, names)
    return _PairCells(cells.accounts, receivers, payers, cells.values[kept], tables, pair)


def _doubts(reading: Reading, pair: Pair) -> list[str]:
    doubts = slips(reading.auditor().run().suspects)
    if pair.lacks:
        doubts.append(f"Only the products are balanced, and not the industries: {pair.lacks}.")
    return doubts
