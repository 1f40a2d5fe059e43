"""A SAM as its author sees it: cells that have neighbours, addresses and printed digits."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from accounts.matrix import SAM
from validation.printed import Printed
from validation.suspects import Change


@dataclass(frozen=True, eq=False)
class Sheet:
    """Printed totals count as cells, in a row and a column numbered `size`."""

    sam: SAM
    steps: float | np.ndarray
    printed: Printed

    @property
    def size(self) -> int:
        return len(self.sam.accounts)

    @cached_property
    def lines(self) -> tuple[csr_array, csr_array]:
        """The cells by row and by column. Whatever has an `axis` counts in this order."""
        return self.sam.matrix, self.sam.matrix.T.tocsr()

    @cached_property
    def places(self) -> np.ndarray:
        """Each account's row and column on the sheet, and -1 if it has none."""
        given = self.printed.row_places, self.printed.column_places
        return np.stack([np.arange(self.size) if places is None else places for places in given])

    @cached_property
    def totals(self) -> np.ndarray:
        """Each account's printed row and column total, and NaN if it has none."""
        given = self.printed.row_totals, self.printed.column_totals
        totals = np.stack([np.full(self.size, np.nan) if t is None else t for t in given])
        return np.where(np.isfinite(totals), totals, np.nan)

    @cached_property
    def grain(self) -> float:
        """The finest printed step."""
        return float(np.min(self.steps))

    def at(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        return self.sam.matrix[rows, columns] if len(rows) else np.zeros(0)

    def snap(self, values: np.ndarray) -> np.ndarray:
        """The nearest values that the sheet could print."""
        return np.round(values / self.grain) * self.grain if self.grain else values

    def change(self, row: int, column: int, found: float, suggested: float) -> Change:
        """A printed total has a blank for its other account."""
        labels = self.sam.accounts.labels
        receiver, payer = (str(labels[end]) if end < self.size else "" for end in (row, column))
        address = self.printed.address(row, column)
        return Change(receiver, payer, address, float(found), float(f"{suggested:.15g}") + 0.0)
