"""The explain command."""

import json
from pathlib import Path
from typing import Annotated

import typer

from sam import api
from sam.cli.console import FAILED, show


def explain(
    result: Annotated[Path, typer.Argument(help="A result folder.")],
    subject: Annotated[
        str, typer.Argument(help="An account, a figure of the bridge, or the row of a cell.")
    ],
    column: Annotated[str | None, typer.Argument(help="The account that pays the cell.")] = None,
    region: Annotated[
        str | None, typer.Option(help="The region of a figure of the bridge, by code or name.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print every step as JSON.")] = False,
) -> None:
    """Trace a cell, an account or a regional balance back to its sources."""
    found = api.explain(result, subject, column, region=region)
    show([json.dumps(found.to_dict(), indent=2) if as_json else str(found)])
    raise typer.Exit(0 if found.reached else FAILED)
