"""A small balanced SAM, and ways to save it."""

import csv

import numpy as np
import openpyxl
import pandas as pd

LABELS = ["farm", "mill", "labour", "capital", "homes", "state", "world"]
CELLS = np.array(
    [
        [120.5, 2310.25, 0, 0, 1459, 95, 730],
        [640, 415, 0, 0, 4870.75, 1188, 1262],
        [2204.25, 3017, 0, 0, 0, 0, 0],
        [1107, 1385.5, 0, 0, 0, 0, 0],
        [0, 0, 5221.25, 2071.5, 0, 338, 164],
        [-12, 296, 0, 421, 853, 0, 63],
        [655, 952, 0, 0, 612, 0, 0],
    ]
)
assert (CELLS.sum(axis=0) == CELLS.sum(axis=1)).all()
FRAME = pd.DataFrame(CELLS, LABELS, LABELS)


def square(cells=CELLS, labels=LABELS, totals=None):
    """Rows of a table with labels, blanks for zeros and, if given a label for them, totals."""
    rows = [["", *labels]]
    rows += [
        [label, *(float(v) or "" for v in row)] for label, row in zip(labels, cells, strict=True)
    ]
    if totals is not None:
        for row, total in zip(rows, [totals, *cells.sum(axis=1).tolist()], strict=True):
            row.append(total)
        rows.append([totals, *cells.sum(axis=0).tolist(), float(cells.sum())])
    return rows


def long(cells=CELLS, labels=LABELS):
    return [
        [labels[r], labels[c], float(cells[r, c])] for r, c in zip(*np.nonzero(cells), strict=True)
    ]


def save(path, rows, encoding="utf-8", **dialect):
    """Rows as CSV, or sheets of rows by their names as a workbook."""
    if path.suffix == ".xlsx":
        book = openpyxl.Workbook()
        book.remove(book.active)
        for name, own in (rows if isinstance(rows, dict) else {"SAM": rows}).items():
            sheet = book.create_sheet(name)
            for row in own:
                sheet.append([None if entry == "" else entry for entry in row])
        book.save(path)
    else:
        with path.open("w", newline="", encoding=encoding) as file:
            csv.writer(file, **dialect).writerows(rows)
    return path


def dense(matrix):
    labels = list(matrix.accounts.labels)
    return pd.DataFrame(matrix.matrix.toarray(), labels, labels)


def assert_is(matrix, cells=CELLS, labels=LABELS):
    found = dense(matrix)
    assert sorted(found.index) == sorted(labels)
    np.testing.assert_allclose(found.loc[labels, labels], cells, rtol=1e-12)
