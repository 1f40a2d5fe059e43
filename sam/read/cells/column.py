"""A long column of few labels, held as integer codes so that each label is looked at once."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

_MOST_KEYS = 1 << 31
"""Keys are numbered anew past this, so that the next product cannot overflow."""


@dataclass(frozen=True, eq=False)
class LabelColumn:
    codes: np.ndarray
    labels: list[Any]
    """Each that some line has, once, in the order of their first lines."""

    @classmethod
    def of(cls, column: ArrayLike) -> Self:
        codes, labels = pd.factorize(np.asarray(column, dtype=object))
        if (missing := codes < 0).any():
            return cls.coded(np.where(missing, len(labels), codes), [*labels, None])
        return cls(codes.astype(np.int32), labels.tolist())

    @classmethod
    def coded(cls, codes: np.ndarray, labels: Iterable[Any]) -> Self:
        """From labels that may repeat, be unused, or stand in any order."""
        numbers: dict[Any, int] = {}
        same = np.array([numbers.setdefault(label, len(numbers)) for label in labels], np.int32)
        which, used = _numbered(same[codes], len(numbers))
        distinct = list(numbers)
        return cls(which, [distinct[number] for number in used.tolist()])

    @classmethod
    def joined(cls, parts: Sequence["LabelColumn"]) -> "LabelColumn":
        """One under another."""
        if len(parts) == 1:
            return parts[0]
        labels = list(dict.fromkeys(label for part in parts for label in part.labels))
        return cls(np.concatenate([part.codes_in(labels) for part in parts]), labels)

    def map(self, function: Callable[[Any], object]) -> Self:
        """It is this very column if no label changes."""
        labels = list(map(function, self.labels))
        if labels == self.labels:
            return self
        if len(set(labels)) == len(labels):
            return type(self)(self.codes, labels)
        return self.coded(self.codes, labels)

    def filled(self, lines: np.ndarray, other: "LabelColumn") -> Self:
        """With another column's labels on the lines of a mask."""
        if not lines.any():
            return self
        codes = np.where(lines, other.codes + len(self.labels), self.codes)
        return self.coded(codes, self.labels + other.labels)

    def where(self, holds: Callable[[Any], object]) -> np.ndarray:
        """A mask of the lines for whose label something holds."""
        return np.array([bool(holds(label)) for label in self.labels], dtype=bool)[self.codes]

    def equals(self, other: "LabelColumn") -> np.ndarray:
        """A mask of the lines that have the same label in both."""
        return self.codes == other.codes_in(self.labels)

    def codes_in(self, labels: Sequence[Any]) -> np.ndarray:
        """The position of each line's label among some others, or -1."""
        position = {label: number for number, label in enumerate(labels)}
        return np.array([position.get(label, -1) for label in self.labels], np.int32)[self.codes]

    def take(self, lines: np.ndarray) -> Self:
        return self.coded(self.codes[lines], self.labels)

    def to_numpy(self) -> np.ndarray:
        return np.fromiter(self.labels, dtype=object, count=len(self.labels))[self.codes]

    def to_series(self, index: pd.Index | None = None) -> pd.Series:
        return pd.Series(self.to_numpy(), index, dtype=object, copy=False)

    def as_keys(self, lines: np.ndarray) -> Any:
        """The labels of some lines, of the type that pandas gives to the keys of groups."""
        return pd.Series(self.labels, dtype=None if self.labels else object).array.take(
            self.codes[lines]
        )


def group_numbers(columns: Iterable[LabelColumn], size: int, sort: bool = False) -> np.ndarray:
    """A number for each line, which lines with the same labels share.

    They count from zero, in the order of their first lines or, with `sort`, of their labels.
    """
    keys, bound = np.zeros(size, dtype=np.int64), 1
    for column in columns:
        if bound > _MOST_KEYS:
            keys, bound = pd.factorize(keys, sort=True)[0], size
        codes = column.codes_in(sorted(column.labels)) if sort else column.codes
        keys, bound = keys * len(column.labels) + codes, bound * len(column.labels)
    return np.unique(keys, return_inverse=True)[1] if sort else _numbered(keys, bound)[0]


def _numbered(keys: np.ndarray, bound: int) -> tuple[np.ndarray, np.ndarray]:
    """As `pandas.factorize`, for keys below a bound. Counting beats hashing if that is low."""
    if bound > 2 * len(keys) + 1000:
        numbers, used = pd.factorize(keys)
        return numbers.astype(np.int32), used
    firsts = np.full(bound, len(keys))
    np.minimum.at(firsts, keys, np.arange(len(keys)))
    used = keys[np.sort(firsts[firsts < len(keys)])]
    numbers = np.zeros(bound, dtype=np.int32)
    numbers[used] = np.arange(len(used))
    return numbers[keys], used


def first_lines(groups: np.ndarray) -> np.ndarray:
    """The first line of each group, by its number."""
    firsts = np.full(groups.max(initial=-1) + 1, len(groups))
    np.minimum.at(firsts, groups, np.arange(len(groups)))
    return firsts


def spread(codes: np.ndarray, counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Repeat each line as often as its label has parts.

    Returns the line of each copy, and its place in a list of the parts of all labels.
    """
    times = counts[codes]
    lines = np.repeat(np.arange(len(codes)), times)
    shift = (np.cumsum(counts) - counts)[codes] - (np.cumsum(times) - times)
    return lines, np.arange(len(lines)) + shift[lines]


def sums_by(groups: np.ndarray, values: ArrayLike) -> np.ndarray:
    """The sum of each group, by its number. One with a missing term is missing."""
    terms = np.asarray(values, dtype=float)
    sums = np.bincount(groups, terms).astype(float)
    if len(sums) == len(terms):
        return sums
    exact = pd.Series(terms).groupby(groups).sum().to_numpy()  # pandas makes up for rounding
    return np.where(np.isnan(sums), np.nan, exact)
