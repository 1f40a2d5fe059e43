"""The regions together with the cost of going from each to each."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from geography import distances
from geography.regions import Regions

LAST_RESORT = 100
"""What a delivery costs where there is no route, as a multiple of the dearest that there is."""


@dataclass(frozen=True, eq=False)
class Geography:
    regions: Regions
    costs: np.ndarray | None
    """From each of `regions.places` to each: infinite without a route, and `None` without a map."""

    guessed: tuple[str, ...] = ()
    """The regions whose cost within themselves neither an area nor a source gives."""

    @classmethod
    def of(cls, regions: Regions, costs: pd.DataFrame | None) -> Self:
        """From costs among the inhabited regions, with origins in the rows.

        A region's own cost may be missing.

        A place that is not on the map is equally far from everywhere: the mean cost of all routes.
        """
        if costs is None:
            return cls(regions, None)
        places, known = list(regions.places), costs.to_numpy(float, copy=True)
        guessed = np.isnan(np.diag(known))
        known[guessed, guessed] = distances.half_way(known, np.ones(len(known)))[guessed]
        mean = known[np.isfinite(known)].mean()
        whole = pd.DataFrame(known, costs.index, costs.columns).reindex(
            index=places, columns=places
        )
        return cls(regions, whole.fillna(mean).to_numpy(), tuple(costs.index[guessed]))

    def sized(self, sizes: np.ndarray, rule: str) -> Self:
        """With the guessed costs made anew, now that the size of each place is known."""
        if self.costs is None or not self.guessed:
            return self
        places, costs = self.regions.places, self.costs.copy()
        guess = distances.by_size if rule == "size" else distances.half_way
        at = np.isin(places, self.guessed)
        costs[at, at] = guess(costs, sizes * np.isin(places, self.regions.inhabited))[at]
        return replace(self, costs=costs)

    @cached_property
    def delivery_costs(self) -> np.ndarray | None:
        """For flows that must meet every region's demand, a barred route is the last resort."""
        if self.costs is None or not (barred := np.isinf(self.costs)).any():
            return self.costs
        return np.where(barred, LAST_RESORT * (self.costs[~barred].max() or 1), self.costs)
