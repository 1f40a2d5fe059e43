"""The arithmetic of an explanation, as a tree of steps that anyone can redo."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

TOLERANCE = 1e-9
"""By what share of its largest term a step may miss its value."""


@dataclass(frozen=True)
class SourceCell:
    """A figure in a source file."""

    source: str
    file: str
    sheet: str
    cell: str
    labels: str
    text: str
    """As the file prints it."""

    value: float | None
    """As a number, unless it is suppressed."""


@dataclass(frozen=True)
class Step:
    """A figure, and the steps that lead to it.

    Starting from zero, apply each step's `operator` and `value` in turn, and then `function`.
    """

    text: str
    value: float
    steps: tuple["Step", ...] = ()
    operator: str = "+"
    """`+`, `-`, `x`, `/`, or `min` for the smaller of this figure and what came before."""

    function: str = ""
    """`exp`, or blank."""

    labels: dict[str, str] = field(default_factory=dict)
    fitted: bool = False
    """Whether it has no closed form, as what comes of an iteration, a cap or a programme."""

    cells: tuple[SourceCell, ...] = ()
    """The largest of the source cells that it is drawn from."""

    cell_count: int = 0
    read: bool = False
    """Whether it is simply the sum of its source cells, in the project's unit."""

    table: str = ""
    status: str = ""
    method: str = ""
    files: tuple[str, ...] = ()
    """For a table, every source file that it draws on."""

    @property
    def worked_out(self) -> float:
        """What its steps come to, or its value if it has none."""
        return _work_out(self.steps, self.function) if self.steps else self.value

    @property
    def reached(self) -> bool:
        """Whether its own steps lead to its value."""
        terms = (step.value for step in self.steps if step.operator in ("+", "-", "min"))
        adds = not self.function and all(step.operator not in ("x", "/") for step in self.steps)
        size = max(map(abs, (self.value, *(terms if adds else ()))))
        return abs(self.worked_out - self.value) <= TOLERANCE * size

    def walk(self) -> Iterator["Step"]:
        """Itself, and all steps below it."""
        yield self
        for step in self.steps:
            yield from step.walk()

    def applied(self, operator: str) -> "Step":
        return replace(self, operator=operator)


def worked(text: str, steps: Sequence[Step], function: str = "") -> Step:
    """A step whose value is whatever some others come to."""
    return Step(text, _work_out(steps, function), tuple(steps), function=function)


def _work_out(steps: Sequence[Step], function: str) -> float:
    total = 0.0
    for step in steps:
        match step.operator:
            case "+":
                total += step.value
            case "-":
                total -= step.value
            case "x":
                total *= step.value
            case "/":
                total /= step.value
            case _:
                total = min(total, step.value)
    return math.exp(total) if function else total
