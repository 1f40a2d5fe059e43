"""Sheets of xlsx, xls and ods workbooks."""

import io
import posixpath
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from xml.etree import ElementTree

import numpy as np
from python_calamine import CalamineError, CalamineWorkbook

from accounts.problems import did_you_mean, listing, refuse
from sam.read.grid import Grid, column_number, tidy

SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
NO_STORED_VALUE = "#FORMULA"

_ERROR_CELL = re.compile(
    rb'<(?:\w+:)?c\b(?=[^>]*\bt="e")[^>]*\br="([A-Z]+)(\d+)"[^>]*>.*?<(?:\w+:)?v>([^<]*)<', re.S
)
_BARE_FORMULA = re.compile(
    rb'<(?:\w+:)?c\b(?![^>]*\bt="str")[^>]*\br="([A-Z]+)(\d+)"[^>]*>\s*'
    rb"<(?:\w+:)?f\b[^>]*(?:/>|>[^<]*</(?:\w+:)?f>)\s*"
    rb"(?:<(?:\w+:)?v\s*/>|<(?:\w+:)?v></(?:\w+:)?v>)?\s*</(?:\w+:)?c>"
)


class Workbook:
    def __init__(self, content: bytes, name: str) -> None:
        self.name, self._content = name, content
        with self._reading():
            self._book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        self.sheets: list[str] = self._book.sheet_names

    def find(self, sheet: str | None) -> str:
        """The sheet that a user's name for it means."""
        if sheet is None:
            if len(self.sheets) == 1:
                return self.sheets[0]
            fault = f"it has several sheets ({listing(self.sheets)})"
            raise refuse(self.name, fault, "Say which sheet to read")
        if sheet in self.sheets:
            return sheet
        for name in self.sheets:
            if tidy(name).casefold() == tidy(sheet).casefold():
                return name
        remedy = did_you_mean(sheet, self.sheets, f"It has {listing(self.sheets)}")
        raise refuse(self.name, f'it has no sheet "{sheet}"', remedy)

    def grid(self, sheet: str) -> Grid:
        with self._reading():
            cells = self._book.get_sheet_by_name(sheet).to_python(skip_empty_area=False)
            broken = list(self._broken_cells(sheet))
        height = max([len(cells), *(row + 1 for row, _, _ in broken)])
        width = max([0, *map(len, cells[:1]), *(column + 1 for _, column, _ in broken)])
        typed = np.zeros((height, width), dtype=bool)
        rows = [[""] * width for _ in range(height)]
        for row, entries in enumerate(cells):
            typed[row, : len(entries)] = [type(entry) in (float, int) for entry in entries]
            rows[row][: len(entries)] = map(_as_text, entries)
        for row, column, mark in broken:
            rows[row][column] = mark
        return Grid.from_rows(f'{self.name}, sheet "{sheet}"', rows, typed)

    def _broken_cells(self, sheet: str) -> Iterator[tuple[int, int, str]]:
        """Errors and formulas without a value, both of which calamine returns as empty cells."""
        if not self._content.startswith(SIGNATURES[0]):
            return
        with zipfile.ZipFile(io.BytesIO(self._content)) as archive:
            if "xl/workbook.xml" not in archive.namelist():
                return
            xml = archive.read(_sheet_part(archive, sheet))
        if b't="e"' in xml:
            for letters, row, mark in _ERROR_CELL.findall(xml):
                yield int(row) - 1, column_number(letters.decode()), mark.decode() or "#ERROR"
        if b"f>" in xml:
            for letters, row in _BARE_FORMULA.findall(xml):
                yield int(row) - 1, column_number(letters.decode()), NO_STORED_VALUE

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except (CalamineError, zipfile.BadZipFile, ElementTree.ParseError, KeyError) as error:
            remedy = "Open it in a spreadsheet program and save it as xlsx, without a password"
            raise refuse(self.name, f"it cannot be read as a workbook ({error})", remedy) from error


def _as_text(entry: object) -> str:
    """The number 1.0 becomes `1`, so that it can serve as a label."""
    return repr(entry).removesuffix(".0") if type(entry) is float else str(entry)


def _sheet_part(archive: zipfile.ZipFile, sheet: str) -> str:
    """The name under which an xlsx archive keeps a sheet."""
    book = ElementTree.fromstring(archive.read("xl/workbook.xml"))
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    entries = {entry.get("name"): entry.attrib for entry in book.iterfind(".//{*}sheet")}
    link = next(value for key, value in entries[sheet].items() if key.endswith("}id"))
    target = {entry.get("Id"): entry.attrib["Target"] for entry in links}[link]
    return posixpath.normpath(posixpath.join("xl", target)).lstrip("/")
