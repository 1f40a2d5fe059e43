"""The areas of a release: the regions that were asked for, each of one or more of the result's."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from accounts.problems import Problems, did_you_mean, listing, refuse
from geography.regions import ABROAD, NATIONAL
from sam.analyse.aggregation.fold import REST_OF_COUNTRY
from sam.result.result import Description


@dataclass(frozen=True)
class Area:
    code: str
    name: str
    members: tuple[str, ...]
    is_region: bool = True
    """Whether it is one of the user's regions or parents."""

    @property
    def title(self) -> str:
        return self.code if self.name in ("", self.code) else f"{self.name} ({self.code})"


NO_REGION = Area("no_region", "In no region", (NATIONAL,), is_region=False)
WORLD = Area(ABROAD, "Abroad", (ABROAD,), is_region=False)
COUNTRY = Area("total", "Whole country", (), is_region=False)
"""The sum of all areas but the world."""


@dataclass(frozen=True)
class Areas:
    """Every account lies in exactly one of them."""

    chosen: tuple[Area, ...]
    others: tuple[Area, ...]
    """The rest of the country, and what lies in no region, as far as there are any."""

    @classmethod
    def of(cls, about: Description, labels: Sequence[str]) -> "Areas":
        """A label is a region's code or name, a parent, or a level of parents. None means all."""
        chosen = _chosen(about, labels) if labels else _regions(about)
        if len(chosen) == 1 and len(chosen[0].members) == len(about.regions):
            (only,) = chosen
            return cls((Area(only.code, only.name, (*only.members, NATIONAL)),), ())
        taken = {code for area in chosen for code in area.members}
        rest = tuple(code for code in about.regions if code not in taken)
        others = (
            [Area(REST_OF_COUNTRY, "Rest of the country", rest, is_region=False)] if rest else []
        )
        return cls(tuple(chosen), (*others, NO_REGION))

    @property
    def domestic(self) -> tuple[Area, ...]:
        return *self.chosen, *self.others

    @property
    def every(self) -> tuple[Area, ...]:
        return *self.domestic, WORLD

    @cached_property
    def _position(self) -> dict[str, int]:
        return {code: n for n, area in enumerate(self.every) for code in area.members}

    def positions(self, regions: Sequence[str] | pd.Index) -> np.ndarray:
        """Of each region's area, among `every`."""
        return np.array([self._position[code] for code in regions], dtype=np.int32)

    def added(self, table: pd.DataFrame) -> pd.DataFrame:
        """A table by region as one by domestic area. A sum with an unknown part is unknown."""
        area = self.positions(table.index)
        sums = table.groupby(area).sum().mask(table.isna().groupby(area).any())
        return sums.reindex(range(len(self.domestic)), fill_value=0.0)


def _regions(about: Description) -> list[Area]:
    return [Area(code, name or code, (code,)) for code, name in about.regions.items()]


def _parents(about: Description, parent_of: Mapping[str, str]) -> list[Area]:
    """A region that has no parent on a level stands for itself there."""
    members: dict[str, list[str]] = {}
    for code in about.regions:
        members.setdefault(parent_of.get(code) or code, []).append(code)
    name = about.parent_names.get
    return [
        Area(
            code,
            about.regions[code] or code if own == [code] else name(code, code),
            tuple(own),
        )
        for code, own in members.items()
    ]


def _meanings(about: Description) -> dict[str, list[list[Area]]]:
    """For each label, every list of areas that it could stand for."""
    found: dict[str, list[list[Area]]] = {}
    for area in _regions(about):
        for label in {area.code, area.name}:
            found.setdefault(label, []).append([area])
    for level, parent_of in about.parents.items():
        found.setdefault(level, []).append(parents := _parents(about, parent_of))
        for parent in parents:
            found.setdefault(parent.code, []).append([parent])
    return found


def _chosen(about: Description, labels: Sequence[str]) -> list[Area]:
    meanings, problems, found = _meanings(about), Problems(), list[Area]()
    for label in labels:
        with problems.gathering():
            found += _meant(label, meanings)
    problems.raise_any()
    area_of: dict[str, Area] = {}
    for area in (areas := list(dict.fromkeys(found))):
        for code in area.members:
            if (other := area_of.setdefault(code, area)) is not area:
                fault = f"{other.title} and {area.title} overlap, so they would not add up"
                raise refuse("--region", fault, "Publish each in a release of its own")
    return areas


def _meant(text: str, meanings: Mapping[str, list[list[Area]]]) -> list[Area]:
    """`LABEL=NAME` gives the name to print, in place of any that the result knows."""
    label, _, name = (text, "", "") if text in meanings else text.partition("=")
    if label not in meanings:
        remedy = did_you_mean(label, meanings, f"Use {listing(meanings)}")
        raise refuse("--region", f'there is no region, parent or level "{label}"', remedy)
    options = {tuple(area.members for area in own): own for own in reversed(meanings[label])}
    if len(options) > 1:
        regions = (listing(code for own in option for code in own) for option in options)
        fault = f'"{label}" could mean {", or ".join(regions)}'
        raise refuse("--region", fault, "Give a code, and give no two areas the same one")
    (areas,) = options.values()
    if name and len(areas) > 1:
        fault = f'"{label}" is a level of {len(areas)} parents, which cannot share a name'
        raise refuse("--region", fault, f'Name each, as in "{areas[0].code}={name}"')
    return [Area(area.code, name.strip() or area.name, area.members) for area in areas]
