"""The trade command."""

from pathlib import Path
from typing import Annotated

import typer

from sam.api import trading
from sam.cli.console import showing_progress, tell, warn
from sam.cli.options import Overwrite


def trade(
    totals: Annotated[
        Path, typer.Argument(help="A table of commodity, region, supply, demand and class.")
    ],
    regions: Annotated[Path, typer.Option(metavar="FILE", help="A table of region, lat and lon.")],
    out: Annotated[
        Path, typer.Option(metavar="FILE", help="Where the flows go: .csv, .xlsx or .parquet.")
    ],
    method: Annotated[str, typer.Option(metavar="NAME", help="How to estimate.")] = "gravity",
    decimal: Annotated[str | None, typer.Option(metavar=".|,", help="The decimal mark.")] = None,
    overwrite: Overwrite = False,
) -> None:
    """Estimate trade between regions from their supply and demand."""
    with showing_progress(announce=False) as progress:
        progress("Estimating trade")
        flows = trading.trade(
            totals, regions, out=out, method=method, decimal=decimal, overwrite=overwrite
        )
    for note in flows.attrs["notes"]:
        warn(note)
    tell(f"Wrote {out}")
