"""Meets regional totals as far as each cell's ceiling allows, and keeps the national figures."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from accounts.status import Status
from accounts.table import Table, ratio
from sam.engine.fitting.regionalise import cell_codes, figure_of_cells
from sam.inputs.totals import RegionalTotals
from sam.solver.constraints import Margin
from sam.solver.scaling import Scaling
from validation.precision import RELATIVE_TOLERANCE

_MOST_ROUNDS = 200
"""Every round keeps the ceilings and the national figures, so stopping early breaks neither."""

_SETTLED = 1e-13


def _margin(totals: RegionalTotals, table: Table) -> Margin:
    """The source's figures as totals of the table's cells."""
    group = figure_of_cells(totals.figures, totals.groups, table.axes, cell_codes(table))
    return Margin(group, totals.figures["value"].to_numpy(float))


def restated(totals: RegionalTotals, change: Table) -> RegionalTotals:
    """A source's figures after some change to the cells that they take in."""
    margin = _margin(totals, change)
    values = margin.target + margin.sums(change.values.ravel())
    return replace(totals, figures=totals.figures.assign(value=values))


def gaps(totals: RegionalTotals, table: Table) -> np.ndarray:
    """What a table has for each figure of a source, less that figure."""
    margin = _margin(totals, table)
    return margin.sums(table.values.ravel()) - margin.target


def excused(totals: RegionalTotals, departure: np.ndarray, excuse: str) -> list[RegionalTotals]:
    """The figures that a build meets, and apart those that it departs from by some amount.

    Both keep their values, so that the audit shows the gaps.
    """
    figures = totals.figures
    departs = np.abs(departure) > 0.1 * RELATIVE_TOLERANCE * np.abs(figures["value"].to_numpy())
    parts = (
        replace(totals, figures=figures[~departs]),
        replace(totals, figures=figures[departs], excuse=excuse),
    )
    return [part for part in parts if len(part.figures)]


def marked(table: Table, sources: Sequence[RegionalTotals]) -> Table:
    """A cell that a source gives alone has its status, or is adjusted. The rest are modelled."""
    values = table.values.ravel()
    status = np.full(len(values), Status.MODELLED)
    for totals in sources:
        if totals.money and len(totals.figures) and totals.groups.keys() <= table.axes.keys():
            margin = _margin(totals, table)
            alone = np.append(margin.sums(values != 0) == 1, False)[margin.group]
            met = np.isclose(values, margin.target[margin.group], rtol=RELATIVE_TOLERANCE, atol=0)
            status[alone] = np.maximum(totals.status, np.where(met, 0, Status.ADJUSTED))[alone]
    return Table(table.values, table.axes, status.reshape(table.values.shape))


def confine(
    wanted: Table, prior: Table, ceiling: Table, free: Table, sources: Sequence[RegionalTotals]
) -> Table:
    """The cells `wanted`, with none above its ceiling, and those of `prior` where not `free`.

    An item's excess goes to the other regions in proportion to the room that they have. The cells
    are then scaled back to their sums by each source, and so on until they settle. So a group of
    items, or a region that no source covers, takes up an excess before a published figure does.
    Both tables have the same sums over regions, and `prior` must lie under the ceiling.
    """
    dims = wanted.dims
    assert dims[0] == "region"
    start, first = wanted.values.ravel(), prior.array(*dims).ravel()
    moving = (Table.full(wanted.axes, 1) * free).array(*dims).ravel() != 0
    top = np.where(moving, ceiling.array(*dims).ravel(), first)
    live = np.flatnonzero((top != 0) | (start != 0))
    item = live % (len(start) // len(wanted.axes["region"]))
    start, first, moving, top = start[live], first[live], moving[live], top[live]
    national = Margin(item, np.bincount(item, first))
    groups = [(_margin(totals, wanted).group[live], len(totals.figures)) for totals in sources]
    margins = [Margin(group, np.bincount(group + 1, start, n + 1)[1:]) for group, n in groups]

    def capped(values: np.ndarray) -> np.ndarray:
        under = np.where(moving, np.minimum(values, top), first)
        room, excess = top - under, national.sums(values - under)
        return np.minimum(under + room * ratio(excess, national.sums(room)).clip(0)[item], top)

    values = capped(start)
    for _ in range(_MOST_ROUNDS if (values != start).any() else 0):
        scaling = Scaling(values, [*margins, national])
        scaling.sweep()
        # A source can scale an item away altogether, which no factor brings back.
        lost = (national.sums(scaling.values) == 0)[item]
        values, before = capped(np.where(lost, values, scaling.values)), values
        if np.abs(values - before).sum() <= _SETTLED * np.abs(values).sum():
            break
    whole = np.zeros(wanted.values.size)
    whole[live] = values
    return Table(whole.reshape(wanted.values.shape), wanted.axes)
