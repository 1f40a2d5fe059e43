"""The add command."""

from pathlib import Path
from typing import Annotated

import typer

import sam
from sam.cli.console import show, warn, working, wrote
from sam.cli.options import Data, Filter, Project, Sheet, pairs


def add(
    project: Project,
    file: Annotated[Path, typer.Argument(help="A table by region, or of flows between regions.")],
    source: Annotated[
        str, typer.Option("--as", metavar="SOURCE", help="What it gives, such as population.")
    ],
    sheet: Sheet = None,
    year: Annotated[
        int | None, typer.Option(metavar="N", help="The year to read, if not the project's.")
    ] = None,
    filter: Filter = None,
    settings: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="NAME=VALUE", help="Any other setting of the source."),
    ] = None,
    replace: Annotated[
        bool, typer.Option("--replace", help="Drop the earlier sources of this kind.")
    ] = False,
    data: Data = None,
) -> None:
    """Add a file of regional figures to a project."""
    from sam.report.plain import paragraph

    stated = pairs(settings or [], "--set")
    warnings: list[str] = []
    with working("Reading"):
        added = sam.add(
            project,
            file,
            source,
            sheet=sheet,
            year=year,
            filter=pairs(filter or [], "--filter"),
            settings={name: own[0] if len(own) == 1 else own for name, own in stated.items()},
            replace=replace,
            data=data,
            warn=warnings.append,
        )
    show([*(line for text in added.found for line in paragraph(text, "")), "", added.settings, ""])
    for text in warnings:
        warn(text)
    wrote(*added.files)
