"""The aggregate, multipliers and footprints commands."""

from pathlib import Path
from typing import Annotated, Any

import typer

import sam
from accounts.problems import refuse
from sam.api.effects import impact_files
from sam.cli.console import FAILED, show, showing_progress, warn, working, wrote
from sam.cli.drawing import Draws, Seed
from sam.cli.options import (
    Data,
    Mapping,
    Overwrite,
    Rates,
    Region,
    ResultFolder,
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
    rates: Rates = None,
    household_income: Annotated[
        str | None,
        typer.Option(metavar="pay|whole|AMOUNT", help="In type II, what their spending follows."),
    ] = None,
    region: Annotated[
        str | None, typer.Option(metavar="NAME", help="Count the effects in this region alone.")
    ] = None,
    split: Annotated[
        bool, typer.Option("--split", help="Split into direct, indirect and induced effects.")
    ] = False,
    decompose: Annotated[
        bool, typer.Option("--decompose", help="Split into own effect, spillover and feedback.")
    ] = False,
    shock: Annotated[
        list[str] | None,
        typer.Option(
            metavar="TARGET=AMOUNT|FILE",
            help='Follow one change, such as "REGION:INDUSTRY=-100 jobs", or a file of them.',
        ),
    ] = None,
    draws: Draws = 0,
    seed: Seed = 0,
    project: Annotated[
        Path | None, typer.Option(metavar="DIR", help="For draws: the result's project.")
    ] = None,
    data: Data = None,
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="A .csv or .xlsx file.")] = None,
    report: Annotated[
        Path | None, typer.Option(metavar="FILE", help="For a shock: write a page, as .html.")
    ] = None,
    mapping: Mapping = None,
    overwrite: Overwrite = False,
    **options: Any,
) -> None:
    """Work out multipliers, or where a shock's income ends up."""
    from sam.report.multipliers import summary

    if shock and decompose:
        raise refuse("--decompose", "a shock is always shown by region", "Leave it out")
    if report and not shock:
        raise refuse("--report", "the page is about a shock", "Add --shock, or leave it out")
    options |= {
        "kind": kind,
        "endogenous": endogenous or (),
        "jobs": jobs,
        "rates": rates,
        "household_income": household_income and number_or_name(household_income),
        "region": region,
        "split": split,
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
            sam.impact(source, _shock(shock), report=report, **options)
            if shock
            else sam.multipliers(source, decompose=decompose, **options)
        )
    show(lines)
    files = impact_files(out, split or bool(report)).values() if shock else [out]
    wrote(*files, report)


def footprints(
    result: ResultFolder,
    account: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="The satellite account, if there are several."),
    ] = None,
    rates: Rates = None,
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="A .csv or .xlsx file.")] = None,
    overwrite: Overwrite = False,
) -> None:
    """Share emissions, or the like, among the places and buyers that cause them."""
    from sam.report.multipliers import summary

    with working("Solving"):
        found = sam.footprints(
            result, account=account, rates=rates, out=out, overwrite=overwrite, warn=warn
        )
    show(summary(found))
    wrote(out)


def _shock(texts: list[str]) -> Path | dict[str, float | str]:
    """A file of changes, or the amount for each target. Plain amounts for one target add up."""
    from sam.analyse.effects.changes import with_unit

    files = [text for text in texts if "=" not in text and Path(text).suffix[1:].isalpha()]
    if files and len(texts) > 1:
        raise refuse(
            "--shock", f"{files[0]} does not go with others", "Put all changes in the file"
        )
    if files:
        return Path(files[0])
    found: dict[str, float | str] = {}
    for text in texts:
        target, _, last = text.rpartition("=")
        amount, before = number_or_name(last), found.get(target, 0.0)
        if not target or (isinstance(amount, str) and not with_unit(amount)):
            remedy = 'Write ACCOUNT=AMOUNT, with a plain number such as 1250.5 or "-1000 jobs"'
            raise refuse("--shock", f'"{text}" has no amount', remedy)
        if isinstance(amount, float) and isinstance(before, float):
            found[target] = before + amount
        elif target in found:
            raise refuse("--shock", f"{target} is named twice", "Give it one amount")
        else:
            found[target] = amount
    return found
