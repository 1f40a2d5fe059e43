"""What calamine does not tell about a sheet: its size beforehand, and its broken cells.

It returns an error, or a formula without a value, as an empty cell, which would count as zero.
"""

import io
import posixpath
import re
import zipfile
from collections.abc import Iterator
from xml.etree import ElementTree

import pyarrow as pa
import pyarrow.compute as pc

from sam import limits
from sam.formats.grid import column_number

Broken = tuple[int, int, str]
"""A cell's row and column, and its mark."""

NO_STORED_VALUE = "#FORMULA"

_ROW = re.compile(rb'<(?:\w+:)?row\b[^>]*\br="(\d+)"')
_USED_CELL = re.compile(rb'<(?:\w+:)?c\b[^>]*\br="([A-Z]+)(\d+)"[^>]*(?<!/)>')
_ERROR_CELL = re.compile(
    rb'<(?:\w+:)?c\b(?=[^>]*\bt="e")[^>]*\br="([A-Z]+)(\d+)"[^>]*>.*?<(?:\w+:)?v>([^<]*)<', re.S
)
_BARE_FORMULA = re.compile(
    rb'<(?:\w+:)?c\b(?![^>]*\bt="str")[^>]*\br="([A-Z]+)(\d+)"[^>]*>\s*'
    rb"<(?:\w+:)?f\b[^>]*(?:/>|>[^<]*</(?:\w+:)?f>)\s*"
    rb"(?:<(?:\w+:)?v\s*/>|<(?:\w+:)?v></(?:\w+:)?v>)?\s*</(?:\w+:)?c>"
)
_WIDEST_SHEET = 16_384
_FAR_CELL = r'r="([A-Z]{3}|[A-Z]+0*([4-9]\d{4}|\d{6}))'
_NEAR_CELLS = 702 * 40_000
"""A sheet with no far cell ends by ZZ39999, and so need not be measured."""

_EMPTY_FORMULA = r"(</(\w+:)?f>|<(\w+:)?f\b[^>]*/>)\s*(<(\w+:)?v\s*/>|<(\w+:)?v></|</(\w+:)?c>)"


def _holds(xml: bytes, pattern: str) -> bool:
    """Arrow's search is several times as fast as Python's, and lets other threads run."""
    return pc.match_substring_regex(pa.array([xml], pa.large_binary()), pattern)[0].as_py()


def check_member(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> None:
    for _ in _pieces(archive, member):
        pass


def _pieces(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> Iterator[bytes]:
    """This also catches a member that is larger than the archive says."""
    try:
        with archive.open(member) as file:
            while piece := file.read(1 << 24):
                yield piece
    except zipfile.BadZipFile as error:
        raise ValueError(f"{member.filename} is damaged") from error


def survey_xlsx(archive: zipfile.ZipFile, sheet: str, where: str) -> list[Broken]:
    xml = b"".join(_pieces(archive, archive.getinfo(_sheet_part(archive, sheet))))
    if limits.SHEET_CELLS.most < _NEAR_CELLS or _holds(xml, _FAR_CELL):
        _check_size(xml, where)
    found = _ERROR_CELL.findall(xml) if b't="e"' in xml else []
    if b"f>" in xml and _holds(xml, _EMPTY_FORMULA):
        found += [(*cell, NO_STORED_VALUE.encode()) for cell in _BARE_FORMULA.findall(xml)]
    return [
        (int(row) - 1, column_number(letters.decode()), mark.decode() or "#ERROR")
        for letters, row, mark in found
    ]


def _check_size(xml: bytes, where: str) -> None:
    """Nearly all long sheets are so narrow that their last row settles it."""
    rows = max(map(int, _ROW.findall(xml)), default=1 << 20)
    widest = 26 if not _holds(xml, r'r="[A-Z]{2}') else _WIDEST_SHEET
    if rows * widest <= limits.SHEET_CELLS.most:
        return
    height, letters = 0, b""
    for cell in _USED_CELL.finditer(xml):
        height, letters = max(height, int(cell[2])), max(letters, cell[1].rjust(3))
    limits.SHEET_CELLS.check(height * (column_number(letters.decode().strip()) + 1), where)


def _sheet_part(archive: zipfile.ZipFile, sheet: str) -> str:
    """The name under which an xlsx archive keeps a sheet."""
    book = ElementTree.fromstring(archive.read("xl/workbook.xml"))
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    entries = {entry.get("name"): entry.attrib for entry in book.iterfind(".//{*}sheet")}
    link = next(value for key, value in entries[sheet].items() if key.endswith("}id"))
    target = {entry.get("Id"): entry.attrib["Target"] for entry in links}[link]
    return posixpath.normpath(posixpath.join("xl", target)).lstrip("/")


def survey_xls(content: bytes) -> dict[str, list[Broken]]:
    """The format itself keeps a sheet within the limit."""
    import xlrd

    try:
        book = xlrd.open_workbook(file_contents=content, logfile=io.StringIO(), ragged_rows=True)
    except Exception as error:  # xlrd has no one type for a damaged file
        raise ValueError(str(error)) from error
    return {
        sheet.name: [
            (row, column, xlrd.error_text_from_code.get(sheet.cell_value(row, column), "#ERROR"))
            for row in range(sheet.nrows)
            for column, type_ in enumerate(sheet.row_types(row))
            if type_ == xlrd.XL_CELL_ERROR
        ]
        for sheet in book.sheets()
    }


_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_VALUE_TYPE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}value-type"
_CALC_TYPE = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}value-type"


def survey_ods(archive: zipfile.ZipFile, where: str) -> dict[str, list[Broken]]:
    """All sheets count towards the limit together, for calamine loads them all at once."""
    sheets: dict[str, list[Broken]] = {}
    broken: list[Broken] = []
    row = height = width = earlier = 0
    with archive.open("content.xml") as xml:
        for _, element in ElementTree.iterparse(xml):
            if element.tag == f"{_TABLE}table-row":
                repeats = int(element.get(f"{_TABLE}number-rows-repeated", 1))
                for column, span, mark in _used_cells(element):
                    height, width = row + repeats, max(width, column + span)
                    limits.SHEET_CELLS.check(earlier + height * width, where)
                    if mark:
                        columns = range(column, column + span)
                        broken += [(r, c, mark) for r in range(row, height) for c in columns]
                row += repeats
                element.clear()
            elif element.tag == f"{_TABLE}table":
                sheets[element.get(f"{_TABLE}name", "")], earlier = broken, earlier + height * width
                broken, row, height, width = [], 0, 0, 0
    return sheets


def _used_cells(row: ElementTree.Element) -> Iterator[tuple[int, int, str]]:
    """The column of each, how often it repeats, and its mark if it is broken."""
    column = 0
    for cell in row:
        span = int(cell.get(f"{_TABLE}number-columns-repeated", 1))
        if cell.get(_CALC_TYPE) == "error":
            yield column, span, "".join(cell.itertext()).strip() or "#ERROR"
        elif cell.get(_VALUE_TYPE) or len(cell):
            yield column, span, ""
        elif cell.get(f"{_TABLE}formula"):
            yield column, span, NO_STORED_VALUE
        column += span
