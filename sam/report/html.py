"""report.html: the page on which an accountant reviews a result, or any audited SAM."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from sam.report import regions
from sam.report.page import CONFIDENTIAL, Page, write_page
from sam.report.regional import written
from sam.report.regions.routes import Routes
from sam.report.sections import checks, flows, intervals, matrix, regional, sources, status, verdict
from sam.report.sections.subject import NotApplicable, Part, Subject
from validation.findings import Audit

if TYPE_CHECKING:
    from sam.result.result import Result


def write_report(result: "Result", path: Path) -> None:
    write_audit(result.audit, result, "", path)


def write_audit(audit: Audit, result: "Result | None", name: str, path: Path) -> None:
    """`name` titles the page, unless the result has a name of its own."""
    write_page(lambda: page_of(Subject(audit, result), name), path)


def page_of(subject: Subject, name: str = "") -> Page:
    parts = _parts(subject)
    data = {key: own for part in parts for key, own in part.data.items()}
    scripts = [*regions.SCRIPTS * ("regions" in data), *["sections/matrix.js"] * ("matrix" in data)]
    about = subject.of and subject.of.description
    facts = (about.year, about.unit) if about else ()
    return Page(
        (about and about.name) or name or "Social Accounting Matrix",
        " · ".join(str(fact) for fact in ("Social Accounting Matrix", *facts) if fact),
        [part.section for part in parts],
        banner=CONFIDENTIAL if subject.audit.split.core.traits.confidential else "",
        scripts=scripts,
        data=data,
    )


def _parts(subject: Subject) -> list[Part]:
    """The decision, the regions, and then the detail, which is folded away."""
    result, left_out = subject.of, list[str]()

    @contextmanager
    def if_it_applies(title: str) -> Iterator[None]:
        try:
            yield
        except NotApplicable as reason:
            left_out.append(f"{title}. {reason}")

    amounts = status.amounts_of(subject) if result else None
    parts = [verdict.part(subject, None if amounts is None else status.overall(amounts))]
    texts = _accounts_in_writing(result) if result else {}
    with if_it_applies(regions.TITLE):
        routes = Routes(subject)
        parts.append(regions.part(subject, routes, texts))
        with if_it_applies(flows.TITLE):
            parts.append(flows.part(routes))
    with if_it_applies(intervals.TITLE):
        parts.append(intervals.part(subject))
    with if_it_applies(regional.TITLE):
        parts.append(regional.part(subject, texts))
    with if_it_applies(matrix.TITLE):
        parts.append(matrix.part(subject))
    if amounts is not None:
        parts.append(status.part(subject, amounts))
    with if_it_applies(sources.TITLE):
        parts.append(sources.part(subject))
    return [*parts, checks.part(subject, left_out)]


def _accounts_in_writing(result: "Result") -> dict[str, pd.DataFrame]:
    return {
        name: written(result, own, "\N{MINUS SIGN}") for name, own in result.accounts_shown.items()
    }
