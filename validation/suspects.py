"""The likely causes of a SAM's gaps."""

from dataclasses import dataclass
from enum import StrEnum


class Cause(StrEnum):
    WRONG = "wrong_value"
    MISSING = "missing_cell"
    DOUBLED = "doubled_cell"
    SPURIOUS = "stray_cell"
    SWAPPED_DIGITS = "swapped_digits"
    DECIMAL_POINT = "slipped_decimal_point"
    SIGN = "wrong_sign"
    TRANSPOSED = "wrong_side_of_diagonal"
    COLUMN_OFF = "one_column_off"
    ROW_OFF = "one_row_off"
    UNIT = "block_in_another_unit"
    TOTAL = "wrong_printed_total"


@dataclass(frozen=True)
class Change:
    """One cell, as it is and as it should be.

    A printed row total has a blank `column`, and a printed column total a blank `row`.
    """

    row: str
    column: str
    address: str
    found: float
    suggested: float


@dataclass(frozen=True)
class Suspect(Change):
    """A slip that would explain some gaps. A value that was moved is named where it belongs."""

    cause: Cause
    share: float
    """How much of the summed absolute gaps goes when it is mended."""

    probability: float
    """Its weight among the explanations that were compared."""

    also: tuple[Change, ...] = ()
    """The other cells that mending it changes."""

    doubt: str = ""
    """What else explains the same gaps about as well, if anything does."""
