"""A layout as a small TOML file, for a person to check, correct and pass back."""

import json
import textwrap
import tomllib
from collections.abc import Iterator, Sequence
from itertools import groupby
from pathlib import Path, PurePosixPath
from typing import Any

from pydantic import Field, ValidationError

from accounts.problems import did_you_mean, listing, refuse
from sam import limits
from sam.formats import text
from sam.formats.document import Document
from sam.formats.files import read_bytes
from sam.project.base import Label, Section
from sam.read.matrix.options import Options
from sam.read.supply_use.layout import (
    ADJUSTMENTS,
    COMPONENTS,
    FINAL_USES,
    OTHER_SUPPLY,
    UNCOUNTED,
    Layout,
    Line,
    Role,
    Table,
)
from sam.read.supply_use.sheets.panels import AXES, COLUMNS, ROWS, Panel
from sam.read.supply_use.sheets.shelf import Shelf

_BY_PRODUCT = "_by_product"
_ROLES = (
    [
        *(Role.PRODUCT, *ADJUSTMENTS, Role.IMPORTS, Role.TAX, *COMPONENTS, Role.OUTPUT),
        *(role + _BY_PRODUCT for role in OTHER_SUPPLY),
        *UNCOUNTED,
    ],
    [Role.INDUSTRY, *FINAL_USES, Role.PRODUCER, Role.OUTPUT, *OTHER_SUPPLY, *UNCOUNTED],
)
_NOUNS = ("rows", "columns")
_PREFACE = (
    "What each row and column of the tables is. Settle what is marked CHECK, and pass this file "
    "back with --layout. A minus before a role turns the sign of the line's figures.",
    f"A row may be: {', '.join(_ROLES[ROWS])}.",
    f"A column may be: {', '.join(_ROLES[COLUMNS])}. An industry's column holds its inputs, and a "
    "producer's column what it makes.",
)


class _Table(Section):
    file: str
    sheet: str = ""
    cells: str
    filter: dict[Label, Label] = {}
    turned: bool = False
    """Whether the products run across the top."""

    rows: dict[Label, str] = {}
    columns: dict[Label, str] = {}


class _File(Section):
    year: int | None = None
    table: list[_Table] = Field(min_length=1)


def write_layout(layout: Layout, doubts: Sequence[str]) -> str:
    comments = [*_PREFACE, *(f"CHECK: {doubt}" for doubt in doubts)]
    wrapped = (
        textwrap.fill(own, 100, initial_indent="# ", subsequent_indent="# ") for own in comments
    )
    parts = ["\n#\n".join(wrapped), *([f"year = {layout.year}"] if layout.year else [])]
    return "\n\n".join([*parts, *map(_written, layout.tables)]) + "\n"


def _written(table: Table) -> str:
    panel = table.panel
    file, sheet = panel.grid.file_and_sheet
    lines = ["[[table]]", f"file = {_quoted(PurePosixPath(file).name)}"]
    lines += [f"sheet = {_quoted(sheet)}"] if sheet else []
    lines += [f"filter.{_quoted(key.heading)} = {_quoted(key.label)}" for key in panel.keys]
    lines += [f'cells = "{panel.extent}"', *(["turned = true"] if panel.is_turned else [])]
    for axis in AXES:
        lines += ["", f"[table.{_NOUNS[axis ^ panel.is_turned]}]", *_entries(table, axis)]
    return "\n".join(lines)


def _entries(table: Table, axis: int) -> Iterator[str]:
    panel, written = table.panel, set()

    def run(number: int) -> object:
        line = table.lines[axis][number]
        is_block = line.role in (Role.PRODUCT, Role.INDUSTRY, Role.PRODUCER) and not panel.is_long
        return line.role if is_block else number

    for _, numbers in groupby(range(len(table.lines[axis])), run):
        first, *rest = numbers
        line, ends = table.lines[axis][first], [first, *rest[-1:]]
        key = ":".join(panel.place(axis, end) for end in ends)
        role = "-" * (line.sign < 0) + line.role + _BY_PRODUCT * line.by_product
        remarks = [] if panel.is_long else [" ... ".join(panel.text(axis, n)[:40] for n in ends)]
        remarks += [f"CHECK: {line.doubt}."] if line.doubt else []
        if key not in written:
            written.add(key)
            yield "  # ".join([f'{_quoted(key)} = "{role}"', *filter(None, remarks)])


def _quoted(label: str) -> str:
    return json.dumps(label, ensure_ascii=False)


def read_layout(path: Path, documents: Sequence[Document], options: Options) -> Layout:
    name = path.name
    content = text.decode(read_bytes(path, name), name, None)
    limits.check_nesting(content, name)
    try:
        given = _File.model_validate(tomllib.loads(content))
    except tomllib.TOMLDecodeError as error:
        raise refuse(name, f"it is not valid TOML ({error})", "Correct that line") from None
    except ValidationError as error:
        first: Any = error.errors()[0]
        where = f"{name}, {'.'.join(map(str, first['loc']))}"
        raise refuse(where, first["msg"].lower(), "Correct the setting") from None
    if options.year and given.year and options.year != given.year:
        raise refuse(name, f"it is of the year {given.year}", "Leave out --year")
    tables = []
    for number, table in enumerate(given.table, 1):
        where = f"{name}, table {number}"
        panel = _panel(table, documents, options, where)
        entries = (table.columns, table.rows) if table.turned else (table.rows, table.columns)
        rows, columns = (_lines(panel, axis, entries[axis], where) for axis in AXES)
        tables.append(Table(panel, (rows, columns)))
    layout = Layout(tuple(tables), given.year or options.year)
    for axis, role in ((ROWS, Role.PRODUCT), (COLUMNS, Role.INDUSTRY)):
        if not layout.has(axis, role):
            raise refuse(name, f'no line has the role "{role}"', "Give it to the lines that do")
    return layout


def _panel(table: _Table, documents: Sequence[Document], options: Options, where: str) -> Panel:
    named = [own for own in documents if PurePosixPath(own.name).name == table.file]
    if not named:
        given = listing(own.name for own in documents)
        raise refuse(where, f'"{table.file}" is not among the files', f"They are {given}")
    own = options.model_copy(update={"filter": {k: (v,) for k, v in table.filter.items()}})
    panels = Shelf(named, own).every_panel({table.sheet})
    for panel in panels:
        if panel.extent == table.cells.upper():
            return panel.turned() if table.turned else panel
    found = listing(panel.extent for panel in panels)
    remedy = f"Set cells to one of {found}" if found else "Correct the sheet"
    raise refuse(where, f"no table has its figures in {table.cells}", remedy)


def _lines(panel: Panel, axis: int, entries: dict[str, str], where: str) -> list[Line]:
    """A line that the file does not name is left out."""
    places = [panel.place(axis, n) for n in range(len(panel.headings[axis]))]
    lines = [Line(Role.IGNORED)] * len(places)
    noun = _NOUNS[axis ^ panel.is_turned][:-1]
    for key, written in entries.items():
        role = written.strip().lower().removeprefix("-")
        if role not in _ROLES[axis]:
            remedy = did_you_mean(role, _ROLES[axis], f"Choose one of {', '.join(_ROLES[axis])}")
            raise refuse(f"{where}, {noun} {key}", f'"{written}" is no role of it', remedy)
        ends = [key] if panel.is_long else key.upper().split(":")
        for end in (end for end in ends if end not in places):
            remedy = f"Its {noun}s run from {places[0]} to {places[-1]}"
            raise refuse(where, f'the table has no {noun} "{end}"', remedy)
        line = Line(
            Role(role.removesuffix(_BY_PRODUCT)),
            -1 if written.strip().startswith("-") else 1,
            role.endswith(_BY_PRODUCT),
        )
        run = range(places.index(ends[0]), places.index(ends[-1]) + 1)
        for n in [n for n, place in enumerate(places) if place == key] if panel.is_long else run:
            lines[n] = line
    return lines
