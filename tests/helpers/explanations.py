"""Redoes explanations from their JSON, with no code of the product."""

import csv
import json
import math
import operator
from functools import cache

import numpy as np
import openpyxl
import pytest
from openpyxl.utils.cell import coordinate_to_tuple

import sam

OPERATORS = {
    "+": operator.add,
    "-": operator.sub,
    "x": operator.mul,
    "/": operator.truediv,
    "min": min,
}


def redo(step):
    """The step's value from its leaves alone, and a bound on the sizes that went into it."""
    if not step["steps"]:
        return step["value"], abs(step["value"])
    total = size = 0.0
    for part in step["steps"]:
        value, own = redo(part)
        total = OPERATORS[part["operator"]](total, value)
        size = {"x": size * own, "/": size / (abs(value) or 1)}.get(part["operator"], size + own)
    return (math.exp(total),) * 2 if step["function"] else (total, size)


def walk(step):
    yield step
    for part in step["steps"]:
        yield from walk(part)


def explained(result, name, cell):
    """The explanation of the SAM cell that holds a table's cell, checked against the SAM."""
    accounts, stops = result.paths
    column, row = (accounts.labels[stop[cell]] for stop in stops[name][:2])
    found = json.loads(json.dumps(sam.explain(result, row, column).to_dict()))
    value, size = redo(found)
    assert found["reached"], (row, column)
    assert value == pytest.approx(result.sam[row, column], rel=0, abs=1e-9 * size), (row, column)
    assert name in [part["table"] for part in found["steps"]]
    assert all(part["steps"] and part["method"] for part in found["steps"]), (row, column)
    return found


def sample(result, count):
    """Cells of every table in turn."""
    rng, names = np.random.default_rng(7), list(result.tables)
    chosen = (names[turn % len(names)] for turn in range(count))
    return [explained(result, n, rng.integers(len(result.tables[n]))) for n in chosen]


@cache
def rows_of(file, sheet):
    if file.suffix == ".csv":
        with file.open(encoding="utf-8-sig", errors="replace", newline="") as lines:
            return list(csv.reader(lines))
    book = openpyxl.load_workbook(file, read_only=True, data_only=True)
    rows = list(book[sheet].iter_rows(min_row=1, min_col=1, values_only=True))
    book.close()
    return rows


def check_source_cells(explanations, *folders):
    """Returns how many distinct cells were quoted."""
    steps = [step for found in explanations for step in walk(found)]
    quoted = {(c["file"], c["sheet"], c["cell"], c["value"]) for s in steps for c in s["cells"]}
    for name, sheet, cell, value in quoted:
        file = next(folder / name for folder in folders if (folder / name).exists())
        row, column = coordinate_to_tuple(cell)
        printed = str(rows_of(file, sheet)[row - 1][column - 1])
        assert float(printed.replace(",", "")) == value, (name, sheet, cell)
    return len(quoted)
