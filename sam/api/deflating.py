"""Accounts at fixed prices."""

from pathlib import Path
from typing import TYPE_CHECKING

from accounts.problems import refuse
from sam.api.common import PathLike, Progress, check_table_file, quietly, write_tables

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
    warn: Progress = quietly,
) -> "FixedPrices":
    """A result's commodity accounts and value added, by region, at a base year's prices.

    `deflators` has the columns commodity and output, and perhaps imports and exports. `base` is
    their index in the base year, and is needed unless it is evidently 1 or 100. The commodities
    are written to `out`, and the industries to a second file beside it.
    """
    from sam.analyse import fixed_prices
    from sam.opening import as_result, open_table

    check_table_file(out, overwrite, result, deflators)
    beside = out and industries_file(out)
    check_table_file(beside, overwrite, result, deflators)
    if (built := as_result(result)) is None:
        where = str(result) if isinstance(result, str | Path) else "result"
        raise refuse(where, "this is not a result", "Give the folder that a build wrote")
    found = fixed_prices.deflate(built, open_table(deflators), base)
    if built.description.confidential:
        warn("These accounts hold confidential figures, and nothing in them is suppressed.")
    write_tables({out: found.commodities, beside: found.industries})
    return found


def industries_file(out: PathLike) -> Path:
    return Path(out).with_suffix(f".industries{Path(out).suffix}")
