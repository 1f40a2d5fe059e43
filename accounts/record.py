"""What a build assumed, adjusted and doubted, kept with its result."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Literal

from accounts.lineage import Derivation, Division, Formula, Lineage, cells, figure
from accounts.sparse import SparseTable
from accounts.table import Table


@dataclass(frozen=True)
class Note:
    kind: Literal["assumption", "adjustment", "warning"]
    step: str
    text: str
    size: float | None = None
    """The money that an adjustment moved, or by which a source was moved far."""

    source: str = ""
    """For a warning that a source was moved far, its role."""


@dataclass
class Record:
    """Steps only add to it, so that no figure depends on what it holds."""

    notes: list[Note] = field(default_factory=list)
    lineage: Lineage = field(default_factory=Lineage)
    explains: bool = True
    """Whether it keeps the lineage."""

    def add(self, notes: Iterable[Note]) -> None:
        self.notes.extend(notes)

    def assume(self, step: str, text: str) -> None:
        self.notes.append(Note("assumption", step, text))

    def adjust(self, step: str, text: str, size: float) -> None:
        self.notes.append(Note("adjustment", step, text, float(size)))

    def warn(self, step: str, text: str, source: str = "", size: float | None = None) -> None:
        self.notes.append(Note("warning", step, text, size, source))

    def derive(self, step: str, name: str, method: str, formula: Formula | None = None) -> None:
        """Say how a table or an operand is made. A further call adds a sentence and a term."""
        if not self.explains:
            return
        own = self.lineage.derivations.get(name, Derivation())
        if own.formula:
            formula = own.formula + formula if formula else own.formula
        if method not in own.method:
            own = replace(own, method=f"{own.method} {method}".strip())
        self.lineage.derivations[name] = replace(own, step=own.step or step, formula=formula)

    def derive_as(self, operand: str, step: str, name: str, formula: Formula) -> None:
        """Say that a table is made by the method of an operand."""
        self.derive(step, name, self.lineage.derivations.get(operand, Derivation()).method, formula)

    def scale(self, name: str, method: str, share: Formula) -> None:
        """Say that a table, as it is made so far, is then multiplied by a share."""
        self.derive("", name, method)
        if (own := self.lineage.derivations.get(name)) and own.formula:
            self.lineage.derivations[name] = replace(own, formula=own.formula * share)

    def divide(self, name: str, axis: str, shares: str) -> None:
        """Say that a table's cells are divided among types by an operand."""
        if self.explains:
            self.lineage.divisions.append(Division(name, axis, shares))

    def close(self, step: str, name: str, method: str, end: Literal["payer", "receiver"]) -> None:
        """Say that a table is what all other tables leave in the account at one of its ends."""
        if self.explains:
            self.lineage.derivations[name] = Derivation(step, method, closes=end)

    def operand(
        self,
        name: str,
        values: Table | SparseTable | float,
        formula: Formula | None = None,
        *,
        sources: Iterable[str | Formula] = (),
        fitted: bool = False,
    ) -> Formula:
        """Keep figures that a step calculates with, for use in formulas. The name is read by users.

        They must be the step's own operands: one worked back from its outcome would check nothing.
        """
        if not self.explains:
            return figure(name)
        if name in self.lineage.operands:
            raise ValueError(f"There is an operand {name!r} already")
        if not isinstance(values, SparseTable):
            dense = values if isinstance(values, Table) else Table(values, {})
            values = SparseTable.from_dense(dense)
        self.lineage.operands[name] = values
        self.derive("", name, "", formula)
        quoted = tuple(cells(own) if isinstance(own, str) else own for own in sources)
        own = self.lineage.derivations[name]
        self.lineage.derivations[name] = replace(own, sources=quoted, fitted=fitted)
        return figure(name)


@dataclass(frozen=True)
class Adjustment:
    """A cell, or an uncertain total, that balancing moved."""

    where: str
    before: float
    after: float
    deviations: float
    """The size of the move in standard deviations."""


@dataclass(frozen=True)
class TableChange:
    table: str
    cells: int
    moved: float
    """The sum of its cells' absolute adjustments."""

    share: float
    """That sum over the sum of their absolute values: the mean adjustment, weighted by size."""


@dataclass(frozen=True)
class Override:
    """A cell that was set by hand before balancing."""

    row: str
    column: str
    before: float
    after: float
    reason: str


@dataclass(frozen=True)
class Balancing:
    """What a balancing moved, and how it converged."""

    method: str
    moved: float
    residual: float
    """The largest gap that is left, as a share of its gross flows."""

    path: tuple[float, ...]
    """The same at the start and after each step."""

    iterations: int
    largest: tuple[Adjustment, ...]
    most_surprising: tuple[Adjustment, ...]
    """The largest adjustments in standard deviations."""

    zeroed: tuple[Adjustment, ...]
    zeroed_count: int
    totals: tuple[Adjustment, ...]
    by_table: tuple[TableChange, ...]
    overrides: tuple[Override, ...]
