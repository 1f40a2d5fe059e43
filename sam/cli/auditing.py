"""The audit command."""

import json
from pathlib import Path
from typing import Annotated, Any

import typer

from sam import api
from sam.cli.console import FAILED, show, showing_progress, tell, warn_of
from sam.cli.options import Mapping, Overwrite, Precision, with_file_options
from sam.files import check_free


@with_file_options
def audit(
    path: Annotated[Path, typer.Argument(help="A result folder, or any file that holds a SAM.")],
    use: Annotated[
        Path | None, typer.Argument(help="The use table, if PATH is a supply table.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the findings as JSON.")] = False,
    report: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Write a page (.html) or a workbook (.xlsx)."),
    ] = None,
    precision: Precision = None,
    mapping: Mapping = None,
    draft_mapping: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write a mapping for you to confirm.")
    ] = None,
    waivers: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A table of accepted gaps.")
    ] = None,
    overwrite: Overwrite = False,
    **options: Any,
) -> None:
    """Test a SAM against every identity, and say which cells may be wrong."""
    from sam.report.text import audit_summary

    with showing_progress(announce=False) as progress:
        progress("Auditing")
        files = {"mapping": mapping, "waivers": waivers, "report": report}
        found = api.audit(
            [path, use] if use else path,
            precision=precision,
            overwrite=overwrite,
            **files,
            **options,
        )
        if draft_mapping:
            check_free(draft_mapping, overwrite, path, use, mapping, waivers)
            draft = api.draft_mapping(found.sam, out=draft_mapping, overwrite=overwrite)
    show([json.dumps(found.to_dict(), indent=2)] if as_json else audit_summary(found))
    warn_of(found)
    if report:
        tell(f"Wrote {report}")
    if draft_mapping:
        blank = (draft["kind"] == "").sum()
        tell(f"Wrote {draft_mapping}, with {blank} kinds left blank. Check it, then add --mapping.")
    raise typer.Exit(0 if found.passed else FAILED)
