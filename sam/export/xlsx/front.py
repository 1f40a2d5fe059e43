"""The sheets that speak of the figures: what they are, whether they add up, and the notes."""

from collections.abc import Sequence

import numpy as np
from xlsxwriter.utility import xl_range
from xlsxwriter.utility import xl_rowcol_to_cell as cell

from sam.analyse.names import Names
from sam.export.cells import WITHHELD
from sam.export.job import Job
from sam.export.xlsx.sheet import HEADER, Book, Check, Sheet

_TOP = HEADER + 1
_NOTE_WIDTH, _LINE_HEIGHT, _TALLEST_ROW = 110, 15, 409
_WORST_FIRST = ("warning", "adjustment", "assumption")


def add_checks(book: Book, checks: Sequence[Check], job: Job) -> Check:
    """Returns the check that all of them are zero."""
    sheet = book.add("Checks", "Every check in one place")
    sheet.title("Checks", "Each adds up the gaps, without their signs, and should be zero.")
    sheet.headings(["Formulas, which follow the cells"], ["Tested", "Gaps"])
    sheet.widths(100, 10, 18)
    sheet.cells.fit_to_pages(1, 0)
    gaps = np.array([np.nansum(np.abs(check.gaps)) for check in checks])
    for row, (check, gap) in enumerate(zip(checks, gaps, strict=True), _TOP):
        tested = int(np.isfinite(check.gaps).sum())
        sizes = f'=SUMIF({check.cells},">0")-SUMIF({check.cells},"<0")'
        sheet.text(row, 0, check.meaning, "ruled")
        sheet.formula(row, 1, f"=COUNT({check.cells})", tested, "count", "ruled")
        sheet.formula(row, 2, sizes, gap, "gap", "ruled")
    end = _TOP + len(checks)
    sheet.text(end, 0, "All checks", "total")
    sheet.text(end, 1, "", "total")
    sheet.formula(end, 2, f"=SUM({xl_range(_TOP, 2, end - 1, 2)})", gaps.sum(), "gap", "total")
    sheet.alarm(_TOP, 2, end, 2)
    if job.result:
        sheet.text(end + 2, 0, "The audit, when exported", "heading")
        for column, heading in enumerate(("Tested", "Outcome"), 1):
            sheet.text(end + 2, column, heading, "heading", "right")
        for row, found in enumerate(job.result.audit.identities, end + 3):
            sheet.text(row, 0, found.identity.meaning, "wrapped", "ruled")
            sheet.figure(row, 1, found.tested, "count", "ruled")
            sheet.text(row, 2, found.status.replace("_", " "), "right", "ruled")
    return Check("Checks", f"Checks!{cell(end, 2)}", gaps)


def add_notes(book: Book, job: Job) -> None:
    """Notes quote figures, so a workbook that withholds any has none."""
    if not job.result or not job.result.notes or job.disclosure:
        return
    sheet = book.add("Notes", "What the build doubted, adjusted and assumed")
    sheet.title("Notes", "The size of an adjustment is the money that it moved.", in_money=True)
    sheet.headings(["Kind", "Step", "Note"], ["Size"])
    sheet.widths(13, 12, _NOTE_WIDTH, book.figure_width + 2)
    sheet.cells.fit_to_pages(1, 0)
    notes = sorted(job.result.notes, key=lambda note: _WORST_FIRST.index(note.kind))
    for row, note in enumerate(notes, _TOP):
        said = Names.of(job.result).in_text(note.text)
        for column, text in enumerate((note.kind, note.step, said, "")):
            sheet.text(row, column, text, "wrapped", "ruled")
        if note.size is not None:
            sheet.figure(row, 3, note.size, "money", "ruled")
        lines = 1 + len(said) // _NOTE_WIDTH
        sheet.cells.set_row(row, min(_LINE_HEIGHT * lines + 4, _TALLEST_ROW))
    sheet.cells.autofilter(HEADER, 0, HEADER + len(notes), 3)


def fill_about(sheet: Sheet, job: Job, checks: Check, withheld: int) -> None:
    about = job.result.description if job.result else None
    matrix = "Social Accounting Matrix"
    sheet.title(about.name if about else matrix, matrix if about else "")
    sheet.widths(16, 100)
    sheet.cells.fit_to_pages(1, 0)
    facts = {
        "Year": str(about.year) if about and about.year else "Not stated",
        "Unit": about.unit if about and about.unit else "Not stated",
        "Size": f"{len(job.sam.accounts):,} accounts and {job.sam.matrix.nnz:,} payments",
    }
    if job.result:
        facts["Audit"] = f"{'Passed' if job.result.audit.passed else 'FAILED'} when exported"
    if job.disclosure:
        facts["Withheld"] = (
            f"{withheld:,} payments are marked {WITHHELD}, as is each total and check that takes "
            "one in. The notes are left out."
        )
    elif job.sam.traits.confidential:
        facts["Confidential"] = "This workbook holds confidential figures. Do not publish it."
    for row, (name, fact) in enumerate(facts.items(), _TOP):
        sheet.text(row, 0, name, "bold")
        sheet.text(row, 1, fact)

    row, good, bad = _TOP + len(facts), "All are zero", "NOT ALL ZERO: see the sheet Checks"
    verdict = f'=IF({checks.cells}=0,"{good}","{bad}")'
    sheet.text(row, 0, "Live checks", "bold")
    sheet.formula(row, 1, verdict, bad if checks.gaps.any() else good)
    rule = {"type": "cell", "criteria": "!=", "value": f'"{good}"', "format": sheet.book.alarm}
    sheet.cells.conditional_format(row, 1, row, 1, rule)

    sheet.text(row + 2, 0, "Sheet", "heading")
    sheet.text(row + 2, 1, "Holds", "heading")
    link = sheet.book.format("link", "ruled")
    for place, (name, holds) in enumerate(sheet.book.contents.items(), row + 3):
        sheet.cells.write_url(place, 0, f"internal:{name}!A1", link, name)
        sheet.text(place, 1, holds, "ruled")
