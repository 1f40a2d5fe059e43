"""The sizes past which a file is refused before it can fill the memory."""

import re
from dataclasses import dataclass

import numpy as np

from accounts.problems import InputError, Problem


class LimitError(InputError):
    """No other way of reading the file is worth trying."""


@dataclass
class Limit:
    most: int
    unit: str
    remedy: str

    def check(self, size: int, where: str) -> None:
        if size > self.most:
            fault = f"it is past the limit of {self.most:,} {self.unit}"
            raise LimitError(Problem(where, fault, self.remedy))


FILE = Limit(2_000_000_000, "bytes for a file", "Save it as Parquet, or aggregate it")
UNPACKED = Limit(2_000_000_000, "bytes when unpacked", "Aggregate it")
UNPACKED_WORKBOOK = Limit(1_000_000_000, "bytes for an unpacked workbook", "Save the sheet as CSV")
CELLS = Limit(200_000_000, "fields, as rows times columns", "Remove what is not the table")
SHEET_CELLS = Limit(
    30_000_000,
    "cells from A1 to the last one used",
    "Delete stray cells far from the table, or save it in long form as CSV",
)
ACCOUNTS = Limit(1_000_000, "accounts", "Check which columns hold the labels")
WIDTH = Limit(100_000, "fields on one line", "Check the file's line ends, or save it in long form")
PADDING = Limit(
    10_000_000,
    "empty cells that fill out its shorter lines",
    "Remove the stray fields from this line",
)
NESTING = Limit(100, "levels of nesting", "Check that its brackets close, and that it is the file")

_QUOTED = re.compile(r'"[^"\\\n]*+(?:\\.[^"\\\n]*+)*+"?')


def check_nesting(text: str, where: str) -> None:
    """Refuse JSON or TOML whose brackets are nested too deep for a parser that calls itself."""
    if text.count("[") + text.count("{") <= NESTING.most:
        return
    unquoted = _QUOTED.sub("", text).encode("ascii", "ignore")
    brackets = unquoted.translate(None, bytes(set(range(128)).difference(b"[]{}")))
    opens = np.isin(np.frombuffer(brackets, np.uint8), list(b"[{"))
    depth = np.cumsum(2 * opens.view(np.int8) - 1, dtype=np.int32)
    NESTING.check(int(depth.max(initial=0)), where)
