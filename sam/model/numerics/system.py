"""Named, labelled variables and equations, and the closure that makes them square."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from accounts.problems import did_you_mean, listing, refuse
from sam.model.numerics.dual import Dual, Operand
from sam.model.numerics.labels import Axes, Floats, Mask


@dataclass(frozen=True)
class Variable:
    name: str
    benchmark: ArrayLike
    axes: Axes = field(default_factory=dict)
    """The benchmark broadcasts to these."""

    positive: bool = False
    """Whether the elements that start above zero must stay so, as prices must."""

    where: ArrayLike = True
    """The elements that exist. The others keep their benchmark, and are neither fixed nor free."""

    @property
    def start(self) -> Floats:
        shape = tuple(map(len, self.axes.values())) or np.shape(self.benchmark)
        return np.broadcast_to(np.asarray(self.benchmark, dtype=float), shape)

    @property
    def exists(self) -> Mask:
        return np.broadcast_to(np.asarray(self.where, dtype=bool), self.start.shape)


@dataclass(frozen=True)
class Equation:
    """`left = right`, for the elements in `where`. The solver scales it."""

    name: str
    left: Operand
    right: Operand = 0.0
    axes: Axes = field(default_factory=dict)
    where: ArrayLike = True


Equations = Callable[[Mapping[str, Dual]], Iterable[Equation]]
"""Gives the same equations, in the same order, for any levels of the variables."""


class System:
    def __init__(self, variables: Iterable[Variable], equations: Equations) -> None:
        self.equations = equations
        self.variables: dict[str, Variable] = {}
        for variable in variables:
            if self.variables.setdefault(variable.name, variable) is not variable:
                raise ValueError(f'There are two variables called "{variable.name}"')

    def variable(self, name: str) -> Variable:
        if name not in self.variables:
            remedy = did_you_mean(name, self.variables, f"Choose among {listing(self.variables)}")
            raise refuse(name, "the model has no such variable", remedy)
        return self.variables[name]

    def closure(self, *fixed: str) -> Closure:
        """The closure in which these variables are fixed throughout, and all others are free."""
        masks = {name: np.zeros_like(variable.exists) for name, variable in self.variables.items()}
        return Closure(self, masks | {name: self.variable(name).exists for name in fixed})


@dataclass(frozen=True)
class Closure:
    """Which elements of each variable are fixed. A swap is `closure.fix(...).free(...)`."""

    system: System
    fixed: Mapping[str, Mask]

    def fix(self, name: str, where: ArrayLike = True) -> Closure:
        chosen = self.system.variable(name).exists & np.asarray(where, dtype=bool)
        return replace(self, fixed={**self.fixed, name: self.fixed[name] | chosen})

    def free(self, name: str, where: ArrayLike = True) -> Closure:
        chosen = self.system.variable(name).exists & np.asarray(where, dtype=bool)
        return replace(self, fixed={**self.fixed, name: self.fixed[name] & ~chosen})
