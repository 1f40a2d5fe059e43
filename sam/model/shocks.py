"""Applies a scenario's swaps and shocks to named, labelled variables. It knows no economics.

A variable is a Series whose index levels are named after its axes, among region, industry,
commodity and user. One without axes has a single element and an index without a name.
"""

from collections.abc import Collection, Mapping

import numpy as np
import pandas as pd

from accounts.problems import Problems, did_you_mean, listing, refuse
from sam.model.figures import known_labels, read_figures, spread
from sam.model.scenario import Labels, Scenario, Selection, Shock
from sam.read.store import Store

Variables = Mapping[str, pd.Series]
Masks = Mapping[str, np.ndarray]
"""By variable, which of its elements are fixed."""


def swapped(scenario: Scenario, variables: Variables, fixed: Masks) -> dict[str, np.ndarray]:
    """The fixed elements after the scenario's swaps. Whoever solves checks their count."""
    masks = {name: np.zeros(len(values), bool) for name, values in variables.items()}
    masks |= {name: np.array(mask, bool) for name, mask in fixed.items()}
    problems = Problems()
    for swap in scenario.swaps:
        with problems.gathering():
            sides = [(name, to) for name, to in ((swap.fix, True), (swap.free, False)) if name]
            indexes = [_variable(name, variables, swap).index for name, _ in sides]
            _check_axes(swap, *indexes)
            for (name, to), index in zip(sides, indexes, strict=True):
                chosen = _chosen(swap, index)
                if (masks[name][chosen] == to).all():
                    fault = f"{name} is already {'fixed' if to else 'free'}"
                    raise refuse(swap.where, fault, "Remove the swap, or choose another closure")
                masks[name][chosen] = to
    problems.raise_any()
    return masks


def shocked(
    scenario: Scenario,
    files: Store,
    variables: Variables,
    fixed: Masks,
    baseline: Variables | None = None,
    per_cent: Collection[str] = (),
) -> dict[str, pd.Series]:
    """The new levels of each variable that is shocked, with all its elements.

    `variables` are at the benchmark, and `baseline` at the equilibrium of the scenario's baseline.
    `per_cent` names those that have that unit.
    """
    levels: dict[str, pd.Series] = {}
    problems = Problems()
    for shock in scenario.shocks:
        with problems.gathering():
            now = {**variables, **levels}
            before = _variable(shock.variable, now, shock)
            _check_axes(shock, before.index)
            after = _moved(shock, before, baseline or {}, files, shock.variable in per_cent)
            moved = _chosen(shock, before.index) & ~np.isnan(after)
            if not moved.any():
                raise refuse(shock.where, "it moves nothing", "Check its labels and figures")
            if shock.percent is not None and not before[moved].any():
                fault = f"{shock.variable} starts at zero, so a change in per cent leaves it there"
                raise refuse(shock.where, fault, "Give change or level in place of percent")
            for name in (shock.variable, *shock.along):
                values = _variable(name, now, shock)
                if not values.index.equals(before.index):
                    fault = f"{name} has other labels than {shock.variable}"
                    raise refuse(shock.where, fault, "Give it a shock of its own")
                _check_fixed(shock, name, values.index, moved, fixed)
                if name == shock.variable:
                    levels[name] = values.mask(moved, after)
                elif (before[moved] == 0).any():
                    fault = f"{shock.variable} starts at zero, so it moves in no proportion"
                    raise refuse(shock.where, fault, f"Give {name} a shock of its own")
                else:
                    levels[name] = values.mask(moved, values * (after / before))
    problems.raise_any()
    return levels


def _variable(name: str, variables: Variables, entry: Selection) -> pd.Series:
    if name not in variables:
        remedy = did_you_mean(name, variables, "See the variables in docs/methods/model.md")
        raise refuse(entry.where, f'there is no variable "{name}"', remedy)
    if variables[name].empty:
        raise refuse(entry.where, f"this economy has no {name}", "Choose another variable")
    return variables[name]


def _axes(index: pd.Index) -> dict[str, list[str]]:
    return {str(axis): list(index.unique(axis)) for axis in index.names if axis is not None}


def _every(index: pd.Index) -> pd.MultiIndex:
    """Each combination of the labels, whether or not the variable has it."""
    axes = _axes(index)
    return pd.MultiIndex.from_product(list(axes.values()), names=list(axes))


def _check_axes(entry: Selection, *indexes: pd.Index) -> None:
    known = dict.fromkeys(axis for index in indexes for axis in _axes(index))
    for axis in (*entry.by_axis(), *entry.leave_out.by_axis()):
        if axis not in known:
            remedy = f"Its axes are {listing(known)}" if known else "It is one number: remove that"
            raise refuse(entry.where, f"the variable is not told apart by {axis}", remedy)


def _chosen(entry: Selection, index: pd.Index) -> np.ndarray:
    axes, problems = _axes(index), Problems()

    def having(labels: Labels, where: str) -> list[np.ndarray]:
        masks = []
        for axis, given in labels.by_axis().items():
            if axis in axes:
                places = [f"{where}.{axis}[{n + 1}]" for n in range(len(given))]
                known = known_labels(given, axis, axes[axis], places, problems)
                masks.append(index.get_level_values(axis).isin(known))
        return masks

    chosen = np.all([np.ones(len(index), bool), *having(entry, entry.where)], axis=0)
    if left_out := having(entry.leave_out, f"{entry.where}.except"):
        chosen &= ~np.all(left_out, axis=0)
    problems.raise_any()
    if not chosen.any():
        raise refuse(entry.where, "the model has nothing with these labels", "Choose others")
    return np.asarray(chosen)


def _moved(
    shock: Shock, before: pd.Series, baseline: Variables, files: Store, per_cent: bool
) -> np.ndarray:
    """The level of each element if the shock applied to it. NaN where it gives no figure."""
    if shock.from_baseline:
        after = _variable(shock.variable, baseline, shock)
        if not after.index.equals(before.index):
            fault = f"the baseline's {shock.variable} has other labels"
            raise refuse(shock.where, fault, "Give both scenarios the same margins")
        return after.to_numpy(dtype=float)
    kind = next(k for k in ("percent", "change", "level") if getattr(shock, k) is not None)
    where, axes = f"{shock.where}.{kind}", _axes(before.index)
    per_cent = per_cent or kind == "percent"
    lines = read_figures(getattr(shock, kind), axes, kind, where, files, per_cent=per_cent)
    if isinstance(getattr(shock, kind), dict):
        _check_chosen(shock, lines, before.index)
    if kind != "percent":
        _check_present(shock, lines, before.index)
    size, start = spread(lines, before.index), before.to_numpy(dtype=float)
    return {"percent": start * (1 + size / 100), "change": start + size, "level": size}[kind]


def _check_chosen(shock: Shock, lines: pd.DataFrame, index: pd.Index) -> None:
    """Labels may choose among the lines of a file, but a figure in the shock itself is meant."""
    axis, every = str(lines.columns[0]), _every(index)
    chosen = every[_chosen(shock, every)].unique(axis)
    for label, where in lines.loc[~lines[axis].isin(chosen), [axis, "where"]].to_numpy():
        raise refuse(where, f"the shock's labels leave {label} out", "Remove one or the other")


def _check_present(shock: Shock, lines: pd.DataFrame, index: pd.Index) -> None:
    """An amount would be lost if it were given, label by label, to an element that there is not."""
    axes = _axes(index)
    if len(axes) > 1 and all(axis in lines or axis in shock.by_axis() for axis in axes):
        every = _every(index)
        lost = _chosen(shock, every) & (np.abs(spread(lines, every)) > 0) & ~every.isin(index)
        if lost.any():
            fault = f"this economy has no {shock.variable} for {_names(every[lost])}"
            raise refuse(shock.where, fault, "Leave that out: a shock cannot create it")


def _names(index: pd.Index) -> str:
    return listing(" ".join(map(str, np.atleast_1d(label))) for label in index)


def _check_fixed(shock: Shock, name: str, index: pd.Index, moved: np.ndarray, fixed: Masks) -> None:
    free = moved & ~fixed[name] if name in fixed else moved
    if free.any():
        some = _names(index[free])
        fault = f"{name} is free in this closure" + f" for {some}" * bool((moved & ~free).any())
        raise refuse(shock.where, fault, "Fix it with a swap, or shock a fixed variable")
