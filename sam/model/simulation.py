"""A scenario's results, as `sam.simulate` returns them."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import pandas as pd

from accounts import display
from accounts.matrix import SAM
from sam.model.outcome import KEYS, WELFARE, differences
from sam.model.scenario import TOTAL, Scenario
from sam.result.result import Description
from validation.findings import Audit

HEADLINES = {
    "output": "output",
    "employment_fte": "employment",
    "real_after_tax_wage": "real wage",
    "consumer_price_index": "consumer prices",
    "real_household_spending": "real spending",
}
"""The measures that sum up a region, with their short names."""


@dataclass(frozen=True)
class Convergence:
    unknowns: int
    residual: float
    """The largest, as a share of its equation's largest term."""

    iterations: int
    steps: int
    """How many parts the shocks were taken in."""

    solutions: int
    """One, and another for each round of mobility."""

    def __str__(self) -> str:
        return (
            f"{self.unknowns:,} equations were solved in {self.iterations:,} "
            f"iteration{'s' * (self.iterations != 1)}. The largest residual is {self.residual:.0e}."
        )


@dataclass(eq=False, repr=False)
class Simulation:
    scenario: Scenario
    about: Description
    """Of the result that the model was calibrated to."""

    levels: pd.DataFrame
    """The lines of `results`, with the `benchmark` and the new `level` of each.

    It also has those that grow from zero, whose `value` is missing.
    """

    audit: Audit
    """Of the new equilibrium."""

    convergence: Convergence
    notes: tuple[str, ...]
    baseline: tuple[str, pd.DataFrame] | None = None
    """Its name and its `levels`."""

    path: Path | None = None
    _shocks: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    """`Outcome.shocks`, for the page and the summary."""

    @property
    def sam(self) -> SAM:
        return self.audit.sam

    @property
    def results(self) -> pd.DataFrame:
        """Changes from the benchmark in per cent, and changes in welfare in money."""
        return self.levels[[*KEYS, "value"]].dropna(ignore_index=True)

    @cached_property
    def differences(self) -> pd.DataFrame | None:
        return None if self.baseline is None else differences(self.levels, self.baseline[1])

    @property
    def welfare(self) -> pd.DataFrame:
        """By region, in money. Where there is a baseline, also the difference from its figure."""
        table = by_region(self.results, WELFARE)
        if self.differences is None:
            return table
        beyond = by_region(self.differences, WELFARE, "difference")
        return table.join(beyond.add_suffix("_less_baseline"))

    @property
    def title(self) -> str:
        return ": ".join(filter(None, (self.scenario.name, self.scenario.description)))

    def __repr__(self) -> str:
        return f"<Simulation {self.scenario.name!r}: {len(self.results):,} results>"

    def _repr_html_(self) -> str:
        return display.card(
            self.title,
            display.frame("Changes in per cent", by_region(self.results, tuple(HEADLINES))),
            display.frame("Welfare", self.welfare),
            display.lines("Notes", self.notes),
        )


def by_region(lines: pd.DataFrame, measures: tuple[str, ...], value: str = "value") -> pd.DataFrame:
    """Regions by those of the measures that the lines have for all industries together."""
    totals = lines[(lines["industry"] == TOTAL) & lines["measure"].isin(measures)]
    table = totals.pivot(index="region", columns="measure", values=value)
    present = [measure for measure in measures if measure in table]
    return table.loc[totals["region"].unique(), present].rename_axis(columns=None)
