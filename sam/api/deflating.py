"""Accounts at fixed prices."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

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
    from sam.opening import TableSource
    from sam.result.result import Result


def deflate(
    result: "Result | PathLike",
    deflators: "TableSource",
    *,
    base: float | None = None,
    out: PathLike | None = None,
    overwrite: bool = False,
    warn: Progress = logged,
    **options: Any,
) -> "FixedPrices":
    """A result's commodity accounts and value added, by region, at a base year's prices.

    `deflators` has the columns commodity and output, and perhaps imports and exports. `base` is
    their index in the base year, and is needed unless it is evidently 1 or 100. The commodities
    are written to `out`, and the industries to a second file beside it. The options are those for
    reading a small table, such as `decimal`.
    """
    from sam.analyse import fixed_prices
    from sam.opening import open_result, refuse_options, side_tables

    check_output(out, TABLE, overwrite, result, deflators)
    second = out and beside(out, "industries")
    check_output(second, TABLE, overwrite, result, deflators)
    tables = side_tables(None, {"deflators": deflators}, options, warn)
    refuse_options(tables.sam_options)
    built = open_result(result)
    found = fixed_prices.deflate(built, tables["deflators"], base)
    notice = notice_of(bool(built.description.confidential), warn)
    write_tables({out: found.commodities, second: found.industries}, bool(notice))
    return replace(found, notes=(*notice, *tables.warnings, *found.notes))
