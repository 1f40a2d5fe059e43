"""The options of the commands that can give intervals."""

from typing import Annotated

import typer

Draws = Annotated[
    int, typer.Option(metavar="N", help="Compute N times more with random errors, for intervals.")
]
Seed = Annotated[int, typer.Option(metavar="N", help="The same seed gives the same draws.")]
