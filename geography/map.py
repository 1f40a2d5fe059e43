"""Where the regions lie, as a result keeps it."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

DEGREES = "EPSG:4326"


@dataclass(frozen=True)
class RegionMap:
    """A region that is off the map has no point, and without boundaries none has a shape."""

    crs: str | None = None
    """The projection of both, if it is known."""

    points: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    shapes: Mapping[str, bytes] = field(default_factory=dict)
    """As well-known binary."""

    def merged(self, group_of: Mapping[str, str]) -> "RegionMap":
        """The map of groups of regions."""
        members = defaultdict(list)
        for code in self.points:
            members[group_of[code]].append(code)
        if self.shapes:
            from geography.boundaries import map_of_groups

            return map_of_groups(self, group_of)
        middles = {
            g: np.mean([self.points[c] for c in codes], axis=0) for g, codes in members.items()
        }
        return RegionMap(
            self.crs, {group: (float(x), float(y)) for group, (x, y) in middles.items()}
        )
