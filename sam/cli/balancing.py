"""The balance command."""

from pathlib import Path
from typing import Annotated, Any

import typer

import sam
from sam.cli.console import FAILED, show, show_json, tell, warn, working, wrote
from sam.cli.options import (
    Json,
    Mapping,
    Overwrite,
    Precision,
    Source,
    freed_cell,
    number_or_name,
    with_file_options,
)
from sam.cli.ruling import LastYear, Rules


@with_file_options
def balance(
    source: Source,
    out: Annotated[Path, typer.Option(metavar="FILE", help="A .csv, .xlsx or .parquet file.")],
    use: Annotated[
        Path | None, typer.Argument(help="A use table, if the first file is its supply table.")
    ] = None,
    method: Annotated[
        str, typer.Option(metavar="NAME", help="stone_byron, cross_entropy, ras or kras.")
    ] = "stone_byron",
    reliability: Annotated[
        str, typer.Option(metavar="SHARE", help="A cell's standard deviation over it, or a preset.")
    ] = "0.1",
    proportional: Annotated[
        str, typer.Option(metavar="deviation|variance", help="What is proportional to a cell.")
    ] = "deviation",
    reliabilities: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="Reliabilities and bounds by table, account, region or cell."
        ),
    ] = None,
    targets: Annotated[Path | None, typer.Option(metavar="FILE", help="Totals to meet.")] = None,
    overrides: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Cells to set by hand, each with a reason.")
    ] = None,
    free: Annotated[
        list[str] | None,
        typer.Option(metavar="ROW,COLUMN[=VALUE]", help="A zero that may be filled."),
    ] = None,
    round: Annotated[
        float | None, typer.Option(metavar="STEP", help="Round so that it still balances.")
    ] = None,
    errors: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write each cell's standard error there.")
    ] = None,
    as_json: Json = False,
    precision: Precision = None,
    rules: Rules = None,
    last_year: LastYear = None,
    mapping: Mapping = None,
    overwrite: Overwrite = False,
    **options: Any,
) -> None:
    """Balance a SAM or a supply-use pair, moving weak figures more than strong ones."""
    from sam.balance.pair import BalancedPair
    from sam.export.balanced import files_beside
    from sam.report.balancing import balancing_summary
    from sam.report.plain import paragraph

    with working("Balancing"):
        balanced = sam.balance(
            [source, use] if use else source,
            out=out,
            method=method,
            reliability=number_or_name(reliability),
            proportional=proportional,  # type: ignore[arg-type]
            reliabilities=reliabilities,
            targets=targets,
            overrides=overrides,
            free=dict(map(freed_cell, free or ())),
            round=round,
            errors=errors,
            precision=precision,
            rules=rules,
            last_year=last_year,
            mapping=mapping,
            overwrite=overwrite,
            warn=warn,
            **options,
        )
    found, beside = [], []
    if isinstance(balanced, BalancedPair):
        found = [line for text in balanced.found for line in paragraph(text, "")]
        beside = list(files_beside(out).values())
    if as_json:
        show_json(balanced.to_dict())
    else:
        show([*found, *balancing_summary(balanced.record), ""])
    wrote(out, *beside, errors, aside=as_json)
    for check in balanced.audit.failures if balanced.audit else ():
        tell(f"Every account balances, but {check.name} fails at {check.gaps[0].where}.")
    raise typer.Exit(0 if balanced.audit and balanced.audit.passed else FAILED)
