"""Balances a SAM: prepares its problem, guards its accounts, and audits what comes out."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy.sparse import csr_array, vstack

from accounts.matrix import SAM
from accounts.problems import NoSolutionError, amount, listing, refuse
from accounts.record import Balancing, Override
from accounts.table import ratio
from sam.balance.balanced import Balanced
from sam.balance.cells import Cells, ends_of
from sam.balance.controls import Held, fewer_and_fewer, holding, moves
from sam.balance.moves import record_of, surprises
from sam.balance.reliability import DEFAULT, Form, Freedom, deviation
from sam.balance.rounding import breaches, round_solution
from sam.balance.rules import limits_of
from sam.balance.shape import Shape
from sam.inputs.instructions import Instruction
from sam.read.matrix.reading import Reading
from sam.solver.conflict import ConflictError
from sam.solver.constraints import Sums
from sam.solver.limits import Limit, solve_within
from sam.solver.problem import Problem, Solution
from validation.audit import Auditor
from validation.diagnosis import diagnose
from validation.diagnosis.evidence import GAP, Evidence
from validation.diagnosis.sheet import Sheet
from validation.findings import Audit, Outcome
from validation.precision import RELATIVE_TOLERANCE
from validation.printed import Printed
from validation.rules import Case
from validation.suspects import Suspect

if TYPE_CHECKING:
    from sam.result.result import Result

MOST_LOST = 0.9
"""An account whose gap is beyond rounding may lose at most this share of its gross flows."""


@dataclass(frozen=True)
class Instructions:
    method: str = "stone_byron"
    reliability: float | str = DEFAULT
    form: Form = "deviation"
    rules: Sequence[Instruction] = ()
    targets: Sequence[Instruction] = ()
    overrides: Sequence[Instruction] = ()
    free: Mapping[tuple[str, str], float | None] | None = None
    step: float | None = None
    bound: Sequence[Case] = ()
    """The office's rules that bind."""

    def limits(self, cells: Cells) -> list[Limit]:
        return limits_of(self.bound, [(cells.receivers, cells.payers, 0)], len(cells))


class BalancedSam(Balanced):
    """`values` has an entry for each line of `cells`, those that fell to zero included."""

    sam: SAM

    def __init__(
        self,
        problem: Problem,
        solution: Solution,
        method: str,
        cells: Cells,
        overrides: Sequence[Override],
    ) -> None:
        super().__init__(problem, solution, method, Shape([pd.RangeIndex(len(cells))]))
        self._cells, self._overrides = cells, overrides

    @cached_property
    def record(self) -> Balancing:
        tables = self._cells.tables if self._cells.accounts.typed else None
        return record_of(self._problem, self._solution, self._method, tables, self._overrides)

    @cached_property
    def cells(self) -> pd.DataFrame:
        """Each cell's `row`, `column` and `table`, and its value `before` and `after`."""
        cells, labels = self._cells, self._cells.accounts.labels
        ends = {"row": cells.receivers, "column": cells.payers}
        named = {end: pd.Categorical.from_codes(codes, labels) for end, codes in ends.items()}
        figures = {"table": cells.tables, "before": cells.values, "after": self.values}
        return pd.DataFrame(named | figures)


def balance_sam(
    reading: Reading, how: Instructions, warn: Callable[[str], None], result: "Result | None" = None
) -> BalancedSam:
    """If the SAM is that of a `result`, it keeps the figures that it was built to meet."""
    by_hand = [*how.overrides, *freed(reading, how)]
    freedom = Freedom(Cells.of_sam(reading.sam, by_hand), how.reliability)
    freedom.follow(how.rules)
    freedom.override(by_hand)
    cells, overrides = freedom.cells, freedom.overrides
    targets = [targets_of(cells, how.targets, how.form)] if how.targets else []
    families = None
    if len(cells.accounts.region.categories) > 10:
        families = np.append(cells.families(), -1 - np.arange(len(how.targets)))
    problem = freedom.problem(how.form, *targets, families=families)
    del freedom
    problem.check()
    if not cells.values.any():
        raise refuse("--overrides", "they set every cell to zero", "Leave some")

    start = _Start(reading, cells if overrides else None)
    warnings = [*reading.warnings, *slips(start.suspects)]
    for text in warnings:
        warn(text)
    held = [Held.of(own, result, cells, how.form) for own in result.controls] if result else []
    if how.method == "ras":  # It takes no uncertain totals.
        held = [own.exact() for own in held]
    problem, solution = _solve(problem, held, how.limits(cells), how, start)
    start.check_losses(cells, solution.values)
    balanced = BalancedSam(problem, solution, how.method, cells, overrides)
    moved = moves(held, solution.values)
    doubts = [*surprises(balanced.record), *moved]
    if how.step is not None:
        solution = round_solution(problem, solution, cells, how.step)
        balanced = BalancedSam(problem, solution, how.method, cells, overrides)
        doubts += breaches(problem, solution.values, how.step)

    balanced.sam = _as_sam(cells, solution.values, reading.sam)
    balanced.audit = audit = Auditor(balanced.sam).run()
    if audit["account_balance"].status is not Outcome.PASSED:
        worst = audit["account_balance"].gaps[0]
        raise NoSolutionError(f"The audit finds {worst.where} still out by {amount(worst.gap)}.")
    if result and moved:
        doubts += _gdp_move(result.audit, audit)
    for text in doubts:
        warn(text)
    balanced.warnings = (*warnings, *doubts)
    return balanced


def _solve(
    problem: Problem,
    held: Sequence[Held],
    limits: Sequence[Limit],
    how: Instructions,
    start: "_Start",
) -> tuple[Problem, Solution]:
    """A solution, and its problem with those sources that the instructions allow to hold."""
    prior = problem.prior
    settled = start.balances and not how.targets and not moves(held, prior)
    settled = settled and all(limit.is_met(prior) for limit in limits)
    # The solver asks for more than the audit does, so what passes the audit is not given to it.
    if settled and (np.clip(prior, *problem.bounds()) == prior).all():
        whole = holding(problem, held)
        return whole, Solution(prior.copy(), whole.target, [start.residual])
    for some in fewer_and_fewer(held):
        with suppress(NoSolutionError):
            whole = holding(problem, some)
            return whole, solve_within(whole, limits, how.method)
    try:
        return problem, solve_within(problem, limits, how.method)
    except ConflictError as error:
        accounts = [number for number in error.constraints if number < len(start.gaps)]
        if not accounts:
            raise
        raise NoSolutionError(f"{error} {start.advice(accounts)}".strip()) from None


def _gdp_move(before: Audit, after: Audit) -> list[str]:
    if before.balances is None or after.balances is None:
        return []
    old, new = (amount(b["gdp_market_place"].sum()) for b in (before.balances, after.balances))
    return [f"The nation's GDP moved from {old} to {new}."] if old != new else []


def _as_sam(cells: Cells, values: np.ndarray, like: SAM) -> SAM:
    return SAM.from_cells(cells.accounts, cells.receivers, cells.payers, values, like.traits)


class _Start:
    """What the audit makes of the SAM, as it stands after any manual adjustments."""

    def __init__(self, reading: Reading, adjusted: Cells | None) -> None:
        sam, steps, printed = reading.sam, reading.steps, reading.printed
        if adjusted is not None:
            sam = _as_sam(adjusted, adjusted.values, sam)
            printed = replace(printed, row_totals=None, column_totals=None)
            if isinstance(steps, np.ndarray):
                old = reading.sam.matrix
                by_cell = csr_array((steps, old.indices, old.indptr), old.shape)
                steps = np.maximum(by_cell[sam.rows, sam.columns], steps.min())
        self._given: tuple[SAM, float | np.ndarray, Printed] = sam, steps, printed
        evidence = Evidence.of(Sheet(*self._given), None)
        self._labels, self.gaps = sam.accounts.labels, evidence.residuals[GAP]
        self._failing = evidence.failing[GAP]
        self.residual = float(ratio(np.abs(self.gaps), evidence.gross[GAP]).max())
        self.balances = self.residual <= RELATIVE_TOLERANCE

    @cached_property
    def suspects(self) -> tuple[Suspect, ...]:
        return diagnose(*self._given)

    def check_losses(self, cells: Cells, values: np.ndarray) -> None:
        def gross(values: np.ndarray) -> np.ndarray:
            """What an account pays to itself stays where it is, and would hide any loss."""
            sizes, count = np.abs(values) * (cells.receivers != cells.payers), len(self._labels)
            return np.bincount(cells.receivers, sizes, count) + np.bincount(
                cells.payers, sizes, count
            )

        lost = np.flatnonzero(
            self._failing & (gross(values) < (1 - MOST_LOST) * gross(cells.values))
        )
        if lost.size:
            lost = lost[np.argsort(-np.abs(self.gaps[lost]), kind="stable")]
            names = listing(f"{self._labels[n]} (gap {amount(self.gaps[n])})" for n in lost)
            raise NoSolutionError(
                f"Balancing would take over {MOST_LOST:.0%} of the gross flows from {names}. "
                f"{self.advice(lost.tolist())}"
            )

    def advice(self, accounts: list[int]) -> str:
        """The cell that these accounts most likely lack."""
        if not (accounts := [number for number in accounts if self._failing[number]]):
            return ""
        own = set(self._labels[accounts])
        near = [s for s in self.suspects if own & {s.row, s.column} and s.row and s.column]
        near = [s for s in near if s.row != s.column]
        if near and near[0].found and near[0].probability > 0.5:
            return (
                f"The likely cause is {_place(near[0])}, which may be {amount(near[0].suggested)}."
            )
        gap = self.gaps[accounts[0]]
        misfits = np.abs(self.gaps + gap)
        misfits[accounts[0]] = np.inf
        partner = self._labels[int(np.argmin(misfits))]
        row, column = (self._labels[accounts[0]], partner)[:: 1 if gap < 0 else -1]
        place, value = f"row {row}, column {column}", abs(gap)
        for s in [s for s in near if not s.found][:1]:
            row, column, place, value = s.row, s.column, _place(s), s.suggested
        if self._given[0][row, column]:
            return f"The likely cause is {place}, which is about {amount(value)} too low."
        return (
            f"The likely missing cell is {place}, of about {amount(value)}. Enter it, or let it be "
            f'filled with --free "{row},{column}".'
        )


def slips(suspects: Sequence[Suspect]) -> list[str]:
    """A warning if the gaps look like one wrong cell, which is better corrected than spread."""
    return [
        f"The audit takes {_place(s)} for one wrong cell: it holds {amount(s.found)}, and "
        f"{amount(s.suggested)} would close {s.share:.0%} of the gaps. Balancing spreads that "
        "error over other cells, so check it first."
        for s in suspects[:1]
        if s.row and s.column and s.probability >= 0.25 and s.share >= 0.25
    ]


def _place(suspect: Suspect) -> str:
    address = f" ({suspect.address})" if suspect.address else ""
    return f"row {suspect.row}, column {suspect.column}{address}"


def freed(reading: Reading, how: Instructions) -> list[Instruction]:
    """A freed cell starts from the user's value or the audit's, with a reliability of one."""
    if not how.free:
        return []
    sam, start, rules = reading.sam, _Start(reading, None), []
    for cell, value in how.free.items():
        if not isinstance(cell, tuple) or len(cell) != 2:
            raise refuse("--free", f"{cell!r} is not a cell", "Give a list of (row, column) pairs")
        rule = Instruction(
            {"row": str(cell[0]), "column": str(cell[1])}, {}, "", lambda _: "--free"
        )
        ends = list(ends_of(rule, sam.accounts))
        row, column = sam.accounts.labels[ends]
        if sam[row, column]:
            raise refuse("--free", f"row {row}, column {column} is not zero", "Use --overrides")
        reason = "A freed zero, at the user's value"
        if value is None:
            reason = "A freed zero, at the audit's suggestion"
            shortfall = min(-start.gaps[ends[0]], start.gaps[ends[1]])
            suggested = (s.suggested for s in start.suspects if (s.row, s.column) == (row, column))
            value = next(suggested, max(float(shortfall), 0.0))
        if not value:
            fault = f"nothing suggests a value for row {row}, column {column}"
            raise refuse("--free", fault, f'Give one, as in --free "{row},{column}=100"')
        rules.append(replace(rule, figures={"value": value, "reliability": 1.0}, reason=reason))
    return rules


def targets_of(cells: Cells, rules: Sequence[Instruction], form: Form) -> Sums:
    """An `account` stands for its row, which its column then equals."""
    masks = []
    for rule in rules:
        if {"account", "row"} <= rule.labels.keys():
            fault = "a target's account stands for its row, and it has a row too"
            raise refuse(rule.where("account"), fault, "Give one of them")
        labels = {"row" if part == "account" else part: text for part, text in rule.labels.items()}
        masks.append(csr_array(cells.chosen_by(replace(rule, labels=labels))[None]))
    values, reliabilities = (
        np.array([rule.figures.get(name, 0.0) for rule in rules])
        for name in ("value", "reliability")
    )

    def name(number: int) -> str:
        labels = (f"{part} {text}" for part, text in rules[number].labels.items())
        return f"the total of {', '.join(labels) or 'all cells'}"

    matrix = vstack(masks).T.tocsr().astype(float)
    return Sums(matrix, values, name, deviation(values, reliabilities, form))
