"""Adds a source: finds its settings, proves them by reading the project, and only then writes."""

import tempfile
import textwrap
import tomllib
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import Any

import pandas as pd

from accounts.problems import InputError, Problem, amount, refuse
from sam.adding import editing
from sam.adding.candidates import Candidate, find_figures
from sam.adding.known import setting_of
from sam.adding.measure import measure
from sam.adding.project import Parts, Unfinished, checked, without
from sam.adding.request import PLACES, Request
from sam.adding.settings import entry_of
from sam.adding.summary import described, doubts
from sam.files import replacing
from sam.formats.files import open_file
from sam.inputs import Inputs
from sam.project import units
from sam.project.checking import SettingsFile
from sam.project.settings import FORMAT_VERSION, PROJECT_FILE, Project
from sam.project.sources import Source
from sam.project.years import for_year
from sam.read.inputs import read
from sam.sources.kind import Shape
from sam.sources.production import PRODUCTION_KEYS
from sam.spreadsheet import write_table

_ORDER = (
    *("file", "in_project", "sheet", "header_row", "range", "fill_down", "filter", "rows"),
    *("columns", "value", "fixed", "sum", "year", "unit", "scale", "decimal", "missing", "match"),
)
_FOUND_AFRESH = ("sheet", "filter", "rows", "columns", "value", "fixed", "sum", "map", "year")
"""What the user has said of these is part of what is found."""


@dataclass(frozen=True)
class Added:
    """What `add` found and wrote."""

    found: tuple[str, ...]
    """What was read from where, and how its labels were matched, in sentences."""

    total: float | None
    """The sum of its figures as the project reads them, if they add up to anything."""

    national: float | None
    """What the national tables give for the same, if they give it."""

    settings: str
    """The lines that the project file has gained."""

    files: tuple[Path, ...]
    warnings: tuple[str, ...]


def add_source(
    project: Unfinished, file: Path, request: Request, replace: bool, warn: Callable[[str], None]
) -> Added:
    role, given = request.kind.role, request.given
    request.check()
    place = project.place_of(file)
    document = open_file(project.path_of(place), given.get("encoding"), given.get("separator"))
    setting = setting_of(project.frame(), project.store, request.kind)
    candidate, other_sheets = find_figures(document, request, setting)
    measured = measure(candidate, request)
    entry = entry_of(candidate, request, _free_stem(project, role))
    stated = {name: value for name, value in given.items() if name not in _FOUND_AFRESH}
    source = _tidied(place | entry.settings | measured.settings | stated)

    retired = _retired(project, candidate, role, source, replace)
    staying = without(project.settings, retired).sources.get(role, ())
    sections = [
        editing.section(f"concordances.{name}", _concordance(name, links))
        for name, links in entry.concordances.items()
    ]
    addition = "\n\n".join([*sections, editing.section(f"sources.{role}", source, bool(staying))])
    text = editing.edited(project.text, role, retired, addition)
    inputs = _proof(project, text, addition, role, retired, entry.concordances)

    total = _total(inputs, request, candidate)
    is_money = request.kind.money is not False and not units.is_key(source.get("unit"))
    national = candidate.national if is_money else None
    found = [*described(candidate, other_sheets), *measured.found]
    found += [f"The earlier [sources.{own}] is now a comment." for own in retired if retired[own]]
    found += [f"The project keeps its earlier {role} too. --replace would drop it."] * bool(staying)
    if total is not None:
        found.append(_comparison(total, national, source, candidate))
    notes = (n.text for n in inputs.notes if n.kind == "warning" and source["file"] in n.text)
    warnings = (*doubts(candidate, request.kind), *measured.warnings, *notes)

    files = [project.folder / f"{name}.csv" for name in entry.concordances]
    with ExitStack() as drafts:  # The project file takes its place last.
        drafts.enter_context(replacing(project.file)).write_bytes(text.encode(project.encoding))
        for path, links in zip(files, entry.concordances.values(), strict=True):
            write_table(links, drafts.enter_context(replacing(path)), ".csv")
    for warning in warnings:
        warn(warning)
    return Added(tuple(found), total, national, addition, (project.file, *files), warnings)


def _free_stem(project: Unfinished, role: str) -> str:
    """The start of names that no concordance and no file of the project has."""
    taken = [*project.settings.concordances, *(path.name for path in project.folder.iterdir())]
    stems = (role if number == 1 else f"{role}_{number}" for number in count(1))
    axes = (*PLACES, "industry", "commodity", "factor", "transaction", "margin", "traveller")
    bare = {name.casefold().removesuffix(".csv") for name in taken}
    return next(stem for stem in stems if bare.isdisjoint(f"{stem}_{axis}" for axis in axes))


def _concordance(name: str, links: pd.DataFrame) -> dict[str, Any]:
    return {
        "file": f"{name}.csv",
        "in_project": True,
        "from": links.columns[0],
        "to": links.columns[1],
    }


def _tidied(settings: Mapping[str, Any]) -> dict[str, Any]:
    """Checked, in the usual order, and with a list of one entry written as that entry."""
    stated = {name: own for name, own in settings.items() if own not in (None, "", [], {})}
    source = SettingsFile("--set", FORMAT_VERSION, "docs/reference/settings.md", "").check(
        stated, Source
    )
    typed = source.model_dump(mode="json", exclude_unset=True)

    def plain(value: Any) -> Any:
        if isinstance(value, Mapping):
            return {name: plain(own) for name, own in value.items()}
        return value[0] if isinstance(value, list) and len(value) == 1 else value

    return {name: plain(typed[name]) for name in dict.fromkeys([*_ORDER, *typed]) if name in typed}


def _retired(
    project: Unfinished, candidate: Candidate, role: str, source: Mapping[str, Any], replace: bool
) -> dict[str, set[int]]:
    """The sources that give way: a draft's own, once a file gives what they stood in for."""
    earlier, starters = project.settings.sources.get(role, ()), project.starters()
    if replace:
        retired = {role: set(range(len(earlier)))}
    else:
        regions = candidate.setting.regions
        places = [
            m for own in candidate.sortings if own.axis.name in PLACES for m in own.kept.values()
        ]
        is_as_fine = candidate.is_whole and all(own.code in regions.containing for own in places)
        retired = {role: {n for n, blank in starters.get(role, {}).items() if blank or is_as_fine}}
        new = Source.model_validate(source)
        for number, own in enumerate(earlier):
            where = ("file", "sheet", "filter", "value", "range", "fixed")
            if number not in retired[role] and all(
                getattr(own, n) == getattr(new, n) for n in where
            ):
                fault = f"the project reads these figures as {role} already"
                raise refuse(new.file, fault, "To write their settings anew, add --replace")
    if role in PRODUCTION_KEYS and candidate.is_whole:
        blank = {number for number, is_blank in starters["regional_indicator"].items() if is_blank}
        retired["regional_indicator"] = retired.get("regional_indicator", set()) | blank
    return retired


def _proof(
    project: Unfinished,
    text: str,
    addition: str,
    role: str,
    retired: Parts,
    concordances: Mapping[str, pd.DataFrame],
) -> Inputs:
    """Read the project as its file would then be, but for columns that are yet to be filled in."""
    try:
        with tempfile.TemporaryDirectory() as folder:
            settings = _settings_in(text, project.settings, role, retired)
            for name, links in concordances.items():
                settings["concordances"][name]["file"] = path = str(Path(folder, f"{name}.csv"))
                write_table(links, Path(path), ".csv")
            whole = checked(settings)
            starters = project.starters()
            blank = [
                project.settings.sources[own][number]
                for own in starters
                for number, is_blank in starters[own].items()
                if is_blank
            ]
            unfilled = {
                own: [number for number, source in enumerate(parts) if source in blank]
                for own, parts in whole.sources.items()
            }
            return read(without(whole, unfilled), project.store)
    except InputError as error:
        lines = addition[addition.index("[sources.") :].splitlines()[1:]
        tried = textwrap.shorten("; ".join(lines), 600)
        last = Problem(
            PROJECT_FILE,
            f"it is left as it was, for the project cannot be read with these settings: {tried}",
            'Give any that is lacking or wrong as --set "NAME=VALUE"',
        )
        raise InputError(*error.problems, last) from None


def _settings_in(text: str, before: Project, role: str, retired: Parts) -> dict[str, Any]:
    """Those of the edited file, if the edit has changed nothing but what it was meant to."""
    try:
        written = tomllib.loads(text)
        settings = dict(for_year(written, written.get("year"))[0])
        after = Project.model_validate(settings)
        kept = without(after, {role: [len(after.sources[role]) - 1]})
        if kept.sources == without(before, retired).sources:
            return settings
    except ValueError:
        pass
    fault = "its sources are not written as tables such as [sources.NAME], so none can be added"
    raise refuse(PROJECT_FILE, fault, "Write them so, or add the settings by hand")


def _total(inputs: Inputs, request: Request, candidate: Candidate) -> float | None:
    """It is the reader's, and so that of the figures which a build would use."""
    kind = request.kind
    if kind.quantity or kind.shape is Shape.SECTORS:
        return None
    if kind.shape is Shape.TOTALS:
        return float(inputs.totals[kind.role][-1].figures["value"].sum())
    source = inputs.project.sources[kind.role][-1]
    lines = inputs.sources[
        (inputs.sources["source"] == kind.role) & (inputs.sources["file"] == source.file)
    ]
    cells = candidate.choice.cells[["row", "column"]].to_numpy()
    if sum(own.file == source.file for own in inputs.project.sources[kind.role]) > 1:
        grid = candidate.choice.sheet.grid
        lines = lines[lines["sheet"] == candidate.choice.sheet.name]
        lines = lines[lines["cell"].isin([grid.address(*cell) for cell in cells])]
    return float(lines["amount"].sum())


def _comparison(
    total: float, national: float | None, source: Mapping[str, Any], candidate: Candidate
) -> str:
    unit = source.get("unit")
    unit = units.measure(unit) if units.is_key(unit) else unit and candidate.setting.project.unit
    text = f"Its figures sum to {amount(total)}{f' {unit}' if unit else ''}"
    if national is None or candidate.setting.national is None:
        return f"{text}."
    name = candidate.setting.national[0]
    return f"{text}, which is {total / national:.1%} of the nation's {name} of {amount(national)}."
