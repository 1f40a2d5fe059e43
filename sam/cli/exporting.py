"""The export command."""

from pathlib import Path
from typing import Annotated, Any

import typer

import sam
from sam.cli.console import warn, working, wrote
from sam.cli.options import Mapping, Overwrite, Rates, Region, Source, with_file_options


@with_file_options
def export(
    source: Source,
    format: Annotated[
        str,
        typer.Option(
            metavar="NAME",
            help="cells, matrix, parquet, xlsx, gams, gdx, har, pymrio, mario, sdmx or geopackage.",
        ),
    ],
    out: Annotated[Path, typer.Option(metavar="FILE|DIR", help="The file or folder to write.")],
    model: Annotated[
        str | None, typer.Option(metavar="A|B|C|D", help="For pymrio and mario. [default: D]")
    ] = None,
    region: Region = None,
    rates: Rates = None,
    mapping: Mapping = None,
    public: Annotated[
        bool, typer.Option("--public", help="Withhold confidential figures.")
    ] = False,
    arrays: Annotated[
        bool, typer.Option("--arrays", help="For gams, gdx and har: add named arrays, as in TERM.")
    ] = False,
    overwrite: Overwrite = False,
    **options: Any,
) -> None:
    """Write a SAM for a model, a spreadsheet or a map."""
    with working("Exporting"):
        sam.export(
            source,
            format=format,
            out=out,
            model=model,
            region=region,
            rates=rates,
            mapping=mapping,
            public=public,
            arrays=arrays,
            overwrite=overwrite,
            warn=warn,
            **options,
        )
    wrote(out)
