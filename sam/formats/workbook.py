"""Sheets of xlsx, xls and ods workbooks."""

import io
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from xml.etree import ElementTree

import numpy as np
from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum

from accounts.problems import InputError, listing, refuse
from sam import limits
from sam.formats import survey
from sam.formats.grid import Grid

ZIP = b"PK\x03\x04"
SIGNATURES = (ZIP, b"\xd0\xcf\x11\xe0")
_DAMAGE = (
    *(CalamineError, zipfile.BadZipFile, zlib.error, ElementTree.ParseError),
    *(LookupError, ValueError, EOFError, RuntimeError),
)


class Workbook:
    def __init__(self, content: bytes, name: str) -> None:
        self.name = name
        self._xlsx: zipfile.ZipFile | None = None
        self._broken: dict[str, list[survey.Broken]] = {}
        with self._reading():
            if content.startswith(ZIP):
                self._open_archive(zipfile.ZipFile(io.BytesIO(content)))
            else:
                self._broken = survey.survey_xls(content)
            self._book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        every = self._book.sheets_metadata
        self.sheets = [sheet.name for sheet in every if sheet.typ == SheetTypeEnum.WorkSheet]

    def grid(self, sheet: str) -> Grid:
        name = f'{self.name}, sheet "{sheet}"'
        with self._reading():
            broken = self._broken.get(sheet, [])
            if self._xlsx:
                broken = survey.survey_xlsx(self._xlsx, sheet, name)
            loaded = self._book.get_sheet_by_name(sheet, load_merged_cells=False)
            cells = loaded.to_python(skip_empty_area=False)
        height = max([len(cells), *(row + 1 for row, _, _ in broken)])
        width = max([0, *map(len, cells[:1]), *(column + 1 for _, column, _ in broken)])
        typed = np.zeros((height, width), dtype=bool)
        rows = [[""] * width for _ in range(height)]
        for row, entries in enumerate(cells):
            typed[row, : len(entries)] = [type(entry) in (float, int) for entry in entries]
            rows[row][: len(entries)] = map(as_text, entries)
        for row, column, mark in broken:
            rows[row][column], typed[row, column] = mark, False
        return Grid.from_rows(name, rows, typed)

    def _open_archive(self, archive: zipfile.ZipFile) -> None:
        limits.UNPACKED_WORKBOOK.check(sum(m.file_size for m in archive.infolist()), self.name)
        # This also catches a member that is larger than the archive says.
        if damaged := archive.testzip():
            raise ValueError(f"{damaged} is damaged")
        members = archive.namelist()
        if "xl/workbook.xml" in members:
            self._xlsx = archive
        elif "content.xml" in members:
            self._broken = survey.survey_ods(archive, self.name)
        else:
            fault = f"it is an archive of {listing(members, 3)}, and not an xlsx or ods workbook"
            raise refuse(self.name, fault, "Unpack it, or save it as xlsx")

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except InputError:
            raise
        except _DAMAGE as error:
            remedy = "Open it in a spreadsheet program and save it as xlsx, without a password"
            raise refuse(self.name, f"it cannot be read as a workbook ({error})", remedy) from error


def as_text(entry: object) -> str:
    """The number 1.0 becomes `1`, so that it can serve as a label."""
    return str(entry).removesuffix(".0") if isinstance(entry, float) else str(entry)
