"""Tells the accounts among a square table's rows or columns from totals, checks and notes."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from sam.read.cells.block import FOOTNOTE
from sam.read.cells.words import is_total, mentions_total
from sam.read.matrix.anchor import MOST_LEVELS, Side
from sam.read.matrix.entries import loose

_CHECK = re.compile(r"checks?([ _]\w+|sum|\d+)?|\w+ check|diff|differences?", re.IGNORECASE)
_CHECK_AFTER_TOTAL = re.compile(
    r"(err|gap|bal|con?tr|resid|dif|test|chk|row|col).*[^w]|.*(share|%).*", re.IGNORECASE
)
_MARGIN = 30
"""How many lines past the last account are looked at."""


@dataclass(eq=False)
class Line:
    place: int
    label: str
    caption: str
    """The label's last part or, without a label, any words where labels are."""

    matched: bool = False
    """Whether the other side has its label."""

    values: np.ndarray = field(default_factory=lambda: np.zeros(0))
    """Its figures where it crosses the lines of the other side that may be accounts."""

    total: bool = False

    @property
    def key(self) -> str:
        return loose(self.label)

    @property
    def may_be_a_check(self) -> bool:
        return bool(_CHECK.fullmatch(self.caption) or _CHECK_AFTER_TOTAL.fullmatch(self.caption))


def read_lines(side: Side, levels: Sequence[int], header: Sequence[int]) -> list[Line]:
    before = [line for line in header if line < side.allowed[-1]]
    places = np.setdiff1d(side.after(max(before, default=-1)), header).astype(int)
    zone = range(max(0, min(levels) - MOST_LEVELS), max(levels) + 1) if levels else ()
    captions = zip(*(side.text(places, level) for level in zone), [""] * len(places), strict=True)
    return [
        Line(place, ".".join(parts), parts[-1] if parts else max(words, key=is_total))
        for place, parts, words in zip(
            places.tolist(), side.labels(places, levels), captions, strict=True
        )
    ]


def first_table(side: Side, lines: list[Line], crossing: list[Line]) -> tuple[list[Line], int]:
    """The lines before any second table with the same labels, and where that starts, or -1.

    Lines of text, such as a repeated header, are left out.
    """
    places = [line.place for line in crossing]
    words = side.words[:, places].sum(axis=1)
    figures = side.filled[:, places].sum(axis=1) - words
    kept = [line for line in lines if line.matched or words[line.place] <= figures[line.place]]
    named = [line for line in kept if line.matched and not mentions_total(line.caption)]
    if not named:
        return kept, -1
    firsts = {line.label: line for line in reversed(named)}
    last = max(firsts.values(), key=lambda line: line.place)
    again = [line.place for line in named if line.place > last.place]
    between = [line for line in kept if again and last.place < line.place < again[0]]
    set_apart = len(again) > 1 and again[0] > last.place + 1
    second = again[0] if set_apart or any(is_total(line.caption) for line in between) else -1
    end = named[-1].place if second < 0 else last.place
    return [n for n in kept if n.place <= end + _MARGIN and not 0 <= second <= n.place], second


def adds_up(line: np.ndarray, sums: np.ndarray, least: int = 2) -> bool:
    """Whether most of a line's figures are about those sums."""
    used = (line != 0) | (sums != 0)
    near = np.abs(line - sums)[used] <= 0.05 * np.abs(sums[used])
    return bool(near.sum() >= max(least, 0.6 * used.sum()))


@dataclass
class Sorted:
    accounts: list[Line]
    """The matched lines, and those that may be accounts under another label or none."""

    total: Line | None = None
    subtotals: list[Line] = field(default_factory=list)
    beyond: list[Line] = field(default_factory=list)
    """Lines with figures that are checks, or come after the totals."""


def sort_lines(lines: list[Line], totals: bool | None) -> Sorted:
    lines = [line for line in lines if line.matched or not _is_aside(line)]
    if totals is False:
        return Sorted(lines)
    for line in lines:
        line.total |= is_total(line.caption) or (mentions_total(line.caption) and not line.matched)
    # What has a row and a column within the totals is an account, even if called "Difference".
    end = next((line.place for line in lines if line.total), -1)
    checks = [n for n in lines if _CHECK.fullmatch(n.caption) and not (n.matched and n.place < end)]
    lines = [line for line in lines if line not in checks]
    while end >= 0 and len(lines) > 1 and _is_check_after_total(lines):
        checks.append(lines.pop())

    plain = [n for n in lines if n.matched and not (n.total or mentions_total(n.caption))]
    first, last = (plain[0].place, plain[-1].place) if plain else (-1, -1)
    found = Sorted([], beyond=checks)
    running = [np.zeros(len(lines[0].values) if lines else 0)]
    for line in lines:
        sure = line.matched and not (line.total or mentions_total(line.caption))
        if found.total and found.total.place > last:
            found.beyond.append(line)
        elif sure:
            found.accounts.append(line)
        elif line.place < first and (line.total or adds_up(line.values, _sum(plain))):
            found.total = found.total or line
        elif line.place > last and len(running) > 2 and adds_up(line.values, running[-1]):
            found.total = line
        elif line.total or _is_subtotal(line, running):
            found.subtotals.append(line)
        else:
            found.accounts.append(line)
        if found.accounts and found.accounts[-1] is line:
            running.append(running[-1] + line.values)
    if not found.total:
        _settle_for_last_total(found, last, totals)
    found.beyond = [line for line in found.beyond if line.values.any()]
    return found


def _settle_for_last_total(found: Sorted, last: int, stated: bool | None) -> None:
    """A line that is not the sum of the cells is a total still, if it is called one."""
    if late := [line for line in found.subtotals if line.place > last and line.values.any()]:
        found.total = total = late[0] if last >= 0 else late[-1]
        found.subtotals = [line for line in found.subtotals if line.place < total.place]
        found.beyond += [line for line in (*found.accounts, *late) if line.place > total.place]
        found.accounts = [line for line in found.accounts if line.place < total.place]
    elif stated and (used := [line for line in found.accounts if line.values.any()]):
        found.total = used[-1]
        found.accounts.remove(used[-1])


def _is_check_after_total(lines: list[Line]) -> bool:
    """Whether the last line is one of a run of checks, or of unmatched lines, after a total."""
    if not (lines[-1].matched and _CHECK_AFTER_TOTAL.fullmatch(lines[-1].caption)):
        return False
    before = (n for n in reversed(lines) if n.total or not _CHECK_AFTER_TOTAL.fullmatch(n.caption))
    return not lines[-1].total and next(before, lines[0]).total


def _is_aside(line: Line) -> bool:
    """A footnote, or a line that numbers the others."""
    counts = line.values[line.values != 0]
    numbering = len(counts) >= max(3, len(line.values) - 1) and (np.diff(counts) == 1).all()
    return bool(numbering or FOOTNOTE.match(line.caption + " "))


def _is_subtotal(line: Line, running: list[np.ndarray]) -> bool:
    """Whether it is the sum of the two or more accounts just before it."""
    if line.label and not mentions_total(line.caption) and np.count_nonzero(line.values) < 3:
        return False
    size = line.values.sum()
    runs = (running[-1] - before for before in running[:-2])
    return any(
        abs(run.sum() - size) <= 0.01 * abs(size) and adds_up(line.values, run) for run in runs
    )


def _sum(lines: list[Line]) -> np.ndarray:
    return np.sum([line.values for line in lines], axis=0)
