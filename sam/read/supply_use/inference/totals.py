"""Finds what each printed total is the total of, and by how much each of its cells misses that.

It is the total of the lines that add up to it in at least half of its cells. So a slip in a few
cells changes nothing here, and fails the audit.
"""

from collections.abc import Iterator
from functools import cached_property
from itertools import product

import numpy as np
import pandas as pd

from sam.read.supply_use.inference.sums import Amounts
from sam.read.supply_use.layout import (
    COMPONENTS,
    FINAL_USES,
    GOODS,
    OTHER_SUPPLY,
    SUPPLIERS,
    UNCOUNTED,
    USERS,
    Role,
    Table,
)
from sam.read.supply_use.sheets.panels import AXES, COLUMNS, ROWS

_EVERY_SUBSET_UP_TO = 10
_FINALISTS = 16


class PrintedTotals:
    """Whatever comes in twos is for the rows, then the columns."""

    def __init__(self, table: Table) -> None:
        self._table = table
        self._figures = table.panel.figures.copy()
        # Final uses have no value added. Offices put notes, or GDP, where it would be.
        self._figures[np.ix_(table.at(ROWS, *COMPONENTS), table.at(COLUMNS, *FINAL_USES))] = 0
        self._is_total = tuple(
            np.isin(np.arange(len(table.lines[axis])), self._totals(axis)) for axis in AXES
        )

    def unexplained(self, axis: int) -> list[int]:
        """The totals of nothing that could be found."""
        filled = (n for n in self._totals(axis) if self._figures.take(n, axis).any())
        return [n for n in filled if not self._spans[axis][n].any()]

    def cells(self, counted: np.ndarray) -> pd.DataFrame:
        """Each printed total: its cell, its gap, and whether it is its whole row's or column's."""
        table, figures, (down, across) = self._table, self._figures, self._spans
        printed, used = table.panel.values, counted & (figures != 0)
        sums = down @ figures @ across.T
        gross, count, count_used = (
            abs(down) @ cells @ abs(across).T for cells in (np.abs(figures), figures != 0, used)
        )
        total_row, total_column = self._is_total[ROWS][:, None], self._is_total[COLUMNS]
        shown = np.outer(down.any(axis=1), across.any(axis=1)) & (total_row | total_column)
        shown &= ~np.isnan(printed)

        # Beyond the industries, the rows below the products end in GDP and much else.
        below = table.at(ROWS, *COMPONENTS) + table.at(ROWS, *OTHER_SUPPLY, by_product=True)
        earned = down[:, below].any(axis=1, keepdims=True)
        bought = down[:, table.at(ROWS, *GOODS)].any(axis=1, keepdims=True)
        spent = across[:, table.at(COLUMNS, *FINAL_USES)].any(axis=1)
        supplied = across[:, table.at(COLUMNS, *OTHER_SUPPLY)].any(axis=1)
        of_products = shown[table.at(ROWS, Role.PRODUCT)].any(axis=0)
        shown &= ~earned | np.where(
            total_column, of_products & ~spent, bought & (printed != 0) | ~spent
        )
        shown &= ~(
            down[:, below + table.at(ROWS, *OTHER_SUPPLY)].any(axis=1, keepdims=True) & supplied
        )

        clean = (count == count_used) & np.outer((down >= 0).all(axis=1), (across >= 0).all(axis=1))
        whole_row = clean & ~total_row & (count == used.sum(axis=1, keepdims=True))
        whole_column = clean & ~total_column & (count == used.sum(axis=0))
        rows, columns = np.nonzero(shown)
        return pd.DataFrame(
            {
                "row": rows,
                "column": columns,
                "printed": printed[shown],
                "gap": (sums - printed)[shown],
                "gross": (gross + np.abs(printed))[shown],
                "count": count[shown] + 1,
                "whole_row": whole_row[shown],
                "whole_column": whole_column[shown],
            }
        )

    def _totals(self, axis: int) -> list[int]:
        return self._table.at(axis, Role.TOTAL, *[Role.OUTPUT] * (axis == ROWS))

    def _counted(self, axis: int) -> list[int]:
        lines, totals = self._table.lines[axis], self._totals(axis)
        return [n for n, line in enumerate(lines) if line.role not in UNCOUNTED and n not in totals]

    @cached_property
    def _spans(self) -> tuple[np.ndarray, ...]:
        """For each line, the sign with which it takes in each other. A part takes in itself."""
        spans = tuple(np.zeros((len(lines),) * 2) for lines in self._table.lines)
        for axis in AXES:
            counted = self._counted(axis)
            spans[axis][counted, counted] = 1
            for total in self._totals(axis):
                spans[axis][total] = self._parts(axis, total)
        return spans

    def _parts(self, axis: int, total: int) -> np.ndarray:
        table, panel = self._table, self._table.panel
        signs = np.array([line.sign for line in table.lines[axis]], dtype=float)
        if table.lines[axis][total].role is Role.OUTPUT:
            costs = table.at(ROWS, *GOODS, *COMPONENTS, *OTHER_SUPPLY)
            if table.at(ROWS, *GOODS) and table.at(ROWS, *COMPONENTS):
                return signs * np.isin(np.arange(len(signs)), costs)
        figures, steps = (own if axis == ROWS else own.T for own in (self._figures, panel.steps))
        crossing = table.at(COLUMNS, *USERS, *SUPPLIERS) if axis == ROWS else table.at(ROWS, *GOODS)
        cells = crossing or self._counted(1 - axis)
        own = Amounts.of(figures[:, cells], steps[:, cells])
        printed = Amounts(own.value[total], own.spread[:, total, None])
        choices = np.array(list(self._choices(axis, total, signs)))
        if not (printed.value.any() and choices.size):
            return np.zeros(len(signs))
        # One wrong cell must not outweigh the rest, so the gaps are counted by their roots.
        miss = np.sqrt(np.abs(choices @ own.value - printed.value)).sum(axis=1).round(3)
        # Of two choices that fit alike, one has idle lines. They belong if they count elsewhere.
        liked = np.where(np.isin(np.arange(len(signs)), self._counted(axis)), -1, 1)
        choices = choices[np.lexsort((abs(choices) @ liked, miss))[:_FINALISTS]]
        gaps = Amounts(choices @ own.value, abs(choices) @ own.spread) - printed
        best = gaps.is_zero.sum(axis=1).argmax()
        return choices[best] * (gaps.is_zero[best, printed.value != 0].mean() >= 0.5)

    def _choices(self, axis: int, total: int, signs: np.ndarray) -> Iterator[np.ndarray]:
        """What a total may take in: whole kinds of lines, or a run of lines next to it."""
        table, places = self._table, np.arange(len(signs))
        counted = np.isin(places, self._counted(axis))
        roles = np.array([line.role for line in table.lines[axis]])
        kinds = np.array([counted & (roles == role) for role in dict.fromkeys(roles[counted])])
        found = [] if table.panel.is_long else self._runs(places, total, counted, roles)
        if 0 < len(kinds) <= _EVERY_SUBSET_UP_TO:
            found += list(np.array(list(product((0, 1), repeat=len(kinds))))[1:] @ kinds)
        for choice in found:
            yield from [choice, choice * signs] if (signs[choice != 0] < 0).any() else [choice]
        if axis == COLUMNS:
            # In an input-output table, output is all uses less the rest of supply.
            yield signs * (1 * np.isin(roles, USERS) - np.isin(roles, OTHER_SUPPLY))

    @staticmethod
    def _runs(
        places: np.ndarray, total: int, counted: np.ndarray, roles: np.ndarray
    ) -> list[np.ndarray]:
        """Lines that the balances leave out may still be parts of a total."""
        pools = [counted, counted | (roles == Role.IGNORED)][: 1 + (Role.IGNORED in roles)]
        return [
            1.0 * (pool & (min(end, total) <= places) & (places <= max(end, total)))
            for pool in pools
            for end in places[pool]
        ]
