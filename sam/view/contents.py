"""Everything in a build that can be shown as a table."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from enum import StrEnum
from functools import cached_property, partial

import numpy as np

from accounts import gdp
from accounts.catalogue import TABLES, flows
from accounts.problems import did_you_mean, refuse
from accounts.sparse import SparseTable
from accounts.specs import ENDS
from accounts.table import Axes
from geography.regions import NATIONAL
from sam.analyse.names import words
from sam.view.build import Build, Wanted
from sam.view.fields import PART, Field, Fields
from validation.regional.people import COMMUTERS

_ENDINGS = {
    "_residence": " of residents",
    "_market": " in the region",
    "_interregional": " with other regions",
    "_foreign": " with abroad",
}


class Kind(StrEnum):
    TABLE = "table"
    FLOW = "flow"
    """Several tables that make up one flow between places."""

    QUANTITY = "quantity"
    BALANCE = "balance"
    OPERAND = "operand"
    """Figures that a formula calculates with."""


@dataclass(frozen=True, eq=False)
class Entry:
    kind: Kind
    name: str
    title: str
    meaning: str
    unit: str
    axes: Axes
    parts: Callable[[Wanted], Iterable[SparseTable]]
    naming: Fields

    @property
    def key(self) -> str:
        """What an address calls it."""
        return self.name if self.kind is Kind.TABLE else f"{self.kind}:{self.name}"

    @property
    def has_status(self) -> bool:
        return self.kind not in (Kind.BALANCE, Kind.OPERAND)

    @property
    def is_flow(self) -> bool:
        return all(end in self.axes for end in ENDS)

    @cached_property
    def fields(self) -> dict[str, Field]:
        found = [
            field
            for axis, labels in self.axes.items()
            for field in self.naming.of(axis, labels, self._roles.get(axis, ""))
        ]
        return {field.key: field for field in found + [self.naming.status()] * self.has_status}

    @cached_property
    def _roles(self) -> Mapping[str, str]:
        """What the two ends of a flow are. Commuters go the way of their pay."""
        if self.key == f"{Kind.QUANTITY}:{COMMUTERS}":
            return dict(zip(ENDS, ("workplace", "home"), strict=True))
        if self.kind not in (Kind.TABLE, Kind.FLOW) or not self.is_flow:
            return {}
        spec = TABLES[self.axes[PART][0] if self.kind is Kind.FLOW else self.name]
        if any(len(stop.types) > 1 for stop in spec.stops()) or len(set(spec.places.values())) < 2:
            return {}
        places = spec.places.items()
        return {axis: place.words.removeprefix("commodity ") for axis, place in places}


class Contents:
    def __init__(self, build: Build) -> None:
        self.build, self.naming, self._unit = build, Fields(build), build.about.unit or ""

    def __getitem__(self, key: str) -> Entry:
        kind, _, name = key.partition(":")
        if kind == Kind.BALANCE and name in self.build.balances:
            return self._balance(name)
        if kind == Kind.OPERAND and name in self.build.result.lineage.operands:
            table = self.build.result.lineage.operands[name]
            meaning = "Figures that a step of the build calculates with"
            return self._entry(Kind.OPERAND, name, name[:1].upper() + name[1:], meaning, "", table)
        if key not in self.listed:
            remedy = did_you_mean(key, self.listed, "Choose one from the list of tables")
            raise refuse("address", f'the result has no table "{key}"', remedy)
        return self.listed[key]

    @cached_property
    def listed(self) -> dict[str, Entry]:
        """The tables of money, and then the quantities."""
        return {entry.key: entry for entry in (*self._tables(), *self._quantities())}

    @cached_property
    def regions(self) -> dict[str, Field]:
        """The regions and each level above them, by key."""
        codes = (*self.build.about.regions, NATIONAL)
        return {field.key: field for field in self.naming.of("region", codes)}

    def _tables(self) -> Iterator[Entry]:
        for name, axes in self.build.axes.items():
            together = flows().get(TABLES[name].flow, ())
            alike = tuple(own for own in together if self.build.axes.get(own) == axes)
            if len(alike) > 1 and name == alike[0]:
                yield self._flow(TABLES[name].flow, alike)
            about = words(name), TABLES[name].meaning, self._unit
            yield Entry(
                Kind.TABLE, name, *about, axes, partial(self.build.parts, name), self.naming
            )

    def _flow(self, name: str, tables: tuple[str, ...]) -> Entry:
        def parts(_: Wanted) -> Iterator[SparseTable]:
            for table in tables:
                yield from (
                    own.labelled(PART, table, tables) for own in self.build.parts(table, {})
                )

        about = words(" and ".join(tables)), "These tables of one flow together", self._unit
        axes = {**self.build.axes[tables[0]], PART: tables}
        return Entry(Kind.FLOW, name, *about, axes, parts, self.naming)

    def _quantities(self) -> Iterator[Entry]:
        for name, own in self.build.result.quantities.items():
            title, meaning = (name, "A satellite account") if own.satellite else (words(name), "")
            if len(own.table):
                yield self._entry(Kind.QUANTITY, name, title, meaning, own.unit, own.table)

    def _balance(self, name: str) -> Entry:
        codes = self.regions["region"].labels
        values = self.build.balances[name].reindex(codes).to_numpy()
        known = np.flatnonzero(~np.isnan(values))
        status = np.zeros(len(known), dtype=np.uint8)
        table = SparseTable({"region": codes}, {"region": known}, values[known], status)
        meaning = "Receipts less payments" * name.startswith("net_")
        return self._entry(Kind.BALANCE, name, caption(name), meaning, self._unit, table)

    def _entry(
        self, kind: Kind, name: str, title: str, meaning: str, unit: str, table: SparseTable
    ) -> Entry:
        return Entry(kind, name, title, meaning, unit, table.axes, lambda _: [table], self.naming)


def caption(balance: str) -> str:
    ending = next((own for own in _ENDINGS if balance.endswith(own)), "")
    return gdp.MEASURES.get(balance) or words(balance.removesuffix(ending)) + _ENDINGS.get(
        ending, ""
    )
