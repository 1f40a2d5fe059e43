"""Where the figures of a source end up in a result's tables."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from accounts.sparse import SparseTable
from geography.regions import ABROAD
from validation.controls import Summand

Labels = Mapping[str, tuple[str, ...]]

FROM_ABROAD: Labels = {"origin": (ABROAD,)}
TO_ABROAD: Labels = {"destination": (ABROAD,)}


@dataclass(frozen=True)
class Trace:
    """The cells of one table that count towards some figures."""

    table: str
    axes: Mapping[str, str] = field(default_factory=dict)
    """The table's name for an axis of the figures, where the two differ."""

    only: Labels = field(default_factory=dict)
    without: Labels = field(default_factory=dict)
    pay: bool | None = None
    """Whether it is about labour or the other factors, unless the figures name them."""

    at: Mapping[str, str] = field(default_factory=dict)
    """Axes on which the whole table lies at one label."""

    when: str = ""
    """A convention of the national tables, without which these cells do not count."""

    sign: Literal[1, -1] = 1

    def cells(self, table: SparseTable, labels: Labels, labour: tuple[str, ...]) -> np.ndarray:
        """A mask of the cells at some labels. An axis that the table lacks narrows nothing."""
        wanted = {}
        if self.pay is not None:
            wanted["factor"] = tuple(f for f in table.axes["factor"] if (f in labour) == self.pay)
        wanted |= {self.axes.get(axis, axis): own for axis, own in labels.items()}
        found = np.full(len(table), all(own in labels.get(a, [own]) for a, own in self.at.items()))
        for axis, own in (*wanted.items(), *self.only.items()):
            if axis in table.axes:
                found &= table.at(axis, own)
        for axis, own in self.without.items():
            found &= ~table.at(axis, own)
        return found

    def stored(self, labour: tuple[str, ...]) -> Summand:
        """In the form in which a result keeps it."""
        only, without = dict(self.only), dict(self.without)
        if self.pay is not None:
            (only if self.pay else without)["factor"] = labour
        return Summand(
            table=self.table, axes=dict(self.axes), only=only, without=without, sign=self.sign
        )


def whole(*tables: str) -> tuple[Trace, ...]:
    return tuple(map(Trace, tables))
