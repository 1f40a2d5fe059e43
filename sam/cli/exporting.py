"""The commands that write a result for other tools."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from sam import api
from sam.cli.console import showing_progress, warn
from sam.cli.options import (
    Overwrite,
)

if TYPE_CHECKING:
    pass


def export(
    result: Annotated[Path, typer.Argument(metavar="OUT", help="A result folder.")],
    format: Annotated[str, typer.Option(metavar="NAME", help="The format: cells.")],
    out: Annotated[Path, typer.Option(help="The file to write.")],
    public: Annotated[bool, typer.Option("--public", help="Withhold confidential cells.")] = False,
    overwrite: Overwrite = False,
) -> None:
    """Write a result for a model or a spreadsheet."""
    with showing_progress(announce=False) as progress:
        progress("Exporting")
        api.export(result, format=format, out=out, public=public, overwrite=overwrite, warn=warn)
    print(f"Wrote {out}")
