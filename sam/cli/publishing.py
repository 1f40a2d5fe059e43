"""The publish command."""

from pathlib import Path
from typing import Annotated

import typer

import sam
from sam.cli.console import warn, working, wrote
from sam.cli.options import Overwrite, ResultFolder


def publish(
    result: ResultFolder,
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder to write.")],
    region: Annotated[
        list[str] | None,
        typer.Option(
            metavar="CODE|NAME|PARENT",
            help="A region, a parent or a level of parents. Repeat it for more. [default: all]",
        ),
    ] = None,
    public: Annotated[
        bool, typer.Option("--public", help="Withhold confidential figures.")
    ] = False,
    round: Annotated[
        float | None,
        typer.Option(metavar="STEP", help="The step for money. [default: 1, or finer if small]"),
    ] = None,
    overwrite: Overwrite = False,
) -> None:
    """Write the tables to publish, as workbooks and tidy CSV."""
    with working("Making the tables"):
        sam.publish(
            result,
            out=out,
            region=region,
            public=public,
            round=round,
            overwrite=overwrite,
            warn=warn,
        )
    wrote(out)
