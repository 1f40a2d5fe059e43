"""The aggregate and multipliers commands."""

from pathlib import Path
from typing import Annotated, Any

import typer

import sam
from accounts.problems import refuse
from sam.api.common import beside
from sam.cli.console import FAILED, show, showing_progress, warn, working, wrote
from sam.cli.drawing import Draws, Seed
from sam.cli.options import (
    Data,
    Mapping,
    Overwrite,
    Region,
    Source,
    number_or_name,
    with_file_options,
)

Grouping = Annotated[
    str | None,
    typer.Option(metavar="FILE|WORD", help='Two columns of labels and groups, a level, or "all".'),
]


@with_file_options
def aggregate(
    source: Source,
    out: Annotated[
        Path,
        typer.Option(
            metavar="DIR|FILE", help="A result folder, or a .csv, .xlsx or .parquet file."
        ),
    ],
    regions: Grouping = None,
    industries: Grouping = None,
    commodities: Grouping = None,
    institutions: Grouping = None,
    fold: Annotated[
        str | None,
        typer.Option(metavar="regional|region|national", help="Fold into a conventional SAM."),
    ] = None,
    region: Region = None,
    mapping: Mapping = None,
    overwrite: Overwrite = False,
    **options: Any,
) -> None:
    """Merge accounts, or fold the spatial ones away."""
    with working("Aggregating"):
        found = sam.aggregate(
            source,
            out=out,
            regions=regions,
            industries=industries,
            commodities=commodities,
            institutions=institutions,
            fold=fold,
            region=region,
            mapping=mapping,
            overwrite=overwrite,
            warn=warn,
            **options,
        )
        audit = sam.audit(found)
    wrote(out, then=f": {audit.accounts:,} accounts and {audit.cells:,} cells")
    for check in audit.failures:
        warn(f"{check.name} fails at {check.gaps[0].where}. Audit it for the details.")
    if not (audit.passed or source.is_dir()):
        warn("Merging adds up the gaps of a rounded SAM. If the source is rounded, balance it.")
    raise typer.Exit(0 if audit.passed else FAILED)


@with_file_options
def multipliers(
    source: Source,
    kind: Annotated[
        str, typer.Option(metavar="type1|type2|sam", help="Which rounds of spending count.")
    ] = "type1",
    endogenous: Annotated[
        list[str] | None, typer.Option(metavar="KIND|LABEL", help="Accounts that spend on.")
    ] = None,
    jobs: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Jobs by region and industry.")
    ] = None,
    decompose: Annotated[
        bool, typer.Option("--decompose", help="Split into own effect, spillover and feedback.")
    ] = False,
    shock: Annotated[
        list[str] | None,
        typer.Option(
            metavar="ACCOUNT=AMOUNT", help="Follow this payment in place of all industries'."
        ),
    ] = None,
    draws: Draws = 0,
    seed: Seed = 0,
    project: Annotated[
        Path | None, typer.Option(metavar="DIR", help="For draws: the result's project.")
    ] = None,
    data: Data = None,
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="A .csv or .xlsx file.")] = None,
    mapping: Mapping = None,
    overwrite: Overwrite = False,
    **options: Any,
) -> None:
    """Work out multipliers, or where a shock's income ends up."""
    from sam.report.multipliers import summary

    if shock and decompose:
        raise refuse("--decompose", "a shock is always shown by region", "Leave it out")
    options |= {
        "kind": kind,
        "endogenous": endogenous or (),
        "jobs": jobs,
        "draws": draws,
        "seed": seed,
        "project": project,
        "data": data,
        "mapping": mapping,
        "out": out,
        "overwrite": overwrite,
        "warn": warn,
    }
    with showing_progress(announce=bool(draws)) as progress:
        progress("Solving")
        options["progress"] = progress
        lines = summary(
            sam.impact(source, _amounts(shock), **options)
            if shock
            else sam.multipliers(source, decompose=decompose, **options)
        )
    show(lines)
    wrote(out, beside(out, "leakages") if out and shock else None)


def _amounts(shocks: list[str]) -> dict[str, float]:
    found: dict[str, float] = {}
    for text in shocks:
        account, _, last = text.rpartition("=")
        if not account or isinstance(amount := number_or_name(last), str):
            remedy = "Write ACCOUNT=AMOUNT, with a plain number such as 1250.5"
            raise refuse("--shock", f'"{text}" has no amount', remedy)
        found[account] = found.get(account, 0.0) + amount
    return found
