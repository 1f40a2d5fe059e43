"""Brings sources that overlap to the nation together, so that they still agree afterwards.

Scaled one by one, each in its own groups of items, sources that agreed come to conflict. So cells
are first fitted to all of them as published. Those cells are then brought to the nation, in the
finest groups that any source tells apart, and every figure is read off them again.

In the first fit, a gap beyond the sources' rounding and 0.1% stops the build.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy
from scipy.sparse import coo_array

from accounts.problems import NoSolutionError, amount
from accounts.table import ratio
from sam.inputs.totals import RegionalTotals
from sam.solver.constraints import Margin

_SWEEPS = 300
_SETTLED = 1e-12
_SEED = 1e-9
_OTHER_LEVEL = 1e-3
"""A source of shares whose sum is this far from the earlier ones' is first scaled to them."""


@dataclass(frozen=True)
class Published:
    totals: RegionalTotals
    margin: Margin
    pool: np.ndarray
    """Each cell's group of items in this source, or -1."""

    @property
    def as_share(self) -> np.ndarray:
        """Whether each cell lies in a figure of which only the proportion counts."""
        return np.asarray(np.append(self.totals.figures["share"], False)[self.margin.group], bool)


def agreeing_cells(start: np.ndarray, national: Margin, sources: Sequence[Published]) -> np.ndarray:
    """Cells whose sums are the figures to be met. A published zero stays zero."""
    values = _as_published(_with_zeros(start, national, sources), sources)
    shared = np.any([own.as_share for own in sources], axis=0)
    fixed = np.any([(own.margin.group >= 0) & ~own.as_share for own in sources], axis=0)
    group = np.unique([own.pool for own in sources], axis=1, return_inverse=True)[1].ravel()
    of_item = np.zeros(len(national.target), dtype=int)
    of_item[national.group] = group
    return _by_size(values, Margin(group, np.bincount(of_item, national.target)), shared & ~fixed)


def _with_zeros(start: np.ndarray, national: Margin, sources: Sequence[Published]) -> np.ndarray:
    """Cells are nil within a published zero, and can move within any other figure."""
    for margin in (own.margin for own in sources):
        empty = np.append(margin.sums(np.abs(start)) == 0, False)
        start = np.where(empty[margin.group], _SEED, start)
    nil = np.any([np.append(own.margin.target == 0, False)[own.margin.group] for own in sources], 0)
    # An item of the national tables has to be somewhere.
    return np.where(nil & (national.sums(np.abs(start) * ~nil) > 0)[national.group], 0, start)


def _by_size(values: np.ndarray, margin: Margin, free: np.ndarray | bool = True) -> np.ndarray:
    """Each cell takes its group's gap by its size, so that gains and losses keep their signs."""
    sizes = np.abs(values) * free
    rates = ratio(margin.target - margin.sums(values), margin.sums(sizes))
    return np.asarray(values + sizes * np.append(rates, 0)[margin.group])


def _as_published(values: np.ndarray, sources: Sequence[Published]) -> np.ndarray:
    margins: list[Margin] = []
    for own in sources:
        earlier = np.any([np.zeros(len(values)), *(m.group >= 0 for m in margins)], axis=0)
        inside = own.margin.sums(~earlier) == 0
        level = float(ratio(own.margin.sums(values)[inside].sum(), own.margin.target[inside].sum()))
        rescale = own.totals.figures["share"].all() and level > 0 and abs(level - 1) > _OTHER_LEVEL
        margins.append(Margin(own.margin.group, own.margin.target * (level if rescale else 1)))
        values = _by_size(values, margins[-1])
    for _ in range(_SWEEPS):
        before = values
        for margin in margins:
            values = _by_size(values, margin)
        if np.abs(values - before).sum() <= _SETTLED * np.abs(values).sum():
            break
    _check_agreement(values, margins, sources)
    return values


def _check_agreement(
    values: np.ndarray, margins: Sequence[Margin], sources: Sequence[Published]
) -> None:
    """Figures that share cells may be missed by their rounding, taken together, and no more."""
    starts = np.cumsum([0, *(len(margin.target) for margin in margins)])
    figure = np.concatenate(
        [np.where(m.group < 0, -1, m.group + n) for m, n in zip(margins, starts, strict=False)]
    )
    cell = np.tile(np.arange(len(values)), len(margins)) + starts[-1]
    size, inside = starts[-1] + len(values), figure >= 0
    links = coo_array((np.ones(inside.sum()), (figure[inside], cell[inside])), shape=(size, size))
    block = scipy.sparse.csgraph.connected_components(links, directed=False)[1][: starts[-1]]

    source = np.repeat(np.arange(len(sources)), np.diff(starts))
    targets = np.concatenate([margin.target for margin in margins])
    gaps = np.concatenate([margin.sums(values) for margin in margins]) - targets
    steps = np.array([own.totals.step for own in sources])[source]
    allowed = np.bincount(block, steps / 2 + _OTHER_LEVEL * np.abs(targets))
    excess = np.bincount(block, np.abs(gaps)) - allowed
    if excess.max() <= 0:
        return
    within = block == excess.argmax()
    worst = int(np.argmax(np.abs(gaps) * within))
    totals = sources[source[worst]].totals
    labels = totals.figures[list(totals.groups)].iloc[worst - starts[source[worst]]]
    others = {sources[n].totals.file for n in source[within] if n != source[worst]}
    raise NoSolutionError(
        f"{totals.file} has {amount(targets[worst])} for {', '.join(labels)}, but "
        f"{' and '.join(sorted(others))} leaves {amount(targets[worst] + gaps[worst])} for it, "
        "which rounding cannot explain. Correct one of them, or give one a reliability."
    )
