"""Reading and auditing files."""

import os
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sam.api.common import PAGE, PathLike, check_output, check_step
from sam.files import replacing

if TYPE_CHECKING:
    import pandas as pd

    from accounts.matrix import SAM
    from sam.analyse.input_output.table import IOTable
    from sam.opening import SamSource, TableSource
    from sam.read.matrix.reading import Reading
    from sam.read.side.office_rules import RuleSource
    from validation.findings import Audit


def read_table(
    path: PathLike,
    *,
    sheet: str | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
) -> "pd.DataFrame":
    """Read a statistical table into long form: its labels, `value`, `flag` and `status`."""
    from sam.formats.statistics import table

    return table.read_table(
        Path(path), sheet=sheet, encoding=encoding, separator=separator, decimal=decimal
    )


def read_sam(source: "SamSource", *, mapping: "TableSource | None" = None, **options: Any) -> "SAM":
    """Read a SAM from any file, a DataFrame or a result. It takes the options of `audit`."""
    from sam.opening import open_sam

    return open_sam(source, mapping, options).sam


def audit(
    source: "SamSource | IOTable",
    *,
    precision: float | None = None,
    mapping: "TableSource | None" = None,
    waivers: "TableSource | None" = None,
    rules: "RuleSource | None" = None,
    last_year: "SamSource | None" = None,
    report: PathLike | None = None,
    draft_layout: PathLike | None = None,
    overwrite: bool = False,
    **options: Any,
) -> "Audit":
    """Test a result, or a SAM in any file or DataFrame, against every identity.

    A supply-use pair is tested too, in one file or as a list of several, and so is an input-output
    table, in a file or as an `IOTable`. For these, `year` picks a year, `draft_layout` names a file
    in which to write what each line was taken for, and `layout` takes such a file back.

    `precision` is the step to which the figures were rounded; by default their digits tell it.
    `mapping` gives plain accounts their kinds, and `waivers` lists accepted gaps. An office's
    `rules` are tested too, those against last year with the SAM of `last_year`. The findings
    are written to `report`, if given: a page (.html) or a workbook (.xlsx). The options override
    what is guessed about a file's layout: sheet, range, layout, row_labels, column_labels, values,
    filter, totals, by_position, transpose, missing, separator, decimal and encoding.
    """
    from sam.analyse.input_output.table import IOTable
    from sam.analyse.names import Names
    from sam.api.rules import rules_of
    from sam.api.tables import reading_of, write_layout_of
    from sam.opening import as_result, audit_of
    from sam.result.sealed import Changes
    from validation.rules import with_rules

    check_step(precision)
    given = source if isinstance(source, list | tuple) else [source]
    check_output(report, (*PAGE, ".xlsx"), overwrite, *given, mapping, waivers)
    layout = options.get("layout")
    check_output(draft_layout, (".toml",), overwrite, *given, layout, mapping, waivers)
    changes = Changes()
    if isinstance(source, IOTable):
        result = None
        opened: SamSource | Reading = reading_of(source)
    else:
        result = as_result(source, changes)
        opened = result or source
    found = changes.noted_in(audit_of(opened, precision, mapping, waivers, options))
    found = with_rules(found, *rules_of(rules, last_year, result))
    if draft_layout is not None:
        write_layout_of(opened, options, Path(draft_layout))
    if result:
        found = replace(found, _in_names=Names.of(result).labelled)
    if result and found.passed:
        found = replace(found, review=result.review)
    if report is not None:
        with replacing(Path(report)) as draft:
            if Path(report).suffix.lower() == ".xlsx":
                from sam.report.findings import write_findings

                write_findings(found, draft)
            else:
                from sam.report.html import write_audit

                files = (Path(file).name for file in given if isinstance(file, str | os.PathLike))
                write_audit(found, result, " and ".join(files), draft)
    return found


def draft_mapping(
    source: "SamSource", *, out: PathLike | None = None, overwrite: bool = False, **options: Any
) -> "pd.DataFrame":
    """Guess each account's kind and region from its label, for a person to check and correct."""
    from accounts.conventions import draft
    from sam.spreadsheet import write_table

    check_output(out, (), overwrite, source)
    mapping = draft(read_sam(source, **options))
    if out is not None:
        with replacing(Path(out)) as file:
            write_table(mapping, file, Path(out).suffix)
    return mapping
