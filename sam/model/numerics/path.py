"""A closed system as one vector function, along the way from no shock to the whole shock."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import islice

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from accounts.problems import Problem, Problems, amount
from sam.model.numerics.dual import Dual, concatenate, incidence, lift, scale_rows
from sam.model.numerics.labels import Axes, Floats, Mask, element
from sam.model.numerics.system import Closure


class Names:
    """The names of the elements of a vector that was gathered from masked, labelled arrays."""

    def __init__(self, arrays: Iterable[tuple[str, Axes, Mask]]) -> None:
        self._arrays = list(arrays)
        self._starts = np.cumsum([0] + [np.count_nonzero(mask) for *_, mask in self._arrays])

    def __getitem__(self, at: int) -> str:
        which = int(np.searchsorted(self._starts, at, side="right")) - 1
        name, axes, mask = self._arrays[which]
        return element(name, axes, np.argwhere(mask)[at - self._starts[which]].tolist())

    def summary(self, chosen: Iterable[int], most: int = 6) -> str:
        """The chosen elements in order, with those of one array taken together."""
        arrays: dict[int, list[int]] = {}
        for at in chosen:
            arrays.setdefault(int(np.searchsorted(self._starts, at, side="right")), []).append(at)
        parts = [
            self[first] + (f" and {len(rest):,} like it" if rest else "")
            for first, *rest in islice(arrays.values(), most)
        ]
        return "; ".join(parts) + (f"; {len(arrays) - most} others" if len(arrays) > most else "")


@dataclass(frozen=True)
class Linearised:
    """The equations at a point, each divided by the size of its largest term."""

    residual: Floats
    jacobian: sparse.csr_array
    by_progress: Floats
    scale: Floats
    equations: Names


class Path:
    """The residuals as a function of a point and of the shock's progress, from 0 to 1.

    A point holds how far each free element has moved from its start: in logarithms if it must
    stay positive, and otherwise in units of its starting size.
    """

    def __init__(
        self, closure: Closure, shocks: Mapping[str, ArrayLike], start: Mapping[str, ArrayLike]
    ) -> None:
        self._closure, system = closure, closure.system
        for name in (*shocks, *start):
            system.variable(name)
        variables = system.variables.values()
        origin = {v.name: _filled(start.get(v.name, v.start), v.start) for v in variables}
        target = {name: _filled(shocks.get(name, at), at) for name, at in origin.items()}
        _check_shocks(closure, origin, target)
        free = {v.name: v.exists & ~closure.fixed[v.name] for v in variables}
        self.unknowns = Names((v.name, v.axes, free[v.name]) for v in variables)

        self._shapes = {name: at.shape for name, at in origin.items()}
        self._ends = np.cumsum([at.size for at in origin.values()])
        self._origin, self._target = _flat(origin.values()), _flat(target.values())
        self._free = np.flatnonzero(_flat(free.values()))
        positive = _flat(v.positive & (origin[v.name] > 0) for v in variables)
        self._in_logs = positive.astype(bool)
        self._unit = _flat(map(_units, origin.values()))
        self._shock = (self._target - self._origin) / self._unit
        self._shock[self._in_logs] = np.log(
            self._target[self._in_logs] / self._origin[self._in_logs]
        )
        self.size = len(self._free)
        self.in_logs: Mask = self._in_logs[self._free]

    def levels(self, point: Floats, progress: float) -> dict[str, Floats]:
        parts = np.split(self._levels(point, progress), self._ends[:-1])
        return {
            name: part.reshape(shape)
            for (name, shape), part in zip(self._shapes.items(), parts, strict=True)
        }

    def residual(self, point: Floats, progress: float) -> Floats:
        levels = {name: Dual(level) for name, level in self.levels(point, progress).items()}
        left, right, _ = self._sides(levels)
        return left.value - right.value

    def linearise(self, point: Floats, progress: float) -> Linearised:
        levels = self.levels(point, progress)
        slope = np.where(self._in_logs, _flat(levels.values()), self._unit)
        column = np.where(self._shock != 0, self.size, -1)
        column[self._free] = np.arange(self.size)
        slope *= np.where(column == self.size, self._shock, 1.0)
        duals = {}
        for (name, level), end in zip(levels.items(), self._ends, strict=True):
            run = slice(end - level.size, end)
            moves = (column[run] >= 0).any()
            seed = incidence(column[run], self.size + 1, slope[run]) if moves else None
            duals[name] = Dual(level, seed)

        left, right, equations = self._sides(duals)
        gap = left - right
        slopes = gap.jacobian
        if slopes is None:
            slopes = sparse.csr_array((gap.size, self.size + 1))
        jacobian = slopes[:, : self.size]
        jacobian.eliminate_zeros()
        scale = np.maximum(np.abs(left.value), np.abs(right.value))
        if jacobian.nnz:
            scale = np.maximum(scale, abs(jacobian).max(axis=1).toarray().ravel())
        scale = np.where(np.isfinite(scale) & (scale > 0), scale, 1.0)
        by_progress = slopes[:, [self.size]].toarray().ravel()
        return Linearised(
            gap.value / scale,
            scale_rows(jacobian, 1 / scale),
            by_progress / scale,
            scale,
            equations,
        )

    def by_fixed(self) -> tuple[Names, sparse.csr_array]:
        """The fixed elements, and the slopes of the unscaled residuals by them at the start."""
        closure = self._closure
        opposite = Closure(closure.system, {name: ~mask for name, mask in closure.fixed.items()})
        path = Path(opposite, {}, self.levels(np.zeros(self.size), 0.0))
        at = path.linearise(np.zeros(path.size), 0.0)
        return path.unknowns, scale_rows(at.jacobian, at.scale)

    def _levels(self, point: Floats, progress: float) -> Floats:
        moved = progress * self._shock
        moved[self._free] = point
        levels = self._origin + self._unit * moved
        levels[self._in_logs] = self._origin[self._in_logs] * np.exp(moved[self._in_logs])
        return np.where((self._shock != 0) & (progress == 1), self._target, levels)

    def _sides(self, levels: Mapping[str, Dual]) -> tuple[Dual, Dual, Names]:
        lefts, rights, names = [], [], []
        for equation in self._closure.system.equations(levels):
            left, right = lift(equation.left), lift(equation.right)
            shape = np.broadcast_shapes(left.shape, right.shape)
            if equation.axes and shape != tuple(map(len, equation.axes.values())):
                raise ValueError(f'The axes of "{equation.name}" do not fit its shape, {shape}')
            mask = np.broadcast_to(np.asarray(equation.where, dtype=bool), shape)
            lefts.append(left.broadcast_to(shape)[mask])
            rights.append(right.broadcast_to(shape)[mask])
            names.append((equation.name, equation.axes, mask))
        return concatenate(lefts), concatenate(rights), Names(names)


def _flat(arrays: Iterable[ArrayLike]) -> Floats:
    return np.concatenate([np.ravel(array) for array in arrays])


def _filled(levels: ArrayLike, like: Floats) -> Floats:
    return np.broadcast_to(np.asarray(levels, dtype=float), like.shape)


def _units(levels: Floats) -> Floats:
    """The size of each element, kept clear of zero and of what rounding leaves of zero."""
    size = np.abs(levels)
    largest = size.max(initial=0.0)
    return np.maximum(size, 1e-3 * largest) if largest > 1e-6 else np.ones_like(size)


def _check_shocks(
    closure: Closure, origin: Mapping[str, Floats], target: Mapping[str, Floats]
) -> None:
    problems = Problems()
    for name, variable in closure.system.variables.items():
        level = target[name]
        shocked = variable.exists & (level != origin[name])
        faults = (
            (variable.exists & ~np.isfinite(level), "it cannot be {}", "Give a number"),
            (
                shocked & np.isfinite(level) & ~closure.fixed[name],
                "it is free in this closure, so it cannot be set to {}",
                "Fix it and free another variable, or shock one that is fixed",
            ),
            (
                shocked & variable.positive & (origin[name] > 0) & (level <= 0),
                "the shock takes it to {}, and it must stay above zero",
                "Give a smaller fall",
            ),
            (
                ~variable.exists & (level != origin[name]) & np.isfinite(origin[name]),
                "the benchmark has no such element, so it cannot be set to {}",
                "Leave it out of the shock",
            ),
        )
        for bad, fault, remedy in faults:
            found = (
                Problem(element(name, variable.axes, at), fault.format(amount(level[at])), remedy)
                for at in map(tuple, np.argwhere(bad))
            )
            problems.add_many(found, int(np.count_nonzero(bad)))
    problems.raise_any()
