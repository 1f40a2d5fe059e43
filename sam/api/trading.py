"""Estimating trade between regions on its own."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from accounts.problems import did_you_mean, listing, refuse
from sam.api.common import PathLike, Progress, check_output, logged, quietly
from sam.files import replacing

if TYPE_CHECKING:
    import pandas as pd

    from accounts.classifications import Scheme
    from sam.opening import TableSource


def trade(
    totals: "TableSource",
    regions: "TableSource",
    *,
    out: PathLike | None = None,
    method: str = "gravity",
    classification: str | None = None,
    bought_locally: Mapping[str, float] | None = None,
    decimal: str | None = None,
    overwrite: bool = False,
    warn: Progress = logged,
    **options: Any,
) -> "pd.DataFrame":
    """Estimate each commodity's flows from every region to every region, itself included.

    `totals` has the columns commodity, region, supply, demand and class or code, and `regions` has
    region, lat and lon. `classification` is the codes' revision of NACE. `bought_locally` gives
    `scaled_gravity` known shares, by region, commodity or code.

    The result has commodity, origin, destination and value. Its `attrs["notes"]` lists
    whatever was adjusted or assumed, and `warn` is called with each. The options are those for
    reading a small table.
    """
    from sam.estimate.trade import METHODS, MissingDataError, choose, standalone
    from sam.estimate.trade.scaled_gravity import BY_CLASS
    from sam.export.cells import write_frame
    from sam.opening import refuse_options, side_tables
    from sam.read.markets import read_totals

    if method not in METHODS:
        remedy = did_you_mean(method, METHODS, f"Use one of {listing(METHODS, len(METHODS))}")
        raise refuse("--method", f'there is no method "{method}"', remedy)
    if decimal not in (None, ".", ","):
        raise refuse("--decimal", f'"{decimal}" is no decimal mark', 'Give "." or ","')
    schemes: dict[str | None, Scheme | None] = {None: None, "nace2": "nace", "nace2.1": "nace2.1"}
    if classification not in schemes:
        raise refuse("--classification", f'there is no "{classification}"', "Use nace2 or nace2.1")
    if bought_locally and method != "scaled_gravity":
        raise refuse(
            "--bought-locally", f"{method} does not take it", "Use --method scaled_gravity"
        )
    check_output(out, (), overwrite, totals, regions)
    files = {"totals": totals, "regions": regions}
    tables = side_tables(None, files, options | {"decimal": decimal}, quietly)
    refuse_options(tables.sam_options)
    given = read_totals(tables["totals"], tables["regions"], BY_CLASS, schemes[classification])
    known = standalone.own_shares(given, bought_locally or {}, schemes[classification] or "nace")
    chosen = choose(method)
    try:
        flows, notes = standalone.estimate(standalone.markets_of(given, chosen), chosen, known)
    except MissingDataError as error:
        remedy = "Choose another method, or use this one in a project"
        raise refuse("--method", f"{method} needs {error}", remedy) from error
    frame = standalone.long_form(given, flows)
    if out is not None:
        with replacing(Path(out)) as draft:
            write_frame(frame, draft, Path(out).suffix)
    frame.attrs["notes"] = [*tables.warnings, *given.notes, *notes]
    for note in frame.attrs["notes"]:
        warn(note)
    return frame
