"""Sheets of xlsx, xls and ods workbooks."""

import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import repeat
from xml.etree import ElementTree

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum

from accounts.problems import InputError, listing, refuse
from sam import limits
from sam.formats import survey
from sam.formats.grid import Grid

ZIP = b"PK\x03\x04"
SIGNATURES = (ZIP, b"\xd0\xcf\x11\xe0")
_SHEET = re.compile(r"xl/worksheets/\w+\.xml")
_KINDS: dict[type, int] = {str: 0, float: 1, int: 2}
_PLAIN = (1e-4, 1e10)
"""Between these, Arrow writes a number as Python does."""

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
        limits.CELLS.check(height * width, name)
        entries = np.full((width, height), "", dtype=object)
        if cells and cells[0]:
            entries.T[: len(cells), : len(cells[0])] = cells
        for row, column, mark in broken:
            entries[column, row] = mark
        text, typed = _as_texts(entries.ravel())
        return Grid(name, (height if width else 0, width), text, typed.reshape(width, height).T)

    def _open_archive(self, archive: zipfile.ZipFile) -> None:
        limits.UNPACKED_WORKBOOK.check(sum(m.file_size for m in archive.infolist()), self.name)
        members = archive.namelist()
        # A sheet is checked when it is read, unless its name leaves a doubt which one that is.
        plain = len({member.casefold() for member in members}) == len(members)
        for member in archive.infolist():
            if not (plain and _SHEET.fullmatch(member.filename)):
                survey.check_member(archive, member)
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


def _as_texts(entries: np.ndarray) -> tuple[pa.Array, np.ndarray]:
    """What `as_text` gives for many entries, trimmed, and which of them are numbers."""
    kinds = np.fromiter(map(_KINDS.get, map(type, entries.tolist()), repeat(3)), np.uint8)
    floats = np.flatnonzero(kinds == _KINDS[float])
    figures = entries[floats].astype(float)
    plain = (figures == 0) | ((np.abs(figures) >= _PLAIN[0]) & (np.abs(figures) < _PLAIN[1]))
    words, rest = np.flatnonzero(kinds == _KINDS[str]), kinds > _KINDS[float]
    rest[floats[~plain]] = True
    parts = [
        pa.array(figures[plain]).cast(pa.large_string()),
        pa.array(entries[words], pa.large_string()),
        pa.array(map(as_text, entries[rest]), pa.large_string()),
    ]
    order = np.empty(len(entries), dtype=np.int64)
    order[np.concatenate([floats[plain], words, np.flatnonzero(rest)])] = np.arange(len(entries))
    typed = (kinds == _KINDS[float]) | (kinds == _KINDS[int])
    return pc.utf8_trim_whitespace(pa.concat_arrays(parts).take(order)), typed


def as_text(entry: object) -> str:
    """The number 1.0 becomes `1`, so that it can serve as a label."""
    return str(entry).removesuffix(".0") if isinstance(entry, float) else str(entry)
