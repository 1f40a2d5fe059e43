"""Finds the labels of a square table: a row and a column of a grid that hold the same ones."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations, product

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from sam.formats.grid import Grid, column_letters
from sam.read.matrix.entries import loose

MOST_LEVELS = 4
_AMOUNT = re.compile(r"\d{3,}[.,]\d+")
"""A number that is no code, as 01.1 or 2010 may be."""

_FIRST_LINES = 12
"""Labels that are numbers are looked for only in so many of the first rows and columns."""


@dataclass(frozen=True, eq=False)
class Side:
    """The rows of a grid, or its columns, so that one piece of code serves both.

    A line is one of them, and a level is a line of the other side that holds their labels.
    """

    grid: Grid
    across: bool
    allowed: np.ndarray
    """The lines in which figures may lie."""

    @property
    def noun(self) -> str:
        return "column" if self.across else "row"

    @property
    def filled(self) -> np.ndarray:
        return self.grid.filled.T if self.across else self.grid.filled

    @property
    def words(self) -> np.ndarray:
        return self.grid.words.T if self.across else self.grid.words

    def cell(self, line: int, level: int) -> tuple[int, int]:
        return (level, line) if self.across else (line, level)

    def name(self, line: int) -> str:
        return column_letters(line) if self.across else str(line + 1)

    def after(self, line: int) -> np.ndarray:
        lines = self.allowed[self.allowed > line]
        return lines[self._used[lines]]

    @cached_property
    def _used(self) -> np.ndarray:
        return np.asarray(self.filled.any(axis=1))

    def text(self, lines: np.ndarray, level: int) -> list[str]:
        cells = (level, lines) if self.across else (lines, level)
        return self.grid.labels(*cells).tolist()

    def keys(self, lines: np.ndarray, level: int) -> set[str]:
        return set(self.tally(lines, level))

    def tally(self, lines: np.ndarray, level: int) -> Counter[str]:
        """How many of the lines have each label."""
        tally: Counter[str] = Counter()
        for text, count in Counter(self.text(lines, level)).items():
            tally[loose(text)] += count
        del tally[""]
        return tally

    def labels(self, lines: np.ndarray, levels: Sequence[int]) -> list[tuple[str, ...]]:
        """Each line's label in parts. A blank in an outer level repeats what came before it."""
        labels, last = [], ("",) * len(levels)
        for parts in zip(*(self.text(lines, level) for level in levels), strict=True):
            if any(parts):
                depth = max(number for number, part in enumerate(parts) if part)
                last = parts = (*map(_or, parts[:depth], last), *parts[depth:])
            labels.append(tuple(filter(None, parts)))
        return labels or [()] * len(lines)


def _or(part: str, otherwise: str) -> str:
    return part or otherwise


Levels = tuple[tuple[int, ...], tuple[int, ...]]
"""The columns that label the rows, and the rows that label the columns, outermost first."""


def find_levels(rows: Side, columns: Side) -> Levels | None:
    """The levels whose joined labels match most rows with a column."""
    pairs = set(_sharing_words(rows, columns)) | set(product(_first(columns), _first(rows)))
    anchor = max(sorted(pairs), key=lambda pair: _rank(rows, columns, *pair), default=None)
    if anchor is None or _rank(rows, columns, *anchor)[0] < 1.5:
        return None
    column, row = anchor
    down, along = rows.after(row), columns.after(column)
    shared = rows.keys(down, column) & columns.keys(along, row)
    top, left = (
        next(n for n, t in zip(lines, side.text(lines, level), strict=True) if loose(t) in shared)
        for side, lines, level in ((rows, down, column), (columns, along, row))
    )
    down, along = down[down >= top], along[along >= left]
    near = [
        {level: side.keys(lines, level) for level in _near(own, first)}
        for side, lines, own, first in ((rows, down, column, left), (columns, along, row, top))
    ]
    alike = [
        (one, other)
        for (one, ours), (other, theirs) in product(near[0].items(), near[1].items())
        if len(ours & theirs) >= max(2, 0.6 * min(len(ours), len(theirs))) or (one, other) == anchor
    ][: 2 * MOST_LEVELS]

    def merit(levels: Levels) -> tuple[float, ...]:
        """Groups are kept, but not a second set of names; and codes are preferred to numbers."""
        ours, theirs = rows.labels(down, levels[0]), columns.labels(along, levels[1])
        matches = len(_joined(ours) & _joined(theirs))
        alone = [near[0][one] & near[1][other] for one, other in zip(*levels, strict=True)]
        spare = max(0, sum(len(keys) >= matches for keys in alone) - 1)
        numbered = any(all(map(str.isdigit, keys)) for keys in alone)
        return matches, -spare, -numbered, len(alone), -sum(len("".join(k)) for k in alone)

    choices = (
        (tuple(one for one, _ in chosen), tuple(other for _, other in chosen))
        for count in range(1, MOST_LEVELS + 1)
        for chosen in combinations(alike, count)
    )
    return max((c for c in choices if all(len(set(ls)) == len(ls) for ls in c)), key=merit)


def guess_levels(rows: Side, columns: Side) -> Levels:
    """Where labels that do not match would be: left of the figures, and above them."""
    figures = (rows.filled & ~rows.words)[np.ix_(rows.allowed, columns.allowed)]
    body = rows.allowed[figures.any(axis=1)]
    if not body.size:
        return (), ()
    words = rows.words[body].sum(axis=0)
    if not words.any():
        return (), ()
    column = int(np.flatnonzero(words >= 0.9 * words.max())[0])
    top = body[
        rows.words[body, column]
        & figures[figures.any(axis=1)][:, columns.allowed > column].any(axis=1)
    ]
    above = rows.filled[: top[0] if top.size else 0, column + 1 :].sum(axis=1)
    if not above.any():
        return (column,), ()
    return (column,), (int(np.flatnonzero(above >= 0.9 * above.max())[-1]),)


def _near(anchor: int, first_line: int) -> range:
    return range(max(0, anchor - MOST_LEVELS), min(first_line, anchor + MOST_LEVELS + 1))


def _joined(labels: list[tuple[str, ...]]) -> set[str]:
    return {loose(".".join(label)) for label in labels if label}


def _first(side: Side) -> list[int]:
    """The first lines that hold several cells, and those just before the allowed ones."""
    used = np.flatnonzero(side.filled.sum(axis=1) > 1)
    start = np.searchsorted(used, side.allowed[0]) if side.allowed.size else 0
    return used[max(0, start - MOST_LEVELS) : start + _FIRST_LINES // 2].tolist()


def _rank(rows: Side, columns: Side, column: int, row: int) -> tuple[float, ...]:
    """By the lines with a shared label, words counting for more than numbers; then by nearness."""
    down, along = rows.after(row), columns.after(column)
    keys = rows.tally(down, column), columns.tally(along, row)
    shared = {key for key in keys[0].keys() & keys[1].keys() if not _AMOUNT.fullmatch(key)}
    worded = {key for key in shared if any(map(str.isalpha, key))}
    # Figures can be equal by chance, but labels that are numbers come first and leave no line out.
    numbers = sum(
        min(own[key] for own in keys) if key.strip("0.,") else 1 for key in shared - worded
    )
    before = min(len(rows.after(-1)) - len(down), len(columns.after(-1)) - len(along))
    if numbers < max(0.6 * min(len(down), len(along)), before):
        shared, numbers = worded, 0
    words = sum(min(own[key] for own in keys) for key in worded)
    return (
        words + 0.8 * numbers if len(shared) > 1 else 0,
        len(shared),
        -abs(row - rows.allowed[0]),
        -abs(column - columns.allowed[0]),
    )


def _sharing_words(rows: Side, columns: Side) -> Iterator[tuple[int, int]]:
    """The few pairs of a column and a row that have most words in common."""
    grid = rows.grid
    at_row, at_column = np.nonzero(grid.words)
    codes, texts = pd.factorize(grid.labels(at_row, at_column))
    word = pd.factorize(np.array(list(map(loose, texts)), dtype=object))[0][codes]
    rare = np.bincount(word)[word] <= 2_000  # The rest are marks, or groups of a long table.

    def holds(lines: np.ndarray, counted: np.ndarray, size: int) -> csr_array:
        cells = (lines[counted & rare], word[counted & rare])
        return csr_array((np.ones(len(cells[0])), cells), shape=(size, len(texts))).sign()

    in_rows = holds(at_row, np.isin(at_column, columns.allowed), grid.shape[0])
    in_columns = holds(at_column, np.isin(at_row, rows.allowed), grid.shape[1])
    common = (in_columns @ in_rows.T).tocoo()
    for pair in np.lexsort((common.col, common.row, -common.data))[:16]:
        yield int(common.row[pair]), int(common.col[pair])
