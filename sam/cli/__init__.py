"""The `spatial-sam` command. Each subcommand is a thin call to a function of `sam`."""

import io
import sys
from importlib.metadata import version
from typing import Annotated

import typer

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

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    epilog="Exit status: 0 all identities hold; 1 one fails, or there is no solution; "
    "2 the input cannot be used.",
)
for _command in (
    *(demo, init, add, fetch, build),
    *(audit, view, explain, advise, compare, balance),
    *(aggregate, export, publish, multipliers, footprints, simulate, deflate, trade),
):
    app.command()(_command)


def _show_version(asked: bool) -> None:
    if asked:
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
