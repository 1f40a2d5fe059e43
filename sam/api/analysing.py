"""Aggregates and input-output tables."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from accounts.problems import refuse
from sam.api.common import PathLike, Progress, check_output, logged, notice_of, region_code
from sam.export.inputs import files_of
from sam.files import check_may_replace

if TYPE_CHECKING:
    from accounts.matrix import SAM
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
        "institutions": _by_kinds(institutions),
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
    region = region_code(result, region) if fold and regions is None else region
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


def _by_kinds(given: Any) -> Any:
    """A type of account stands for its kind."""
    if not isinstance(given, Mapping):
        return given
    return {getattr(own, "kind", own): getattr(to, "kind", to) for own, to in given.items()}


def _is_table(given: "Grouping") -> bool:
    """Text is a word, unless it names a file or looks as if it should."""
    is_word = isinstance(given, str) and not Path(given).suffix and not Path(given).is_file()
    return not (given is None or is_word or isinstance(given, Mapping))


def io_table(
    source: "SamSource",
    *,
    model: str = "D",
    region: str | None = None,
    rates: str | None = None,
    mapping: "TableSource | None" = None,
    warn: Progress = logged,
    **options: Any,
) -> "IOTable":
    """The input-output table by one of the models A to D, for all regions or for one.

    `rates` is "by_user" or "pooled", and by default what the result's project says.
    """
    from sam.analyse.input_output import models
    from sam.opening import open_source

    sam, result = open_source(source, mapping, options, warn)
    notice_of(sam.traits.confidential, warn)
    return models.io_table(result or sam, model, region_code(result, region), rates)
