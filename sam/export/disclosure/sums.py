"""The sums of a SAM's cells that a reader knows, whatever is withheld of a source with marks."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from geography.regions import ABROAD, NATIONAL
from sam.export.companions import Companion
from sam.export.disclosure.cells import Cells, grouping
from sam.export.disclosure.entries import entries_of, settings_of
from sam.export.disclosure.sources import Source
from sam.sources.kind import Shape
from validation.controls import rejoined

FIXED = np.inf
"""The price of a sum that is published, and so cannot move."""

LOOSE = 10.0
"""The price of straying from a ratio that holds only nearly, as after balancing."""

_BY_KEY = (
    "government_consumption",
    "npish_consumption",
    "investment",
    "income_from_abroad",
    "transactions",
)
"""What no other cell can stand in for, as a key shares it out where no source gives it."""

OWNERS = ("household_surplus", "household_accounts", "sector_accounts")
"""The sources that say how much surplus households get."""


@dataclass(frozen=True)
class Sums:
    """Linear forms on the cells, and then on the figures of the sources."""

    matrix: csr_array
    price: float = FIXED
    """What it costs to move one by a unit of money."""

    companions: Sequence[Companion] = ()
    """For a source that has marks, the figure or total that each stands for."""

    modelled: bool = False
    """Whether they state a method of the build that may tie all regions together."""


def published(cells: Cells, sources: Sequence[Source], follows: np.ndarray) -> Iterator[Sums]:
    """Account balances, the national tables and the sources without marks.

    `follows` is a mask of the cells that move with a region's value added or income.
    """
    size = len(cells.accounts)
    yield Sums(grouping(cells.receiver, size) - grouping(cells.payer, size))
    yield from _controls(cells)
    yield from _institutional(cells)
    for source in sources:
        has_control = source.money and source.shape is Shape.TOTALS
        if source.is_met and not (source.marked or has_control):
            yield Sums(source.sums[np.flatnonzero(source.cover @ source.left_over == 0)])
    yield from _shared_by_keys(cells, sources, follows)


def _controls(cells: Cells) -> Iterator[Sums]:
    result = cells.result
    marked = {f"{s.role.replace('_', ' ')} in {s.file}" for s in result.description.confidential}
    for control in rejoined(result.controls):
        if control.rule.name not in marked:
            parts = [cells.sums(*part) for part in control.matrices(result.tables)]
            yield from [Sums(sum(parts[1:], parts[0]))] if parts else ()


def _institutional(cells: Cells) -> Iterator[Sums]:
    """The sector accounts for the nation, and the household accounts for each region."""
    result = cells.result
    national, regional = (settings_of(result, f"{own}_accounts") for own in ("sector", "household"))
    if not (national or regional):
        return
    declared = result.description.settings.get("transactions", ())
    for name in sorted(result.tables.keys() & {"transactions", "factor_income", "saving"}):
        table = result.tables[name]
        frame = table.to_frame()[list(table.axes)]
        given = ~frame.filter(["transaction"]).isin(list(declared)).any(axis="columns")
        selections = []
        if national:
            selections.append((given, ["region", "origin", "destination", "type"]))
        if regional and name != "saving":
            parties = frame.filter(["institution", "payer", "receiver"]).isin(["household"])
            pay = frame.filter(["factor"]).isin(cells.sam.traits.labour).any(axis="columns")
            selections.append((given & parties.any(axis="columns") & ~pay, ["type"]))
        for chosen, summed in selections:
            kept = [axis for axis in frame if axis not in summed]
            figure = frame.groupby(kept, observed=True).ngroup()
            yield Sums(cells.sums(name, grouping(figure.where(chosen, -1).to_numpy())))


def _shared_by_keys(cells: Cells, sources: Sequence[Source], follows: np.ndarray) -> Iterator[Sums]:
    """A region's share stays as it is, unless it has marks or follows something that moves."""
    has_owners = any(settings_of(cells.result, role) for role in OWNERS)
    for role in (*_BY_KEY, *["household_surplus"] * has_owners):
        own = [source for source in sources if source.role == role]
        if own and own[0].shape is Shape.TOTALS:
            continue
        entries = own[0].entries if own else entries_of(cells, role)
        free = entries.at("region", NATIONAL, ABROAD) | (abs(entries.matrix) @ follows > 0)
        for source in (source for source in own if source.marked):
            free |= source.cover.sum(axis=0) > 0
        yield Sums(entries.matrix[np.flatnonzero(~free)])
