"""What the finders of both layouts return, and the words that both know."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field

import numpy as np

from accounts.problems import InputError, Problem
from sam.formats.grid import Grid
from sam.read.cells.block import spelling

TOTAL = -1
"""Stands for an account in the entry of a printed total."""


def loose(label: str) -> str:
    """What two spellings of one label share: no case, spaces or hyphens, and 1 for 1.0."""
    return re.sub(r"[\s_-]+|(?<=\d)\.0$", "", spelling(label))


def nearly_balances(receivers: np.ndarray, payers: np.ndarray, values: np.ndarray) -> bool:
    """Whether a third of the accounts come near to balancing, as they do even in a rough SAM."""
    cells = (receivers != TOTAL) & (payers != TOTAL)
    size = max(receivers.max(initial=0), payers.max(initial=0)) + 1
    receipts, payments = (
        np.bincount(end[cells], np.nan_to_num(values[cells]), size) for end in (receivers, payers)
    )
    near = np.abs(receipts - payments) < 0.25 * np.abs(receipts)
    return bool(near.sum() >= max(1, np.count_nonzero(np.abs(receipts) + np.abs(payments)) / 3))


class NothingFoundError(InputError):
    """A file can be read, but does not hold what was looked for. The faults say what was seen."""


class NoSamError(NothingFoundError):
    """A grid does not seem to hold a SAM in some layout."""

    def __init__(self, grid: Grid, fault: str, remedy: str) -> None:
        super().__init__(Problem(grid.name, fault, remedy))


class FlawedSamError(InputError):
    """A grid holds a SAM of about `size` accounts, which cannot be read as it stands."""

    def __init__(self, size: int, *problems: Problem) -> None:
        super().__init__(*problems)
        self.size = size


@contextmanager
def as_flaw(size: int) -> Iterator[None]:
    """Whatever is refused within is a flaw of the SAM found, and no reason to look for another."""
    try:
        yield
    except InputError as error:
        raise FlawedSamError(size, *error.problems) from None


@dataclass(frozen=True, eq=False)
class Entries:
    """The cells of a grid that make up a SAM and its printed totals."""

    grid: Grid
    labels: list[str]
    label_cells: np.ndarray
    """For each account, the row and column of a cell that names it."""

    receivers: np.ndarray
    payers: np.ndarray
    """For each entry, a position in `labels`, or `TOTAL`."""

    rows: np.ndarray
    columns: np.ndarray
    """Where each entry is on the grid."""

    found: str
    """The layout, in words."""

    warnings: list[str] = field(default_factory=list)
    row_places: np.ndarray | None = None
    column_places: np.ndarray | None = None
    """In a square table, each account's row and column on the grid, and -1 if it has none."""

    must_be_typed: bool = False
    grand_totals: Sequence[tuple[int, int]] = ()
    """The row and column of each place where the total of all cells may be printed."""

    remarks: Sequence[str] = ()
    """The texts that may state the SAM's traits."""
