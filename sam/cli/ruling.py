"""The options of the commands that take an office's rules."""

from pathlib import Path
from typing import Annotated

import typer

Rules = Annotated[Path | None, typer.Option(metavar="FILE", help="An office's own rules, in TOML.")]
LastYear = Annotated[
    Path | None, typer.Option(metavar="DIR|FILE", help="Last year's SAM, for rules against it.")
]
