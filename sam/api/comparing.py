"""Comparing two results or SAMs."""

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from accounts.problems import Problems, flag, refuse
from sam.api.common import PAGE, PathLike, Progress, check_output, quietly
from sam.files import replacing

if TYPE_CHECKING:
    import pandas as pd

    from sam.opening import SamSource, TableSource
    from sam.report.comparison import Comparison
    from sam.result.result import Result


def compare(
    old: "SamSource",
    new: "SamSource",
    *,
    shares: bool = False,
    project: PathLike | None = None,
    progress: Progress = quietly,
    mapping: "TableSource | None" = None,
    report: PathLike | None = None,
    overwrite: bool = False,
    **options: Any,
) -> "Comparison":
    """Say what changed between two results, two SAMs in files or DataFrames, or one of each.

    With `shares`, each side's figures are taken as shares of its own GDP. The comparison is
    written as a page to `report`, if given. `mapping` and the options are those of `audit`, and
    apply to each side that is not a result.

    Two projects are built, and each revision is split among its `causes`. So are two folders of
    data, with the `project` that reads them.
    """
    from sam.analyse.comparison.side import Side
    from sam.report.comparison import Comparison

    check_output(report, PAGE, overwrite, old, new, mapping)
    causes, notes = None, list[str]()
    if project is not None or all(map(_is_project, (old, new))):
        (old, new), causes, notes = _built((old, new), project, progress)
    problems, sides = Problems(), []
    for source in (old, new):
        with problems.gathering():
            sides.append(Side.of(source, mapping, options))
    problems.raise_any()
    given = [name for name, value in {"mapping": mapping, **options}.items() if value is not None]
    if given and all(side.result for side in sides):
        raise refuse(
            flag(given[0]), "it applies to files, and both of these are results", "Leave it out"
        )
    found = Comparison.between(sides[0], sides[1], shares)
    found = replace(found, causes=causes, notes=(*found.notes, *notes))
    if report is not None:
        from sam.report.comparison.page import page_of
        from sam.report.page import write_page

        with replacing(Path(report)) as draft:
            write_page(lambda: page_of(found), draft)
    return found


def _is_project(source: object) -> bool:
    if not isinstance(source, str | os.PathLike):
        return isinstance(source, Mapping)
    path = Path(source)
    return path.suffix == ".toml" or (
        (path / "project.toml").is_file() and not (path / "datapackage.json").exists()
    )


def _built(
    pair: tuple[Any, Any], project: PathLike | None, progress: Progress
) -> "tuple[list[Result], pd.DataFrame | None, list[str]]":
    from sam.engine.finish import finish
    from sam.engine.pipeline import compute
    from sam.engine.revisions import revisions_by_cause
    from sam.read.years import open_settings, read_year

    sides = []
    for age, source in zip(("old", "new"), pair, strict=True):
        progress(f"Building the {age} project")
        inputs = read_year(
            *(open_settings(project, source) if project else open_settings(source, None))
        )
        sides.append((inputs, compute(inputs, lineage=False)))
    results = [finish(*side) for side in sides]
    if not all(result.audit.passed for result in results):
        return results, None, ["The revisions are not split by cause, for an audit fails."]
    return results, *revisions_by_cause((sides[0], sides[1]), progress)
