"""Reads money by region that the national tables do not hold."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import pandas as pd

from accounts.problems import listing
from accounts.table import Table
from geography.regions import NATIONAL, Regions
from sam.project.settings import setting
from sam.read.cells.records import Records
from sam.read.codes.labels import Vocabulary
from sam.read.context import Context, combined, locate
from sam.read.topics.national import as_table
from sam.read.topics.places import place_vocabulary
from sam.read.topics.totals import check_places_once
from sam.sources import SOURCES

_REGIONAL_PARTIES = {"household", "npish", "government"}


def homes_vocabulary(context: Context, regions: Regions, *also: str) -> Vocabulary:
    """Places of residence. A code that spans several regions stands for itself."""
    places = place_vocabulary(regions, context.project.regions.file, also=also, residents=True)
    wider = {code: code for code in regions.members if len(regions.homes_in(code)) > 1}
    barred = {code: fault for code, fault in places.barred.items() if code not in wider}
    return replace(places, meanings={**wider, **places.meanings}, barred=barred)


def by_homes(
    context: Context, parts: Sequence[Records], regions: Regions, axis: str, labels: Sequence[str]
) -> Table:
    """Resolved parts as a table. Its regions are the places, and then any wider codes."""
    lines = combined(parts)
    for label, given in lines.groupby(axis):
        present = set(given["region"])
        covered = [home for code in present for home in regions.homes_in(code)]
        absent = [region for region in regions.inhabited if region not in covered]
        source = parts[given["part"].iloc[0]].source
        sound = all(records.sound for records in parts)
        if absent and present != {NATIONAL} and source.missing != "zero" and sound:
            fault = f"it has no {label} for {listing(absent)}"
            context.problems.add(source.file, fault, 'Add the figures, or set missing = "zero"')
        if given["part"].nunique() > 1 and len(set(covered)) < len(covered):
            fault = f"its parts give {label} both for a region and for a wider one around it"
            context.problems.add(source.file, fault, "Leave one out")
    codes = tuple(dict.fromkeys([*regions.places, *lines["region"].unique()]))
    used = tuple(filter(set(lines[axis]).__contains__, labels))
    return as_table(context, parts, {"region": codes, axis: used})


def resolved(
    context: Context, parts: Sequence[Records], regions: Regions, axes: Mapping[str, Vocabulary]
) -> list[Records]:
    """Parts whose labels are checked. If one is wrong, none is sound."""
    known = len(context.problems)
    for records in (records for records in parts if "region" in records.frame):
        check_places_once(context, records, "region", regions)
    parts = context.resolve(parts, axes)
    return parts if len(context.problems) == known else [replace(r, sound=False) for r in parts]


def read_amounts(
    context: Context,
    role: str,
    parts: list[Records],
    regions: Regions,
    items: Mapping[str, Vocabulary],
) -> Table:
    axis = SOURCES[role].axes[1]
    places = homes_vocabulary(context, regions, *[NATIONAL] * (role != "household_surplus"))
    parts = resolved(context, parts, regions, {"region": places, axis: items[axis]})
    for records in parts:
        pay = records.frame[records.frame[axis].isin(context.project.national.labour)]
        context.forbid_negative(records, pay, "pay")
    if role == "transactions":
        _check_transactions(context, parts, combined(parts))
    return by_homes(context, parts, regions, axis, list(items[axis].meanings))


def _check_transactions(context: Context, parts: list[Records], lines: pd.DataFrame) -> None:
    for name, transaction in context.project.transactions.items():
        own = lines[lines["transaction"] == name]
        if own.empty and all(records.sound for records in parts):
            context.problems.add(setting(f"transactions.{name}"), "it has no figures", "Add some")
        regional = _REGIONAL_PARTIES.intersection((transaction.payer, transaction.receiver))
        if regional and own.loc[own["region"] == NATIONAL, "value"].any():
            where = locate(parts, region=NATIONAL, transaction=name)
            fault = f"{name} involves a regional {regional.pop()}, so it cannot be national"
            context.problems.add(where, fault, "Give it by region")
