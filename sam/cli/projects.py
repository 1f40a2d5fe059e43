"""The commands that start and build projects."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import sam
from sam import examples
from sam.api.projects import failure_page
from sam.cli.console import (
    FAILED,
    show,
    show_json,
    showing_progress,
    tell,
    warn,
    warn_of,
    wrote,
    wrote_folder,
)
from sam.cli.options import Data, Json, Project, Strict, pairs

if TYPE_CHECKING:
    from sam.result.result import Result

_ForSynthetic = Annotated[int | None, typer.Option(metavar="N", help="For the example synthetic.")]


def demo(
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="The folder to write.")] = None,
) -> None:
    """Build and audit the built-in example."""
    with showing_progress() as progress:
        result = sam.demo(out=out, progress=progress)
    _finish_build(result, out)


def init(
    project: Annotated[Path, typer.Argument(help="A new or empty folder.")],
    example: Annotated[
        str | None,
        typer.Option(
            metavar="NAME", help=f"One of {', '.join(examples.names())}. [default: three-regions]"
        ),
    ] = None,
    tables: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE", help="Your supply and use tables. Repeat it for two files."),
    ] = None,
    sheet: Annotated[
        str | None, typer.Option(metavar="NAME", help="Which of their years or sheets to read.")
    ] = None,
    filter: Annotated[
        list[str] | None,
        typer.Option(metavar="HEADING=LABEL", help="Which of their stacked tables to read."),
    ] = None,
    data: Data = None,
    country: Annotated[
        str | None, typer.Option(metavar="XX", help="For the example eurostat.")
    ] = None,
    year: Annotated[int | None, typer.Option(metavar="N", help="For the example eurostat.")] = None,
    regions: _ForSynthetic = None,
    industries: _ForSynthetic = None,
    commodities: _ForSynthetic = None,
    seed: _ForSynthetic = None,
) -> None:
    """Start a project from an example, or from your own tables."""
    sam.init(
        project,
        example=example,
        tables=tables or (),
        sheet=sheet,
        filter=pairs(filter or [], "--filter"),
        data=data,
        country=country,
        year=year,
        regions=regions,
        industries=industries,
        commodities=commodities,
        seed=seed,
        warn=warn,
    )
    step = "Get its data with: spatial-sam fetch" if country else "Build it with: spatial-sam build"
    if tables:
        step = f"Check it and fill in {project / 'regions.csv'}. {step}"
    wrote(project / "project.toml", then=f". {step} {project}")


def fetch(
    project: Project,
    data: Data = None,
    server: Annotated[
        str | None, typer.Option(metavar="URL", help="A mirror to ask instead.")
    ] = None,
    refresh: Annotated[bool, typer.Option("--refresh", help="Get every file again.")] = False,
) -> None:
    """Download the source files that a project lists."""
    with showing_progress() as progress:
        files = sam.fetch(project, data=data, server=server, refresh=refresh, progress=progress)
    show([*map(str, files), f"Build with: spatial-sam build {project}"])


def build(
    project: Project,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="The folder to write. [default: PROJECT/result]"),
    ] = None,
    data: Data = None,
    scheduler: Annotated[
        str | None,
        typer.Option(metavar="ADDRESS", help="A Dask scheduler, whose workers hold the trade."),
    ] = None,
    as_json: Json = False,
    strict: Strict = False,
) -> None:
    """Build a project and audit it. The result is written only if the audit passes."""
    out = out or (project.parent if project.is_file() else project) / "result"
    with showing_progress() as progress:
        result = sam.build(project, out=out, data=data, scheduler=scheduler, progress=progress)
    _finish_build(result, out, as_json)
    if strict and result.review.findings:
        tell("The review has doubts, and --strict was given.")
        raise typer.Exit(FAILED)


def _finish_build(result: "Result", out: Path | None, as_json: bool = False) -> None:
    from sam.report.text import result_summary

    if as_json:
        show_json(result.audit.to_dict() | {"review": result.review.to_dict()})
    else:
        show(result_summary(result))
    for note in result.notes:
        if note.kind == "warning":
            warn(note.text)
    warn_of(result.audit)
    if not result.audit.passed:
        page = f" See why in {failure_page(out)}" if out else ""
        tell(f"The audit failed, so no result was written.{page}")
        raise typer.Exit(FAILED)
    if not as_json:
        wrote_folder(out)
