"""Any statistical table as a DataFrame in long form."""

import os
from pathlib import Path

import numpy as np
import pandas as pd

from accounts.problems import refuse
from sam.formats.document import Document, find_sheet, open_document
from sam.formats.files import read_bytes
from sam.formats.gdx import GdxFile
from sam.formats.grid import Grid
from sam.formats.har import HarFile
from sam.formats.numbers import Content, read_numbers
from sam.formats.statistics import long, wide
from sam.formats.statistics.observations import Datasets, Observations, marked, strings

_STATUSES = {
    Content.NUMBER: "observed",
    Content.MISSING: "missing",
    Content.SUPPRESSED: "suppressed",
}
_FIGURES = ["value", "flag", "status"]
_ABOUT = ("title", "unit", "source")


def read_table(
    path: str | os.PathLike[str],
    *,
    sheet: str | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
) -> pd.DataFrame:
    """Read a statistical table, with one row for each observation. The content tells the format.

    There is a column of codes for each dimension, with `<id>_label` where the file has labels.
    Then come `value` (NaN where there is none), `flag` (as published) and `status` (observed,
    missing, suppressed or broken). `attrs` holds the title, unit and source.

    Without `sheet`, all the sheets of a workbook are read, and the column `sheet` names them.
    """
    if decimal not in (None, ".", ","):
        raise refuse("decimal", f'"{decimal}" is no decimal mark', 'Set it to "." or ","')
    if separator is not None and (len(separator) != 1 or separator in '"\r\n'):
        raise refuse("separator", f"{separator!r} cannot separate fields", "Give one character")
    file = Path(path)
    document = open_document(read_bytes(file, file.name), file.name, encoding, separator)
    sheets = document.sheets if sheet is None else [find_sheet(document, sheet)]
    frames = []
    for name in sheets:
        tables = _tables(document, name, decimal)
        for number, table in enumerate(tables, start=1):
            place = {"sheet": name} if len(sheets) > 1 else {}
            place |= {"table": str(number)} if len(tables) > 1 else {}
            frames.append(_frame(table, place))
    if not frames:
        raise refuse(file.name, "it is empty", "Give a file that holds the table")
    return frames[0] if len(frames) == 1 else _stacked(frames)


def _tables(document: Document, sheet: str, decimal: str | None) -> list[Observations]:
    if isinstance(document, Datasets):
        return [document.members[sheet]]
    if isinstance(document, HarFile | GdxFile):
        return [document.observations(sheet)]
    grid = document.grid(sheet)
    if not grid.filled.any():
        return []
    listed = long.read(grid, decimal)
    tables = [listed] if listed else wide.read(grid, decimal)
    if not sheet and not listed and not any(map(_has_entries, tables)):
        remedy = "Check that it is the table and no error page, or set the option separator"
        raise refuse(grid.name, f'it holds no figures, and starts "{_start(grid)}"', remedy)
    return tables


def _has_entries(table: Observations) -> bool:
    return table.values.unique().to_pylist() != [""]


def _start(grid: Grid) -> str:
    return " ".join(grid.row(int(grid.filled.any(axis=1).argmax()))).strip()[:200]


def _frame(table: Observations, place: dict[str, str]) -> pd.DataFrame:
    """`place` holds the columns that tell this table from others in its file."""
    count = len(table.values)
    typed = np.ones((count, 1), dtype=bool)
    column = Grid(table.name, (count, 1), marked(table.values, table.flags), typed)
    numbers = read_numbers(column, np.arange(count), 0, ".", percent=True)
    statuses = strings([_STATUSES.get(content, "broken") for content in Content])
    texts = table.codes() | table.labels()
    frame = pd.DataFrame(
        place
        | {name: text.to_pandas() for name, text in texts.items()}
        | {"value": numbers.values, "flag": table.flags.to_pandas()}
        | {"status": statuses.take(numbers.content).to_pandas()}
    )
    frame.attrs = {key: table.about.get(key, "") for key in _ABOUT}
    return frame


def _stacked(frames: list[pd.DataFrame]) -> pd.DataFrame:
    """A dimension that a table lacks is blank in its rows. Attributes are those that all share."""
    stacked = pd.concat(frames, ignore_index=True)
    dimensions = stacked.columns.drop(_FIGURES)
    stacked = stacked[[*dimensions, *_FIGURES]].fillna(dict.fromkeys(dimensions, ""))
    said = {key: {frame.attrs[key] for frame in frames} for key in _ABOUT}
    stacked.attrs = {key: texts.pop() if len(texts) == 1 else "" for key, texts in said.items()}
    return stacked
