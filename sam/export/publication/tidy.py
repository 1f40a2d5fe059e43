"""A release as CSV: a file for each kind of table, with a line for each figure."""

from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from sam.export.publication.release import NOTHING, UNKNOWN, Printed, Release, decimals
from sam.export.publication.table import Line
from sam.spreadsheet import guarded, with_notice, write_table

NOTES = "notes.csv"


def write(release: Release, tables: Iterable[Printed], path: Path) -> None:
    """The tables follow one another, so the memory needed does not grow with their number."""
    with path.open("w", encoding="utf-8-sig", newline="") as file:
        for number, table in enumerate(tables):
            lines = with_notice(_lines(table, release.year), release.confidential)
            lines.to_csv(file, index=False, header=not number, lineterminator="\n")


def write_notes(release: Release, path: Path) -> None:
    lines = [("", "", note) for note in release.notes]
    for table in release.tables:
        lines += [(table.name, table.area.code if table.area else "", own) for own in table.notes]
    frame = pd.DataFrame(lines, columns=["table", "region", "note"])
    write_table(with_notice(frame, release.confidential), path, ".csv")


def _lines(table: Printed, year: int | None) -> pd.DataFrame:
    """The table of one area is mostly empty, so its empty cells get no line."""
    kept = np.ones(table.values.shape, dtype=bool)
    if table.area:
        kept = (table.status != NOTHING) & (table.status != UNKNOWN)
    row, column = np.nonzero(kept)
    measures = [table.measure_of(n) for n in range(len(table.rows))]
    places = np.array([decimals(own.step) for own in measures])[row].tolist()

    def printed(values: Iterable[float]) -> list[str]:
        pairs = zip(values, places, strict=True)
        return [f"{value:.{n}f}" if value == value else "" for value, n in pairs]

    down, across = _labels(table.rows, row), _labels(table.columns, column)
    if table.area:
        region = guarded(table.area.code), guarded(table.area.name)
    elif table.rows[0].area:
        region = "", ""
    else:
        region, across = across, ("", "")
    is_total = [np.array([bool(line.parts) for line in own]) for own in (table.rows, table.columns)]
    frame = pd.DataFrame(
        {
            "year": "" if year is None else year,
            **dict(zip(("region", "region_name"), region, strict=True)),
            **dict(zip(("row", "row_name"), down, strict=True)),
            **dict(zip(("column", "column_name"), across, strict=True)),
            "is_total": np.where(is_total[0][row] | is_total[1][column], "true", "false"),
            "value": printed(table.values[kept].tolist()),
            "unit": np.array([guarded(own.unit) for own in measures], dtype=object)[row],
            "status": table.status[kept],
            **dict.fromkeys(("grade", "low", "high"), ""),
        }
    )
    if table.grades:
        cells = zip(row.tolist(), column.tolist(), strict=True)
        grade, low, high = zip(
            *(table.grades.get(own, ("", np.nan, np.nan)) for own in cells), strict=True
        )
        frame = frame.assign(grade=grade, low=printed(low), high=printed(high))
    return frame


def _labels(lines: Sequence[Line], at: np.ndarray) -> tuple[object, object]:
    codes, names = np.array([[guarded(n.code), guarded(n.name)] for n in lines], dtype=object).T
    return codes[at], names[at]
