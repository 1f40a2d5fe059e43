"""Checks the totals that a table prints against its cells, and names the cell that is wrong.

A table does not say what its total adds up. It may be all the other labels on the axis, those that
are read, or the industries among them; and of these, only the ones before it or after it. A total
is met if any of these sums is.
"""

from collections.abc import Collection, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from accounts.problems import amount, listing
from sam.formats.grid import Grid
from sam.formats.numbers import Content, read_numbers
from sam.project.sources import Recode, Source
from sam.read.cells.column import LabelColumn, group_numbers
from sam.read.cells.records import Records
from sam.read.cells.selection import total_labels
from sam.read.cells.words import means, spelling
from validation.precision import RELATIVE_TOLERANCE, printed_steps, rounding_allowance

_COARSEST = 0.02
"""Round figures may be exact, so rounding to tens or more explains only this share of a total."""


class _Axis(NamedTuple):
    """Masks over the cells of a table, by their label on one axis."""

    read: np.ndarray
    industries: np.ndarray
    total: np.ndarray
    passed_over: np.ndarray
    """The totals that the source says to leave out. They may be totals of something else."""


def missed_totals(
    records: Records, not_industries: Collection[str] = (), lenient: bool = False
) -> list[str]:
    """A warning if printed totals are missed. `not_industries` are labels such as `exports`.

    If it is `lenient`, totals are checked only where most of them are sums of the cells.
    """
    grid, source, cells = records.grid, records.source, records.block
    if cells is None:
        return []
    labels, read = (
        {axis: LabelColumn.of(cells[axis]) for axis in source.axes},
        cells["read"].to_numpy(),
    )
    axes = {axis: _axis(source, labels[axis], read, axis, not_industries) for axis in source.axes}
    missed = {}
    for axis in (axis for axis, own in axes.items() if own.total.any()):
        others = [other for other in axes if other != axis]
        chosen = np.all([np.ones(len(cells), bool), *(axes[other].read for other in others)], 0)
        own = _Axis(*(mask[chosen] for mask in axes[axis]))
        lines = group_numbers((labels[other].map(str.casefold) for other in others), len(cells))
        if len(found := _missed(grid, source, cells[chosen], lines[chosen], own, lenient)):
            missed[axis] = found
    if not missed:
        return []
    if text := _crossing(grid, source, cells[cells["read"]], missed):
        return [text]
    every = pd.concat(missed.values())
    first, more = every.iloc[0], list(map(grid.address, every["row"][1:], every["column"][1:]))
    return [
        f"{grid.where(first['row'], first['column'])}: this total is {amount(first['printed'])}, "
        f"but its cells sum to {amount(first['printed'] - first['gap'])}."
        + (f" The totals in {listing(more, 4)} are missed too." if more else "")
        + " The cells are used as they stand, so correct them."
        + " If the total takes in other things, list it under ignore." * bool(source.file)
    ]


def _axis(
    source: Source,
    column: LabelColumn,
    is_read: np.ndarray,
    axis: str,
    not_industries: Collection[str],
) -> _Axis:
    rule = source.map.get(axis, Recode())
    read = {label: rule.cut(label) or label for label in column.take(is_read).labels}
    renamed = {spelling(old): new for old, new in rule.rename.items()}
    apart = set(map(spelling, not_industries))
    industries = [
        x for x, own in read.items() if spelling(renamed.get(spelling(own), own)) not in apart
    ]

    unread = {label: rule.cut(label) for label in column.labels if label not in read}
    stated = total_labels(source, axis) if rule.keep is None else frozenset()
    stated = stated.difference(map(spelling, rule.ignore))
    totals = [label for label, own in unread.items() if spelling(own or "") in stated]
    others = [x for x, own in unread.items() if x not in totals and means(own or x, "total")]
    sets = (list(read), industries, [*totals, *others], others)
    return _Axis(*(column.where(set(some).__contains__) for some in sets))


def _missed(
    grid: Grid,
    source: Source,
    cells: pd.DataFrame,
    line: np.ndarray,
    axis: _Axis,
    lenient: bool,
) -> pd.DataFrame:
    """The totals on one axis that are not met, with their `printed` value and their `gap`."""
    numbers = read_numbers(grid, cells["row"], cells["column"], source.decimal, percent=True)
    values = np.nan_to_num(numbers.values)
    withheld = np.isin(numbers.content, (Content.MISSING, Content.SUPPRESSED, Content.BROKEN))
    withheld |= axis.read & (numbers.content > Content.BLANK)
    withheld |= axis.read & (numbers.content == Content.BLANK) & (source.missing == "model")
    known = np.bincount(line, withheld & ~axis.total)[line] == 0
    checked = axis.total & known & (numbers.content == Content.NUMBER)

    by_line = pd.Categorical.from_codes(line, range(line.max(initial=0) + 1))
    totals = pd.Series(np.arange(axis.total.sum()))
    previous = totals.groupby(line[axis.total]).shift(fill_value=-1).to_numpy()

    def sums(terms: np.ndarray) -> np.ndarray:
        """For each total: all of its line, the part before it, after it, and since the last."""
        whole = np.bincount(line, terms)[line][axis.total]
        before = pd.Series(terms).groupby(by_line, observed=False).cumsum().to_numpy()[axis.total]
        since = before - np.append(before, 0.0)[previous]
        return np.array([whole, before, whole - before, since])[:, checked[axis.total]]

    parts = (axis.read, ~axis.total, axis.industries)
    summed = np.vstack([sums(values * part) for part in parts])
    counts = np.vstack([sums(1.0 * part) for part in parts])
    printed = values[checked]
    slack = _slack(source, numbers.values, printed, counts + 1)
    met = (np.abs(printed - summed) <= slack) & (counts > 0)
    wrong = ~met.any(axis=0) & (counts[0] > 0)

    # Where most totals are met, the others are slips. Else they may add up what we cannot tell.
    right = (met.any(axis=0) & (printed != 0)).sum()
    doubtful = axis.passed_over[checked] | lenient
    if right < wrong.sum() * (1 + doubtful.any()):
        least, most = summed[0] - slack[0], np.bincount(line, values * ~axis.total)[line[checked]]
        wrong &= ~doubtful & ~((least <= printed) & (printed <= most + slack[0]))
    usual = met.sum(axis=1).argmax()
    found = cells[checked].assign(printed=printed, gap=printed - summed[usual], slack=slack[usual])
    return found[wrong]


def _slack(source: Source, values: np.ndarray, totals: np.ndarray, terms: np.ndarray) -> np.ndarray:
    """The gap that rounding explains."""
    step = float(np.max(printed_steps(values), initial=0))
    stated = 2 * ((source.suppressed and source.suppressed.rounding) or 0)
    coarse = np.minimum(rounding_allowance(step, terms), _COARSEST * np.abs(totals))
    fine = rounding_allowance(max(min(step, 1.0), stated), terms)
    return np.maximum(coarse, fine) + RELATIVE_TOLERANCE * np.abs(totals)


def _crossing(
    grid: Grid, source: Source, cells: pd.DataFrame, missed: Mapping[str, pd.DataFrame]
) -> str:
    """The cells in which a missed total of each of two axes cross, if one change mends both."""
    if len(missed) < 2:
        return ""
    found = cells
    for number, (axis, totals) in enumerate(list(missed.items())[:2]):
        others = [other for other in source.axes if other != axis]
        names = {name: f"{name}{number}" for name in ("row", "column", "gap", "slack")}
        found = found.merge(totals[[*others, *names]].rename(columns=names))
    found = found[(found["gap0"] - found["gap1"]).abs() <= found["slack0"] + found["slack1"]]
    if found.empty or 2 * len(found) != sum(map(len, missed.values())):
        return ""
    first = found.iloc[0]
    value = read_numbers(grid, first["row"], first["column"], source.decimal, True).values[0]
    value = np.nan_to_num(value)
    totals = [grid.address(first[f"row{n}"], first[f"column{n}"]) for n in (0, 1)]
    more = listing(map(grid.address, found["row"][1:], found["column"][1:]))
    return (
        f"{grid.where(first['row'], first['column'])}: this figure is {amount(value)}, but the "
        f"totals in {' and '.join(totals)} say that it is {amount(value + first['gap0'])}. "
        + (f"The totals contradict {more} too. " if more else "")
        + "It is used as it stands, so correct it."
    )
