"""What a project says of how far its cells may move, applied to its tables piece by piece."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from operator import itemgetter
from typing import Self

import numpy as np

from accounts.index import AccountIndex
from accounts.problems import Problem as Fault
from accounts.problems import Problems
from accounts.projection import accounts_of
from accounts.record import Override
from accounts.sparse import SparseTable
from accounts.status import Status
from sam.balance.cells import Cells
from sam.balance.reliability import Freedom
from sam.inputs.instructions import Instruction
from sam.partitions import Partitions
from sam.project.methods import BalancingSettings
from sam.project.settings import Project, setting
from sam.result.tables import TRADE
from sam.solver.problem import Problem
from sam.sources import SOURCES

BALANCING_ITEMS = ("saving", "net_borrowing")
_Tables = Mapping[str, SparseTable]


@dataclass(frozen=True)
class Stated:
    """What the rules came to in one piece."""

    overrides: list[Override]
    changes: dict[str, SparseTable]
    """What the overrides added to each table."""

    idle: list[Fault]
    """The rules that name no cell of this piece."""


@dataclass(frozen=True)
class Reliabilities:
    """It holds no cell, so that it can be sent to every partition."""

    accounts: AccountIndex
    table_names: tuple[str, ...]
    settings: BalancingSettings
    of_sources: dict[str, float]
    """The reliability of a table's observed cells, where their source states one."""

    rules: Sequence[Instruction]
    overrides: Sequence[Instruction]

    @classmethod
    def of(
        cls,
        tables: _Tables,
        project: Project,
        lines: Sequence[Instruction],
        overrides: Sequence[Instruction],
    ) -> Self:
        settings, of_sources = project.balancing, {}
        for role, sources in project.sources.items():
            stated = [source.reliability for source in sources if source.reliability is not None]
            if stated and (table := SOURCES[role].table):
                of_sources[table] = max(stated)
        regions = (
            Instruction({"region": region}, {"reliability": factor}, "", _regions_setting)
            for region, factor in settings.regions.items()
        )
        rules = [*regions, *lines]
        return cls(accounts_of(tables), tuple(tables), settings, of_sources, rules, overrides)

    def freedom(self, tables: _Tables) -> Freedom:
        """The reliabilities and bounds of one piece's cells."""
        cells = Cells.of_tables(tables, self.accounts, self.table_names)
        freedom = Freedom(cells, self.settings.preset, piece=True)
        freedom.by_table(self.settings.tables)
        observed = np.concatenate([table.status for table in tables.values()]) < Status.MODELLED
        freedom.reliability[np.flatnonzero(observed)] *= self.settings.observed
        for table in self.of_sources.keys() & tables.keys():
            freedom.reliability[observed & cells.in_tables([table])] = self.of_sources[table]
        if tables.keys() & BALANCING_ITEMS:
            freedom.bound(cells.in_tables(BALANCING_ITEMS), -np.inf, np.inf)
        freedom.follow(self.rules)
        return freedom

    def override(self, freedom: Freedom, tables: _Tables) -> Stated:
        """Set the cells of `freedom` that the overrides name."""
        if not self.overrides:
            return Stated([], {}, freedom.idle)
        before = freedom.cells.values
        freedom.override(self.overrides)
        changes = {
            name: SparseTable.of(tables[name].axes, tables[name].codes, change)
            for name, change in by_table(tables, freedom.cells.values - before)
            if change.any()
        }
        return Stated(freedom.overrides, changes, freedom.idle)

    def problems(
        self, trade: Partitions[SparseTable]
    ) -> tuple[Partitions[Problem], list[np.ndarray], list[Stated]]:
        """For each partition: its cells, the accounts whose balances they enter, and its rules."""
        found = trade.map(self._problem)
        return found.map(itemgetter(0)), found.collect(itemgetter(1)), found.collect(itemgetter(2))

    def _problem(self, trade: SparseTable) -> tuple[Problem, np.ndarray, Stated]:
        freedom = self.freedom({TRADE: trade})
        stated = self.override(freedom, {TRADE: trade})
        freedom.cells, accounts = freedom.cells.narrowed()
        return freedom.problem(self.settings.proportional), accounts, stated


def refuse_idle_rules(pieces: Sequence[Stated]) -> None:
    """Refuse the rules that name no cell of any piece."""
    first, *others = (piece.idle for piece in pieces)
    everywhere = set(first).intersection(*others)
    problems = Problems()
    problems.add_many((fault for fault in first if fault in everywhere), len(everywhere))
    problems.raise_any()


def by_table(tables: _Tables, figures: np.ndarray) -> Iterator[tuple[str, np.ndarray]]:
    """Each table's run of some figures that follow the cells of all of them."""
    ends = np.cumsum(list(map(len, tables.values())))[:-1]
    return zip(tables, np.split(figures, ends), strict=True)


def _regions_setting(_: str) -> str:
    return setting("balancing.regions")
