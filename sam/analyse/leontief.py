"""Solves (I - A)x = b without forming an inverse."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from scipy.linalg import lu_factor, lu_solve
from scipy.sparse import csr_array, issparse
from scipy.sparse.linalg import ArpackError, LinearOperator, eigs, gmres

from accounts.problems import NoSolutionError, amount, listing

SMALL = 1_000
"""A system of up to this many accounts is always factorised."""

MOST_FACTORISED = 8_000
"""A larger one is factorised for many columns at once, up to this size."""

TOLERANCE = 1e-10
"""How far an equation may miss, against its own unknown and the largest right-hand side."""

_ROUNDS, _RESTARTS, _BASIS = 200, 30, 60
_ALL_BUT_ONE = 1 - 1e-9

Matrix: TypeAlias = csr_array | np.ndarray


class Solver:
    """The system x = Ax + b, for a square matrix A of coefficients, sparse or dense.

    A must be productive: its spectral radius is below one, so that the rounds b + Ab + A²b + ...
    die away. Otherwise `NoSolutionError` is raised, naming accounts by `labels`.

    Large systems are solved by GMRES. `stages` may give each account a rank, such that money mostly
    flows from lower ranks to higher. One Gauss-Seidel sweep over the ranks then does the work of
    several steps. It changes the speed and never the answer.
    """

    def __init__(
        self,
        coefficients: Matrix,
        labels: Sequence[Any] | None = None,
        stages: np.ndarray | None = None,
    ) -> None:
        sparse = issparse(coefficients)
        self._matrix: Any = csr_array(coefficients) if sparse else np.asarray(coefficients, float)
        self._size = self._matrix.shape[0]
        self._stages = stages
        self._sweeps: dict[bool, list[tuple[Any, Matrix]]] = {}
        if self._size and not self._dies_away():
            self._check_radius(range(self._size) if labels is None else labels)

    def solve(self, b: np.ndarray, transpose: bool = False) -> np.ndarray:
        """The x of (I - A)x = b, or of (I - A')x = b, for a vector or some columns."""
        b = np.asarray(b, dtype=float)
        if not b.any():
            return np.zeros_like(b)
        columns = b.reshape(self._size, -1)
        many = columns.shape[1] * 200 >= self._size or "_factors" in vars(self)
        if self._size <= SMALL or (many and self._size <= MOST_FACTORISED):
            x = self._directly(columns, transpose)
        else:
            x = np.column_stack([self._iterate(column, transpose) for column in columns.T])
        return x.reshape(b.shape)

    # Solving

    @cached_property
    def _factors(self) -> tuple[np.ndarray, np.ndarray]:
        system = -self._dense()
        system[np.diag_indices(self._size)] += 1
        return lu_factor(system, overwrite_a=True, check_finite=False)

    def _dense(self) -> np.ndarray:
        return self._matrix.toarray() if issparse(self._matrix) else self._matrix

    def _directly(self, b: np.ndarray, transpose: bool) -> np.ndarray:
        x, residual = np.zeros_like(b), b
        for _ in range(3):
            x += lu_solve(self._factors, residual, trans=int(transpose), check_finite=False)
            residual = self._residual(x, b, transpose)
            if _negligible(residual, x, b):
                return x
        raise _unsolved(residual)

    def _iterate(self, b: np.ndarray, transpose: bool) -> np.ndarray:
        x, residual = np.zeros_like(b), b
        if not b.any():
            return x
        system = LinearOperator(
            self._matrix.shape, lambda v: v - self._sweep(v, transpose), dtype=float
        )
        for _ in range(_RESTARTS):
            target = self._sweep(np.zeros_like(b), transpose, residual)
            x += gmres(system, target, rtol=TOLERANCE / 1000, restart=_BASIS, maxiter=1)[0]
            residual = self._residual(x, b, transpose)
            if _negligible(residual, x, b):
                return x
        if self._size <= MOST_FACTORISED:
            return self._directly(b, transpose)
        raise _unsolved(residual)

    def _sweep(self, x: np.ndarray, transpose: bool, b: np.ndarray | None = None) -> np.ndarray:
        """Ax + b, where each stage already sees the new values of the stages before it."""
        if transpose not in self._sweeps:
            self._sweeps[transpose] = self._blocks(transpose)
        x = x.copy()
        for rows, block in self._sweeps[transpose]:
            x[rows] = block @ x if b is None else block @ x + b[rows]
        return x

    def _blocks(self, transpose: bool) -> list[tuple[Any, Matrix]]:
        matrix = self._matrix.T if transpose else self._matrix
        if self._stages is None:
            return [(slice(None), matrix)]
        matrix = matrix.tocsr() if issparse(matrix) else matrix
        ranks = np.unique(self._stages)[:: -1 if transpose else 1]
        groups = (np.flatnonzero(self._stages == rank) for rank in ranks)
        return [(rows, matrix[rows]) for rows in groups]

    def _residual(self, x: np.ndarray, b: np.ndarray, transpose: bool) -> np.ndarray:
        return b - x + (self._matrix.T if transpose else self._matrix) @ x

    # Whether there is a solution that means anything

    def _dies_away(self) -> bool:
        """Whether a power of |A| has all column sums below one, which proves A productive."""
        sizes = self._matrix if self._matrix.min() >= 0 else abs(self._matrix)
        left = np.ones(self._size)
        for _ in range(_ROUNDS):
            left = left @ sizes
            if not _ALL_BUT_ONE <= left.max() < 1e100:
                break
        return bool(left.max() < _ALL_BUT_ONE)

    def _check_radius(self, labels: Sequence[Any]) -> None:
        if not np.isfinite(self._matrix.sum()):
            raise NoSolutionError("The table has a coefficient that is missing or infinite.")
        try:
            if self._size <= SMALL:
                values, vectors = np.linalg.eig(self._dense())
            else:
                start = np.ones(self._size)
                values, vectors = eigs(self._matrix, 1, v0=start, ncv=40, maxiter=100, tol=1e-11)
        except ArpackError:
            raise NoSolutionError(
                "The table cannot be shown to be productive: its rounds of spending have not died"
                f" away after {_ROUNDS}. Make fewer accounts endogenous."
            ) from None
        largest = np.abs(values).argmax()
        if (radius := abs(values[largest])) < _ALL_BUT_ONE:
            return
        weight = np.abs(vectors[:, largest])
        circuit = np.argsort(-weight, kind="stable")[: (weight > 0.1 * weight.max()).sum()]
        raise NoSolutionError(
            f"The table is not productive: each round of spending is {amount(radius)} times the one"
            f" before, so the rounds never die away. Most of it circulates through"
            f" {listing(str(labels[at]) for at in circuit)}. Look for inputs above output there,"
            " or make fewer accounts endogenous."
        )


def _negligible(residual: np.ndarray, x: np.ndarray, b: np.ndarray) -> bool:
    return bool((np.abs(residual) <= TOLERANCE * (np.abs(x) + np.abs(b).max(axis=0))).all())


def _unsolved(residual: np.ndarray) -> NoSolutionError:
    return NoSolutionError(
        f"The system could not be solved: an equation still misses by {np.abs(residual).max():.3g}."
        " The table is barely productive. Make fewer accounts endogenous, or aggregate it."
    )
