"""How each table of a result was worked out: formulas over labelled operands, never over cells.

A formula is read for one cell at a time. Each figure in it is taken at that cell's labels, and is
summed over any axis for which the cell has no label.
"""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from typing import Literal

from accounts.sparse import SparseTable

Operation = Literal[
    "figure", "cells",
    "+", "-", "x", "/", "min", "exp", "positive", "over",
    "rename", "pick", "across",
    "where", "unless", "same", "apart",
]  # fmt: skip


@dataclass(frozen=True)
class Formula:
    operation: Operation
    parts: tuple["Formula", ...] = ()
    names: tuple[str, ...] = ()
    """The figure, the kind of source or the axes that the operation is about."""

    labels: dict[str, tuple[str, ...]] = field(default_factory=dict)

    def __add__(self, other: "Formula") -> "Formula":
        return Formula("+", (*(self.parts if self.operation == "+" else [self]), other))

    def __sub__(self, other: "Formula") -> "Formula":
        return Formula("-", (self, other))

    def __mul__(self, other: "Formula") -> "Formula":
        return Formula("x", (self, other))

    def __truediv__(self, other: "Formula") -> "Formula":
        return Formula("/", (self, other))

    def minimum(self, other: "Formula") -> "Formula":
        return Formula("min", (self, other))

    def exp(self) -> "Formula":
        return Formula("exp", (self,))

    def positive(self) -> "Formula":
        return Formula("positive", (self,))

    def over(self, axis: str) -> "Formula":
        """The sum over an axis, term by term, unless the cell has a label on it."""
        return Formula("over", (self,), (axis,))

    def rename(self, **names: str) -> "Formula":
        """As for a table: `region="origin"` takes it at the region that is the cell's origin."""
        return Formula("rename", (self,), labels={old: (new,) for old, new in names.items()})

    def pick(self, **labels: str) -> "Formula":
        return Formula("pick", (self,), labels={axis: (own,) for axis, own in labels.items()})

    def across(self, *axes: str) -> "Formula":
        """Summed over some axes, whatever the cell's labels on them."""
        return Formula("across", (self,), axes)

    def where(self, **labels: str | Collection[str]) -> "Formula":
        """Zero but for the cells with these labels."""
        return Formula("where", (self,), labels=_listed(labels))

    def unless(self, **labels: str | Collection[str]) -> "Formula":
        """Zero for the cells with these labels."""
        return Formula("unless", (self,), labels=_listed(labels))

    def same(self, *axes: str) -> "Formula":
        """Zero but for the cells that have one label on all these axes."""
        return Formula("same", (self,), axes)

    def apart(self, *axes: str) -> "Formula":
        """Zero for the cells that have one label on all these axes."""
        return Formula("apart", (self,), axes)

    def named(self, operation: Operation) -> Iterator[str]:
        """Every figure, or every kind of source, that the formula names."""
        if self.operation == operation:
            yield from self.names
        for part in self.parts:
            yield from part.named(operation)


ZERO = Formula("+")


def figure(name: str) -> Formula:
    """A table of the result as its step made it, or an operand."""
    return Formula("figure", names=(name,))


def cells(role: str) -> Formula:
    """The cells of one kind of source, to be quoted. `rename` and `pick` say which."""
    return Formula("cells", names=(role,))


def _listed(labels: dict[str, str | Collection[str]]) -> dict[str, tuple[str, ...]]:
    return {axis: (own,) if isinstance(own, str) else tuple(own) for axis, own in labels.items()}


@dataclass(frozen=True)
class Derivation:
    """What is known of how a table or an operand came about."""

    step: str = ""
    method: str = ""
    formula: Formula | None = None
    sources: tuple[Formula, ...] = ()
    """The source cells to quote, and any figures that it rests on without a formula."""

    fitted: bool = False
    """Whether it comes out of an iteration, a cap or a programme, and so has no closed form."""

    closes: Literal["payer", "receiver"] | None = None
    """For a balancing item, the account whose other payments and receipts leave it."""


@dataclass(frozen=True)
class Division:
    """A table's cells were divided among types, which stand on `axis`, by the operand `shares`."""

    table: str
    axis: str
    shares: str


@dataclass
class Lineage:
    derivations: dict[str, Derivation] = field(default_factory=dict)
    operands: dict[str, SparseTable] = field(default_factory=dict)
    divisions: list[Division] = field(default_factory=list)

    def roles(self, name: str) -> set[str]:
        """The kinds of source that a figure draws on, itself or through others."""
        seen, waiting, found = {name}, [name], set[str]()
        while waiting:
            own = self.derivations.get(waiting.pop(), Derivation())
            found.update(role for source in own.sources for role in source.named("cells"))
            fresh = set(sum(own.sources, own.formula or ZERO).named("figure")) - seen
            seen |= fresh
            waiting += fresh
        return found

    def merged(self, tables: Collection[str]) -> "Lineage":
        """For tables whose cells were added up: the methods still hold, but no formula does."""
        note = "This result is aggregated: a cell is a sum of cells of the result that was built."
        kept = {}
        for name in tables:
            own = self.derivations.get(name, Derivation())
            sources = tuple(map(cells, sorted(self.roles(name))))
            method = f"{note} {own.method.removeprefix(note).strip()}".strip()
            kept[name] = Derivation(own.step, method, sources=sources)
        return Lineage(kept)


def set_by_hand(table: str) -> str:
    """The name of the operand that holds what overrides changed in a table."""
    return f"{table} set by hand"
