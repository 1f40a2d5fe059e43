"""Reads everything that a project names, and reports every problem in it at once."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from accounts.layout import TABLES
from accounts.matrix import Traits
from accounts.national import BUYER_TAX, National
from accounts.problems import did_you_mean
from accounts.record import Record
from accounts.table import Table
from geography.regions import Regions
from sam.project.roles import ROLES, Shape
from sam.project.settings import Project, setting
from sam.read.amounts import read_amounts
from sam.read.confidential import Mark, read_marks
from sam.read.context import Context, combined
from sam.read.crosschecks import Known, cross_check
from sam.read.demand import further_items, read_bridges, settle_valuation
from sam.read.evidence import Sample, read_samples
from sam.read.flows import Routes, read_routes
from sam.read.labels import Vocabulary
from sam.read.national import as_table, read_national
from sam.read.places import read_geography
from sam.read.records import Records
from sam.read.register import register
from sam.read.rules import OVERRIDES, RELIABILITIES, Rule, read_rules
from sam.read.sectors import Institutions, read_institutions
from sam.read.shares import SIZES, from_shares
from sam.read.totals import Totals, read_totals
from sam.read.waivers import read_waivers
from validation.waivers import Waiver

BASKETS = ("domestic", "inbound", "outbound")

LAST_RESORT = 100
"""What a delivery costs where there is no route, as a multiple of the dearest that there is."""


@dataclass(frozen=True)
class Inputs:
    """A project's sources in its own classifications and unit."""

    project: Project
    regions: Regions
    costs: np.ndarray | None
    """From each place to each. They are infinite where there is no route."""

    national: National
    traits: Traits
    totals: Mapping[str, list[Totals]]
    amounts: Mapping[str, Table]
    """Their regions are the places, and then any wider codes that the build has yet to split."""

    flows: Mapping[str, Routes]
    samples: list[Sample]
    basket: Table | None
    """What tourists buy, by commodity and traveller."""

    bridges: Mapping[str, Table]
    """By the role of the spending that each turns into commodities."""

    files: Mapping[str, str]
    """The hash of each file that was read."""

    waivers: tuple[Waiver, ...]
    reliabilities: list[Rule]
    overrides: list[Rule]
    marks: list[Mark]
    institutions: Institutions
    estimates: pd.DataFrame
    """Of the sources' suppressed cells."""

    sources: pd.DataFrame
    """A line for each figure that was read."""

    @property
    def delivery_costs(self) -> np.ndarray | None:
        """For flows that must meet every region's demand, a barred route is the last resort."""
        if self.costs is None or not (barred := np.isinf(self.costs)).any():
            return self.costs
        return np.where(barred, LAST_RESORT * (self.costs[~barred].max() or 1), self.costs)

    def given(self, role: str) -> bool:
        return bool(self.project.sources.get(role))


def read_inputs(project: Project, folder: Path, data: Path, record: Record) -> Inputs:
    context = Context(project, folder, data, record)
    geography = read_geography(context)
    classes, national = read_national(context)
    later = (Shape.TOTALS, Shape.AMOUNTS, Shape.FLOW)
    roles = [name for name, role in ROLES.items() if role.shape in later and not role.informs]
    parts = {role: found for role in roles if (found := context.read(role))}
    baskets = context.read("tourism_basket")

    items = {axis: vocabulary for axis, vocabulary in vars(classes).items() if vocabulary}
    items["transaction"] = Vocabulary.of(
        "transaction", setting("transactions"), project.transactions
    )
    traits = Traits(labour=project.national.labour, extra_regio=project.regions.extra_regio)
    if classes.commodity:
        context.project = settle_valuation(context, classes.commodity)
        context.project = project = _settle_commodities(context, classes.commodity)
        traits = replace(traits, **project.commodities.model_dump())
    if classes.factor and (worn := project.national.fixed_capital):
        surplus = _items_for("household_surplus", items, project)["factor"]
        traits = replace(
            traits, fixed_capital=context.settle([worn], surplus, setting("national.fixed_capital"))
        )
    _check_central_taxes(context)
    bridges = read_bridges(context, items)

    totals: dict[str, list[Totals]] = {n: [] for n, r in ROLES.items() if r.shape is Shape.TOTALS}
    amounts: dict[str, Table] = {}
    flows: dict[str, Routes] = {}
    for role, found in sorted(parts.items(), key=lambda entry: entry[0] not in SIZES):
        own = _items_for(role, items, project) | further_items(project, role, bridges)
        needed = {"commodity", "industry", "factor", "purpose"}.intersection(combined(found))
        if geography is None or needed - own.keys():
            continue
        regions = geography.regions
        found = [from_shares(context, role, records, regions, totals) for records in found]
        if ROLES[role].shape is Shape.TOTALS:
            totals[role] = [read_totals(context, role, records, regions, own) for records in found]
        elif ROLES[role].shape is Shape.FLOW:
            flows[role] = read_routes(context, role, found, regions, own)
        else:
            amounts[role] = read_amounts(context, role, found, regions, own)
    samples = read_samples(context, geography.regions if geography else None, classes.commodity)
    basket = None
    if baskets and classes.commodity:
        basket = _read_basket(context, baskets, classes.commodity)
    waivers: tuple[Waiver, ...] = ()
    if project.waivers:
        with context.problems.gathering():
            waivers = read_waivers(context.table(project.waivers))
    reliabilities, overrides = _read_balancing(context)
    if geography:
        codes = Vocabulary.of("region", project.regions.file, geography.regions.codes)
        named = [code for code in project.balancing.regions if "*" not in code]
        context.settle(named, codes, setting("balancing.regions"))
    institutions = read_institutions(context, geography.regions if geography else None, items)
    marks = read_marks(context, parts, geography.regions, items) if geography else []

    if geography and national:
        cross_check(context, Known(project, geography, national, totals, flows))
    context.problems.raise_any()
    assert geography is not None
    assert national is not None
    return Inputs(
        project,
        geography.regions,
        geography.costs,
        national,
        traits,
        totals,
        amounts,
        flows,
        samples,
        basket,
        bridges,
        context.files.hashes,
        waivers,
        reliabilities,
        overrides,
        marks,
        institutions,
        context.estimates(),
        register(list(context.readings.values()), geography.regions, context.concordances),
    )


def _read_balancing(context: Context) -> list[list[Rule]]:
    settings = context.project.balancing
    for name in settings.tables.keys() - TABLES.keys():
        remedy = did_you_mean(name, TABLES, "Use a name from docs/results.md")
        context.problems.add(setting("balancing.tables"), f'there is no table "{name}"', remedy)
    found: list[list[Rule]] = []
    for file, form in ((settings.reliabilities, RELIABILITIES), (settings.overrides, OVERRIDES)):
        found.append([])
        with context.problems.gathering():
            found[-1] += read_rules(context.table(file), form) if file else []
    return found


def _settle_commodities(context: Context, commodities: Vocabulary) -> Project:
    """The project, with the commodities that it names spelt as the tables spell them."""
    project = context.project
    lists = {
        name: context.settle(labels, commodities, setting(f"commodities.{name}"))
        for name, labels in project.commodities
    }
    where = setting("trade.groups")
    groups = tuple(
        group.model_copy(
            update={"commodities": context.settle(group.commodities, commodities, where)}
        )
        for group in project.trade.groups
    )
    return project.model_copy(
        update={
            "commodities": project.commodities.model_copy(update=lists),
            "trade": project.trade.model_copy(update={"groups": groups}),
        }
    )


def _check_central_taxes(context: Context) -> None:
    national = context.project.national
    taxes = (*national.product_taxes, *national.production_taxes, BUYER_TAX)
    for name in set(context.project.income.central_taxes).difference(taxes):
        where = setting("income.central_taxes")
        context.problems.add(where, f'there is no tax "{name}"', f"Use {', '.join(taxes)}")


def _items_for(
    role: str, items: Mapping[str, Vocabulary], project: Project
) -> dict[str, Vocabulary]:
    """The vocabularies of a source, with the factors narrowed to those that it can be about."""
    own, labour = dict(items), set(project.national.labour)
    if "factor" in own and role in ("regional_compensation", "compensation_received"):
        own["factor"] = Vocabulary.of("factor", "national.labour", project.national.labour)
    elif "factor" in own and role == "household_surplus":
        others = (factor for factor in own["factor"].meanings if factor not in labour)
        own["factor"] = Vocabulary.of("factor", "the factors other than labour", others)
    return own


def _read_basket(context: Context, parts: list[Records], commodities: Vocabulary) -> Table:
    travellers = Vocabulary.of("traveller", ", ".join(BASKETS), BASKETS)
    parts = context.resolve(parts, {"commodity": commodities, "traveller": travellers})
    for records in parts:
        context.forbid_negative(records, records.frame, "a share")
    axes = {"commodity": tuple(commodities.meanings)}
    if "traveller" in parts[0].frame:
        return as_table(context, parts, axes | {"traveller": BASKETS})
    return Table.stack("traveller", dict.fromkeys(BASKETS, as_table(context, parts, axes)))
