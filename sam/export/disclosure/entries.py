"""The sums of cells that a kind of source speaks of, at the project's own detail."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy.sparse import csr_array, diags_array

from accounts.table import ratio
from sam.export.disclosure.cells import Cells, firsts, grouping, numbered
from sam.result.result import Result
from sam.sources import SOURCES
from sam.sources.kind import Shape
from sam.sources.trace import Trace


def settings_of(result: Result, role: str) -> Sequence[Mapping[str, Any]]:
    """The settings of a result's sources of one kind."""
    return result.description.settings.get("sources", {}).get(role, ())


def axes_of(result: Result, role: str) -> set[str]:
    """The axes that a result's sources of one kind keep."""
    return {
        axis
        for source in settings_of(result, role)
        for axis in (*source["rows"], source["columns"], *source["fixed"])
        if axis and axis not in source["sum"]
    }


@dataclass(frozen=True, eq=False)
class Entries:
    """Each is a sum of cells, such as one industry's value added in one region."""

    axes: Mapping[str, tuple[str, ...]]
    codes: Mapping[str, np.ndarray]
    """Each entry's position on every axis. The axes have the source's names."""

    matrix: csr_array
    values: np.ndarray

    @classmethod
    def of(
        cls, cells: Cells, traces: Sequence[Trace], wanted: Sequence[str], factors: bool = False
    ) -> Self:
        """By those of the axes that the first table has. With `factors`, surplus counts as pay."""
        tables, labour = cells.result.tables, cells.sam.traits.labour
        traces = [trace for trace in traces if trace.table in tables]

        def axes(trace: Trace) -> dict[str, str]:
            names = {axis: trace.axes.get(axis, axis) for axis in wanted}
            known = tables[trace.table].axes
            return {axis: own for axis, own in names.items() if own in known or axis in trace.at}

        kept = list(axes(traces[0])) if traces else list(wanted)
        labels: dict[str, dict[str, int]] = {axis: {} for axis in kept}
        parts = []
        for trace in (trace for trace in traces if axes(trace).keys() >= set(kept)):
            table, codes = tables[trace.table], []
            every = {"factor": table.axes["factor"]} if factors else {}
            lines = np.flatnonzero(trace.cells(table, every, labour))
            for axis, known in labels.items():
                own = axes(trace)[axis]
                names = [trace.at[axis]] if axis in trace.at else table.axes[own]
                position = np.array([known.setdefault(name, len(known)) for name in names])
                codes.append(position[0 * lines if axis in trace.at else table.codes[own][lines]])
            parts.append((trace, lines, np.array(codes)))
        found = np.hstack([np.zeros((len(kept), 0), dtype=int), *(codes for *_, codes in parts)])
        entry, start = numbered(*found), 0
        matrix = csr_array((entry.max(initial=-1) + 1, len(cells)))
        for trace, lines, _ in parts:
            of_line = np.full(len(tables[trace.table]), -1)
            of_line[lines] = entry[start : start + len(lines)]
            matrix += cells.sums(trace.table, grouping(of_line, matrix.shape[0]))
            start += len(lines)
        return cls(
            {axis: tuple(own) for axis, own in labels.items()},
            dict(zip(kept, found[:, firsts(entry)], strict=True)),
            matrix,
            matrix @ cells.values,
        )

    def __len__(self) -> int:
        return len(self.values)

    def at(self, axis: str, *labels: str) -> np.ndarray:
        """A mask of the entries that have one of these labels."""
        return np.array([own in labels for own in self.axes[axis]], dtype=bool)[self.codes[axis]]

    def by(self, *axes: str) -> np.ndarray:
        """A number for each entry, which it shares with all that have its labels on these axes."""
        keys = (self.codes[axis] for axis in axes if axis in self.codes)
        return numbered(np.zeros(len(self), dtype=int), *keys)

    def within(self, members: Mapping[str, csr_array]) -> csr_array:
        """Ones by line and entry, from ones by line and label on some of the axes."""
        count = next(iter(members.values())).shape[0]
        line, theirs, ours = np.arange(count), np.zeros(count, int), np.zeros(len(self), int)
        for axis, held in members.items():
            pairs, size = held[line].tocoo(), len(self.axes[axis])
            line, theirs = line[pairs.row], theirs[pairs.row] * size + pairs.col
            ours = ours * size + self.codes[axis]
        key = numbered(np.concatenate([ours, theirs]))
        size = key.max(initial=-1) + 1
        by_key = csr_array((np.ones(len(line)), (line, key[len(ours) :])), (count, size))
        return by_key @ grouping(key[: len(ours)], size)

    def relative_changes(self, others: "Entries") -> csr_array:
        """For each entry, the relative change of the one among the others that has its labels."""
        members = {
            axis: grouping(pd.Index(labels).get_indexer(self.axes[axis]), len(labels)).T.tocsr()[
                self.codes[axis]
            ]
            for axis, labels in others.axes.items()
        }
        return others.within(members) @ diags_array(ratio(1, others.values)) @ others.matrix


def entries_of(cells: Cells, role: str) -> Entries:
    """Totals are split over every axis that their role has. Flows keep their sources' axes."""
    result, kind = cells.result, SOURCES[role]
    given, optional = axes_of(result, role), list(kind.optional)
    if role == "household_consumption" or kind.shape is Shape.FLOW:
        optional = [axis for axis in optional if axis in given]
    traces = kind.traces(next((own["concept"] for own in settings_of(result, role)), None), given)
    further = {"regional_gdp": "industry", "commuting": "factor", "transactions": "leg"}
    wanted = dict.fromkeys([*kind.axes, *optional, *filter(None, [further.get(role)])])
    return Entries.of(cells, traces, list(wanted), role == "commuting" and "factor" in given)
