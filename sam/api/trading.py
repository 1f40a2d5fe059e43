"""Estimating trade between regions on its own."""

from pathlib import Path
from typing import TYPE_CHECKING

from accounts.problems import did_you_mean, listing, refuse
from sam.api.common import PathLike, Progress, check_output, logged
from sam.files import replacing

if TYPE_CHECKING:
    import pandas as pd

    from sam.opening import TableSource


def trade(
    totals: "TableSource",
    regions: "TableSource",
    *,
    out: PathLike | None = None,
    method: str = "gravity",
    decimal: str | None = None,
    overwrite: bool = False,
    warn: Progress = logged,
) -> "pd.DataFrame":
    """Estimate each commodity's flows from every region to every region, itself included.

    `totals` has the columns commodity, region, supply, demand and class, and `regions` has region,
    lat and lon. The result has commodity, origin, destination and value. Its `attrs["notes"]` lists
    whatever was adjusted or assumed, and `warn` is called with each.
    """
    from sam.estimate.trade import METHODS, MissingDataError, choose, standalone
    from sam.estimate.trade.gravity import BY_CLASS
    from sam.export.cells import write_frame
    from sam.opening import open_table
    from sam.read.markets import read_totals

    if method not in METHODS:
        remedy = did_you_mean(method, METHODS, f"Use one of {listing(METHODS, len(METHODS))}")
        raise refuse("--method", f'there is no method "{method}"', remedy)
    if decimal not in (None, ".", ","):
        raise refuse("--decimal", f'"{decimal}" is no decimal mark', 'Give "." or ","')
    check_output(out, (), overwrite, totals, regions)
    given = read_totals(open_table(totals), open_table(regions), BY_CLASS, decimal)
    try:
        flows, notes = standalone.estimate(standalone.markets_of(given), choose(method))
    except MissingDataError as error:
        remedy = "Choose another method, or use this one in a project"
        raise refuse("--method", f"{method} needs {error}", remedy) from error
    frame = standalone.long_form(given, flows)
    if out is not None:
        with replacing(Path(out)) as draft:
            write_frame(frame, draft, Path(out).suffix)
    frame.attrs["notes"] = [*given.notes, *notes]
    for note in frame.attrs["notes"]:
        warn(note)
    return frame
