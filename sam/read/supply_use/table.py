"""A supply or a use table whose lines are understood: which cells count, and which are totals."""

import numpy as np
import pandas as pd

from accounts.problems import Problems
from sam.formats.numbers import Content, Numbers
from sam.read.supply_use.lines import Line
from sam.read.supply_use.panels import Panel
from sam.read.supply_use.totals import sort_lines
from sam.read.supply_use.vocabulary import MEMO
from validation.precision import printed_steps
from validation.supply_use import GOODS, PairKind

ROWS, COLUMNS = AXES = 0, 1


class SortedTable:
    """Whatever comes in twos is for the rows, then the columns."""

    def __init__(self, title: str, panel: Panel, rows: list[Line], columns: list[Line]) -> None:
        self.title, self.panel, self.lines = title, panel, (rows, columns)
        self.values = panel.values.copy()
        self.turned: list[str] = []
        """Lines of subsidies whose sign was changed."""

        for lines, values in zip(self.lines, (self.values, self.values.T), strict=True):
            for n, line in enumerate(lines):
                if line.meaning.deducted and np.nansum(values[n]) > 0:
                    values[n] *= -1
                    self.turned.append(line.name)
        step = float(np.max(printed_steps(self.values.ravel())))
        plain = [n for n, line in enumerate(columns) if line.meaning.part is not None]
        down = sort_lines(rows, self.values[:, plain], step)
        self.sortings = down, sort_lines(columns, self.values[down.parts].T, step)

    def positions(self, axis: int, *parts: PairKind) -> list[int]:
        """The lines that count, and play one of these parts."""
        return [n for n in self.sortings[axis].parts if self.lines[axis][n].meaning.part in parts]

    def has_row(self, part: PairKind) -> bool:
        return bool(np.nan_to_num(self.values * self.counted)[self.positions(ROWS, part)].any())

    def leave_out(self, *parts: PairKind) -> None:
        """Columns that the other table has no counterpart to. Their totals are still checked."""
        sorting, gone = self.sortings[COLUMNS], self.positions(COLUMNS, *parts)
        sorting.parts = [n for n in sorting.parts if n not in gone]

    @property
    def counted(self) -> np.ndarray:
        """A mask of the cells that are parts."""
        mask = np.zeros(self.values.shape, dtype=bool)
        mask[np.ix_(*(sorting.parts for sorting in self.sortings))] = True
        mask[self._corner] = False
        return mask

    @property
    def _corner(self) -> tuple[np.ndarray, ...]:
        """Final uses have no value added. Offices put notes, or GDP, where it would be."""
        rows = self.positions(ROWS, PairKind.VALUE_ADDED)
        return np.ix_(rows, self.positions(COLUMNS, PairKind.FINAL_USE))

    def address(self, row: int, column: int) -> str:
        """Such as `Use 2019!F12`, or with the file's name where it has no sheets."""
        source, *cell = self.panel.places[row, column]
        if source < 0:
            return ""
        grid = self.panel.grids[source]
        file, sheet = grid.file_and_sheet
        return (f"{sheet}!" if sheet else f"{file}, ") + grid.address(*cell)

    def withheld(self, as_zero: bool) -> list[str]:
        """The parts that are missing or suppressed. Whatever cannot be counted is refused."""
        content = self.panel.content
        unreadable = self.counted & (content > Content.BLANK)
        sparse = self.positions(ROWS, PairKind.ADJUSTMENT)
        unreadable[sparse] &= content[sparse] != Content.MISSING
        excused = unreadable & np.isin(content, (Content.MISSING, Content.SUPPRESSED)) & as_zero
        self._refuse(unreadable & ~excused)
        return [self.address(*cell) for cell in np.argwhere(excused)]

    def refuse_percentages(self) -> None:
        """Only a memorandum may hold one."""
        rows, columns = ([line.meaning.path != MEMO for line in lines] for lines in self.lines)
        percentages = np.outer(rows, columns) & (self.panel.content == Content.PERCENT)
        percentages[self._corner] = False
        self._refuse(percentages)

    def _refuse(self, cells: np.ndarray) -> None:
        problems = Problems()
        remedy = "Enter the figure, or count all such cells as zero with --missing zero"
        for source, grid in enumerate(self.panel.grids):
            bad = cells & (self.panel.places[..., 0] == source)
            _, rows, columns = self.panel.places[bad].T
            numbers = Numbers(grid, rows, columns, self.values[bad], self.panel.content[bad])
            problems.add_many(numbers.problems(bad[bad], remedy), bad.sum())
        problems.raise_any()

    def totals(self) -> pd.DataFrame:
        """Each printed total: its cell, its gap, and whether it is its whole row's or column's."""
        down, across = map(self._spans, AXES)
        figures = np.nan_to_num(self.values)
        figures[self._corner] = 0
        used = self.counted & (figures != 0)
        sums, gross, count, count_used = (
            down @ cells @ across.T for cells in (figures, np.abs(figures), figures != 0, used)
        )
        total_row, total_column = self._is_total(ROWS)[:, None], self._is_total(COLUMNS)
        shown = np.outer(down.any(axis=1), across.any(axis=1)) & (total_row | total_column)
        shown &= ~np.isnan(self.values)

        # Beyond the industries, rows of value added end in GDP and much else.
        earned = down[:, self.positions(ROWS, PairKind.VALUE_ADDED)].any(axis=1, keepdims=True)
        bought = down[:, self.positions(ROWS, *GOODS)].any(axis=1, keepdims=True)
        spent = across[:, self.positions(COLUMNS, PairKind.FINAL_USE)].any(axis=1)
        of_products = shown[self.positions(ROWS, PairKind.PRODUCT)].any(axis=0)
        shown &= ~earned | np.where(total_column, of_products & ~spent, bought | ~spent)

        clean = count == count_used
        whole_row = clean & ~total_row & (count == used.sum(axis=1, keepdims=True))
        whole_column = clean & ~total_column & (count == used.sum(axis=0))
        rows, columns = np.nonzero(shown)
        return pd.DataFrame(
            {
                "row": rows,
                "column": columns,
                "printed": self.values[shown],
                "gap": (sums - self.values)[shown],
                "gross": (gross + np.abs(self.values))[shown],
                "count": count[shown] + 1,
                "whole_row": whole_row[shown],
                "whole_column": whole_column[shown],
            }
        )

    def _is_total(self, axis: int) -> np.ndarray:
        return np.isin(np.arange(len(self.lines[axis])), list(self.sortings[axis].totals))

    def _spans(self, axis: int) -> np.ndarray:
        """For each line, ones at the parts that it stands for."""
        sorting, size = self.sortings[axis], len(self.lines[axis])
        spans = np.zeros((size, size))
        spans[sorting.parts, sorting.parts] = 1
        for total, parts in sorting.totals.items():
            spans[total, parts] = 1
        return spans
