"""The trade command."""

from pathlib import Path
from typing import Annotated, Any

import typer

import sam
from accounts.problems import refuse
from sam.cli.console import warn, working, wrote
from sam.cli.drawing import Draws, Seed
from sam.cli.options import Overwrite, pairs, with_table_options


@with_table_options
def trade(
    totals: Annotated[
        Path,
        typer.Argument(help="A table of commodity, region, supply, demand, and class or code."),
    ],
    regions: Annotated[Path, typer.Option(metavar="FILE", help="A table of region, lat and lon.")],
    out: Annotated[
        Path, typer.Option(metavar="FILE", help="Where the flows go: .csv, .xlsx or .parquet.")
    ],
    method: Annotated[
        str,
        typer.Option(
            metavar="NAME",
            help="The default is gravity, but scaled_gravity, which init writes, does better. "
            "docs/methods/flows.md lists the others.",
        ),
    ] = "gravity",
    classification: Annotated[
        str | None, typer.Option(metavar="NAME", help="Of the codes: nace2 or nace2.1.")
    ] = None,
    bought_locally: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=SHARE", help="A known share for a region, commodity or code."),
    ] = None,
    draws: Draws = 0,
    seed: Seed = 0,
    overwrite: Overwrite = False,
    **options: Any,
) -> None:
    """Estimate trade between regions from their supply and demand."""
    try:
        known = {
            n: float(own) for n, (own,) in pairs(bought_locally or [], "--bought-locally").items()
        }
    except ValueError:
        raise refuse(
            "--bought-locally", "each name needs one number", "Write it as J=0.4"
        ) from None
    with working("Estimating trade"):
        sam.trade(
            totals,
            regions,
            out=out,
            method=method,
            classification=classification,
            bought_locally=known,
            draws=draws,
            seed=seed,
            overwrite=overwrite,
            warn=warn,
            **options,
        )
    wrote(out)
