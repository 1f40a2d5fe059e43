"""Checks that the national tables agree with themselves, naming the cells where they do not."""

from collections.abc import Iterator, Mapping

import numpy as np

from accounts.national import ASSETS, National
from accounts.problems import Problem, amount, listing
from accounts.sparse import SparseTable
from accounts.status import Status
from accounts.table import Table
from sam.formats.numbers import Content, read_numbers
from sam.project.settings import setting
from sam.read.cells.records import Records
from sam.read.context import Context, locate
from validation.precision import RELATIVE_TOLERANCE, rounding_allowance

Parts = Mapping[str, list[Records]]

_REMEDY = "Correct the figure. If the tables are rounded more coarsely, set national.precision"
_OR_BALANCE = "To close such gaps by reliability, set national.balance = true"

_BALANCED = ("supply", "use", "domestic_use", "import_use", "value_added", "buyer_taxes")
"""The sources whose cells balancing moves."""

_NEARLY = 0.05
"""Tables that do not quite balance miss by less than this share of all use."""


def stated_reliabilities(
    context: Context, parts: Parts, given: Mapping[str, Table]
) -> dict[str, Table]:
    """For each source that states a reliability, that of each cell, and -1 where none is."""
    stated: dict[str, Table] = {}
    for role, found in parts.items():
        for records in (records for records in found if records.source.reliability is not None):
            where = setting(f"sources.{role}")
            if role not in _BALANCED:
                context.problems.add(where, "balancing has no use for its reliability", "Remove it")
            elif not context.project.national.balance:
                fault = "a reliability has no effect unless the national tables are balanced"
                context.problems.add(where, fault, "Remove it, or set national.balance = true")
            axes = given[role].axes
            cells = SparseTable.from_frame(records.frame.assign(value=1.0), axes).by(*axes)
            before = stated[role].values if role in stated else -1.0
            values = np.where(cells.values > 0, records.source.reliability or 0.0, before)
            stated[role] = Table(values, axes)
    return stated


def _uses(parts: Parts) -> list[Records]:
    return parts["use"] or parts["domestic_use"]


def _beyond_rounding(gaps: Table, step: float, *terms: Table) -> np.ndarray:
    """Which gaps the rounding of the terms that they were worked out from cannot explain."""
    count = sum(term.map(lambda values: values != 0).by(*gaps.dims).values for term in terms)
    gross = sum(abs(term).by(*gaps.dims).values for term in terms)
    allowed = np.maximum(rounding_allowance(step, count), RELATIVE_TOLERANCE * gross)
    return np.abs(gaps.values) > allowed


def _unbalanced_commodities(national: National) -> np.ndarray:
    n = national
    terms = (n.make, n.use, n.imports, n.margins, n.product_taxes)
    return _beyond_rounding(n.commodity_gaps(), n.precision, *terms)


def check_symmetry(context: Context, parts: Parts, national: National) -> bool:
    """Whether a table that is declared symmetric can be."""
    rowless = [name for name in national.industries if name not in national.commodities]
    totals_agree = not _beyond_rounding(
        national.commodity_gaps().by(), national.precision, national.use, national.make
    )
    nearly = abs(national.commodity_gaps()).total < _NEARLY * abs(national.use).total
    if rowless:
        fault = f"the columns {listing(rowless)} have no rows of the same name"
    elif nearly and context.project.national.balance:
        return True
    elif totals_agree and _unbalanced_commodities(national).mean() > 0.5:
        fault = "most rows do not add up to their columns, although the whole table does"
    else:
        return True
    remedy = 'Set national.layout = "supply_use" and add the supply table, or match the labels'
    context.problems.add(
        _uses(parts)[0].grid.name,
        f"{fault}, so this looks like the use table of a supply-use pair, not a symmetric table",
        f"{remedy}. {_OR_BALANCE}" if nearly and not rowless else remedy,
    )
    return False


def _remedy(parts: Parts, axis: str, label: str, otherwise: str) -> str:
    """For a gap in one line of the tables, which may come from cells that are not published."""
    axes = ["commodity"] if axis == "commodity" else ["industry", "supplier", "user"]
    for records in (own for role in ("supply", "use", "value_added") for own in parts[role]):
        frame = records.frame
        in_line = (frame[frame.columns.intersection(axes)] == label).any(axis="columns")
        for line in frame[in_line & (frame["status"] == Status.SUPPRESSED)].to_dict("records"):
            printed = read_numbers(records.grid, line["row"], line["column"])
            if printed.content[0] != Content.SUPPRESSED:
                continue
            cause = f"Its figures are confidential in part, as in {records.where(line)}"
            if not records.source.suppressed:
                return (
                    f"{cause}. Read an aggregate that takes them in, such as B2A3G, or have them "
                    "estimated from the printed totals with the setting suppressed"
                )
            return (
                f"{cause}, and the printed totals do not settle them. Merge every {axis} that is "
                'named here into one, in any one of the tables: rename = { C20 = "C20+C21", '
                'C21 = "C20+C21" }'
            )
    return otherwise


def check_balances(context: Context, parts: Parts, national: National, costs: Table) -> None:
    """`costs` is each industry's inputs plus value added."""
    n, step = national, national.precision

    def report(
        gaps: Table, wrong: np.ndarray, where: list[Records], fault: str, closable: bool = False
    ) -> None:
        if closable and context.project.national.balance:
            return
        otherwise = f"{_REMEDY}. {_OR_BALANCE}" if closable else _REMEDY

        def each() -> Iterator[Problem]:
            for labels in gaps.find(wrong):
                ((axis, label),) = labels.items()
                own = {"supplier" if axis == "margin" else axis: label}
                text = fault.format(label=label, gap=amount(gaps.at(**labels)))
                remedy = _remedy(parts, axis, label, otherwise)
                yield Problem(locate(where, *own, **own), text, remedy)

        context.problems.add_many(each(), int(wrong.sum()))

    fault = 'supply less use of "{label}" is {gap}, which rounding cannot explain'
    report(n.commodity_gaps(), _unbalanced_commodities(n), _uses(parts), fault, closable=True)

    gaps = n.industry_gaps()
    wrong = _beyond_rounding(gaps, step, n.make, n.of_industries(n.use), n.factors)
    fault = 'the output of "{label}" less its inputs and value added is {gap}'
    report(gaps, wrong, parts["value_added"], fault, closable=True)
    idle = (n.make.by("industry").values == 0) & (costs.values != 0)
    idle &= ~wrong | context.project.national.balance
    report(costs, idle, parts["value_added"], '"{label}" has costs of {gap} but no output')

    gaps = n.margins.by("margin")
    fault = (
        'the margin "{label}" sums to {gap}, but its suppliers\' negative entries should cancel it'
    )
    report(gaps, _beyond_rounding(gaps, step, n.margins), parts["supply"], fault, closable=True)

    for role, by_user, total in (
        ("margin_use", n.margin_use, n.margins.positive()),
        ("tax_use", n.tax_use, n.product_taxes),
    ):
        if by_user is not None:
            by_user = by_user * total.map(lambda values: values != 0)
            gaps = abs(by_user.by(*total.dims) - total).by("commodity")
            fault = 'the figures of "{label}" differ from the supply table by {gap}'
            report(gaps, _beyond_rounding(gaps, step, by_user), parts[role], fault)

    if n.buyer_taxes.at(user="visitors"):
        fault = "taxes by buyer cannot be given for visitors"
        where = locate(parts["buyer_taxes"], user="visitors")
        context.problems.add(where, fault, "Add them to those of exports with rename")


def check_imports_by_user(context: Context, parts: Parts, national: National) -> None:
    """Neither imports nor domestic output can be negative in a use, unless stocks are run down."""
    imports, use = national.import_use, national.use
    where = parts["domestic_use"] or parts["import_use"]
    if imports is None or any(records.source.match == "shares" for records in parts["import_use"]):
        return
    gaps = imports.by("commodity") - national.imports
    wrong = _beyond_rounding(gaps, national.precision, imports)
    for labels in [] if context.project.national.balance else gaps.find(wrong):
        context.problems.add(
            locate(where, "commodity", **labels),
            f'imports of "{labels["commodity"]}" by user differ from those in the supply table by '
            f"{amount(gaps.at(**labels))}",
            'Correct them, or set match = "shares" on import_use if it is of another vintage. '
            f"{_OR_BALANCE}",
        )
    slack = national.precision + RELATIVE_TOLERANCE * np.abs(use.values)
    for name, part in (("import", imports), ("domestic use", use - imports)):
        wrong = (part.without("user", ASSETS).values < -slack) & (use.values >= 0)
        problems = (
            Problem(
                locate(where, **cell),
                f'{cell["user"]} use {amount(use.at(**cell))} of "{cell["commodity"]}" in all, '
                f"which leaves an implied {name} of {amount(part.at(**cell))}",
                "Correct the cell in one of the two tables",
            )
            for cell in part.find(wrong)
        )
        context.problems.add_many(problems, int(wrong.sum()))
