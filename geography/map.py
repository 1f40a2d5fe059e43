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
    """The projection of both. Without one they lie on a plane."""

    points: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    shapes: Mapping[str, bytes] = field(default_factory=dict)
    """As well-known binary."""

    def merged(self, group_of: Mapping[str, str]) -> "RegionMap":
        """The points of groups of regions. `boundaries.map_of_groups` merges their shapes."""
        members = defaultdict(list)
        for code in self.points:
            members[group_of[code]].append(code)
        return RegionMap(self.crs, {group: self._middle(own) for group, own in members.items()})

    def _middle(self, codes: list[str]) -> tuple[float, float]:
        """Longitudes are counted the short way round, so the middle of 179 and -179 is 180."""
        x, y = np.array([self.points[code] for code in codes]).T
        if self.crs != DEGREES:
            return float(x.mean()), float(y.mean())
        east = (x - 360 * np.round((x - x[0]) / 360)).mean()
        return float(east - 360 * np.round(east / 360)), float(y.mean())
