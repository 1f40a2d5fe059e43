"""Splits national figures over regions so that they meet whatever regional totals are known."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from accounts.problems import amount, listing, refuse
from accounts.record import Record
from accounts.sparse import codes_of
from accounts.status import Status
from accounts.table import Axes, Table, ratio
from sam.build.fitting import Margin, fit
from sam.read.totals import Totals
from validation.precision import RELATIVE_TOLERANCE

WRONG_UNIT = 200
"""A source this many times too large or too small is taken to be in an undeclared unit."""

LARGE_GAP = 0.05
"""A source that differs from the national tables by more than this share gets a warning."""


@dataclass(frozen=True)
class Split:
    table: Table
    targets: tuple[Totals, ...]
    """The sources in money, each brought to the level at which it is to be met."""


def margin_of(totals: Totals, axes: Axes, codes: Mapping[str, np.ndarray]) -> Margin:
    """A source's figures as targets for cells that lie at `codes` on `axes`."""
    figures, items = totals.figures, [axis for axis in totals.groups if axis != "region"]
    wanted = np.zeros(len(figures), dtype=np.int64)
    offered = np.zeros(len(codes["region"]), dtype=np.int64)
    for axis, group_of in totals.groups.items():
        groups = (*dict.fromkeys(group_of.values()), "")
        ours = codes_of([group_of.get(label, "") for label in axes[axis]], groups)
        wanted = wanted * len(groups) + codes_of(figures[axis], groups)
        offered = offered * len(groups) + ours[codes[axis]]
    pool = figures.groupby(items).ngroup().to_numpy() if items else np.zeros(len(figures), int)
    group = pd.Index(wanted).get_indexer(offered)
    return Margin(group, figures["value"].to_numpy(float), pool if totals.shares else None)


def usable(totals: Totals, step: str, record: Record) -> Totals:
    """A source without the groups of items whose shares are undefined, as they sum to zero."""
    figures, items = totals.figures, [axis for axis in totals.groups if axis != "region"]
    if not totals.shares:
        return totals
    values = figures["value"]
    empty = values.groupby([figures[axis] for axis in items] or values * 0).transform("sum") == 0
    if empty.any():
        names = (
            listing(figures.loc[empty, items].agg(", ".join, axis=1).unique()) if items else "all"
        )
        record.assume(step, f"{totals.file} sums to zero for {names}, so a general key is used.")
    return replace(totals, figures=figures[~empty])


def meet(
    prior: np.ndarray,
    fixed: Margin,
    sources: Sequence[Totals],
    margins: Sequence[Margin],
    step: str,
    record: Record,
) -> tuple[np.ndarray, tuple[Totals, ...]]:
    """Fit cells to some sources, keeping the `fixed` sums whatever else gives way.

    Keys reshape the prior one after another, so a later one overrides an earlier at its own level
    of detail. Sources in money are then met together.
    """
    values, money = prior, []
    for totals, margin in zip(sources, margins, strict=True):
        if totals.money:
            money.append((totals, margin))
        else:
            values = fit(values, [margin, fixed])
    for totals, margin in money:
        _check_unit(totals, margin.sums(fixed.scaled(values)).sum())
    values = fit(values, [*(margin for _, margin in money), fixed])
    targets = []
    for totals, margin in money:
        levels = margin.levels(values)
        targets.append(replace(totals, figures=totals.figures.assign(value=levels)))
        _report_gap(totals, levels, step, record)
    return values, tuple(targets)


def _check_unit(totals: Totals, expected: float) -> None:
    published = totals.figures["value"].sum()
    if published and expected:
        times = abs(published / expected)
        if not 1 / WRONG_UNIT < times < WRONG_UNIT:
            power = 1000 ** max(1, round(abs(np.log10(times)) / 3))
            raise refuse(
                totals.file,
                f"its {totals.role.replace('_', ' ')} sums to {amount(published)} against "
                f"{amount(expected)} in the national tables, about {power:,} times too "
                f"{'large' if times > 1 else 'small'}",
                'Declare its unit, as in unit = "thousand", or unit = "shares" for a mere key',
            )


def _report_gap(totals: Totals, levels: np.ndarray, step: str, record: Record) -> None:
    published = totals.figures["value"].to_numpy()
    moved = np.abs(levels - published).sum()
    if moved > RELATIVE_TOLERANCE * np.abs(published).sum():
        text = (
            f"The {totals.role.replace('_', ' ')} in {totals.file} is met as shares: it sums to "
            f"{published.sum():,.9g} against {levels.sum():,.9g} in the national tables."
        )
        record.adjust(step, text, moved)
        if abs(levels.sum() - published.sum()) > LARGE_GAP * abs(levels.sum()):
            record.warn(step, text)


def regionalise(prior: Table, sources: Sequence[Totals], step: str, record: Record) -> Split:
    """Move a first split of national figures, by region and items, to meet the sources.

    The prior's sums over regions are kept. Where a source has a figure for cells that are empty in
    the prior, they start from the national mix.
    """
    sources = [t for t in (usable(t, step, record) for t in sources) if len(t.figures)]
    if not sources:
        return Split(prior.marked(Status.MODELLED), ())
    prior = prior.transpose("region", *(dim for dim in prior.dims if dim != "region"))
    codes = cell_codes(prior)
    national = prior.sum("region").values.ravel()
    fixed = Margin(np.arange(prior.values.size) % national.size, national)
    margins = [margin_of(totals, prior.axes, codes) for totals in sources]

    start = prior.values.ravel()
    for margin in margins:
        empty = np.append((margin.sums(np.abs(start)) == 0) & (margin.target != 0), False)
        start = np.where(empty[margin.group], national[fixed.group] / len(prior.values), start)
    values, targets = meet(start, fixed, sources, margins, step, record)

    status = np.full(values.shape, Status.MODELLED)
    for totals, margin in zip(sources, margins, strict=True):
        alone = np.append(margin.sums(np.ones(len(values))) == 1, False)[margin.group]
        unmoved = np.isclose(values, margin.target[margin.group], rtol=RELATIVE_TOLERANCE, atol=0)
        status[alone] = np.maximum(totals.status, np.where(unmoved, 0, Status.ADJUSTED))[alone]
    shape = prior.values.shape
    return Split(Table(values.reshape(shape), prior.axes, status.reshape(shape)), targets)


def split_total(
    total: float, key: Table, sources: Sequence[Totals], step: str, record: Record
) -> Split:
    """Shares by region, which meet the sources when multiplied by the total.

    Without sources they are the key's. A total of zero still has shares, for its parts may not be.
    """
    if not total:
        sources = [replace(totals, money=False, shares=True) for totals in sources]
    split = regionalise(key.shares("region") * (total or 1.0), sources, step, record)
    return replace(split, table=split.table.map(lambda values: ratio(values, total or 1.0)))


def cell_codes(table: Table) -> dict[str, np.ndarray]:
    """Each cell's position on every axis, in the order of `values.ravel()`."""
    return dict(
        zip(table.dims, np.indices(table.values.shape).reshape(len(table.dims), -1), strict=True)
    )
