"""A project's years, built together and reviewed as a series."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from accounts import display
from validation.review.series import SeriesFinding, Year, review_series

FIGURES, STATUS, PAGE = "series.csv", "status.csv", "series.html"


@dataclass(frozen=True, eq=False)
class Series:
    """Each year's result lies in a folder of its own, and is not held here."""

    path: Path
    name: str
    unit: str | None
    regions: Mapping[str, str]
    years: Sequence[Year]
    failures: Mapping[int, str]
    """Why each year that has no result failed."""

    warnings: Sequence[str] = ()
    confidential: bool = False

    @property
    def passed(self) -> bool:
        return not self.failures

    @cached_property
    def table(self) -> pd.DataFrame:
        """`year`, `region`, `figure` and `value`, of the balances and the household account."""
        lines = [
            own.figures[list(own.published)].stack().dropna().rename_axis(["region", "figure"])
            for own in self.years
        ]
        if not lines:
            return pd.DataFrame(columns=["year", "region", "figure", "value"])
        return pd.concat(lines, keys=[own.year for own in self.years], names=["year"]).reset_index(
            name="value"
        )

    @cached_property
    def status(self) -> pd.DataFrame:
        """By year: whether it is built, the sources that are filled, and why it failed."""
        lines = {own.year: ("built", " ".join(own.filled), "") for own in self.years}
        lines |= {year: ("failed", "", why) for year, why in self.failures.items()}
        table = pd.DataFrame.from_dict(lines, "index", columns=["status", "filled", "fault"])
        return table.sort_index().rename_axis("year")

    @cached_property
    def findings(self) -> tuple[SeriesFinding, ...]:
        """Its jumps and breaks, the largest first."""
        return review_series(self.years, self.regions)

    def to_dict(self) -> dict[str, Any]:
        return {
            "passed": self.passed,
            "status": self.status.reset_index().to_dict("records"),
            "findings": [vars(finding) for finding in self.findings],
            "warnings": list(self.warnings),
        }

    def __repr__(self) -> str:
        return f"<Series {self.name!r}: {len(self.years)} years built, {len(self.failures)} failed>"

    def _repr_html_(self) -> str:
        doubts = display.lines("Jumps and breaks", list(map(str, self.findings)))
        return display.card(f"Series: {self.name}", display.frame("Years", self.status), doubts)
