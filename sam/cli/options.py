"""The options that several commands share."""

import csv
import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

from accounts.problems import refuse
from sam.api.common import TABLE_OPTIONS

Project = Annotated[Path, typer.Argument(help="The folder of a project.")]
ResultFolder = Annotated[Path, typer.Argument(help="The folder that a build wrote.")]
Source = Annotated[Path, typer.Argument(help="A result folder, or any file that holds a SAM.")]

Strict = Annotated[
    bool, typer.Option("--strict", help="End with status 1 if the review has a doubt.")
]
Json = Annotated[bool, typer.Option("--json", help="Print everything, as JSON.")]
Data = Annotated[
    Path | None, typer.Option(metavar="DIR", help="The folder that holds the source files.")
]
Region = Annotated[str | None, typer.Option(metavar="CODE|NAME", help="The one region to keep.")]
Rates = Annotated[
    str | None,
    typer.Option(metavar="by_user|pooled", help="Whose imports, margins and taxes a buyer bears."),
]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace files that exist.")]
Precision = Annotated[
    float | None, typer.Option(metavar="STEP", help="The step to which the figures were rounded.")
]
Mapping = Annotated[
    Path | None, typer.Option(metavar="FILE", help="A table of the accounts' kinds and regions.")
]
Sheet = Annotated[
    str | None, typer.Option(metavar="NAME", help="The sheet to read, or a model file's symbol.")
]
Filter = Annotated[
    list[str] | None,
    typer.Option(metavar="HEADING=LABEL", help="Read only the rows that have this label."),
]
Missing = Annotated[
    str | None,
    typer.Option(metavar="error|zero", help="What a suppressed or missing value counts as."),
]
Separator = Annotated[
    str | None, typer.Option(metavar="CHARACTER", help='What separates the fields, or "tab".')
]
Decimal = Annotated[str | None, typer.Option(metavar=".|,", help="The decimal mark.")]
Encoding = Annotated[str | None, typer.Option(metavar="NAME", help="The encoding of a text file.")]


def _text(metavar: str, meaning: str) -> Any:
    return Annotated[str | None, typer.Option(metavar=metavar, help=meaning)]


def _flag(name: str, meaning: str) -> Any:
    return Annotated[bool | None, typer.Option(name, help=meaning)]


_FILE_OPTIONS = {
    "sheet": Sheet,
    "range": _text("B8:GN202", "Where the table lies."),
    "layout": _text("square|long|FILE", "The form of a SAM, or a layout file of national tables."),
    "year": Annotated[int | None, typer.Option(metavar="N", help="The year of national tables.")],
    "row_labels": _text("A,B", "The columns that name the receiver: letters, or headings if long."),
    "column_labels": _text("4,5", "What names the payer: row numbers, or headings if long."),
    "values": _text("HEADING", "The column of figures in a long table."),
    "filter": Filter,
    "fill_down": Annotated[
        list[str] | None,
        typer.Option(metavar="HEADING", help="A column that prints each label only once."),
    ],
    "totals": _flag("--totals/--no-totals", "Whether the last row and column are totals."),
    "by_position": _flag("--by-position", "Pair rows with columns in order, not by label."),
    "transpose": _flag("--transpose", "Rows pay columns in this file."),
    "missing": Missing,
    "separator": Separator,
    "decimal": Decimal,
    "encoding": Encoding,
}


def with_file_options(command: Callable[..., None]) -> Callable[..., None]:
    """Offer the options for reading a SAM file. The command gets them as its `**options`."""
    return _offering(command, _FILE_OPTIONS)


def with_table_options(command: Callable[..., None]) -> Callable[..., None]:
    """Offer those of them that serve any small table."""
    return _offering(command, {name: _FILE_OPTIONS[name] for name in TABLE_OPTIONS})


def _offering(command: Callable[..., None], options: dict[str, Any]) -> Callable[..., None]:
    @functools.wraps(command)
    def run(**given: Any) -> None:
        for name in given.keys() & {"row_labels", "column_labels"}:
            given[name] = given[name] and given[name].split(",")
        given["separator"] = separator_of(given["separator"])
        command(**given | {"filter": given["filter"] and pairs(given["filter"], "--filter")})

    *own, _ = inspect.signature(command).parameters.values()
    shared = (
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=type_)
        for name, type_ in options.items()
    )
    run.__signature__ = inspect.Signature([*own, *shared])  # type: ignore[attr-defined]
    run.__annotations__ = command.__annotations__ | options
    return run


def separator_of(text: str | None) -> str | None:
    return "\t" if text in ("tab", r"\t") else text


def pairs(texts: list[str], option: str) -> dict[str, list[str]]:
    """Options written `NAME=VALUE`, as the values for each name."""
    found: dict[str, list[str]] = {}
    for text in texts:
        name, equals, value = text.partition("=")
        if not equals:
            raise refuse(option, f'"{text}" has no equals sign', "Write it as NAME=VALUE")
        found.setdefault(name, []).append(value)
    return found


def number_or_name(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text


def freed_cell(text: str) -> tuple[tuple[str, str], float | None]:
    """`ROW,COLUMN` or `ROW,COLUMN=VALUE`. A label with a comma goes in double quotes."""
    cell, _, last = text.rpartition("=")
    number = number_or_name(last)
    value = number if cell and isinstance(number, float) else None
    labels = next(csv.reader([text if value is None else cell]), [])
    if len(labels) != 2:
        raise refuse("--free", f'"{text}" does not name a cell', "Write ROW,COLUMN")
    return (labels[0].strip(), labels[1].strip()), value
