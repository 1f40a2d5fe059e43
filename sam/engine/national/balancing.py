"""Balances national tables that miss by more than rounding, each cell as its reliability allows.

    minimise   sum(((after - before) / deviation) ** 2)
    so that    supply = use for each commodity, output = costs for each industry,
               and each margin sums to zero

This is the method of Stone and Byron, as in Paniccià and Rosignoli (2018), section 3.

A cell's reliability is that of its source, else that of its table in the project, else that of its
table in the preset, else 0.1. Where imports are given by user, that of `use` holds for its domestic
part. Margins and taxes by user follow their commodity's totals. The lineage keeps every cell of a
table that moved, as in the operand `national use before balancing`.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from accounts.national import ASSETS, National
from accounts.problems import NoSolutionError, amount
from accounts.record import Record
from accounts.status import Status
from accounts.table import Table, ratio
from sam.balance.moves import record_of, surprises
from sam.balance.reliability import DEFAULT, INVENTORIES, PRESETS, deviation
from sam.engine.close.rules import declared_controls
from sam.engine.national.reconcile import STEP
from sam.project.methods import NationalSettings
from sam.project.settings import Project
from sam.solver.constraints import Balances
from sam.solver.methods import solve
from sam.solver.problem import Problem, Solution
from validation.controls import Control

_OUTSIDE = "all else"
"""The account of value added, taxes, imports and final uses. It balances if the others do."""

_TABLE_OF_USER = {
    **dict.fromkeys(("households", "visitors"), "household_demand"),
    **dict.fromkeys(("government", "central_government"), "government_demand"),
    **dict.fromkeys(ASSETS, "investment"),
    "npish": "npish_demand",
    "exports": "exports",
}


@dataclass(frozen=True)
class _Block:
    """Cells of the tables as payments. An end is the axis that names its account, or is blank."""

    title: str
    cells: Table
    reliability: Table
    payer: str
    receiver: str


def balance_national(
    national: National, project: Project, record: Record
) -> tuple[National, National | None]:
    """The tables to build on. Then, if they were balanced, the standard deviation of each cell as
    it was read, with the cell's sign."""
    if not project.national.balance:
        return national, None
    blocks = _blocks(national, project)
    form = project.balancing.proportional
    spreads = {
        name: Table(
            np.sign(b.cells.values) * deviation(b.cells.values, b.reliability.values, form),
            b.cells.axes,
        )
        for name, b in blocks.items()
    }
    problem = _problem(national, blocks, spreads, project.national.layout == "symmetric")
    try:
        solution = solve(problem)
    except NoSolutionError as error:
        raise NoSolutionError(f"The national tables cannot be balanced. {error}") from None

    after, start = {}, 0
    for name, block in blocks.items():
        values = block.cells.values.copy()
        end = start + int(np.count_nonzero(values))
        values[values != 0], start = solution.values[start:end], end
        after[name] = Table(values, block.cells.axes, block.cells.status)
    balanced = _with_totals(national, _assembled(national, after), project)
    _record(national, balanced, problem, solution, record)
    changes = {name: getattr(balanced, name) - getattr(national, name) for name in _TITLES}
    marked = {n: getattr(balanced, n).marked(Status.ADJUSTED, own) for n, own in changes.items()}
    return replace(balanced, **marked), _assembled(national, spreads)


_TITLES = {
    "make": "output",
    "use": "use",
    "imports": "imports",
    "margins": "margins",
    "product_taxes": "taxes on products",
    "buyer_taxes": "taxes by buyer",
    "factors": "factor payments",
    "production_taxes": "taxes on production",
}


def _blocks(n: National, project: Project) -> dict[str, _Block]:
    """A cell has the reliability that its source states, or else that of its table."""
    settings = project.balancing
    by_table = PRESETS[settings.preset] | settings.tables
    tables = [_TABLE_OF_USER.get(user, "intermediate_use") for user in n.users]
    by_user = np.array([by_table.get(table, DEFAULT) for table in tables])
    if PRESETS[settings.preset] and "investment" not in settings.tables:
        by_user[n.users.index("inventories")] = INVENTORIES

    def block(name: str, table: str, stated: Table | None, payer: str, receiver: str) -> _Block:
        cells = getattr(n, name)
        usual = by_user if name == "use" else by_table.get(table, DEFAULT)
        return _Block(_TITLES[name], cells, _either(stated, usual, cells), payer, receiver)

    def part(role: str, axis: str, cells: Table, dim: str) -> Table | None:
        """What a source states for those of its columns or rows that make up a table."""
        stated = n.reliabilities.get(role)
        return stated and stated.take(axis, cells.axes[dim]).rename(**{axis: dim})

    supply, use = n.reliabilities.get("supply"), n.reliabilities.get("use")
    made = part("supply", "supplier", n.make, "industry")
    if supply and _is_estimated(n):
        made = Table.full(n.make.axes, 1.0) * supply.pick(supplier="output")
    imports = supply and supply.pick(supplier="imports")
    margins = part("supply", "supplier", n.margins, "margin")
    taxes = part("supply", "supplier", n.product_taxes, "tax")
    pay = part("value_added", "component", n.factors, "factor")
    levies = part("value_added", "component", n.production_taxes, "tax")
    by_buyer = n.reliabilities.get("buyer_taxes")
    blocks = {
        "make": block("make", "make", made, "commodity", "industry"),
        "use": block("use", "", use or n.reliabilities.get("domestic_use"), "user", "commodity"),
        "imports": block("imports", "imports", imports, "commodity", ""),
        "margins": block("margins", "margins", margins, "commodity", "margin"),
        "product_taxes": block("product_taxes", "product_taxes", taxes, "commodity", ""),
        "buyer_taxes": block("buyer_taxes", "input_taxes", by_buyer, "user", ""),
        "factors": block("factors", "factor_payments", pay, "industry", ""),
        "production_taxes": block("production_taxes", "production_taxes", levies, "industry", ""),
    }
    of_another_vintage = any(s.match == "shares" for s in project.sources.get("import_use", ()))
    if n.import_use is None or of_another_vintage:
        return blocks

    # Imports by user are cells of their own, which must come to each commodity's imports.
    whole = blocks["use"]
    stated = _either(n.reliabilities.get("import_use"), whole.reliability.values, n.import_use)
    return blocks | {
        "use": replace(whole, title="domestic use", cells=n.use - n.import_use),
        "import_use": _Block("use of imports", n.import_use, stated, "user", "imports"),
        "imports": replace(blocks["imports"], payer="imports"),
    }


def _is_estimated(national: National) -> bool:
    return bool((national.make.status == Status.MODELLED).any())


def _either(stated: Table | None, usual: np.ndarray | float, like: Table) -> Table:
    values = np.full(like.values.shape, -1.0) if stated is None else stated.array(*like.dims)
    return Table(np.where(values < 0, usual, values), like.axes)


def _problem(
    n: National, blocks: Mapping[str, _Block], spreads: Mapping[str, Table], symmetric: bool
) -> Problem:
    """A symmetric table has one account for an industry and its commodity, and so no output."""
    accounts = {_OUTSIDE: 0}
    imports_are_given = not symmetric or "import_use" not in blocks or _imports_differ(n)

    def account(axis: str, label: str) -> int:
        if axis == "user":
            axis = "industry" if label in n.industries else ""
        if axis == "industry" and symmetric:
            axis = "commodity"
        if not axis or (axis == "imports" and not imports_are_given):
            return 0
        return accounts.setdefault(f"{axis} {label}", len(accounts))

    names, ends = [], []
    for block in blocks.values():
        for labels in block.cells.find(block.cells.values != 0):
            names.append(f"{block.title} of {', '.join(labels.values())}")
            labels["imports"] = labels.get("commodity", "")
            ends.append(
                [account(end, labels.get(end, "")) for end in (block.receiver, block.payer)]
            )
    receivers, payers = np.array(ends).T
    cells = [(b.cells.values, spreads[name].values) for name, b in blocks.items()]
    return Problem(
        np.concatenate([values[values != 0] for values, _ in cells]),
        np.concatenate([np.abs(spread[values != 0]) for values, spread in cells]),
        [Balances(receivers, payers, len(accounts), list(accounts).__getitem__)],
        names.__getitem__,
    )


def _imports_differ(n: National) -> bool:
    """If they do not, each commodity's imports are a mere sum, and no evidence of their own."""
    return n.import_use is not None and bool(
        (n.import_use.by("commodity") - n.imports).values.any()
    )


def _assembled(national: National, blocks: Mapping[str, Table]) -> National:
    tables = dict(blocks)
    if "import_use" in tables:
        tables["use"] += tables["import_use"]
    return replace(national, **tables)  # type: ignore[arg-type]


def _with_totals(read: National, n: National, project: Project) -> National:
    """What is a sum of balanced cells, or a split of them, follows them."""
    if n.import_use is not None and n.import_use is not read.import_use:
        imports = n.import_use.by("commodity")
        n = replace(n, imports=Table(imports.values, imports.axes, read.imports.status))
    if project.national.layout == "symmetric":
        output = n.make.by("industry")
        n = replace(n, make=n.make * (output - n.industry_gaps()).per(output))
    return replace(
        n,
        margin_use=n.margin_use and n.margin_use * n.margins.per(read.margins),
        tax_use=n.tax_use and n.tax_use * n.product_taxes.per(read.product_taxes),
    )


def _record(
    read: National, balanced: National, problem: Problem, solution: Solution, record: Record
) -> None:
    """The notes tell the sums and the largest moves, and the lineage keeps every one."""
    moves = record_of(problem, solution, "stone_byron")
    record.assume(
        STEP,
        "The national tables are balanced by reliability. GDP by income was "
        f"{amount(read.gdp)} as read, and is {amount(balanced.gdp)}.",
    )
    for name, title in _TITLES.items():
        change = getattr(balanced, name) - getattr(read, name)
        if size := abs(change).total:
            share = float(ratio(size, abs(getattr(read, name)).total))
            record.adjust(STEP, f"Balancing moved national {title} by {share:.2%}.", size)
            record.operand(f"national {title} before balancing", getattr(read, name))
            record.operand(f"national {title} after balancing", getattr(balanced, name))
    for move in moves.largest:
        record.assume(
            STEP,
            f"Balancing moved national {move.where} from {amount(move.before)} to "
            f"{amount(move.after)}, by {move.deviations:.2f} standard deviations.",
        )
    for text in surprises(moves):
        record.warn(STEP, text)


def as_published(
    read: National, spreads: National | None, settings: NationalSettings, labour: tuple[str, ...]
) -> tuple[Control, ...]:
    """The figures from before balancing, with their reliabilities, for the audit to test.

    It shows each that has moved as waived, and fails one that moved too far.
    """
    if spreads is None:
        return ()
    spreads = replace(spreads, make=Table(spreads.make.values, read.make.axes, read.make.status))
    allowed = {
        c.rule.name: c.figures["value"] for c in declared_controls(spreads, settings, {}, labour)
    }
    return tuple(
        own
        for control in declared_controls(read, settings, {}, labour)
        for own in _by_reliability(control, np.asarray(allowed.get(control.rule.name, 0.0)))
    )


def _by_reliability(control: Control, spread: np.ndarray) -> Iterator[Control]:
    """A control has one reliability, so figures that differ in theirs go into several."""
    figures = control.figures
    shares = np.abs(ratio(spread, figures["value"].to_numpy()))
    rounded = np.array([float(f"{share:.2g}") for share in shares])
    given = (figures["value"] != 0).to_numpy()
    for share, own in figures[given].groupby(rounded[given]):
        update = {"name": f"{control.rule.name} before balancing", "reliability": share}
        yield Control(control.rule.model_copy(update=update), own.reset_index(drop=True))
