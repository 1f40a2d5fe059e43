"""Small SAMs, and ways to change their cells."""

import numpy as np
import pytest

from accounts.index import AccountIndex
from accounts.matrix import SAM
from sam.formats.grid import Grid
from sam.project.sources import Block
from sam.read.cells.small_table import SmallTable
from sam.read.side.mapping import apply_mapping


def changed(matrix, receiver, payer, by):
    row, column = map(matrix.accounts.position, (receiver, payer))
    cells = np.append(matrix.rows, [row]), np.append(matrix.columns, [column])
    return SAM.from_cells(matrix.accounts, *cells, np.append(matrix.values, by), matrix.traits)


def as_table(grid):
    return SmallTable(grid, Block(file=""), pytest.fail)


def plain(labels, matrix):
    rows, columns = np.nonzero(matrix)
    return SAM.from_cells(AccountIndex.plain(list(labels)), rows, columns, matrix[rows, columns])


def of_payments(payments):
    """A plain SAM from `{"payer>receiver": value}`."""
    labels = list(dict.fromkeys(label for pair in payments for label in pair.split(">")))
    matrix = np.zeros((len(labels), len(labels)))
    for pair, value in payments.items():
        payer, receiver = map(labels.index, pair.split(">"))
        matrix[receiver, payer] = value
    return plain(labels, matrix)


def mapped(matrix, lines, header=("account", "kind", "region", "item")):
    return apply_mapping(matrix, as_table(Grid.from_rows("map.csv", [header, *lines])))


SMALL = {
    **{"act>com": 40, "act>lab": 50, "act>cap": 30, "act>gov": 5, "gov>act": 3, "hhd>act": 2},
    **{"com>act": 120, "com>vat": 12, "com>row": 28, "vat>gov": 12},
    **{"lab>hhd": 50, "cap>hhd": 26, "cap>row": 4},
    **{"hhd>com": 60, "hhd>gov": 6, "hhd>s-i": 8, "gov>com": 18, "gov>s-i": 2},
    **{"s-i>com": 17, "row>com": 25, "row>s-i": 7},
}


KINDS = {
    **{"act": "activity", "com": "commodity", "lab": "labour", "cap": "factor"},
    **{"gov": "government", "hhd": "household", "vat": "tax", "row": "rest_of_world"},
    "s-i": "savings",
}


def small(payments=(), **kinds):
    return of_payments(SMALL | dict(payments)), list((KINDS | kinds).items()), ("account", "kind")
