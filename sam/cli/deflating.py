"""The deflate command."""

from pathlib import Path
from typing import Annotated

import typer

from sam.api import deflating
from sam.cli.console import show, warn
from sam.cli.options import Overwrite


def deflate(
    path: Annotated[Path, typer.Argument(help="A result folder.")],
    deflators: Annotated[
        Path, typer.Option(metavar="FILE", help="National price indices by commodity.")
    ],
    base: Annotated[
        float | None, typer.Option(metavar="1|100", help="Their value in the base year.")
    ] = None,
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="A .csv or .xlsx file.")] = None,
    overwrite: Overwrite = False,
) -> None:
    """Work out commodity accounts and value added at a base year's prices."""
    found = deflating.deflate(path, deflators, base=base, out=out, overwrite=overwrite, warn=warn)
    written = [f"\nWrote {out} and {deflating.industries_file(out)}"] if out else []
    show([str(found), *written])
