"""The regions together with the cost of going from each to each."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from geography.regions import Regions

LAST_RESORT = 100
"""What a delivery costs where there is no route, as a multiple of the dearest that there is."""


@dataclass(frozen=True, eq=False)
class Geography:
    regions: Regions
    costs: np.ndarray | None
    """From each of `regions.places` to each: infinite without a route, and `None` without a map."""

    @classmethod
    def of(cls, regions: Regions, costs: pd.DataFrame | None) -> Self:
        """From costs among the inhabited regions, with origins in the rows.

        A place that is not on the map is equally far from everywhere: the mean cost of all routes.
        """
        if costs is None:
            return cls(regions, None)
        places, known = list(regions.places), costs.to_numpy()
        mean = known[np.isfinite(known)].mean()
        return cls(regions, costs.reindex(index=places, columns=places).fillna(mean).to_numpy())

    @cached_property
    def delivery_costs(self) -> np.ndarray | None:
        """For flows that must meet every region's demand, a barred route is the last resort."""
        if self.costs is None or not (barred := np.isinf(self.costs)).any():
            return self.costs
        return np.where(barred, LAST_RESORT * (self.costs[~barred].max() or 1), self.costs)
