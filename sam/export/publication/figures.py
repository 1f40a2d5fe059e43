"""Sums of a SAM's cells, each with its status and with what it would give away."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from accounts.status import Status
from sam.export.disclosure import Disclosure, differs
from sam.export.publication.areas import Areas
from sam.result.result import Result
from validation.subkinds import SUBKINDS, subkinds_of

NIL = -1
"""The status of a figure that takes in no cell."""


@dataclass(frozen=True, eq=False)
class Figures:
    """Four arrays of one shape. A value that is not known, or does not apply, is NaN."""

    value: np.ndarray
    status: np.ndarray
    """The weakest of its cells'."""

    change: np.ndarray
    gross_change: np.ndarray
    """The net and the gross sum of its cells' changes in the rival SAMs of a public release."""

    @classmethod
    def of(cls, value: ArrayLike, status: ArrayLike = NIL) -> Self:
        values = np.array(value, dtype=float)
        change = np.zeros(values.shape)
        return cls(values, np.full(values.shape, status, dtype=np.int8), change, change.copy())

    @classmethod
    def stack(cls, parts: Sequence["Figures"], axis: int = 0) -> Self:
        return cls(*(np.stack(own, axis) for own in zip(*(p.arrays for p in parts), strict=True)))

    @property
    def arrays(self) -> tuple[np.ndarray, ...]:
        return self.value, self.status, self.change, self.gross_change

    @property
    def withheld(self) -> np.ndarray:
        return differs(self.change, self.gross_change)

    def map(self, function: Callable[[np.ndarray], np.ndarray]) -> "Figures":
        """The same figures in another arrangement."""
        return Figures(*map(function, self.arrays))

    def __getitem__(self, at: Any) -> "Figures":
        return self.map(lambda own: own[at])

    def __setitem__(self, at: Any, other: "Figures") -> None:
        for ours, theirs in zip(self.arrays, other.arrays, strict=True):
            ours[at] = theirs

    def __add__(self, other: "Figures") -> "Figures":
        return Figures.stack([self, other]).sum()

    def __mul__(self, factor: float | np.ndarray) -> "Figures":
        gross = self.gross_change * np.abs(factor)
        return Figures(self.value * factor, self.status, self.change * factor, gross)

    def sum(self, axis: int = 0) -> "Figures":
        status = self.status.max(axis, initial=NIL)
        return Figures(
            self.value.sum(axis), status, self.change.sum(axis), self.gross_change.sum(axis)
        )


class Payments:
    """The stored cells of a result's SAM, and the areas of their accounts."""

    def __init__(self, result: Result, areas: Areas, disclosure: Disclosure | None) -> None:
        self.sam, self.areas = result.sam, areas
        self.accounts = accounts = self.sam.accounts
        self.payer, self.receiver = self.sam.columns, self.sam.rows
        self.abroad = len(areas.domestic)
        self.area = areas.positions(accounts.region.categories)[accounts.region.codes]
        """By account, its position among all areas. That of the world is `abroad`."""

        self.area[accounts.of_kind("rest_of_world")] = self.abroad
        self._subkind = subkinds_of(self.sam)
        self.status = _statuses(result)
        self.change = disclosure.moves if disclosure else np.zeros(len(self.status))
        if disclosure:
            # A withheld cell's status is withheld too, so no sum of it may count as observed.
            self.status[disclosure.withheld] = Status.MODELLED

    def are(self, *kinds: str) -> np.ndarray:
        """A mask of the accounts that have one of these kinds or subkinds."""
        return self.accounts.of_kind(*kinds) | np.isin(SUBKINDS, kinds)[self._subkind]

    def between(self, payers: np.ndarray, receivers: np.ndarray) -> np.ndarray:
        """The positions of the cells from some accounts to others."""
        return np.flatnonzero(payers[self.payer] & receivers[self.receiver])

    def sums(self, cells: np.ndarray, at: Sequence[Any], shape: tuple[int, ...]) -> Figures:
        """Some cells, each added in at its position in an array."""
        flat, size = np.ravel_multi_index(tuple(at), shape), int(np.prod(shape))
        status = np.full(size, NIL, dtype=np.int8)
        np.maximum.at(status, flat, self.status[cells])
        value, change, gross = (
            np.bincount(flat, own, size).astype(float, copy=False)
            for own in (self.sam.values[cells], self.change[cells], np.abs(self.change[cells]))
        )
        return Figures(value, status, change, gross).map(lambda own: own.reshape(shape))


def _statuses(result: Result) -> np.ndarray:
    """For each stored cell, the weakest status of the tables' cells that pass through it."""
    sam, size = result.sam, np.int64(len(result.sam.accounts))
    keys = sam.rows * size + sam.columns
    status = np.zeros(len(keys), dtype=np.int8)
    for name, path in result.paths[1].items():
        for payer, receiver in pairwise(path):
            wanted = receiver * size + payer
            stored = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
            found = keys[stored] == wanted
            np.maximum.at(status, stored[found], result.tables[name].status[found].astype(np.int8))
    return status
