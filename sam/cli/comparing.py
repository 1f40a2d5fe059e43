"""The compare command."""

import json
from pathlib import Path
from typing import Annotated, Any

import typer

from sam import api
from sam.cli.console import show, showing_progress, tell
from sam.cli.options import Mapping, Overwrite, with_file_options


@with_file_options
def compare(
    old: Annotated[Path, typer.Argument(help="A result folder, or any file that holds a SAM.")],
    new: Annotated[Path, typer.Argument(help="The result or file to compare with it.")],
    as_json: Annotated[bool, typer.Option("--json", help="Print the changes as JSON.")] = False,
    report: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the changes to an HTML page.")
    ] = None,
    shares: Annotated[
        bool, typer.Option("--shares", help="Compare shares of GDP, not amounts.")
    ] = False,
    mapping: Mapping = None,
    overwrite: Overwrite = False,
    **options: Any,
) -> None:
    """Say which inputs and settings changed, and which figures moved."""
    with showing_progress(announce=False) as progress:
        progress("Comparing")
        found = api.compare(
            old, new, shares=shares, mapping=mapping, report=report, overwrite=overwrite, **options
        )
    show([json.dumps(found.to_dict(), indent=2) if as_json else str(found)])
    if report:
        tell(f"Wrote {report}")
