"""The Bayesian estimate of coefficients."""

from typing import TYPE_CHECKING, Literal

from sam.api.common import PathLike, logged, notice_of

if TYPE_CHECKING:
    import pandas as pd

    from sam.opening import TableSource
    from sam.result.result import Result


def coefficients(
    result: "Result | PathLike",
    kind: Literal["trade", "technical"],
    *,
    observations: "TableSource | None" = None,
    concentration: float = 50.0,
    level: float = 0.9,
    draws: int = 1000,
    seed: int = 0,
) -> "pd.DataFrame":
    """Trade or technical coefficients with credible intervals, within the result's totals.

    The result is the prior, and is trusted as much as `concentration` purchases by each buyer.
    `observations` lists measured flows, each with its labels, `value` and `reliability`.
    The columns are `prior`, `mean`, `deviation`, `lower`, `upper` and the mean `flow`.
    """
    from sam.estimate.coefficients import Options, estimate
    from sam.opening import open_result, side_tables

    options = Options(concentration, level, draws, seed)
    found = open_result(result)
    tables = side_tables(None, {"observations": observations}, {}, logged)
    table = estimate(found, kind, tables.get("observations"), options)
    notice = notice_of(bool(found.description.confidential), logged)
    table.attrs["notes"] = [*notice, *tables.warnings]
    return table
