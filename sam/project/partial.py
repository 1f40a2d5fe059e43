"""What a source says about the figures that it lacks."""

from typing import Literal, Self

from pydantic import Field, model_validator

from sam.project.base import Label, Section, Several


class Suppression(Section):
    """What is known of a source's suppressed cells. Figures are in the unit that it prints."""

    lower: float = 0.0
    """The least that a suppressed cell can be."""

    upper: float | None = None
    """The most that it can be."""

    rounding: float | None = Field(default=None, ge=0)
    """How far any printed figure may be from the true one. By default, half its last digit."""

    totals: dict[str, Label] = {}
    """For an axis, the label that is the sum of all others, if that is not `Total`."""

    subtotals: dict[str, str] = {}
    """For an axis, a named concordance from each subtotal to the labels that it adds up."""

    signed: dict[str, Several[Label]] = {}
    """For an axis, the labels whose cells may lie below `lower`, as changes in inventories do."""

    marks: Several[Label] = ()
    """Further texts that stand for a suppressed value."""

    @model_validator(mode="after")
    def _has_room(self) -> Self:
        if self.upper is not None and self.upper <= self.lower:
            raise ValueError("upper must be above lower")
        return self


class PartialData(Section):
    """The settings of a source that concern incomplete data."""

    suppressed: Suppression | None = None
    """If given, suppressed cells are estimated."""

    repeats: Literal["sum"] | None = None
    """Whether lines with the same labels are pieces of one figure."""
