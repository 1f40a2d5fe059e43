"""Proposes which lines are the products and which the industries. The balances then judge."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from sam.read.supply_use.inference.matching import fill_gaps, match
from sam.read.supply_use.inference.outline import Outline
from sam.read.supply_use.inference.sums import MOST
from sam.read.supply_use.layout import role_of
from sam.read.supply_use.sheets.panels import COLUMNS, ROWS
from sam.read.supply_use.vocabulary import Axis, Meaning

_FEW_LINES = 12
"""In a table this small, every size of block can be tried."""

_MOST_OTHER_LINES = 25

_REMEMBERED = 256

Pairs = dict[int, int]


@dataclass(frozen=True, eq=False)
class Joined:
    """Another table, and its line for each product or industry of the use table, or -1."""

    outline: Outline
    lines: list[int]
    taken: Sequence[int] = ()
    """In a make matrix, the columns of the industries."""

    apart: frozenset[int] = frozenset()
    """The rows that stand for aggregates, or for parts of other products."""

    @property
    def products(self) -> list[int]:
        """Its rows of products, with those that the use table lacks."""
        rows = spanned(self.outline, ROWS, [row for row in self.lines if row >= 0])
        return [row for row in rows if row not in self.apart]

    @classmethod
    def of(
        cls, outline: Outline, pairs: Pairs, members: Sequence[int], use: Outline | None = None
    ) -> "Joined":
        """`use` is given for a table that shares its rows."""
        lines = [pairs.get(line, -1) for line in members]
        apart = totals_elsewhere(outline, use, ROWS).difference(lines) if use else frozenset()
        return cls(outline, lines, apart=apart)


@dataclass(frozen=True, eq=False)
class Core:
    """The block of intermediate use."""

    use: Outline
    products: list[int]
    industries: list[int]
    whole: "Core | None" = None
    """The block with its aggregates, if they were taken out."""

    @property
    def is_most_of_its_table(self) -> bool:
        """Whether few lines outside it are left with no meaning."""
        sides = ((ROWS, Axis.USE_ROWS, self.products), (COLUMNS, Axis.USE_COLUMNS, self.industries))
        for axis, along, members in () if self.use.panel.is_long else sides:
            meanings, outside = self.use.meanings(along), {*self.use.leaves[axis]} - {*members}
            if sum(meanings[n] is None for n in outside) > len(members) + _MOST_OTHER_LINES:
                return False
        return True


@lru_cache(maxsize=_REMEMBERED)
def shared_lines(
    first: Outline, second: Outline, axis: int, other_axis: int | None = None
) -> Pairs:
    """The lines that two tables head alike, if most are. Totals and memoranda are left out."""
    theirs = axis if other_axis is None else other_axis
    leaves = first.leaves[axis], second.leaves[theirs]
    pairs = match(first.headings(axis, leaves[0]), second.headings(theirs, leaves[1]))
    own = first.meanings(Axis.USE_ROWS if axis == ROWS else Axis.USE_COLUMNS)
    other = second.meanings(Axis.SUPPLY_ROWS if theirs == ROWS else Axis.SUPPLY_COLUMNS)
    pairs = {n: m for n, m in pairs.items() if not _are_opposed(own[n], other[m])}
    plain = [n for n, m in pairs.items() if not _is_special(own[n], other[m], axis)]
    fewest = min(map(len, leaves))
    if len(plain) < max(1, fewest / 3 if fewest > _FEW_LINES else 0):
        return {}
    if first.panel.is_long or second.panel.is_long:
        return {n: pairs[n] for n in plain}
    # An industry may be called "Tax advice", so words count only outside the block.
    block = next(
        (own for own in first.blocks(axis) if len({*plain} & {*own}) > MOST * len(plain)), []
    )
    plain = [n for n in plain if n in block or axis == ROWS] or plain
    kept = {
        n: m
        for n, m in pairs.items()
        if n in plain
        or ((plain[0] < n < plain[-1] or n in block) and not _is_apart(own[n], block, n))
    }
    return dict(sorted((kept | fill_gaps(kept, *leaves)).items()))


def _are_opposed(own: Meaning | None, other: Meaning | None) -> bool:
    """Exports to a place and imports from it share a part of their headings."""
    return bool(own and other and own.under("final_use/P6") and other.under("imports"))


def _is_special(own: Meaning | None, other: Meaning | None, axis: int) -> bool:
    if own is None or other is None:
        return any(meaning and meaning.under("adjustment") for meaning in (own, other))
    if own.total or other.total or own.under("adjustment") or other.under("memo"):
        return True
    return axis == COLUMNS or (own.path == other.path and own.coded)


def _is_apart(meaning: Meaning | None, block: Sequence[int], line: int) -> bool:
    if meaning is None:
        return False
    return meaning.under("adjustment") or (
        line not in block and (meaning.total or meaning.path == "memo")
    )


def spanned(
    outline: Outline, axis: int, members: Sequence[int], other: Outline | None = None
) -> list[int]:
    """Some lines, with those among them that the `other` table lacks."""
    kept = set(members)
    meanings = outline.meanings(Axis.USE_ROWS if axis == ROWS else Axis.USE_COLUMNS)
    if outline.panel.is_long or not members:
        return sorted(kept)
    block = next((own for own in outline.blocks(axis) if kept <= set(own)), [])
    first, last = min(kept), max(kept)
    named = {n for n, own in enumerate(meanings) if axis == COLUMNS and role_of(own)} - {*block}
    named |= totals_elsewhere(outline, other, axis) if other else set()
    return [
        n
        for n in outline.leaves[axis]
        if n in kept
        or (first < n < last and n not in named and not _is_apart(meanings[n], block, n))
    ]


@lru_cache(maxsize=_REMEMBERED)
def totals_elsewhere(outline: Outline, other: Outline, axis: int) -> frozenset[int]:
    """The lines that another table shows to be totals. Too few figures may hide that here."""
    every = (own.headings(axis, range(len(own.panel.headings[axis]))) for own in (outline, other))
    pairs = match(*every) if other.totals[axis] else {}
    return frozenset(line for line, theirs in pairs.items() if theirs in other.totals[axis])


def rows_in_order(use: Outline, other: Outline) -> Iterator[Pairs]:
    """The ways to pair the rows of two tables whose headings have nothing in common."""
    if use.panel.is_long or other.panel.is_long:
        return
    seen = set()
    for theirs in other.blocks(ROWS) or [other.leaves[ROWS]]:
        for ours in [*use.blocks(ROWS), use.leaves[ROWS]]:
            size = min(len(ours), len(theirs))
            spare = max(len(ours), len(theirs)) - size
            if size >= 2 and spare <= max(_FEW_LINES, size / 3) and size not in seen:
                seen.add(size)
                yield dict(zip(ours, theirs, strict=False))


def industry_blocks(use: Outline, products: Sequence[int]) -> Iterator[list[int]]:
    """The columns that have value added, or that a total takes in."""
    leaves, figures = use.leaves[COLUMNS], use.panel.figures
    rows, columns = use.meanings(Axis.USE_ROWS), use.meanings(Axis.USE_COLUMNS)
    leaves = [n for n in leaves if not ((own := columns[n]) and own.total)]
    primary = [n for n in range(len(rows)) if n not in products]
    earned = [n for n in primary if (own := rows[n]) and own.under("value_added")]
    earners = [n for n in leaves if figures[earned, n].any()]
    # Offices put taxes or GDP where the rows of value added cross the other columns.
    pay = [n for n in earned if (own := rows[n]) and own.under("value_added/D1")]
    earners = [n for n in earners if columns[n] is None or figures[[*products, *pay], n].any()]
    found = [spanned(use, COLUMNS, earners)]
    # An industry that has inputs has value added, so a total may only add idle ones.
    found = [own for own in use.blocks(COLUMNS) if _adds_only_idle(use, own, found[0])] + found
    found += use.blocks(COLUMNS)
    if not use.panel.is_long:
        ends = {max((n for n in leaves if figures[row, n]), default=-1) for row in primary}
        found += [[n for n in leaves if n <= end] for end in sorted(ends)[-6:]]
    found.append([n for n in leaves if columns[n] is None])
    found.append(leaves)
    yield from map(list, dict.fromkeys(tuple(own) for own in found if own))


def _adds_only_idle(use: Outline, block: Sequence[int], earners: Sequence[int]) -> bool:
    added = sorted(set(block).difference(earners))
    return set(earners) <= set(block) and not use.panel.figures[:, added].any()


def producers_in_order(core: Core, supply: Joined) -> list[int] | None:
    """The run of a supply table's columns whose sums are nearest to the industries' costs."""
    use, leaves, size = core.use, supply.outline.leaves[COLUMNS], len(core.industries)
    if len(leaves) < size or supply.outline.panel.is_long:
        return None
    costs = use.amounts(use.leaves[ROWS], core.industries).value.sum(axis=0)
    made = supply.outline.amounts(supply.lines, leaves).value.sum(axis=0)
    misfits = np.abs(np.lib.stride_tricks.sliding_window_view(made, size) - costs).sum(axis=1)
    start = int(misfits.argmin())
    return leaves[start : start + size]


def symmetric_cores(use: Outline) -> Iterator[Core]:
    """The square blocks of an input-output table, by their headings and then by their shape."""
    rows = use.leaves[ROWS]
    found = []
    if pairs := shared_lines(use, use, ROWS, COLUMNS):
        found += [_balancing(use, pairs), pairs]
    for industries in industry_blocks(use, rows[: len(rows) // 2]):
        found.append(
            dict(zip(rows, industries, strict=False)) if len(industries) < len(rows) else {}
        )
    if len(rows) <= _FEW_LINES and not pairs:
        found += [dict(zip(rows[:n], use.leaves[COLUMNS], strict=False)) for n in range(len(rows))]
    for own in dict.fromkeys(tuple(pairs.items()) for pairs in found if len(pairs) >= 2):
        yield Core(use, [row for row, _ in own], [column for _, column in own])


def _balancing(use: Outline, pairs: Pairs) -> Pairs:
    """Without the codes that mean one thing as a row and another as a column.

    Their sums differ widely, and in a table of several regions they do so in most of them.
    """
    rows, columns = use.meanings(Axis.USE_ROWS), use.meanings(Axis.USE_COLUMNS)
    inputs = [n for n in use.leaves[ROWS] if not ((own := rows[n]) and own.total)]
    users = [n for n in use.leaves[COLUMNS] if not ((own := columns[n]) and own.total)]
    sold = use.amounts(list(pairs), users).value.sum(axis=1)
    bought = use.amounts(inputs, list(pairs.values())).value.sum(axis=0)
    apart = np.abs(sold - bought) > 0.01 * np.maximum(np.abs(sold), np.abs(bought))
    codes = np.array([use.panel.headings[ROWS][row][-1] for row in pairs])
    odd = [code for code in set(codes[apart]) if apart[codes == code].mean() > 0.5]
    kept = {row: pairs[row] for row, code in zip(pairs, codes, strict=True) if code not in odd}
    if use.panel.is_long:
        earns = use.panel.figures[
            np.ix_([n for n in inputs if n not in kept], list(pairs.values()))
        ]
        is_sector = len(odd) < len(set(codes)) / 4 and earns.any()
        return kept if is_sector and len(odd) > 1 else pairs
    return kept if len(kept) > len(pairs) / 2 and list(kept) == list(pairs)[: len(kept)] else pairs
