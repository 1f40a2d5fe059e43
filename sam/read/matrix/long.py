"""Finds a SAM that is laid out with a line for each payment."""

import re
from collections.abc import Iterable, Sequence
from functools import cache
from itertools import combinations

import numpy as np
import pandas as pd

from accounts.index import PARTS
from accounts.problems import Problem, listing
from sam import limits
from sam.formats.grid import Grid, column_letters, tidy
from sam.formats.numbers import read_numbers
from sam.read.cells.block import Located, spelling
from sam.read.cells.fields import check_fields
from sam.read.cells.words import is_total, words
from sam.read.matrix import direction, traits
from sam.read.matrix.entries import (
    TOTAL,
    Entries,
    FlawedSamError,
    NoSamError,
    as_flaw,
    loose,
)
from sam.read.matrix.input_output import InputOutputError, one_sided_accounts
from sam.read.matrix.lines import adds_up
from sam.read.matrix.options import Options
from sam.read.matrix.repeated import check_one_sam
from sam.read.matrix.typed import are_typed

_VALUE = re.compile(r"\b(val(ue|or|eur)?s?|amounts?|obs value|wert)\b", re.IGNORECASE)
_AMOUNT = re.compile(r"\d\.\d{5,}")
"""A number with too many decimals for a code."""

_SAMPLE = 2_000
_MOST_VALUES = 12
"""With more columns of figures than this, a table is taken for long only if the user says so."""

Ends = tuple[list[int], list[int]]
"""The columns that name the receiver, and those that name the payer."""


def find_long(grid: Grid, options: Options) -> Entries:
    stated = [*options.row_labels, *options.column_labels, *filter(None, [options.values])]
    table = _Table(grid, options, stated)
    ends, typed = table.ends()
    values = table.value_column(ends)
    rows, grand_totals = table.body(ends, values)
    remarked = [c for c in table.columns if spelling(table.header[c]) == traits.HEADING]
    used = {*ends[0], *ends[1], values, *remarked}
    with as_flaw(len(table.keys(ends[0][-1]))):
        table.check_fields(rows, used)

    codes, parts, first = _number_labels(grid, rows, ends, typed)
    limits.ACCOUNTS.check(len(parts), grid.name)
    cells = np.stack([rows[first % len(rows)], np.where(first < len(rows), *(e[0] for e in ends))])
    figures = np.nan_to_num(read_numbers(grid, rows, values, options.decimal, percent=True).values)
    total = np.zeros(len(parts), dtype=bool)
    if options.totals is not False and not typed:
        total[:] = [is_total(part[-1]) for part in parts]
        total[_adding_up(codes.reshape(2, -1), figures, len(parts))] = True
    labels = [":".join(p) if typed else ".".join(filter(None, p)) for p in parts]
    if "" in labels:
        where = grid.where(*cells[:, labels.index("")])
        raise FlawedSamError(len(parts), Problem(where, "this figure has no label", "Enter it"))
    warnings = table.located.warnings
    if table.direction_is_guessed and not are_typed(labels):
        warnings.append(
            f"The headings of {grid.name} leave the direction of payments open, so "
            f"{table.names(ends[0])} was taken to name the receiver. If it names the payer, add "
            "--transpose. If not, say so with --row-labels and --column-labels."
        )
    same = np.arange(len(parts)) if typed else _spellings(labels, codes, len(rows), warnings)
    kept = (same == np.arange(len(parts))) & ~total
    number = np.where(total, TOTAL, np.cumsum(kept)[same] - 1).astype(np.int32)[codes]
    receivers, payers = number[: len(rows)], number[len(rows) :]
    with as_flaw(len(parts)):
        check_one_sam(table.located, rows, number.reshape(2, -1), figures, used)

    labels = [label for label, keep in zip(labels, kept, strict=True) if keep]
    if one_sided := one_sided_accounts(receivers, payers, figures):
        names = (listing((f'"{labels[n]}"' for n in own), 2) for own in one_sided)
        raise InputOutputError(grid, *names)

    counted = (receivers != TOTAL) | (payers != TOTAL)
    roles = (table.names(columns) for columns in (*ends, [values]))
    found = "a line for each cell, with the row in {}, the column in {} and the value in {}"
    return Entries(
        grid,
        labels,
        cells.T[kept],
        receivers[counted],
        payers[counted],
        rows[counted],
        np.broadcast_to(values, int(counted.sum())),
        found.format(*roles) + "; with totals" * bool(total.any()),
        warnings,
        must_be_typed=typed,
        grand_totals=[(row, values) for row in (*grand_totals, *rows[~counted])],
        remarks=[text for c in remarked for text in grid.take(rows, c).unique().to_pylist()],
    )


def _locate(grid: Grid, options: Options, stated: Sequence[str]) -> Located:
    """The first wide line is taken for the header, unless it is a payment with fields too many."""
    table = Located(grid, options, stated)
    top = table.header_row
    if options.range or not top:
        return table
    others = np.delete(np.arange(min(top + _SAMPLE, grid.shape[0])), top)
    filled = np.flatnonzero(grid.filled[top])
    comes_again = np.isin(grid.labels(top, filled[:2]), grid.labels(others[:, None], filled[:2]))
    if not (comes_again.any() and table.header[filled[-1]].replace(".", "").isdigit()):
        return table
    while top and grid.filled[top - 1].sum() >= 3:
        top -= 1
    return Located(grid, options.model_copy(update={"header_row": (top + 1,)}), stated)


class _Table:
    """Works out the part that each column plays."""

    def __init__(self, grid: Grid, options: Options, stated: Sequence[str]) -> None:
        self.grid, self.options = grid, options
        self.located = _locate(grid, options, stated)
        self.header, self.rows = self.located.header, self.located.rows
        self.sample = sample = self.rows[:: 1 + len(self.rows) // _SAMPLE]
        span = self.located.span
        headed = span[grid.filled[self.located.header_row, span]]
        if grid.separator and len(headed) >= 3 and not stated:
            span = span[span <= headed[-1]]  # What lies beyond is for `check_fields` to judge.
        self.columns: list[int] = span[grid.filled[self.rows][:, span].any(axis=0)].tolist()
        part = Grid(
            "", (len(sample), grid.shape[1]), grid.take(sample, np.arange(grid.shape[1])[:, None])
        )
        self.worded = part.words.sum(axis=0) > part.filled.sum(axis=0) / 2
        self.keys = cache(self._keys)
        self.direction_is_guessed = False

    @property
    def has_headings(self) -> bool:
        return bool(self.rows[0] > self.located.header_row)

    def names(self, columns: Iterable[int]) -> str:
        headings = {c: self.header[c] if self.has_headings else "" for c in columns}
        return listing(
            f'"{text}"' if text else f"column {column_letters(c)}" for c, text in headings.items()
        )

    def ends(self) -> tuple[Ends, bool]:
        """The label columns, and whether they are the kind, region and item of typed accounts."""
        options, column = self.options, self.located.column
        if options.row_labels or options.column_labels:
            if len(options.row_labels) != len(options.column_labels):
                remedy = "Give as many --row-labels as --column-labels"
                raise NoSamError(self.grid, "the two accounts differ in their columns", remedy)
            stated = options.row_labels, options.column_labels
            return (
                [column[name] for name in stated[0]],
                [column[name] for name in stated[1]],
            ), False
        heading = {spelling(text): number for number, text in enumerate(self.header)}
        if {"row", "column"} <= heading.keys() and not self._has_outer_level(heading):
            return ([heading["row"]], [heading["column"]]), False
        typed = [[heading.get(f"{end} {part}", -1) for part in PARTS] for end in ("row", "column")]
        if min(*typed[0], *typed[1]) >= 0:
            return (typed[0], typed[1]), True
        pairs = self._overlapping()
        first, second = [pair[0] for pair in pairs], [pair[1] for pair in pairs]
        ours, theirs = (" ".join(self.header[c] for c in own) for own in (first, second))
        reverse = direction.first_pays(ours, theirs, options.transpose)
        self.direction_is_guessed = direction.is_unclear(ours, theirs) and not (
            options.transpose or self._are_axes(ours, theirs)
        )
        return ((second, first) if reverse else (first, second)), False

    def _are_axes(self, first: str, second: str) -> bool:
        """Whether two headings only number the axes of a model's array, whose rows come first."""
        from_array = self.grid.lines is not None or self.grid.keys > 0
        return from_array and len({re.sub(r"[\W\d_]", "", own) for own in (first, second)}) == 1

    def _has_outer_level(self, heading: dict[str, int]) -> bool:
        """Whether cells repeat beside a pair of headings such as "row region", "column region"."""
        if not any(f"column {name[4:]}" in heading for name in heading if name.startswith("row ")):
            return False
        cells = pd.DataFrame({end: self._codes(heading[end]) for end in ("row", "column")})
        return bool(cells.duplicated().any())

    def _overlapping(self) -> list[tuple[int, int]]:
        """Pairs of columns that hold much the same labels, without any that only renames one."""

        def overlap(pair: tuple[int, int]) -> float:
            ours, theirs = map(self.keys, pair)
            return len(ours & theirs) / max(len(ours), len(theirs), 1)

        worded = [column for column in self.columns if self.worded[column]]
        # Columns of numbers hold labels only if words do not, and one is left for the figures.
        numbered = [column for column in self.columns[:-1] if not self.worded[column]][:4]
        numbered = [c for c in numbered if not any(map(_AMOUNT.search, self.keys(c)))]
        for choice in (worded, [*worded, *numbered]):
            pairs: list[tuple[int, int]] = []
            for pair in sorted(combinations(sorted(choice), 2), key=overlap, reverse=True):
                free = not any(column in used for used in pairs for column in pair)
                if free and overlap(pair) >= 0.5 and self._may_be_ends(*pair):
                    pairs.append(pair)
            square = sum(
                loose(text) in self.keys(c) for text in self.header[2:] for c in choice[:4]
            )
            others = len(self.columns) - len(choice)
            if pairs and square <= max(2, len(self.columns) // 4) and others <= _MOST_VALUES:
                return self._without_synonyms(sorted(pairs))
        raise NoSamError(self.grid, "no two columns hold the same accounts", "Name them")

    def _may_be_ends(self, first: int, second: int) -> bool:
        """Unlike two copies of a list, they differ on some lines, and their labels come again."""
        ours, theirs = (self.grid.labels(self.sample, column) for column in (first, second))
        used = (ours != "") | (theirs != "")
        again = len(self.keys(first)) < self.grid.filled[self.rows, first].sum()
        differ = (ours != theirs).any() and (ours != "")[used].mean() > 0.8
        return bool(differ and (again or len(self.columns) == 3))

    def _without_synonyms(self, pairs: list[tuple[int, int]]) -> list[tuple[int, int]]:
        if len(pairs) == 1:
            return pairs
        frame = pd.DataFrame({pair: self._codes(pair[0]) for pair in pairs})
        accounts = len(frame.drop_duplicates())
        whole = [pair for pair in pairs if frame[pair].nunique() == accounts]
        shortest = min(whole, key=lambda pair: sum(map(len, self.keys(pair[0]))), default=None)
        return [pair for pair in pairs if pair not in whole or pair == shortest]

    def value_column(self, ends: Ends) -> int:
        if self.options.values:
            return self.located.column[self.options.values]
        rest = [column for column in self.columns if column not in (*ends[0], *ends[1])]
        named = [column for column in rest if _VALUE.search(words(self.header[column]))]
        figures = [column for column in rest if not self.worded[column]]
        varied = [c for c in figures if self._may_be_figures(c)] if len(figures) > 1 else figures
        choice = named or varied or rest
        if len(choice) == 1:
            return choice[0]
        if not choice:
            raise NoSamError(self.grid, "no column holds figures", "Give a file that holds a SAM")
        fault = f"the figures could be those in {self.names(choice)}"
        size = len(self.keys(ends[0][0]))
        raise FlawedSamError(size, Problem(self.grid.name, fault, "Choose with --values"))

    def _may_be_figures(self, column: int) -> bool:
        """Neither years, nor a count of the lines."""
        keys = self.keys(column)
        years = all(re.fullmatch(r"(19|20)\d\d", key) for key in keys)
        count = len(keys) == len(self.rows) and keys <= set(map(str, range(len(keys) + 2)))
        return not (years or count)

    def body(self, ends: Ends, values: int) -> tuple[np.ndarray, np.ndarray]:
        """The rows with a payment, and those below them that may hold a grand total.

        The first line of a file without headings is a payment.
        """
        grid, top, labels = self.grid, self.located.header_row, [*ends[0], *ends[1]]
        known = self.keys(ends[0][-1]) | self.keys(ends[1][-1])
        first = [self.header[own[-1]] for own in ends]
        headed = all(map(direction.names_an_end, first))
        figure = not Grid.from_rows("", [[self.header[values]]]).words.any()
        if figure and not headed and any(loose(text) in known for text in first):
            self.rows = np.append(top, self.rows)
        filled = grid.filled[self.rows]
        rows = every = self.rows[filled[:, values] | filled[:, labels].all(axis=1)]
        # A last line with one label at most is a grand total or a note.
        while rows.size > 1 and not all(grid.filled[rows[-1], own].any() for own in ends):
            texts = list(filter(None, grid.labels(rows[-1], labels)))
            if texts and not is_total(texts[0]):
                break
            rows = rows[:-1]
        if not rows.size:
            raise NoSamError(grid, "no line has a figure", "Give a file that holds a SAM")
        return rows, every[len(rows) :]

    def check_fields(self, rows: np.ndarray, used: set[int]) -> None:
        """Refuse lines with a field too many, as `firms,homes,1,200` has under three headings."""
        if self.has_headings:
            self.located.check_fields(used)
            return
        # Without headings, the shortest line shows how many fields there should be.
        shortest = rows[self.grid.filled[rows].sum(axis=1).argmin()]
        fields, ranged = self.grid.row(shortest), bool(self.options.range)
        self.located.warnings += check_fields(self.grid, fields, rows, used, ranged)

    def _keys(self, column: int) -> set[str]:
        texts = self.grid.take(self.rows, column).unique()[: limits.ACCOUNTS.most + 1]
        return {loose(tidy(text)) for text in texts.to_pylist()} - {""}

    def _codes(self, column: int) -> np.ndarray:
        return self.grid.take(self.rows, column).dictionary_encode().indices.to_numpy()


def _adding_up(ends: np.ndarray, figures: np.ndarray, size: int) -> list[int]:
    """The largest receiver and the largest payer, each if it is the sum of all the others."""
    totals = []
    for own, other in (ends, ends[::-1]):
        largest = int(np.bincount(own, np.abs(figures)).argmax())
        line = np.bincount(other, figures * (own == largest), size)
        if adds_up(line, np.bincount(other, figures, size) - line, least=3):
            totals.append(largest)
    return totals


def _number_labels(
    grid: Grid, rows: np.ndarray, ends: Ends, typed: bool
) -> tuple[np.ndarray, list[tuple[str, ...]], np.ndarray]:
    """A number for each line's receiver and then each payer; their labels; and their first use."""
    number, levels = np.zeros(2 * len(rows), dtype=np.int64), []
    for level, columns in enumerate(zip(*ends, strict=True)):
        encoded = grid.take(rows, np.array(columns)[:, None]).dictionary_encode()
        limits.ACCOUNTS.check(len(encoded.dictionary), grid.name)
        texts = [tidy(text) for text in encoded.dictionary.to_pylist()]
        if typed and level == 0:
            texts = [spelling(text).replace(" ", "_") for text in texts]
        codes, labels = pd.factorize(np.array(texts, dtype=object))
        codes = codes.astype(np.int32)[encoded.indices.to_numpy()]
        number = pd.factorize(number * len(labels) + codes)[0]
        levels.append((labels, codes))
    # Assigning in reverse leaves each account with the first place where it is named.
    first = np.empty(number.max() + 1, dtype=np.int64)
    first[number[::-1]] = np.arange(len(number))[::-1]
    parts = zip(*(labels[codes[first]] for labels, codes in levels), strict=True)
    return number, list(parts), first


def _spellings(labels: list[str], codes: np.ndarray, lines: int, warnings: list[str]) -> np.ndarray:
    """For each label, the first that differs from it only in case or spacing.

    Labels that each have both a row and a column are separate accounts.
    """
    size = len(labels)
    whole = (np.bincount(codes[:lines], None, size) > 0) & (
        np.bincount(codes[lines:], None, size) > 0
    )
    groups: dict[str, list[int]] = {}
    for number, label in enumerate(labels):
        groups.setdefault(re.sub(r"(?<=\d)\.0$", "", spelling(label)), []).append(number)
    same, apart = np.arange(size), []
    for group in groups.values():
        if not whole[group].all():
            same[group] = group[0]
        elif len(group) > 1:
            apart.append(" and ".join(f'"{labels[number]}"' for number in group))
    if apart:
        warnings.append(f"These are spelt alike, but were kept as separate: {listing(apart, 3)}.")
    return same
