"""The view command."""

from pathlib import Path
from typing import Annotated

import typer

import sam
from sam.api.viewing import PORT
from sam.cli.console import show, warn


def view(
    result: Annotated[Path, typer.Argument(help="The folder of a result, or of several years.")],
    port: Annotated[int, typer.Option(metavar="N", help="The port, or 0 for any free one.")] = PORT,
    browser: Annotated[bool, typer.Option(help="Whether to start a browser.")] = True,
) -> None:
    """Open a result in the browser, to pivot its tables and trace its figures."""

    def ready(address: str) -> None:
        show([f"Open {address} in a browser on this computer.", "Press Ctrl-C to stop."])

    sam.view(result, port=port, browser=browser, ready=ready, warn=warn)
