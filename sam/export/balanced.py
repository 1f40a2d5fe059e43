"""Writes a balanced SAM in the format that its file's name asks for."""

from dataclasses import asdict
from pathlib import Path

import pandas as pd

from accounts.problems import refuse
from sam.balance.matrix import BalancedSam
from sam.export import cells, matrix
from sam.export.job import Job
from sam.files import replacing
from sam.read.matrix.traits import statements
from sam.spreadsheet import Spreadsheet

SUFFIXES = (".csv", ".xlsx", ".parquet")


def check_size(path: Path, accounts: int) -> None:
    if path.suffix.lower() != ".parquet" and accounts > matrix.MOST_ACCOUNTS:
        fault = f"a square file holds {matrix.MOST_ACCOUNTS:,} accounts, and not {accounts:,}"
        raise refuse(str(path), fault, "End the name in .parquet")


def write_balanced(balanced: BalancedSam, path: Path) -> None:
    sam, suffix = balanced.sam, path.suffix.lower()
    with replacing(path) as draft:
        if suffix != ".xlsx":
            (matrix.write if suffix == ".csv" else cells.write_long)(Job(sam, path), draft)
            return
        with Spreadsheet(draft) as book:
            book.write(book.add_matrix("SAM", sam), 0, 0, " ".join(statements(sam)))
            for name, lines in asdict(balanced.record).items():
                if isinstance(lines, tuple) and lines and name != "path":
                    book.add_table(name.replace("_", " ").capitalize(), pd.DataFrame(lines))
