"""report.html: the page on which an accountant reviews a result, or any audited SAM."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

from sam.report.page import CONFIDENTIAL, Heading, Items, Page, Section, write_page
from sam.report.sections import (
    bridge,
    flows,
    intervals,
    matrix,
    regional,
    review,
    sources,
    status,
    verdict,
)
from sam.report.sections.subject import NotApplicable, Subject
from validation.findings import Audit

if TYPE_CHECKING:
    from sam.result.result import Result


def write_report(result: "Result", path: Path) -> None:
    write_audit(result.audit, result, "", path)


def write_audit(audit: Audit, result: "Result | None", name: str, path: Path) -> None:
    """`name` titles the page, unless the result has a name of its own."""
    write_page(lambda: _page(Subject(audit, result), result, name), path)


def _page(subject: Subject, result: "Result | None", name: str) -> Page:
    sections: list[Section] = []
    data: dict[str, Any] = {}
    left_out = []
    for module in (verdict, review, intervals, bridge, regional, flows, matrix, status, sources):
        try:
            part = module.part(subject)
        except NotApplicable as reason:
            left_out.append(f"{module.TITLE}. {reason}")
        else:
            sections.append(part.section)
            data |= part.data
    if left_out:
        sections[0].blocks += (Heading("Left out of this report"), Items(left_out))
    about = result and result.description
    facts = (about.year, about.unit) if about else ()
    return Page(
        (about and about.name) or name or "Social Accounting Matrix",
        " · ".join(str(fact) for fact in ("Social Accounting Matrix", *facts) if fact),
        sections,
        banner=CONFIDENTIAL if subject.audit.split.core.traits.confidential else "",
        scripts=("sections/choice.js", "sections/matrix.js"),
        data=data,
    )
