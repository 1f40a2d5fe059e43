"""Writing Excel workbooks in which a label stays text and no cell is dropped unseen."""

import io
import math
from numbers import Real
from pathlib import Path
from typing import Any, Self

import pandas as pd

from accounts.confidential import NOTICE
from accounts.matrix import SAM
from accounts.problems import refuse
from sam.formats.grid import FORMULA

MOST_ROWS, MOST_COLUMNS, MOST_CHARACTERS = 1_048_576, 16_384, 32_767


class Exact(float):
    """A number that is stored whole. XlsxWriter would print 16 digits, and a double may need 17."""

    __slots__ = ()

    def __format__(self, _: str) -> str:
        return repr(self).removesuffix(".0").upper()


class Spreadsheet:
    """The file is written on leaving the `with` block."""

    def __init__(self, path: Path) -> None:
        import xlsxwriter

        # In memory, for on a full disk XlsxWriter leaves open files and parts of the book behind.
        self._path, self._content = path, io.BytesIO()
        self.book = xlsxwriter.Workbook(self._content, {"in_memory": True})
        self.heading = self.book.add_format({"bold": True, "bottom": 1})
        self.money = self.book.add_format({"num_format": "#,##0.0##"})

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.book.close()
        self._path.write_bytes(self._content.getvalue())

    def add_table(self, name: str, frame: pd.DataFrame) -> Any:
        """A sheet with a frozen header, filters, and columns as wide as their content."""
        if len(frame) >= MOST_ROWS or frame.shape[1] > MOST_COLUMNS:
            fault = f"a sheet cannot hold {len(frame):,} rows by {frame.shape[1]:,} columns"
            raise refuse(f'sheet "{name}"', fault, "Write another format")
        sheet = self.book.add_worksheet(name)
        for column, (heading, entries) in enumerate(frame.items()):
            sheet.write_string(0, column, str(heading), self.heading)
            for row, entry in enumerate(entries, 1):
                self.write(sheet, row, column, entry)
            widest = max(len(str(entry)) for entry in (heading, *entries[:1000]))
            sheet.set_column(column, column, min(widest + 3, 90))
        sheet.freeze_panes(1, 0)
        sheet.autofilter(0, 0, len(frame), frame.shape[1] - 1)
        return sheet

    def add_matrix(self, name: str, sam: SAM) -> Any:
        """A sheet with one frozen row and column of labels. An empty cell is zero."""
        sheet = self.book.add_worksheet(name)
        for place, label in enumerate(sam.accounts.labels, 1):
            sheet.write_string(0, place, label, self.heading)
            sheet.write_string(place, 0, label, self.heading)
        for row, column, value in zip(sam.rows + 1, sam.columns + 1, sam.values, strict=True):
            sheet.write_number(row, column, Exact(value), self.money)
        sheet.set_column(0, len(sam.accounts), min(max(map(len, sam.accounts.labels)) + 8, 40))
        sheet.freeze_panes(1, 1)
        return sheet

    def write(self, sheet: Any, row: int, column: int, entry: object) -> None:
        if isinstance(entry, Real) and math.isfinite(entry):
            sheet.write_number(row, column, entry, self.money if isinstance(entry, float) else None)
        elif not pd.isna(entry) and entry != "":
            sheet.write_string(row, column, str(entry))


def write_table(frame: pd.DataFrame, path: Path, suffix: str) -> None:
    """One table for a person to edit: a workbook if the suffix asks for it, and else CSV."""
    if suffix.lower() == ".xlsx":
        with Spreadsheet(path) as book:
            book.add_table("Table", frame)
    else:
        safe = frame.map(guarded).rename(columns=guarded)
        safe.to_csv(path, index=False, encoding="utf-8-sig", lineterminator="\n")


def with_notice(frame: pd.DataFrame, confidential: bool) -> pd.DataFrame:
    """A table of confidential figures says so in the heading of a last, empty column."""
    return frame.assign(**{NOTICE: math.nan}) if confidential else frame


def guarded(entry: object) -> object:
    """Text that a spreadsheet would run as a formula gets an apostrophe, which `tidy` takes off."""
    return f"'{entry}" if isinstance(entry, str) and FORMULA.match(entry) else entry
