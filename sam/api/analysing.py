"""Aggregates, input-output tables and multipliers."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from accounts.confidential import NOTICE
from accounts.problems import refuse
from sam.api.common import (
    TABLE,
    PathLike,
    Progress,
    beside,
    check_output,
    logged,
    notice_of,
    quietly,
    write_tables,
)
from sam.api.drawing import Drawing
from sam.export.inputs import files_of
from sam.files import check_may_replace

if TYPE_CHECKING:
    from accounts.matrix import SAM
    from sam.analyse.effects.multipliers import Multipliers
    from sam.analyse.effects.shocks import Impact
    from sam.analyse.input_output.table import IOTable
    from sam.opening import SamSource, TableSource
    from sam.result.result import Result

    Grouping: TypeAlias = Mapping[str, str] | TableSource | None

_FORMAT_OF = {".csv": "matrix", ".xlsx": "xlsx", ".parquet": "parquet"}


def aggregate(
    source: "SamSource",
    *,
    out: PathLike | None = None,
    regions: "Grouping" = None,
    industries: "Grouping" = None,
    commodities: "Grouping" = None,
    institutions: "Grouping" = None,
    fold: str | None = None,
    region: str | None = None,
    mapping: "TableSource | None" = None,
    overwrite: bool = False,
    warn: Progress = logged,
    **options: Any,
) -> "Result | SAM":
    """Merge regions, industries, commodities or institutions, and fold the spatial accounts away.

    A grouping maps labels to groups, is a table of two such columns, or is a word such as "all".
    A result that is not folded stays a result, and `out` is then its folder. If `out` ends in
    .csv, .xlsx or .parquet, the SAM is written to that file.
    """
    from accounts.matrix import SAM
    from accounts.record import Note
    from sam.analyse.aggregation import merge
    from sam.export import formats
    from sam.export.job import Job
    from sam.opening import open_source, side_tables
    from sam.result import folder

    given: dict[str, Any] = {
        "regions": regions,
        "industries": industries,
        "commodities": commodities,
        "institutions": institutions,
    }
    target = None if out is None else Path(out)
    format_ = target and _FORMAT_OF.get(target.suffix.lower())
    if target and format_:
        check_output(target, (), overwrite, source, mapping, *given.values())
    elif target and target.suffix.lower() in formats.SUFFIXES:
        remedy = f"End the name in {', '.join(_FORMAT_OF)} or give a folder, and export that"
        raise refuse(str(target), f"aggregate writes no {target.suffix} file", remedy)
    elif target and target.exists() and not (target.is_dir() and not any(target.iterdir())):
        folder.check_replaceable(target)
        check_may_replace(target, overwrite, *files_of(source))

    files = {name: own for name, own in given.items() if _is_table(own)}
    tables = side_tables(source, files, options, warn)
    sam, result = open_source(source, mapping, tables.sam_options, warn)
    if target and not format_ and (fold or result is None):
        fault = "a fold, or a SAM from a file, is no result folder"
        raise refuse(str(target), fault, f"End the name in {', '.join(_FORMAT_OF)}")
    groupings = given | {name: tables[name] for name in files}
    found = merge.aggregate(result or sam, **groupings, fold=fold, region=region)
    if tables.warnings and not isinstance(found, SAM):
        found = found.noting(*(Note("warning", "aggregate", text) for text in tables.warnings))
    notice_of(sam.traits.confidential, warn)
    if target and format_:
        cells, whole = (found, None) if isinstance(found, SAM) else (found.sam, found)
        job = Job(cells, target, whole, overwrite=overwrite, warn=warn)
        formats.export(format_, job, public=False)
    elif target and not isinstance(found, SAM):
        from sam.report.html import write_report

        folder.save(found, target, write_report)
        found.path = target
    return found


def _is_table(given: "Grouping") -> bool:
    """Text is a word, unless it names a file or looks as if it should."""
    is_word = isinstance(given, str) and not Path(given).suffix and not Path(given).is_file()
    return not (given is None or is_word or isinstance(given, Mapping))


def io_table(
    source: "SamSource",
    *,
    model: str = "D",
    region: str | None = None,
    mapping: "TableSource | None" = None,
    warn: Progress = logged,
    **options: Any,
) -> "IOTable":
    """The input-output table by one of the models A to D, for all regions or for one."""
    from sam.analyse.input_output import models
    from sam.opening import open_source

    sam, result = open_source(source, mapping, options, warn)
    notice_of(sam.traits.confidential, warn)
    return models.io_table(sam, model, region, result.description.unit if result else None)


def multipliers(
    source: "SamSource | IOTable",
    *,
    kind: str = "type1",
    endogenous: Sequence[str] = (),
    jobs: "TableSource | None" = None,
    decompose: bool = False,
    draws: int = 0,
    seed: int = 0,
    project: PathLike | None = None,
    data: PathLike | None = None,
    mapping: "TableSource | None" = None,
    out: PathLike | None = None,
    overwrite: bool = False,
    progress: Progress = quietly,
    warn: Progress = logged,
    **options: Any,
) -> "Multipliers":
    """The output, value added, income and jobs that a unit of demand for each industry brings.

    `kind` is "type1", "type2" or "sam", for which `endogenous` may list kinds or labels. `jobs` is
    a table by region and industry. `decompose` tells own effects from spillovers and feedback.

    With `draws`, each column of a result's table gets a `_low` and a `_high`. That needs the
    result's `project` and its `data`. By default the project is the folder that holds the result.
    """
    from sam.analyse.effects import multipliers as analysis
    from sam.analyse.input_output.table import IOTable
    from sam.opening import open_source, refuse_options, side_tables

    check_output(out, TABLE, overwrite, source, jobs, mapping)
    tables = side_tables(source, {"jobs": jobs}, options, warn)
    options = tables.sam_options
    if isinstance(source, IOTable):
        refuse_options({**options, "mapping": mapping})
    table, result = (
        (source, None)
        if isinstance(source, IOTable)
        else open_source(source, mapping, options, warn)
    )
    drawing = Drawing(draws, seed, project, data, progress)
    drawing.check(result)
    marked = NOTICE in table.notes if isinstance(table, IOTable) else table.traits.confidential
    notice = notice_of(marked, warn)
    solve = partial(
        analysis.multipliers,
        kind=kind,
        endogenous=_several(endogenous),
        jobs=tables.get("jobs"),
        decompose=decompose,
    )
    found = solve(table)
    if result and draws:
        wider, notes = drawing.with_intervals(found.table, result, lambda own: solve(own.sam).table)
        found = replace(found, table=wider, notes=(*notes, *found.notes))
    write_tables({out: found.table}, bool(notice))
    return replace(found, notes=tuple(dict.fromkeys([*notice, *tables.warnings, *found.notes])))


def impact(
    source: "SamSource",
    shock: Mapping[str, float],
    *,
    kind: str = "type1",
    endogenous: Sequence[str] = (),
    jobs: "TableSource | None" = None,
    draws: int = 0,
    seed: int = 0,
    project: PathLike | None = None,
    data: PathLike | None = None,
    mapping: "TableSource | None" = None,
    out: PathLike | None = None,
    overwrite: bool = False,
    progress: Progress = quietly,
    warn: Progress = logged,
    **options: Any,
) -> "Impact":
    """Where money that is paid to some accounts ends up.

    The keywords are those of `multipliers`. Beside `out` goes a second file, of the leakages.
    """
    from sam.analyse.effects import shocks
    from sam.opening import open_source, side_tables

    check_output(out, TABLE, overwrite, source, jobs, mapping)
    second = out and beside(out, "leakages")
    check_output(second, TABLE, overwrite, source, jobs, mapping)
    tables = side_tables(source, {"jobs": jobs}, options, warn)
    sam, result = open_source(source, mapping, tables.sam_options, warn)
    drawing = Drawing(draws, seed, project, data, progress)
    drawing.check(result)
    notice = notice_of(sam.traits.confidential, warn)
    amounts = {str(account): value for account, value in shock.items()}
    solve = partial(
        shocks.impact,
        shock=amounts,
        kind=kind,
        endogenous=_several(endogenous),
        jobs=tables.get("jobs"),
    )
    found = solve(sam)
    if result and draws:
        wider, notes = drawing.with_intervals(
            found.table, result, lambda own: solve(own.sam).table, total=True
        )
        found = replace(
            found, table=wider.iloc[:-1], total=wider.iloc[-1], notes=(*notes, *found.notes)
        )
    write_tables({out: found.table, second: found.leakages}, bool(notice))
    return replace(found, notes=(*notice, *tables.warnings, *found.notes))


def _several(labels: Sequence[str]) -> Sequence[str]:
    return [labels] if isinstance(labels, str) else labels
