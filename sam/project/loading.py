"""Loads a project, and checks what its settings must have in common."""

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from accounts.problems import InputError, Problem, Problems, did_you_mean, refuse
from sam.project import units
from sam.project.base import flattened
from sam.project.checking import SettingsFile
from sam.project.settings import FORMAT_VERSION, PROJECT_FILE, Project, setting
from sam.project.sources import Recode, Source
from sam.project.years import YEAR, Filled, for_year
from sam.sources import SOURCES
from sam.sources.kind import Shape, SourceKind
from sam.sources.people import COUNTS
from sam.sources.production import PRODUCTION_KEYS
from validation.rules import check_names

_KEY = "investment_key"
_ENTROPY_SOURCES = (
    *("supply", "use", "domestic_use", "import_use", "buyer_taxes", "value_added"),
    *(*PRODUCTION_KEYS, _KEY),
)


_ENTROPY_SECTIONS = (
    *("format_version", "name", "year", "unit", "data", "regions", "boundaries", "concordances"),
    *("sources", "waivers", "downloads", "national", "maximum_entropy", "names", "analysis"),
)


_FILE = SettingsFile(
    PROJECT_FILE,
    FORMAT_VERSION,
    "docs/reference/settings.md",
    'Give the folder of a project, or start one with "spatial-sam init"',
)


@dataclass(frozen=True)
class Settings:
    """A project as it is written, with any placeholders for the year."""

    document: Mapping[str, Any]

    @classmethod
    def of(cls, source: Path | Mapping[str, Any]) -> "Settings":
        return cls(_FILE.read(source) if isinstance(source, Path) else source)

    def of_year(
        self, year: int | None = None, side: Literal[0, -1] = 0
    ) -> tuple[Project, list[Filled]]:
        """Check them for a year, by default their own, and report every fault in them at once."""
        document, filled = for_year(self.document, year or self.document.get("year"), side)
        project = _FILE.check(document, Project)
        if problems := [*_missing_sources(project), *_faults_in_sources(project)]:
            raise InputError(*problems)
        _check_maximum_entropy(project)
        check_names(project.rules, setting("rules"))
        return project, filled

    def yearly_files(self, names: Iterable[str]) -> set[str]:
        """Those of some files that the project names with the placeholder."""
        texts = {own for _, own in flattened(self.document) if isinstance(own, str) and YEAR in own}
        patterns = [r"\d{4}".join(map(re.escape, text.split(YEAR))) for text in texts]
        return {name for name in names if any(re.fullmatch(own, name) for own in patterns)}


def load_project(source: Path | Mapping[str, Any]) -> Project:
    """Check a project file, or settings in its shape."""
    return Settings.of(source).of_year()[0]


def _hint(name: str, known: Any) -> str:
    return did_you_mean(name, known, "Remove it, or see docs/reference/settings.md")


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
        if name not in SOURCES:
            yield Problem(where, "there is no such kind of source", _hint(name, SOURCES))
            continue
        kind = SOURCES[name]
        for source in sources:
            recodes += [(where, recode) for recode in source.map.values()]
            if source.suppressed:
                recodes.append((where, Recode(covers=tuple(source.suppressed.subtotals.values()))))
            used = (n for recode in source.map.values() for n in recode.concordance)
            files = [project.concordances[n] for n in used if n in project.concordances]
            if name == "costs" and any(file.weight or file.key for file in files):
                yield Problem(where, "a cost cannot be split by weights", "Map each code to one")
            for fault, remedy in _faults(name, kind, source, project.unit):
                yield Problem(where, fault, remedy)
        if kind.informs:  # each is a sample of its own, not a part of one table
            continue
        forms = {
            (frozenset(s.axes) - set(s.sum), s.unit if name == "costs" else units.measure(s.unit))
            for s in sources
        }
        if kind.shape not in (Shape.TOTALS, Shape.SECTORS) and len(forms) > 1:
            yield Problem(where, "its parts differ in their axes or units", "Give all the same")
        if kind.shape is Shape.FLOW and len({source.missing for source in sources}) > 1:
            yield Problem(where, "its parts differ in what is missing", "Give all the same")
        if len(sources) > 1 and sources[0].concept == "market_place":
            yield Problem(where, "consumption at the market place has several parts", "Give one")
        if len({source.concept for source in sources}) > 1:
            yield Problem(where, "its sources differ in their concept", "Use sources of one")
    for where, recode in recodes:
        for name in (*recode.concordance, *recode.covers, *recode.vintages):
            if name not in project.concordances:
                remedy = did_you_mean(name, project.concordances, f"Add [concordances.{name}]")
                yield Problem(where, f'there is no concordance "{name}"', remedy)


def _faults(
    name: str, kind: SourceKind, source: Source, unit: str | None
) -> Iterator[tuple[str, str]]:
    allowed = (*kind.axes, *kind.optional)
    axes = [axis for axis in source.axes if axis not in source.sum]
    for axis in axes:
        if axis not in allowed:
            yield f'it has no axis "{axis}"', f"Use {', '.join(allowed)}, or list it under sum"
    for axis in kind.axes:
        if axis not in axes:
            yield f'the axis "{axis}" is not given', "Name it under rows, columns or fixed"
    yield from source.faults_as_evidence(name, kind.informs, axes, source.reliability)
    if kind.money and units.is_key(source.unit):
        yield f"it must be in money, not in {source.unit}", "Correct the unit"
    elif kind.money is not False:
        try:
            units.conversion(source.unit, unit)
        except ValueError as error:
            yield str(error), "Correct the unit, or convert with scale"
    if (source.concept is None) == (name == "household_consumption"):
        yield (
            "regional household consumption, and no other source, declares its concept",
            'Set concept to "national", "residents_at_home" or "market_place" on that source alone',
        )
    if source.concept == "market_place" and ("purpose" in axes or source.has_marks):
        fault = "consumption at the market place can have neither purposes nor confidential marks"
        yield fault, 'Add its purposes up with sum = "purpose", or give it by residence'
    if name == "tourism" and "trip" in axes and source.has_marks:
        yield "a confidential figure cannot be followed by trip", 'Add sum = "trip"'
    if name in COUNTS and source.unit and units.measure(source.unit) not in ("jobs", "persons"):
        yield f"it must count jobs or persons, not {source.unit}", "Correct the unit"
    if name == "population_by_type" and "type" not in axes:
        yield 'the axis "type" is not given', "Name it under rows, columns or fixed"
    if source.match and kind.shape is not Shape.TOTALS and name != "import_use":
        yield "match applies only to regional totals and import_use", "Remove it"
    if source.match == "levels" and (kind.money is False or units.is_key(source.unit)):
        yield "a key has no levels to meet", 'Set match = "shares"'
    is_control = kind.shape is Shape.TOTALS and kind.money is None and not units.is_key(source.unit)
    is_control |= name in COUNTS or (
        name == "regional_indicator" and units.measure(source.unit) in ("jobs", "persons")
    )
    is_control |= kind.shape is Shape.NATIONAL
    if source.reliability is not None and not (kind.table or kind.informs or is_control):
        yield "only regional totals in money, counts and flows have a reliability", "Remove it"
    is_place = source.shares_of in ("region", "home", "workplace", "market")
    if source.shares_of and not (is_place and (kind.within or name == "regional_indicator")):
        fault = "shares_of applies only to a place of commuting, purchases or regional_indicator"
        yield fault, "Remove it, and give the figures as amounts"
    elif source.shares_of and kind.money is None and not units.is_key(source.unit):
        yield "shares_of does not apply to money", 'Add unit = "shares"'
    if source.repeats == "sum" and name == "costs":
        yield "costs cannot be added up", "Remove repeats"
    if source.missing == "model" and kind.shape not in (Shape.TOTALS, Shape.FLOW):
        yield "its missing values cannot be modelled", 'Set missing to "zero" or "error"'
    for axis, recode in source.map.items():
        if recode.covers and kind.shape is not Shape.TOTALS and not _is_covered(kind, axis):
            yield f"covers cannot be used on its {axis}", "Use a concordance"
        if recode.same and kind.shape is not Shape.FLOW:
            yield "same applies only to flows", "Remove it"


def _is_covered(kind: SourceKind, axis: str) -> bool:
    """Whether a label on an axis of a flow or a pattern may take in several of ours."""
    if kind.informs:
        return axis == "commodity"
    is_end = kind.takes_totals and axis in kind.axes[:2]
    return is_end or (
        kind.money is False
        and kind.shape is not Shape.SECTORS
        and axis in {"industry", "factor"}.intersection(kind.optional)
    )


def _check_maximum_entropy(project: Project) -> None:
    """Refuse what the method would otherwise leave out unseen, or a key that only it uses."""
    problems, national = Problems(), project.national
    given = [role for role, sources in project.sources.items() if sources]
    if project.maximum_entropy is None:
        if _KEY in given:
            fault = "only the method of maximum entropy uses it"
            raise refuse(setting(f"sources.{_KEY}"), fault, "Remove it, or add [maximum_entropy]")
        return

    def report(where: str, fault: str, remedy: str = "Remove it") -> None:
        problems.add(setting(where), f"maximum entropy {fault}", remedy)

    if national.layout != "symmetric":
        report("national.layout", "needs a symmetric table", "Give one, or use the other methods")
    if national.margins or national.product_taxes:
        remedy = "Give use at basic prices, with taxes in [sources.buyer_taxes]"
        report("national", "takes no margins or taxes by commodity", remedy)
    if project.regions.extra_regio:
        report("regions.extra_regio", "needs households in every region", "Merge it into a region")
    for role in (role for role in given if role not in _ENTROPY_SOURCES):
        report(f"sources.{role}", "cannot meet this source")
    if "regional_output" in given and {"regional_value_added", "regional_gdp"}.intersection(given):
        report("sources", "splits output and value added by one key", "Give only one of them")
    for name, field in Project.model_fields.items():
        if name not in _ENTROPY_SECTIONS and getattr(project, name) != field.default:
            report(name, "does not use these settings", "Remove the section")
    problems.raise_any()
