"""The SAM: an index of accounts and one sparse matrix."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Self, TypeVar

import numpy as np
import pandas as pd
from scipy.sparse import coo_array, csr_array

from accounts import display
from accounts.kinds import KINDS, Account
from accounts.problems import amount, did_you_mean

PARTS = ("kind", "region", "item")
_Found = TypeVar("_Found")


@dataclass(frozen=True, eq=False)
class AccountIndex:
    """The accounts of a SAM in order, held as three columns and not as an object each."""

    kind: pd.Categorical
    region: pd.Categorical
    item: pd.Categorical
    names: pd.Index | None = None
    """The accounts' own labels, in a SAM from elsewhere."""

    @classmethod
    def of(cls, kind: Sequence[str], region: Sequence[str], item: Sequence[str]) -> Self:
        return cls(
            pd.Categorical(kind, categories=list(KINDS)),
            pd.Categorical(region, categories=list(dict.fromkeys(region))),
            pd.Categorical(item, categories=list(dict.fromkeys(item))),
        )

    @classmethod
    def plain(cls, names: Sequence[str]) -> Self:
        """Accounts that have labels only, and no kind."""
        kind = pd.Categorical.from_codes(np.full(len(names), -1), list(KINDS))
        blank = pd.Categorical.from_codes(np.zeros(len(names), dtype=int), [""])
        return cls(kind, blank, blank, pd.Index(names, dtype=object))

    @property
    def typed(self) -> bool:
        """Whether every account has a kind."""
        return bool((self.kind.codes >= 0).all())

    def __len__(self) -> int:
        return len(self.kind)

    def __reduce__(self) -> tuple[Any, ...]:
        """Without `labels`, which would be most of what is sent to another process."""
        return type(self), (self.kind, self.region, self.item, self.names)

    def __getitem__(self, position: int) -> Account:
        return KINDS[self.kind[position]](region=self.region[position], item=self.item[position])

    def _repr_html_(self) -> str:
        title = f"{len(self):,} accounts"
        if not self.typed:
            labels = pd.DataFrame({"account": self.labels})
            return display.card(title, display.frame("Labels", labels, index=False))
        parts = pd.DataFrame({part: getattr(self, part) for part in PARTS})
        kinds = parts.groupby("kind", observed=True).agg(
            accounts=("item", "size"), regions=("region", "nunique"), items=("item", "nunique")
        )
        return display.card(title, display.frame("By kind", kinds, most=len(kinds)))

    @cached_property
    def labels(self) -> pd.Index:
        if self.names is not None:
            return self.names
        kind, region, item = (np.asarray(getattr(self, part), dtype=object) for part in PARTS)
        return pd.Index(kind + ":" + region + ":" + item, dtype=object)

    def label(self, position: int) -> str:
        """One of `labels`, without making them all."""
        if self.names is not None:
            return self.names[position]
        return ":".join(getattr(self, part)[position] for part in PARTS)

    def position(self, account: Account | str) -> int:
        label = str(account)
        if label not in self.labels:
            raise KeyError(f"There is no account {label}. {did_you_mean(label, self.labels, '')}")
        return self.labels.get_loc(label)

    def of_kind(self, *kinds: str) -> np.ndarray:
        """A mask of the accounts that have one of these kinds."""
        chosen = [kind in kinds for kind in self.kind.categories]
        return np.array([*chosen, False]).take(self.kind.codes)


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

    @cached_property
    def rows(self) -> np.ndarray:
        """The receiver of each stored cell, as a position in `accounts`."""
        positions = np.arange(len(self.accounts), dtype=np.int32)
        return np.repeat(positions, np.diff(self.matrix.indptr))

    @property
    def columns(self) -> np.ndarray:
        """The payer of each stored cell, as a position in `accounts`."""
        return self.matrix.indices

    @property
    def values(self) -> np.ndarray:
        return self.matrix.data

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
