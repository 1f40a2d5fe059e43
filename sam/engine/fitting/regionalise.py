"""Splits national figures over regions so that they meet whatever regional totals are known."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from accounts.problems import NoSolutionError, amount, listing, refuse
from accounts.record import Record
from accounts.sparse import codes_of
from accounts.status import Status
from accounts.table import Axes, Table, difference, ratio
from sam.engine.fitting.together import Published, agreeing_cells
from sam.inputs.totals import RegionalTotals
from sam.solver.constraints import Margin
from sam.solver.extrapolation import fit
from sam.solver.methods import solve
from sam.solver.problem import Problem
from validation.precision import RELATIVE_TOLERANCE, rounding_allowance

WRONG_UNIT = 200
"""A source this many times too large or too small is taken to be in an undeclared unit."""

LARGE_GAP = 0.05
"""A source that differs from the national tables by more than this share gets a warning."""

MATERIAL, LARGE_GAP_IF_SMALL = 0.002, 0.2
"""So does one industry's figure. A gap below the first share of the source may reach the second."""

_CANCELLING = 0.2
"""Figures whose sum is below this share of their size cannot safely be scaled."""


@dataclass(frozen=True)
class Split:
    table: Table
    targets: tuple[RegionalTotals, ...]
    """The sources in money, each brought to the level at which it is to be met."""


def figure_of_cells(
    figures: pd.DataFrame,
    groups: Mapping[str, Mapping[str, str]],
    axes: Axes,
    codes: Mapping[str, np.ndarray],
) -> np.ndarray:
    """For cells that lie at `codes` on `axes`, the line of `figures` that takes each in, or -1."""
    wanted = np.zeros(len(figures), dtype=np.int64)
    offered = np.zeros(len(next(iter(codes.values()))), dtype=np.int64)
    for axis, group_of in groups.items():
        names = (*dict.fromkeys(group_of.values()), "")
        ours = codes_of([group_of.get(label, "") for label in axes[axis]], names)
        wanted = wanted * len(names) + codes_of(figures[axis], names)
        offered = offered * len(names) + ours[codes[axis]]
    return pd.Index(wanted).get_indexer(offered)


def sums_by_figure(totals: RegionalTotals, table: Table) -> np.ndarray:
    """What a table sums to for each figure of a source. An axis that it lacks narrows nothing."""
    groups = {axis: own for axis, own in totals.groups.items() if axis in table.axes}
    labels = totals.figures[list(groups)]
    distinct = labels.drop_duplicates()
    found = figure_of_cells(distinct, groups, table.axes, cell_codes(table))
    sums = Margin(found, np.zeros(len(distinct))).sums(table.values.ravel())
    return sums[labels.groupby(list(groups), sort=False).ngroup().to_numpy()]


def _pools(totals: RegionalTotals) -> tuple[np.ndarray, pd.DataFrame]:
    """Each figure's group of items as a number, and the labels of those groups."""
    figures, pool = totals.figures, np.zeros(len(totals.figures), dtype=np.int64)
    axes = [axis for axis in totals.groups if axis != "region"]
    for axis in axes:
        codes, labels = pd.factorize(figures[axis])
        pool = pd.factorize(pool * len(labels) + codes)[0]
    first = np.unique(pool, return_index=True)[1]
    labels = {axis: figures[axis].to_numpy(object)[first] for axis in axes}
    return pool, pd.DataFrame(labels, range(len(first)), dtype=object)


def _pool_names(pools: pd.DataFrame) -> list[str]:
    return [", ".join(filter(None, labels)) or "the total" for labels in pools.to_numpy()]


@dataclass(frozen=True)
class Aim:
    """One source as targets for some cells."""

    totals: RegionalTotals
    margin: Margin
    rest: Margin
    """What its levels leave of the national figures, for the cells that it does not cover."""

    pool: np.ndarray
    """Each cell's group of items, or -1."""

    @classmethod
    def of(
        cls, totals: RegionalTotals, axes: Axes, codes: Mapping[str, np.ndarray], prior: np.ndarray
    ) -> Self:
        """`prior` must add up to the national figures."""
        figures, (pool, pools) = totals.figures, _pools(totals)
        values, share = figures["value"].to_numpy(float), figures["share"].to_numpy(bool)
        group = figure_of_cells(figures, totals.groups, axes, codes)
        items = {axis: groups for axis, groups in totals.groups.items() if axis != "region"}
        in_pool = figure_of_cells(pools, items, axes, codes)
        national = Margin(in_pool, np.zeros(len(pools))).sums(prior)
        given, count = np.bincount(pool, values), np.bincount(pool)

        uncovered = (group < 0) & np.isin(in_pool, pool[~share])
        has_rest = np.isin(np.arange(len(pools)), in_pool[uncovered])
        left = difference(national, given) * has_rest
        slack = rounding_allowance(totals.step, count) + RELATIVE_TOLERANCE * np.abs(national)
        deviation = totals.reliability * np.abs(values)
        margin = Margin(group, values, np.where(share, pool, -1), deviation=deviation)
        if totals.money:
            _check_unit(totals, margin.sums(prior).sum())
        for wrong in np.flatnonzero((national > 0) & (left < -slack)):
            raise refuse(
                totals.file,
                f"its figures for {_pool_names(pools)[wrong]} sum to {amount(given[wrong])}, "
                f"more than the national {amount(national[wrong])}",
                'Correct them, or set match = "shares" if they are of another vintage',
            )
        left = np.where(national > 0, np.maximum(left, 0), left)
        return cls(totals, margin, Margin(np.where(uncovered, in_pool, -1), left), in_pool)


def usable(
    totals: RegionalTotals, step: str, record: Record, together: bool = False
) -> RegionalTotals:
    """A source without the groups of items whose shares are undefined, as they sum to zero.

    Scaled `together`, gains and losses that cancel are of use all the same.
    """
    figures, (pool, pools) = totals.figures, _pools(totals)
    share, gross = figures["share"].to_numpy(bool), np.bincount(pool, figures["value"].abs())
    net = gross if together and _is_exact(totals) else np.bincount(pool, figures["value"])
    empty = share & (net == 0)[pool]
    if (cancelling := share & (np.abs(net) < _CANCELLING * gross)[pool]).any():
        names = listing(_pool_names(pools.iloc[np.unique(pool[cancelling])]))
        text = (
            f"Gains and losses in {totals.file} mostly cancel for {names}, so scaling distorts them"
        )
        record.warn(
            step, f'{text}. For production, set production.scaling = "together".', totals.role
        )
    if empty.any():
        names = listing(_pool_names(pools.iloc[np.unique(pool[empty])]))
        record.assume(step, f"{totals.file} sums to zero for {names}, so a general key is used.")
    return replace(totals, figures=figures[~empty])


def _is_exact(totals: RegionalTotals) -> bool:
    return totals.money and not totals.reliability


def _together(
    start: np.ndarray, fixed: Margin, aims: Sequence[Aim]
) -> tuple[np.ndarray, list[Aim]]:
    """Cells to start from, and the aims with the exact ones at levels that agree."""
    exact = [Published(aim.totals, aim.margin, aim.pool) for aim in aims if _is_exact(aim.totals)]
    if not exact:
        return start, list(aims)
    cells = agreeing_cells(start, fixed, exact)
    return cells, [
        replace(aim, margin=Margin(aim.margin.group, aim.margin.sums(cells)))
        if _is_exact(aim.totals)
        else aim
        for aim in aims
    ]


def meet(
    prior: np.ndarray,
    fixed: Margin,
    aims: Sequence[Aim],
    step: str,
    record: Record,
    also: Margin | None = None,
) -> tuple[np.ndarray, tuple[RegionalTotals, ...]]:
    """Fit cells to some sources, keeping the `fixed` sums whatever else gives way.

    Keys reshape the prior one after another, so a later one overrides an earlier at its own level
    of detail. Sources in money are then met together, and the audit tests them. Where further sums
    are `also` kept, keys are met together with the rest.
    """
    values, money = prior, [aim for aim in aims if aim.totals.money]
    keys = [aim for aim in aims if not aim.totals.money]

    def check(aim: Aim) -> None:
        if not aim.margin.is_met(values, 1e-6):
            record.warn(step, f"The shares of {aim.totals.file} cannot be met.")

    if also is None:
        for aim in keys:
            values = fit(values, [aim.margin, fixed])
            check(aim)
        values = fit(values, [*(own for aim in money for own in (aim.margin, aim.rest)), fixed])
    else:
        values = _fit_together(values, aims, [also, fixed])
        for aim in keys:
            check(aim)
    targets = []
    for aim in money:
        levels = aim.margin.levels(aim.margin.sums(values))
        targets.append(replace(aim.totals, figures=aim.totals.figures.assign(value=levels)))
        _report_gap(aim.totals, levels, step, record)
        _warn_if_nothing_is_left(aim, step, record)
    return values, tuple(targets)


def _fit_together(prior: np.ndarray, aims: Sequence[Aim], kept: Sequence[Margin]) -> np.ndarray:
    """Where not all can be met, it is the aims that are missed."""
    prior = fit(prior, kept[-1:])
    margins = [
        replace(aim.margin, target=aim.margin.levels(aim.margin.sums(prior)), pool=None)
        for aim in aims
    ]
    margins += [aim.rest for aim in aims if not aim.totals.reliability]
    try:
        return solve(Problem(prior, np.abs(prior), [*margins, *kept]), "kras").values
    except NoSolutionError:
        return fit(fit(prior, [*margins, *kept]), kept)


def _check_unit(totals: RegionalTotals, expected: float) -> None:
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


def _report_gap(totals: RegionalTotals, levels: np.ndarray, step: str, record: Record) -> None:
    published = totals.figures["value"].to_numpy()
    moved = np.abs(levels - published).sum()
    if moved > RELATIVE_TOLERANCE * np.abs(published).sum():
        text = (
            f"The {totals.role.replace('_', ' ')} in {totals.file} is met as shares: it sums to "
            f"{published.sum():,.9g} against {levels.sum():,.9g} in the national tables."
        )
        record.adjust(step, text, moved)
        _warn_if_far(totals, levels, step, record)


def _warn_if_far(totals: RegionalTotals, levels: np.ndarray, step: str, record: Record) -> None:
    """Compare a source with the national tables, in all and for each group of items."""
    pool, pools = _pools(totals)
    published, whole = totals.figures["value"].to_numpy(), np.abs(levels).sum()
    theirs, ours = np.bincount(pool, published), np.bincount(pool, levels)
    gaps = np.abs(theirs - ours)
    allowed = np.where(gaps > MATERIAL * whole, LARGE_GAP, LARGE_GAP_IF_SMALL) * np.abs(ours)
    far = gaps > np.maximum(allowed, rounding_allowance(totals.step, np.bincount(pool)))
    if far.any() or np.abs(levels - published).sum() > LARGE_GAP * whole:
        worst, *others = np.argsort(-gaps * np.where(far.any(), far, 1), kind="stable")
        names = _pool_names(pools)
        more = listing(names[other] for other in others if far[other])
        record.warn(
            step,
            f"{totals.file} is far from the national tables: for {names[worst]} it has "
            f"{amount(theirs[worst])} against {amount(ours[worst])}."
            + (f" So it is for {more}." if more else ""),
            totals.role,
            float(gaps[far].sum() or np.abs(levels - published).sum()),
        )


def _warn_if_nothing_is_left(aim: Aim, step: str, record: Record) -> None:
    """A source that leaves some regions to the model must leave them something to share."""
    totals, (pool, pools) = aim.totals, _pools(aim.totals)
    given = np.bincount(pool, totals.figures["value"])
    shared = np.isin(np.arange(len(pools)), aim.rest.group)
    spent = shared & (given > 0) & (np.abs(aim.rest.target) <= totals.step / 2 + 1e-9 * given)
    if spent.any() and totals.unmeasured:
        names = listing(np.array(_pool_names(pools))[spent])
        record.warn(
            step,
            f"For {names}, the figures of {totals.file} use up the nation's, so nothing is left "
            f"for {listing(totals.unmeasured)}. Check them, and their vintage.",
        )


def regionalise(
    prior: Table,
    sources: Sequence[RegionalTotals],
    step: str,
    record: Record,
    keep: Sequence[str] = (),
    together: bool = False,
) -> Split:
    """Move a first split of national figures, by region and items, to meet the sources.

    The prior's sums over regions are kept, and so are those by the axes in `keep`. Where a source
    has a figure for cells that are empty in the prior, they start from the national mix.
    Sources of shares are scaled to the nation each in its own groups, or else `together`.
    """
    sources = [t for t in (usable(t, step, record, together) for t in sources) if len(t.figures)]
    if not sources:
        return Split(prior.marked(Status.MODELLED), ())
    prior = prior.transpose("region", *(dim for dim in prior.dims if dim != "region"))
    codes = cell_codes(prior)
    national = prior.sum("region").values.ravel()
    fixed = Margin(np.arange(prior.values.size) % national.size, national)
    start = prior.values.ravel()
    aims = [Aim.of(totals, prior.axes, codes, start) for totals in sources]
    for aim in aims:
        eligible = np.isin(prior.axes["region"], list(aim.totals.groups["region"]))[codes["region"]]
        for margin in (aim.margin, aim.rest):
            empty = np.append((margin.sums(np.abs(start)) == 0) & (margin.target != 0), False)
            even = national[fixed.group] / len(prior.values)
            start = np.where(empty[margin.group] & eligible, even, start)
    if together:
        start, aims = _together(start, fixed, aims)
    values, targets = meet(
        start, fixed, aims, step, record, margin_by(prior, keep) if keep else None
    )

    status = np.full(values.shape, Status.MODELLED)
    for totals, margin in ((aim.totals, aim.margin) for aim in aims):
        alone = np.append(margin.sums(np.ones(len(values))) == 1, False)[margin.group]
        published = totals.figures["value"].to_numpy(float)[margin.group]
        unmoved = np.isclose(values, published, rtol=RELATIVE_TOLERANCE, atol=0)
        status[alone] = np.maximum(totals.status, np.where(unmoved, 0, Status.ADJUSTED))[alone]
    shape = prior.values.shape
    return Split(Table(values.reshape(shape), prior.axes, status.reshape(shape)), targets)


def split_total(
    total: float, key: Table, sources: Sequence[RegionalTotals], step: str, record: Record
) -> Split:
    """Shares by region, which meet the sources when multiplied by the total.

    Without sources they are the key's. A total of zero still has shares, for its parts may not be.
    """
    if not total:
        for totals in (totals for totals in sources if totals.figures["value"].any()):
            role = totals.role.replace("_", " ")
            record.warn(step, f"{totals.file} has {role}, but the national tables' total is zero.")
        sources = [replace(t, money=False, figures=t.figures.assign(share=True)) for t in sources]
    split = regionalise(key.shares("region") * (total or 1.0), sources, step, record)
    return replace(split, table=split.table.map(lambda values: ratio(values, total or 1.0)))


def margin_by(table: Table, dims: Sequence[str]) -> Margin:
    """A table's own sums by some of its axes, as targets for its cells."""
    sums, codes = table.by(*dims), cell_codes(table)
    group = np.asarray(np.ravel_multi_index([codes[dim] for dim in dims], sums.values.shape))
    return Margin(group, sums.values.ravel(), name=lambda number: cell_name(sums, number))


def cell_name(table: Table, number: int) -> str:
    """The labels of the cell at a position in `values.ravel()`."""
    positions = np.unravel_index(number, table.values.shape)
    return ", ".join(axis[n] for axis, n in zip(table.axes.values(), positions, strict=True))


def cell_codes(table: Table) -> dict[str, np.ndarray]:
    """Each cell's position on every axis, in the order of `values.ravel()`."""
    return dict(
        zip(table.dims, np.indices(table.values.shape).reshape(len(table.dims), -1), strict=True)
    )
