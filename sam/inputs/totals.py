"""Regional totals, which may be coarser than the project and may cover only part of it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from weakref import WeakKeyDictionary

import pandas as pd

from accounts.status import Status
from geography.concordance import common_partition
from geography.regions import Regions


@dataclass(frozen=True, eq=False)
class RegionalTotals:
    """One source's figures, by the finest groups that both it and the project add up to."""

    role: str
    file: str
    groups: Mapping[str, Mapping[str, str]]
    """For each axis, the group of each of our labels that the source covers."""

    figures: pd.DataFrame
    """A column of groups for each axis, `value` and `share`. Missing figures are left out.

    `share` says that only the proportions are to be met, within the figure's group of items.
    """

    money: bool
    status: Status
    step: float
    concept: str | None = None
    reliability: float = 0.0
    excuse: str = ""
    """Why the build departs from these figures, if it must."""

    unmeasured: tuple[str, ...] = ()
    """The groups of inhabited areas for which some figure is missing."""

    estimated: pd.Series | None = None
    """For the figures as they were read, how much of each lies in suppressed cells."""

    def by_region(self, regions: Regions) -> "RegionalTotals":
        """The figures for groups of whole regions, where they were for groups of areas."""
        known = _BY_REGION.get(self)
        if known is None or known[0] is not regions:
            known = _BY_REGION[self] = regions, self._by_region(regions)
        return known[1]

    def _by_region(self, regions: Regions) -> "RegionalTotals":
        group_of = self.groups["region"]
        links = [(group, regions.region_of[area]) for area, group in group_of.items()]
        wider, of_region = common_partition(links)
        torn = {of_region.get(r) for area, r in regions.region_of.items() if area not in group_of}
        whole = {region: group for region, group in of_region.items() if group not in torn}
        needed = pd.Series(list(wider.values()), dtype=object).value_counts()
        figures = self.figures.assign(region=self.figures["region"].map(wider))
        sums = figures.groupby([*self.groups, "share"], as_index=False)["value"].agg(
            ["sum", "size"]
        )
        known = (sums["size"] == sums["region"].map(needed)) & ~sums["region"].isin(torn)
        figures = sums[known].rename(columns={"sum": "value"})[list(self.figures)]
        return replace(self, groups={**self.groups, "region": whole}, figures=figures)


_BY_REGION: WeakKeyDictionary[RegionalTotals, tuple[Regions, RegionalTotals]] = WeakKeyDictionary()
"""Many steps ask for the same."""
