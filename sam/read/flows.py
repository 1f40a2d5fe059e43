"""Reads flows between places."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from geography.regions import ABROAD, NATIONAL, Regions
from sam.project import units
from sam.project.roles import ROLES
from sam.read.block import spelling
from sam.read.context import Context, combined, locate
from sam.read.labels import Vocabulary
from sam.read.places import place_vocabulary
from sam.read.records import Records
from sam.read.totals import members_of

_BEYOND_THE_REGIONS = {
    ("commuting", "home"): (ABROAD, NATIONAL),
    ("commuting", "market"): (ABROAD, NATIONAL),
    ("government_purchases", "home"): (ABROAD, NATIONAL),
    ("shopping", "home"): (),
    ("shopping", "market"): (),
    ("trade", "origin"): (),
    ("trade", "destination"): (),
}
"""Where an axis can reach, other than to a region, if not simply abroad."""


@dataclass(frozen=True, eq=False)
class Routes:
    """An observed flow."""

    lines: pd.DataFrame
    """The source's own axes, then `value` and `status`, with each route on one line."""

    ends: tuple[str, str]
    """The axes of the two places."""

    money: bool
    model_missing: bool
    parts: list[Records]

    @property
    def file(self) -> str:
        return self.parts[0].grid.name

    def as_flow(self) -> pd.DataFrame:
        """The lines, with the two places called `origin` and `destination`."""
        return self.lines.rename(
            columns=dict(zip(self.ends, ("origin", "destination"), strict=True))
        )

    def where(self, origin: str) -> str:
        """The cell that names a place at the first end."""
        return locate(self.parts, self.ends[0], **{self.ends[0]: origin})


def read_routes(
    context: Context,
    role: str,
    parts: list[Records],
    regions: Regions,
    items: Mapping[str, Vocabulary],
) -> Routes:
    first, second = ROLES[role].axes[:2]
    places = {
        axis: place_vocabulary(
            regions,
            context.project.regions.file,
            also=_BEYOND_THE_REGIONS.get((role, axis), (ABROAD,)),
            residents=axis == "home",
        )
        for axis in (first, second, "market")
    }
    parts = [_fill_same(records, first, second) for records in parts]
    for records in parts:
        context.forbid_negative(records, records.frame, "a gross flow")
    parts = context.resolve(parts, places)
    for axis in items:
        parts = [_spread(context, r, axis, items[axis]) if axis in r.frame else r for r in parts]
    for records in parts:
        frame = records.frame
        foreign = frame[(frame[first] == ABROAD) & (frame[second] == ABROAD) & (frame["value"] > 0)]
        fault = "this flow lies wholly abroad", "Set it to zero"
        records.report(foreign, context.problems, lambda _, fault=fault: fault)  # type: ignore[misc]
        if role != "trade":
            _check_whole(context, records, second if role == "commuting" else first)

    lines = combined(parts)
    axes = [axis for axis in (*ROLES[role].axes, *ROLES[role].optional) if axis in lines]
    sums = lines.groupby(axes, as_index=False).agg(
        value=("value", "sum"),
        status=("status", "max"),
        known=("value", "count"),
        of=("row", "size"),
    )
    source = parts[0].source
    return Routes(
        sums.loc[sums["known"] == sums["of"], [*axes, "value", "status"]],
        (first, second),
        money=ROLES[role].money is not False and not units.is_key(source.unit),
        model_missing=any(records.source.missing == "model" for records in parts),
        parts=parts,
    )


def _fill_same(records: Records, first: str, second: str) -> Records:
    frame = records.frame
    for axis, rule in records.source.map.items():
        if rule.same and axis in frame:
            same = frame[axis].map(spelling).isin(set(map(spelling, rule.same)))
            other = frame[second if axis == first else first]
            frame = frame.assign(**{axis: np.where(same, other, frame[axis])})
    return records.with_frame(frame)


def _spread(context: Context, records: Records, axis: str, vocabulary: Vocabulary) -> Records:
    """Resolve an axis of items. A pattern given for a group applies to each item in it."""
    singles = {label: frozenset([label]) for label in vocabulary.meanings}
    records, members = members_of(context, records, axis, vocabulary, singles)
    frame = records.frame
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
