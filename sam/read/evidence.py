"""Reads third-party data: figures in any unit that see an unknown part of a flow."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from accounts.sparse import codes_of
from geography.regions import ABROAD, Regions
from sam.project.evidence import MODEL_RELIABILITY
from sam.project.roles import ROLES
from sam.project.settings import setting
from sam.read.context import Context
from sam.read.flows import fill_same
from sam.read.labels import Vocabulary
from sam.read.places import place_vocabulary
from sam.read.records import Records
from sam.read.totals import check_overlaps, check_places_once, members_of


@dataclass(frozen=True, eq=False)
class Sample:
    """One source of third-party data."""

    role: str
    flow: str
    records: Records
    groups: Mapping[tuple[str, ...], pd.DataFrame]
    """For each set of commodities that it reports together: `origin`, `destination`, `value`."""

    @property
    def file(self) -> str:
        return self.records.grid.name

    @property
    def weight(self) -> float:
        """Its precision, where the model's is one."""
        source = self.records.source
        assert source.reliability
        return ((source.model_reliability or MODEL_RELIABILITY) / source.reliability) ** 2

    def matrix(self, group: tuple[str, ...], places: tuple[str, ...]) -> np.ndarray:
        """A group's figures by origin and destination, with NaN where it says nothing."""
        lines, size = self.groups[group], len(places)
        cells = codes_of(lines["origin"], places) * size + codes_of(lines["destination"], places)
        sums = np.bincount(cells, lines["value"], size**2).reshape(size, size)
        listed = np.bincount(cells, minlength=size**2).reshape(size, size) > 0
        if self.records.source.missing == "zero":
            # A source with nothing within any region is one of flows between regions.
            listed = ~np.eye(size, dtype=bool) | bool(np.trace(sums))
        return np.where(listed, sums, np.nan)


def read_samples(
    context: Context, regions: Regions | None, commodities: Vocabulary | None
) -> list[Sample]:
    parts = [
        (n, records) for n, role in ROLES.items() if role.informs for records in context.read(n)
    ]
    if regions is None or commodities is None:
        return []
    return [_read(context, role, records, regions, commodities) for role, records in parts]


def _read(
    context: Context, role: str, records: Records, regions: Regions, commodities: Vocabulary
) -> Sample:
    source, (first, second) = records.source, ROLES[role].axes
    flow = source.informs or ROLES[role].informs[0]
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
    return Sample(role, flow, records, groups)
