"""Multipliers, the effects of a shock, and footprints."""

import os
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

from accounts.confidential import NOTICE
from sam.api.common import (
    PAGE,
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
from sam.files import replacing

if TYPE_CHECKING:
    from accounts.matrix import SAM
    from sam.analyse.effects.choices import Choices, Named
    from sam.analyse.effects.footprints import Footprints
    from sam.analyse.effects.multipliers import Multipliers
    from sam.analyse.effects.shocks import Impact
    from sam.analyse.input_output.table import Income, IOTable
    from sam.opening import SamSource, TableSource
    from sam.result.result import Result


def multipliers(
    source: "SamSource | IOTable",
    *,
    kind: str = "type1",
    endogenous: "Named | Sequence[Named]" = (),
    jobs: "TableSource | None" = None,
    rates: str | None = None,
    household_income: "str | Income | None" = None,
    region: str | None = None,
    split: bool = False,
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
    """The output, income, jobs and emissions that a unit of demand for each industry brings.

    `kind` is "type1", "type2" or "sam", for which `endogenous` may list kinds, types or labels.
    `jobs` is a table by region and industry, in place of a result's own. `rates` is "by_user" or
    "pooled". In type II, households spend in proportion to `household_income`: "pay", "whole", or
    for an input-output table the amount. With `region`, the effects are in that region alone.

    `split` tells direct, indirect and induced effects apart, and `decompose` tells own effects from
    spillovers and feedback.

    With `draws`, each column of a result's table gets a `_low` and a `_high`. That needs the
    result's `project` and its `data`. By default the project is the folder that holds the result.
    """
    from sam.analyse.effects import multipliers as analysis
    from sam.analyse.effects.choices import Choices
    from sam.opening import side_tables

    check_output(out, TABLE, overwrite, source, jobs, mapping)
    tables = side_tables(source, {"jobs": jobs}, options, warn)
    choices = Choices(kind, endogenous, tables.get("jobs"), rates, household_income, region)
    subject, result, notice = _opened(source, mapping, tables.sam_options, warn)
    drawing = Drawing(draws, seed, project, data, progress)
    drawing.check(result)
    solve = partial(analysis.multipliers, decompose=decompose, split=split)
    found = solve(subject, choices)
    if result and draws:
        again = _settled(choices, result)
        wider, notes = drawing.with_intervals(found.table, result, lambda r: solve(r, again).table)
        found = replace(found, table=wider, notes=(*notes, *found.notes))
    write_tables({out: found.table}, bool(notice))
    return replace(found, notes=tuple(dict.fromkeys([*notice, *tables.warnings, *found.notes])))


def impact(
    source: "SamSource | IOTable",
    shock: "Mapping[Any, float | str] | TableSource",
    *,
    kind: str = "type1",
    endogenous: "Named | Sequence[Named]" = (),
    jobs: "TableSource | None" = None,
    rates: str | None = None,
    household_income: "str | Income | None" = None,
    region: str | None = None,
    split: bool = False,
    draws: int = 0,
    seed: int = 0,
    project: PathLike | None = None,
    data: PathLike | None = None,
    mapping: "TableSource | None" = None,
    out: PathLike | None = None,
    report: PathLike | None = None,
    overwrite: bool = False,
    progress: Progress = quietly,
    warn: Progress = logged,
    **options: Any,
) -> "Impact":
    """What a change in demand or in jobs brings about, and where the money ends up.

    `shock` is a table of changes, or gives an amount for each account or "REGION:INDUSTRY". An
    amount is in money, or is text such as "-1000 jobs". The keywords are those of `multipliers`.

    Beside `out` goes a file of the leakages and, with `split`, one by industry. `report` is a page
    for a reader who is no economist. It needs the split, and so turns it on.
    """
    import pandas as pd

    from sam.analyse.effects import shocks
    from sam.analyse.effects.changes import changes_of, read_changes
    from sam.analyse.effects.choices import Choices
    from sam.opening import side_tables

    file = shock if isinstance(shock, str | os.PathLike | pd.DataFrame) else None
    split = split or report is not None
    check_output(out, TABLE, overwrite, source, jobs, mapping, file)
    files = impact_files(out, split)
    for path in files.values():
        check_output(path, TABLE, overwrite, source, jobs, mapping, file)
    check_output(report, PAGE, overwrite, source, jobs, mapping, file)
    tables = side_tables(source, {"jobs": jobs, "shock": file}, options, warn)
    choices = Choices(kind, endogenous, tables.get("jobs"), rates, household_income, region)
    subject, result, notice = _opened(source, mapping, tables.sam_options, warn)
    drawing = Drawing(draws, seed, project, data, progress)
    drawing.check(result)
    changes = changes_of(cast(Any, shock)) if file is None else read_changes(tables["shock"])
    found = shocks.impact(subject, changes, choices, split)
    if result and draws:
        again = _settled(choices, result)
        wider, notes = drawing.with_intervals(
            found.table, result, lambda r: shocks.impact(r, changes, again, split).table, total=True
        )
        found = replace(
            found, table=wider.iloc[:-1], total=wider.iloc[-1], notes=(*notes, *found.notes)
        )
    found = replace(found, notes=(*notice, *tables.warnings, *found.notes))
    with ExitStack() as drafts:
        if report is not None:
            from sam.report.impact import page_of
            from sam.report.page import write_page

            about = result.description if result else None
            unit = about.unit if about else getattr(subject, "unit", None)
            draft = drafts.enter_context(replacing(Path(report)))
            write_page(partial(page_of, found, about, unit, bool(notice)), draft)
        write_tables({path: getattr(found, name) for name, path in files.items()}, bool(notice))
    return found


def footprints(
    result: "Result | PathLike",
    *,
    account: str | None = None,
    rates: str | None = None,
    out: PathLike | None = None,
    overwrite: bool = False,
    warn: Progress = logged,
) -> "Footprints":
    """A satellite account by place of production, of purchase and of residence.

    `account` names it, if the result has several. `rates` is as for `multipliers`.
    """
    from sam.analyse.effects import footprints as analysis
    from sam.opening import open_result

    check_output(out, TABLE, overwrite, result)
    opened = open_result(result)
    found = analysis.footprints(opened, account, rates)
    notice = notice_of(opened.description.traits.confidential, warn)
    write_tables({out: found.table.assign(account=found.account, unit=found.unit)}, bool(notice))
    return replace(found, notes=(*notice, *found.notes))


def impact_files(out: PathLike | None, split: bool) -> dict[str, Path]:
    """The file of each table that an impact writes."""
    if out is None:
        return {}
    further = ("leakages", "industries") if split else ("leakages",)
    return {"table": Path(out)} | {name: beside(out, name) for name in further}


def _opened(
    source: "SamSource | IOTable",
    mapping: "TableSource | None",
    options: Mapping[str, Any],
    warn: Progress,
) -> "tuple[SAM | Result | IOTable, Result | None, tuple[str, ...]]":
    """What the effects are worked out on, the result if it is one, and any notice on it."""
    from sam.analyse.input_output.table import IOTable
    from sam.api.tables import open_sam_or_table
    from sam.opening import refuse_options

    if isinstance(source, IOTable):
        refuse_options({**options, "mapping": mapping})
        return source, None, notice_of(NOTICE in source.notes, warn)
    sam, result, table = open_sam_or_table(source, mapping, options, warn)
    return table or result or sam, result, notice_of(sam.traits.confidential, warn)


def _settled(choices: "Choices", result: "Result") -> "Choices":
    """With the rates named, a draw need not work out what the others would have given."""
    from sam.analyse.input_output.rates import stated_rates

    return replace(choices, rates=choices.rates or stated_rates(result))
