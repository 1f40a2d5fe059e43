"""What reading a project gives, and computing starts from: plain figures, tied to no file."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import pandas as pd

from accounts.confidential import Secret
from accounts.matrix import Traits
from accounts.national import National
from accounts.record import Note
from accounts.table import Table
from geography.costs import Geography
from geography.regions import Regions
from sam.inputs.earlier import Earlier
from sam.inputs.instructions import Instruction
from sam.inputs.routes import Routes
from sam.inputs.samples import Sample
from sam.inputs.sectors import Institutions
from sam.inputs.totals import RegionalTotals
from sam.noise import Noise
from sam.project.settings import Project
from sam.project.years import Filled
from validation.rules import LastYear
from validation.waivers import Waiver


@dataclass(frozen=True, kw_only=True)
class Inputs:
    """A project's sources in its own classifications and unit. The mappings go by role."""

    project: Project
    geography: Geography
    national: National
    traits: Traits
    classes: Mapping[str, str]
    """The class in trade of the commodities that take it from their codes."""

    names: Mapping[str, dict[str, str]]
    """Of commodities and of industries, by their codes."""

    totals: Mapping[str, Sequence[RegionalTotals]]
    amounts: Mapping[str, Table]
    """Their regions are the places, and then any wider codes that the build has yet to split."""

    flows: Mapping[str, Routes]
    samples: Sequence[Sample]
    basket: Table | None
    """What tourists buy, by commodity and traveller, and perhaps by the region that they visit."""

    bridges: Mapping[str, Table]
    """By the role of the spending that each turns into commodities."""

    institutions: Institutions
    earlier: Earlier | None
    waivers: tuple[Waiver, ...]
    reliabilities: Sequence[Instruction]
    overrides: Sequence[Instruction]
    marks: tuple[Secret, ...]

    files: Mapping[str, str]
    """The hash of each file that was read."""

    sources: pd.DataFrame
    """A line for each figure that was read."""

    estimates: pd.DataFrame
    """Of the sources' suppressed cells."""

    notes: tuple[Note, ...]
    """What reading assumed and doubted."""

    filled: tuple[Filled, ...] = ()
    """The sources that lack the project's year."""

    last_year: LastYear = field(default_factory=dict)
    noise: Noise = field(default_factory=Noise)
    """The errors of a draw, which `compute` puts here for its steps."""

    @property
    def regions(self) -> Regions:
        return self.geography.regions

    def given(self, role: str) -> bool:
        return bool(self.project.sources.get(role))

    def by_region(self, role: str) -> list[RegionalTotals]:
        """Regional totals for groups of whole regions, where they were for groups of areas."""
        return [totals.by_region(self.regions) for totals in self.totals[role]]
