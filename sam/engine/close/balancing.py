"""Balance: all tables together, where sources conflict (Paniccià and Rosignoli, system 51).

Every account balances (51a-c), the regional figures are met within their reliability (51d-f), and
the regions' sums stay at the national tables (51g).
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.sparse import vstack

from accounts import projection
from accounts.index import AccountIndex
from accounts.lineage import set_by_hand
from accounts.problems import amount, refuse
from accounts.record import Balancing, Record
from accounts.sparse import SparseTable
from accounts.status import Status
from accounts.table import ratio
from geography.regions import ABROAD, NATIONAL, Regions
from sam.balance.moves import record_of, surprises
from sam.balance.reliability import Form, Freedom, deviation
from sam.balance.rules import limits_of
from sam.engine.close.reliabilities import (
    BALANCING_ITEMS,
    Reliabilities,
    Stated,
    by_table,
    refuse_idle_rules,
)
from sam.inputs import Inputs
from sam.inputs.earlier import Earlier
from sam.inputs.instructions import Instruction
from sam.partitions import Partitions, meanwhile
from sam.project.methods import BalancingSettings
from sam.result.tables import TRADE, Tables, Trade
from sam.solver.constraints import Sums
from sam.solver.limits import Limit, solve_within
from sam.solver.methods import solve
from sam.solver.problem import Problem, Solution
from sam.solver.uncertainty import Uncertainty
from validation.controls import Control, incidence
from validation.precision import RELATIVE_TOLERANCE
from validation.rules import Case, Weights, binding, holds
from validation.waivers import Waiver, waiver_for

STEP = "balance"
_Tables = Mapping[str, SparseTable]

_SETTLED = 1e-3
"""A cell that keeps less than this share of its standard deviation is fixed by the constraints."""


class Outcome(NamedTuple):
    tables: _Tables
    trade: Trade
    record: Balancing | None = None
    errors: _Tables | None = None
    """The standard errors, if the project asks for them."""


def balance(
    inputs: Inputs,
    tables: _Tables,
    trade: Trade,
    controls: Sequence[Control],
    record: Record,
    progress: Callable[[str], None],
) -> Outcome:
    """`tables` are all but trade, whose partitions are balanced with them where they lie.

    The earlier steps leave every account balanced, unless they took trade as it was given. So
    nothing is done unless some figure is missed, or the project asks for it.
    """
    project, settings, earlier = inputs.project, inputs.project.balancing, inputs.earlier
    bounded = any(rule.figures.keys() & {"lower", "upper"} for rule in inputs.reliabilities)
    asked = inputs.overrides or bounded or settings.standard_errors or project.takes_trade_as_given
    if settings.method == "none":
        for rule in (rule for rule in project.rules if rule.binds):
            raise refuse(
                f'the rule "{rule.name}"',
                "nothing is balanced, so it cannot bind",
                "Choose a balancing.method",
            )
        return Outcome(tables, trade)
    asked = asked or _breaks_a_rule(inputs, Tables(tables, trade))
    if not ((missed := _misses(tables, controls, inputs.waivers)) or asked):
        return Outcome(tables, trade)
    progress("Balancing: all tables together, by reliability")
    tables = _with_balancing_items(tables, inputs.regions)
    of_controls = partial(
        _control_sums, tables, controls, inputs.waivers, settings.proportional, missed
    )
    with meanwhile(of_controls) as constraints:
        reliabilities = Reliabilities.of(
            {**tables, TRADE: trade.outline}, project, inputs.reliabilities, inputs.overrides
        )
        freedom = reliabilities.freedom(tables)
    if earlier and earlier.errors:
        _carry_variances(tables, freedom, earlier, settings, inputs.reliabilities)
    stated = [reliabilities.override(freedom, tables)]
    further, shared, of_trade = reliabilities.problems(trade.parts)
    stated += of_trade
    refuse_idle_rules(stated)

    cells = freedom.cells
    sums, families = constraints.result()
    families = np.append(cells.families(), cells.families().max() + 1 + families)
    problem = freedom.problem(settings.proportional, sums, families=families)
    problem = replace(problem, further=further, shared=shared)
    _widen_balancing_items(problem.deviation, freedom, settings.proportional)
    del freedom

    bound = list(binding(project.rules, reliabilities.accounts, inputs.last_year))
    solution = _solve(problem, bound, tables, trade, reliabilities.accounts, settings.method)
    overrides = [cell for own in stated for cell in own.overrides]
    done = record_of(problem, solution, settings.method, cells.tables, overrides, TRADE)
    _note(done, stated, record)
    each = Partitions(list(tables.values()))
    after = [values for _, values in by_table(tables, solution.values)]
    moved = dict(zip(tables, each.collect(_moved, after), strict=True))
    errors = _errors(problem, {**tables, TRADE: trade.whole()}) if settings.standard_errors else {}
    return Outcome(moved, trade.revalued(trade.parts.map(_moved, solution.further)), done, errors)


def _breaks_a_rule(inputs: Inputs, tables: Tables) -> bool:
    if not (rules := [rule for rule in inputs.project.rules if rule.binds]):
        return False
    sam = tables.split_sam(inputs.traits, lambda: projection.project(tables, inputs.traits))
    return not all(holds(rule, sam, inputs.last_year) for rule in rules)


def _solve(
    problem: Problem,
    cases: Sequence[Case],
    tables: _Tables,
    trade: Trade,
    accounts: AccountIndex,
    method: str,
) -> Solution:
    """Trade's partitions are brought together only if a rule takes in some of their cells."""
    if not cases:
        return solve(problem, method)

    def limits(pieces: Sequence[_Tables]) -> list[Limit]:
        hops, start = [], 0
        for piece in pieces:
            for name, path in projection.paths(piece, accounts)[1].items():
                hops += [(receivers, payers, start) for payers, receivers in pairwise(path)]
                start += len(piece[name])
        return limits_of(cases, hops, start)

    of_trade = accounts.of_kind("product"), accounts.of_kind("market")
    sums = (own for case in cases for own in (case.top, case.bottom) if isinstance(own, Weights))
    if not any(
        own[of_trade[0]].any() and other[of_trade[1]].any()
        for w in sums
        for own, other, _ in w.terms
    ):
        return solve_within(problem, limits([tables]), method)
    parts = list(trade.parts)
    found = solve_within(
        problem.joined(), limits([tables, *({TRADE: part} for part in parts)]), method
    )
    own, *further = np.split(found.values, np.cumsum([len(problem.prior), *map(len, parts)])[:-1])
    return replace(found, values=own, further=Partitions(further))


def _misses(tables: _Tables, controls: Sequence[Control], waivers: Sequence[Waiver]) -> bool:
    for control in controls:
        if control.rule.identity == "regional_accounts":
            sums, gross = control.sums(tables)
            gaps = np.abs(sums - _targets(control, sums, waivers))
            if (gaps > np.maximum(RELATIVE_TOLERANCE * gross, control.rule.allowance)).any():
                return True
    return False


def _note(done: Balancing, stated: Sequence[Stated], record: Record) -> None:
    for cell in done.overrides:
        text = f"The payment from {cell.column} to {cell.row} is set by hand: {cell.reason}"
        record.adjust(STEP, text.removesuffix(".") + ".", abs(cell.after - cell.before))
    record.adjust(STEP, "The tables are balanced together, by their reliability.", done.moved)
    for text in surprises(done):
        record.warn(STEP, text)
    if done.zeroed:
        first = done.zeroed[0]
        text = f"the largest is {first.where}, from {amount(first.before)}"
        record.warn(STEP, f"{done.zeroed_count:,} cells fell to zero in balancing; {text}.")
    for name in dict.fromkeys(name for own in stated for name in own.changes):
        changes = (own.changes[name] for own in stated if name in own.changes)
        record.operand(set_by_hand(name), SparseTable.join(*changes))


def _errors(problem: Problem, tables: _Tables) -> dict[str, SparseTable]:
    problem = problem.joined()
    errors = Uncertainty(problem).of_cells()
    errors[errors < _SETTLED * problem.deviation] = 0
    return {
        name: SparseTable.of(tables[name].axes, tables[name].codes, own)
        for name, own in by_table(tables, errors)
        if len(own)
    }


def _carry_variances(
    tables: _Tables,
    freedom: Freedom,
    earlier: Earlier,
    settings: BalancingSettings,
    lines: Sequence[Instruction],
) -> None:
    """The earlier result's standard errors, for modelled cells of which the project says nothing.

    They hold the factor of their region already.
    """
    cells = freedom.cells
    errors = np.concatenate(
        [
            earlier.errors[name].array(*table.axes)[tuple(table.codes[d] for d in table.axes)]
            * (table.status == Status.MODELLED)
            if name in earlier.errors and name not in settings.tables
            else np.zeros(len(table))
            for name, table in tables.items()
        ]
    )
    for rule in lines:
        if "reliability" in rule.figures and rule.labels.keys() != {"region"}:
            errors[cells.chosen_by(rule)] = 0
    spread = errors**2 if settings.proportional == "variance" else errors
    np.copyto(freedom.reliability, ratio(spread, np.abs(cells.values)), where=errors > 0)


def _moved(table: SparseTable, after: np.ndarray) -> SparseTable:
    before = table.values
    gap, least = after - before, np.abs(before)
    least *= RELATIVE_TOLERANCE
    changed = np.abs(gap, out=gap) > least
    status = np.maximum(table.status, changed * np.uint8(Status.ADJUSTED))
    moved = replace(table, values=after, status=status, before=before)
    used = (after != 0) | (before != 0)
    return moved if used.all() else moved.select(used)


def _with_balancing_items(tables: _Tables, regions: Regions) -> dict[str, SparseTable]:
    """The tables that have cells, with households' saving and all lending even where it is zero."""
    homes = list(regions.inhabited)
    lending = {"origin": [*[NATIONAL] * len(homes), ABROAD], "destination": [*homes, NATIONAL]}
    wanted = {"saving": {"region": homes, "institution": ["household"] * len(homes)}}
    whole = dict(tables)
    for name, labels in (wanted | {"net_borrowing": lending}).items():
        table = tables[name]
        given = table.to_frame()[list(labels)].astype(object)
        lines = pd.DataFrame(labels, dtype=object).merge(given, how="left", indicator=True)
        absent = lines[lines["_merge"] == "left_only"]
        zeros = SparseTable.from_frame(absent.assign(value=1.0, status=Status.MODELLED), table.axes)
        whole[name] = SparseTable.join(table, replace(zeros, values=0 * zeros.values))
    return {name: table for name, table in whole.items() if len(table)}


def _widen_balancing_items(deviations: np.ndarray, freedom: Freedom, form: Form) -> None:
    """Saving or lending that happens to be small is as uncertain as 1% of its region's output."""
    cells = freedom.cells
    region, makes = cells.accounts.region, np.flatnonzero(cells.in_tables(["make"]))
    output = np.bincount(
        region.codes[cells.payers[makes]], cells.values[makes], len(region.categories)
    )
    output[output == 0] = output.sum()
    items = np.flatnonzero(cells.in_tables(BALANCING_ITEMS))
    least = deviation(0.01 * output[cells.regions(items)], freedom.reliability[items], form)
    deviations[items] = np.maximum(deviations[items], least)


def _targets(control: Control, sums: np.ndarray, waivers: Sequence[Waiver]) -> np.ndarray:
    """The national sums stay as they are, and so does a figure whose gap is waived."""
    if control.rule.identity == "national_tables" or control.rule.excuse:
        return sums
    published = control.figures["value"].to_numpy()
    if not (own := [w for w in waivers if w.identity == control.rule.identity]):
        return published
    places = zip(control.names(), sums - published, strict=True)
    return np.where([bool(waiver_for(*place, own)) for place in places], sums, published)


def _control_sums(
    tables: _Tables,
    controls: Sequence[Control],
    waivers: Sequence[Waiver],
    form: Form,
    missed: bool,
) -> tuple[Sums, np.ndarray]:
    """All controls as one set of constraints, and the family of each.

    If none is `missed`, any gaps are those of rounding between sources, and they stay.
    """
    blocks = [incidence(controls, name, table) for name, table in tables.items()]
    sums = sum(table.values @ block for table, block in zip(tables.values(), blocks, strict=True))
    starts = np.cumsum([0, *(len(control.figures) for control in controls)])
    targets, deviations, families = [], [], []
    for control, (start, end) in zip(controls, pairwise(starts), strict=True):
        own = np.asarray(sums)[start:end]
        targets.append(_targets(control, own, waivers) if missed else own)
        deviations.append(deviation(targets[-1], control.rule.reliability, form))
        families.append(control.families() + start)

    def describe(number: int) -> str:
        control = int(np.searchsorted(starts, number, side="right")) - 1
        return controls[control].name(number - starts[control])

    matrix = vstack(blocks, format="csr")
    constraints = Sums(matrix, np.concatenate(targets), describe, np.concatenate(deviations))
    return constraints, np.concatenate(families)
