"""The `spatial-sam` command. Each subcommand is a thin call to a function of `sam.api`."""

import io
import json
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from rich.console import Console

from accounts.problems import InputError, NoSolutionError
from sam import api, examples
from sam.cli.options import (
    Data,
    Mapping,
    Overwrite,
    Precision,
    freed_cell,
    number_or_name,
    with_file_options,
)
from sam.files import check_free

if TYPE_CHECKING:
    from sam.result.result import Result
    from validation.findings import Audit

FAILED, UNUSABLE = 1, 2

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    epilog="Exit status: 0 all identities hold; 1 one fails, or there is no solution; "
    "2 the input cannot be used.",
)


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


@app.command()
def demo(
    out: Annotated[Path | None, typer.Option(help="A folder to write the result to.")] = None,
) -> None:
    """Build and audit the built-in example."""
    with _progress() as progress:
        result = api.demo(out=out, progress=progress)
    _finish_build(result, out)


@app.command()
def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A new or empty folder.")],
    example: Annotated[
        str, typer.Option(metavar="NAME", help=f"One of {', '.join(examples.names())}.")
    ] = "three-regions",
    data: Data = None,
) -> None:
    """Write a commented project to start from."""
    api.init(folder, example=example, data=data)
    print(f"Wrote {folder / 'project.toml'}. Build it with: spatial-sam build {folder}")


@app.command()
def build(
    project: Annotated[Path, typer.Argument(metavar="DIR", help="The project's folder.")],
    out: Annotated[
        Path | None, typer.Option(help="The folder to write the result to. [default: DIR/result]")
    ] = None,
    data: Data = None,
) -> None:
    """Build a project and audit it. The result is written only if the audit passes."""
    out = out or (project.parent if project.is_file() else project) / "result"
    with _progress() as progress:
        result = api.build(project, out=out, data=data, progress=progress)
    _finish_build(result, out)


@app.command()
@with_file_options
def audit(
    path: Annotated[Path, typer.Argument(help="A result folder, or any file that holds a SAM.")],
    as_json: Annotated[bool, typer.Option("--json", help="Print the findings as JSON.")] = False,
    report: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the findings to a workbook.")
    ] = None,
    precision: Precision = None,
    mapping: Mapping = None,
    draft_mapping: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write a mapping for you to confirm.")
    ] = None,
    waivers: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A table of accepted gaps.")
    ] = None,
    overwrite: Overwrite = False,
    **options: Any,
) -> None:
    """Test a SAM against every identity, and say which cells may be wrong."""
    from sam.report.text import audit_summary

    with _progress(announce=False) as progress:
        progress("Auditing")
        files = {"mapping": mapping, "waivers": waivers, "report": report}
        found = api.audit(path, precision=precision, overwrite=overwrite, **files, **options)
        if draft_mapping:
            check_free(draft_mapping, overwrite, path, mapping, waivers)
            draft = api.draft_mapping(found.sam, out=draft_mapping, overwrite=overwrite)
    _print([json.dumps(found.to_dict(), indent=2)] if as_json else audit_summary(found))
    _warn(found)
    if report:
        _tell(f"Wrote {report}")
    if draft_mapping:
        blank = (draft["kind"] == "").sum()
        _tell(
            f"Wrote {draft_mapping}, with {blank} kinds left blank. Check it, then add --mapping."
        )
    raise typer.Exit(0 if found.passed else FAILED)


@app.command()
@with_file_options
def balance(
    path: Annotated[Path, typer.Argument(help="Any file that holds a SAM.")],
    out: Annotated[Path, typer.Option(metavar="FILE", help="A .csv, .xlsx or .parquet file.")],
    method: Annotated[
        str, typer.Option(metavar="NAME", help="stone_byron, cross_entropy, ras or kras.")
    ] = "stone_byron",
    reliability: Annotated[
        str, typer.Option(metavar="SHARE", help="A cell's standard deviation over it, or a preset.")
    ] = "0.1",
    proportional: Annotated[
        str, typer.Option(metavar="deviation|variance", help="What is proportional to a cell.")
    ] = "deviation",
    reliabilities: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="Reliabilities and bounds by table, account, region or cell."
        ),
    ] = None,
    targets: Annotated[Path | None, typer.Option(metavar="FILE", help="Totals to meet.")] = None,
    overrides: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Cells to set by hand, each with a reason.")
    ] = None,
    free: Annotated[
        list[str] | None,
        typer.Option(metavar="ROW,COLUMN[=VALUE]", help="A zero that may be filled."),
    ] = None,
    round: Annotated[
        float | None, typer.Option(metavar="STEP", help="Round so that it still balances.")
    ] = None,
    errors: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write each cell's standard error there.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the record as JSON.")] = False,
    precision: Precision = None,
    mapping: Mapping = None,
    overwrite: Overwrite = False,
    **options: Any,
) -> None:
    """Balance a SAM, moving weak figures more than strong ones."""
    from sam.report.balancing import balancing_summary

    with _progress(announce=False) as progress:
        progress("Balancing")
        balanced = api.balance(
            path,
            out=out,
            method=method,
            reliability=number_or_name(reliability),
            proportional=proportional,  # type: ignore[arg-type]
            reliabilities=reliabilities,
            targets=targets,
            overrides=overrides,
            free=dict(map(freed_cell, free or ())),
            round=round,
            errors=errors,
            precision=precision,
            mapping=mapping,
            overwrite=overwrite,
            warn=lambda text: _tell(f"Warning: {text}"),
            **options,
        )
    if as_json:
        _print([json.dumps(balanced.to_dict(), indent=2)])
    else:
        _print([*balancing_summary(balanced.record), f"\nWrote {out}"])
    for check in balanced.audit.failures if balanced.audit else ():
        _tell(f"Every account balances, but {check.name} fails at {check.gaps[0].where}.")
    raise typer.Exit(0 if balanced.audit and balanced.audit.passed else FAILED)


@app.command()
def export(
    result: Annotated[Path, typer.Argument(metavar="OUT", help="A result folder.")],
    format: Annotated[str, typer.Option(metavar="NAME", help="The format: cells.")],
    out: Annotated[Path, typer.Option(help="The file to write.")],
    overwrite: Overwrite = False,
) -> None:
    """Write a result for a model or a spreadsheet."""
    with _progress(announce=False) as progress:
        progress("Exporting")
        api.export(result, format=format, out=out, overwrite=overwrite)
    print(f"Wrote {out}")


@contextmanager
def _progress(announce: bool = True) -> Iterator[api.Progress]:
    """A spinner on a terminal. Elsewhere, a line for each step if `announce` is set."""
    console = Console(stderr=True)
    if console.is_terminal:
        with console.status("Starting", spinner="line") as status:
            yield status.update
    else:
        yield _tell if announce else lambda _: None


def _tell(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


def _print(lines: Iterable[str]) -> None:
    sys.stdout.write("\n".join(lines) + "\n")
    sys.stdout.flush()


def _warn(audit: "Audit") -> None:
    for doubt in audit.warnings:
        _tell(f"Warning: {doubt}")


def _finish_build(result: "Result", out: Path | None) -> None:
    from sam.report.text import result_summary

    _print(result_summary(result))
    for note in result.notes:
        if note.kind == "warning":
            _tell(f"Warning: {note.text}")
    _warn(result.audit)
    if not result.audit.passed:
        _tell("The audit failed, so nothing was written.")
        raise typer.Exit(FAILED)
    if out is not None:
        print(f"\nWrote {out}")


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        app(prog_name="spatial-sam")
    except InputError as error:
        count = len(error.problems)
        _tell(f"The input cannot be used: {count} problem{'s' * (count > 1)}.\n{error}")
        sys.exit(UNUSABLE)
    except NoSolutionError as error:
        _tell(str(error))
        sys.exit(FAILED)
