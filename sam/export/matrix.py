"""A SAM as a square CSV file, or in long form as Parquet."""

import csv
from pathlib import Path

import numpy as np

from accounts.matrix import SAM
from accounts.problems import refuse
from sam.spreadsheet import guarded

MOST_ACCOUNTS = 10_000
"""A square file of more has too many fields to be read back."""


def check_square(accounts: int, where: str, remedy: str) -> None:
    if accounts > MOST_ACCOUNTS:
        fault = f"{accounts:,} accounts are more than the {MOST_ACCOUNTS:,} of a square file"
        raise refuse(where, fault, remedy)


def write_matrix(sam: SAM, path: Path) -> None:
    """One row and one column of labels, and no totals. Values read back to the last digit."""
    labels, matrix = [guarded(label) for label in sam.accounts.labels], sam.matrix
    # Excel takes a file without the mark for the local encoding.
    encoding = "utf-8" if "".join(sam.accounts.labels).isascii() else "utf-8-sig"
    with path.open("w", encoding=encoding, newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(["", *labels])
        for label, start, end in zip(labels, matrix.indptr, matrix.indptr[1:], strict=False):
            line = np.full(len(labels), "0", dtype=object)
            values = matrix.data[start:end].tolist()
            line[matrix.indices[start:end]] = [repr(value).removesuffix(".0") for value in values]
            writer.writerow([label, *line])


def write_parquet(sam: SAM, path: Path) -> None:
    sam.to_frame().to_parquet(path, index=False)
