"""The sums of a SAM's cells that a reader may know from elsewhere."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
from scipy.sparse import coo_array, csr_array

from accounts.confidential import Secret
from accounts.layout import paths
from accounts.status import Status
from sam.project import units
from sam.project.roles import ROLES, Shape
from sam.read.traces import PURCHASES, TRACES, cells_of
from sam.result.result import Result
from validation.controls import rejoined

FIXED = np.inf
"""The price of a sum that is published, and so cannot move."""

FIGURE, MARGIN = 1e4, 3e4
"""The prices of the unmarked figures and the totals of a source that has marks.

They are so far above that of a cell that these move only where nothing else will do.
"""


@dataclass(frozen=True)
class Sums:
    """Linear forms on the stored cells of a SAM."""

    matrix: csr_array
    price: float = FIXED
    """What it costs to move one by a unit of money."""

    names: Sequence[str] = ()
    """For sums of a source that has marks, each one's source, a tab and its labels."""


def grouping(group: np.ndarray, size: int, weights: Any = 1.0) -> csr_array:
    """The matrix that adds entries up by group. An entry of group -1 is left out."""
    kept = np.flatnonzero(group >= 0)
    entries = np.broadcast_to(weights, group.shape)[kept], (group[kept], kept)
    return coo_array(entries, shape=(size, len(group))).tocsr()


class Projection:
    """Where the cells of a result's tables lie among the stored cells of its SAM."""

    def __init__(self, result: Result) -> None:
        self.result, sam = result, result.sam
        size = np.int64(len(sam.accounts))
        stored = sam.rows * size + sam.columns
        self.before = np.zeros(len(stored))
        """The stored cells as they were before any balancing."""

        self._cell: dict[str, np.ndarray] = {}
        for name, path in paths(result.tables)[1].items():
            table = result.tables[name]
            before = table.values if table.before is None else table.before
            for payer, receiver in pairwise(path):
                wanted = receiver * size + payer
                cell = np.minimum(np.searchsorted(stored, wanted), len(stored) - 1)
                found = stored[cell] == wanted
                self.before += np.bincount(cell[found], before[found], len(stored))
                self._cell.setdefault(name, np.where(found, cell, -1))

    def cells(self, secret: Secret) -> np.ndarray:
        """The positions of the stored cells that add up to a confidential figure."""
        masks = cells_of(secret, self.result.tables, self.result.sam.traits.labour)
        return np.setdiff1d(np.concatenate([[-1], *(self._cell[t][m] for t, m in masks)]), [-1])

    def onto_sam(self, name: str, matrix: csr_array) -> csr_array:
        """Sums of a table's cells as sums of stored cells, each by the share that they hold."""
        cell, values = self._cell[name], self.result.sam.values
        share = self.result.tables[name].values / values[cell]
        return matrix @ grouping(cell, len(values), share).T


def published(projection: Projection, secret_cells: Sequence[np.ndarray]) -> Iterator[Sums]:
    """Account balances, the national tables and the regional sources."""
    result, sam = projection.result, projection.result.sam
    yield Sums(grouping(sam.rows, len(sam.accounts)) - grouping(sam.columns, len(sam.accounts)))

    yield from _institutional(projection)

    marked: dict[str, np.ndarray] = {}
    for secret, cells in zip(result.description.confidential, secret_cells, strict=True):
        name = _name(secret.role, secret.file)
        marked.setdefault(name, np.zeros(len(sam.values), dtype=bool))[cells] = True
    for name, matrix, labels in (*_controls(projection), *_other_sources(projection)):
        if name in marked:
            yield from _around_secrets(name, matrix, labels, marked[name])
        else:
            yield Sums(matrix)


def sources_of(result: Result, role: str) -> Sequence[Mapping[str, Any]]:
    """The settings of a result's sources of one kind."""
    return result.description.settings.get("sources", {}).get(role, ())


def axes_of(source: Mapping[str, Any]) -> set[str]:
    return {*source["rows"], source["columns"], *source["fixed"]} - {None, *source["sum"]}


def in_money(role: str, source: Mapping[str, Any]) -> bool:
    return ROLES[role].money is not False and not units.is_key(source["unit"])


def _name(role: str, file: str) -> str:
    """What a control calls a source of totals. The parts of any other source are one."""
    words = role.replace("_", " ")
    return f"{words} in {file}" if ROLES[role].shape is Shape.TOTALS else words


def _controls(projection: Projection) -> Iterator[tuple[str, csr_array, pd.DataFrame]]:
    for control in rejoined(projection.result.controls):
        parts = [projection.onto_sam(*p) for p in control.matrices(projection.result.tables)]
        if parts:
            yield control.rule.name, sum(parts[1:], parts[0]), control.figures[control.dims]


def _institutional(projection: Projection) -> Iterator[Sums]:
    """The sector accounts for the nation, and the household accounts for each region."""
    result = projection.result
    declared = result.description.settings.get("transactions", ())
    for name in sorted(result.tables.keys() & {"transactions", "factor_income", "saving"}):
        table = result.tables[name]
        frame = table.to_frame()[list(table.axes)]
        given = ~frame.filter(["transaction"]).isin(list(declared)).any(axis="columns")
        selections = []
        if sources_of(result, "sector_accounts"):
            selections.append((given, ["region", "origin", "destination", "type"]))
        if sources_of(result, "household_accounts") and name != "saving":
            parties = frame.filter(["institution", "payer", "receiver"]).isin(["household"])
            pay = frame.filter(["factor"]).isin(result.sam.traits.labour).any(axis="columns")
            selections.append((given & parties.any(axis="columns") & ~pay, ["type"]))
        for chosen, summed in selections:
            kept = [axis for axis in frame if axis not in summed]
            figure = frame.groupby(kept, observed=True).ngroup()
            sums = grouping(figure.where(chosen, -1).to_numpy(), figure.max() + 1)
            yield Sums(projection.onto_sam(name, sums))


def _other_sources(projection: Projection) -> Iterator[tuple[str, csr_array, pd.DataFrame]]:
    """Flows and amounts in money, and any key that has marks. The audit has no control for them."""
    result = projection.result
    controls = {control.rule.name for control in result.controls}
    marked = {
        (s.role, _name(s.role, s.file)): list(s.labels) for s in result.description.confidential
    }
    unmarked = {
        (role, _name(role, "")): sorted(axes_of(source))
        for role in TRACES
        for source in sources_of(result, role)
        if ROLES[role].shape is not Shape.TOTALS and in_money(role, source)
    }
    for (role, name), axes in (unmarked | marked).items():
        if name not in controls and (figures := _figures(projection, role, axes)):
            yield name, *figures


def _figures(
    projection: Projection, role: str, axes: list[str]
) -> tuple[csr_array, pd.DataFrame] | None:
    """The sums that a source gives, by those of its axes that the tables keep."""
    result, lines = projection.result, []
    traces = [trace for trace in TRACES[role] if trace.table in result.tables]
    for number, trace in enumerate(traces):
        table = result.tables[trace.table]
        given = trace.cells(table, {}, result.sam.traits.labour)
        if role == "trade":
            given &= table.status != Status.MODELLED
        if role in PURCHASES:
            given &= table.codes["origin"] != table.codes["destination"]
        dims = {axis: dim for axis in axes if (dim := trace.axes.get(axis, axis)) in table.axes}
        frame = table.select(given).to_frame()[list(dims.values())].set_axis(list(dims), axis=1)
        lines.append(frame.assign(**trace.at, trace=number, cell=np.flatnonzero(given)))
    if not sum(map(len, lines)):
        return None
    every = pd.concat(lines)
    kept = [axis for axis in axes if axis in every]
    figure = every.groupby(kept, sort=False, observed=True).ngroup().to_numpy()
    parts = []
    for number, trace in enumerate(traces):
        own, group = (
            (every["trace"] == number).to_numpy(),
            np.full(len(result.tables[trace.table]), -1),
        )
        group[every["cell"][own]] = figure[own]
        parts.append(projection.onto_sam(trace.table, grouping(group, figure.max() + 1)))
    return sum(parts[1:], parts[0]), every[kept].drop_duplicates()


def _around_secrets(
    name: str, matrix: csr_array, labels: pd.DataFrame, marked: np.ndarray
) -> Iterator[Sums]:
    """The unmarked figures of a source that has marks, and its totals along each axis."""
    labels = labels.astype(str).replace("", "national")

    def names(lines: pd.DataFrame) -> list[str]:
        return [f"{name}\t{' / '.join(line)}" for line in lines.to_numpy()]

    unmarked = np.flatnonzero(abs(matrix) @ marked == 0)
    yield Sums(matrix[unmarked], FIGURE, names(labels.iloc[unmarked]))
    for axis in (axis for axis in labels if labels[axis].nunique() > 1):
        totals = labels.assign(**{axis: "total"})
        total = totals.groupby(list(totals), sort=False, observed=True).ngroup().to_numpy()
        yield Sums(
            grouping(total, total.max() + 1) @ matrix, MARGIN, names(totals.drop_duplicates())
        )
