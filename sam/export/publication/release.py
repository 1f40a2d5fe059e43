"""A release as it is printed. It holds no exact or withheld figure, so no writer can tell one."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from accounts.problems import counted
from accounts.status import STATUS_NAMES, Status
from sam.export.publication.areas import Area
from sam.export.publication.figures import NIL
from sam.export.publication.programme import WHOLE
from sam.export.publication.rounding import Rounded
from sam.export.publication.table import Line, Measure, Table
from sam.result.draws import GRADES

NOTHING, CONFIDENTIAL, UNKNOWN = "nil", "confidential", "unknown"
"""The statuses that a printed figure can have besides those of a result's cells."""

_ROUNDED = "Figures are rounded to {}, up or down so that they add up as printed."
_MOVED = " That takes {count} a step or more from the exact value, and none by over {most}."
_DIFFERS = " A figure that another table has too may be rounded differently there."
_RATIOS = " Ratios are worked out from unrounded figures."
_GRADES = (
    "A grade says how far the ends of a figure's 90% interval lie from it: "
    + ", ".join(f"{grade} within {most:.0%}" for grade, most in GRADES.items() if most < 1)
    + ". D is further, and too uncertain to use. A figure without a grade has no interval."
)


class Graded(NamedTuple):
    grade: str
    low: float
    high: float


@dataclass(frozen=True, eq=False)
class Printed:
    """A table in its rounded figures. Those that are confidential or unknown are NaN."""

    name: str
    sheet: str
    title: str
    area: Area | None
    measure: Measure
    rows: Sequence[Line]
    columns: Sequence[Line]
    values: np.ndarray
    status: np.ndarray
    grades: Mapping[tuple[int, int], Graded]
    notes: Sequence[str]

    @classmethod
    def of(cls, table: Table, rounded: Rounded) -> "Printed":
        steps = rounded.steps
        figures, places = table.figures, [decimals(own.step) for own in table.measures]
        values = np.array(
            [np.round(own, n) for own, n in zip(steps * table.steps, places, strict=True)]
        )
        status = np.array([*STATUS_NAMES, NOTHING], dtype=object)[figures.status]
        status[(figures.status == NIL) & (steps != 0)] = STATUS_NAMES[Status.MODELLED]
        status[figures.withheld] = CONFIDENTIAL
        status[np.isnan(figures.value)] = UNKNOWN

        grades = {}
        for (row, column), own in table.intervals.items():
            step, value = table.measures[row].step, values[row, column]
            if own.margin:
                ends = np.floor(own.low / step) * step, np.ceil(own.high / step) * step
                low, high = np.round(ends, places[row]).tolist()
            else:
                low = high = value
            grades[row, column] = Graded(own.grade, min(low, value), max(high, value))

        step = table.measure.step
        rounding = _ROUNDED.format(
            "whole numbers" if step == 1 else f"the step {step:,.{decimals(step)}f}"
        )
        moves = np.nan_to_num(np.abs(steps - figures.value / table.steps))
        if count := int((moves > 1 - WHOLE).sum()):
            rounding += _MOVED.format(
                count=counted(count, "figure"),
                most=counted(int(np.ceil(moves.max() - WHOLE)), "step"),
            )
        rounding += _DIFFERS * rounded.differs
        rounding += _RATIOS * any(not own.adds_up for own in table.measures)
        notes = [*table.notes, rounding, *[_GRADES] * bool(grades)]
        about = table.name, table.sheet, table.title, table.area, table.measure
        return cls(*about, table.rows, table.columns, values + 0.0, status, grades, notes)

    def measure_of(self, row: int) -> Measure:
        return self.rows[row].measure or self.measure


@dataclass(frozen=True, eq=False)
class Release:
    name: str
    year: int | None
    tables: Sequence[Printed]
    notes: Sequence[str]
    """What holds for all of its tables."""

    confidential: bool
    """Whether it shows figures that may not be published."""


def decimals(step: float) -> int:
    return max(0, -int(Decimal(f"{step:.15g}").normalize().as_tuple().exponent))
