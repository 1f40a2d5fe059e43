"""Published figures that a result's tables must add up to. They are stored with the result."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

import numpy as np
import pandas as pd
from pydantic import BaseModel, ConfigDict
from scipy.sparse import coo_array, csr_array

if TYPE_CHECKING:
    from accounts.sparse import SparseTable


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

    def labels(self) -> pd.Index:
        columns = [self.figures[dim] for dim in self.dims]
        return pd.MultiIndex.from_arrays([[self.rule.name] * len(self.figures), *columns])

    def families(self) -> np.ndarray:
        """For each figure, a number that it shares with its like in the other regions."""
        items = self.figures[[dim for dim in self.dims if dim != "region"]].assign(all=0)
        return items.groupby(list(items), sort=False).ngroup().to_numpy()

    def matrices(self, tables: Mapping[str, "SparseTable"]) -> list[tuple[str, csr_array]]:
        """For each table that counts, the matrix from its cells to the figures."""
        return [
            (part.table, self._matrix(part, tables[part.table]))
            for part in self.rule.parts
            if part.table in tables
        ]

    def sums(self, tables: Mapping[str, "SparseTable"]) -> np.ndarray:
        """The net and the gross sum of the cells behind each figure."""
        sums = np.zeros((2, len(self.figures)))
        for name, matrix in self.matrices(tables):
            sums += matrix @ tables[name].values, abs(matrix) @ np.abs(tables[name].values)
        return sums

    def _matrix(self, part: Summand, table: "SparseTable") -> csr_array:
        counted = np.ones(len(table), dtype=bool)
        for dim, labels in part.only.items():
            counted &= table.at(dim, labels)
        for dim, labels in part.without.items():
            counted &= ~table.at(dim, labels)
        wanted = np.zeros(len(self.figures), dtype=np.int64)
        offered = np.zeros(len(table), dtype=np.int64)
        for dim in self.dims:
            codes, known = pd.factorize(self.figures[dim].astype(object))
            own, group = part.axes.get(dim, dim), self.rule.groups.get(dim)
            named = [group.get(label) if group else label for label in table.axes[own]]
            found = known.get_indexer(pd.Index(named, dtype=object))[table.codes[own]]
            counted &= found >= 0
            wanted, offered = wanted * len(known) + codes, offered * len(known) + found
        figure = pd.Index(wanted).get_indexer(offered)
        cells = np.flatnonzero(counted & (figure >= 0))
        entries = (np.full(len(cells), float(part.sign)), (figure[cells], cells))
        return coo_array(entries, shape=(len(self.figures), len(table))).tocsr()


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
