"""The cells of a SAM, or of the tables behind one, as a user picks them out by label."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import TYPE_CHECKING, Self

import numpy as np
import pandas as pd

from accounts.catalogue import TABLES
from accounts.index import PARTS, AccountIndex
from accounts.kinds import KINDS
from accounts.matrix import SAM
from accounts.problems import Problems, did_you_mean, listing, refuse
from accounts.projection import paths
from geography.regions import ABROAD, NATIONAL
from sam.inputs.instructions import Instruction
from sam.solver.constraints import Balances

if TYPE_CHECKING:
    from accounts.sparse import SparseTable

OTHER = "other"
"""The table of a SAM's cell that no table of a result would hold."""


@dataclass(frozen=True, eq=False)
class Cells:
    accounts: AccountIndex
    receivers: np.ndarray
    payers: np.ndarray
    values: np.ndarray
    tables: pd.Categorical

    @classmethod
    def of_sam(cls, sam: SAM, overrides: Sequence[Instruction] = ()) -> Self:
        """Those that have a value, then the zeros that some overrides name."""
        problems, named = Problems(), []
        for rule in overrides:
            with problems.gathering():
                named.append(ends_of(rule, sam.accounts))
        problems.raise_any()
        rows, columns, values = sam.rows, sam.columns, sam.values
        if zeros := [ends for ends in dict.fromkeys(named) if not sam.matrix[ends]]:
            rows, columns = np.hstack([[rows, columns], np.array(zeros, dtype=rows.dtype).T])
            values = np.append(values, np.zeros(len(zeros)))
        tables = _tables_by_kind(sam.accounts, rows, columns)
        return cls(sam.accounts, rows, columns, values, tables)

    @classmethod
    def of_tables(
        cls, tables: Mapping[str, "SparseTable"], accounts: AccountIndex, names: Sequence[str]
    ) -> Self:
        """Some of a result's tables, given the accounts and the names of them all.

        A cell that passes through several accounts concerns the balances of its two ends.
        """
        _, stops = paths(tables, accounts)
        receivers, payers = (_joined([s[end] for s in stops.values()]) for end in (-1, 0))
        numbers = np.array([names.index(name) for name in tables], np.int8)
        codes = np.repeat(numbers, list(map(len, tables.values())))
        values = _joined([table.values for table in tables.values()])
        return cls(
            accounts, receivers, payers, values, pd.Categorical.from_codes(codes, list(names))
        )

    def __len__(self) -> int:
        return len(self.values)

    def name(self, cell: int) -> str:
        label = self.accounts.label
        return f"row {label(self.receivers[cell])}, column {label(self.payers[cell])}"

    def balances(self) -> Balances:
        return Balances(self.receivers, self.payers, len(self.accounts), self.accounts.label)

    def closed(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Receivers, payers and some balanced values, with any cells that close the circle."""
        return self.receivers, self.payers, values

    def narrowed(self) -> tuple["Cells", np.ndarray]:
        """The cells on only the accounts that they use, and those accounts' positions."""
        used = np.zeros(len(self.accounts), dtype=bool)
        used[self.receivers] = used[self.payers] = True
        position, kept = np.cumsum(used, dtype=np.int32) - 1, np.flatnonzero(used)
        accounts = AccountIndex(*(getattr(self.accounts, part)[kept] for part in PARTS))
        ends = position.take(self.receivers), position.take(self.payers)
        return Cells(accounts, *ends, self.values, self.tables), kept

    def families(self) -> np.ndarray:
        """For each account, a number that it shares with its like in the other regions."""
        accounts = self.accounts
        return accounts.item.codes.astype(np.int64) * len(KINDS) + accounts.kind.codes

    def in_tables(self, names: Iterable[str]) -> np.ndarray:
        """A mask of the cells of some tables."""
        return np.isin(self.tables.codes, self.tables.categories.get_indexer(list(names)))

    def regions(self, cells: np.ndarray | slice = slice(None)) -> np.ndarray:
        """Each cell's region: that of its payer or, if that has none, of its receiver."""
        region = self.accounts.region
        placed = ~region.isin((NATIONAL, ABROAD))
        payers = self.payers[cells]
        return region.codes[np.where(placed[payers], payers, self.receivers[cells])]

    def chosen_by(self, rule: Instruction) -> np.ndarray:
        """A mask of the cells that have every label that a rule gives."""
        chosen, labels = np.ones(len(self), dtype=bool), self.accounts.labels
        for part, pattern in rule.labels.items():
            match part:
                case "row":
                    chosen &= matching(pattern, labels, rule, part)[self.receivers]
                case "column":
                    chosen &= matching(pattern, labels, rule, part)[self.payers]
                case "account":
                    named = matching(pattern, labels, rule, part)
                    chosen &= named[self.receivers] | named[self.payers]
                case "table":
                    chosen &= matching(pattern, self.tables.categories, rule, part)[
                        self.tables.codes
                    ]
                case "region":
                    regions = self.accounts.region.categories
                    chosen &= matching(pattern, regions, rule, part)[self.regions()]
        return chosen


def _joined(arrays: Sequence[np.ndarray]) -> np.ndarray:
    return arrays[0] if len(arrays) == 1 else np.concatenate(arrays)


def ends_of(rule: Instruction, accounts: AccountIndex) -> tuple[int, int]:
    """The positions of the one row and the one column that a rule names."""

    def end(part: str) -> int:
        named = np.flatnonzero(matching(rule.labels[part], accounts.labels, rule, part))
        if len(named) > 1:
            raise refuse(rule.where(part), "it names several accounts", "Name one")
        return int(named[0])

    return end("row"), end("column")


def matching(pattern: str, labels: Iterable[str], rule: Instruction, part: str) -> np.ndarray:
    """A mask of the labels that a pattern names: itself, or else any case with `*` for any text."""
    labels = list(labels)
    if pattern in labels:
        return np.array(labels, dtype=object) == pattern
    wild = re.compile(".*".join(map(re.escape, pattern.split("*"))), re.IGNORECASE)
    found = np.array([bool(wild.fullmatch(label)) for label in labels], dtype=bool)
    if not found.any():
        noun = part if part in ("table", "region") else "account"
        untyped = noun != "account" and len(labels) == 1
        otherwise = "Add --mapping" if untyped else f"Give one of {listing(labels)}"
        remedy = did_you_mean(pattern, labels, otherwise)
        raise refuse(rule.where(part), f'there is no {noun} "{pattern}"', remedy)
    return found


def _tables_by_kind(
    accounts: AccountIndex, rows: np.ndarray, columns: np.ndarray
) -> pd.Categorical:
    """The table that would hold a payment between two such kinds of account."""
    if not accounts.typed:
        return pd.Categorical.from_codes(np.zeros(len(rows), dtype=np.int8), [OTHER])
    names, kinds = [OTHER, *TABLES], list(KINDS)
    table = np.zeros((len(kinds), len(kinds)), dtype=np.int8)
    hops = [
        (number, list(map(kinds.index, payer.kinds)), list(map(kinds.index, receiver.kinds)))
        for number, spec in enumerate(TABLES.values(), 1)
        for payer, receiver in pairwise(spec.stops())
    ]
    # The narrowest description wins, and of two alike the first.
    for number, payers, receivers in sorted(hops, key=lambda h: (-len(h[1]) * len(h[2]), -h[0])):
        table[np.ix_(receivers, payers)] = number
    kind = accounts.kind.codes
    return pd.Categorical.from_codes(table[kind[rows], kind[columns]], names)
