"""Published figures that a result's tables must add up to. They are stored with the result."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from math import prod
from typing import Literal

import numpy as np
import pandas as pd
from pydantic import BaseModel, ConfigDict
from scipy.sparse import coo_array, csr_array

from accounts.sparse import SparseTable, flattened


class Summand(BaseModel):
    """The cells of one table that count towards a control."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    table: str
    axes: dict[str, str] = {}
    """The table's name for an axis of the control, where the two differ."""

    only: dict[str, tuple[str, ...]] = {}
    without: dict[str, tuple[str, ...]] = {}
    sign: Literal[1, -1] = 1


class ControlRule(BaseModel):
    """How to add tables up to the figures of one source."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    identity: str
    name: str
    parts: tuple[Summand, ...]
    groups: dict[str, dict[str, str]] = {}
    """For an axis that the source gives more coarsely, the source's label for each of ours."""

    allowance: float = 0.0
    """The gap that rounding in the source can explain."""

    reliability: float = 0.0
    """Each figure's standard deviation as a share of it, if the project says that it has one."""

    excuse: str = ""
    """Why the build departed from these figures. The audit shows their gaps as waived."""


@dataclass(frozen=True)
class Control:
    rule: ControlRule
    figures: pd.DataFrame
    """A column of labels for each axis, and `value`."""

    @property
    def dims(self) -> list[str]:
        return [column for column in self.figures if column != "value"]

    def names(self) -> list[str]:
        """Each figure in words: the source, and the figure's labels."""
        columns = (self.figures[dim].tolist() for dim in self.dims)
        lines = zip([self.rule.name] * len(self.figures), *columns, strict=True)
        return [", ".join(filter(None, labels)) for labels in lines]

    def name(self, figure: int) -> str:
        """One of `names`, without making them all."""
        return Control(self.rule, self.figures.iloc[[figure]]).names()[0]

    def families(self) -> np.ndarray:
        """For each figure, a number that it shares with its like in the other regions."""
        items = self.figures[[dim for dim in self.dims if dim != "region"]].assign(all=0)
        return items.groupby(list(items), sort=False).ngroup().to_numpy()

    def places(self, part: Summand, table: SparseTable) -> np.ndarray:
        """For each cell of a part's table, the figure that it counts towards, or -1."""
        known = {dim: pd.factorize(self.figures[dim].astype(object)) for dim in self.dims}
        # One more place on each axis takes the labels that no figure has.
        shape = [len(labels) + 1 for _, labels in known.values()]
        wanted = flattened([codes for codes, _ in known.values()], shape, len(self.figures))
        offered = np.zeros(len(table), dtype=np.intp)
        for number, (dim, (_, labels)) in enumerate(known.items()):
            own, group = part.axes.get(dim, dim), self.rule.groups.get(dim)
            named = [group.get(label) if group else label for label in table.axes[own]]
            found = labels.get_indexer(pd.Index(named, dtype=object)) % shape[number]
            offered += (found * prod(shape[number + 1 :])).take(table.codes[own])
        if prod(shape) > len(table):
            figure = pd.Index(wanted).get_indexer(offered).astype(np.int32)
        else:
            every = pd.Index(wanted).get_indexer(np.arange(prod(shape)))
            figure = every.astype(np.int32).take(offered)
        for dim, chosen in part.only.items():
            figure[~table.at(dim, chosen)] = -1
        for dim, chosen in part.without.items():
            figure[table.at(dim, chosen)] = -1
        return figure

    def matrices(self, tables: Mapping[str, SparseTable]) -> list[tuple[str, csr_array]]:
        """For each table that counts, the matrix from its cells to the figures."""
        return [
            (part.table, self._matrix(part, tables[part.table]))
            for part in self.rule.parts
            if part.table in tables
        ]

    def sums(self, tables: Mapping[str, SparseTable]) -> np.ndarray:
        """The net and the gross sum of the cells behind each figure."""
        sums = np.zeros((2, len(self.figures) + 1))
        for part in self.rule.parts:
            if (table := tables.get(part.table)) is not None:
                bins = np.add(self.places(part, table), 1, dtype=np.intp)
                sums[0] += part.sign * np.bincount(bins, table.values, sums.shape[1])
                sums[1] += np.bincount(bins, np.abs(table.values), sums.shape[1])
        return sums[:, 1:]

    def _matrix(self, part: Summand, table: SparseTable) -> csr_array:
        figure = self.places(part, table)
        cells = np.flatnonzero(figure >= 0)
        entries = (np.full(len(cells), float(part.sign)), (figure[cells], cells))
        return coo_array(entries, shape=(len(self.figures), len(table))).tocsr()


def incidence(controls: Sequence[Control], name: str, table: SparseTable) -> csr_array:
    """The sign of each of a table's cells in each figure of some controls, one after another."""
    starts = np.cumsum([0, *(len(control.figures) for control in controls)])
    parts = [
        (control.places(part, table), start, float(part.sign))
        for control, start in zip(controls, starts, strict=False)
        for part in control.rule.parts
        if part.table == name
    ]
    if not parts:
        return csr_array((len(table), starts[-1]))
    # Every cell gets an entry for each part. It is zero where the cell does not count.
    figures = np.stack([np.maximum(own, 0) + np.int32(start) for own, start, _ in parts], axis=1)
    signs = np.stack([(own >= 0) * sign for own, _, sign in parts], axis=1)
    ends = np.arange(0, signs.size + 1, len(parts), dtype=np.int32)
    matrix = csr_array((signs.ravel(), figures.ravel(), ends), (len(table), starts[-1]))
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    return matrix


def rejoined(controls: Iterable[Control]) -> list[Control]:
    """Each source whole, where its excused figures follow in a control of their own."""
    whole: list[Control] = []
    for control in controls:
        rule = control.rule.model_copy(update={"excuse": ""})
        if control.rule.excuse and whole and whole[-1].rule == rule:
            figures = pd.concat([whole.pop().figures, control.figures], ignore_index=True)
            whole.append(Control(rule, figures))
        else:
            whole.append(control)
    return whole
