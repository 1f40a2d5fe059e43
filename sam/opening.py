"""Whatever a user gives as a SAM, opened: a file, a DataFrame, a result, or a folder."""

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import pandas as pd

from accounts.matrix import SAM
from accounts.problems import InputError, Problem, flag, refuse
from sam.files import is_folder
from sam.formats.document import open_document
from sam.formats.files import TableSource as TableSource
from sam.formats.files import open_file
from sam.read.matrix.models import read_model
from sam.read.matrix.options import Options, check_options
from sam.read.matrix.reading import Reading
from sam.read.side import simulated
from sam.read.side.mapping import apply_mapping
from sam.read.side.side_tables import SideTables
from sam.read.side.waivers import read_waivers
from sam.read.supply_use.choice import read_sam_or_tables
from sam.read.supply_use.reading import TablesReading, read_tables
from sam.result.sealed import Changes
from validation.diagnosis.evidence import Evidence
from validation.diagnosis.sheet import Sheet
from validation.findings import Audit
from validation.plausibility import Doubt
from validation.precision import sam_steps
from validation.printed import Printed
from validation.waivers import Waiver

if TYPE_CHECKING:
    from sam.result.result import Result

SamSource: TypeAlias = "TableSource | SAM | Result | list[TableSource] | tuple[TableSource, ...]"


def as_result(source: SamSource, changes: Changes | None = None) -> "Result | None":
    """The result that a source is, or that its folder holds."""
    if isinstance(source, SAM | pd.DataFrame | list | tuple):
        return None
    if not isinstance(source, str | os.PathLike):
        if not hasattr(source, "tables"):
            raise TypeError(f"Expected a path, a DataFrame, a SAM or a Result, not {type(source)}")
        return source
    if not is_folder(Path(source)) or simulated.is_simulation(source):
        return None
    from sam.result import folder

    return folder.load(Path(source), changes)


def open_result(source: "Result | str | os.PathLike[str]") -> "Result":
    """For what needs the tables, which a SAM from elsewhere does not have."""
    from sam.result import folder

    if isinstance(source, str | os.PathLike):
        return folder.load(Path(source))
    if (result := as_result(source)) is None:
        raise refuse("result", "it is not a result", "Give one, or the folder that a build wrote")
    return result


def side_tables(
    source: object,
    tables: "Mapping[str, TableSource | None]",
    options: Mapping[str, Any],
    warn: Callable[[str], None],
) -> SideTables:
    """The small tables that a command takes beside the `source` of its SAM."""
    is_path = isinstance(source, str | os.PathLike) and not is_folder(Path(source))
    sam_is_file = is_path or isinstance(source, pd.DataFrame | list | tuple)
    return SideTables(tables, options, warn, sam_is_file)


class InputOutputTableError(InputError):
    """A SAM was wanted, and the file is an input-output table, which some commands can take."""

    def __init__(self, reading: TablesReading) -> None:
        remedy = (
            "An input-output, supply or use table is not a SAM. Audit it, take its multipliers, "
            "export it as pymrio or mario, or draft a project from it with init --tables"
        )
        super().__init__(Problem(reading.layout.name, "it is an input-output table", remedy))
        self.reading = reading


def open_sam(source: SamSource, mapping: "TableSource | None", given: Mapping[str, Any]) -> Reading:
    options = check_options(given)
    if isinstance(source, list | tuple):
        reading = _read_files(source, options)
    elif result := as_result(source):
        refuse_options(given)
        reading = Reading(result.sam, 0.0, Printed())
    elif simulated.is_simulation(source):
        reading = simulated.reading_of(
            Path(str(source)),
            lambda content, name: read_sam_or_tables(open_document(content, name), options),
        )
    elif isinstance(source, SAM):
        refuse_options(given)
        reading = Reading(source, sam_steps(source.values), Printed())
    else:
        reading = _read_files([source], options)
    if isinstance(reading, TablesReading) and reading.layout.is_symmetric:
        raise InputOutputTableError(reading)
    if mapping is None:
        return reading
    warnings = list(reading.warnings)
    table = side_tables(source, {"mapping": mapping}, given, warnings.append)["mapping"]
    return replace(reading, sam=apply_mapping(reading.sam, table), warnings=tuple(warnings))


def open_source(
    source: SamSource,
    mapping: "TableSource | None",
    options: Mapping[str, Any],
    warn: Callable[[str], None],
) -> "tuple[SAM, Result | None]":
    """A SAM to work on, and the result that it is of, if any. A file is tested for balance."""
    if result := as_result(source):
        refuse_options({**options, "mapping": mapping})
        return result.sam, result
    reading = open_sam(source, mapping, options)
    for text in reading.warnings:
        warn(text)
    if failing := int(
        Evidence.of(Sheet(reading.sam, reading.steps, Printed()), None).failing.sum()
    ):
        warn(f"{failing:,} accounts of the SAM do not balance. Audit it, or balance it, first.")
    return reading.sam, None


def open_for_audit(
    source: "SamSource | Reading", mapping: "TableSource | None", options: Mapping[str, Any]
) -> Reading:
    """As `open_sam`, but an input-output table is taken too."""
    if isinstance(source, Reading):
        refuse_options({**options, "mapping": mapping})
        return source
    try:
        return open_sam(source, mapping, options)
    except InputOutputTableError as error:
        if mapping is not None:
            raise refuse("--mapping", "an input-output table takes none", "Leave it out") from None
        return error.reading


def audit_of(
    source: "SamSource | Reading",
    precision: float | None,
    mapping: "TableSource | None",
    waivers: "TableSource | None",
    options: Mapping[str, Any],
) -> Audit:
    tables = side_tables(source, {"waivers": waivers}, options, lambda _: None)
    accepted = () if waivers is None else read_waivers(tables["waivers"])
    options = tables.sam_options
    if not isinstance(source, Reading) and (result := as_result(source)):
        refuse_options({**options, "mapping": mapping})
        again = precision or accepted
        audit = result.auditor(precision or 0, accepted).run() if again else result.audit
    else:
        reading = open_for_audit(source, mapping, options)
        audit = audit_reading(reading.rounded_to(precision), accepted)
    doubts = tuple(Doubt("reading", "", text) for text in tables.warnings)
    return replace(audit, warnings=(*doubts, *audit.warnings)) if doubts else audit


def audit_reading(reading: Reading, waivers: Sequence[Waiver] = ()) -> Audit:
    audit = reading.auditor(waivers).run()
    doubts = (Doubt("reading", "", text) for text in reading.warnings)
    return replace(audit, found=reading.found, warnings=(*doubts, *audit.warnings))


def _read_files(sources: Sequence[TableSource], options: Options) -> Reading:
    """A SAM if one file holds one, and otherwise national tables."""
    documents = [open_file(source, options.encoding, options.separator) for source in sources]
    if len(documents) != 1:
        return read_tables(documents, options)
    source, document = sources[0], documents[0]
    model = not isinstance(source, pd.DataFrame) and read_model(document, Path(source), options)
    return model or read_sam_or_tables(document, options)


def refuse_options(options: Mapping[str, Any]) -> None:
    check_options({name: value for name, value in options.items() if name != "mapping"})
    for name in (name for name, value in options.items() if value is not None):
        raise refuse(
            flag(name), "it applies only to a SAM in a file or a DataFrame", "Leave it out"
        )
