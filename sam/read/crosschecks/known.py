"""What a source is checked against."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from accounts.national import National
from geography.costs import Geography
from sam.inputs.routes import Routes
from sam.inputs.totals import RegionalTotals
from sam.project.settings import Project
from sam.read.cells.records import Records


@dataclass(frozen=True, eq=False)
class Known:
    project: Project
    geography: Geography
    national: National
    totals: Mapping[str, Sequence[RegionalTotals]]
    flows: Mapping[str, Routes]

    def totals_of(self, role: str, records: Records) -> RegionalTotals | None:
        """One part of a source of regional totals, in the project's labels."""
        parts = zip(self.project.sources[role], self.totals.get(role, ()), strict=False)
        return next((totals for source, totals in parts if source == records.source), None)

    @cached_property
    def population(self) -> RegionalTotals | None:
        """The first source of residents, by groups of whole regions."""
        return next((t.by_region(self.geography.regions) for t in self.totals["population"]), None)

    def per_head(self, by_region: pd.Series) -> pd.Series:
        """Some figures over the population, for each group of regions that has residents."""
        assert self.population is not None
        residents = self.population.figures.set_index("region")["value"]
        residents = residents[residents > 0]
        grouped = by_region.groupby(dict(self.population.groups["region"])).sum()
        return grouped.reindex(residents.index, fill_value=0.0) / residents
