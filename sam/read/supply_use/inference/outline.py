"""What one table says by itself: which lines are totals, and what the headings of the rest mean."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from sam.read.cells.words import mentions_total
from sam.read.supply_use.inference.sums import Amounts, find_totals
from sam.read.supply_use.sheets.panels import AXES, COLUMNS, ROWS, Panel
from sam.read.supply_use.vocabulary import Axis, Heading, Meaning, meaning_of, says

_MOST_ALIKE = 8
_OVERRULED = {
    "final_use/P5": ("final_use/P3",),
    "final_use/P6": ("final_use/P3",),
    "tax": ("imports", "output"),
    "margin": ("imports", "output"),
}
"""Under "Investment", "Households" is no consumption. Under "Taxes", "Imports" is a tax."""

_TOO_WIDE = ("", "final_use", "value_added", "output", "memo", "memo/gdp")
"""What these are totals of may be anything."""


class Outline:
    """Whatever comes in twos is for the rows, then the columns."""

    def __init__(self, panel: Panel) -> None:
        self.panel = panel
        self._meanings: dict[Axis, list[Meaning | None]] = {}

    @cached_property
    def totals(self) -> tuple[dict[int, list[int]], ...]:
        """The lines that the figures show to be totals, each with its parts."""
        if self.panel.is_long:
            return {}, {}
        figures, steps = self.panel.figures.copy(), self.panel.steps
        figures[:, self._valuations] = 0
        return (
            find_totals(figures, steps, self._named_totals(ROWS)),
            find_totals(figures.T, steps.T, self._named_totals(COLUMNS)),
        )

    @cached_property
    def leaves(self) -> tuple[list[int], ...]:
        return tuple(
            [n for n in range(len(self.panel.headings[axis])) if n not in self.totals[axis]]
            for axis in AXES
        )

    @cached_property
    def turned(self) -> "Outline":
        other = Outline(self.panel.turned())
        other.totals = self.totals[::-1]
        return other

    def blocks(self, axis: int) -> list[list[int]]:
        """The runs of lines that wide totals take in, narrowest first."""
        wide = {tuple(parts) for parts in self.totals[axis].values() if len(parts) > 1}
        fewest = len(self.leaves[axis]) / 3
        return sorted((list(parts) for parts in wide if len(parts) >= fewest), key=len)

    def headings(self, axis: int, lines: Sequence[int]) -> dict[int, Heading]:
        return {line: self.panel.headings[axis][line] for line in lines}

    def amounts(self, rows: Sequence[int], columns: Sequence[int]) -> Amounts:
        """The figures where some rows and columns cross. A line numbered -1 has none."""
        cells = np.ix_(np.array(rows, dtype=int), np.array(columns, dtype=int))
        present = (cells[0] >= 0) & (cells[1] >= 0)
        return Amounts.of(self.panel.figures[cells] * present, self.panel.steps[cells] * present)

    def meanings(self, axis: Axis) -> list[Meaning | None]:
        """What each heading says, or else the total that takes it in, or the heading above it."""
        if axis not in self._meanings:
            along = ROWS if axis in (Axis.SUPPLY_ROWS, Axis.USE_ROWS) else COLUMNS
            headings = _telling(self.panel.headings[along])
            own = [_meaning(heading, axis) for heading in headings]
            found = self._under_groups(own, headings, axis) if along == COLUMNS else list(own)
            widest_first = sorted(self.totals[along].items(), key=lambda total: -len(total[1]))
            for total, parts in widest_first:
                lines = [*parts, *(n for n, its in widest_first if set(its) < set(parts))]
                if (outer := found[total]) and _is_one_thing(outer, headings[total]):
                    inherited = [_inherited(found[n], outer, headings[n]) for n in lines]
                    # A total with a part of another kind is not what its heading seems to say.
                    if all(own.under(outer.path, "memo") for own in inherited):
                        for line, meaning in zip(lines, inherited, strict=True):
                            found[line] = meaning
            for line in self._valuations if along == COLUMNS else ():
                found[line] = Meaning("memo/valuation")
            self._meanings[axis] = found
        return self._meanings[axis]

    @cached_property
    def _valuations(self) -> list[int]:
        """The columns that split each use into its value at basic prices, margins and taxes."""
        last = [next(filter(None, own[::-1]), "") for own in self.panel.headings[COLUMNS]]
        uses, found = Counter(last), []
        for column, text in enumerate(last):
            if uses[text] > 1 and says(text, "basic_prices"):
                found.append(column)
            elif column - 1 in found:
                meaning = meaning_of((text,), Axis.SUPPLY_COLUMNS)
                found += [column] if meaning and meaning.under("tax", "margin") else []
        return found

    def _named_totals(self, axis: int) -> np.ndarray:
        def is_named(heading: Heading) -> bool:
            meaning = _meaning(heading, Axis.USE_COLUMNS if axis == COLUMNS else Axis.USE_ROWS)
            whole = meaning is not None and meaning.path in ("", "output", "value_added")
            return whole or any(map(mentions_total, heading))

        return np.array([is_named(heading) for heading in _telling(self.panel.headings[axis])])

    def _under_groups(
        self, own: Sequence[Meaning | None], headings: Sequence[Heading], axis: Axis
    ) -> list[Meaning | None]:
        """No cell shows where a group ends, so it ends at a total or a column of another kind."""
        found, current, start, is_open = list(own), None, 0, False
        for line, group in enumerate(self.panel.groups):
            last = max((level for level, text in enumerate(headings[line]) if text), default=0)
            outer = _meaning(group[:last], axis)
            if outer != current:
                current, start, is_open = outer, line, True
            parts = self.totals[COLUMNS].get(line, [line])
            is_open &= parts[0] >= start
            if not (is_open and outer and _is_one_thing(outer, group[:last])):
                continue
            inner = own[line]
            # Imports and taxes move GDP in opposite ways, so an unknown word is not guessed at.
            if inner or outer.under("final_use") or says(headings[line][last], "detail"):
                found[line] = _inherited(inner, outer, headings[line][last:])
            is_alien = (meaning := found[line]) is not None and not meaning.under(outer.path)
            is_open = not (is_alien or (line > parts[-1] and parts[0] == start))
        return found


def _meaning(heading: Heading, axis: Axis) -> Meaning | None:
    """An input-output table has columns of supply beside those of use."""
    meaning = meaning_of(heading, axis)
    if axis is not Axis.USE_COLUMNS or (meaning and meaning.path):
        return meaning
    return meaning_of(heading, Axis.SUPPLY_COLUMNS) or meaning


def _is_one_thing(meaning: Meaning, heading: Heading) -> bool:
    """Whether all that a heading stands over is of one kind. "Imports and duties" is of two."""
    text = " ".join(heading)
    if meaning.under("tax", "imports"):
        is_levy = says(text, "tax") or says(text, "duty")
        return not (is_levy and says(text, "imports"))
    if meaning.under("final_use/P5", "final_use/P6"):
        return not says(text, "consumption")
    return meaning.path not in _TOO_WIDE


def _inherited(own: Meaning | None, outer: Meaning, heading: Heading) -> Meaning:
    if own is None or not own.path:
        return Meaning(f"{outer.path}/part", total=bool(own))
    overruled = any(outer.under(path) and own.under(*inner) for path, inner in _OVERRULED.items())
    is_explicit = own.coded or says(" ".join(heading), "consumption")
    if (overruled and not is_explicit) or own.holds(outer):
        return replace(own, path=f"{outer.path}/part")
    return own


def _telling(headings: Sequence[Heading]) -> list[Heading]:
    """Without what heads many lines alike, or numbers them in a series such as P1, P2, P3, P4."""
    uses = Counter(text for heading in headings for text in heading if text)
    series = {letter for letter in "BDKP" if all(f"{letter}{n}" in uses for n in range(1, 5))}
    idle = {
        text
        for text, count in uses.items()
        if count > max(_MOST_ALIKE, len(headings) / 4) or (text[0] in series and text[1:].isdigit())
    }
    return [tuple("" if text in idle else text for text in heading) for heading in headings]
