"""The trade command."""

from pathlib import Path
from typing import Annotated, Any

import typer

import sam
from sam.cli.console import warn, working, wrote
from sam.cli.options import Overwrite, with_table_options


@with_table_options
def trade(
    totals: Annotated[
        Path, typer.Argument(help="A table of commodity, region, supply, demand and class.")
    ],
    regions: Annotated[Path, typer.Option(metavar="FILE", help="A table of region, lat and lon.")],
    out: Annotated[
        Path, typer.Option(metavar="FILE", help="Where the flows go: .csv, .xlsx or .parquet.")
    ],
    method: Annotated[
        str, typer.Option(metavar="NAME", help="Any that docs/trade.md lists.")
    ] = "gravity",
    overwrite: Overwrite = False,
    **options: Any,
) -> None:
    """Estimate trade between regions from their supply and demand."""
    with working("Estimating trade"):
        sam.trade(
            totals, regions, out=out, method=method, overwrite=overwrite, warn=warn, **options
        )
    wrote(out)
