"""The explain command."""

from typing import Annotated

import typer

import sam
from sam.cli.console import FAILED, show, show_json
from sam.cli.options import Json, ResultFolder


def explain(
    result: ResultFolder,
    subject: Annotated[
        str, typer.Argument(help="An account, a regional figure such as gdp, or the row of a cell.")
    ],
    column: Annotated[str | None, typer.Argument(help="The account that pays the cell.")] = None,
    region: Annotated[
        str | None, typer.Option(metavar="CODE|NAME", help="The region of such a figure.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Trace a cell, an account or a balance to its sources."""
    found = sam.explain(result, subject, column, region=region)
    if as_json:
        show_json(found.to_dict())
    else:
        show([str(found)])
    raise typer.Exit(0 if found.reached else FAILED)
