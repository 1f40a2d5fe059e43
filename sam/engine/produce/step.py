"""Output, inputs and value added by region."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import chain

import numpy as np

from accounts.lineage import Formula, figure
from accounts.national import National
from accounts.problems import Problems, amount, listing
from accounts.record import Record
from accounts.status import Status
from accounts.table import Table, mask, ratio
from geography.regions import Regions
from sam.engine.fitting.regionalise import Split, regionalise
from sam.engine.national import operands as published
from sam.engine.produce import STEP, possible, technology, turnover
from sam.engine.produce.earlier import carry_over
from sam.engine.produce.extra_regio import with_own_industries
from sam.engine.produce.keys import general_key
from sam.inputs import Inputs
from sam.inputs.totals import RegionalTotals
from sam.noise import Noise
from sam.sources.production import PRODUCTION_KEYS

_KEYS = {
    "activity": "which is its value added without the sign",
    "output": "which follows value added where no source gives output",
    "inputs": "which are what its output leaves after value added",
}
_NEAR = 1.05
_FROM_TURNOVER = "which follows value added times its ratio of turnover where no source gives it"
_SECRETS = (
    "Output and inputs have regional ratios, which a public export takes to be unknown. "
    "A reader who knows them can estimate confidential figures from published cells."
)


@dataclass(frozen=True)
class Production:
    """Each table is by region and industry, and by what its name says."""

    make: Table
    intermediate_use: Table
    input_taxes: Table
    factor_payments: Table
    production_taxes: Table
    targets: tuple[RegionalTotals, ...]

    @property
    def value_added(self) -> Table:
        return self.factor_payments.sum("factor") + self.production_taxes.sum("tax")

    @cached_property
    def size(self) -> Table:
        """Each region's share of value added, with losses counted as activity too."""
        return abs(self.value_added).by("region").shares("region").marked(Status.MODELLED)


def produce(inputs: Inputs, record: Record) -> Production:
    """Work area by area, so that every source counts at its own detail, then merge into regions."""
    national, regions, totals = inputs.national, inputs.regions, inputs.totals
    from_gdp = [_as_value_added(gdp, national) for gdp in totals["regional_gdp"]]
    indicators, of_output = totals["regional_indicator"], totals["regional_output"]
    sources = [*indicators, *totals["regional_value_added"], *of_output, *from_gdp]
    national_output = national.make.by("industry")

    key = general_key(sources, national, regions)
    if noise := inputs.noise:
        key = noise.key("production", key * national_output).shares("region", key)
    settings = inputs.project.production
    meet = partial(regionalise, step=STEP, together=settings.scaling == "together")
    key = with_own_industries(
        key, settings.extra_regio, national.value_added, sources, regions, record
    )
    key = regionalise(key, indicators, STEP, record).table
    key = meet(key * national_output, of_output, record=Record()).table.shares("region", key)
    of_added = [*totals["regional_value_added"], *from_gdp]
    prior = key * national.value_added
    if of_output:
        prior = noise.share("input_ratios", prior, key * national_output)
    added = meet(prior, of_added, record=record)
    # An industry that makes a loss in a region is still active there.
    activity = abs(added.table).shares("region", key)
    turnovers, surveys = (totals[role] for role in turnover.ROLES)
    sales = turnover.output_shares(activity, added.table, turnovers, surveys, national, record)
    prior = sales * national_output
    if not (turnovers or surveys or of_output):
        prior = possible.output_above_value_added(prior, added.table, record)
    if noise:
        prior = added.table + noise.key("input_ratios", prior - added.table, "inputs")
    output = meet(prior, of_output, record=record)

    files = listing(t.file for role in (*PRODUCTION_KEYS, *turnover.ROLES) for t in totals[role])
    bought = input_shares(output.table, added.table, national, files)
    active = _share("activity", activity, regions, record)
    all_pay = national.factors.take("factor", inputs.traits.labour)
    prior = _pay_prior(activity, all_pay, national.value_added, noise)
    pay = meet(prior, totals["regional_compensation"], record=record)
    if settings.possible_cells:
        pay = possible.pay_within_output(pay, output.table, all_pay, record)
    factors = factor_payments(added.table, activity, active, pay, national, regions, record)
    by_area = {
        "input_taxes": bought * national.of_industries(national.buyer_taxes),
        "factor_payments": factors.table,
        "production_taxes": activity * national.production_taxes,
    }
    buyers = _merged(bought, regions)
    tables = {
        "make": output_by_commodity(_merged(output.table, regions), national.make),
        "intermediate_use": inputs_by_commodity(buyers, national.of_industries(national.use)),
        **{name: _merged(own, regions) for name, own in by_area.items()},
    }
    tables = {name: own.marked(Status.MODELLED) for name, own in tables.items()}
    tables["intermediate_use"] = noise.mix("technology", tables["intermediate_use"], "commodity")
    surveyed = list(filter(inputs.given, turnover.ROLES))
    _note(output.table.per(national_output), bought, active, surveyed, regions, record)
    targets = [
        own.by_region(regions) for split in (added, output, factors) for own in split.targets
    ]

    if settings.possible_cells:
        immobile = inputs.traits.immobile_in_trade
        tables["make"] = possible.without_visits(
            tables["make"], regions.extra_regio, immobile, record
        )

    for name, roles in technology.ROLES.items():
        if inputs.earlier:
            by_region, balancing = _merged(output.table, regions), inputs.project.balancing
            tables[name] = carry_over(
                name, tables[name], by_region, inputs.earlier, balancing, record
            )
        given = [own for role in roles for own in totals[role]]
        own = technology.override(name, tables[name], output.table, given, regions, record)
        tables[name] = own.table
        targets += own.targets
    own_ratios = (turnover.TURNOVER, *chain(*technology.ROLES.values()))
    if inputs.marks and (inputs.earlier or any(map(inputs.given, own_ratios))):
        record.warn(STEP, _SECRETS)
    return Production(**tables, targets=tuple(targets))


def output_by_commodity(output: Table, make: Table) -> Table:
    """Each industry makes the national mix of products (Madsen and Jensen-Butler, equation 7).

    make[r, j, c] = output[r, j] * make[j, c] / sum(make[j, :])
    """
    return output.per(make.by("industry")) * make


def inputs_by_commodity(shares: Table, use: Table) -> Table:
    """Each industry buys the national mix of inputs (Madsen and Jensen-Butler, equation 10).

    use[r, j, c] = share[r, j] * use[j, c]
    """
    return shares * use


def input_shares(output: Table, value_added: Table, national: National, files: str) -> Table:
    """Each area's share of each industry's inputs, which its output leaves after value added.

    share[r, j] = (output[r, j] - value_added[r, j]) / (the same in the nation)
    """
    bought = output - value_added
    total = national.make.by("industry") - national.value_added
    slack = 1e-9 * np.abs(output.array(*bought.dims))
    possible = np.where(total.values > 0, bought.values >= -slack, np.abs(bought.values) <= slack)
    problems = Problems()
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


def factor_payments(
    value_added: Table,
    activity: Table,
    active: Formula,
    pay: Split,
    national: National,
    regions: Regions,
    record: Record,
) -> Split:
    """Pay follows value added, or its own sources. Surplus is what is left.

        surplus[r, j] = value_added[r, j] - pay[r, j] - production_taxes[r, j]

    `activity` holds each area's share of the industry, and `active` is its name in formulas.
    """
    factors, labour = national.factors.axes["factor"], pay.table.axes["factor"]
    prior = activity * national.factors.take("factor", labour)
    surplus = national.factors.without("factor", labour)
    paid = activity * surplus + pay.table.regroup("factor", factors)
    left = value_added - (paid.sum("factor") + activity * national.production_taxes.sum("tax"))
    evenly = Table.full(surplus.axes, 1) * mask("factor", factors, set(factors).difference(labour))
    parts = abs(surplus).shares("factor", evenly)

    def keep(name: str, by_area: Table, *roles: str) -> Formula:
        return record.operand(name, _merged(by_area, regions), sources=roles, fitted=True)

    fit = keep("fitting to regional pay", pay.table - prior, "regional_compensation")
    shared = record.operand(
        "pay and surplus at the national mix",
        _merged(paid, regions),
        published.FACTORS * active + fit,
    )
    gap = keep("the region's value added", value_added, *PRODUCTION_KEYS) - shared.across("factor")
    rest = record.operand(
        "value added that is left", _merged(left, regions), gap - figure("production_taxes")
    )
    rest *= record.operand("the factor's share of national surplus", parts)
    method = "Pay follows value added, or its own source. Surplus is what value added leaves."
    record.derive(STEP, "factor_payments", method, shared + rest)
    return Split(paid + left * parts, pay.targets)


def _pay_prior(activity: Table, pay: Table, value_added: Table, noise: Noise) -> Table:
    """In a draw, pay stays within value added, or near it where the nation's is above it."""
    most = value_added.per(pay.by("industry")).map(lambda times: np.maximum(times, _NEAR))
    prior = activity * pay
    return noise.share("pay", prior, prior * most)


def _as_value_added(gdp: RegionalTotals, national: National) -> RegionalTotals:
    share = float(ratio(national.value_added.total, national.gdp))
    return replace(gdp, figures=gdp.figures.assign(value=gdp.figures["value"] * share))


def _merged(by_area: Table, regions: Regions) -> Table:
    return by_area.regroup("region", regions.places, regions.region_of)


def _share(key: str, by_area: Table, regions: Regions, record: Record, *also: str) -> Formula:
    name, sources = f"the region's share of the industry's {key}", (*PRODUCTION_KEYS, *also)
    return record.operand(name, _merged(by_area, regions), sources=sources, fitted=True)


def _note(
    made: Table,
    bought: Table,
    active: Formula,
    surveyed: Sequence[str],
    regions: Regions,
    record: Record,
) -> None:
    """`surveyed` are the sources of turnover that the project has."""
    keys = _KEYS | ({"output": _FROM_TURNOVER} if surveyed else {})
    makes = _share("output", made, regions, record, *surveyed)
    buys = _share("inputs", bought, regions, record, *surveyed)
    for name, formula, basis in (
        ("make", published.MAKE * makes, "output"),
        ("intermediate_use", published.USE.rename(user="industry") * buys, "inputs"),
        ("input_taxes", published.BUYER_TAXES.rename(user="industry") * buys, "inputs"),
        ("production_taxes", published.PRODUCTION_TAXES * active, "activity"),
    ):
        method = f"The national figure is split by each region's share of the industry's {basis}"
        record.derive(STEP, name, f"{method}, {keys[basis]}.", formula)
