"""What a file shows of a SAM besides its cells."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np


def _nowhere(row: int, column: int) -> str:
    return ""


@dataclass(frozen=True, eq=False)
class Printed:
    """Every array has an entry for each account."""

    row_totals: np.ndarray | None = None
    """NaN where an account has none."""

    column_totals: np.ndarray | None = None
    row_places: np.ndarray | None = None
    """In a square layout, each account's row on the sheet, and -1 if it has none."""

    column_places: np.ndarray | None = None
    address: Callable[[int, int], str] = _nowhere
    """Where the file has the cell of a receiver and a payer. Blank if it has no such place.

    The position after the last account stands for the totals.
    """

    row_steps: np.ndarray | None = None
    """The step to which each total was rounded, where that is coarser than its cells' step."""

    column_steps: np.ndarray | None = None
