"""What the functions share."""

import os
from collections.abc import Callable

from accounts.problems import refuse

PathLike = str | os.PathLike[str]
Progress = Callable[[str], None]


def quietly(step: str) -> None:
    """The default progress report: none."""


def check_step(precision: float | None) -> None:
    if precision is not None and not 0 <= precision < float("inf"):
        raise refuse("--precision", f"{precision} is not a step", "Give zero or a positive number")
