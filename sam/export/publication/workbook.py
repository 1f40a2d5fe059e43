"""Some tables of a release as a workbook, laid out as a statistical office prints them."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from textwrap import wrap

import numpy as np

from accounts.confidential import NOTICE
from sam.export.cells import WITHHELD
from sam.export.publication.release import (
    CONFIDENTIAL,
    NOTHING,
    UNKNOWN,
    Printed,
    Release,
    decimals,
)
from sam.export.publication.table import Line
from sam.export.xlsx.sheet import HEADER, Book, Sheet, width_of
from sam.spreadsheet import Spreadsheet

FLAGS = {
    "observed": ("o", "observed"),
    "adjusted": ("a", "observed, and then adjusted to fit other figures"),
    "modelled": ("m", "modelled, in whole or in part"),
    "suppressed": ("e", "estimated in part from a figure that its source withholds"),
}
"""Each status's letter and meaning."""

_DASH = "\N{EN DASH}"
_SIGNS = {
    NOTHING: f"{_DASH} = nil",
    CONFIDENTIAL: f"{WITHHELD} = confidential, or withheld to protect a figure that is",
    UNKNOWN: "A blank is not known, or does not apply",
}
_LABELS = 2
"""The columns of codes and of names."""

_LINE_HEIGHT, _MOST_ON_A_PAGE, _NOTE_WIDTH = 15, 12, 120


def write(release: Release, subject: str, tables: Sequence[Printed], path: Path) -> None:
    with Spreadsheet(path) as file:
        book = Book(file.book, np.ones(1), None, None)
        about = book.add("About")
        for table in tables:
            _fill(book.add(table.sheet, table.title), table, release)
        if any(table.grades for table in tables):
            _fill_intervals(book.add("Intervals", "The 90% interval of each graded figure"), tables)
        _fill_about(about, subject, release)


def _fill(sheet: Sheet, table: Printed, release: Release) -> None:
    counts = Counter(table.status.ravel().tolist())
    statuses = sorted(counts.keys() & FLAGS.keys(), key=lambda own: (-counts[own], own))
    flags = {own: FLAGS[own][0] for own in statuses[1:]}
    facts = [str(own) for own in (release.name, release.year, table.measure.unit) if own]
    sheet.title(table.title, ", ".join(facts) + f". {NOTICE}" * release.confidential)

    longest = np.nanmax(np.abs(table.values), initial=0)
    width = len(f"-{longest:,.{decimals(table.measure.step)}f}") + 3 * bool(flags or table.grades)
    codes, names = _row_labels(table)
    width = max(width + 3, 14)
    sheet.widths(width_of(codes, 8, 24), width_of(names, 12, 75), *[width] * len(table.columns))
    if not any(codes):
        sheet.cells.set_column(0, 0, 1)
    top = _head(sheet, table, width, "Code" * any(codes))
    for r, row in enumerate(table.rows):
        measure = table.measure_of(r)
        look = ("total",) if row.parts else ("ruled",)
        sheet.text(top + r, 0, codes[r], "text", *look)
        sheet.text(top + r, 1, names[r], "text", *look)
        for c, column in enumerate(table.columns):
            looks, status = ("total",) if column.parts else look, table.status[r, c]
            if status == UNKNOWN:
                sheet.text(top + r, _LABELS + c, "", *looks)
                continue
            marks = [flags.get(status, "")] * bool(flags)
            if table.grades:
                marks.append(table.grades[r, c].grade if (r, c) in table.grades else "")
            number = sheet.book.number(_pattern(measure.step, status, marks))
            sheet.figure(top + r, _LABELS + c, table.values[r, c], number, *looks)

    key = [
        f"Figures are {FLAGS[own][1]}" + ", unless flagged" * bool(flags) for own in statuses[:1]
    ]
    key += [" = ".join(FLAGS[own]) for own in flags]
    key += [words for own, words in _SIGNS.items() if own in counts]
    _add_notes(sheet, top + len(table.rows) + 1, [*table.notes, ". ".join(key) + "."])


def _code(line: Line) -> str:
    """Blank where it is only a name for programs, as that of the rest of the country is."""
    return line.code if line.is_coded else ""


def _row_labels(table: Printed) -> tuple[list[str], list[str]]:
    names = []
    for number, row in enumerate(table.rows):
        unit = table.measure_of(number).unit
        name = "" if row.name == _code(row) else row.name
        names.append(name if unit in ("", table.measure.unit) else f"{name} ({unit})")
    return [_code(row) for row in table.rows], names


def _head(sheet: Sheet, table: Printed, width: int, corner: str) -> int:
    """The table of one area has a row of codes above the names. Returns the first of figures."""
    codes = [_code(line) for line in table.columns]
    names = [line.name for line in table.columns]
    lines = [["", "", *codes], [corner, "Name", *names]]
    if table.area is None:
        both = (
            "\n".join(dict.fromkeys(filter(None, own))) for own in zip(names, codes, strict=True)
        )
        lines = [[corner, "Name", *both]]
    for row, texts in enumerate(lines, HEADER):
        for column, text in enumerate(texts):
            sheet.text(
                row, column, text, "heading", "text", "left" if column < _LABELS else "right"
            )
        height = max(len(wrap(own, width - 3)) + own.count("\n") for own in texts)
        sheet.cells.set_row(row, _LINE_HEIGHT * min(height, 8) + 6)
    top = HEADER + len(lines)
    sheet.cells.freeze_panes(top, _LABELS)
    sheet.cells.repeat_rows(HEADER, top - 1)
    sheet.cells.repeat_columns(0, _LABELS - 1)
    if len(codes) <= _MOST_ON_A_PAGE:
        sheet.cells.fit_to_pages(1, 0)
    else:
        sheet.cells.set_print_scale(60)
    return top


def _pattern(step: float, status: str, marks: Sequence[str]) -> str:
    """Flags and grades are in the number's format, so that the cell stays a number.

    Where a figure has no mark, `_o` leaves its room, and the digits stay in line.
    """
    places = decimals(step)
    room = "".join(f'" {mark}"' if mark else "_ _o" for mark in marks)
    if status == NOTHING:
        return f'"{_DASH}"{room}'
    return "#,##0" + ("." + "0" * places) * bool(places) + room


def _add_notes(sheet: Sheet, top: int, notes: Sequence[str]) -> None:
    """Each is broken into lines that fit the page, for a wrapped cell would be one column wide."""
    sheet.text(top, 0, "Notes", "bold")
    numbered = (f"{number}. {note}" for number, note in enumerate(notes, 1))
    lines = (line for own in numbered for line in wrap(own, _NOTE_WIDTH, subsequent_indent="    "))
    for row, line in enumerate(lines, top + 1):
        sheet.text(row, 0, line, "aside")


def _fill_intervals(sheet: Sheet, tables: Sequence[Printed]) -> None:
    sheet.title("Intervals", "The ends are rounded outwards.")
    sheet.headings(["Table", "Figure", "Region", "Unit"], ["Value", "Low", "High", "Grade"])
    sheet.widths(26, 62, 30, 16, 14, 14, 14, 8)
    sheet.cells.fit_to_pages(1, 0)
    graded = ((table, *own) for table in tables for own in table.grades.items())
    for row, (table, (r, c), (grade, low, high)) in enumerate(graded, HEADER + 1):
        measure, figure = table.measure_of(r), table.rows[r].name.removeprefix("Less: ")
        for column, text in enumerate((table.sheet, figure, table.columns[c].name, measure.unit)):
            sheet.text(row, column, text, "text", "ruled")
        number = sheet.book.number(_pattern(measure.step, "", ()))
        for column, value in enumerate((table.values[r, c], low, high), 4):
            sheet.figure(row, column, value, number, "ruled")
        sheet.text(row, 7, grade, "right", "ruled")


def _fill_about(sheet: Sheet, subject: str, release: Release) -> None:
    facts = ", ".join(str(own) for own in (release.name, release.year) if own)
    sheet.title(subject, facts + f". {NOTICE}" * release.confidential)
    sheet.widths(26, 90)
    sheet.cells.fit_to_pages(1, 0)
    sheet.headings(["Sheet", "Table"])
    link = sheet.book.format("link", "ruled")
    for row, (name, holds) in enumerate(sheet.book.contents.items(), HEADER + 1):
        sheet.cells.write_url(row, 0, f"internal:'{name}'!A1", link, name)
        sheet.text(row, 1, holds, "ruled")
    _add_notes(sheet, HEADER + len(sheet.book.contents) + 2, release.notes)
