"""The SAM: an index of accounts and one sparse matrix."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property, wraps
from typing import Any, Self, TypeVar
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd
from scipy.sparse import coo_array, csr_array

from accounts import display
from accounts.index import PARTS, AccountIndex, Selection
from accounts.kinds import Account
from accounts.payments import Payment, checked_payments
from accounts.problems import amount, chosen

_Found = TypeVar("_Found")


@dataclass(frozen=True)
class Traits:
    """What is known of a SAM that its labels and cells do not tell."""

    labour: tuple[str, ...] = ()
    immobile_in_trade: tuple[str, ...] = ()
    immobile_in_shopping: tuple[str, ...] = ()
    extra_regio: tuple[str, ...] = ()
    fixed_capital: tuple[str, ...] = ()
    """The factor that is consumption of fixed capital, if one is."""

    lost_balances: tuple[str, ...] = ()
    """The regional balances that the cells no longer give, because accounts were folded away."""

    confidential: bool = False
    """Whether its cells are made from figures that may not be published."""


@dataclass(frozen=True, eq=False)
class SAM:
    """A Social Accounting Matrix. A cell is a payment from its column to its row."""

    accounts: AccountIndex
    matrix: csr_array
    traits: Traits = field(default_factory=Traits)

    @classmethod
    def from_cells(
        cls,
        accounts: AccountIndex,
        rows: np.ndarray,
        columns: np.ndarray,
        values: np.ndarray,
        traits: Traits | None = None,
    ) -> Self:
        """Payments between the same two accounts are added, and zeros are not stored."""
        size = len(accounts)
        matrix = coo_array((values, (rows, columns)), shape=(size, size), dtype=float).tocsr()
        matrix.eliminate_zeros()
        return cls(accounts, matrix, traits or Traits())

    @classmethod
    def from_payments(
        cls, payments: Iterable[Payment], *, labour: str | Iterable[str] = ()
    ) -> Self:
        """A SAM from triples of receiver, payer and value. `labour` are the factors that are pay.

        An account is an instance of its type, or its label. Two payments between the same accounts
        are added. One that the accounts' types do not allow is refused.
        """
        accounts, rows, columns, values = checked_payments(payments)
        factors = set(
            accounts.item[accounts.of_kind("factor_demand", "factor_market", "factor_supply")]
        )
        pay = tuple(dict.fromkeys(chosen(labour, sorted(factors), "factor")))
        return cls.from_cells(accounts, rows, columns, values, Traits(labour=pay))

    def select(self, rows: Selection = None, columns: Selection = None) -> pd.DataFrame:
        """A block of the SAM, with receivers down the rows and payers across.

        Each side is an account, a type of account, a place, or a region's code. Of a list, an
        account must match one type or account, one place and one region, as far as it names any.
        """
        down, across = (np.flatnonzero(self.accounts.matching(side)) for side in (rows, columns))
        labels = self.accounts.labels
        block = self.matrix[down][:, across].toarray()
        return pd.DataFrame(block, labels[down].rename("receiver"), labels[across].rename("payer"))

    @cached_property
    def rows(self) -> np.ndarray:
        """The receiver of each stored cell, as a position in `accounts`."""
        return self.at_rows(np.arange(len(self.accounts), dtype=np.int32))

    @property
    def columns(self) -> np.ndarray:
        """The payer of each stored cell, as a position in `accounts`."""
        return self.matrix.indices

    @property
    def values(self) -> np.ndarray:
        return self.matrix.data

    def at_rows(self, by_account: np.ndarray) -> np.ndarray:
        """For each stored cell, the entry of its receiver."""
        return np.repeat(by_account, np.diff(self.matrix.indptr))

    def at_columns(self, by_account: np.ndarray) -> np.ndarray:
        """For each stored cell, the entry of its payer."""
        return by_account.take(self.columns)

    def __getitem__(self, cell: tuple[Account | str, Account | str]) -> float:
        """`sam[receiver, payer]` is what the payer pays to the receiver."""
        row, column = map(self.accounts.position, cell)
        return float(self.matrix[row, column])

    def __repr__(self) -> str:
        return f"<SAM of {len(self.accounts):,} accounts and {self.matrix.nnz:,} cells>"

    def _repr_html_(self) -> str:
        title = f"SAM of {len(self.accounts):,} accounts and {self.matrix.nnz:,} cells"
        total = display.facts({"Total of all cells": amount(self.values.sum())})
        labels = self.accounts.labels
        if len(labels) <= display.MOST_COLUMNS:
            square = pd.DataFrame(self.matrix.toarray(), labels, labels)
            whole = display.frame("Columns pay rows", square.mask(square == 0), most=len(labels))
            return display.card(title, total, whole)
        top = display.largest(self.values)
        ends = {"receiver": labels[self.rows[top]], "payer": labels[self.columns[top]]}
        cells = pd.DataFrame({**ends, "value": self.values[top]})
        largest = display.frame("Largest cells", cells, index=False, of=len(self.values))
        return display.card(title, total, largest)

    def describe(self, cells: Any) -> Any:
        """One stored cell in words, or an array of them."""
        labels = self.accounts.labels.to_numpy()
        return labels[self.columns[cells]] + " to " + labels[self.rows[cells]]

    def to_frame(self) -> pd.DataFrame:
        """One line for each cell that is not zero, with both accounts and the value.

        An account is given by its own label if it has one, and in three parts if it has a kind.
        """
        accounts, ends = self.accounts, {}
        for end, positions in (("row", self.rows), ("column", self.columns)):
            if accounts.names is not None:
                ends[end] = pd.Categorical.from_codes(positions, accounts.names)
            if accounts.typed:
                ends |= {f"{end}_{part}": getattr(accounts, part)[positions] for part in PARTS}
        return pd.DataFrame({**ends, "value": self.values})


def once_for_a_sam(function: Callable[[SAM], _Found]) -> Callable[[SAM], _Found]:
    """Keep what a function finds for as long as its SAM lives. No caller may change it."""
    found: WeakKeyDictionary[SAM, _Found] = WeakKeyDictionary()

    @wraps(function)
    def remembering(sam: SAM) -> _Found:
        if sam not in found:
            found[sam] = function(sam)
        return found[sam]

    return remembering


@dataclass(frozen=True, eq=False)
class SplitSAM:
    """A SAM whose trade, which is most of its cells, may lie in pieces in other processes.

    Every piece is a SAM on all the accounts, and no two share a cell.
    """

    core: SAM
    """All but the pieces of trade, which hold only sales from a product to a market."""

    on_trade: Callable[[Callable[[SAM], Any]], Iterable[Any]]
    """Applies a function to each piece of trade, where it lies."""

    whole: Callable[[], SAM]
    scattered: bool = False
    """Whether the pieces lie on other machines, because this one may have no room for them."""

    @classmethod
    def of(cls, sam: "SAM | SplitSAM") -> "SplitSAM":
        return sam if isinstance(sam, SplitSAM) else cls(sam, lambda _: (), lambda: sam)

    @property
    def accounts(self) -> AccountIndex:
        return self.core.accounts

    def each(self, function: Callable[[SAM], _Found]) -> Iterator[_Found]:
        """What a function finds in the core, and then in each piece of trade."""
        further = self.on_trade(function)
        yield function(self.core)
        yield from further
