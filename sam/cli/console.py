"""What the commands print, and where."""

import gc
import json
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sam.api.common import Progress, quietly

if TYPE_CHECKING:
    from validation.findings import Audit

FAILED, UNUSABLE = 1, 2
OUT_OF_MEMORY = (
    "The memory ran out. Close other programs, or merge regions, industries or commodities into "
    "fewer. A build can also leave its trade table to other machines, with --scheduler ADDRESS."
)


def load(*modules: str) -> None:
    """Import what a command needs. It lasts until the end, so it is never searched for garbage."""
    if set(modules) <= sys.modules.keys():
        return
    gc.disable()
    try:
        for module in modules:
            import_module(module)
    finally:
        gc.freeze()
        gc.enable()


@contextmanager
def showing_progress(announce: bool = True) -> Iterator[Progress]:
    """A spinner on a terminal. Elsewhere, a line for each step if `announce` is set."""
    if sys.stderr.isatty():
        from rich.console import Console

        with Console(stderr=True).status("Starting", spinner="line") as status:
            yield lambda text: (tell if text.startswith("Warning: ") else status.update)(text)
    else:
        yield tell if announce else quietly


@contextmanager
def working(step: str) -> Iterator[None]:
    """For a command of one step."""
    with showing_progress(announce=False) as progress:
        progress(step)
        load("sam.opening")
        yield


def tell(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


def warn(text: str) -> None:
    tell(f"Warning: {text}")


def show(lines: Iterable[str]) -> None:
    sys.stdout.write("\n".join(lines) + "\n")
    sys.stdout.flush()


def show_json(found: dict[str, Any]) -> None:
    show([json.dumps(found, indent=2)])


def wrote(*files: Path | None, then: str = "", aside: bool = False) -> None:
    """The last line of a command that writes. It goes `aside`, to standard error, beside JSON."""
    if names := " and ".join(str(file) for file in files if file):
        (tell if aside else print)(f"Wrote {names}{then}")


def wrote_folder(out: Path | None) -> None:
    """The last line of a command that leaves a folder with a report."""
    if out is not None:
        print(f"\nWrote {out}. To review it, open {out / 'report.html'}")


def warn_of(audit: "Audit", in_names: Callable[[str], str] | None = None) -> None:
    for doubt in audit.warnings:
        warn((in_names or audit._in_names)(str(doubt)))
