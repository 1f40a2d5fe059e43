"""Named sets, and a result's tables as dense arrays over them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from accounts.sparse import SparseTable


@dataclass(frozen=True, eq=False)
class Set:
    name: str
    title: str
    labels: Sequence[str]
    names: Mapping[str, str] = field(default_factory=dict)
    """In words, for the labels that have one."""

    within: "Set | None" = None
    same_as: "Set | None" = None
    header: str = ""
    """Where a header array file keeps it, if not under its name."""

    def __len__(self) -> int:
        return len(self.labels)


@dataclass(frozen=True, eq=False)
class Array:
    name: str
    """At most four characters, as a header has."""

    title: str
    sets: tuple[Set, ...]
    values: np.ndarray


def identifier(name: str) -> str:
    """A name in a model's language cannot start with a digit, so 1LAB is V1LAB, as in ORANI."""
    return f"V{name}" if name[0].isdigit() else name


@dataclass(frozen=True)
class Tables:
    """A table that the result lacks is all zeros, and an axis that a table lacks is blank."""

    by_name: Mapping[str, SparseTable]

    def dense(self, *names: str, **axes: Sequence[str]) -> np.ndarray:
        """The sum of some tables at some labels, added up over the axes that are not named."""
        shape = tuple(map(len, axes.values()))
        sums = np.zeros(int(np.prod(shape)))
        for table in self._among(names):
            flat, kept = np.zeros(len(table), np.int64), np.ones(len(table), bool)
            for axis, labels in axes.items():
                wanted = pd.Index(labels, dtype=object)
                at = wanted.get_indexer(table.axes.get(axis, ("",)))[table.codes.get(axis, 0)]
                flat, kept = flat * len(labels) + at, kept & (at >= 0)
            sums += np.bincount(flat[kept], table.values[kept], len(sums))
        return sums.reshape(shape)

    def used(self, axis: str, *names: str) -> list[str]:
        """The labels of an axis at which some of these tables have a cell."""
        found: dict[str, None] = {}
        for table in self._among(names):
            labels = table.axes.get(axis, ("",))
            used = np.flatnonzero(np.bincount(table.codes.get(axis, [0])))
            found |= dict.fromkeys(labels[code] for code in used)
        return list(found)

    def having(self, axis: str) -> list[str]:
        return [name for name, table in self.by_name.items() if axis in table.axes]

    def _among(self, names: Sequence[str]) -> list[SparseTable]:
        return [self.by_name[name] for name in names if len(self.by_name.get(name, ()))]
