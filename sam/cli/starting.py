"""The init command."""

from pathlib import Path
from typing import Annotated

import typer

import sam
from sam import examples
from sam.cli.console import show, warn, wrote
from sam.cli.options import (
    Data,
    Decimal,
    Encoding,
    Filter,
    Missing,
    Separator,
    Sheet,
    pairs,
    separator_of,
)

_ForSynthetic = Annotated[int | None, typer.Option(metavar="N", help="For the example synthetic.")]


def init(
    project: Annotated[Path, typer.Argument(help="A new or empty folder.")],
    example: Annotated[
        str | None,
        typer.Option(
            metavar="NAME", help=f"One of {', '.join(examples.names())}. [default: three-regions]"
        ),
    ] = None,
    tables: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE", help="Your national tables. Repeat it for several files."),
    ] = None,
    boundaries: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A map, from which to list the regions.")
    ] = None,
    sheet: Sheet = None,
    filter: Filter = None,
    layout: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A layout file that you have checked.")
    ] = None,
    missing: Missing = None,
    separator: Separator = None,
    decimal: Decimal = None,
    encoding: Encoding = None,
    data: Data = None,
    country: Annotated[
        str | None, typer.Option(metavar="XX", help="For a NUTS map, or the example eurostat.")
    ] = None,
    level: Annotated[
        int | None, typer.Option(metavar="N", help="The level to take from a NUTS map.")
    ] = None,
    year: Annotated[
        int | None, typer.Option(metavar="N", help="The year of your tables, or of eurostat's.")
    ] = None,
    regions: _ForSynthetic = None,
    industries: _ForSynthetic = None,
    commodities: _ForSynthetic = None,
    seed: _ForSynthetic = None,
) -> None:
    """Start a project from an example, or from your own tables."""
    from sam.report.plain import paragraph

    sam.init(
        project,
        example=example,
        tables=tables or (),
        boundaries=boundaries,
        sheet=sheet,
        filter=pairs(filter or [], "--filter"),
        layout=layout,
        missing=missing,
        separator=separator_of(separator),
        decimal=decimal,
        encoding=encoding,
        data=data,
        country=country,
        level=level,
        year=year,
        regions=regions,
        industries=industries,
        commodities=commodities,
        seed=seed,
        warn=warn,
        progress=lambda text: show(paragraph(text, "")),
    )
    step = "Build it with: spatial-sam build"
    if tables:
        step = f"Check it and fill in {project / 'regions.csv'}. {step}"
    elif country:
        step = "Get its data with: spatial-sam fetch"
    wrote(project / "project.toml", then=f". {step} {project}")
