"""Solves the normal equations, (G Σ G' + S) d = r, by preconditioned conjugate gradients.

G holds the constraints, Σ the cells' variances and S the targets' (Byron, 1978). Redundant
constraints make the matrix singular, which conjugate gradients do not mind.

Scaling by the diagonal is tried first, and suffices where many cells of like size share each
constraint. Otherwise a small system is factorised whole. A large one gets an exact solve for the
few cells that dominate their constraints. If that is still slow, another is added, for families of
constraints that move together in all regions.
"""

from collections.abc import Callable
from functools import partial
from operator import attrgetter, methodcaller

import numpy as np
import scipy
from scipy.sparse import csr_array, diags_array, eye_array, vstack

from sam.partitions import Partitions
from sam.solver.incidence import Laplacian, Weighted, gram, scaled
from sam.solver.parts import CellBlock, Parts

SMALL = 3_000
"""The most constraints whose normal matrix is held dense."""

_TINY = 300
_QUICK_TRY, _WITHOUT_FAMILIES, _MOST_ITERATIONS = 150, 100, 1_500
_DOMINANT = 0.4
"""The share of a constraint's variance from which a cell dominates it."""

_HUB = 250
"""A constraint linked to more others is eliminated last: ordering it costs more than it saves."""

Preconditioner = Callable[[np.ndarray], np.ndarray]


class Normal:
    def __init__(self, parts: Parts, soft: np.ndarray, families: np.ndarray | None = None) -> None:
        self._parts, self._soft, self._families = parts, soft, families
        self.pieces = Partitions[Weighted | Laplacian]()
        self._fine: Preconditioner | None = None
        self._coarse: Preconditioner | None = None
        self._hard = len(soft) <= _TINY or families is not None
        self._bounded = False
        self._ridge = 1e-15 if len(soft) <= SMALL else 1e-11
        """Added to the diagonal. Without it, the corrections blow up the noise of redundancy."""

        self.iterations = 0
        self.scale = np.ones(len(soft))
        """The diagonal. Where bounds leave a constraint nothing to move, it is what it last was."""

        self._least = 0.0 * self.scale
        self.movable = self.update(bounded=False) > 0
        self._least = 1e-40 * self.scale

    def update(self, bounded: bool = True) -> np.ndarray:
        """Take the cells' slopes as they now are, and return the diagonal."""
        parts, self.pieces, self._bounded = self._parts, Partitions(), bounded
        self.pieces = parts.each.map(partial(_piece, blur=parts.blur, bounded=bounded), parts.free)
        diagonal = parts.added(self.pieces.collect(methodcaller("diagonal")), self._soft)
        self.scale = np.where(diagonal > self._least, diagonal, self.scale)
        degrees = parts.added(self.pieces.collect(attrgetter("degrees")), self._soft)
        self._degrees = degrees + self._ridge * self.scale
        return diagonal

    def dense(self) -> np.ndarray:
        """The matrix, scaled to a unit diagonal."""
        root, matrix = np.sqrt(self.scale), np.diag(self._soft)
        numbers = self._parts.narrowed(np.arange(len(root)))
        for own, piece in zip(numbers, self.pieces, strict=True):
            entries = piece.within(eye_array(len(own), format="csr")).tocoo()
            matrix[own[entries.row], own[entries.col]] += entries.data
        return matrix / root / root[:, None]

    def multiply(self, vector: np.ndarray) -> np.ndarray:
        parts, diagonal = self._parts, self._degrees * vector
        return parts.added(self.pieces.collect(_beyond_degrees, parts.narrowed(vector)), diagonal)

    def solve(self, gaps: np.ndarray, goal: np.ndarray) -> np.ndarray:
        """Multipliers that leave no gap above its goal, or else the best that were found."""
        found, left = np.zeros(len(gaps)), gaps * self.movable
        small = len(gaps) <= SMALL
        if not self._hard:
            most = _QUICK_TRY if small else _QUICK_TRY // 10
            self._hard = not self._iterate(lambda r: r / self.scale, found, left, goal, most)
            if not self._hard:
                return found
        if small:
            self._iterate(self._factorise_whole(), found, left, goal, _QUICK_TRY // 5)
            return found
        self._fine = self._fine or self._by_dominant_cells()
        if self._families is not None and self._coarse is None:
            if self._iterate(self._corrected, found, left, goal, _WITHOUT_FAMILIES):
                return found
            self._coarse = self._by_families(self._families)
        if not self._iterate(self._corrected, found, left, goal, _MOST_ITERATIONS):
            self._fine = self._coarse = None
        return found

    def _corrected(self, gaps: np.ndarray) -> np.ndarray:
        assert self._fine is not None
        return self._fine(gaps) + self._coarse(gaps) if self._coarse else self._fine(gaps)

    def _iterate(
        self,
        precondition: Preconditioner,
        found: np.ndarray,
        left: np.ndarray,
        goal: np.ndarray,
        most: int,
    ) -> bool:
        """Conjugate gradients on `found` and `left`, in place. Returns whether they reach the goal.

        Rounding errors put a floor under the gaps, and iterating on past it makes them grow.
        """
        direction, last, least = np.zeros(len(left)), np.inf, np.inf
        for _ in range(most):
            if (np.abs(left) <= goal).all():
                return True
            hint = precondition(left)
            size = _dot(left, hint)
            least = min(least, size)
            direction *= size / last
            direction += hint
            change = self.multiply(direction)
            curvature, last = _dot(direction, change), size
            if not (curvature > 0 and 0 < size < 1e6 * least):
                break
            found += size / curvature * direction
            left -= size / curvature * change
            self.iterations += 1
        return False

    def _factorise_whole(self) -> Preconditioner:
        matrix, root = self.dense(), np.sqrt(self.scale)
        ridge = 1e-12
        while True:
            try:
                factor = scipy.linalg.cho_factor(
                    matrix + ridge * np.eye(len(root)), check_finite=False
                )
                return lambda r: scipy.linalg.cho_solve(factor, r / root, check_finite=False) / root
            except np.linalg.LinAlgError:
                ridge *= 100

    def _by_dominant_cells(self) -> Preconditioner:
        parts, root = self._parts, np.sqrt(self.scale)
        dominant = partial(_dominant, blur=parts.blur, bounded=self._bounded)
        cells = parts.widened(parts.each.collect(dominant, parts.free, parts.narrowed(root)))
        matrix = gram(vstack(cells, format="csr"))
        solve = _factorise(matrix + diags_array(np.maximum(1 - matrix.diagonal(), 0) + 1e-8))
        return lambda r: solve(r / root) / root

    def _by_families(self, families: np.ndarray) -> Preconditioner:
        parts, family = self._parts, np.unique(families, return_inverse=True)[1]
        weights = np.bincount(family, self.scale)[family] ** -0.5
        starts = np.arange(len(family) + 1, dtype=np.int32)
        spread = csr_array((weights, family.astype(np.int32), starts))
        gather = spread.T.tocsr()
        pieces = self.pieces.collect(_within, parts.narrowed(spread))
        ridge = diags_array(self._soft + 30 * self._ridge * self.scale)
        coarse = _factorise(sum(pieces, gather @ ridge @ spread))
        return lambda r: spread @ coarse(gather @ r)


def _piece(part: CellBlock, free: np.ndarray, blur: float, bounded: bool) -> Weighted | Laplacian:
    return part.incidence.normal(part.slopes(free, blur, bounded))


def _dominant(
    part: CellBlock, free: np.ndarray, root: np.ndarray, blur: float, bounded: bool
) -> csr_array:
    slopes = part.slopes(free, blur, bounded)
    chosen = part.incidence.above(slopes, _DOMINANT * root**2)
    cells = scaled(part.incidence.rows(chosen), np.sqrt(slopes[chosen]))
    cells.data /= root[cells.indices]
    return cells


def _beyond_degrees(piece: Weighted | Laplacian, vector: np.ndarray) -> np.ndarray:
    return piece.beyond_degrees(vector)


def _within(piece: Weighted | Laplacian, basis: csr_array) -> csr_array:
    return piece.within(basis)


def _dot(first: np.ndarray, second: np.ndarray) -> float:
    """Without BLAS, whose idle threads would take a core from the parts."""
    return float(np.einsum("i,i", first, second))


def _factorise(matrix: csr_array) -> Preconditioner:
    """Its columns have a few entries each, too few for SuperLU to gain by grouping them."""
    factorise = partial(
        scipy.sparse.linalg.splu,
        diag_pivot_thresh=0,
        relax=1,
        panel_size=1,
        options={"SymmetricMode": True},
    )
    columns, diagonal = matrix.tocsc(), matrix.diagonal()
    entries = np.diff(columns.indptr)
    thin, hubs = np.flatnonzero((entries > 1) & (entries <= _HUB)), np.flatnonzero(entries > _HUB)
    if len(thin):
        thin = thin[np.argsort(factorise(columns[thin][:, thin], "MMD_AT_PLUS_A").perm_c)]
    if not len(order := np.append(thin, hubs[np.argsort(entries[hubs], kind="stable")])):
        return lambda vector: vector / diagonal
    linked = factorise(columns[order][:, order], "NATURAL")

    def solve(vector: np.ndarray) -> np.ndarray:
        found = vector / diagonal
        found[order] = linked.solve(vector.take(order))
        return found

    return solve
