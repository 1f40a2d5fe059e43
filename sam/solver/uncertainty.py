"""Standard errors after balancing: Σ - Σ G' (G Σ G' + S)⁺ G Σ (Paniccià and Rosignoli, 8).

They are those of least squares without bounds, and take the cells' errors to be independent.
"""

import numpy as np

from sam.solver.incidence import scaled
from sam.solver.normal import SMALL, Normal
from sam.solver.parts import Parts
from sam.solver.problem import Problem


class Uncertainty:
    def __init__(self, problem: Problem) -> None:
        assert not problem.further, "Its pieces must be joined first"
        self._problem = problem
        parts = Parts(problem)
        self._parts = parts.each.here
        self._normal = Normal(parts, problem.target_deviation**2, problem.families)

    def of_sum(self, weights: np.ndarray) -> float:
        """For a weighted sum of cells. It is exact at any size."""
        sum_, none = weights * self._problem.deviation, np.zeros(len(self._problem.target))
        return float(np.linalg.norm(np.concatenate(self._project(sum_, none, 1e-9))))

    def of_cells(self, samples: int | None = None, seed: int = 0) -> np.ndarray:
        """Exact for a small system, unless `samples` is given. Otherwise from seeded draws."""
        problem = self._problem
        if samples is None and len(problem.target) <= SMALL:
            return problem.deviation * np.sqrt(np.maximum(1 - self._leverages(), 0))
        rng, squares, count = (
            np.random.default_rng(seed),
            np.zeros(len(problem.prior)),
            samples or 100,
        )
        for _ in range(count):
            cells, targets = (rng.standard_normal(len(v)) for v in (problem.prior, problem.target))
            squares += self._project(cells, targets, 1e-4)[0] ** 2
        return problem.deviation * np.sqrt(squares / count)

    def _project(
        self, cells: np.ndarray, targets: np.ndarray, accuracy: float
    ) -> tuple[np.ndarray, np.ndarray]:
        """What balancing leaves of some errors, all in standard deviations."""
        problem, normal = self._problem, self._normal
        sizes = np.cumsum([len(part.prior) for part in self._parts])[:-1]
        errors = zip(self._parts, np.split(cells * problem.deviation, sizes), strict=True)
        gaps = sum(
            (part.incidence.net(own) for part, own in errors), targets * problem.target_deviation
        )
        root = np.sqrt(normal.scale)
        multipliers = normal.solve(gaps, accuracy * np.abs(gaps / root).max() * root)
        pull = np.concatenate([part.pull(multipliers) for part in self._parts])
        return cells - pull * problem.deviation, targets - multipliers * problem.target_deviation

    def _leverages(self) -> np.ndarray:
        """The share of each cell's variance that the constraints take away."""
        sizes, vectors = np.linalg.eigh(self._normal.dense())
        real = sizes > 1e-13 * sizes.max()
        basis = vectors[:, real] / np.sqrt(sizes[real]) / np.sqrt(self._normal.scale)[:, None]
        problem = self._problem
        runs = (slice(n, n + 4096) for n in range(0, len(problem.prior), 4096))
        blocks = (scaled(problem.incidence(run), problem.deviation[run]) for run in runs)
        return np.concatenate([np.square(block @ basis).sum(axis=1) for block in blocks])
