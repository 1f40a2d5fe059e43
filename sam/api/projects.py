"""Fetching, building and opening projects."""

from collections.abc import Iterable, Mapping
from contextlib import AbstractContextManager, nullcontext, suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, overload

from accounts.problems import refuse
from sam import examples
from sam.api.common import PathLike, Progress, check_draws, quietly
from sam.files import replacing

if TYPE_CHECKING:
    from sam.inputs import Inputs
    from sam.opening import SamSource
    from sam.partitions import Workers
    from sam.read.side.office_rules import RuleSource
    from sam.result.result import Result
    from sam.series import Series
    from validation.rules import Rule

Years = str | int | Iterable[int]


def fetch(
    project: PathLike,
    *,
    data: PathLike | None = None,
    server: str | None = None,
    refresh: bool = False,
    progress: Progress = quietly,
) -> list[Path]:
    """Download the files that a project lists and does not yet have, or with `refresh` all.

    `server` stands in for the publishers' hosts.
    """
    from sam.fetch import downloads

    return downloads.fetch(
        Path(project), None if data is None else Path(data), server, refresh, progress
    )


@overload
def build(
    project: PathLike | Mapping[str, Any], *, years: Years, out: PathLike, **options: Any
) -> "Series": ...


@overload
def build(
    project: PathLike | Mapping[str, Any], *, years: None = None, **options: Any
) -> "Result": ...


def build(  # type: ignore[misc]
    project: PathLike | Mapping[str, Any],
    *,
    out: PathLike | None = None,
    data: PathLike | Mapping[str, Any] | None = None,
    scheduler: str | None = None,
    draws: int = 0,
    seed: int = 0,
    years: Years | None = None,
    rules: "RuleSource | None" = None,
    last_year: "SamSource | None" = None,
    cache: bool = True,
    progress: Progress = quietly,
) -> "Result | Series":
    """Build and audit a project: its folder, or its settings in the shape of `project.toml`.

    `data` stands in for the project's own data folder. It is another folder, or holds a DataFrame
    or GeoDataFrame by each file's name. The result is written to `out`, if that is given and the
    audit passes. If it fails, only the report is written, to `<out>-failed-audit.html`. `progress`
    is called with a line of text as each step starts.

    `scheduler` is the address of a Dask scheduler, whose workers then hold the trade table. It
    needs `out`, from which the result reads that table if it is asked for.

    With `draws`, the build is computed so many times more with random errors, which give the
    result its intervals. The same `seed` gives the same ones.

    With `years`, such as "2018-2020", each is written to its own folder in `out`, and a series is
    returned. `rules` are an office's, beside the project's own. Those against last year need the
    result of `last_year`, which a series gives itself.

    Parsed files are kept in the user's cache folder for the next build, unless `cache` is false.
    """
    from sam.read.side.office_rules import read_office_rules
    from sam.read.years import open_settings, read_year
    from sam.result import folder

    check_draws(draws, seed)
    settings, store = open_settings(project, data, cache)
    plan = _Plan(draws, seed, read_office_rules(rules))
    if years is not None:
        from sam.api.series import build_series
        from sam.project.years import parse_years

        if out is None or scheduler is not None:
            raise refuse(
                "--years", "it needs --out, and takes no --scheduler", "Give a folder alone"
            )
        wanted = parse_years(years, "--years")
        return build_series(
            settings, store, wanted, Path(out), plan.build, plan.rules, last_year, progress
        )
    if out is not None:
        folder.check_replaceable(Path(out))
        earlier = settings.of_year()[0].production.earlier_result
        if earlier and store.is_at(earlier, Path(out)):
            fault = "it is the earlier result that the project starts from"
            raise refuse(str(out), fault, "Choose a new folder with --out")
    elif scheduler is not None:
        fault = "the workers forget the trade table when the build ends"
        raise refuse("--scheduler", fault, "Give a folder to write with --out")
    with _workers(scheduler) as workers:
        progress("Reading the sources")
        inputs = read_year(settings, store)
        del store  # It holds every file and sheet that was read.
        return plan.build(inputs, None if out is None else Path(out), last_year, workers, progress)


class _Plan(NamedTuple):
    """What is asked of a build beyond its project."""

    draws: int
    seed: int
    rules: "tuple[Rule, ...]"

    def build(
        self,
        inputs: "Inputs",
        out: Path | None,
        last_year: "SamSource | None",
        workers: "Workers | None" = None,
        progress: Progress = quietly,
    ) -> "Result":
        from sam.api.rules import sums_of
        from sam.engine import memory, pipeline
        from sam.engine.finish import finish
        from sam.result import folder
        from validation.rules import check_names

        if self.draws and inputs.project.maximum_entropy:
            fault = "maximum entropy has no measured errors to draw"
            raise refuse("--draws", fault, "Leave it out, or remove [maximum_entropy]")
        project = inputs.project.model_copy(update={"rules": (*inputs.project.rules, *self.rules)})
        check_names(project.rules, "--rules")
        inputs = replace(inputs, project=project, last_year=sums_of(project.rules, last_year))
        if workers:
            pipeline.check_fit_for_workers(inputs.project, inputs.samples)
        memory.check(inputs, workers is not None, progress)
        computed = pipeline.compute(inputs, workers=workers, progress=progress)
        progress("Auditing")
        result = finish(inputs, computed)
        if self.draws and result.audit.passed:
            from sam.engine.draws.figures import draws_of

            result.draws, notes = draws_of(
                inputs, computed, self.draws, self.seed, workers, progress
            )
            result.noting(*notes)
        if out is not None:
            progress("Writing")
            checksum = _write(result, out)
            if workers:
                folder.release_trade(result, checksum)
        return result


def _workers(scheduler: str | None) -> AbstractContextManager["Workers | None"]:
    if scheduler is None:
        return nullcontext()
    from sam.cluster import connect

    return connect(scheduler)


def failure_page(out: Path) -> Path:
    """Where a build whose audit fails leaves its report: beside the folder it did not write."""
    folder = out.resolve() if out.name in ("", "..") else out
    return folder.with_name(f"{folder.name}-failed-audit.html")


def _write(result: "Result", out: Path) -> str | None:
    """Returns the checksum of the folder, if the audit lets it be written."""
    from sam.report.html import write_report
    from sam.result import folder

    page = failure_page(out)
    if not result.audit.passed:
        with replacing(page) as draft:
            write_report(result, draft)
        return None
    checksum = folder.save(result, out, write_report)
    result.path = out
    with suppress(OSError):  # An earlier failure's page would now mislead.
        page.unlink()
    return checksum


def demo(
    *, out: PathLike | None = None, draws: int = 0, seed: int = 0, progress: Progress = quietly
) -> "Result":
    """Build and audit the built-in example."""
    return build(
        examples.FOLDER / examples.DEMO, out=out, draws=draws, seed=seed, progress=progress
    )


def load(result: PathLike) -> "Result":
    """Open a result folder. Its SAM, audit and balances are worked out afresh from its tables."""
    from sam.result import folder

    return folder.load(Path(result))
