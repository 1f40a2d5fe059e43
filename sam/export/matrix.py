"""A SAM as a square CSV file."""

import csv
from pathlib import Path

import numpy as np

from sam.export.cells import WITHHELD
from sam.export.job import Job
from sam.read.matrix.traits import statements
from sam.spreadsheet import guarded

MOST_ACCOUNTS = 10_000
"""A square file of more has too many fields to be read back."""


def write(job: Job, path: Path) -> None:
    """One row and one column of labels, with the traits in their corner, and no totals.

    Values read back to the last digit.
    """
    sam = job.sam
    if len(sam.accounts) > MOST_ACCOUNTS:
        fault = f"a square file holds {MOST_ACCOUNTS:,} accounts, and not {len(sam.accounts):,}"
        raise job.too_large(fault, MOST_ACCOUNTS)
    labels, matrix = [guarded(label) for label in sam.accounts.labels], sam.matrix
    # Excel takes a file without the mark for the local encoding.
    encoding = "utf-8" if "".join(sam.accounts.labels).isascii() else "utf-8-sig"
    with path.open("w", encoding=encoding, newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow([" ".join(statements(sam)), *labels])
        for label, start, end in zip(labels, matrix.indptr, matrix.indptr[1:], strict=False):
            line, columns = np.full(len(labels), "0", dtype=object), matrix.indices[start:end]
            line[columns] = [repr(v).removesuffix(".0") for v in matrix.data[start:end].tolist()]
            if job.disclosure is not None:
                line[columns[job.disclosure.withheld[start:end]]] = WITHHELD
            writer.writerow([label, *line])
