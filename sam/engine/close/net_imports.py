"""Regions' published net imports, for balancing to meet (Paniccià and Rosignoli, 51f).

They are consumption in a region's markets, visitors' included, plus investment, less GDP at the
market place. If other sources fix all of those figures, this one needs a reliability.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from accounts.problems import amount
from accounts.record import Record
from accounts.sparse import SparseTable
from accounts.table import Table, ratio
from sam.engine.close.rules import regional_controls
from sam.engine.close.saving import STEP
from sam.engine.fitting.regionalise import sums_by_figure
from sam.inputs.totals import RegionalTotals
from validation.precision import RELATIVE_TOLERANCE

_LARGE_GAP = 0.02
"""A gap to the nation's net imports above this share of its gross flows gets a warning."""


def net_imports(
    sources: Sequence[RegionalTotals],
    tables: Mapping[str, SparseTable],
    size: Table,
    labour: tuple[str, ...],
    record: Record,
) -> tuple[RegionalTotals, ...]:
    """The sources as targets. One that covers the country is brought to the national tables.

    Net figures mostly cancel, so they are not scaled: each region takes the gap by its `size`.
    """
    targets = []
    for totals, control in zip(sources, regional_controls(sources, labour), strict=True):
        (sums, gross), published = control.sums(tables), totals.figures["value"].to_numpy(float)
        gap, sizes = (sums - published).sum(), sums_by_figure(totals, size)
        if totals.figures["share"].all() and abs(gap) > RELATIVE_TOLERANCE * gross.sum():
            text = (
                f"The net imports in {totals.file} sum to {amount(published.sum())}, against "
                f"{amount(sums.sum())} in the national tables. Regions share the gap by size."
            )
            record.adjust(STEP, text, abs(gap))
            if np.abs(gap) > _LARGE_GAP * gross.sum() / 2:
                record.warn(STEP, f"{text} Check their sign and unit.", source=totals.role)
            figures = totals.figures.assign(value=published + gap * ratio(sizes, sizes.sum()))
            totals = replace(totals, figures=figures)
        targets.append(totals)
    return tuple(targets)
