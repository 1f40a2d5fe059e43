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
