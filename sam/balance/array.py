"""Balances an array of any number of dimensions to totals."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from functools import partial

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from accounts.problems import NoSolutionError, amount, refuse
from sam.balance.balanced import Balanced
from sam.balance.reliability import Form, deviation
from sam.balance.shape import Shape, numbers
from sam.solver.constraints import AxisTotals, Disjoint, Margin
from sam.solver.methods import solve
from sam.solver.problem import TOLERANCE, Problem


@dataclass(frozen=True)
class Totals:
    """What some sums of an array must come to. Give one of `by`, `groups` and `cells`."""

    values: ArrayLike
    _: KW_ONLY
    by: int | tuple[int, ...] | None = None
    """The axes that the totals keep: 0 for row totals, and 1 for column totals."""

    groups: ArrayLike | None = None
    """Each cell's position in `values`, or -1 if it is in no total."""

    cells: ArrayLike | None = None
    """A mask of the cells of a single total."""

    reliability: ArrayLike = 0.0
    name: str = ""


def balance_array(
    prior: ArrayLike,
    totals: Sequence[Totals],
    method: str,
    reliability: ArrayLike,
    form: Form,
    bounds: tuple[ArrayLike | None, ArrayLike | None],
) -> Balanced:
    values = numbers(prior, "the prior")
    if not values.size:
        raise refuse("the prior", "it has no cells", "Give some")
    totals = [totals] if isinstance(totals, Totals) else list(totals)
    if not totals or not all(isinstance(own, Totals) for own in totals):
        raise refuse("totals", "they are not a list of sam.Totals", "Give at least one")
    axes = getattr(prior, "axes", None)
    shape = Shape(axes or [pd.RangeIndex(size) for size in values.shape], axes is not None)
    margins = [_margin(shape, own, number, form) for number, own in enumerate(totals)]
    lower, upper = (None if b is None else shape.like(b, "the bounds").ravel() for b in bounds)
    deviations = deviation(values, shape.like(reliability, "the reliability"), form).ravel()
    problem = Problem(values.ravel(), deviations, margins, shape.name, lower, upper)
    _check_grand_totals(problem)
    return Balanced(problem, solve(problem, method), method, shape)


def _margin(shape: Shape, totals: Totals, number: int, form: Form) -> Disjoint:
    what = totals.name or f"totals[{number}]"
    if sum(choice is not None for choice in (totals.by, totals.groups, totals.cells)) != 1:
        raise refuse(what, "it does not say which cells", "Give one of by, groups and cells")
    if totals.by is not None:
        return _axis_totals(shape, totals, what, form)
    target = numbers(totals.values, what).ravel()
    if totals.groups is not None:
        group = shape.like(totals.groups, what).ravel()
    elif len(target) == 1:
        group = shape.like(totals.cells, what).ravel() - 1
    else:
        raise refuse(what, f"a mask has one total, and not {len(target)}", "Use groups for several")
    if not np.isin(group, np.arange(-1, len(target))).all():
        raise refuse(what, "a cell is in a group that has no total", "Number them from 0")
    reliability = numbers(totals.reliability, what).ravel()
    if len(reliability) not in (1, len(target)):
        fault = f"it has {len(reliability)} reliabilities for {len(target)} totals"
        raise refuse(what, fault, "Give one, or one for each")
    deviations = deviation(target, reliability, form)
    return Margin(group.astype(int), target, deviation=deviations, name=lambda n: f"{what} [{n}]")


def _axis_totals(shape: Shape, totals: Totals, what: str, form: Form) -> AxisTotals:
    given, ndim = np.array(totals.by, ndmin=1).tolist(), len(shape.sizes)
    if not all(axis in range(ndim) and given.count(axis) == 1 for axis in given):
        raise refuse(what, f"the prior has no axes {totals.by}", "Count them from 0")
    axes = list(map(int, given))
    kept = tuple(sorted(axes))
    target, reliability = (
        shape.along(axes).like(figures, what).transpose(np.argsort(axes)).ravel()
        for figures in (totals.values, totals.reliability)
    )
    plain = ("row total", "column total")[kept[0]] if (ndim, len(kept)) == (2, 1) else what
    name = partial(shape.along(kept).name, noun=totals.name or plain)
    return AxisTotals(shape.sizes, kept, target, name, deviation(target, reliability, form))


def _check_grand_totals(problem: Problem) -> None:
    """Exact totals that take in every cell must agree, within the noise of their arithmetic."""
    axis_totals = (m for m in problem.constraints if isinstance(m, AxisTotals))
    whole = [m for m in axis_totals if not np.any(m.deviation) and np.isfinite(m.target).all()]
    for margin in whole[1:]:
        first, other = whole[0].target.sum(), margin.target.sum()
        gap = abs(first - other)
        if gap > TOLERANCE * np.abs(margin.target).sum() and not gap <= 10 * problem.floor:
            problem.check()
            ours, theirs = (m.name(0).partition(" [")[0] for m in (whole[0], margin))
            raise NoSolutionError(
                f"There is no solution: the {ours}s sum to {first:,.12g} and the {theirs}s to "
                f"{other:,.12g}, which is {amount(gap)} apart. Correct them, or "
                "give them a reliability to have them reconciled."
            )
