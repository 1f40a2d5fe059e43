"""Gives each row of a square table its column: by label, and by position where that is safe."""

from collections import Counter
from collections.abc import Callable, Iterator
from difflib import SequenceMatcher
from itertools import pairwise

import numpy as np

from accounts.problems import Problem, did_you_mean, listing
from sam.read.cells.words import mentions_total
from sam.read.matrix.anchor import MOST_LEVELS, Levels, Side
from sam.read.matrix.entries import FlawedSamError, NoSamError
from sam.read.matrix.input_output import InputOutputError, closes_industries
from sam.read.matrix.lines import Line, Sorted

Pair = tuple[Line | None, Line | None]
_BY_POSITION = "add --by-position if the rows and columns are in the same order"


class Pairing:
    """`block` holds the figures where all `lines` cross, of which `found` may be accounts."""

    def __init__(
        self,
        sides: tuple[Side, Side],
        levels: Levels,
        found: tuple[Sorted, Sorted],
        lines: tuple[list[Line], list[Line]],
        block: np.ndarray,
        by_position: bool,
    ) -> None:
        self._sides, self._levels, self._found, self._block = sides, levels, found, block
        self._every = lines
        self._index = {line: number for own in lines for number, line in enumerate(own)}
        self._lines = rows, columns = found[0].accounts, found[1].accounts
        inner = self._cells(rows, columns)
        self._sums = dict(zip([*rows, *columns], [*inner.sum(1), *inner.sum(0)], strict=True))
        used = np.append(inner.any(axis=1), inner.any(axis=0))
        self._used = {line for line, any_ in zip([*rows, *columns], used, strict=True) if any_}
        self.warnings: list[str] = []
        self.pairs = self._by_position() if by_position else self._by_label()
        if len(self.pairs) < 2 or not self._used:
            raise NoSamError(sides[0].grid, "no figures lie between its labels", "Give a SAM")

    @property
    def labels(self) -> list[str]:
        """A label that is there twice, as pairing by position allows, is numbered."""
        seen: Counter[str] = Counter()
        labels = []
        for number, pair in enumerate(self.pairs, 1):
            label = next((line.label for line in pair if line and line.label), str(number))
            seen[label] += 1
            labels.append(label if seen[label] == 1 else f"{label} ({seen[label]})")
        return labels

    def label_cell(self, pair: Pair) -> tuple[int, int]:
        axis, line = next((axis, line) for axis, line in enumerate(pair) if line)
        return self._sides[axis].cell(line.place, max(self._levels[axis], default=0))

    def _by_position(self) -> list[Pair]:
        for choice in (self._lines, [[n for n in own if n in self._used] for own in self._lines]):
            if len(choice[0]) == len(choice[1]):
                return list(zip(*choice, strict=True))
        fault = f"it has {len(self._lines[0])} rows and {len(self._lines[1])} columns"
        raise NoSamError(self._sides[0].grid, fault, "Give the square of figures with --range")

    def _by_label(self) -> list[Pair]:
        self._tell_repeats_apart()
        rows, columns = self._lines
        partner: dict[Line, Line] = {}
        spellings: tuple[Callable[[Line], str], ...] = (lambda n: n.label, lambda n: n.key)
        for spelling in spellings:
            taken = set(partner.values())
            free = {spelling(n): n for n in reversed(columns) if n.matched and n not in taken}
            for row in rows:
                if row not in partner and spelling(row) in free:
                    partner[row] = free.pop(spelling(row))
        if guessed := self._between_matches(partner):
            both = (f'"{row.label}" with "{column.label}"' for row, column in guessed.items())
            self.warnings.append(
                f"Rows were paired with columns by position, for their labels differ: "
                f"{listing(both, 4)}."
            )
        self._refuse_input_output(partner, guessed)
        partner |= guessed
        paired = {*partner, *partner.values()}
        lone = self._lone(paired, partner)
        pairs: list[Pair] = [(n, partner.get(n)) for n in rows if n in paired or n in lone]
        return pairs + [(None, column) for column in columns if column in lone]

    def _refuse_input_output(self, partner: dict[Line, Line], guessed: dict[Line, Line]) -> None:
        """The lines without a sure partner may be primary inputs and final uses.

        That includes those after a total, which may be only the total of intermediate use.
        """
        sure = partner | {r: c for r, c in guessed.items() if self._belong_together(r, c)}
        taken = {*sure, *sure.values()}
        rows, columns = ([n for n in own if n in self._used - taken] for own in self._lines)
        if len(rows) == len(columns) > 0 and all(
            any(self._belong_together(row, column) for column in columns) for row in rows
        ):
            return
        inputs, uses = (
            [line for line in own if not (line in taken or line.matched or line.may_be_a_check)]
            for own in self._every
        )
        down, along = list(sure), list(sure.values())
        inner = self._cells(down, along)
        further = self._cells(down, uses).T, self._cells(inputs, along)
        if closes_industries(inner.sum(axis=1), inner.sum(axis=0), *further):
            receiving, paying = (
                listing((f'"{n.caption[:30]}"' for n in own if not mentions_total(n.caption)), 2)
                for own in (inputs, uses)
            )
            otherwise = f". If it is a SAM, {_BY_POSITION}"
            raise InputOutputError(self._sides[0].grid, receiving, paying, otherwise)

    def _tell_repeats_apart(self) -> None:
        """A label twice is an error, unless the groups that one side shows tell the two apart."""
        named = [[line for line in own if line.matched] for own in self._lines]
        if not (problems := list(self._repeats(named))):
            return
        if [line.key for line in named[0]] == [line.key for line in named[1]]:
            for side, levels, own in zip(self._sides, self._levels, named, strict=True):
                places = side.allowed[(side.allowed <= own[-1].place)]
                for outer in range(min(levels) - 1, max(-1, min(levels) - MOST_LEVELS), -1):
                    parts = dict(zip(places, side.labels(places, (outer, *levels)), strict=True))
                    labels = [".".join(parts[line.place]) for line in own]
                    groups = {parts[line.place][0] for line in own}
                    if len(set(labels)) == len(labels) > len(groups):
                        for label, row, column in zip(labels, *named, strict=True):
                            row.label = column.label = label
                        return
        raise FlawedSamError(min(map(len, named)), *problems)

    def _repeats(self, named: list[list[Line]]) -> Iterator[Problem]:
        for axis, own in enumerate(named):
            first: dict[str, Line] = {}
            for line in own:
                if first.setdefault(line.label, line) is not line:
                    earlier = self._sides[0].grid.address(*self._cell(axis, first[line.label]))
                    fault = f'the label "{line.label}" stands in {earlier} too'
                    yield self._problem(axis, line, fault, f"Rename one, or {_BY_POSITION}")

    def _between_matches(self, partner: dict[Line, Line]) -> dict[Line, Line]:
        """Pairs of lines that have the same position among the matched ones, if most seem right."""
        rows, columns = self._lines
        fences = sorted((row.place, column.place) for row, column in partner.items())
        if [column for _, column in fences] != sorted(column for _, column in fences):
            return {}
        guessed = {}
        for (top, left), (bottom, right) in pairwise([(-1, -1), *fences, (np.inf, np.inf)]):
            if bottom - top < 2 or right - left < 2:
                continue
            every = (
                [line for line in rows if top < line.place < bottom],
                [line for line in columns if left < line.place < right],
            )
            used = [[line for line in own if line in self._used] for own in every]
            down, along = every if len(every[0]) == len(every[1]) else used
            for row, column in zip(down, along, strict=False):
                named = row.label or column.label or not any(self._levels)
                fits = len(down) == len(along) or self._belong_together(row, column)
                if named and fits and (row in self._used or column in self._used or fences):
                    guessed[row] = column
        right_ones = sum(self._belong_together(*pair) for pair in guessed.items())
        return guessed if right_ones >= 2 / 3 * len(guessed) else {}

    def _belong_together(self, row: Line, column: Line) -> bool:
        receipts, payments = self._sums[row], self._sums[column]
        alike = row.key and SequenceMatcher(None, row.key, column.key).ratio() >= 0.75
        # A serial number can stand for any name, so only a wide gap speaks against it.
        serial = [line.key.isdecimal() and len(line.key) < 4 for line in (row, column)]
        slack = 0.25 if sum(serial) == 1 else 0.05
        return bool(alike or abs(receipts - payments) <= slack * abs(receipts))

    def _lone(self, paired: set[Line], partner: dict[Line, Line]) -> set[Line]:
        """The lines with figures that are accounts with no row, or with no column."""
        spare = [[n for n in own if n in self._used and n not in paired] for own in self._lines]
        named = [[line for line in own if line.label] for own in spare]
        count = len(spare[0]) + len(spare[1])
        if all(named) or not partner or count > 2 + len(partner) / 2:
            raise self._mismatch([n or s for n, s in zip(named, spare, strict=True)], len(partner))
        lone = set()
        for axis, own in enumerate(spare):
            places = [line.place for line in self._lines[axis] if line in paired]
            side, other = self._sides[axis], self._sides[1 - axis]
            total = self._found[axis].total
            for line in own:
                inside = places[0] < line.place < max(places[-1], total.place if total else 0)
                name = f"{side.noun.title()} {side.name(line.place)}"
                if not (inside or self._is_needed(axis, line, partner)):
                    self.warnings.append(f"{name} has no {other.noun}, and was left out.")
                elif line.label:
                    self.warnings.append(f'{name}, "{line.label}", has no {other.noun}.')
                    lone.add(line)
                else:
                    problem = self._problem(axis, line, "these figures have no label", "Enter it")
                    raise FlawedSamError(len(partner), problem)
        return lone

    def _is_needed(self, axis: int, line: Line, partner: dict[Line, Line]) -> bool:
        """Not if the table balances without it, or its figures are as slight as shares."""
        rows, columns = list(partner), list(partner.values())
        inner = self._cells(rows, columns)
        gaps = inner.sum(axis=1) - inner.sum(axis=0)
        extra = self._cells(rows, [line]).ravel() if axis else -self._cells([line], columns).ravel()
        before, after, size = (np.abs(values).sum() for values in (gaps, gaps + extra, extra))
        return bool(after < before - size / 2 or 4 * before > size > np.abs(inner).sum() / 1000)

    def _mismatch(self, spare: list[list[Line]], matches: int) -> NoSamError | FlawedSamError:
        if 0 < max(map(len, spare)) <= min(2, matches / 2):
            return FlawedSamError(
                matches,
                *(
                    self._problem(
                        axis,
                        line,
                        f'no {self._sides[1 - axis].noun} has the label "{line.label}"',
                        did_you_mean(
                            line.label,
                            (other.label for other in spare[1 - axis]),
                            f"Correct the label, or {_BY_POSITION}",
                        ),
                    )
                    for axis, own in enumerate(spare)
                    for line in own
                ),
            )
        rows, columns = (listing((f'"{n.label[:30]}"' for n in own), 3) or "none" for own in spare)
        fault = (
            f"it has a table of {len(self._lines[0])} rows and {len(self._lines[1])} columns, of "
            f"which {matches} pair up. Rows without a column: {rows}. Columns without a row: "
            f"{columns}"
        )
        remedy = "An input-output, supply or use table is not a SAM. If this is one, "
        return NoSamError(self._sides[0].grid, fault, remedy + _BY_POSITION)

    def _cells(self, rows: list[Line], columns: list[Line]) -> np.ndarray:
        down, along = ([self._index[line] for line in own] for own in (rows, columns))
        return self._block[np.ix_(down, along)]

    def _cell(self, axis: int, line: Line) -> tuple[int, int]:
        return self.label_cell((None, line) if axis else (line, None))

    def _problem(self, axis: int, line: Line, fault: str, remedy: str) -> Problem:
        return Problem(self._sides[0].grid.where(*self._cell(axis, line)), fault, remedy)
