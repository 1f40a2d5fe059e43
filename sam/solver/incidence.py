"""Which cells enter which constraints, and the products with that matrix that a solver needs."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from sam.solver.blocks import in_blocks
from sam.solver.constraints import Balances
from sam.solver.problem import Problem


@dataclass(frozen=True)
class General:
    """Of any linear constraints."""

    matrix: csr_array
    """By cell and constraint."""

    def net(self, values: np.ndarray) -> np.ndarray:
        return values @ self.matrix

    def sums(self, values: np.ndarray) -> np.ndarray:
        """The net sum and the gross sum of each constraint."""
        unsigned = _with(self.matrix, np.abs(self.matrix.data))
        return np.stack([self.net(values), np.abs(values) @ unsigned])

    def pull(self, multipliers: np.ndarray) -> np.ndarray:
        """For each cell, the sum of the multipliers of its constraints."""
        return self.matrix @ multipliers

    def rows(self, cells: np.ndarray) -> csr_array:
        return self.matrix[cells]

    def normal(self, slopes: np.ndarray) -> "Weighted":
        return Weighted(self.matrix, slopes)

    def above(self, slopes: np.ndarray, limits: np.ndarray) -> np.ndarray:
        """The cells that alone add more than its limit to an entry of that matrix's diagonal."""
        matrix = self.matrix
        # The sum of a cell's shares rules out most cells in one pass.
        likely = np.flatnonzero(slopes * (_squared(matrix) @ (1 / limits)) > 1)
        matrix = matrix[likely]
        cell = np.repeat(likely, np.diff(matrix.indptr))
        return np.unique(cell[slopes[cell] * matrix.data**2 > limits[matrix.indices]])


@dataclass(frozen=True)
class Weighted:
    """The normal matrix G' diag(slopes) G, where G is by cell and constraint. It is never formed.

    It would have more entries than G has twice, so the two products with G are no slower.
    """

    matrix: csr_array
    slopes: np.ndarray

    def diagonal(self) -> np.ndarray:
        return self.slopes @ _squared(self.matrix)

    @property
    def degrees(self) -> np.ndarray:
        return np.zeros(self.matrix.shape[1])

    def beyond_degrees(self, vector: np.ndarray) -> np.ndarray:
        pull = self.matrix @ vector
        pull *= self.slopes
        return pull @ self.matrix

    def within(self, basis: csr_array) -> csr_array:
        return gram(scaled(self.matrix @ basis, np.sqrt(self.slopes)))


class Links:
    """Of accounts' balances alone, where a cell is a link from its payer to its receiver.

    Cells come in runs with one receiver. With a row for each run, their payers are the column
    indices of a sparse matrix as they stand, so nothing is sorted and no index is copied.
    """

    def __init__(self, receivers: np.ndarray, payers: np.ndarray, count: int) -> None:
        self._receivers, self._payers, self._count = receivers, payers, count
        firsts = np.flatnonzero(np.append(len(receivers) > 0, receivers[1:] != receivers[:-1]))
        self._starts = np.append(firsts, len(receivers)).astype(np.int32)
        runs = np.ones(len(firsts)), receivers[firsts], np.arange(len(firsts) + 1)
        self._heads = csr_array(runs, (len(firsts), count))
        self._loops = np.flatnonzero(receivers == payers)

    def net(self, values: np.ndarray) -> np.ndarray:
        return np.subtract(*self._received_and_paid(self._by_run(values)))

    def sums(self, values: np.ndarray) -> np.ndarray:
        net = gross = self._received_and_paid(self._by_run(values))
        if values.min(initial=0) < 0:
            gross = self._received_and_paid(self._by_run(np.abs(values)))
        return np.stack([np.subtract(*net), np.add(*gross)])

    def pull(self, multipliers: np.ndarray) -> np.ndarray:
        pull = np.repeat(self._heads @ multipliers, np.diff(self._starts))
        pull -= multipliers.take(self._payers)
        return pull

    def rows(self, cells: np.ndarray) -> csr_array:
        return Balances(self._receivers, self._payers, self._count, str).incidence(cells)

    def normal(self, slopes: np.ndarray) -> "Laplacian":
        links = self._by_run(slopes)
        return Laplacian(np.add(*self._received_and_paid(links)), self._heads.indices, links)

    def above(self, slopes: np.ndarray, limits: np.ndarray) -> np.ndarray:
        over = slopes > limits.take(self._receivers)
        return np.flatnonzero(over | (slopes > limits.take(self._payers)))

    def _by_run(self, values: np.ndarray) -> csr_array:
        """What an account pays to itself is in no balance."""
        if len(self._loops):
            values = values.copy()
            values[self._loops] = 0
        return csr_array((values, self._payers, self._starts), self._heads.shape)

    def _received_and_paid(self, links: csr_array) -> tuple[np.ndarray, np.ndarray]:
        runs, accounts = map(np.ones, links.shape)
        return (links @ accounts) @ self._heads, runs @ links


class Laplacian:
    """The normal matrix of some links, which is never formed.

    `links` has the slopes by run and payer, and `receivers` the receiver of each run.
    """

    def __init__(self, degrees: np.ndarray, receivers: np.ndarray, links: csr_array) -> None:
        stacks, loose = in_blocks(links)
        self.degrees = degrees
        self.stacks = [own._replace(rows=receivers[own.rows]) for own in stacks]
        self._receivers, self._loose = receivers[loose], links[loose] if stacks else links

    def diagonal(self) -> np.ndarray:
        return self.degrees

    def beyond_degrees(self, vector: np.ndarray) -> np.ndarray:
        """The product with a vector, less `degrees * vector`, which is added once for all parts."""
        product = -vector.take(self._receivers) @ self._loose
        np.subtract.at(product, self._receivers, self._loose @ vector)
        for receivers, payers, slopes in self.stacks:
            # In this order, for the first product reads memory in one stream and fills the cache.
            received = np.vecdot(slopes, vector.take(payers)[:, None])
            paid = vector.take(receivers)[:, None] @ slopes
            np.subtract.at(product, payers.ravel(), paid.ravel())
            np.subtract.at(product, receivers.ravel(), received.ravel())
        return product

    def within(self, basis: csr_array) -> csr_array:
        """basis' N basis, where N is this matrix."""
        between = basis[self._receivers].T.tocsr() @ (self._loose @ basis)
        for stack in self.stacks:
            by_payer = stack.sparse(len(self.degrees))
            between += basis[stack.rows.ravel()].T.tocsr() @ (by_payer @ basis)
        return basis.T.tocsr() @ scaled(basis, self.degrees) - between - between.T


def incidence_of(problem: Problem, cells: slice) -> General | Links:
    match problem.constraints:
        case [Balances(ends=(receivers, payers), target=target)]:
            return Links(receivers[cells], payers[cells], len(target))
    return General(problem.incidence(cells))


def scaled(matrix: csr_array, by_row: np.ndarray) -> csr_array:
    return _with(matrix, matrix.data * np.repeat(by_row, np.diff(matrix.indptr)))


def gram(cells: csr_array) -> csr_array:
    return cells.T.tocsr() @ cells


def _squared(matrix: csr_array) -> csr_array:
    return _with(matrix, np.square(matrix.data))


def _with(matrix: csr_array, data: np.ndarray) -> csr_array:
    return csr_array((data, matrix.indices, matrix.indptr), matrix.shape)
