"""Balances an array of any number of dimensions to totals."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from accounts.problems import NoSolutionError, amount, refuse
from sam.balance.balanced import Balanced
from sam.balance.constraints import AxisTotals, Disjoint, Margin
from sam.balance.methods import solve
from sam.balance.problem import TOLERANCE, Problem
from sam.balance.reliability import Form, deviation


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
    array = _Array(prior)
    if not totals:
        raise refuse("totals", "there are none", "Give at least one sam.Totals")
    margins = [array.margin(own, number, form) for number, own in enumerate(totals)]
    lower, upper = (None if b is None else array.like(b, "the bounds").ravel() for b in bounds)
    deviations = deviation(array.values, array.like(reliability, "the reliability"), form).ravel()
    problem = Problem(array.values.ravel(), deviations, margins, array.name, lower, upper)
    problem.check()
    _check_grand_totals(margins)
    return Balanced(problem, solve(problem, method), method, array.values.shape)


class _Array:
    """The prior. If it is a DataFrame, whatever else has labels is matched to it by them."""

    def __init__(self, prior: ArrayLike) -> None:
        self.values = _numbers(prior, "the prior")
        self.labels: list[pd.Index] = getattr(prior, "axes", None) or [
            pd.RangeIndex(size) for size in self.values.shape
        ]
        self._labelled = hasattr(prior, "axes")

    def name(self, cell: int, axes: Sequence[int] | None = None, noun: str = "cell") -> str:
        labels = [self.labels[axis] for axis in (range(self.values.ndim) if axes is None else axes)]
        position = np.unravel_index(cell, list(map(len, labels))) if labels else ()
        return f"{noun} [{', '.join(str(own[n]) for own, n in zip(labels, position, strict=True))}]"

    def like(self, given: Any, what: str, axes: Sequence[int] | None = None) -> np.ndarray:
        """Some figures, in the shape and the order of the prior or of some of its axes."""
        labels = self.labels if axes is None else [self.labels[axis] for axis in axes]
        if self._labelled and isinstance(given, pd.Series | pd.DataFrame):
            for axis, (ours, theirs) in enumerate(zip(labels, given.axes, strict=False)):
                if len(odd := ours.symmetric_difference(theirs, sort=False)):
                    raise refuse(what, f'"{odd[0]}" is not on both it and the prior', "Match them")
                given = given if ours.equals(theirs) else given.reindex(ours, axis=axis)
        figures, shape = _numbers(given, what), tuple(map(len, labels))
        if figures.ndim and figures.shape != shape:
            raise refuse(what, f"its shape is {figures.shape}, and not {shape}", "Correct it")
        return np.broadcast_to(figures, shape)

    def margin(self, totals: Totals, number: int, form: Form) -> Disjoint:
        what, ndim = totals.name or f"totals[{number}]", self.values.ndim
        if sum(choice is not None for choice in (totals.by, totals.groups, totals.cells)) != 1:
            raise refuse(what, "it does not say which cells", "Give one of by, groups and cells")
        if totals.by is not None:
            axes = np.atleast_1d(totals.by).astype(int).tolist()
            if len(set(axes)) < len(axes) or not set(axes) <= set(range(ndim)):
                raise refuse(what, f"the prior has no axes {totals.by}", "Count them from 0")
            kept, order = tuple(sorted(axes)), np.argsort(axes)
            target, reliability = (
                self.like(given, what, axes).transpose(order).ravel()
                for given in (totals.values, totals.reliability)
            )
            plain = ("row total", "column total")[kept[0]] if (ndim, len(kept)) == (2, 1) else what
            name = partial(self.name, axes=kept, noun=totals.name or plain)
            return AxisTotals(
                self.values.shape, kept, target, name, deviation(target, reliability, form)
            )
        target = _numbers(totals.values, what).ravel()
        given = totals.cells if totals.groups is None else totals.groups
        assert given is not None
        group = self.like(given, what).ravel() - (totals.groups is None)
        if not np.isin(group, np.arange(-1, len(target))).all():
            raise refuse(what, "a cell is in a group that has no total", "Number them from 0")
        deviations = deviation(target, _numbers(totals.reliability, what), form)
        return Margin(group.astype(int), target, deviation=deviations, name=f"{what} [{{}}]".format)


def _numbers(given: ArrayLike, what: str) -> np.ndarray:
    try:
        return np.asarray(np.ma.filled(np.ma.asarray(given, dtype=float), np.nan), order="C")
    except (TypeError, ValueError) as error:
        raise refuse(what, f"it is not an array of numbers ({error})", "Give one") from error


def _check_grand_totals(margins: Sequence[Disjoint]) -> None:
    whole = [m for m in margins if isinstance(m, AxisTotals) and not np.any(m.deviation)]
    for margin in whole[1:]:
        first, other = whole[0].target.sum(), margin.target.sum()
        if abs(first - other) > TOLERANCE * np.abs(margin.target).sum():
            ours, theirs = (m.name(0).partition(" [")[0] for m in (whole[0], margin))
            raise NoSolutionError(
                f"There is no solution: the {ours}s sum to {first:,.12g} and the {theirs}s to "
                f"{other:,.12g}, which is {amount(abs(first - other))} apart. Correct them, or "
                "give them a reliability to have them reconciled."
            )
