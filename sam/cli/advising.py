"""The advise command."""

from typing import Annotated

import typer

import sam
from sam.cli.console import show, show_json, warn
from sam.cli.options import Json, ResultFolder


def advise(
    result: ResultFolder,
    figure: Annotated[
        str | None, typer.Option(metavar="NAME", help="One of intervals.csv, such as D.1.")
    ] = None,
    region: Annotated[
        list[str] | None,
        typer.Option(metavar="CODE|NAME", help="A region or a parent. Repeat it for a sum."),
    ] = None,
    as_json: Json = False,
) -> None:
    """Say why figures are uncertain, and what to collect next."""
    from sam.report.intervals import advice_summary

    found = sam.advise(result, figure=figure, region=region, warn=warn)
    if as_json:
        show_json(found.to_dict())
    else:
        show(advice_summary(found))
