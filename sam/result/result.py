"""The result of a build: its tables, and what follows from them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd
from pydantic import BaseModel, ConfigDict, Field, model_validator

from accounts.catalogue import TABLES, flows
from accounts.confidential import Secret
from accounts.index import AccountIndex
from accounts.lineage import Lineage
from accounts.matrix import SAM, SplitSAM, Traits
from accounts.problems import chosen, did_you_mean, refuse
from accounts.projection import paths, project
from accounts.record import Balancing, Note
from accounts.sparse import SparseTable
from accounts.specs import ENDS
from geography.map import RegionMap
from geography.regions import ABROAD, NATIONAL
from sam.project import units
from sam.result.advice import HEADLINES, Advice, advice
from sam.result.display import result_html
from sam.result.draws import Draws, Interval, interval_table
from sam.result.quantities import Quantity
from sam.result.tables import Tables
from validation.audit import Auditor
from validation.controls import Control
from validation.findings import Audit
from validation.households import Memorandum, household_accounts
from validation.regional import Books, RegionalAccount, accounts_of
from validation.regional.government import by_level
from validation.review import Case, Review, review
from validation.review.flows import crossing
from validation.rules import LastYear, Rule, with_rules
from validation.waivers import Waiver


class Description(BaseModel):
    """What a result says about itself."""

    model_config = ConfigDict(frozen=True)

    name: str
    year: int | None
    unit: str | None
    regions: dict[str, str]
    """The name of each region, by its code."""

    names: dict[str, dict[str, str]] = {}
    """For the axes `commodity` and `industry`, the names that are known, by their codes."""

    parents: dict[str, dict[str, str]] = {}
    """For each level above the regions, each region's parent."""

    parent_names: dict[str, str] = {}

    map: RegionMap = Field(default_factory=RegionMap, exclude=True)
    population: dict[str, float] = {}
    jobs: dict[str, float] = {}
    """By workplace, where an indicator counts them."""

    memorandum: Memorandum = Memorandum()
    traits: Traits
    settings: dict[str, Any]
    inputs: dict[str, str]
    """The SHA-256 of each file that was read."""

    notes: tuple[Note, ...]
    waivers: tuple[Waiver, ...] = ()
    rules: tuple[Rule, ...] = ()
    last_year: LastYear = {}
    balancing: Balancing | None = None
    confidential: tuple[Secret, ...] = ()

    @model_validator(mode="after")
    def _marks_its_sam(self) -> Self:
        """Whatever is made from the SAM then knows that it is confidential."""
        object.__setattr__(
            self, "traits", replace(self.traits, confidential=bool(self.confidential))
        )
        return self

    @model_validator(mode="after")
    def _names_extra_regio(self) -> Self:
        """Lists of regions seldom name it."""
        unnamed = [code for code in self.traits.extra_regio if self.regions.get(code) == code]
        if len(unnamed) == 1:
            object.__setattr__(self, "regions", self.regions | {unnamed[0]: "Extra-regio"})
        return self


class Result:
    """A spatial SAM with the tables that it came from, its audit and its regional balances."""

    def __init__(
        self,
        description: Description,
        tables: Mapping[str, SparseTable],
        controls: tuple[Control, ...],
        estimates: pd.DataFrame | None = None,
        sources: pd.DataFrame | Callable[[], pd.DataFrame] | None = None,
        lineage: Lineage | Callable[[], Lineage] | None = None,
        errors: Mapping[str, SparseTable | Callable[[], SparseTable]] | None = None,
    ) -> None:
        self.description, self.tables, self.controls = description, Tables.of(tables), controls
        self.estimates = estimates
        """The estimate of each suppressed cell of the sources, if there were any."""

        self._sources, self._lineage, self._errors = sources, lineage, errors or {}
        self.quantities: dict[str, Quantity] = {}
        """By name: persons, satellite accounts, and the parts of the other accounts."""

        self.draws: Draws | None = None
        self.path: Path | None = None
        """The folder that holds the result, if one does."""

    @cached_property
    def sam(self) -> SAM:
        return project(self.tables, self.description.traits)

    @cached_property
    def _split(self) -> SplitSAM:
        return self.tables.split_sam(self.description.traits, lambda: self.sam)

    @cached_property
    def sources(self) -> pd.DataFrame | None:
        """A line for each source figure that the build read, with its file and cell."""
        return self._sources() if callable(self._sources) else self._sources

    @cached_property
    def lineage(self) -> Lineage:
        """How each table was worked out, as far as its step said. `sam.explain` reads it."""
        return self._lineage() if callable(self._lineage) else self._lineage or Lineage()

    @cached_property
    def standard_errors(self) -> dict[str, SparseTable]:
        """Of each table's cells after balancing, if the project asked for them."""
        return {name: own() if callable(own) else own for name, own in self._errors.items()}

    @cached_property
    def paths(self) -> tuple[AccountIndex, dict[str, list[np.ndarray]]]:
        """The accounts and, by table, those that each cell passes through."""
        return paths(self.tables)

    @cached_property
    def audit(self) -> Audit:
        about = self.description
        return with_rules(self.auditor().run(), about.rules, about.last_year)

    @cached_property
    def review(self) -> Review:
        """What a regional accountant would doubt, and how much of each flow is observed."""
        about = self.description
        flows = self.tables.pieces().collect(partial(crossing, about.traits.labour))
        case = Case(
            tables=self.tables.others,
            crossing=pd.concat(flows),
            balances=self.balances,
            names=about.regions,
            industries=about.names.get("industry", {}),
            parents=about.parents,
            population=about.population,
            jobs=about.jobs,
            commuters=self._counts.get("commuters"),
            traits=about.traits,
            year=about.year,
            sources=about.settings.get("sources", {}),
            notes=about.notes,
            balancing=about.balancing,
        )
        return review(case)

    @property
    def balances(self) -> pd.DataFrame:
        """Each region's way from GDP to saving."""
        return self.audit.balances

    @property
    def notes(self) -> tuple[Note, ...]:
        """What the build assumed, adjusted and doubted."""
        return self.description.notes

    @cached_property
    def households(self) -> pd.DataFrame:
        """Each region's household account by ESA code, and per head if the population is known."""
        about = self.description
        multiple = units.multiple(about.unit)
        return household_accounts(self._split.core, about.population, multiple, about.memorandum)

    @cached_property
    def regional_accounts(self) -> dict[str, RegionalAccount | str]:
        """Those of people, tourism and government, or for each what it lacks."""
        about = self.description
        books = Books(
            self._split.core,
            self.tables.others,
            self._counts,
            self.balances,
            list(about.settings.get("sources", ())),
            about.population,
            units.multiple(about.unit) if units.is_understood(about.unit) else 1.0,
        )
        return accounts_of(books)

    @property
    def accounts_shown(self) -> dict[str, RegionalAccount]:
        return {n: own for n, own in self.regional_accounts.items() if not isinstance(own, str)}

    @property
    def people(self) -> pd.DataFrame | None:
        """Each region's jobs, commuters and employed residents, if a source counts any."""
        return self._table_of("people")

    @property
    def tourism(self) -> pd.DataFrame | None:
        """What visitors spend in each region and its direct value added, if a source tells."""
        return self._table_of("tourism")

    @property
    def government(self) -> pd.DataFrame | None:
        """What government raises and spends in each region."""
        return self._table_of("government")

    @cached_property
    def government_by_level(self) -> pd.DataFrame | None:
        own = self.accounts_shown.get("government")
        return by_level(own) if own else None

    def _table_of(self, name: str) -> pd.DataFrame | None:
        own = self.accounts_shown.get(name)
        return own.table if own else None

    @cached_property
    def intervals(self) -> pd.DataFrame | None:
        """A 90% interval and a grade for each figure of the balances and of the other accounts.

        It is `None` unless the build made draws.
        """
        if (draws := self.draws) is None:
            return None
        for account in self.accounts_shown.values():
            draws = draws.with_ratios(account, self.description.population)
        tables = (self.balances, self.households, *(a.table for a in self.accounts_shown.values()))
        return interval_table(draws, tables, units.multiple(self.description.unit))

    def interval(self, figure: str, regions: str | Sequence[str] | None = None) -> Interval:
        """Of a figure's sum over some regions, or over all. A parent stands for its regions."""
        return self._drawn([figure]).interval(figure, self._members(regions))

    def advice(
        self, figure: str | None = None, regions: str | Sequence[str] | None = None
    ) -> Advice:
        """Why the headline figures, or one other, are uncertain, and what to collect next.

        It is for all regions, each on its own, or for the sum over some.
        """
        draws = self._drawn([figure] if figure else [])
        figures = [figure] if figure else [name for name in HEADLINES if name in draws.figures]
        return advice(draws, figures, self._members(regions), self.description.settings["sources"])

    def _drawn(self, figures: Sequence[str]) -> Draws:
        if self.draws is None:
            where = str(self.path or self.description.name or "result")
            raise refuse(where, "it has no draws", "Build it again with --draws 100")
        chosen(figures, tuple(self.draws.figures), "figure")
        return self.draws

    def _members(self, regions: str | Sequence[str] | None) -> list[str] | None:
        """The regions that some codes, names or parents stand for."""
        if regions is None:
            return None
        about, members = self.description, dict[str, list[str]]()
        for labels in (*about.parents.values(), about.regions, {c: c for c in about.regions}):
            members |= pd.Series(list(labels)).groupby(list(labels.values())).agg(list).to_dict()
        return [
            code for label in chosen(regions, tuple(members), "region") for code in members[label]
        ]

    @property
    def balancing(self) -> Balancing | None:
        """What balancing moved, if the sources left it anything to do."""
        return self.description.balancing

    def flow(self, name: str, **labels: str | Sequence[str]) -> pd.DataFrame:
        """A flow between places, with origins down the rows and destinations across.

        It is summed over its other axes, unless a keyword names one: `commodity="GOODS"`.
        """
        specs = [TABLES[table] for table in flows().get(name, [name]) if table in TABLES]
        if not specs or "destination" not in specs[0].axes:
            known = [spec.name for spec in TABLES.values() if "destination" in spec.axes]
            raise refuse(
                "flow",
                f'there is no flow "{name}"',
                did_you_mean(name, known, f"Use {', '.join(known)}"),
            )
        items = [axis for axis in specs[0].possible_axes if axis not in ENDS]
        for axis in labels.keys() - set(items):
            raise refuse(name, f'it has no axis "{axis}"', f"Use {', '.join(items) or 'none'}")
        regions = list(self.description.regions)
        places = pd.Index([*regions, NATIONAL, ABROAD])
        sums = pd.DataFrame(0.0, places.rename("origin"), places.rename("destination"))
        for table in (self.tables[spec.name] for spec in specs if spec.name in self.tables):
            for axis, wanted in labels.items():
                table = table.select(table.at(axis, chosen(wanted, table.axes.get(axis, ()), axis)))
            dense = table.by(*ENDS)
            sums += (
                pd.DataFrame(dense.values, *dense.axes.values())
                .reindex_like(sums)
                .fillna(0)
                .to_numpy()
            )
        if name == "tourism" and not labels and (unsplit := self.tables.get("spending_abroad")):
            sums[ABROAD] += unsplit.by("region").regroup("region", list(places)).values
        used = places.isin(regions) | sums.any(axis=0).to_numpy() | sums.any(axis=1).to_numpy()
        return sums.loc[used, used]

    def auditor(self, precision: float = 0.0, waivers: Sequence[Waiver] = ()) -> Auditor:
        accepted = (*self.description.waivers, *waivers)
        cells = self.sam if precision else self._split
        return Auditor(
            cells, precision, self.tables, self.controls, waivers=accepted, quantities=self._counts
        )

    @property
    def _counts(self) -> dict[str, SparseTable]:
        """A satellite account may have any name, so none is among them."""
        return {name: own.table for name, own in self.quantities.items() if not own.satellite}

    def noting(self, *notes: Note) -> "Result":
        self.description = self.description.model_copy(update={"notes": (*self.notes, *notes)})
        return self

    def _repr_html_(self) -> str:
        about, audit = self.description, self.audit
        failed = ", ".join(check.name for check in audit.failures)
        overview = {
            "Audit": f"failed: {failed}" if failed else "passed",
            "Review": self.review.verdict,
            "Confidential": "holds figures that may not be published" if about.confidential else "",
            "Year": about.year,
            "Unit": about.unit,
            "Size": f"{len(about.regions):,} regions, {audit.accounts:,} accounts, "
            f"{audit.cells:,} cells",
            "Folder": self.path,
        }
        balances = self.balances.rename(index={"": "National accounts"} | about.regions)
        return result_html(about.name, overview, balances, self.notes, self.tables)

    def __repr__(self) -> str:
        audit = self.audit
        size = f"{audit.accounts:,} accounts and {audit.cells:,} cells"
        verdict = "passed" if audit.passed else "failed"
        return f"<Result {self.description.name!r}: {size}, audit {verdict}>"
