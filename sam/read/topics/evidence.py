"""Reads third-party data: figures in any unit that see an unknown part of a flow."""

import pandas as pd

from geography.regions import ABROAD, Regions
from sam.inputs.samples import Sample
from sam.project.evidence import MODEL_RELIABILITY
from sam.project.settings import setting
from sam.read.cells.records import Records
from sam.read.codes.labels import Vocabulary
from sam.read.context import Context
from sam.read.topics.flows import fill_same
from sam.read.topics.places import place_vocabulary
from sam.read.topics.totals import check_overlaps, check_places_once, members_of
from sam.sources import SOURCES


def read_samples(
    context: Context, regions: Regions | None, commodities: Vocabulary | None
) -> list[Sample]:
    parts = [
        (n, records) for n, role in SOURCES.items() if role.informs for records in context.read(n)
    ]
    if regions is None or commodities is None:
        return []
    return [_read(context, role, records, regions, commodities) for role, records in parts]


def _read(
    context: Context, role: str, records: Records, regions: Regions, commodities: Vocabulary
) -> Sample:
    source, (first, second) = records.source, SOURCES[role].axes
    flow = source.informs or SOURCES[role].informs[0]
    records = fill_same(records, first, second)
    context.forbid_negative(records, records.frame, "a gross flow")
    for axis in (first, second):
        check_places_once(context, records, axis, regions)
        places = place_vocabulary(
            regions,
            context.project.regions.file,
            also=(ABROAD,) if (flow, axis) == ("tourism", first) else (),
            residents=flow != "trade",
        )
        (records,) = context.resolve([records], {axis: places})

    if "commodity" in records.frame:
        singles = {label: frozenset([label]) for label in commodities.meanings}
        records, members = members_of(context, records, "commodity", commodities, singles)
        check_overlaps(context, records, "commodity", members)
        labels = records.frame["commodity"]
    else:
        named = context.settle(source.commodities, commodities, setting(f"sources.{role}"))
        members = {"": frozenset(named or commodities.meanings)}
        labels = pd.Series("", records.frame.index)
    lines = records.frame.rename(columns={first: "origin", second: "destination"})
    keys = list(dict.fromkeys(members.values()))
    numbers = labels.map({label: keys.index(own) for label, own in members.items()})
    groups = {tuple(sorted(keys[int(number)])): own for number, own in lines.groupby(numbers)}
    assert source.reliability
    weight = ((source.model_reliability or MODEL_RELIABILITY) / source.reliability) ** 2
    zero = source.missing == "zero"
    return Sample(role, flow, records.grid.name, weight, zero, source.destination_bias, groups)
