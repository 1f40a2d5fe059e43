"""The pages that lead to the tables: the verdict, a region, the list of tables, and a search."""

import math
from collections import Counter
from collections.abc import Iterator

from flask import Blueprint, render_template, request

from accounts.catalogue import flows as flows_between_places
from accounts.problems import chosen
from geography.regions import NATIONAL
from sam.report.regional import unit_of, written
from sam.view.contents import Entry, Kind
from sam.view.fields import PLACES, Field, folded
from sam.view.query import Pairs, Query, at, known_labels
from sam.view.writing import address, contents, decimals_for
from validation.figures import NET_FLOWS
from validation.regional import TITLES
from validation.review import Finding

pages = Blueprint("overview", __name__)

_ITEMS = ("commodity", "industry")


@pages.get("/")
def verdict() -> str:
    build = contents().build
    outcomes = Counter(check["status"].replace("_", " ") for check in build.audit["identities"])
    notes = {
        kind: [note.text for note in build.about.notes if note.kind == kind]
        for kind in ("warning", "assumption", "adjustment")
    }
    notes["warning"] += [doubt["text"] for doubt in build.audit["warnings"]]
    return render_template(
        "verdict.html",
        audit=build.audit,
        outcomes=outcomes,
        review=build.review,
        doubts=list(map(_placed, build.review.findings)),
        notes=notes,
    )


@pages.get("/regions")
def regions() -> str:
    return render_template("regions.html")


@pages.get("/region")
def region() -> str:
    """A region, an area at a level above the regions, or the whole country."""
    build, levels = contents().build, contents().regions
    place, members = _place(levels), list(levels["region"].labels)
    for key, label in place.items():
        members = [
            code for code, kept in zip(members, levels[key].mask([label]), strict=True) if kept
        ]
    figures = build.balances.reindex(members).sum(min_count=1)
    observed = build.review.observed.reindex(members)
    flows = {
        name: observed[flow].iloc[0] if flow in observed and len(members) == 1 else math.nan
        for name, flow in ((name, name.removeprefix("net_")) for name in NET_FLOWS)
    }
    lacking = {
        name + ending: math.nan
        for name, flow in ((name, name.removeprefix("net_")) for name in NET_FLOWS)
        if flow in flows_between_places() and not (flow in observed and observed[flow].count())
        for ending in ("", "_interregional", "_foreign")
        if figures[name + ending] == 0
    }
    about = {*members, *place.values()} - ({NATIONAL} if place else set())
    return render_template(
        "region.html",
        place=place,
        members=members,
        figures=figures,
        decimals=decimals_for([figures["gdp_market_place"] / 100]),
        flows=flows,
        lacking=lacking,
        doubts=[_placed(own) for own in build.review.findings if own.region in about or not place],
        tables=list(_tables(place)),
    )


@pages.get("/accounts")
def accounts() -> str:
    """A region's accounts of people, tourism and government."""
    result = contents().build.audited
    (code,) = known_labels(contents().regions["region"], [request.args.get("region", "")])
    found: dict[str, object] = {}
    for name, own in result.regional_accounts.items():
        if isinstance(own, str) or code not in own.regions:
            found[TITLES[name]] = (
                own if isinstance(own, str) else "It has no figure for this region."
            )
            continue
        texts = written(result, own).iloc[list(own.regions).index(code)]
        found[TITLES[name]] = [
            (
                figure,
                caption,
                own.table.at[code, figure],
                texts[figure],
                unit_of(result, own, figure),
            )
            for figure, caption in own.captions.items()
        ]
    return render_template("accounts.html", region=code, accounts=found)


@pages.get("/tables")
def tables() -> str:
    """All of them, or those that have one product or industry."""
    items = _items()
    item = {
        key: known_labels(items[key], [request.args[key]])[0]
        for key in items
        if key in request.args
    }
    names = [items[key].names[label] for key, label in item.items()]
    return render_template("tables.html", names=names, tables=list(_tables(item)))


@pages.get("/search")
def search() -> str:
    text = request.args.get("text", "").strip()
    found = {
        own.title: [
            (own.spelt(label), address(page, [(key, label)])) for label in own.containing(text)
        ]
        for page, fields in (("region", contents().regions), ("tables", _items()))
        for key, own in fields.items()
    }
    found["Table"] = [
        (entry.title, address("table", Query(entry).scope))
        for entry in contents().listed.values()
        if folded(text) in folded(f"{entry.title} {entry.meaning}")
    ]
    return render_template("search.html", text=text, found={k: v for k, v in found.items() if v})


def _place(levels: dict[str, Field]) -> dict[str, str]:
    """The one key and label that the address has, or none for the whole country."""
    keys = chosen([key for key in request.args if key not in ("year", "build")], levels, "level")
    return {key: known_labels(levels[key], [request.args[key]])[0] for key in keys[:1]}


def _placed(finding: Finding) -> tuple[Finding, str, Pairs]:
    """With the name and the address of its region."""
    for key, own in contents().regions.items() if finding.region else ():
        if finding.region in own.names:
            return finding, own.names[finding.region], [(key, finding.region)]
    return finding, "Whole country", []


def _items() -> dict[str, Field]:
    """The products and industries of all tables, and the levels above them."""
    axes = [entry.axes for entry in contents().listed.values()]
    labels = {
        axis: tuple(dict.fromkeys(label for own in axes for label in own.get(axis, ())))
        for axis in _ITEMS
    }
    return {own.key: own for axis in _ITEMS for own in contents().naming.of(axis, labels[axis])}


def _tables(labels: dict[str, str]) -> Iterator[tuple[bool, Entry, list[tuple[str, Query]]]]:
    """Each table that has the labels, and whether it is of money. A place can be at either end."""
    for entry in contents().listed.values():
        ways = [("", labels)]
        if any(key.startswith("region") for key in labels):
            ways = [
                (axis, {key.replace("region", axis, 1): label for key, label in labels.items()})
                for axis in PLACES
                if axis in entry.axes
            ]
        links = [
            (entry.fields[axis].title if entry.is_flow and axis else "", at(entry, own))
            for axis, own in ways
            if all(key in entry.fields and own[key] in entry.fields[key].names for key in own)
        ]
        if links:
            yield entry.kind is not Kind.QUANTITY, entry, links
