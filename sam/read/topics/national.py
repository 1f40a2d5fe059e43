"""Reads a supply-use pair or a symmetric table."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from accounts.national import FINAL_USERS, MARGINS, National
from accounts.problems import amount
from accounts.sparse import SparseTable, codes_of
from accounts.status import Status
from accounts.table import Axes, Table, ratio
from sam.project.settings import setting
from sam.read.cells.block import spelling
from sam.read.cells.records import Records
from sam.read.cells.words import starts_as_total
from sam.read.codes.activities import (
    align_national,
    align_regional,
    same_activity,
    warn_of_overlaps,
)
from sam.read.codes.labels import Vocabulary
from sam.read.context import STEP, Context, labels_of, locate
from sam.read.topics.labour import split_pay
from sam.read.topics.national_checks import (
    check_balances,
    check_imports_by_user,
    check_symmetry,
    stated_reliabilities,
)
from sam.read.topics.surplus import choose_surplus
from sam.read.topics.totals import printed_step
from sam.sources import SOURCES
from sam.sources.kind import Shape

TRAVELLERS = ("inbound", "outbound")
_USES = ("use", "domestic_use", "import_use")

Parts = Mapping[str, list[Records]]


@dataclass(frozen=True)
class Classifications:
    """The labels that the national tables define. One is `None` if its table is unreadable."""

    commodity: Vocabulary | None
    industry: Vocabulary | None
    factor: Vocabulary | None


def read_national(context: Context) -> tuple[Classifications, National | None]:
    project, known = context.project, len(context.problems)
    settings = project.national
    roles = [name for name, role in SOURCES.items() if role.shape is Shape.NATIONAL]
    schemes = align_national(context)
    choose_surplus(context)
    parts = {role: context.read(role) for role in roles}
    readable = {r: len(parts[r]) == len(project.sources.get(r, ())) for r in roles}

    def define(axis: str, *roles: str) -> Vocabulary | None:
        if not all(readable[role] for role in roles):
            return None
        return _define(context, axis, [records for role in roles for records in parts[role]])

    commodities = define("commodity", *(_USES if settings.layout == "symmetric" else ["supply"]))
    industries = define("industry", "value_added")
    align_regional(context, {"commodity": commodities, "industry": industries}, schemes)
    if industries:
        parts["value_added"] = split_pay(context, parts["value_added"], industries)
    components = define("component", "value_added")
    vocabularies = _vocabularies(context, commodities, industries)
    parts = {
        role: context.resolve(records, vocabularies | {"component": components})
        for role, records in parts.items()
    }
    factors = _factors(context, components) if components else None
    classifications = Classifications(commodities, industries, factors)
    if len(context.problems) > known or not (commodities and industries and factors):
        return classifications, None

    axes = {
        "commodity": tuple(commodities.meanings),
        "industry": tuple(industries.meanings),
        "user": (*industries.meanings, *FINAL_USERS, MARGINS),
        "supplier": tuple(_suppliers(context, industries)),
        "component": (*factors.meanings, *settings.production_taxes),
        "margin": settings.margins,
        "tax": settings.product_taxes,
        "traveller": TRAVELLERS,
    }
    national = _assemble(context, parts, axes)
    return classifications, national if len(context.problems) == known else None


def _define(context: Context, axis: str, parts: Sequence[Records]) -> Vocabulary:
    """A classification from the labels of the tables that list it."""
    settings = context.project.national
    declared = {spelling(n): n for n in (*settings.labour, *settings.production_taxes)}
    labels: dict[str, str] = {}
    for label in labels_of(parts, axis).labels:
        name = declared.get(spelling(label), label) if axis == "component" else label
        labels.setdefault(label.casefold(), name)
        if starts_as_total(label):
            fault = f'"{label}" looks like a total, and would be counted twice'
            context.problems.add(
                locate(parts, axis, **{axis: label}), fault, "List it under ignore"
            )
    if axis != "component":
        warn_of_overlaps(context, parts[0].source.file, list(labels.values()))
    return Vocabulary.of(axis, parts[0].source.file, labels.values())


def _suppliers(context: Context, industries: Vocabulary) -> list[str]:
    settings = context.project.national
    return [*industries.meanings, "output", "imports", *settings.margins, *settings.product_taxes]


def _vocabularies(
    context: Context, commodities: Vocabulary | None, industries: Vocabulary | None
) -> dict[str, Vocabulary | None]:
    settings = context.project.national
    vocabularies = {
        "commodity": commodities,
        "industry": industries,
        "margin": Vocabulary.of("margin", "national.margins", settings.margins),
        "tax": Vocabulary.of("tax", "national.product_taxes", settings.product_taxes),
        "traveller": Vocabulary.of("traveller", " or ".join(TRAVELLERS), TRAVELLERS),
    }
    if industries is None:
        return vocabularies
    suppliers = _suppliers(context, industries)
    reserved = {*FINAL_USERS, MARGINS, *suppliers[len(industries.meanings) :]}
    for name in reserved.intersection(industries.meanings):
        fault = f'an industry cannot be called "{name}", which is another column of the tables'
        context.problems.add(industries.home, fault, "Give it another label with rename")
    users = f"the industries of {industries.home} or the final uses ({', '.join(FINAL_USERS)})"
    others = (
        f"the industries of {industries.home}, output, imports or the declared margins and taxes"
    )
    return vocabularies | {
        "user": Vocabulary.of("user", users, (*industries.meanings, *FINAL_USERS)),
        "supplier": Vocabulary.of("column", others, suppliers),
    }


def _factors(context: Context, components: Vocabulary) -> Vocabulary:
    settings = context.project.national
    context.settle(settings.labour, components, setting("national.labour"))
    context.settle(settings.production_taxes, components, setting("national.production_taxes"))
    factors = [name for name in components.meanings if name not in settings.production_taxes]
    if set(factors) <= set(settings.labour):
        fault = "value added has no row for operating surplus"
        context.problems.add(components.home, fault, "Add one, even if it holds only zeros")
    return Vocabulary.of("factor", components.home, factors)


def as_table(context: Context, parts: Sequence[Records], axes: Axes) -> Table:
    """The parts of a source as one table. No two parts may give the same cell."""
    if not parts:
        return Table.full(axes)
    context.check_parts_differ(parts, list(axes))
    columns = {dim: labels_of(parts, dim) for dim in axes}
    codes = {dim: codes_of(own.labels, axes[dim])[own.codes] for dim, own in columns.items()}
    values, status = (np.concatenate([r.frame[n] for r in parts]) for n in ("value", "status"))
    return SparseTable.of(axes, codes, values, status).merged().by(*axes)


def _assemble(context: Context, parts: Parts, axes: Axes) -> National:
    settings = context.project.national
    given = {
        role: as_table(context, records, {dim: axes[dim] for dim in SOURCES[role].axes})
        for role, records in parts.items()
    }
    use, import_use = given["use"], given["import_use"]
    if not parts["use"]:
        use = given["domestic_use"] + import_use
    elif parts["domestic_use"]:
        import_use = use - given["domestic_use"]
    by_user = bool(parts["domestic_use"] or parts["import_use"])

    supply, components = given["supply"], given["value_added"]
    columns = set(labels_of(parts["supply"], "supplier").labels) if parts["supply"] else set()
    for name in (*settings.margins, *settings.product_taxes):
        if name not in columns:
            fault = f'the supply table has no column "{name}"'
            context.problems.add(setting("national"), fault, "Correct margins or product_taxes")
    factors = [name for name in axes["component"] if name not in settings.production_taxes]
    spent = (use.by("user") + given["buyer_taxes"]).take("user", axes["industry"])
    costs = spent.rename(user="industry") + components.by("industry")

    national = National(
        make=_make(context, parts, supply, costs, columns),
        use=use,
        imports=supply.pick(supplier="imports")
        if "imports" in columns
        else import_use.by("commodity"),
        margins=supply.take("supplier", settings.margins).rename(supplier="margin"),
        product_taxes=supply.take("supplier", settings.product_taxes).rename(supplier="tax"),
        buyer_taxes=given["buyer_taxes"],
        factors=components.take("component", factors).rename(component="factor"),
        production_taxes=components.take("component", settings.production_taxes).rename(
            component="tax"
        ),
        precision=_precision(context, parts),
        import_use=import_use if by_user else None,
        margin_use=given["margin_use"] if parts["margin_use"] else None,
        tax_use=given["tax_use"] if parts["tax_use"] else None,
        travel=given["travel"] if parts["travel"] else None,
        reliabilities=stated_reliabilities(context, parts, given),
    )
    _check_signs(context, parts, axes)
    if settings.layout != "symmetric" or check_symmetry(context, parts, national):
        check_balances(context, parts, national, costs)
    check_imports_by_user(context, parts, national)
    return national


def _check_signs(context: Context, parts: Parts, axes: Axes) -> None:
    for role, axis, labels, what in (
        ("supply", "supplier", (*axes["industry"], "output"), "output"),
        ("value_added", "component", context.project.national.labour, "pay"),
        ("travel", "traveller", TRAVELLERS, "travel (use scale = -1 if it is printed so)"),
    ):
        for records in parts[role]:
            lines = records.labels(axis).where(set(labels).__contains__)
            context.forbid_negative(records, records.frame[lines], what)


def _make(context: Context, parts: Parts, supply: Table, costs: Table, columns: set[str]) -> Table:
    """The make matrix: as published, diagonal, or estimated from the outputs alone."""
    commodities, industries = supply.axes["commodity"], costs.axes["industry"]
    axes = {"commodity": commodities, "industry": industries}
    same = same_activity(commodities, industries)
    if context.project.national.layout == "symmetric":
        return Table(same * costs.values, axes, Status.OBSERVED)
    if columns.intersection(industries):
        return supply.take("supplier", industries).rename(supplier="industry")
    if "output" not in columns or not same.any():
        fault = "it has no make matrix, nor output by commodities that match the industries' labels"
        remedy = "Rename its column of output to output, and the industries to their main products"
        context.problems.add(parts["supply"][0].grid.name, fault, remedy)

    by_commodity = supply.pick(supplier="output").values
    by_industry = costs.values * ratio(by_commodity.sum(), costs.total)
    diagonal = same * np.minimum.outer(by_commodity, by_industry)
    unmade, unsold = by_commodity - diagonal.sum(axis=1), by_industry - diagonal.sum(axis=0)
    context.record.assume(
        STEP,
        "There is no make matrix. Each industry makes as much of its own product as both outputs "
        f"allow, and the remaining {amount(unmade.sum())} is spread in proportion.",
    )
    return Table(diagonal + np.outer(unmade, ratio(unsold, unsold.sum())), axes, Status.MODELLED)


def _precision(context: Context, parts: Parts) -> float:
    stated = context.project.national.precision
    balanced = ("supply", "use", "domestic_use", "value_added", "buyer_taxes")
    return printed_step([r for role in balanced for r in parts[role]]) if stated is None else stated
