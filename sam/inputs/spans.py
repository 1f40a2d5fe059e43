"""Ends of a flow that take in several regions, so that its figures are totals over routes."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

ANYWHERE, ELSEWHERE = "anywhere", "elsewhere"
"""Any inhabited region, and any that lies outside the flow's other end."""


@dataclass(frozen=True, eq=False)
class Spans:
    """What each label stands for, in pieces: areas, cut where a coarser region crosses one."""

    region: np.ndarray
    share: np.ndarray
    """Each piece's region, and its share of that region."""

    holds: pd.DataFrame
    """By label and piece, whether the one takes in the other."""

    coarse: tuple[str, ...]
    """The labels that are not those of one region or of a part of one."""

    def routes(self, first: pd.Series, second: pd.Series) -> pd.DataFrame:
        """For some lines' two labels, every route that they take in: `line`, `first`, `second`."""
        holds = self.holds.to_numpy()
        codes = [self.holds.index.get_indexer(labels) for labels in (first, second)]
        starts, stops = (
            pd.DataFrame(np.argwhere(holds[own] & ~(holds[other] & apart)), columns=["line", name])
            for name, own, other, apart in (
                ("first", *codes, (first == ELSEWHERE).to_numpy()[:, None]),
                ("second", *codes[::-1], (second == ELSEWHERE).to_numpy()[:, None]),
            )
        )
        return starts.merge(stops)

    def levels(self, labels: pd.Series) -> np.ndarray:
        """A number for each label, which only labels that do not overlap have in common."""
        taken: list[np.ndarray] = []
        level = {}
        for label in self.holds.loc[labels.unique()].sum(axis="columns").sort_values().index:
            own = self.holds.loc[label].to_numpy()
            level[label] = next((n for n, t in enumerate(taken) if not t[own].any()), len(taken))
            if level[label] == len(taken):
                taken.append(np.zeros_like(own))
            taken[level[label]] |= own
        return labels.map(level).to_numpy(int)
