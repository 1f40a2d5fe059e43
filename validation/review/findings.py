"""What a review looks at, and what it finds.

Figures per head need a population, those per job need jobs, and comparisons among regions need
three regions.

The codes of findings are:

    impossible_pay, odd_industry       an industry's pay or value added, against its output
    odd_rate                           a figure per head, per job or per unit of value added
    odd_saving, even_saving            households' rate of saving
    modelled_net_flow                  a large net flow that no source gives
    odd_commuter_pay                   residents' pay, against others' at the same workplaces
    crowded_destination, no_flow       too many modelled tourists; no tourists or commuters
    unplaced_saving                    a current account that belongs to no region
    visits_offshore, no_residents      spending where nobody lives
    moved_source, old_source, no_source
"""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any

import pandas as pd

from accounts import display
from accounts.matrix import Traits
from accounts.problems import listing
from accounts.record import Balancing, Note
from accounts.sparse import SparseTable


@dataclass(frozen=True)
class Finding:
    code: str
    """Such as `impossible_pay`. This module's docstring lists them."""

    region: str
    """The code of a region or of a group of them. It is blank for the whole country."""

    figure: str
    text: str
    cause: str
    source: str
    """What would settle it: the role of a source, or a setting."""

    stake: float
    """About how much money is in doubt."""

    def __str__(self) -> str:
        return f"{self.text}. Likely cause: {self.cause}. To settle it: {self.source}."


@dataclass(frozen=True, eq=False)
class Review:
    """What a regional accountant would doubt in a result that balances."""

    findings: tuple[Finding, ...]
    """The gravest first."""

    observed: pd.DataFrame
    """By region and flow: the share of what crosses its border that a source gives."""

    modelled: float | None
    """The share of all flows between regions that no source gives. `None` if there are none."""

    @property
    def verdict(self) -> str:
        count = len(self.findings)
        doubts = f"{count or 'no'} doubt{'s' * (count != 1)}"
        if self.modelled is None:
            return doubts
        most = "mostly modelled" if self.modelled > 0.5 else "mostly observed"
        return f"flows between regions are {most} ({self.modelled:.0%} modelled); {doubts}"

    def to_frame(self) -> pd.DataFrame:
        return pd.DataFrame(map(asdict, self.findings), columns=list(Finding.__annotations__))

    def to_dict(self) -> dict[str, Any]:
        observed = self.observed.astype(object).where(self.observed.notna(), None)
        return {
            "verdict": self.verdict,
            "modelled": self.modelled,
            "findings": [asdict(finding) for finding in self.findings],
            "observed": observed.to_dict("index"),
        }

    def __repr__(self) -> str:
        return f"<Review: {self.verdict}>"

    def _repr_html_(self) -> str:
        doubts = display.lines("Doubts", list(map(str, self.findings)))
        return display.card(f"Review: {self.verdict}", doubts)


@dataclass(frozen=True, kw_only=True, eq=False)
class Case:
    """A result, as far as a review needs it."""

    tables: Mapping[str, SparseTable]
    """All but trade."""

    crossing: pd.DataFrame
    """What `flows.crossing` gives for all tables."""

    balances: pd.DataFrame
    names: Mapping[str, str]
    parents: Mapping[str, Mapping[str, str]]
    population: Mapping[str, float]
    jobs: Mapping[str, float]
    commuters: SparseTable | None = None
    traits: Traits
    year: int | None
    sources: Mapping[str, Sequence[Mapping[str, Any]]]
    """The project's settings of each."""

    notes: Sequence[Note]
    balancing: Balancing | None

    @property
    def homes(self) -> pd.DataFrame:
        """The balances of the regions that have residents."""
        lived_in = [code for code in self.names if code not in self.traits.extra_regio]
        return self.balances.reindex(lived_in, fill_value=0.0)

    @property
    def gdp(self) -> float:
        return abs(float(self.balances["gdp_market_place"].sum())) or 1.0

    def name(self, code: str) -> str:
        name = self.names.get(code, code)
        return code if name == code else f"{name} ({code})"

    def named(self, codes: Sequence[str]) -> str:
        return listing((self.names.get(code, code) for code in codes), 3)

    def by_region(self, table: str, axis: str = "region", **labels: Sequence[str]) -> pd.Series:
        """A table's sums for each region, at some labels of its other axes."""
        if (cells := self.tables.get(table)) is None:
            return pd.Series(0.0, list(self.names))
        for other, chosen in labels.items():
            cells = cells.select(cells.at(other, chosen))
        sums = pd.Series(cells.by(axis).values, cells.axes[axis])
        return sums.reindex(list(self.names), fill_value=0.0)
