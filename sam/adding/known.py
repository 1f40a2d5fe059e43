"""The labels of a project, and everything else that a file may call them."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field

import pandas as pd

from accounts.table import Table
from geography.regions import Regions
from sam.adding.words import lists
from sam.inputs import Inputs
from sam.project.settings import Project
from sam.read.cells.block import Located
from sam.read.codes.concordances import Links
from sam.read.codes.labels import lookup
from sam.read.context import Context
from sam.read.inputs import BASKETS
from sam.read.store import Store
from sam.sources.kind import SourceKind

Members = frozenset[str]
NAME = "name"


@dataclass(frozen=True)
class Aliases:
    """One list of what our labels are called."""

    source: str
    """Where it comes from, for the user."""

    members: Mapping[str, Members]
    concordance: str = ""
    """Its name, if it is one of the project's concordances."""

    finer: bool = False
    """Whether its entries are parts of our labels, even where one has no sibling."""


@dataclass(frozen=True)
class Known:
    """What one axis of a source can hold."""

    noun: str
    codes: Mapping[str, Members]
    """The finest of our labels that each code of any level takes in."""

    needed: Members
    """Those that a whole source has figures for."""

    aliases: list[Aliases] = field(default_factory=list)


@dataclass(frozen=True)
class Setting:
    """A project as it stands, seen by one kind of source."""

    project: Project
    regions: Regions
    axes: Mapping[str, Known]
    """`region` serves every axis of places."""

    national: tuple[str, Table] | None
    """What the source's figures should come to, in words and by industry or commodity."""


def setting_of(inputs: Inputs, store: Store, kind: SourceKind) -> Setting:
    project, regions, national = inputs.project, inputs.regions, inputs.national
    context = Context(project, store)
    homes = frozenset(a for a, r in regions.region_of.items() if r not in regions.extra_regio)
    names = [_by_name(regions.names, regions.members), *_other_columns(context, regions)]
    axes = {"region": Known("region", regions.members, homes, names)}

    labour, factors = project.national.labour, national.factors.axes["factor"]
    if kind.role == "household_surplus":
        factors = tuple(f for f in factors if f not in (*labour, project.national.fixed_capital))
    elif kind.role != "income_from_abroad":
        factors = labour
    for axis, labels in (
        ("industry", national.industries),
        ("commodity", national.commodities),
        ("factor", factors),
        ("transaction", tuple(project.transactions)),
        ("margin", project.national.margins),
        ("traveller", BASKETS),
    ):
        codes = {label: frozenset([label]) for label in labels}
        named = [_by_name(inputs.names[axis], codes)] if axis in inputs.names else []
        axes[axis] = Known(axis, codes, frozenset(labels), named)
    if kind.role == "household_surplus" and len(factors) == 1:
        for meaning in ("surplus", "part_of_surplus"):
            members = dict.fromkeys(lists()[meaning], frozenset(factors))
            axes["factor"].aliases.append(Aliases("meaning", members, finer=meaning != "surplus"))
    for known in axes.values():
        known.aliases[:0] = _concordances(context.concordances, known)
    return Setting(project, regions, axes, _national(inputs, kind.role))


def common_start(codes: Collection[str]) -> str:
    """What all codes start with, as those of one country do."""
    first, last = min(codes), max(codes)
    return next(first[:n] for n in range(len(first), -1, -1) if last.startswith(first[:n]))


def _by_name(names: Mapping[str, str], codes: Mapping[str, Members]) -> Aliases:
    """A name that two labels bear tells neither."""
    once = pd.Series(names, dtype=object).drop_duplicates(keep=False)
    return Aliases(NAME, {name: codes[str(code)] for code, name in once.items() if name})


def _other_columns(context: Context, regions: Regions) -> Iterable[Aliases]:
    """The file of regions may give them other codes and names, or list their parts or parents."""
    file = context.project.regions
    table = Located(context.store.grid(file), file, [file.code])
    areas = table.labels(file.code)
    figures = {source.value for own in context.project.sources.values() for source in own}
    figures |= {file.x, file.y, file.latitude, file.longitude, file.area}
    for column in table.span.tolist():
        heading = table.header[column]
        if not heading or heading in figures or column == table.column[file.code]:
            continue
        found = defaultdict(set)
        for label, area in zip(table.grid.labels(table.rows, column), areas, strict=True):
            if label and area in regions.region_of:
                found[label].add(area)
        members = {label: frozenset(own) for label, own in found.items()}
        finer = sum(map(len, members.values())) > len(frozenset().union(*members.values()))
        if finer:  # Parts may cross the areas of one region, so each goes to the region as a whole.
            spans = {x: {regions.region_of[a] for a in own} for x, own in members.items()}
            members = {x: regions.members[own.pop()] for x, own in spans.items() if len(own) == 1}
        if heading != file.name or file.merge:
            yield Aliases(f'"{heading}" in {file.file}', members, finer=finer)


def _concordances(concordances: Mapping[str, Links], known: Known) -> Iterable[Aliases]:
    find = lookup(known.codes)
    for name, links in concordances.items():
        targets = [find(target) for target in links.frame["target"]]
        if links.file.revision or not all(targets):
            continue
        members: dict[str, Members] = defaultdict(frozenset)
        for source, own in zip(links.frame["source"], targets, strict=True):
            members[source] |= own
        shares = links.file.weight or links.file.key or links.frame["source"].is_unique
        finer = bool(shares) and len(members) > len(set(members.values()))
        yield Aliases(f"the concordance {name}", dict(members), name if shares else "", finer)


def _national(inputs: Inputs, role: str) -> tuple[str, Table] | None:
    n = inputs.national
    pay = n.factors.only("factor", inputs.project.national.labour).by("industry")

    def use(*users: str) -> Table:
        return (n.use.by("user") + n.buyer_taxes).only("user", users).by()

    return {
        "regional_value_added": ("value added", n.value_added),
        "regional_gdp": ("GDP", Table(n.gdp, {})),
        "regional_output": ("output", n.make.by("industry")),
        "regional_compensation": ("pay", pay),
        "compensation_received": ("pay", pay.by()),
        "household_consumption": ("household consumption", use("households")),
        "government_consumption": ("government consumption", use("government")),
        "npish_consumption": ("consumption of NPISH", use("npish")),
        "investment": ("fixed investment", use("investment", "fixed")),
        "regional_exports": ("exports", n.use.pick(user="exports")),
        "regional_imports": ("imports", n.imports),
        "regional_margins": ("margins", n.margins.positive().by("commodity")),
    }.get(role)
