"""Reads regional totals, which may be coarser than the project and may cover only part of it."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import permutations

import numpy as np
import pandas as pd

from accounts.problems import Problem, amount, listing
from accounts.status import Status
from geography.concordance import common_partition
from geography.regions import Regions
from sam.inputs.totals import RegionalTotals
from sam.project import units
from sam.project.sources import Recode
from sam.read.cells.block import spelling
from sam.read.cells.column import LabelColumn, first_lines, group_numbers, sums_by
from sam.read.cells.records import Records
from sam.read.codes.labels import (
    DerivedRecode,
    Vocabulary,
    lookup,
    report_unlinked,
    resolve,
)
from sam.read.context import Context, locate
from sam.sources import SOURCES
from sam.sources.kind import Quantity
from validation.precision import printed_steps, rounding_allowance

Members = Mapping[str, frozenset[str]]


def members_of(
    context: Context, records: Records, axis: str, vocabulary: Vocabulary, members: Members
) -> tuple[Records, Members]:
    """Which of our finest labels each of the source's labels on an axis stands for."""
    rule = records.source.map.get(axis)
    if isinstance(rule, DerivedRecode) and rule.members is not None:
        known = {**members, **rule.members}
        meanings = {**vocabulary.meanings, **{label: label for label in rule.members}}
        records = resolve(records, axis, replace(vocabulary, meanings=meanings), context.problems)
        return records, {x: known[x] for x in (*records.labels(axis).labels, *rule.members)}
    if not (rule and rule.covers):
        records = resolve(records, axis, vocabulary, context.problems)
        return records, {label: members[label] for label in records.labels(axis).labels}

    files = [context.concordances[name] for name in rule.covers]
    covered: dict[str, frozenset[str]] = {}
    find = lookup(members)
    for link in (link for links in files for link in links.frame.itertuples()):
        if (found := find(link.target)) is None:
            context.problems.add(link.where, *vocabulary.fault(link.target))
        covered[link.source] = covered.get(link.source, frozenset()) | (found or frozenset())
    labels = records.labels(axis).map(lookup({label: label for label in covered}))
    unlinked = labels.where(lambda label: label is None)
    report_unlinked(records.only(unlinked), axis, files, context.problems)
    records = records.relabelled(axis, labels).only(~unlinked)
    return records, {label: covered[label] for label in records.labels(axis).labels}


def check_overlaps(context: Context, records: Records, axis: str, members: Members) -> None:
    """A label that takes in another would count it twice.

    Under `covers`, two labels may stand for the same of ours: they are then finer than it.
    """
    if sum(map(len, members.values())) == len(frozenset().union(*members.values())):
        return
    rule = records.source.map.get(axis, Recode())
    if isinstance(rule, DerivedRecode) and rule.members and members.keys() <= rule.members.keys():
        return
    crossing = bool(rule.covers)
    reported: set[str] = set()
    for (wide, outer), (narrow, inner) in permutations(members.items(), 2):
        if (inner < outer if crossing else inner <= outer) and not reported & {wide, narrow}:
            reported.add(wide)
            context.problems.add(
                locate([records], axis, **{axis: wide}),
                f'"{wide}" takes in "{narrow}", which would be counted twice',
                "Leave one of them out with ignore or a filter",
            )


def check_places_once(context: Context, records: Records, axis: str, regions: Regions) -> None:
    """A source that is added up into regions must not hold both a region and its own areas."""
    find = lookup(regions.members)
    found = {label: find(label) for label in records.labels(axis).labels}
    distinct = {spelling(label): label for label in found if found[label]}
    check_overlaps(context, records, axis, {label: found[label] for label in distinct.values()})


def read_totals(
    context: Context,
    role: str,
    records: Records,
    regions: Regions,
    items: Mapping[str, Vocabulary],
) -> RegionalTotals:
    source, kind = records.source, SOURCES[role]
    is_rate = kind.quantity is Quantity.RATE
    # One that is by more than region gives a few cells, and need not say that the rest are missing.
    few_cells = len(kind.axes) > 1
    areas = [
        a for a, r in regions.region_of.items() if kind.at_work or r not in regions.extra_regio
    ]
    usable = set(areas)
    codes = {code: found for code, found in regions.members.items() if found <= usable}
    barred = {
        code: (f'"{code}" is extra-regio and has no residents', "List it under ignore")
        for code in regions.members.keys() - codes.keys()
    }
    places = replace(Vocabulary.of("region", context.project.regions.file, codes), barred=barred)
    ours: dict[str, Sequence[str]] = {"region": areas}
    members: dict[str, Members] = {}
    known = len(context.problems)
    records, members["region"] = members_of(context, records, "region", places, codes)
    for axis in (a for a in (*kind.axes, *kind.optional) if a != "region" and a in records.frame):
        ours[axis] = list(items[axis].meanings)
        singles = {label: frozenset([label]) for label in ours[axis]}
        records, members[axis] = members_of(context, records, axis, items[axis], singles)
    for axis, found in members.items():
        check_overlaps(context, records, axis, found)
    money = kind.money is not False and not units.is_key(source.unit)
    signed = kind.signed and (money or kind.money is False)
    if is_rate:
        _check_not_added(context, records, members)
    if not signed:
        context.forbid_negative(records, records.frame, role.replace("_", " "))

    # What the source does not mention is missing too, so it joins the axis under its own label.
    for axis, found in members.items():
        if (few_cells and axis != "region") or axis == "traveller":
            continue
        unmentioned = set(ours[axis]).difference(*found.values())
        members[axis] = {**found, **{o: frozenset([o]) for o in ours[axis] if o in unmentioned}}
    axes = list(members)
    every, values = _by_every_label(records, members)
    is_key = not money and not is_rate
    missing = source.missing or ("model" if few_cells and not is_key else "error")
    if missing == "zero":
        values = np.where(np.isnan(values), 0.0, values)
    elif missing != "model" and records.sound and len(context.problems) == known:
        _report_absent(context, records, every, np.flatnonzero(np.isnan(values)))

    groups, group_of = {}, {}
    for axis in axes:
        values = _take_out_parts(context, records, every, values, axis, signed)
        links = [(label, o) for label, found in members[axis].items() for o in sorted(found)]
        group_of[axis], groups[axis] = common_partition(links)
        every[axis] = every[axis].map(group_of[axis].get)
    figures = _sums(every, values)
    given = figures["value"].notna().to_numpy()
    pools = group_numbers((LabelColumn.of(figures[axis]) for axis in axes[1:]), len(figures))
    complete = np.bincount(pools, ~given)[pools] == 0
    share = source.match == "shares" if source.match else complete | is_key
    hidden = records.frame["status"].to_numpy() == Status.SUPPRESSED
    estimated = None
    if source.suppressed and hidden.any():
        labels = {axis: records.labels(axis).take(hidden).map(group_of[axis].get) for axis in axes}
        estimates = _sums(labels, records.frame["value"].to_numpy()[hidden])
        estimated = figures[axes].merge(estimates, how="left")["value"].fillna(0.0)
    lacking, homeless = figures["region"].array[~given], regions.extra_regio
    inhabited = {g for a, g in groups["region"].items() if regions.region_of[a] not in homeless}
    return RegionalTotals(
        role,
        records.grid.name,
        groups,
        figures.assign(share=share)[given],
        money,
        status=Status[source.status.upper()] if money and estimated is None else Status.MODELLED,
        step=printed_step([records]),
        concept=source.concept,
        reliability=source.reliability or 0.0,
        unmeasured=tuple(group for group in lacking.unique() if group in inhabited),
        estimated=estimated,
    )


def _by_every_label(
    records: Records, members: Mapping[str, Members]
) -> tuple[dict[str, LabelColumn], np.ndarray]:
    """Every combination of some labels, with the sum of its figures if it has them all."""
    labels = {axis: list(own) for axis, own in members.items()}
    shape = tuple(map(len, labels.values()))
    codes = np.indices(shape, dtype=np.int32).reshape(len(shape), math.prod(shape))
    every = {axis: LabelColumn.coded(codes[n], labels[axis]) for n, axis in enumerate(labels)}
    places = tuple(records.labels(axis).codes_in(own) for axis, own in labels.items())
    lines, cells = pd.factorize(np.ravel_multi_index(places, shape))
    values = np.full(codes.shape[1], np.nan)
    values[cells] = sums_by(lines, records.frame["value"])
    return every, values


def _check_not_added(context: Context, records: Records, members: Mapping[str, Members]) -> None:
    """Coefficients add up over commodities, but not over regions or industries."""
    for axis in ("region", "industry"):
        rule, own = records.source.map.get(axis, Recode()), members[axis]
        derived = isinstance(rule, DerivedRecode) and bool(rule.less or rule.shares)
        shared = sum(map(len, own.values())) > len(frozenset().union(*own.values()))
        merged = bool(rule.rename) and records.frame.duplicated(list(members)).any()
        if rule.concordance or derived or shared or merged:
            fault = f"its coefficients would be added up or split along the axis {axis}"
            remedy = "Give one for each of the project's labels, or give the cells in money"
            context.problems.add(records.grid.name, fault, remedy)


def printed_step(parts: Sequence[Records]) -> float:
    """The coarsest step of some sources, in the project's unit.

    Round figures may be exact ones, so no source is taken to be coarser than whole numbers.
    """
    steps = (
        min(float(np.max(printed_steps(r.printed), initial=0)), 1.0) * abs(r.factor) for r in parts
    )
    return max(steps, default=0.0)


def _take_out_parts(
    context: Context,
    records: Records,
    labels: Mapping[str, LabelColumn],
    values: np.ndarray,
    axis: str,
    signed: bool,
) -> np.ndarray:
    """Leave of an aggregate such as `B-E` what is not in a part that is given too, such as `C`."""
    rule = records.source.map.get(axis)
    if not (isinstance(rule, DerivedRecode) and rule.less):
        return values
    figures = pd.DataFrame(
        {**{name: own.to_series() for name, own in labels.items()}, "value": values}
    )
    others = [name for name in labels if name != axis]
    for label, parts in rule.less.items():
        inside = figures["value"].where(figures[axis].isin(parts), 0.0)
        taken = inside.groupby([figures[name] for name in others]).transform("sum")
        left = (figures["value"] - taken)[figures[axis] == label]
        if not signed:
            slack = rounding_allowance(printed_step([records]), len(parts) + 1)
            for line in left.index[left < -slack][:1]:
                place = figures.loc[line, [*others, axis]].to_dict()
                fault = f'"{label}" is {amount(-left[line])} less than its part {listing(parts)}'
                context.problems.add(locate([records], **place), fault, "Correct the figure")
            left = left.clip(lower=0)
        figures = figures.copy()
        figures.loc[left.index, "value"] = left
    return figures["value"].to_numpy()


def _sums(labels: Mapping[str, LabelColumn], values: np.ndarray) -> pd.DataFrame:
    """Sums by label. One with a missing term is missing. A line that lacks a label is left out."""
    lacking = [own.where(lambda label: label is None) for own in labels.values()]
    lines = np.flatnonzero(~np.any(lacking, axis=0))
    groups = pd.factorize(group_numbers(labels.values(), len(values))[lines])[0]
    firsts = lines[first_lines(groups)]
    sums = {axis: own.as_keys(firsts) for axis, own in labels.items()}
    return pd.DataFrame(sums | {"value": sums_by(groups, values[lines])}, copy=False)


def _report_absent(
    context: Context, records: Records, every: Mapping[str, LabelColumn], absent: np.ndarray
) -> None:
    if not absent.size:
        return
    lines, axes = pd.DataFrame({axis: own.as_keys(absent) for axis, own in every.items()}), [*every]
    remedy = 'Add the figures, or say what to do with missing = "zero" or missing = "model"'
    for axis in axes:
        named = set(records.labels(axis).labels)
        wholly = [label for label in lines[axis].unique() if label not in named]
        if wholly:
            fault = f"it has no figures for the {axis} {listing(wholly)}"
            context.problems.add(records.grid.name, fault, remedy)
            lines = lines[~lines[axis].isin(wholly)]
    context.problems.add_many(
        (
            Problem(records.grid.name, f"it has no figure for {', '.join(labels)}", remedy)
            for labels in lines[axes].itertuples(index=False)
        ),
        len(lines),
    )
