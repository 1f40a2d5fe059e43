"""What a user tells a balancing about some cells."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass


@dataclass(frozen=True)
class Instruction:
    """One line: which cells, and what is said of them. Whatever is blank is left out."""

    labels: Mapping[str, str]
    figures: Mapping[str, float]
    reason: str
    where: Callable[[str], str]
    """The line's cell under a heading, for a message."""
