"""The regions of a SAM, the smaller areas that make them up and the larger ones they lie in."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

from geography.map import RegionMap

NATIONAL = ""
"""The region of accounts that belong to the country as a whole, such as central government."""

ABROAD = "abroad"
"""The region of visitors, and the far end of any flow that leaves the country."""


@dataclass(frozen=True)
class Regions:
    """A country divided into areas, each of which lies in exactly one region.

    An *area* is the smallest unit for which statistics are read. Usually every area is a region
    of its own. Several areas form one region where some source cannot tell them apart.
    """

    region_of: Mapping[str, str]
    """Each area's region."""

    parents: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    """For each level of the hierarchy above the areas, each area's parent."""

    names: Mapping[str, str] = field(default_factory=dict)
    extra_regio: frozenset[str] = frozenset()
    """Regions that produce but have no residents and no place on the map."""

    map: RegionMap = field(default_factory=RegionMap)

    @cached_property
    def areas(self) -> tuple[str, ...]:
        return tuple(self.region_of)

    @cached_property
    def codes(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(self.region_of.values()))

    @cached_property
    def inhabited(self) -> tuple[str, ...]:
        return tuple(code for code in self.codes if code not in self.extra_regio)

    @cached_property
    def places(self) -> tuple[str, ...]:
        """Everywhere that a flow can start or end: the labels of every regional axis."""
        return (*self.codes, NATIONAL, ABROAD)

    @cached_property
    def members(self) -> dict[str, frozenset[str]]:
        """The areas that each code stands for. A code used at two levels means the finer one."""
        members: dict[str, frozenset[str]] = {}
        for level in (*self.parents.values(), self.region_of):
            found = defaultdict(set)
            for area, code in level.items():
                found[code].add(area)
            members |= {code: frozenset(areas) for code, areas in found.items()}
        return members | {area: frozenset([area]) for area in self.areas}

    @cached_property
    def containing(self) -> dict[str, str]:
        """The region of every code, of any level, that lies within a single region."""
        spans = {code: {self.region_of[a] for a in areas} for code, areas in self.members.items()}
        return {code: regions.pop() for code, regions in spans.items() if len(regions) == 1}

    def homes_in(self, code: str) -> list[str]:
        """The inhabited regions that a code of any level reaches into."""
        reached = {self.region_of[area] for area in self.members.get(code, ())}
        if len(reached) < 2:
            return list(reached - self.extra_regio)
        return [region for region in self.inhabited if region in reached]

    @cached_property
    def levels(self) -> dict[str, dict[str, str]]:
        """Each region's parent, at every level that cuts through no region.

        A region without a parent, as extra-regio may be, stands for itself.
        """
        levels = {}
        for level, parent in self.parents.items():
            pairs = {(code, parent.get(area, code)) for area, code in self.region_of.items()}
            if len(pairs) == len(self.codes):
                levels[level] = dict(sorted(pairs))
        return levels
