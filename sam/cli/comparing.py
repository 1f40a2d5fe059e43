"""The compare command."""

from pathlib import Path
from typing import Annotated, Any

import typer

import sam
from sam.cli.console import show, show_json, showing_progress, wrote
from sam.cli.options import Json, Mapping, Overwrite, Source, with_file_options


@with_file_options
def compare(
    old: Source,
    new: Annotated[Path, typer.Argument(help="The result, file or project to compare with it.")],
    as_json: Json = False,
    report: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the changes to an HTML page.")
    ] = None,
    shares: Annotated[
        bool, typer.Option("--shares", help="Compare shares of GDP, not amounts.")
    ] = False,
    project: Annotated[
        Path | None, typer.Option(metavar="DIR", help="The project, if OLD and NEW are its data.")
    ] = None,
    mapping: Mapping = None,
    overwrite: Overwrite = False,
    **options: Any,
) -> None:
    """Say which inputs changed, and which figures moved."""
    with showing_progress(announce=False) as progress:
        progress("Comparing")
        found = sam.compare(
            old,
            new,
            shares=shares,
            project=project,
            progress=progress,
            mapping=mapping,
            report=report,
            overwrite=overwrite,
            **options,
        )
    if as_json:
        show_json(found.to_dict())
    else:
        show([str(found)])
    wrote(report, aside=as_json)
