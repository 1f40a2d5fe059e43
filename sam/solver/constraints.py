"""Sums of cells that must meet targets."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass

import numpy as np
from scipy.sparse import csr_array

from accounts.table import ratio


class Constraints:
    """A set of constraints of one sort, on a flat array of cells."""

    target: np.ndarray
    deviation: np.ndarray | float = 0.0
    """The standard deviation of each target. Zero makes it exact."""

    name: Callable[[int], str]

    def incidence(self, cells: slice) -> csr_array:
        """The coefficient of each of some cells in each constraint."""
        raise NotImplementedError


@dataclass(frozen=True, eq=False)
class Sums(Constraints):
    """Any linear constraints."""

    matrix: csr_array
    """By cell and constraint."""

    target: np.ndarray
    name: Callable[[int], str]
    deviation: np.ndarray | float = 0.0

    def incidence(self, cells: slice) -> csr_array:
        first, last, _ = cells.indices(self.matrix.shape[0])
        starts = self.matrix.indptr[first : last + 1]
        run = slice(starts[0], starts[-1])
        entries = self.matrix.data[run], self.matrix.indices[run], starts - starts[0]
        return csr_array(entries, (last - first, len(self.target)))


class Balances(Constraints):
    """Each account's receipts equal its payments."""

    def __init__(
        self, receivers: np.ndarray, payers: np.ndarray, count: int, label: Callable[[int], str]
    ) -> None:
        self.ends, self.target = (receivers, payers), np.zeros(count)
        self.name = lambda account: f"the balance of {label(account)}"

    def incidence(self, cells: slice | np.ndarray) -> csr_array:
        ends = np.stack([end[cells] for end in self.ends], axis=1).astype(np.int32, copy=False)
        signs = np.tile([1.0, -1.0], (len(ends), 1))
        signs[np.flatnonzero(ends[:, 0] == ends[:, 1])] = 0
        starts = np.arange(0, ends.size + 1, 2, dtype=np.int32)
        return csr_array((signs.ravel(), ends.ravel(), starts), (len(ends), len(self.target)))


class Disjoint(Constraints):
    """Totals of groups that share no cell, so that each can be met by scaling its own."""

    def sums(self, values: np.ndarray) -> np.ndarray:
        raise NotImplementedError

    def scale(self, values: np.ndarray, factors: np.ndarray) -> None:
        """Multiply each group's cells by its factor, in place."""
        raise NotImplementedError

    def levels(self, sums: np.ndarray) -> np.ndarray:
        """The targets in money, given what the groups now sum to."""
        return self.target

    def groups(self) -> np.ndarray:
        """Each cell's position in `target`, or -1 if no target takes it in."""
        raise NotImplementedError

    def incidence(self, cells: slice) -> csr_array:
        group = self.groups()[cells]
        starts = np.append(0, np.cumsum(group >= 0)).astype(np.int32)
        entries = (np.ones(starts[-1]), group[group >= 0].astype(np.int32), starts)
        return csr_array(entries, (len(group), len(self.target)))


@dataclass(frozen=True, eq=False)
class Margin(Disjoint):
    """Totals of any disjoint groups of cells."""

    group: np.ndarray
    target: np.ndarray
    pool: np.ndarray | None = None
    """Each target's pool, within which only the proportions are to be met, or -1 for none.

    Only scaling heeds it.
    """

    _: KW_ONLY
    deviation: np.ndarray | float = 0.0
    name: Callable[[int], str] = "total {}".format

    def sums(self, values: np.ndarray) -> np.ndarray:
        return np.bincount(self.group + 1, values, len(self.target) + 1)[1:]

    def scale(self, values: np.ndarray, factors: np.ndarray) -> None:
        values *= np.append(factors, 1.0)[self.group]

    def levels(self, sums: np.ndarray) -> np.ndarray:
        if self.pool is None:
            return self.target
        pool = self.pool + 1
        held, asked = (np.bincount(pool, terms) for terms in (sums, self.target))
        return self.target * np.where(pool > 0, ratio(held, asked)[pool], 1)

    def groups(self) -> np.ndarray:
        return self.group

    def is_met(self, values: np.ndarray, tolerance: float) -> bool:
        sums = self.sums(values)
        gaps = np.abs(sums - self.levels(sums))
        return bool((gaps <= tolerance * self.sums(np.abs(values))).all())


@dataclass(frozen=True, eq=False)
class AxisTotals(Disjoint):
    """The totals of a dense array by some of its axes, which needs no index of its cells."""

    shape: tuple[int, ...]
    kept: tuple[int, ...]
    """In rising order."""

    target: np.ndarray
    name: Callable[[int], str]
    deviation: np.ndarray | float = 0.0

    def sums(self, values: np.ndarray) -> np.ndarray:
        return np.einsum(values.reshape(self.shape), range(len(self.shape)), self.kept).ravel()

    def scale(self, values: np.ndarray, factors: np.ndarray) -> None:
        values.reshape(self.shape)[...] *= self._spread(factors)

    def groups(self) -> np.ndarray:
        numbers = np.arange(len(self.target), dtype=np.int32)
        return np.broadcast_to(self._spread(numbers), self.shape).ravel()

    def _spread(self, by_group: np.ndarray) -> np.ndarray:
        return by_group.reshape(
            [n if axis in self.kept else 1 for axis, n in enumerate(self.shape)]
        )
