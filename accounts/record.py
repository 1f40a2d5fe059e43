"""What a build assumed, adjusted and doubted, kept with its result."""

from dataclasses import dataclass, field
from typing import Literal


@dataclass(frozen=True)
class Note:
    kind: Literal["assumption", "adjustment", "warning"]
    step: str
    text: str
    size: float | None = None
    """For an adjustment, the money that it moved."""


@dataclass
class Record:
    """Steps only add to it, so that no figure depends on what it holds."""

    notes: list[Note] = field(default_factory=list)

    def assume(self, step: str, text: str) -> None:
        self.notes.append(Note("assumption", step, text))

    def adjust(self, step: str, text: str, size: float) -> None:
        self.notes.append(Note("adjustment", step, text, float(size)))

    def warn(self, step: str, text: str) -> None:
        self.notes.append(Note("warning", step, text))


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
