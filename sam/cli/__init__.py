"""The `spatial-sam` command. Each subcommand is a thin call to a function of `sam`."""

import atexit
import gc
import io
import sys
from collections.abc import Callable
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from accounts.problems import InputError, NoSolutionError, counted
from sam.cli.adding import add
from sam.cli.advising import advise
from sam.cli.analysing import aggregate, footprints, multipliers
from sam.cli.auditing import audit
from sam.cli.balancing import balance
from sam.cli.comparing import compare
from sam.cli.console import FAILED, OUT_OF_MEMORY, UNUSABLE, tell
from sam.cli.deflating import deflate
from sam.cli.explaining import explain
from sam.cli.exporting import export
from sam.cli.projects import build, demo, fetch
from sam.cli.publishing import publish
from sam.cli.simulating import simulate
from sam.cli.starting import init
from sam.cli.trading import trade
from sam.cli.viewing import view

_TASKS: dict[str, tuple[Callable[..., None], ...]] = {
    "Gather and build": (demo, init, add, fetch, build),
    "Check and correct": (audit, view, explain, advise, compare, balance),
    "Publish": (publish, aggregate, export, deflate),
    "Analyse": (multipliers, footprints, simulate, trade),
}


class _ByTask(TyperGroup):
    def format_commands(self, ctx: Any, formatter: Any) -> None:
        width = max(map(len, self.commands))
        for task, functions in _TASKS.items():
            names = [function.__name__ for function in functions]
            about = (self.commands[name].get_short_help_str(limit=200) for name in names)
            with formatter.section(task):
                formatter.write_dl([(n.ljust(width), a) for n, a in zip(names, about, strict=True)])


app = typer.Typer(
    cls=_ByTask,
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    epilog="Exit status: 0 all identities hold; 1 one fails, or there is no solution; "
    "2 the input cannot be used.",
)
for _task, _commands in _TASKS.items():
    for _command in _commands:
        app.command(rich_help_panel=_task)(_command)


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(version("spatial-sam"))
        raise typer.Exit


@app.callback()
def _options(
    _: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """Build, audit and export spatial Social Accounting Matrices."""


def main() -> None:
    atexit.register(gc.freeze)  # A search for garbage on the way out would only cost time.
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        app(prog_name="spatial-sam")
    except InputError as error:
        tell(f"The input cannot be used: {counted(len(error.problems), 'problem')}.\n{error}")
        sys.exit(UNUSABLE)
    except MemoryError:
        tell(OUT_OF_MEMORY)
        sys.exit(UNUSABLE)
    except NoSolutionError as error:
        tell(str(error))
        sys.exit(FAILED)
