"""A table of figures with a heading for each row and column, found on a sheet or in a long file."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from accounts.problems import Problem
from sam.formats.grid import Grid, address, column_letters
from sam.read.supply_use.vocabulary import Heading
from validation.precision import printed_steps

ROWS, COLUMNS = AXES = 0, 1
_MOST_DECIMALS = 7


@dataclass(frozen=True)
class Key:
    """A column that tells the tables of a file apart, and its label for one of them."""

    column: int
    heading: str
    label: str


@dataclass(frozen=True, eq=False)
class Panel:
    """Whatever comes in twos is for the rows, then the columns."""

    grid: Grid
    headings: tuple[list[Heading], list[Heading]]
    levels: tuple[tuple[int, ...], tuple[int, ...]]
    """The column or row of the grid that each text of a heading comes from."""

    values: np.ndarray
    """NaN where a cell holds no number."""

    content: np.ndarray
    places: np.ndarray
    """For each cell, its row and column on the grid, or -1 if the file has no such cell."""

    groups: tuple[Heading, ...] = ()
    """For each column, the headings that may span it from further left."""

    is_long: bool = False
    """Whether the file has a line for each figure, so that the order of lines tells nothing."""

    is_regional: bool = False
    """Whether the first text of each heading is a region."""

    is_turned: bool = False
    titles: tuple[str, ...] = ()
    keys: tuple[Key, ...] = ()
    """The year and the filters that picked it."""

    faults: tuple[Problem, ...] = ()
    warnings: tuple[str, ...] = ()
    """Both count only if the panel is used: a sheet may hold anything."""

    @property
    def name(self) -> str:
        return self.grid.name

    @cached_property
    def figures(self) -> np.ndarray:
        return np.nan_to_num(self.values)

    @cached_property
    def steps(self) -> np.ndarray:
        """The step to which each figure seems rounded. A few with more decimals change nothing."""
        shown = self.figures[self.figures != 0]
        usual = 0.0
        for decimals in range(_MOST_DECIMALS) if shown.size else ():
            if np.mean(np.abs(shown - shown.round(decimals)) < 1e-9) > 0.7:
                usual = 10.0**-decimals
                break
        return np.maximum(printed_steps(self.figures), usual) * (self.figures != 0)

    @property
    def extent(self) -> str:
        """The range of its figures, such as `C10:CN128`."""
        cells = self.places[self.places[..., 0] >= 0]
        return f"{address(*cells.min(axis=0))}:{address(*cells.max(axis=0))}"

    def text(self, axis: int, line: int) -> str:
        """A line's whole heading."""
        return " ".join(dict.fromkeys(filter(None, self.headings[axis][line])))

    def place(self, axis: int, line: int) -> str:
        """The number of a row or the letter of a column. In a long file it is the line's label."""
        if self.is_long:
            return self.headings[axis][line][self.is_regional]
        on_grid = axis ^ self.is_turned
        number = self.places.take(line, axis)[0, on_grid]
        return column_letters(number) if on_grid == COLUMNS else str(number + 1)

    def where(self, axis: int, line: int) -> str:
        """The cell of a line's first figure, for a message."""
        cells = self.places.take(line, axis)
        return self.grid.where(*cells[np.argmax(cells[:, 0] >= 0)])

    def address(self, row: int, column: int) -> str:
        """Such as `Use 2019!F12`, or with the file's name where it has no sheets."""
        if self.places[row, column, 0] < 0:
            return ""
        file, sheet = self.grid.file_and_sheet
        return (f"{sheet}!" if sheet else f"{file}, ") + self.grid.address(
            *self.places[row, column]
        )

    def turned(self) -> Self:
        return replace(
            self,
            headings=self.headings[::-1],
            levels=self.levels[::-1],
            values=self.values.T,
            content=self.content.T,
            places=self.places.swapaxes(0, 1),
            groups=(),
            is_turned=not self.is_turned,
        )
