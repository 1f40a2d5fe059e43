"""The page of one figure: a sum leads to its cells, and a cell to its formula and its sources."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np
from flask import Blueprint, render_template, request

from accounts.lineage import Derivation
from accounts.problems import chosen
from accounts.sparse import SparseTable
from accounts.specs import ENDS
from accounts.status import STATUS_NAMES
from geography.regions import ABROAD
from sam.analyse.explanation.formulas import as_built
from sam.analyse.explanation.regional import explained as explained_in_account
from sam.analyse.explanation.steps import TOLERANCE, Step
from sam.analyse.names import Names, words
from sam.report.intervals import sentence
from sam.report.regional import unit_of
from sam.view.contents import Entry, Kind
from sam.view.fields import PLACES
from sam.view.pivot import MARKS, pivot
from sam.view.query import Query, at, known_labels
from sam.view.tracing import explained
from sam.view.writing import address, contents, decimals_for, number

pages = Blueprint("figures", __name__)

MOST_LISTED = 25
_ENTRY = re.compile(rf"(\w+)(?:, (\w+) (.*))? \(({'|'.join(STATUS_NAMES)})\)")
"""How a regional account cites a table: `jobs, industry A01 (observed)`."""

_OPERATORS = {"-": "\N{MINUS SIGN}", "x": "\N{MULTIPLICATION SIGN}", "/": "\N{DIVISION SIGN}"}


@dataclass(frozen=True)
class Line:
    """A step of an explanation, in names."""

    step: Step
    operator: str
    text: str
    labels: str
    """Those that the line above it does not have."""

    link: str
    lines: tuple["Line", ...]


@pages.get("/figure")
def figure() -> str:
    query = Query.parse(contents(), request.args).changed(rows=(), columns=())
    entry, whole, cells = query.entry, pivot(query), _largest(query)
    about: dict[str, Any] = {
        "query": query,
        "whole": whole,
        "mark": MARKS[whole.marks[0, 0]] * entry.has_status,
        "remarks": list(_remarks(query, cells)),
    }
    if whole.cells != 1:
        fixed = [axis for axis, kept in query.wanted.items() if kept.sum() == 1]
        decimals = decimals_for([value for _, value, _ in cells])
        return render_template("sum.html", **about, cells=cells, fixed=fixed, decimals=decimals)
    ((labels, value, _),) = cells
    step = explained(contents().build, entry, labels, value)
    region = labels["region"] if entry.kind is Kind.BALANCE else None
    about["query"] = at(entry, labels)
    about["bases"] = _bases(entry, labels) if entry.kind is Kind.OPERAND else []
    return render_template("cell.html", **about, labels=labels, **_told(step, labels, region))


@pages.get("/account")
def account_figure() -> str:
    """A figure of a region's accounts of people, tourism and government."""
    result, regions = contents().build.audited, contents().regions["region"]
    accounts = {name: own for own in result.accounts_shown.values() for name in own.captions}
    (name,) = chosen(request.args.get("figure", ""), accounts, "figure")
    (region,) = known_labels(regions, [request.args.get("region", "")])
    step, unit = (
        explained_in_account(accounts[name], name, region, Names.of(result)),
        unit_of(result, accounts[name], name),
    )
    about = {"title": words(name), "region": region, "unit": unit, "remarks": accounts[name].notes}
    return render_template("account.html", **about, bases=[], **_told(_cited(step), {}, region))


def _cited(step: Step) -> Step:
    """With the table, label and status of each entry taken out of its text."""
    if found := _ENTRY.fullmatch(step.text):
        table, axis, label, status = found.groups()
        labels = {axis: label} if axis else {}
        return replace(step, text=table, table=table, labels=labels, status=status)
    return replace(step, steps=tuple(map(_cited, step.steps)))


def _largest(query: Query) -> list[tuple[dict[str, str], float, str]]:
    """The labels, value and status of the largest cells."""

    def largest(cells: SparseTable) -> SparseTable:
        if len(cells) > MOST_LISTED:
            cells = cells.select(np.argpartition(-np.abs(cells.values), MOST_LISTED)[:MOST_LISTED])
        return cells.select(np.argsort(-np.abs(cells.values), kind="stable"))

    none = SparseTable.empty(query.entry.axes)
    cells = largest(SparseTable.join(none, *map(largest, query.cells())))
    return [
        (
            {axis: labels[cells.codes[axis][n]] for axis, labels in cells.axes.items()},
            float(cells.values[n]),
            STATUS_NAMES[cells.status[n]] * query.entry.has_status,
        )
        for n in range(len(cells))
    ]


def _remarks(query: Query, cells: list[tuple[dict[str, str], float, str]]) -> Iterator[str]:
    """How far the figure may be off, if the result tells."""
    entry, build = query.entry, contents().build
    draws = build.result.draws
    if entry.kind is Kind.BALANCE and cells and draws and entry.name in draws.figures:
        kept = query.wanted.get("region")
        regions = None if kept is None else np.array(entry.axes["region"])[kept].tolist()
        yield sentence(draws.interval(entry.name, regions))
    if build.about.balancing and entry.kind in (Kind.TABLE, Kind.FLOW) and len(cells) > 1:
        before = sum(as_built(part).sum() for part in query.cells())
        yield f"Before balancing, its cells added up to {number(before)}."
    if entry.kind is Kind.TABLE and len(cells) == 1 and (errors := build.errors(entry.name)):
        own = np.all([errors.at(axis, [cells[0][0][axis]]) for axis in errors.axes], axis=0)
        if own.any():
            yield f"Its standard error after balancing is {errors.values[own][0]:,.3g}."


def _told(root: Step, labels: Mapping[str, str], region: str | None) -> dict[str, Any]:
    every = list(root.walk())
    return {
        "root": root,
        "lines": _lines(root, labels, region),
        "methods": {step.table: step for step in every if step.method},
        "fitted": any(step.fitted for step in every),
        "missed": [step for step in every if not step.reached],
    }


def _lines(parent: Step, known: Mapping[str, str], region: str | None) -> tuple[Line, ...]:
    naming, lines = contents().naming, []
    for position, step in enumerate(parent.steps):
        fresh = {a: own for a, own in step.labels.items() if own and own not in known.values()}
        names = [f"{naming.title(a)}: {naming.name(a, own)}" for a, own in fresh.items()]
        text = step.text
        if step.table:
            text = text.replace(step.table, words(step.table).lower())
        if region is not None:
            text = words("value_added" if text.startswith("value_added of ") else text)
        if text.startswith("for ") and names:
            text, names = names[-1], names[:-1]
        first = not position and step.operator == "+"
        operator = "" if first or step.operator == "min" else step.operator
        lines.append(
            Line(
                step,
                _OPERATORS.get(operator, operator),
                text if step.function else text[:1].upper() + text[1:],
                "; ".join(names),
                _link(step, known, region),
                _lines(step, {**known, **step.labels}, region),
            )
        )
    return tuple(lines)


def _link(step: Step, known: Mapping[str, str], region: str | None) -> str:
    """The page on which a step is followed further, if there is one."""
    build, listed = contents().build, contents().listed
    if entry := listed.get(step.table) or listed.get(f"{Kind.QUANTITY}:{step.table}"):
        if region is None and step.labels:
            return address("figure", at(entry, step.labels).scope)
        places = [region] if region is not None else [known[a] for a in PLACES if a in known]
        return _of_place(entry, places, step)
    name, lineage = step.text.partition(", summed over ")[0], build.result.lineage
    own = lineage.derivations.get(name, Derivation())
    is_told = step.steps or (step.cells and name == step.text)
    if name in lineage.operands and (own.formula or own.sources) and not is_told:
        return address("figure", at(contents()[f"{Kind.OPERAND}:{name}"], step.labels).scope)
    return ""


def _of_place(entry: Entry, places: list[str], step: Step) -> str:
    """A step that sums a part of a table for a place does not say which part it is.

    It leads to that very sum if a few filters give it, and else to the place's part of the table.
    """
    queries, value = [], step.value
    for axis, place in product(PLACES, places):
        if place in entry.axes.get(axis, ()):
            queries.append(at(entry, step.labels | {axis: place}))
            if entry.is_flow:
                queries.append(queries[-1].changed(crossing=True))
                queries.append(at(entry, dict.fromkeys(ENDS, ABROAD) | step.labels | {axis: place}))
    queries.append(at(entry, step.labels))
    gaps = []
    for query in queries:
        gaps.append(abs(sum(part.total for part in query.cells()) - value))
        if gaps[-1] <= TOLERANCE * abs(value):
            return address("figure", query.scope)
    at_one_end = (own for own in zip(gaps, queries, strict=True) if _ends(own[1]) == 1)
    _, nearest = min(at_one_end, key=lambda own: own[0], default=(0, queries[-1]))
    return address("table", nearest.changed(crossing=False).scope)


def _ends(query: Query) -> int:
    return len(query.only.keys() & set(PLACES))


def _bases(entry: Entry, labels: Mapping[str, str]) -> list[Query]:
    """The figures that an operand rests on without a formula."""
    build = contents().build
    own = build.result.lineage.derivations.get(entry.name, Derivation())
    names = (name for source in own.sources for name in source.named("figure"))
    keys = {name: f"{Kind.OPERAND}:{name}" for name in build.result.lineage.operands}
    keys |= {name: name for name in build.axes}
    return [at(contents()[keys[name]], labels) for name in dict.fromkeys(names) if name in keys]
