"""A sheet or text file as a rectangle of text, in which every cell keeps its address."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain, zip_longest
from typing import Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import ArrayLike

from sam import limits

FORMULA = re.compile(r"'*[=+@-]")
"""How text starts that a spreadsheet would take for a formula."""

_MOSTLY_PADDING = 10
"""A rectangle with this many times the cells of its lines is no table, but has a stray line."""

_FIGURE = r"^[-+(\p{Pd}\x{2212}\p{Sc}'\s]*[\pN.,\s\pZ'\x{2019}]*([eE][-+]?\d+)?[-)%\p{Sc}\s]*$"


def column_letters(column: int) -> str:
    """`A` for column 0, `AA` for column 26."""
    quotient, letter = divmod(int(column), 26)
    return (column_letters(quotient - 1) if quotient else "") + chr(ord("A") + letter)


def column_number(letters: str) -> int:
    number = 0
    for letter in letters.upper():
        number = number * 26 + ord(letter) - ord("A") + 1
    return number - 1


def address(row: int, column: int) -> str:
    return f"{column_letters(column)}{row + 1}"


def tidy(label: str) -> str:
    """A label without stray or invisible spaces, or the apostrophe that keeps it from running."""
    label = label if label.isascii() else unicodedata.normalize("NFC", label)
    label = " ".join(label.replace("\u200b", "").replace("\ufeff", "").split())
    return label[1:] if label.startswith("'") and FORMULA.match(label) else label


@dataclass(frozen=True, eq=False)
class Grid:
    """Rows and columns count from zero. The text is held by Arrow, not as an object a cell."""

    name: str
    """The file, and the sheet if it has any, as messages give them."""

    shape: tuple[int, int]
    cells: pa.Array
    """Column after column."""

    typed: np.ndarray | None = None
    """Which cells a workbook holds as numbers. Their text has a decimal point."""

    separator: str | None = None
    lines: np.ndarray | None = None
    """For a format without cells, the line of the file that each row came from."""

    warning: str = ""
    keys: int = 0
    """For a list of observations, how many columns of codes come first. They name each row."""

    names: tuple[np.ndarray, np.ndarray] | None = None
    """For a DataFrame, what it calls each row and each column."""

    @classmethod
    def from_rows(
        cls,
        name: str,
        rows: Sequence[Sequence[str]],
        typed: np.ndarray | None = None,
        separator: str | None = None,
    ) -> Self:
        widths = np.fromiter(map(len, rows), int, len(rows))
        size = len(rows) * int(widths.max(initial=0))
        limits.CELLS.check(size, name)
        if size > _MOSTLY_PADDING * widths.sum():
            limits.PADDING.check(size - widths.sum(), f"{name}, line {widths.argmax() + 1}")
        columns = list(zip_longest(*rows, fillvalue=""))
        cells = pa.array(list(chain.from_iterable(columns)), pa.large_string())
        shape = (len(rows) if columns else 0, len(columns))
        return cls(name, shape, pc.utf8_trim_whitespace(cells), typed, separator)

    @property
    def file_and_sheet(self) -> tuple[str, str]:
        """The sheet is blank if the file has none."""
        file, _, sheet = self.name.partition(', sheet "')
        return file, sheet[:-1]

    @cached_property
    def filled(self) -> np.ndarray:
        """A mask of the cells that are not empty."""
        flat = pc.not_equal(self.cells, "").to_numpy(zero_copy_only=False)
        return flat.reshape(self.shape[::-1]).T

    @cached_property
    def words(self) -> np.ndarray:
        """A mask of the cells that hold something, and nothing like a figure or a dash."""
        flat = pc.match_substring_regex(self.cells, _FIGURE).to_numpy(zero_copy_only=False)
        return ~flat.reshape(self.shape[::-1]).T

    def take(self, rows: ArrayLike, columns: ArrayLike) -> pa.Array:
        """The text at some positions, which broadcast against each other, as one flat array."""
        flat = np.asarray(columns, dtype=np.int64) * self.shape[0] + np.asarray(
            rows, dtype=np.int64
        )
        return pc.call_function("array_take", [self.cells, pa.array(flat.ravel())])

    def labels(self, rows: ArrayLike, columns: ArrayLike) -> np.ndarray:
        """The tidied text at some positions, as Python strings."""
        codes, labels = self.coded(rows, columns)
        return np.array(labels, dtype=object)[codes]

    def coded(self, rows: ArrayLike, columns: ArrayLike) -> tuple[np.ndarray, list[str]]:
        """The same as a list, and the place in it of each position. It may hold a text twice."""
        encoded = self.take(rows, columns).dictionary_encode()
        return encoded.indices.to_numpy(), list(map(tidy, encoded.dictionary.to_pylist()))

    def filled_down(self, rows: np.ndarray, column: int) -> Self:
        """With each blank in some rows of a column given the last text above it."""
        above = np.maximum.accumulate(np.where(self.filled[rows, column], rows, rows[0]))
        taken, start = np.arange(len(self.cells)), column * self.shape[0]
        taken[start + rows] = start + above
        return replace(self, cells=self.cells.take(taken))

    def row(self, row: int) -> list[str]:
        return self.labels(row, np.arange(self.shape[1])).tolist()

    def address(self, row: int, column: int) -> str:
        if self.names:
            return f"{self.names[0][row]}, {self.names[1][column]}"
        line = "" if self.lines is None else f"line {self.lines[row]}"
        if not self.keys:
            return line or address(row, column)
        codes = ", ".join(self.row(row)[: self.keys])
        return f"{line} ({codes})" if line else f"observation ({codes})"

    def where(self, row: int, column: int) -> str:
        has_cells = self.lines is None and not self.keys and not self.names
        return f"{self.name}, {'cell ' * has_cells}{self.address(row, column)}"
