"""Any file that can be read, as one or more named grids. The content tells the format."""

import gzip
import io
import zlib
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Protocol

import pandas as pd

from accounts.problems import did_you_mean, listing, refuse
from sam import limits
from sam.formats import frames, gams, gdx, har, text, workbook
from sam.formats.grid import Grid, tidy
from sam.formats.statistics import jsonstat, long, px, tsv

_GZIP = b"\x1f\x8b"


class Document(Protocol):
    @property
    def name(self) -> str: ...

    @property
    def sheets(self) -> list[str]:
        """The sheets of a workbook, or the symbols or headers of a model file."""

    def grid(self, sheet: str) -> Grid: ...


@dataclass(frozen=True)
class OneGrid:
    """A document that has no sheets, and so one with a blank name."""

    only: Grid

    @property
    def name(self) -> str:
        return self.only.name

    @property
    def sheets(self) -> list[str]:
        return [""]

    def grid(self, sheet: str) -> Grid:
        return self.only


@dataclass(frozen=True)
class Frames:
    """DataFrames in place of a file: one with a blank name, or one for each sheet."""

    name: str
    by_sheet: Mapping[str, pd.DataFrame]

    @classmethod
    def of(cls, given: object, name: str) -> "Frames":
        by_sheet = given if isinstance(given, Mapping) else {"": given}
        if not by_sheet or not all(isinstance(own, pd.DataFrame) for own in by_sheet.values()):
            fault = f"it is a {type(given).__name__}, and no table"
            raise refuse(
                name, fault, "Give a DataFrame, or for a workbook one by each sheet's name"
            )
        return cls(name, {str(sheet): frame for sheet, frame in by_sheet.items()})

    @property
    def sheets(self) -> list[str]:
        return list(self.by_sheet)

    def grid(self, sheet: str) -> Grid:
        name = f'{self.name}, sheet "{sheet}"' if sheet else self.name
        return frames.source_grid(self.by_sheet[sheet], name)


def open_document(
    content: bytes, name: str, encoding: str | None = None, separator: str | None = None
) -> Document:
    if content.startswith(_GZIP):
        content = _unpack(content, name)
    if content.startswith(workbook.SIGNATURES):
        return workbook.Workbook(content, name)
    if content.startswith(frames.PARQUET):
        return OneGrid(frames.read_parquet(content, name))
    if gdx.is_gdx(content, name):
        return gdx.GdxFile(content, name)
    if har.is_har(content, name):
        return har.HarFile(content, name)
    decoded = text.decode(content, name, encoding or px.code_page(content))
    if jsonstat.is_json(decoded):
        return jsonstat.read(decoded, name)
    if px.is_px(decoded):
        return px.read(decoded, name)
    if tsv.is_tsv(decoded):
        return tsv.read(decoded, name)
    if gams.is_gams(decoded, name):
        return gams.GamsFile(decoded, name)
    grid = text.parse(decoded, name, separator or long.separator(decoded))
    return OneGrid(long.with_marks(grid))


def find_sheet(document: Document, sheet: str | None) -> str:
    """The sheet that a user's name for it means."""
    sheets = document.sheets
    if sheets == [""] or (sheet is None and len(sheets) == 1):
        return sheets[0]
    if sheet is None:
        fault = f"it has several sheets ({listing(sheets)})"
        raise refuse(document.name, fault, "Say which sheet to read")
    if sheet in sheets:
        return sheet
    for name in sheets:
        if tidy(name).casefold() == tidy(sheet).casefold():
            return name
    remedy = did_you_mean(sheet, sheets, f"It has {listing(sheets)}")
    raise refuse(document.name, f'it has no sheet "{sheet}"', remedy)


def _unpack(content: bytes, name: str) -> bytes:
    """It is measured first, in small pieces, so that a file past the limit fills no memory."""
    try:
        with gzip.GzipFile(fileobj=io.BytesIO(content)) as file:
            while file.read(1 << 24):
                limits.UNPACKED.check(file.tell(), name)
        return gzip.decompress(content)
    except (OSError, EOFError, zlib.error) as error:
        raise refuse(name, f"it cannot be unpacked ({error})", "Fetch the file again") from error
