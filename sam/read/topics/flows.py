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
from sam.read.cells.records import Records, each_label
from sam.read.codes.labels import Vocabulary
from sam.read.context import STEP, Context, combined, locate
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
        frame = records.frame
        foreign = frame[(frame[first] == ABROAD) & (frame[second] == ABROAD) & (frame["value"] > 0)]
        fault = "this flow lies wholly abroad", "Set it to zero"
        records.report(foreign, context.problems, lambda _, fault=fault: fault)  # type: ignore[misc]
        if not kind.is_by_route:
            _check_whole(context, records, kind.within or first)

    lines = combined(parts)
    axes = [axis for axis in (*kind.axes, *kind.optional) if axis in lines]
    context.check_parts_differ(parts, axes)
    lines["reliability"] = np.array([r.source.reliability or 0.0 for r in parts])[lines["part"]]
    sums = lines.groupby(axes, as_index=False).agg(
        value=("value", "sum"),
        status=("status", "max"),
        reliability=("reliability", "max"),
        known=("value", "count"),
        of=("row", "size"),
    )
    source = parts[0].source
    columns = [*axes, "value", "status", *(["reliability"] if spans else [])]
    routes = Routes(
        role,
        sums.loc[sums["known"] == sums["of"], columns],
        ends,
        money=kind.money is not False and not units.is_key(source.unit),
        missing=source.missing,
        files=[(r.grid.name, frozenset(r.frame.get("commodity", ()))) for r in parts],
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


def _check_diagonal(context: Context, routes: Routes, regions: Regions, commuting: bool) -> None:
    """A key gives shares, so one that leaves out those who stay would send everything away."""
    lines = routes.lines[routes.lines["value"] > 0]
    first, second = routes.ends
    if spans := routes.spans:
        pieces = spans.routes(lines[first], lines[second])
        lines = pd.DataFrame(spans.region[pieces[["first", "second"]]], columns=[first, second])
    axis = second if commuting else first
    staying = set(lines.loc[lines[first] == lines[second], axis])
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
    frame = records.frame
    for axis, rule in records.source.map.items():
        if rule.same and axis in frame:
            same = each_label(frame[axis], spelling).isin(set(map(spelling, rule.same)))
            other = frame[second if axis == first else first]
            frame = frame.assign(**{axis: np.where(same, other, frame[axis])})
    return records.with_frame(frame)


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
    partly = frame["value"].isna() & (frame.groupby(axis)["value"].transform("count") > 0)
    records.report(
        frame[partly],
        context.problems,
        lambda line: (
            f'this flow is missing, but others of "{line[axis]}" are given',
            'Enter it, or set missing = "zero"',
        ),
    )
