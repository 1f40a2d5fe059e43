"""Estimating trade between regions on its own."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from accounts.problems import did_you_mean, listing, refuse
from sam.api.common import PathLike, Progress, check_draws, check_output, logged, quietly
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
    draws: int = 0,
    seed: int = 0,
    decimal: str | None = None,
    overwrite: bool = False,
    warn: Progress = logged,
    **options: Any,
) -> "pd.DataFrame":
    """Estimate each commodity's flows from every region to every region, itself included.

    `totals` has the columns commodity, region, supply, demand and class or code, and `regions` has
    region, lat and lon. `classification` is the codes' revision of NACE. `bought_locally` gives
    `scaled_gravity` known shares, by region, commodity or code.

    The result has commodity, origin, destination and value. With `draws`, it also has low and high,
    the ends of a 90% interval that takes supply and demand to be exact. Its `attrs["notes"]` lists
    whatever was adjusted or assumed, and `warn` is called with each. The options are those for
    reading a small table.
    """
    from sam.estimate.trade import METHODS, MissingDataError, choose, errors, standalone
    from sam.estimate.trade.scaled_gravity import BY_CLASS
    from sam.export.cells import write_frame
    from sam.noise.causes import of_models
    from sam.opening import refuse_options, side_tables
    from sam.read.side.markets import read_totals
    from sam.result.draws import doubts_of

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
    check_draws(draws, seed)
    check_output(out, (), overwrite, totals, regions)
    files = {"totals": totals, "regions": regions}
    tables = side_tables(None, files, options | {"decimal": decimal}, quietly)
    refuse_options(tables.sam_options)
    given = read_totals(tables["totals"], tables["regions"], BY_CLASS, schemes[classification])
    known = standalone.own_shares(given, bought_locally or {}, schemes[classification] or "nace")
    chosen = choose(method)
    markets = standalone.markets_of(given, chosen)
    try:
        flows, notes = standalone.estimate(markets, chosen, known)
    except MissingDataError as error:
        remedy = "Choose another method, or use this one in a project"
        raise refuse("--method", f"{method} needs {error}", remedy) from error
    frame = standalone.long_form(given, flows)
    if draws:
        cause = of_models()["trade"]
        # A known share is no longer in doubt as a whole.
        cause = cause.model_copy(update={"common": 0.0}) if known else cause
        low, high, failures = errors.intervals(markets, chosen, flows, cause, draws, seed)
        frame = frame.assign(low=low.ravel(), high=high.ravel())
        notes += doubts_of(draws, failures)
    if out is not None:
        with replacing(Path(out)) as draft:
            write_frame(frame, draft, Path(out).suffix)
    frame.attrs["notes"] = [*tables.warnings, *given.notes, *notes]
    for note in frame.attrs["notes"]:
        warn(note)
    return frame
