"""The audit command."""

from pathlib import Path
from typing import Annotated, Any

import typer

import sam
from accounts.problems import counted
from sam.api.common import check_output
from sam.cli.console import FAILED, show, show_json, warn_of, working, wrote
from sam.cli.options import Json, Mapping, Overwrite, Precision, Source, Strict, with_file_options
from sam.cli.ruling import LastYear, Rules


@with_file_options
def audit(
    source: Source,
    use: Annotated[
        Path | None, typer.Argument(help="The use table, if SOURCE is a supply table.")
    ] = None,
    as_json: Json = False,
    report: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Write a page (.html) or a workbook (.xlsx)."),
    ] = None,
    precision: Precision = None,
    mapping: Mapping = None,
    draft_mapping: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write a mapping for you to confirm.")
    ] = None,
    draft_layout: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Write what each line of national tables was taken for."),
    ] = None,
    waivers: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A table of accepted gaps.")
    ] = None,
    rules: Rules = None,
    last_year: LastYear = None,
    strict: Strict = False,
    overwrite: Overwrite = False,
    **options: Any,
) -> None:
    """Test every identity of a SAM, and name the suspect cells."""
    from sam.report.text import audit_summary, review_summary

    with working("Auditing"):
        files = {"mapping": mapping, "waivers": waivers, "report": report}
        files |= {"draft_layout": draft_layout}
        found = sam.audit(
            [source, use] if use else source,
            precision=precision,
            rules=rules,
            last_year=last_year,
            overwrite=overwrite,
            **files,
            **options,
        )
        if draft_mapping:
            check_output(draft_mapping, (), overwrite, source, use, mapping, waivers)
            draft = sam.draft_mapping(found.sam, out=draft_mapping, overwrite=overwrite)
    if as_json:
        show_json(found.to_dict() | ({"review": found.review.to_dict()} if found.review else {}))
    else:
        show(audit_summary(found, found.review))
        show(review_summary(found.review) if found.review else ())
    warn_of(found)
    wrote(report, aside=as_json)
    wrote(draft_layout, then=". Check it, then add --layout.", aside=as_json)
    if draft_mapping:
        blank = int((draft["kind"] == "").sum())
        then = f", with {counted(blank, 'kind')} left blank. Check it, then add --mapping."
        wrote(draft_mapping, then=then, aside=as_json)
    doubted = strict and found.review and found.review.findings
    raise typer.Exit(0 if found.passed and not doubted else FAILED)
