"""Building many years of one project."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from itertools import count
from pathlib import Path

import joblib
import pandas as pd

from accounts.problems import InputError, NoSolutionError, listing, refuse
from sam import disk
from sam.api.common import Progress
from sam.api.rules import sums_of
from sam.engine import memory
from sam.engine.draws.run import portable
from sam.files import replacing
from sam.inputs import Inputs
from sam.opening import SamSource
from sam.project import years as yearly
from sam.project.loading import Settings
from sam.project.settings import setting
from sam.read.store import Store
from sam.read.years import check_years, read_year
from sam.report.page import write_page
from sam.report.series import page_of
from sam.result import folder
from sam.result.result import Result
from sam.series import FIGURES, PAGE, STATUS, Series
from sam.sources import SOURCES
from sam.sources.kind import Shape
from sam.spreadsheet import guarded, with_notice
from validation.review.series import Year
from validation.rules import LAST_YEAR, Rule

Builder = Callable[[Inputs, Path, "SamSource | None"], Result]
"""Builds and writes one year's inputs, given the folder of the year before if there is one."""

_MOST_FAULTS = 3

_Outcome = tuple[Year, dict[str, str], bool] | str
"""A year with its regions' names and whether it is confidential, or else why it failed."""


def build_series(
    settings: Settings,
    store: Store,
    years: Sequence[int],
    out: Path,
    build: Builder,
    rules: Sequence[Rule],
    last_year: "SamSource | None",
    progress: Progress,
) -> Series:
    """This process reads every year from one store, while others compute and write them."""
    progress("Checking the years of the sources")
    _check(settings, years, out)
    check_years(settings, store, years)
    _check_earlier_results(settings, store, years, out)
    project = settings.of_year(years[0])[0]
    in_order = [rule.name for rule in (*project.rules, *rules) if rule.per == LAST_YEAR]
    if not in_order:
        sums_of((), last_year)  # This refuses one that no rule would use.

    def inputs_of(year: int) -> Inputs | str:
        try:
            return portable(read_year(settings, store, year))
        except (InputError, NoSolutionError) as error:
            return _in_brief(error)
        finally:
            store.forget(settings.yearly_files(store.hashes))

    first = inputs_of(years[0])
    processes = (
        1
        if in_order
        else memory.processes(first if isinstance(first, Inputs) else None, len(years))
    )
    outcomes: dict[int, _Outcome] = {}

    def before(year: int) -> "SamSource | None":
        """Only a year that this run has built will do, for any other may be out of date."""
        if year == years[0]:
            return last_year
        return out / str(year - 1) if isinstance(outcomes.get(year - 1), tuple) else None

    def tasks() -> Iterator[object]:
        nonlocal first
        for year in years:
            inputs, first = first or inputs_of(year), ""
            yield joblib.delayed(_build_year)(
                build, inputs, out / str(year), before(year) if in_order else None
            )

    for name in (FIGURES, STATUS, PAGE):  # A run that is cut short must not leave them behind.
        with suppress(OSError):
            (out / name).unlink()
    pool = joblib.Parallel(
        processes, return_as="generator", batch_size=1, pre_dispatch=processes + 1, max_nbytes=None
    )
    with warnings.catch_warnings():
        # joblib says so when it renews a worker that has grown, which loses no year.
        warnings.filterwarnings("ignore", "A worker stopped while some jobs")
        for year, outcome in zip(years, pool(tasks()), strict=True):
            outcomes[year] = outcome
            if isinstance(outcome, str) and (moved := _set_aside(out / str(year))):
                outcomes[year] = f"{outcome} {moved}"
            progress(f"{'Failed' if isinstance(outcome, str) else 'Built'}: {year}")

    built = [own for own in outcomes.values() if not isinstance(own, str)]
    doubts = [*_constant_sources(settings)] if len(years) > 1 else []
    if in_order and (untested := [own.year for own, *_ in built if before(own.year) is None]):
        doubts.append(
            f"The rules against last year ({listing(in_order)}) were skipped in "
            f"{yearly.in_runs(untested)}, since the year before failed or was not built in this "
            "run. Build it too, or give it with --last-year."
        )
    series = Series(
        out,
        project.name,
        project.unit,
        {code: name for _, names, _ in built for code, name in names.items()},
        [year for year, _, _ in built],
        {year: own for year, own in outcomes.items() if isinstance(own, str)},
        [*doubts, *_other_years(out, years)],
        any(confidential for *_, confidential in built),
    )
    _write(series)
    return series


def _check(settings: Settings, years: Sequence[int], out: Path) -> None:
    national = (
        parts for role, parts in yearly.parts_of(settings.document) if role == "value_added"
    )
    if not any(map(yearly.names_year, national)) and list(years) != [settings.document.get("year")]:
        fault = "the national tables are the same whatever the year"
        remedy = f"Write {yearly.YEAR} in their file, sheet, column or filter"
        raise refuse(setting("sources.value_added"), fault, remedy)
    if (out / folder.PACKAGE).exists() or out.is_file():
        raise refuse(
            str(out),
            "it is a result or a file, and no folder for years",
            "Choose another with --out",
        )
    for year in years:
        folder.check_replaceable(out / str(year))


def _check_earlier_results(
    settings: Settings, store: Store, years: Sequence[int], out: Path
) -> None:
    """Years are built side by side, so it would be chance whether the old or the new is read."""
    names = {settings.of_year(year)[0].production.earlier_result for year in years}
    for name in filter(None, names):
        for year in (year for year in years if store.is_at(name, out / str(year))):
            fault = "it is the earlier result that the project starts from"
            raise refuse(str(out / str(year)), fault, f"Leave {year} out, or choose another --out")


def _set_aside(result: Path) -> str:
    """Rename what an earlier run left of a year that has now failed, and say so."""
    if not (result / folder.PACKAGE).exists():
        return ""
    names = (f"{result.name}-outdated" + f"-{number}" * (number > 1) for number in count(1))
    name = next(name for name in names if not result.with_name(name).exists())
    try:
        disk.move(result, result.with_name(name))
    except OSError as error:
        return f"The folder {result.name} is out of date, and cannot be renamed ({error.strerror})."
    return f"Its earlier result is now in the folder {name}."


def _other_years(out: Path, years: Sequence[int]) -> Iterator[str]:
    names = (file.parent.name for file in out.glob(f"*/{folder.PACKAGE}"))
    if others := {int(name) for name in names if name.isdecimal()}.difference(years):
        yield (
            f"The folder also holds {yearly.in_runs(others)} from an earlier run, which may be "
            f"out of date. {FIGURES} and {PAGE} have only the years of this run."
        )


def _constant_sources(settings: Settings) -> Iterator[str]:
    same = [
        role
        for role, parts in yearly.parts_of(settings.document)
        if SOURCES[role].shape is not Shape.OTHER
        and any(not (yearly.names_year(own) or {"year", "years"} & own.keys()) for own in parts)
    ]
    if same:
        yield (
            f"These sources give the same figures in every year: {listing(same, len(same))}. "
            f"Write {yearly.YEAR} in them, or state the year that each is of."
        )


def _build_year(
    build: Builder, inputs: Inputs | str, out: Path, before: "SamSource | None"
) -> _Outcome:
    if isinstance(inputs, str):
        return inputs
    try:
        result = build(inputs, out, before)
    except (InputError, NoSolutionError) as error:
        return _in_brief(error)
    if not result.audit.passed:
        failed = listing(check.name for check in result.audit.failures)
        return f"The audit fails for {failed}. See {out.name}-failed-audit.html."
    about, tourism = result.description, result.tourism
    published = result.balances.join(result.households)
    further = (own.table for own in result.accounts_shown.values())
    assumed = tourism is not None and not tourism["domestic_surveyed"].any()
    year = Year(
        about.year or 0,
        pd.concat([published, *further], axis="columns"),
        list(published),
        _origins(inputs),
        [own.text(about.year or 0) for own in inputs.filled],
        inputs.project.tourism.share if assumed else None,
    )
    return year, about.regions, bool(about.confidential)


def _in_brief(error: Exception) -> str:
    if not isinstance(error, InputError) or len(error.problems) <= _MOST_FAULTS:
        return str(error)
    return f"{InputError(*error.problems[:_MOST_FAULTS])} Build that year alone to see all faults."


def _origins(inputs: Inputs) -> dict[str, str]:
    """Neither the project's year nor one that stands in tells two years of a source apart."""
    ways = {
        (own.role, own.part): ("nearest", "interpolated")[len(own.years) - 1]
        for own in inputs.filled
    }
    found = {}
    for role, parts in inputs.project.sources.items():
        words = []
        for number, source in enumerate(parts):
            file = source.file.replace(str(source.year or inputs.project.year), yearly.YEAR)
            way = ways.get((role, number))
            words.append(
                f"filled from the {way} year" * (way == "nearest") or way or f"read from {file}"
            )
        found[role] = " and ".join(dict.fromkeys(words))
    return found


def _write(series: Series) -> None:
    for name, table in ((FIGURES, series.table), (STATUS, series.status.reset_index())):
        with replacing(series.path / name) as draft:
            view = with_notice(table.map(guarded), series.confidential)
            view.to_csv(draft, index=False, lineterminator="\n")
    with replacing(series.path / PAGE) as draft:
        write_page(lambda: page_of(series), draft)
