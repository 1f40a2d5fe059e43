"""Moving figures from one set of codes to another, for regions and any other classification."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

import pandas as pd

WEIGHT_SLACK = 0.005
"""How far printed weights, such as three times 0.333, may sum from one."""


@dataclass(frozen=True)
class Concordance:
    """Links from source codes to target codes, each carrying a share of the source's figure.

    `links` has the columns `source`, `target` and `weight`, and `region` if the weights differ
    from one region to another, or `revision` in a table of changes over the years.
    Weights are scaled to one before use, so no figure is lost.
    """

    links: pd.DataFrame

    @property
    def keys(self) -> list[str]:
        return ["source", *(key for key in ("region", "revision") if key in self.links)]

    def weight_sums(self) -> pd.Series:
        """For each link, the sum of the weights that leave its source."""
        return self.links.groupby(self.keys)["weight"].transform("sum")

    def apply(self, figures: pd.DataFrame, axis: str) -> tuple[pd.DataFrame, pd.DataFrame]:
        """Recode `axis` and split `value`. Returns the recoded rows, then those with no link."""
        shares = self.links[self.keys].assign(
            _target=self.links["target"], _share=self.links["weight"] / self.weight_sums()
        )
        shares = shares[shares["_share"] > 0].rename(columns={"source": axis})
        joined = figures.merge(shares, on=[axis, *self.keys[1:]], how="left")
        linked = joined["_target"].notna()
        recoded = joined[linked]
        recoded = recoded.assign(
            **{axis: recoded["_target"]}, value=recoded["value"] * recoded["_share"]
        )
        return recoded[figures.columns], joined.loc[~linked, figures.columns]


def common_partition(links: Iterable[tuple[str, str]]) -> tuple[dict[str, str], dict[str, str]]:
    """The finest groups that two crossing classifications both add up to.

    Each link says that a code of the first overlaps a code of the second. Returns the group of
    every code in each. A group is named after its codes in the first classification.
    """
    pairs = list(links)
    # Each code of the first points towards the one that leads its group.
    leader = {first: first for first, _ in pairs}
    first_of: dict[str, str] = {}

    def lead(code: str) -> str:
        while leader[code] != code:
            leader[code] = leader[leader[code]]
            code = leader[code]
        return code

    for first, second in pairs:
        leader[lead(first)] = lead(first_of.setdefault(second, first))
    members = defaultdict(list)
    for first in leader:
        members[lead(first)].append(first)
    names = {code: " + ".join(sorted(own)) for code, own in members.items()}
    groups = {first: names[lead(first)] for first in leader}
    return groups, {second: groups[first] for second, first in first_of.items()}
