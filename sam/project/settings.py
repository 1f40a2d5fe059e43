"""The whole project file, and how it is loaded."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any, Literal

from accounts.problems import InputError, Problem, did_you_mean
from sam.project import gravity, methods, units
from sam.project.base import Label, Section, Several
from sam.project.checking import SettingsFile
from sam.project.downloads import Download
from sam.project.maximum_entropy import MaximumEntropySettings
from sam.project.production import ProductionSettings
from sam.project.roles import PRODUCTION_KEYS, ROLES, Role, Shape
from sam.project.sources import Block, BoundariesFile, ConcordanceFile, Recode, RegionsFile, Source
from sam.project.trade import TradeSettings
from sam.project.valuation import ForeignTradeSettings, MarginSettings

PROJECT_FILE = "project.toml"
FORMAT_VERSION = 1


class Project(Section):
    format_version: Literal[1]
    name: str = ""
    year: int | None = None
    unit: str | None = None
    data: str = "."
    """The folder of the source files, relative to the project file."""

    regions: RegionsFile
    boundaries: BoundariesFile | None = None
    concordances: dict[str, ConcordanceFile] = {}
    sources: dict[str, Several[Source]]
    waivers: Block | None = None
    downloads: tuple[Download, ...] = ()

    national: methods.NationalSettings
    commodities: methods.CommoditySettings = methods.CommoditySettings()
    production: ProductionSettings = ProductionSettings()
    income: methods.IncomeSettings = methods.IncomeSettings()
    transactions: dict[Label, methods.Transaction] = {}
    commuting: gravity.CommutingSettings = gravity.CommutingSettings()
    shopping: gravity.ShoppingSettings = gravity.ShoppingSettings()
    tourism: gravity.TourismSettings = gravity.TourismSettings()
    margins: MarginSettings = MarginSettings()
    foreign_trade: ForeignTradeSettings = ForeignTradeSettings()
    trade: TradeSettings = TradeSettings()
    balancing: methods.BalancingSettings = methods.BalancingSettings()
    maximum_entropy: MaximumEntropySettings | None = None


def setting(name: str) -> str:
    """Where a setting is, for a message."""
    return f"{PROJECT_FILE}, {name}"


def load_project(path: Path) -> Project:
    """Read and check a project file, reporting every fault in it at once."""
    remedy = 'Give the folder of a project, or start one with "spatial-sam init"'
    file = SettingsFile(PROJECT_FILE, FORMAT_VERSION, "docs/project-file.md", remedy)
    project = file.load(path, Project)
    if problems := [*_missing_sources(project), *_faults_in_sources(project)]:
        raise InputError(*problems)
    return project


def _hint(name: str, known: Any) -> str:
    return did_you_mean(name, known, "Remove it, or see docs/project-file.md")


def _missing_sources(project: Project) -> Iterator[Problem]:
    given = {role for role, sources in project.sources.items() if sources}
    where = setting("sources")
    needed = ["value_added", *(["supply"] if project.national.layout == "supply_use" else [])]
    for role in needed:
        if role not in given:
            yield Problem(where, f"there is no {role} table", f"Add [sources.{role}]")
    uses = given & {"use", "domestic_use", "import_use"}
    if not uses - {"import_use"} or len(uses) == 3:
        remedy = "Give use alone, or any two of use, domestic_use and import_use"
        yield Problem(where, "the tables of use are too few or too many", remedy)
    if not given.intersection(PRODUCTION_KEYS):
        remedy = f"Add one of {', '.join(PRODUCTION_KEYS)}"
        yield Problem(where, "nothing says where production lies", remedy)
    if project.transactions and "transactions" not in given:
        yield Problem(where, "transactions are declared without figures", "Add their source")


def _faults_in_sources(project: Project) -> Iterator[Problem]:
    recodes: list[tuple[str, Recode]] = []
    if project.boundaries:
        recodes.append((setting("boundaries.map"), project.boundaries.map))
    for name, sources in project.sources.items():
        where = setting(f"sources.{name}")
        if name not in ROLES:
            yield Problem(where, "there is no such kind of source", _hint(name, ROLES))
            continue
        role = ROLES[name]
        for source in sources:
            recodes += [(where, recode) for recode in source.map.values()]
            if source.suppressed:
                recodes.append((where, Recode(covers=tuple(source.suppressed.subtotals.values()))))
            used = (n for recode in source.map.values() for n in recode.concordance)
            files = [project.concordances[n] for n in used if n in project.concordances]
            if name == "costs" and any(file.weight or file.key for file in files):
                yield Problem(where, "a cost cannot be split by weights", "Map each code to one")
            for fault, remedy in _faults(name, role, source, project.unit):
                yield Problem(where, fault, remedy)
        if role.informs:  # each is a sample of its own, not a part of one table
            continue
        forms = {
            (frozenset(s.axes) - set(s.sum), s.unit if name == "costs" else units.measure(s.unit))
            for s in sources
        }
        if role.shape not in (Shape.TOTALS, Shape.SECTORS) and len(forms) > 1:
            yield Problem(where, "its parts differ in their axes or units", "Give all the same")
        if role.shape is Shape.FLOW and len({source.missing for source in sources}) > 1:
            yield Problem(where, "its parts differ in what is missing", "Give all the same")
        if len({source.concept for source in sources}) > 1:
            yield Problem(where, "its sources differ in their concept", "Use sources of one")
    for where, recode in recodes:
        for name in (*recode.concordance, *recode.covers, *recode.vintages):
            if name not in project.concordances:
                remedy = did_you_mean(name, project.concordances, f"Add [concordances.{name}]")
                yield Problem(where, f'there is no concordance "{name}"', remedy)


def _faults(name: str, role: Role, source: Source, unit: str | None) -> Iterator[tuple[str, str]]:
    allowed = (*role.axes, *role.optional)
    axes = [axis for axis in source.axes if axis not in source.sum]
    for axis in axes:
        if axis not in allowed:
            yield f'it has no axis "{axis}"', f"Use {', '.join(allowed)}, or list it under sum"
    for axis in role.axes:
        if axis not in axes:
            yield f'the axis "{axis}" is not given', "Name it under rows, columns or fixed"
    yield from source.faults_as_evidence(name, role.informs, axes, source.reliability)
    if role.money and units.is_key(source.unit):
        yield f"it must be in money, not in {source.unit}", "Correct the unit"
    elif role.money is not False:
        try:
            units.conversion(source.unit, unit)
        except ValueError as error:
            yield str(error), "Correct the unit, or convert with scale"
    if (source.concept is None) == (name == "household_consumption"):
        yield (
            "regional household consumption, and no other source, declares its concept",
            'Set concept to "national" or "residents_at_home" on that source alone',
        )
    if source.match and role.shape is not Shape.TOTALS and name != "import_use":
        yield "match applies only to regional totals and import_use", "Remove it"
    if source.match == "levels" and (role.money is False or units.is_key(source.unit)):
        yield "a key has no levels to meet", 'Set match = "shares"'
    is_control = role.shape is Shape.TOTALS and role.money is None and not units.is_key(source.unit)
    if source.reliability is not None and not (role.table or role.informs or is_control):
        yield "only regional totals in money and flows have a reliability", "Remove it"
    is_place = source.shares_of in ("region", "home", "workplace", "market")
    if source.shares_of and not (is_place and (role.within or name == "regional_indicator")):
        fault = "shares_of applies only to a place of commuting, purchases or regional_indicator"
        yield fault, "Remove it, and give the figures as amounts"
    elif source.shares_of and role.money is None and not units.is_key(source.unit):
        yield "shares_of does not apply to money", 'Add unit = "shares"'
    if source.repeats == "sum" and name == "costs":
        yield "costs cannot be added up", "Remove repeats"
    if source.missing == "model" and role.shape not in (Shape.TOTALS, Shape.FLOW):
        yield "its missing values cannot be modelled", 'Set missing to "zero" or "error"'
    for axis, recode in source.map.items():
        if recode.covers and role.shape is not Shape.TOTALS and (name, axis) not in _COVERED:
            yield f"covers cannot be used on its {axis}", "Use a concordance"
        if recode.same and role.shape is not Shape.FLOW:
            yield "same applies only to flows", "Remove it"


_COVERED = (
    ("commuting", "industry"),
    ("commuting", "factor"),
    ("labour_types", "industry"),
    *((name, "commodity") for name, role in ROLES.items() if role.informs),
    *(
        (name, end)
        for name, role in ROLES.items()
        if role.shape is Shape.FLOW and name not in ("trade", "trade_links") and not role.informs
        for end in role.axes[:2]
    ),
)
