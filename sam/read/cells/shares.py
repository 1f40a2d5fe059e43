"""Tables whose rows or columns each sum to 1 or 100. They are shares, and must say of what.

A regional indicator that gives each region's mix of industries is weighted by regional GDP, or else
by population. A source that declares money or persons as its unit is believed, with a warning. So
is one with fewer than three places.
"""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from accounts.problems import amount, listing
from accounts.status import Status
from geography.regions import Regions
from sam.inputs.totals import RegionalTotals
from sam.project import units
from sam.read.cells.records import Records
from sam.read.codes.labels import lookup
from sam.read.context import STEP, Context, locate
from sam.read.topics.totals import printed_step
from sam.sources import SOURCES
from sam.sources.kind import Shape

SIZES = ("regional_gdp", "population")
"""The sources that say how large a place is. A home is as large as its population."""

_WHOLES = (1.0, 100.0)
_ROUNDING = 0.03
"""The most by which rounded shares miss their whole."""

_SURE = 3
"""Fewer places than this may each sum to 100 by chance."""


def from_shares(
    context: Context,
    role: str,
    records: Records,
    regions: Regions,
    totals: Mapping[str, Sequence[RegionalTotals]],
) -> Records:
    """A source's figures, weighted by the size of each place that they are said to be shares of."""
    axis = records.source.shares_of
    if axis is None:
        _check_not_shares(context, role, records)
    elif axis != SOURCES[role].within and axis in records.frame:
        roles = [name for name in SIZES if totals[name] and (axis != "home" or name == SIZES[1])]
        if roles:
            return _weighted(context, records, axis, regions, totals[roles[0]][0])
        fault = f"its figures are shares of each {axis}, but nothing says how large each is"
        context.problems.add(records.grid.name, fault, f"Add {_needed(axis)}")
    return records


def _needed(axis: str) -> str:
    if axis == "home":
        return "[sources.population], of employed residents if you have them"
    return "[sources.regional_gdp] or [sources.population]"


def _whole(records: Records, sums: pd.Series) -> float | None:
    """1 or 100, if that is what each of some sums of a source is, as its file prints them."""
    sums = sums[sums != 0] / records.factor
    step = printed_step([records]) / abs(records.factor)
    terms = len(records.frame) / max(len(sums), 1)
    for whole in _WHOLES:
        slack = min(max(step * terms / 2, 1e-6 * whole), _ROUNDING * whole)
        if len(sums) > 1 and ((sums - whole).abs() <= slack).all():
            return whole
    return None


def _check_not_shares(context: Context, role: str, records: Records) -> None:
    """Shares do no harm on the axis where the build takes shares itself, and on no other."""
    kind, source, frame = SOURCES[role], records.source, records.frame
    is_key = kind.money is False or units.is_key(source.unit)
    axes = [axis for axis in (*kind.axes, *kind.optional) if axis in frame]
    places = axes[:2] if kind.shape is Shape.FLOW else axes[:1]
    if kind.quantity or role in ("trade_survey", "trade_links") or len(axes) < 2:
        return
    for axis in places if not (is_key and _sums_to_whole(records, kind.within, axes)) else ():
        if not (whole := _sums_to_whole(records, axis, axes)):
            continue
        fault = f"the figures of each {axis} sum to {whole:g}, so they seem to be shares"
        remedy = _remedy(role, axis, frame[axis])
        believed = source.unit is not None and units.measure(source.unit) != "shares"
        if believed or frame[axis].nunique() < _SURE:
            context.warn(f"In {records.grid.name}, {fault}. They are read as amounts. {remedy}.")
        else:
            context.problems.add(locate([records], axis), fault, remedy)
        return


def _sums_to_whole(records: Records, axis: str, axes: Sequence[str]) -> float | None:
    """Within each place, or within each place and item of a flow."""
    frame = records.frame[records.frame["value"].fillna(0) != 0]
    groupings = [[axis], [axis, *axes[2:]]] if axis in axes else []
    for keys in (keys for keys in groupings if frame.duplicated(keys).any()):
        if whole := _whole(records, frame.groupby(keys)["value"].sum()):
            return whole
    return None


def _remedy(role: str, axis: str, labels: pd.Series) -> str:
    kind = SOURCES[role]
    unit = 'unit = "shares"'
    if axis == kind.within:
        return f"Set {unit}"
    setting = f'{unit} and shares_of = "{axis}", which needs {_needed(axis)}'
    if labels.str.casefold().eq("abroad").any():
        setting += f', and map.{axis}.ignore = "abroad"'
    if kind.within or role == "regional_indicator":
        return f"Give the amounts, or set {setting}"
    if kind.shape is Shape.TOTALS and "industry" in kind.optional:
        return f"Give the amounts, or make it a regional_indicator with {setting}"
    return "Give the amounts in money. If they are money, declare their unit"


def _weighted(
    context: Context, records: Records, axis: str, regions: Regions, sizes: RegionalTotals
) -> Records:
    frame, group_of = records.frame, sizes.groups["region"]
    size_of, areas_of = sizes.figures.groupby("region")["value"].sum(), lookup(regions.members)

    def size(label: str) -> float:
        """That of a place which consists of whole groups of the source of sizes."""
        areas = areas_of(label) or frozenset()
        groups = {group_of.get(area) for area in areas}
        whole = areas == {area for area, group in group_of.items() if group in groups}
        return size_of.reindex(list(groups)).sum(skipna=False) if areas and whole else np.nan

    weights = frame[axis].map({label: size(label) for label in frame[axis].unique()})
    records.report(
        frame[weights.isna()].drop_duplicates(axis),
        context.problems,
        lambda line: (
            f'{sizes.file} does not say how large "{line[axis]}" is',
            f"Give the amounts, or list it under map.{axis}.ignore",
        ),
        axis,
    )
    sums = frame.groupby(axis)["value"].sum() / records.factor
    whole = _WHOLES[bool(sums.median() > 10)]
    if len(over := sums[sums > whole * (1 + _ROUNDING)]):
        fault = f"the shares of {listing(over.index)} sum to as much as {amount(over.max())}"
        remedy = f"Give shares that sum to {whole:g} for each of the project's places"
        context.problems.add(locate([records], axis, **{axis: over.index[0]}), fault, remedy)
    text = f"The shares of each {axis} in {records.grid.name} are weighted by {sizes.file}."
    context.record.assume(STEP, text)
    status = np.maximum(frame["status"], Status.MODELLED)
    value = frame["value"] / (whole * records.factor) * weights.fillna(0)
    return records.with_frame(frame.assign(value=value, status=status))
