"""The simulate command."""

from pathlib import Path
from typing import Annotated

import typer

import sam
from sam.cli.console import show, showing_progress, wrote_folder
from sam.cli.options import ResultFolder


def simulate(
    result: ResultFolder,
    scenario: Annotated[
        Path, typer.Option(metavar="FILE", help="The closure, shocks and parameters, in TOML.")
    ],
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="The folder to write.")] = None,
) -> None:
    """Solve a scenario in a CGE model of a result."""
    from sam.model.output.words import summary

    with showing_progress() as progress:
        simulation = sam.simulate(result, scenario=scenario, out=out, progress=progress)
    show(summary(simulation))
    wrote_folder(out)
