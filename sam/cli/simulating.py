"""The simulate command."""

from pathlib import Path
from typing import Annotated

import typer

from sam import api
from sam.cli.console import show, showing_progress


def simulate(
    result: Annotated[Path, typer.Argument(metavar="OUT", help="A result folder.")],
    scenario: Annotated[
        Path, typer.Option(metavar="FILE", help="The closure, shocks and parameters, in TOML.")
    ],
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="The folder to write the results to.")
    ] = None,
) -> None:
    """Calibrate a multi-regional CGE model to a result, and solve a scenario."""
    from sam.model.output.folder import PAGE
    from sam.model.output.words import summary

    with showing_progress() as progress:
        simulation = api.simulate(result, scenario=scenario, out=out, progress=progress)
    show(summary(simulation))
    if out is not None:
        print(f"\nWrote {out}. To review it, open {out / PAGE}")
