"""The sizes past which a file is refused before it can fill the memory."""

from dataclasses import dataclass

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
