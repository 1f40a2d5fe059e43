"""Accounts at fixed prices."""

import os
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from accounts.problems import refuse
from sam.api.common import (
    TABLE,
    PathLike,
    Progress,
    beside,
    check_output,
    logged,
    notice_of,
    write_tables,
)

if TYPE_CHECKING:
    from sam.analyse.fixed_prices import FixedPrices
    from sam.analyse.volumes import Volumes
    from sam.opening import TableSource
    from sam.read.cells.small_table import SmallTable
    from sam.result.result import Result


def deflate(
    result: "Result | PathLike",
    deflators: "TableSource",
    *,
    base: float | None = None,
    previous_year: bool = False,
    reference: int | None = None,
    out: PathLike | None = None,
    overwrite: bool = False,
    warn: Progress = logged,
    **options: Any,
) -> "FixedPrices | Volumes":
    """A result's commodity accounts and value added, by region, at a base year's prices.

    `deflators` has the columns commodity and output, and perhaps imports and exports. `base` is
    their index in the base year, and is needed unless it is evidently 1 or 100. The commodities
    are written to `out`, and the industries to a second file beside it. The options are those for
    reading a small table, such as `decimal`.

    Given the folder of a series, it returns volumes at previous year's prices, and chain-linked to
    the `reference` year. The deflators then have a column year too. They are on any one base or,
    with `previous_year`, each against the year before.
    """
    from sam.analyse import fixed_prices
    from sam.opening import open_result, refuse_options, side_tables
    from sam.series import STATUS

    check_output(out, TABLE, overwrite, result, deflators)
    second = out and beside(out, "industries")
    check_output(second, TABLE, overwrite, result, deflators)
    tables = side_tables(None, {"deflators": deflators}, options, warn)
    refuse_options(tables.sam_options)
    if isinstance(result, str | os.PathLike) and Path(result, STATUS).exists():
        linked, marked = _of_series(
            Path(result), tables["deflators"], base, previous_year, reference
        )
        notice = notice_of(marked, warn)
        write_tables({out: linked.regions, second: linked.industries}, marked)
        return replace(linked, notes=(*notice, *tables.warnings, *linked.notes))
    if previous_year or reference is not None:
        option = "--previous-year" if previous_year else "--reference"
        raise refuse(
            option, "it applies only to a series", "Give the folder that build --years wrote"
        )
    built = open_result(result)
    found = fixed_prices.deflate(built, tables["deflators"], base)
    notice = notice_of(bool(built.description.confidential), warn)
    write_tables({out: found.commodities, second: found.industries}, bool(notice))
    return replace(found, notes=(*notice, *tables.warnings, *found.notes))


def _of_series(
    path: Path, table: "SmallTable", base: float | None, previous_year: bool, reference: int | None
) -> "tuple[Volumes, bool]":
    """Also whether any year is confidential. One result is held at a time."""
    import pandas as pd

    from sam.analyse.volumes import volumes
    from sam.project.years import in_runs
    from sam.read.side.deflators import Deflators, read_deflators
    from sam.result import folder
    from sam.series import STATUS

    status = pd.read_csv(path / STATUS)
    years = status.loc[status["status"] == "built", "year"].tolist()
    if len(years) < 2 or len(years) != max(years) - min(years) + 1:
        fault = f"a chain needs years that follow each other, and it has {in_runs(years)}"
        raise refuse(str(path), fault, "Build the years between, or a shorter run")
    if not (heading := table.headings(["year", "commodity"]).get("year")):
        raise refuse(table.name, "it does not say each line's year", 'Add a column "year"')

    def indices(year: int, needed: pd.DataFrame) -> Deflators:
        block = table.block.model_copy(
            update={"filter": table.block.filter | {heading: (str(year),)}}
        )
        # One index is divided by another, so their common base does not matter.
        return read_deflators(replace(table, block=block), needed, base if previous_year else 1.0)

    marked = []

    def load(year: int) -> "tuple[int, Result]":
        result = folder.load(path / str(year))
        marked.append(bool(result.description.confidential))
        return year, result

    return volumes(map(load, years), indices, previous_year, reference), any(marked)
