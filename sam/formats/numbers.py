"""Numbers as people write them, and the marks that stand where a number should be."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from enum import IntEnum

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import ArrayLike

from accounts.problems import Problem
from sam.formats.grid import Grid
from sam.formats.survey import NO_STORED_VALUE


class Content(IntEnum):
    NUMBER = 0
    BLANK = 1
    MISSING = 2
    SUPPRESSED = 3
    BROKEN = 4
    AMBIGUOUS = 5
    TEXT = 6
    PERCENT = 7
    """A percentage where an amount is meant."""


TRAILING_FLAG = r"\s+(?P<flag>b?d?e?f?p?r?s?u?|[(\[][bepr][)\]])$"
"""Status letters, in Eurostat's order. None stands for a multiple (`m`, `bn`) or a secret (`c`)."""

_PLAIN = r"^[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?$"
_MAY_BE_GROUPED = r"^[+-]?[1-9]\d{0,2}\.\d{3}$"
_GROUPED = re.compile(_MAY_BE_GROUPED, re.ASCII)
_MARKS = {
    Content.MISSING: re.compile(
        r":( ?[a-bd-z]+)?(@f)?|\.{1,3}|…|n\.?/?a\.?|nan|null|none|\[[xzw]\]"
    ),
    Content.SUPPRESSED: re.compile(
        r"\.{0,2}[csx]|\[[cu]\]|\([cdsx]\)|: ?[a-z]*(c[a-z]*|@[a-z])|\*+"
    ),
    Content.BROKEN: re.compile(r"#.*|err:\d+|[+-]?inf(inity)?|=.*"),
}
_FLAGGED = re.compile(rf"(?<=\d){TRAILING_FLAG}")
_DASHES = "-\u2010\u2011\u2012\u2013\u2014\u2212"
_WIDE_DIGITS = {wide: wide - 0xFEE0 for wide in range(0xFF08, 0xFF1A)}
_CURRENCY = re.compile(r"^[$€£¥₹]\s*|\s*[$€£¥₹]$")
_SPACED = re.compile(r"\d{1,3}([\s'\u2019]\d{3})+([.,]\d*)?")


def _grammar(decimal: str, group: str) -> re.Pattern[str]:
    point, comma = re.escape(decimal), re.escape(group)
    grouped = rf"[1-9]\d{{0,2}}({comma}\d{{3}})+|[1-9]\d?({comma}\d\d)+{comma}\d{{3}}"
    return re.compile(rf"(({grouped}|\d+)({point}\d*)?|{point}\d+)(e[+-]?\d+)?", re.ASCII)


_GRAMMARS = {(".", ","): _grammar(".", ","), (",", "."): _grammar(",", ".")}


def _readings(text: str) -> tuple[float, float, Content]:
    """The value with a decimal point and with a decimal comma. NaN where it is no number."""
    if _GROUPED.fullmatch(text):
        return float(text), float(text.replace(".", "")), Content.NUMBER
    text = _FLAGGED.sub("", text).translate(_WIDE_DIGITS).casefold().lstrip("'")
    if not _CURRENCY.sub("", text).strip(_DASHES + " "):
        nil = any(dash in text for dash in _DASHES)
        return (0.0, 0.0, Content.NUMBER) if nil else (np.nan, np.nan, Content.TEXT)
    for content, mark in _MARKS.items():
        if mark.fullmatch(text):
            return np.nan, np.nan, content
    factor, text = 1.0, _CURRENCY.sub("", text)
    if text[0] == "(" and text[-1] == ")":
        factor, text = -1.0, text[1:-1]
    elif text[0] in _DASHES or text[-1] in _DASHES:
        factor, text = -1.0, text[1:] if text[0] in _DASHES else text[:-1]
    text = _CURRENCY.sub("", text.removeprefix("+").strip())
    if text.endswith("%"):
        factor, text = factor / 100, text[:-1].strip()
    if _SPACED.fullmatch(text):
        text = re.sub(r"[\s'\u2019]", "", text)
    point, comma = (
        factor * float(text.replace(group, "").replace(decimal, "."))
        if grammar.fullmatch(text)
        else np.nan
        for (decimal, group), grammar in _GRAMMARS.items()
    )
    return point, comma, Content.TEXT if np.isnan(point) and np.isnan(comma) else Content.NUMBER


@dataclass(frozen=True)
class Numbers:
    """Some cells of a grid, flat. A cell that holds no number has the value NaN."""

    grid: Grid
    rows: np.ndarray
    columns: np.ndarray
    values: np.ndarray
    content: np.ndarray

    def written_steps(self) -> np.ndarray:
        """The step of each large figure that is written with an exponent, and zero for the rest.

        Programs switch to that form, with a fixed count of digits, when a column is too narrow.
        """
        text, steps = self.grid.take(self.rows, self.columns), np.zeros(len(self.values))
        written = self.written(r"^[+-]?[1-9][.,]\d{3,}e\+?\d+$")
        if self.grid.typed is not None:
            written &= ~self.grid.typed[self.rows, self.columns]
        if written.any():
            mantissas = pc.replace_substring_regex(text.filter(written), r"^.*[.,]|[eE].*", "")
            decimals = pc.max(pc.utf8_length(mantissas)).as_py()
            steps[written] = 10.0 ** (np.floor(np.log10(np.abs(self.values[written]))) - decimals)
        return steps

    def written(self, pattern: str) -> np.ndarray:
        """A mask of the cells whose text holds a pattern, in any letter case."""
        text = self.grid.take(self.rows, self.columns)
        return _mask(pc.match_substring_regex(text, pattern, ignore_case=True))

    @property
    def dashes(self) -> np.ndarray:
        """A mask of the cells that count as zero because they hold a dash."""
        return (self.values == 0) & ~self.written(r"\pN")

    def problems(
        self, cells: np.ndarray, remedy: str, if_percent: str = "Enter the amount"
    ) -> Iterator[Problem]:
        """Why each of the masked cells cannot be used. `remedy` is for a value that is withheld."""
        for cell in np.flatnonzero(cells):
            row, column = self.rows[cell], self.columns[cell]
            text = self.grid.labels(row, column)[0]
            own = if_percent if self.content[cell] == Content.PERCENT else remedy
            yield Problem(self.grid.where(row, column), *_fault(self.content[cell], text, own))


def _fault(content: int, text: str, remedy: str) -> tuple[str, str]:
    match content:
        case Content.BLANK:
            return "the cell is blank, which is not the same as zero", remedy
        case Content.MISSING:
            return f'"{text}" marks a missing value', remedy
        case Content.SUPPRESSED:
            return f'"{text}" marks a suppressed value', remedy
        case Content.BROKEN if text == NO_STORED_VALUE or text.startswith("="):
            return "the formula has no stored value", "Open the file, recalculate and save it"
        case Content.BROKEN:
            return f'"{text}" is a broken value', "Mend the formula, or enter the number"
        case Content.PERCENT:
            return f'"{text}" is a percentage, where an amount is meant', remedy
        case Content.AMBIGUOUS:
            fault = f'the mark in "{text}" may be a decimal mark or a thousands separator'
            return fault, 'Set the option decimal to "." or ","'
    return f'"{text[:60]}" is not a number', "Enter the number, or leave the cell out of the range"


def read_numbers(
    grid: Grid,
    rows: ArrayLike,
    columns: ArrayLike,
    decimal: str | None = None,
    percent: bool = False,
) -> Numbers:
    """Read cells at positions that broadcast against each other.

    Unless `decimal` states it, the decimal mark is the one that the unambiguous cells use. If they
    do not settle it, cells such as `1,459` are marked as ambiguous. With `percent`, the figures
    are shares and `25%` is 0.25. Without it, such a cell is no number.
    """
    at_row, at_column = (axis.ravel() for axis in np.broadcast_arrays(rows, columns))
    values = np.full(len(at_row), np.nan)
    content = np.full(len(at_row), Content.BLANK, dtype=np.uint8)
    cells = np.flatnonzero(grid.filled[at_row, at_column])
    text = grid.take(at_row[cells], at_column[cells])
    written = np.ones(len(cells), dtype=bool)
    if grid.typed is not None:
        written = ~grid.typed[at_row[cells], at_column[cells]]

    # Plain numbers are nearly all, and Arrow converts them. The rest is read by distinct text.
    plain = _mask(pc.ascii_is_decimal(text))
    plain[~plain] = _mask(pc.match_substring_regex(text.filter(~plain), _PLAIN))
    dotted = written & plain
    if decimal != "." and dotted.any():
        dotted &= _mask(pc.match_substring(text, "."))
        plain[dotted] = ~_mask(pc.match_substring_regex(text.filter(dotted), _MAY_BE_GROUPED))
    values[cells[plain]] = pc.cast(text.filter(plain), pa.float64()).to_numpy()
    content[cells[plain]] = Content.NUMBER

    encoded = text.filter(~plain).dictionary_encode()
    distinct = np.array([_readings(entry) for entry in encoded.dictionary.to_pylist()])
    point, comma, found = distinct.reshape(-1, 3)[encoded.indices.to_numpy()].T
    only_point, only_comma = np.isnan(comma) & ~np.isnan(point), np.isnan(point) & ~np.isnan(comma)
    mark = decimal or _decimal_mark(
        int((dotted & plain).sum() + only_point.sum()), int(only_comma.sum()), grid
    )
    values[cells[~plain]] = np.where(only_comma | ((mark == ",") & ~only_point), comma, point)
    if mark is None:
        found = np.where(np.abs(point - comma) > 0, Content.AMBIGUOUS, found)
    content[cells[~plain]] = found
    if not percent:
        signed = _mask(pc.match_substring(encoded.dictionary, "%"))[encoded.indices.to_numpy()]
        percentages = cells[~plain][signed & (found == Content.NUMBER)]
        content[percentages[values[percentages] != 0]] = Content.PERCENT
    content[np.isinf(values)] = Content.BROKEN
    values[content != Content.NUMBER] = np.nan
    return Numbers(grid, at_row, at_column, values, content)


def _decimal_mark(points: int, commas: int, grid: Grid) -> str | None:
    """The mark, from the counts of cells that can only be read with one or the other."""
    if commas:
        # One decimal comma may be a slip in a file that otherwise groups thousands with commas.
        return "," if not points and (commas > 1 or grid.separator == ";") else None
    return "." if points or grid.separator == "," else None


def _mask(booleans: pa.Array) -> np.ndarray:
    return booleans.to_numpy(zero_copy_only=False)
