"""The functions behind the commands. Each imports what it needs when it is called."""

import json
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from accounts.problems import did_you_mean, refuse
from sam import examples
from sam.files import check_free, replacing

if TYPE_CHECKING:
    import pandas as pd
    from numpy.typing import ArrayLike

    from accounts.matrix import SAM
    from sam.balance.array import Totals
    from sam.balance.balanced import Balanced
    from sam.balance.matrix import BalancedSam
    from sam.balance.reliability import Form
    from sam.opening import SamSource, TableSource
    from sam.result.result import Result
    from validation.findings import Audit

PathLike = str | os.PathLike[str]
Progress = Callable[[str], None]


def _quietly(step: str) -> None:
    """The default progress report: none."""


def init(folder: PathLike, *, example: str = "three-regions", data: PathLike | None = None) -> Path:
    """Write a commented example project into a new or empty folder, and return the folder.

    `data` becomes the project's folder of source files.
    """
    target, known = Path(folder), examples.names()
    if example not in known:
        remedy = did_you_mean(example, known, f"Choose one of {', '.join(known)}")
        raise refuse("--example", f'there is no example "{example}"', remedy)
    if target.exists() and not (target.is_dir() and not any(target.iterdir())):
        raise refuse(str(target), "it exists and is not an empty folder", "Choose a new folder")
    # File by file, for the folder may be the one that the user's shell is in.
    for source in sorted((examples.FOLDER / example).iterdir()):
        with replacing(target / source.name) as draft:
            content = source.read_bytes()
            if data is not None and source.name == "project.toml":
                quoted = json.dumps(Path(data).resolve().as_posix(), ensure_ascii=False)
                content = content.replace(b'\ndata = "."', f"\ndata = {quoted}".encode())
            draft.write_bytes(content)
    return target


def build(
    project: PathLike,
    *,
    out: PathLike | None = None,
    data: PathLike | None = None,
    progress: Progress = _quietly,
) -> "Result":
    """Build and audit the project in a folder.

    The result is written to `out`, if that is given and the audit passes. Source files are read
    from `data`, if given, in place of the project's own data folder. `progress` is called with a
    line of text as each step starts.
    """
    from sam.build.pipeline import run
    from sam.project.settings import PROJECT_FILE, load_project
    from sam.result import folder

    path = Path(project)
    file = path if path.is_file() else path / PROJECT_FILE
    settings = load_project(file)
    sources = file.parent / settings.data if data is None else Path(data)
    if not sources.is_dir():
        fault = "there is no such folder of source files"
        raise refuse(str(sources), fault, "Give the folder that holds them with --data")
    if out is not None:
        folder.check_replaceable(Path(out))
    result = run(settings, file.parent, sources, progress)
    if out is not None and result.audit.passed:
        progress("Writing")
        folder.save(result, Path(out))
        result.path = Path(out)
    return result


def demo(*, out: PathLike | None = None, progress: Progress = _quietly) -> "Result":
    """Build and audit the built-in example."""
    return build(examples.FOLDER / examples.DEMO, out=out, progress=progress)


def load(path: PathLike) -> "Result":
    """Open a result folder. Its SAM, audit and balances are worked out afresh from its tables."""
    from sam.result import folder

    return folder.load(Path(path))


def read_sam(source: "SamSource", *, mapping: "TableSource | None" = None, **options: Any) -> "SAM":
    """Read a SAM from any file, a DataFrame or a result. It takes the options of `audit`."""
    from sam.opening import open_sam

    return open_sam(source, mapping, options).sam


def audit(
    source: "SamSource",
    *,
    precision: float | None = None,
    mapping: "TableSource | None" = None,
    waivers: "TableSource | None" = None,
    report: PathLike | None = None,
    overwrite: bool = False,
    **options: Any,
) -> "Audit":
    """Test a result, or a SAM in any file or DataFrame, against every identity.

    `precision` is the step to which the figures were rounded; by default their digits tell it.
    `mapping` gives plain accounts their kinds, and `waivers` lists accepted gaps. The findings
    are written to `report`, if given. The options override what is guessed about a file's layout:
    sheet, range, layout, row_labels, column_labels, values, filter, totals, by_position,
    transpose, missing, separator, decimal and encoding.
    """
    from sam.opening import audit_of

    _check_step(precision)
    if report is not None:
        if Path(report).suffix.lower() != ".xlsx":
            raise refuse(str(report), "a report is a workbook", "End its name in .xlsx")
        check_free(Path(report), overwrite, source, mapping, waivers)
    found = audit_of(source, precision, mapping, waivers, options)
    if report is not None:
        from sam.report.findings import write_findings

        with replacing(Path(report)) as draft:
            write_findings(found, draft)
    return found


def draft_mapping(
    source: "SamSource", *, out: PathLike | None = None, overwrite: bool = False, **options: Any
) -> "pd.DataFrame":
    """Guess each account's kind and region from its label, for a person to check and correct."""
    from accounts.conventions import draft
    from sam.spreadsheet import write_table

    if out is not None:
        check_free(Path(out), overwrite, source)
    mapping = draft(read_sam(source, **options))
    if out is not None:
        with replacing(Path(out)) as file:
            write_table(mapping, file, Path(out).suffix)
    return mapping


def balance(
    source: "SamSource",
    *,
    out: PathLike | None = None,
    method: str = "stone_byron",
    reliability: float | str = 0.1,
    proportional: "Form" = "deviation",
    reliabilities: "TableSource | None" = None,
    targets: "TableSource | None" = None,
    overrides: "TableSource | None" = None,
    free: Iterable[tuple[str, str]] | Mapping[tuple[str, str], float | None] = (),
    round: float | None = None,
    errors: PathLike | None = None,
    precision: float | None = None,
    mapping: "TableSource | None" = None,
    overwrite: bool = False,
    warn: Progress = _quietly,
    **options: Any,
) -> "BalancedSam":
    """Move a SAM's cells, each as its reliability allows, until every account balances.

    `reliability` is a cell's standard deviation as a share of it, or the name of a preset. The
    tables `reliabilities`, `targets` and `overrides` refine it, give totals to meet, and set cells
    by hand. `free` lists zeros that may be filled, or maps them to first values. `round` is a step
    for controlled rounding, and `errors` a file for the cells' standard errors.
    `warn` is called with each warning as it arises. The options are those
    of `audit`.
    """
    from sam.balance.matrix import Instructions, balance_sam
    from sam.balance.methods import method_name
    from sam.export.balanced import check_target, write_balanced
    from sam.opening import open_sam, open_table
    from sam.read import rules
    from sam.spreadsheet import write_table

    _check_step(precision)
    if out is not None:
        check_target(Path(out))
    for file in filter(None, (out, errors)):
        check_free(Path(file), overwrite, source, mapping, reliabilities, targets, overrides)
    tables = (
        (reliabilities, rules.RELIABILITIES),
        (targets, rules.TARGETS),
        (overrides, rules.OVERRIDES),
    )
    finer, totals, by_hand = (
        [] if file is None else rules.read_rules(open_table(file), form) for file, form in tables
    )
    freed = dict(free) if isinstance(free, Mapping) else dict.fromkeys(free)
    how = Instructions(
        method_name(method), reliability, proportional, finer, totals, by_hand, freed, round
    )
    reading = open_sam(source, mapping, options).rounded_to(precision)
    if out is not None:
        check_target(Path(out), len(reading.sam.accounts))
    balanced = balance_sam(reading, how, warn)
    if out is not None:
        write_balanced(balanced, Path(out))
    if errors is not None:
        with replacing(Path(errors)) as draft:
            cells = balanced.cells.assign(standard_error=balanced.standard_errors())
            write_table(cells, draft, Path(errors).suffix)
    return balanced


def balance_array(
    prior: "ArrayLike",
    totals: "Sequence[Totals]",
    *,
    method: str = "stone_byron",
    reliability: "ArrayLike" = 0.1,
    proportional: "Form" = "deviation",
    lower: "ArrayLike | None" = None,
    upper: "ArrayLike | None" = None,
) -> "Balanced":
    """Move the cells of an array of any shape until they meet some totals.

    A reliability of zero fixes a cell. Where a bound is not given, or is NaN, it keeps the sign.
    """
    from sam.balance import array
    from sam.balance.methods import method_name

    bounds = lower, upper
    return array.balance_array(
        prior, totals, method_name(method), reliability, proportional, bounds
    )


def _check_step(precision: float | None) -> None:
    if precision is not None and not 0 <= precision < float("inf"):
        raise refuse("--precision", f"{precision} is not a step", "Give zero or a positive number")


def export(
    source: "PathLike | Result", *, format: str, out: PathLike, overwrite: bool = False
) -> Path:
    """Write a result, or the result folder at a path, in another format. Returns the file."""
    from sam.export.cells import write_cells

    writers, target = {"cells": write_cells}, Path(out)
    if format not in writers:
        remedy = did_you_mean(format, writers, f"Choose one of {', '.join(writers)}")
        raise refuse("--format", f'there is no format "{format}"', remedy)
    check_free(target, overwrite)
    result = load(source) if isinstance(source, str | os.PathLike) else source
    with replacing(target) as draft:
        writers[format](result.sam, draft)
    return target
