"""Produce: regional output, inputs and value added (Madsen and Jensen-Butler, 7 and 10)."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from accounts.lineage import Formula, figure
from accounts.national import National
from accounts.problems import Problems, amount, listing, refuse
from accounts.record import Record
from accounts.status import Status
from accounts.table import Table, mask, ratio
from geography.regions import Regions
from sam.build import published_figures as published
from sam.build import technology, turnover
from sam.build.earlier import Earlier, carry_over
from sam.build.extra_regio import with_own_industries
from sam.build.regionalise import cell_codes, figure_of_cells, regionalise, usable
from sam.project.roles import PRODUCTION_KEYS
from sam.read.inputs import Inputs
from sam.read.totals import Totals

STEP = "produce"
_KEYS = {
    "activity": "which is its value added without the sign",
    "output": "which follows value added where no source gives output",
    "inputs": "which are what its output leaves after value added",
}
_FROM_TURNOVER = "which follows value added times its ratio of turnover where no source gives it"


@dataclass(frozen=True)
class Production:
    """Each table is by region and industry, and by what its name says."""

    make: Table
    use: Table
    input_taxes: Table
    factors: Table
    production_taxes: Table
    targets: tuple[Totals, ...]

    @property
    def size(self) -> Table:
        """Each region's share of value added, with losses counted as activity too."""
        value_added = self.factors.sum("factor") + self.production_taxes.sum("tax")
        return abs(value_added).by("region").shares("region").marked(Status.MODELLED)


def produce(inputs: Inputs, record: Record, earlier: Earlier | None = None) -> Production:
    """Work area by area, so that every source counts at its own detail, then merge into regions."""
    national, totals = inputs.national, inputs.totals
    to_value_added = float(ratio(national.value_added.total, national.gdp))
    from_gdp = [
        replace(t, figures=t.figures.assign(value=t.figures["value"] * to_value_added))
        for t in totals["regional_gdp"]
    ]
    added_sources = [*totals["regional_value_added"], *from_gdp]
    national_output = national.make.by("industry")

    key = with_own_industries(inputs, _general_key(inputs, from_gdp), record)
    key = regionalise(key, totals["regional_indicator"], STEP, record).table
    first = regionalise(key * national_output, totals["regional_output"], STEP, Record()).table
    key = first.shares("region", key)
    added = regionalise(key * national.value_added, added_sources, STEP, record)
    # An industry that makes a loss in a region is still active there.
    activity = abs(added.table).shares("region", key)
    sales = turnover.output_shares(inputs, activity, added.table, record)
    output = regionalise(sales * national_output, totals["regional_output"], STEP, record)

    bought = _input_shares(national, output.table, added.table, inputs)
    made = output.table.per(national_output)
    active = _share(inputs, "activity", activity, record)
    factors, paid = _factor_payments(inputs, added.table, activity, active, record)
    by_area = {
        "make": made * national.make,
        "use": bought * national.of_industries(national.use),
        "input_taxes": bought * national.of_industries(national.buyer_taxes),
        "factors": factors,
        "production_taxes": activity * national.production_taxes,
    }
    merged = {name: _merged(inputs, t).marked(Status.MODELLED) for name, t in by_area.items()}
    keys = _KEYS | ({"output": _FROM_TURNOVER} if totals[turnover.TURNOVER] else {})
    makes = _share(inputs, "output", made, record, *turnover.ROLES)
    buys = _share(inputs, "inputs", bought, record, *turnover.ROLES)
    for name, formula, basis in (
        ("make", published.MAKE * makes, "output"),
        ("intermediate_use", published.USE.rename(user="industry") * buys, "inputs"),
        ("input_taxes", published.BUYER_TAXES.rename(user="industry") * buys, "inputs"),
        ("production_taxes", published.PRODUCTION_TAXES * active, "activity"),
    ):
        method = f"The national figure is split by each region's share of the industry's {basis}"
        record.derive(STEP, name, f"{method}, {keys[basis]}.", formula)
    targets = tuple(t.by_region(inputs.regions) for t in (*added.targets, *output.targets, *paid))
    for field, name in (("make", "make"), ("use", "intermediate_use")):
        table = merged[field]
        if earlier:
            table = carry_over(inputs, earlier, name, table, _merged(inputs, output.table), record)
        own = technology.override(inputs, name, table, output.table, record)
        merged[field], targets = own.table, (*targets, *own.targets)
    _warn_of_secrets(inputs, earlier, record)
    return Production(**merged, targets=targets)


def _warn_of_secrets(inputs: Inputs, earlier: Earlier | None, record: Record) -> None:
    roles = (turnover.TURNOVER, *(role for own in technology.ROLES.values() for role in own))
    if inputs.marks and (earlier or any(map(inputs.given, roles))):
        record.warn(
            STEP,
            "Output and inputs have regional ratios, which a public export takes to be unknown. "
            "A reader who knows them can estimate confidential figures from published cells.",
        )


def _merged(inputs: Inputs, by_area: Table) -> Table:
    return by_area.regroup("region", inputs.regions.places, inputs.regions.region_of)


def _share(inputs: Inputs, key: str, by_area: Table, record: Record, *also: str) -> Formula:
    name = f"the region's share of the industry's {key}"
    sources = (*PRODUCTION_KEYS, *filter(inputs.given, also))
    return record.operand(name, _merged(inputs, by_area), sources=sources, fitted=True)


def _general_key(inputs: Inputs, from_gdp: Sequence[Totals]) -> Table:
    """Shares by area for each industry, to be used where no source says more.

    They follow each area's share of the industries that the sources do locate.
    """
    national, regions = inputs.national, inputs.regions
    axes = {"region": regions.areas, "industry": national.industries}
    even = Table.full(axes, 1 / len(regions.areas))
    weight = national.make.by("industry")
    roles = (role for role in PRODUCTION_KEYS if role != "regional_gdp")
    sources = [*(t for role in roles for t in inputs.totals[role]), *from_gdp]
    held, whole = np.zeros(len(regions.areas)), np.zeros(len(regions.areas))
    for totals in sources:
        totals = usable(totals, STEP, Record())
        located = _located(totals, even, regions)
        base = weight if totals.role == "regional_output" else national.value_added
        shares = abs(regionalise(even * base, [totals], STEP, Record()).table).shares(
            "region", even
        )
        held += (shares * located * weight).by("region").values
        whole += (located * weight).by("region").values

    unknown = {
        regions.region_of[a] for a, known in zip(regions.areas, whole, strict=True) if not known
    }
    if len(unknown) > 1:
        raise refuse(
            sources[0].file,
            f"no source says how production is divided among {listing(sorted(unknown))}",
            "Add a regional_indicator, such as jobs, that gives each of them",
        )
    size = ratio(held, whole)
    size[whole == 0] = max(1 - size.sum(), 1e-6) / max((whole == 0).sum(), 1)
    return (even * Table(size, {"region": regions.areas})).shares("region")


def _located(totals: Totals, cells: Table, regions: Regions) -> Table:
    """Ones where a source has a figure that lies within a single region."""
    spans: dict[str, set[str]] = {}
    for area, group in totals.groups["region"].items():
        spans.setdefault(group, set()).add(regions.region_of[area])
    figures = totals.figures[[len(spans[group]) == 1 for group in totals.figures["region"]]]
    if figures.empty:
        return Table.full(cells.axes)
    found = figure_of_cells(figures, totals.groups, cells.axes, cell_codes(cells))
    return Table((found >= 0).reshape(cells.values.shape), cells.axes)


def _input_shares(national: National, output: Table, value_added: Table, inputs: Inputs) -> Table:
    """Each area's share of each industry's inputs: what its output leaves after value added."""
    bought = output - value_added
    total = national.make.by("industry") - national.value_added
    slack = 1e-9 * np.abs(output.array(*bought.dims))
    possible = np.where(total.values > 0, bought.values >= -slack, np.abs(bought.values) <= slack)
    problems = Problems()
    files = listing(
        t.file for role in (*PRODUCTION_KEYS, *turnover.ROLES) for t in inputs.totals[role]
    )
    for cell in bought.find(~possible & (total.values >= 0)):
        problems.add(
            files,
            f"{cell['industry']} in {cell['region']} would have output of "
            f"{amount(output.at(**cell))} and value added of {amount(value_added.at(**cell))}, "
            f"while its inputs in the nation are {amount(total.at(industry=cell['industry']))}",
            "Correct the regional figures, so that inputs can be their difference",
        )
    problems.raise_any()
    inputless = total.map(lambda values: values == 0)
    return abs(bought).per(abs(total)) + output.per(output.sum("region")) * inputless


def _factor_payments(
    inputs: Inputs, value_added: Table, activity: Table, active: Formula, record: Record
) -> tuple[Table, tuple[Totals, ...]]:
    """Pay follows value added, or its own source. Surplus is what is left."""
    national, labour = inputs.national, inputs.traits.labour
    factors = national.factors.axes["factor"]
    prior = activity * national.factors.take("factor", labour)
    pay = regionalise(prior, inputs.totals["regional_compensation"], STEP, record)
    surplus = national.factors.without("factor", labour)
    paid = activity * surplus + pay.table.regroup("factor", factors)
    left = value_added - (paid.sum("factor") + activity * national.production_taxes.sum("tax"))
    evenly = Table.full(surplus.axes, 1) * mask("factor", factors, set(factors).difference(labour))
    parts = abs(surplus).shares("factor", evenly)

    def keep(name: str, by_area: Table, *sources: str) -> Formula:
        return record.operand(name, _merged(inputs, by_area), sources=sources, fitted=True)

    fit = keep("fitting to regional pay", pay.table - prior, "regional_compensation")
    shared = record.operand(
        "pay and surplus at the national mix",
        _merged(inputs, paid),
        published.FACTORS * active + fit,
    )
    gap = keep("the region's value added", value_added, *PRODUCTION_KEYS) - shared.across("factor")
    rest = record.operand(
        "value added that is left", _merged(inputs, left), gap - figure("production_taxes")
    )
    rest *= record.operand("the factor's share of national surplus", parts)
    method = "Pay follows value added, or its own source. Surplus is what value added leaves."
    record.derive(STEP, "factor_payments", method, shared + rest)
    return paid + left * parts, pay.targets
