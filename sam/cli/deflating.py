"""The deflate command."""

from pathlib import Path
from typing import Annotated, Any

import typer

import sam
from sam.api.common import beside
from sam.cli.console import show, warn, working, wrote
from sam.cli.options import Overwrite, ResultFolder, with_table_options


@with_table_options
def deflate(
    result: ResultFolder,
    deflators: Annotated[
        Path, typer.Option(metavar="FILE", help="National price indices by commodity.")
    ],
    base: Annotated[
        float | None, typer.Option(metavar="1|100", help="Their value in the base year.")
    ] = None,
    previous_year: Annotated[
        bool,
        typer.Option(
            "--previous-year", help="For a series: each index is against the year before."
        ),
    ] = False,
    reference: Annotated[
        int | None,
        typer.Option(metavar="YEAR", help="For a series: the year of its chain's money."),
    ] = None,
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="A .csv or .xlsx file.")] = None,
    overwrite: Overwrite = False,
    **options: Any,
) -> None:
    """Restate commodities and value added at a base year's prices, or chain-link a series."""
    with working("Deflating"):
        found = sam.deflate(
            result,
            deflators,
            base=base,
            previous_year=previous_year,
            reference=reference,
            out=out,
            overwrite=overwrite,
            warn=warn,
            **options,
        )
    show([str(found)])
    wrote(out, out and beside(out, "industries"))
