"""The figures of every draw, and the intervals that they give."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from pydantic import BaseModel, ConfigDict

from accounts.problems import counted
from sam.noise.causes import Cause
from validation.regional import GROSS, RegionalAccount

ENOUGH = 50
"""Fewer draws than this get a warning."""

MOST_FAILED = 0.2
"""If more than this share of the draws fail, those that are left would be too alike."""

GRADES = {"A": 0.05, "B": 0.15, "C": 0.5, "D": math.inf}
"""The widest margin of each grade, as a share of the figure."""

MEANINGS = {
    "A": "within 5%: fit to publish",
    "B": "within 15%: publish with its interval",
    "C": "within 50%: a rough guide",
    "D": "wider: do not publish",
}

_NOISE = 1e-9
_NOT_ADDITIVE = ("sales_to_other_regions", *GROSS)


class Sampling(BaseModel):
    """How the draws were made."""

    model_config = ConfigDict(frozen=True)

    asked: int
    seed: int
    failures: dict[str, int]
    """How many draws failed for each reason."""

    causes: dict[str, Cause]

    @property
    def count(self) -> int:
        return self.asked - sum(self.failures.values())


class Interval(NamedTuple):
    """A figure of the plain build, with the ends of its 90% interval."""

    value: float
    low: float
    high: float

    def __neg__(self) -> "Interval":
        return Interval(-self.value, -self.high, -self.low)

    @property
    def margin(self) -> float:
        """The distance to the further end."""
        return max(self.value - self.low, self.high - self.value)

    @property
    def grade(self) -> str:
        """Blank for a zero that nothing moves: no source gives it, and no model makes it."""
        if not any(self):
            return ""
        return next(
            g for g, most in GRADES.items() if g == "D" or self.margin <= most * abs(self.value)
        )

    def decimals(self, most: int) -> int:
        """Those that the interval supports, which leave the margin one or two digits."""
        return min(-math.floor(math.log10(self.margin / 2)), most) if self.margin > 0 else most


def ends(value: np.ndarray, drawn: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The 5th and 95th percentiles over the first axis, widened to take in the plain value.

    Weibull's positions give 90% of new draws between them, whatever their number above 18.
    """
    low, high = np.quantile(drawn, [0.05, 0.95], axis=0, method="weibull")
    return np.minimum(low, value), np.maximum(high, value)


@dataclass(frozen=True, eq=False)
class Draws:
    sampling: Sampling
    figures: pd.DataFrame
    """By draw and region. Draw 0 is the plain build."""

    signals: pd.DataFrame
    """By draw and region: what each error did, in a column called `cause|channel`."""

    @cached_property
    def regions(self) -> pd.Index:
        return self.figures.loc[0].index

    def of(self, figure: str) -> np.ndarray:
        """By draw and region."""
        return self.figures[figure].to_numpy().reshape(-1, len(self.regions))

    def interval(self, figure: str, regions: Sequence[str] | None = None) -> Interval:
        """Of the sum over some regions, or over all."""
        chosen = self.regions.isin(self.regions if regions is None else regions)
        figures = self.of(figure)[:, chosen]
        sums = np.where(np.isnan(figures).all(), np.nan, np.nansum(figures, axis=1))
        return Interval(*map(float, self._tidy(sums, np.nansum(np.abs(figures[0])))))

    def intervals(self, figure: str) -> dict[str, Interval]:
        """Of the regions that have the figure."""
        found = np.column_stack(self._tidy(self.of(figure), 0.0)).tolist()
        return {
            region: Interval(*own)
            for region, own in zip(self.regions, found, strict=True)
            if not math.isnan(own[0])
        }

    def having(self, figures: pd.DataFrame) -> "Draws":
        """With further figures, which were worked out from these for every draw."""
        return replace(self, figures=self.figures.assign(**dict(figures.items())))

    def with_ratios(self, account: RegionalAccount, population: Mapping[str, float]) -> "Draws":
        """With an account's ratios, such as figures per head, for each region alone."""
        persons = self.figures.index.get_level_values("region").map(
            lambda code: population.get(code, 0)
        )
        ratios = account.with_ratios(self.figures.assign(population=persons))
        return self.having(ratios.filter(account.ratios))

    def merged(self, group_of: Mapping[str, str], gross: bool = False) -> "Draws":
        """With `gross`, sales between a group's own regions still count as sales to others."""

        def added(frame: pd.DataFrame) -> pd.DataFrame:
            draw, region = (frame.index.get_level_values(level) for level in (0, 1))
            groups = region.map(lambda code: group_of.get(code, code))
            return frame.groupby([draw, groups], sort=False).sum(min_count=1)

        figures = self.figures.drop(columns=[] if gross else list(_NOT_ADDITIVE), errors="ignore")
        return Draws(self.sampling, added(figures), added(self.signals))

    def _tidy(self, figures: np.ndarray, gross: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The value and its ends, without the noise of arithmetic."""
        value, floor = figures[0], _NOISE * max(gross, self._size * 1e-3)
        low, high = (
            np.where(np.abs(end - value) <= floor + _NOISE * np.abs(value), value, end)
            for end in ends(value, figures[1:])
        )
        nil = (np.abs(low) <= floor) & (np.abs(high) <= floor)
        return np.where(nil, 0.0, value), np.where(nil, 0.0, low), np.where(nil, 0.0, high)

    @cached_property
    def _size(self) -> float:
        return float(np.abs(self.of("value_added")[0]).sum())


def interval_table(draws: Draws, tables: Sequence[pd.DataFrame], multiple: float) -> pd.DataFrame:
    """A line for each figure of some tables by region. The population is taken to be exact."""
    lines = []
    for table in tables:
        for figure in table:
            total = figure.removesuffix(" per head")
            if figure == "population":
                found = {r: Interval(n, n, n) for r, n in table[figure].dropna().items()}
            elif total in draws.figures:
                found = draws.intervals(total)
            else:
                continue
            for region in table[figure].dropna().index.intersection(list(found), sort=False):
                own = found[region]
                if total != figure:
                    own = Interval(*np.multiply(own, multiple / table.at[region, "population"]))
                lines.append((region, figure, *own, own.grade))
    frame = pd.DataFrame(lines, columns=["region", "figure", "value", "low", "high", "grade"])
    order = frame["region"].map({region: n for n, region in enumerate(draws.regions)})
    return frame.iloc[order.argsort(kind="stable")].reset_index(drop=True)


def doubts_of(count: int, failures: Mapping[str, int]) -> Iterator[str]:
    """What a reader must know of so many draws, of which some failed for each reason."""
    failed = sum(failures.values())
    if failed:
        reason = max(failures, key=failures.__getitem__)
        yield (
            f"{failed:,} of {counted(count, 'draw')} failed and are left out, so the intervals may "
            f"be too narrow. One reason: {reason}"
        )
    if count - failed < ENOUGH:
        yield (
            f"With only {counted(count - failed, 'draw')}, the ends of a 90% interval are "
            f"unsteady, and under 19 they are too close. Use at least {ENOUGH}, and better 100."
        )
