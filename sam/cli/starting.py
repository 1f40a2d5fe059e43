"""The init command."""

from pathlib import Path
from typing import Annotated

import typer

import sam
from sam import examples
from sam.cli.console import (
    warn,
    wrote,
)
from sam.cli.options import Data, pairs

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
        typer.Option(metavar="FILE", help="Your supply and use tables. Repeat it for two files."),
    ] = None,
    sheet: Annotated[
        str | None, typer.Option(metavar="NAME", help="Which of their years or sheets to read.")
    ] = None,
    filter: Annotated[
        list[str] | None,
        typer.Option(metavar="HEADING=LABEL", help="Which of their stacked tables to read."),
    ] = None,
    data: Data = None,
    country: Annotated[
        str | None, typer.Option(metavar="XX", help="For the example eurostat.")
    ] = None,
    year: Annotated[int | None, typer.Option(metavar="N", help="For the example eurostat.")] = None,
    regions: _ForSynthetic = None,
    industries: _ForSynthetic = None,
    commodities: _ForSynthetic = None,
    seed: _ForSynthetic = None,
) -> None:
    """Start a project from an example, or from your own tables."""
    sam.init(
        project,
        example=example,
        tables=tables or (),
        sheet=sheet,
        filter=pairs(filter or [], "--filter"),
        data=data,
        country=country,
        year=year,
        regions=regions,
        industries=industries,
        commodities=commodities,
        seed=seed,
        warn=warn,
    )
    step = "Get its data with: spatial-sam fetch" if country else "Build it with: spatial-sam build"
    if tables:
        step = f"Check it and fill in {project / 'regions.csv'}. {step}"
    wrote(project / "project.toml", then=f". {step} {project}")
