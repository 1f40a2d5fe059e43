"""Moving figures from one set of codes to another, for regions and any other classification."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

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
    pairs = pd.DataFrame(list(links), columns=["first", "second"], dtype=object)
    if pairs.empty:
        return {}, {}
    left, firsts = pd.factorize(pairs["first"])
    right, seconds = pd.factorize(pairs["second"])
    size = len(firsts) + len(seconds)
    graph = coo_array((np.ones(len(pairs)), (left, right + len(firsts))), shape=(size, size))
    _, group = connected_components(graph, directed=False)
    names = pd.Series(firsts).groupby(group[: len(firsts)]).agg(lambda c: " + ".join(sorted(c)))
    named = names.to_numpy()[group]
    return (
        dict(zip(firsts, named[: len(firsts)], strict=True)),
        dict(zip(seconds, named[len(firsts) :], strict=True)),
    )
