"""Reads flows between places."""

from collections.abc import Mapping
from functools import partial

import numpy as np
import pandas as pd

from accounts.problems import listing
from geography.regions import ABROAD, Regions
from sam.inputs.routes import Routes
from sam.inputs.spans import Spans
from sam.project import units
from sam.read.cells.block import spelling
from sam.read.cells.column import first_lines, group_numbers, sums_by
from sam.read.cells.records import Records
from sam.read.codes.labels import Vocabulary
from sam.read.context import STEP, Context, labels_of, locate
from sam.read.topics.places import place_vocabulary
from sam.read.topics.spans import find_spans, widened, with_covers
from sam.read.topics.totals import check_places_once, members_of, printed_step
from sam.sources import SOURCES


def read_routes(
    context: Context,
    role: str,
    parts: list[Records],
    regions: Regions,
    items: Mapping[str, Vocabulary],
) -> Routes:
    kind, known = SOURCES[role], len(context.problems)
    first, second = kind.axes[:2]
    places = {
        axis: place_vocabulary(
            regions,
            context.project.regions.file,
            also=kind.beyond.get(axis, (ABROAD,)),
            residents=axis == "home",
        )
        for axis in (first, second, "market")
    }
    ends = (first, second)
    parts = [fill_same(with_covers(context, records, ends), *ends) for records in parts]
    spans = find_spans(context, parts, ends, regions) if kind.takes_totals else None
    if spans:
        places |= {end: widened(places[end], spans) for end in ends}
    for records in parts:
        context.forbid_negative(records, records.frame, "a gross flow")
        for axis in places.keys() & set(records.frame).difference(ends if spans else ()):
            check_places_once(context, records, axis, regions)
    parts = context.resolve(parts, places)
    for axis in items:
        parts = [_spread(context, r, axis, items[axis]) if axis in r.frame else r for r in parts]
    for records in parts:
        leaves, enters = (records.labels(end).where(ABROAD.__eq__) for end in ends)
        foreign = leaves & enters & (records.frame["value"].to_numpy() > 0)
        fault = "this flow lies wholly abroad", "Set it to zero"
        records.report(foreign, context.problems, lambda _, fault=fault: fault)  # type: ignore[misc]
        if not kind.is_by_route:
            _check_whole(context, records, kind.within or first)

    axes = [axis for axis in (*kind.axes, *kind.optional) if axis in parts[0].frame]
    context.check_parts_differ(parts, axes)
    source, lines = parts[0].source, _by_route(parts, axes)
    routes = Routes(
        role,
        lines if spans else lines.drop(columns="reliability"),
        ends,
        money=kind.money is not False and not units.is_key(source.unit),
        missing=source.missing,
        files=[(records.grid.name, _commodities(records)) for records in parts],
        step=printed_step(parts),
        locate=partial(locate, parts),
        spans=spans,
    )
    if spans:
        _check_routes_exist(context, parts, ends, spans)
    is_key = not routes.money and not kind.is_by_route
    if is_key and len(context.problems) == known and all(r.sound for r in parts):
        _check_diagonal(context, routes, regions, role == "commuting")
    return routes


def _by_route(parts: list[Records], axes: list[str]) -> pd.DataFrame:
    """A line for each route, in the order of the labels. One that lacks a figure is left out."""
    labels = {axis: labels_of(parts, axis) for axis in axes}
    values, status = (np.concatenate([r.frame[n] for r in parts]) for n in ("value", "status"))
    stated = [records.source.reliability or 0.0 for records in parts]
    reliability = np.repeat(stated, [len(records.frame) for records in parts])
    routes = group_numbers(labels.values(), len(values), sort=True)
    firsts, sums = first_lines(routes), sums_by(routes, values)
    known = np.flatnonzero(~np.isnan(sums))
    lines = {axis: own.as_keys(firsts[known]) for axis, own in labels.items()}
    lines["value"] = sums[known]
    for name, own in (("status", status), ("reliability", reliability)):
        np.maximum.at(largest := own[firsts], routes, own)
        lines[name] = largest[known]
    return pd.DataFrame(lines, known, copy=False)


def _commodities(records: Records) -> frozenset[str]:
    return frozenset(records.labels("commodity").labels if "commodity" in records.frame else ())


def _check_diagonal(context: Context, routes: Routes, regions: Regions, commuting: bool) -> None:
    """A key gives shares, so one that leaves out those who stay would send everything away."""
    first, second = routes.ends
    lines = routes.lines[[first, second]][routes.lines["value"] > 0]
    if spans := routes.spans:
        pieces = spans.routes(lines[first], lines[second])
        lines = pd.DataFrame(spans.region[pieces[["first", "second"]]], columns=[first, second])
    axis = second if commuting else first
    staying = set(lines[axis][lines[first] == lines[second]].unique())
    leaving = set(lines[axis].unique()) - staying
    lacking = [code for code in regions.inhabited if code in leaving]
    fault = f"no flow stays within {listing(lacking)}"
    if lacking and commuting and staying:
        context.record.warn(STEP, f"In {routes.file} {fault}, so all pay earned there leaves.")
    elif lacking:
        remedy = "Add the diagonal: figures that are not in money count only as shares"
        context.problems.add(routes.file, fault, remedy)


def _check_routes_exist(
    context: Context, parts: list[Records], ends: tuple[str, str], spans: Spans
) -> None:
    for records in parts:
        lines = records.frame[records.frame["value"] > 0].reset_index(drop=True)
        records.report(
            lines.drop(index=spans.routes(lines[ends[0]], lines[ends[1]])["line"].unique()),
            context.problems,
            lambda line: (
                f"no route leads from {line[ends[0]]} to {line[ends[1]]} among these regions",
                "Leave the figure out, or correct its labels",
            ),
        )


def fill_same(records: Records, first: str, second: str) -> Records:
    for axis, rule in records.source.map.items():
        if rule.same and axis in records.frame:
            own, other = records.labels(axis), records.labels(second if axis == first else first)
            same = own.map(spelling).where(set(map(spelling, rule.same)).__contains__)
            records = records.relabelled(axis, own.filled(same, other))
    return records


def _spread(context: Context, records: Records, axis: str, vocabulary: Vocabulary) -> Records:
    """Resolve an axis of items. A pattern given for a group applies to each item in it."""
    singles = {label: frozenset([label]) for label in vocabulary.meanings}
    records, members = members_of(context, records, axis, vocabulary, singles)
    frame = records.frame
    if all(found == {label} for label, found in members.items()):
        return records
    listed = frame[axis].map({label: sorted(found) for label, found in members.items()})
    return records.with_frame(frame.assign(**{axis: listed}).explode(axis).dropna(subset=axis))


def _check_whole(context: Context, records: Records, axis: str) -> None:
    """A place's flows are modelled all together or not at all."""
    frame = records.frame
    missing, places = np.isnan(frame["value"].to_numpy()), records.labels(axis).codes
    partly = missing & (np.bincount(places, ~missing)[places] > 0)
    records.report(
        partly,
        context.problems,
        lambda line: (
            f'this flow is missing, but others of "{line[axis]}" are given',
            'Enter it, or set missing = "zero"',
        ),
    )
