"""Explains one figure of a build, from no more of its tables than the explanation needs."""

from collections.abc import Collection, Iterator, Mapping

import numpy as np

from accounts.catalogue import TABLES
from accounts.kinds import RestOfWorld
from accounts.lineage import Derivation, Lineage
from accounts.projection import paths
from accounts.sparse import SparseTable
from accounts.specs import ENDS
from geography.regions import ABROAD
from sam.analyse.explanation.explainer import Explainer
from sam.analyse.explanation.formulas import Reader
from sam.analyse.explanation.sources import Sources
from sam.analyse.explanation.steps import Step
from sam.result.tables import TRADE
from sam.sources import SOURCES
from sam.sources.satellites import SATELLITE
from sam.view.build import Audited, Build
from sam.view.contents import Entry, Kind
from sam.view.fields import PART, PLACES
from sam.view.query import at
from validation.regional.people import COMMUTERS, JOBS
from validation.regional.tourism import TRAVEL


def explained(build: Build, entry: Entry, labels: Mapping[str, str], value: float) -> Step:
    """The cell that has these labels, one on each axis of its table."""
    name, lineage = entry.name, build.result.lineage
    match entry.kind:
        case Kind.BALANCE:
            if not (near := _near(build, [labels["region"]])):
                return Step(name, value)
            return Explainer(Audited(build, near)).figure(name, labels["region"])
        case Kind.FLOW:
            name = labels[PART]
        case Kind.QUANTITY:
            return _quoted(build, name, labels, value)
        case Kind.OPERAND:
            reader = Reader(Audited(build, _drawn_on(build, name)))
            return reader.figure(name, labels) or Step(name, value)
    if lineage.derivations.get(name, Derivation()).closes:
        places = [labels[axis] for axis in PLACES if axis in labels]
        return Explainer(Audited(build, _near(build, places))).table_cell(name, labels)
    tables = _drawn_on(build, name)
    if name not in tables:
        cells = at(entry, labels).cells()
        tables[name] = SparseTable.join(*cells) if name == TRADE else build.table(name)
    result = Audited(build, tables)
    result.paths = paths({name: tables[name]} if TABLES[name].path else {})
    return Explainer(result).table_cell(name, labels)


def _drawn_on(build: Build, name: str) -> dict[str, SparseTable]:
    """The tables that a figure's formula names, itself or through others."""
    return {own: build.table(own) for own in _named(build.result.lineage, name) & set(build.axes)}


def _named(lineage: Lineage, name: str) -> set[str]:
    found, waiting = set[str](), [name]
    while waiting:
        own = waiting.pop()
        formula = lineage.derivations.get(own, Derivation()).formula
        shares = {division.shares for division in lineage.divisions if division.table == own}
        fresh = shares.union(formula.named("figure") if formula else ()) - found
        found |= fresh
        waiting += fresh
    return found


def _near(build: Build, places: Collection[str]) -> dict[str, SparseTable]:
    """Every cell that an account in these places pays or receives.

    Tables of taxes stay whole, for what a tax is depends on who pays it anywhere.
    """

    def cells(name: str) -> Iterator[SparseTable]:
        foreign = ABROAD in places and RestOfWorld in TABLES[name].path
        for part in build.parts(name, {}):
            masks = [part.at(axis, places) for axis in PLACES if axis in part.axes]
            whole = foreign or "tax" in part.axes
            yield part if whole else part.select(np.flatnonzero(np.any(masks, axis=0)))

    tables = {name: SparseTable.join(*cells(name)) for name in build.axes if TABLES[name].path}
    return {name: table for name, table in tables.items() if len(table)}


def _quoted(build: Build, name: str, labels: Mapping[str, str], value: float) -> Step:
    """A quantity has no stored formula, but its source may have cells at the same labels."""
    role = name
    if build.result.quantities[name].satellite:
        role, labels = SATELLITE.role, {**labels, "account": name}
    elif name == COMMUTERS:
        role, labels = "commuting", {"workplace": labels["origin"], "home": labels["destination"]}
    elif name in TRAVEL:
        labels = dict(zip(SOURCES[name].axes, (labels[end] for end in ENDS), strict=False))
    elif name == JOBS and JOBS not in build.about.settings.get("sources", ()):
        role = "regional_indicator"
    return Sources(build.result.sources).quote(Step(name, value), [(role, labels)])
