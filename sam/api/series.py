"""Building many years of one project."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import joblib
import pandas as pd

from accounts.problems import InputError, NoSolutionError, listing, refuse
from sam.api.common import Progress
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
    project = settings.of_year(years[0])[0]

    def inputs_of(year: int) -> Inputs | str:
        try:
            return portable(read_year(settings, store, year))
        except (InputError, NoSolutionError) as error:
            return _in_brief(error)
        finally:
            store.forget(settings.yearly_files(store.hashes))

    first = inputs_of(years[0])
    in_order = any(rule.per == LAST_YEAR for rule in (*project.rules, *rules))
    processes = (
        1
        if in_order
        else memory.processes(first if isinstance(first, Inputs) else None, len(years))
    )
    outcomes: dict[int, _Outcome] = {}

    def tasks() -> Iterator[object]:
        nonlocal first
        for year in years:
            inputs, first = first or inputs_of(year), ""
            before = out / str(year - 1) if isinstance(outcomes.get(year - 1), tuple) else None
            yield joblib.delayed(_build_year)(
                build,
                inputs,
                out / str(year),
                (last_year if year == years[0] else before) if in_order else None,
            )

    pool = joblib.Parallel(
        processes, return_as="generator", batch_size=1, pre_dispatch=processes + 1, max_nbytes=None
    )
    with warnings.catch_warnings():
        # joblib says so when it renews a worker that has grown, which loses no year.
        warnings.filterwarnings("ignore", "A worker stopped while some jobs")
        for year, outcome in zip(years, pool(tasks()), strict=True):
            outcomes[year] = outcome
            progress(f"{'Failed' if isinstance(outcome, str) else 'Built'}: {year}")

    built = [own for own in outcomes.values() if not isinstance(own, str)]
    series = Series(
        out,
        project.name,
        project.unit,
        {code: name for _, names, _ in built for code, name in names.items()},
        [year for year, _, _ in built],
        {year: own for year, own in outcomes.items() if isinstance(own, str)},
        list(_constant_sources(settings)) if len(years) > 1 else [],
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
