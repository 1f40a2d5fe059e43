"""The workbook: a SAM laid out for an accountant, with its totals and checks as live formulas."""

import math
from pathlib import Path

import numpy as np

from accounts.problems import refuse
from sam import limits
from sam.export.job import Job
from sam.export.xlsx import accounts, front, intervals, matrix, regional
from sam.export.xlsx.sheet import Book
from sam.spreadsheet import MOST_CHARACTERS, MOST_COLUMNS, Spreadsheet

_CELL_BYTES, _ACCOUNT_BYTES = 60, 4_000
"""Upper bounds on the XML of a cell, and on that of an account's labels, totals and checks."""


def write(job: Job, path: Path) -> None:
    _check(job)
    withheld = job.disclosure.withheld if job.disclosure else np.zeros(job.sam.matrix.nnz, bool)
    unit = job.result.description.unit if job.result else None
    year = job.result.description.year if job.result else None
    with Spreadsheet(path) as file:
        book = Book(file.book, job.sam.values[~withheld], unit, year)
        about = book.add("About")
        checks = matrix.add(book, job, withheld)
        if job.result:
            checks += regional.add(book, job.result, job.disclosure or job.result)
        # These sheets could give withheld figures away, so a public workbook leaves them out.
        if job.result and not (job.disclosure and job.result.description.confidential):
            accounts.add(book, job.result)
            intervals.add(book, job.result)
        verdict = front.add_checks(book, checks, job)
        front.add_notes(book, job)
        front.fill_about(about, job, verdict, int(withheld.sum()))


def _check(job: Job) -> None:
    """Refuse what a sheet cannot hold, and what `audit` could not read back."""
    sam, accounts = job.sam, len(job.sam.accounts)
    most = min(math.isqrt(limits.SHEET_CELLS.most), MOST_COLUMNS) - matrix.MARGIN
    room = limits.UNPACKED_WORKBOOK.most - accounts * _ACCOUNT_BYTES
    most_cells = max(room, 0) // _CELL_BYTES
    if accounts > most:
        fault = f"{accounts:,} accounts are more than the {most:,} of a workbook"
        raise job.too_large(fault, most)
    if sam.matrix.nnz > most_cells:
        fault = f"{sam.matrix.nnz:,} cells are more than the {most_cells:,} of a workbook"
        raise job.too_large(fault, math.isqrt(most_cells))
    if len(longest := max(sam.accounts.labels, key=len)) > MOST_CHARACTERS:
        fault = f'the label "{longest[:40]}..." has more than {MOST_CHARACTERS:,} characters'
        raise refuse(str(job.target), fault, "Shorten it")
    if (broken := np.flatnonzero(~np.isfinite(sam.values))).size:
        fault = f"the payment from {sam.describe(broken[0])} is not a finite number"
        raise refuse(str(job.target), fault, "Correct it")
