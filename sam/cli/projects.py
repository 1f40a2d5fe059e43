"""The commands that fetch and build projects."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import sam
from sam.api.projects import failure_page
from sam.cli.console import (
    FAILED,
    load,
    show,
    show_json,
    showing_progress,
    tell,
    warn,
    warn_of,
    wrote_folder,
)
from sam.cli.drawing import Draws, Seed
from sam.cli.options import Data, Json, Project, Strict
from sam.cli.ruling import LastYear, Rules

if TYPE_CHECKING:
    from sam.result.result import Result
    from sam.series import Series

_FOR_A_BUILD = ("sam.read.years", "sam.engine.finish", "sam.result.folder", "sam.report.html")


def demo(
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="The folder to write.")] = None,
    draws: Draws = 0,
    seed: Seed = 0,
) -> None:
    """Build and audit the built-in example."""
    with showing_progress() as progress:
        load(*_FOR_A_BUILD)
        result = sam.demo(out=out, draws=draws, seed=seed, progress=progress)
    _finish_build(result, out)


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
        typer.Option(
            metavar="DIR", help="The folder to write. [default: PROJECT/result, or PROJECT/series]"
        ),
    ] = None,
    data: Data = None,
    scheduler: Annotated[
        str | None,
        typer.Option(metavar="ADDRESS", help="A Dask scheduler, whose workers hold the trade."),
    ] = None,
    draws: Draws = 0,
    seed: Seed = 0,
    years: Annotated[
        str | None, typer.Option(metavar="2018-2020", help="Build each into a folder of its own.")
    ] = None,
    rules: Rules = None,
    last_year: LastYear = None,
    cache: Annotated[bool, typer.Option(help="Keep parsed files for the next build.")] = True,
    as_json: Json = False,
    strict: Strict = False,
) -> None:
    """Build a project and audit it. The result is written only if the audit passes."""
    out = out or (project.parent if project.is_file() else project) / (
        "series" if years else "result"
    )
    options = {"data": data, "scheduler": scheduler, "draws": draws, "seed": seed, "cache": cache}
    with showing_progress() as progress:
        load(*_FOR_A_BUILD)
        build = partial(
            sam.build, project, out=out, rules=rules, last_year=last_year, progress=progress
        )
        built = build(years=years, **options)
    if isinstance(built, sam.Result):
        _finish_build(built, out, as_json)
    else:
        _finish_series(built, as_json)
    if strict and (built.review if isinstance(built, sam.Result) else built).findings:
        tell("The review has doubts, and --strict was given.")
        raise typer.Exit(FAILED)


def _finish_series(series: "Series", as_json: bool) -> None:
    from sam.report.series import series_summary

    if as_json:
        show_json(series.to_dict())
    else:
        show(
            [
                *series_summary(series),
                f"\nWrote {series.path}. To review it, open {series.path / 'series.html'}",
            ]
        )
    for text in series.warnings:
        warn(text)
    if not series.passed:
        tell("Some years failed, and have no new result. The others are whole.")
        raise typer.Exit(FAILED)


def _finish_build(result: "Result", out: Path | None, as_json: bool = False) -> None:
    from sam.analyse.names import Names
    from sam.report.text import result_summary

    if as_json:
        advice = {"advice": result.advice().to_dict()} if result.draws else {}
        show_json(result.audit.to_dict() | {"review": result.review.to_dict()} | advice)
    else:
        show(result_summary(result))
    in_names = Names.of(result).in_text
    for note in result.notes:
        if note.kind == "warning":
            warn(in_names(note.text))
    warn_of(result.audit, in_names)
    if not result.audit.passed:
        page = f" See why in {failure_page(out)}" if out else ""
        tell(f"The audit failed, so no result was written.{page}")
        raise typer.Exit(FAILED)
    if not as_json:
        wrote_folder(out)
