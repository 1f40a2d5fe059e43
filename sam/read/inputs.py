"""Reads everything that a project names, and reports every problem in it at once."""

from collections.abc import Mapping
from dataclasses import replace

from accounts.catalogue import TABLES
from accounts.matrix import Traits
from accounts.national import BUYER_TAX
from accounts.problems import did_you_mean
from accounts.table import Table
from geography.regions import ABROAD, Regions
from sam.inputs import Inputs
from sam.inputs.instructions import Instruction
from sam.inputs.routes import Routes
from sam.inputs.totals import RegionalTotals
from sam.noise.causes import of_models
from sam.project.settings import Project, setting
from sam.read.cells.block import spelling
from sam.read.cells.records import Records
from sam.read.cells.shares import SIZES, from_shares
from sam.read.codes.commodities import settle_commodities
from sam.read.codes.labels import Vocabulary
from sam.read.codes.names import read_names
from sam.read.context import Context, labels_of
from sam.read.crosschecks import Known, cross_check
from sam.read.register import register
from sam.read.side.rules import OVERRIDES, RELIABILITIES, read_rules
from sam.read.side.waivers import read_waivers
from sam.read.store import Store
from sam.read.topics.amounts import read_amounts
from sam.read.topics.confidential import read_marks
from sam.read.topics.demand import further_items, read_bridges, settle_valuation
from sam.read.topics.earlier import read_earlier
from sam.read.topics.evidence import read_samples
from sam.read.topics.flows import read_routes
from sam.read.topics.national import as_table, read_national
from sam.read.topics.places import place_vocabulary, read_geography
from sam.read.topics.satellites import read_satellites
from sam.read.topics.sectors import read_institutions
from sam.read.topics.totals import read_totals
from sam.sources import SOURCES
from sam.sources.kind import Shape
from sam.sources.satellites import SATELLITE
from validation.waivers import Waiver

BASKETS = ("domestic", "inbound", "outbound", "business")


def read(project: Project, store: Store) -> Inputs:
    context = Context(project, store)
    geography = read_geography(context)
    classes, national = read_national(context)
    later = (Shape.TOTALS, Shape.AMOUNTS, Shape.FLOW)
    roles = [
        k.role for shape in later for k in SOURCES.values() if k.shape is shape and not k.informs
    ]
    parts = {role: found for role in roles if (found := context.read(role))}
    baskets = context.read("tourism_basket")

    items = {axis: vocabulary for axis, vocabulary in vars(classes).items() if vocabulary}
    items["transaction"] = Vocabulary.of(
        "transaction", setting("transactions"), project.transactions
    )
    items["traveller"] = Vocabulary.of("traveller", ", ".join(BASKETS), BASKETS)
    traits = Traits(labour=project.national.labour, extra_regio=project.regions.extra_regio)
    if classes.commodity:
        context.project = settle_valuation(context, classes.commodity)
        project, tradability = settle_commodities(context, classes.commodity, national)
        context.project = project
        traits = replace(traits, **project.commodities.model_dump())
    if classes.factor and (worn := project.national.fixed_capital):
        surplus = _items_for("household_surplus", items, project)["factor"]
        traits = replace(
            traits, fixed_capital=context.settle([worn], surplus, setting("national.fixed_capital"))
        )
    _check_central_taxes(context)
    causes = Vocabulary.of("cause", "docs/tasks/intervals.md", of_models())
    for name in sorted(project.uncertainty.spreads.keys() - causes.meanings.keys()):
        context.problems.add(setting("uncertainty.spreads"), *causes.fault(name))
    bridges = read_bridges(context, items)

    totals: dict[str, list[RegionalTotals]] = {
        n: [] for n, r in SOURCES.items() if r.shape is Shape.TOTALS
    }
    amounts: dict[str, Table] = {}
    flows: dict[str, Routes] = {}
    for role, found in sorted(parts.items(), key=lambda entry: entry[0] not in SIZES):
        own = _items_for(role, items, project) | further_items(project, role, bridges)
        if role == "population_by_type":
            labels = {spelling(label): label for label in labels_of(found, "type").labels}
            own["type"] = Vocabulary.of("type", found[0].grid.name, labels.values())
        needed = {"commodity", "industry", "factor", "purpose"}.intersection(
            axis for records in found for axis in records.frame
        )
        if geography is None or needed - own.keys():
            continue
        regions = geography.regions
        found = [from_shares(context, role, records, regions, totals) for records in found]
        if role == SATELLITE.role:
            totals[role] = read_satellites(context, found, regions, own)
        elif SOURCES[role].shape is Shape.TOTALS:
            totals[role] = [read_totals(context, role, records, regions, own) for records in found]
        elif SOURCES[role].shape is Shape.FLOW:
            flows[role] = read_routes(context, role, found, regions, own)
        else:
            amounts[role] = read_amounts(context, role, found, regions, own)
    samples = read_samples(context, geography.regions if geography else None, classes.commodity)
    basket = None
    if baskets and classes.commodity and geography:
        basket = _read_basket(context, baskets, items, geography.regions)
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

    if geography:
        parents = (code for level in geography.regions.parents.values() for code in level.values())
        items = items | {"parent": Vocabulary.of("parent", project.regions.file, parents)}
    names = read_names(context, items)

    if geography and national:
        cross_check(context, Known(project, geography, national, totals, flows))
    context.problems.raise_any()
    assert geography is not None
    assert national is not None
    earlier = read_earlier(context, geography.regions, national)
    return Inputs(
        project=project,
        geography=geography,
        national=national,
        traits=traits,
        classes=tradability,
        names=names,
        totals=totals,
        amounts=amounts,
        flows=flows,
        samples=samples,
        basket=basket,
        bridges=bridges,
        institutions=institutions,
        earlier=earlier,
        waivers=waivers,
        reliabilities=reliabilities,
        overrides=overrides,
        marks=tuple(marks),
        files=dict(store.hashes),
        sources=register(list(context.readings.values()), geography.regions, context.concordances),
        estimates=context.estimates(),
        notes=tuple(context.record.notes),
    )


def _read_balancing(context: Context) -> list[list[Instruction]]:
    settings = context.project.balancing
    for name in settings.tables.keys() - TABLES.keys():
        remedy = did_you_mean(name, TABLES, "Use a name from docs/reference/accounts.md")
        context.problems.add(setting("balancing.tables"), f'there is no table "{name}"', remedy)
    found: list[list[Instruction]] = []
    for file, form in ((settings.reliabilities, RELIABILITIES), (settings.overrides, OVERRIDES)):
        found.append([])
        with context.problems.gathering():
            found[-1] += read_rules(context.table(file), form) if file else []
    return found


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


def _read_basket(
    context: Context, parts: list[Records], items: Mapping[str, Vocabulary], regions: Regions
) -> Table:
    parts = context.resolve(parts, {axis: items[axis] for axis in ("commodity", "traveller")})
    for records in parts:
        context.forbid_negative(records, records.frame, "a share")
    axes = {"commodity": tuple(items["commodity"].meanings)}
    if "region" in parts[0].frame:
        places = place_vocabulary(regions, context.project.regions.file, also=(ABROAD,))
        parts, axes["region"] = context.resolve(parts, {"region": places}), regions.places
    if "traveller" in parts[0].frame:
        return as_table(context, parts, axes | {"traveller": BASKETS})
    return Table.stack("traveller", dict.fromkeys(BASKETS, as_table(context, parts, axes)))
