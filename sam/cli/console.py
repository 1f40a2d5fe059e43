"""What the commands print, and where."""

import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from rich.console import Console

from sam.api.common import Progress

if TYPE_CHECKING:
    from validation.findings import Audit

FAILED, UNUSABLE = 1, 2


@contextmanager
def showing_progress(announce: bool = True) -> Iterator[Progress]:
    """A spinner on a terminal. Elsewhere, a line for each step if `announce` is set."""
    console = Console(stderr=True)
    if console.is_terminal:
        with console.status("Starting", spinner="line") as status:
            yield status.update
    else:
        yield tell if announce else lambda _: None


def tell(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


def warn(text: str) -> None:
    tell(f"Warning: {text}")


def show(lines: Iterable[str]) -> None:
    sys.stdout.write("\n".join(lines) + "\n")
    sys.stdout.flush()


def warn_of(audit: "Audit") -> None:
    for doubt in audit.warnings:
        tell(f"Warning: {doubt}")
