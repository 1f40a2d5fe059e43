"""Plants seeded slips in the published SAMs that balance exactly."""

import json
import re
from dataclasses import dataclass

import numpy as np
from python_calamine import CalamineWorkbook

from accounts.index import AccountIndex
from accounts.matrix import SAM
from validation.diagnosis import diagnose
from validation.precision import RELATIVE_TOLERANCE, printed_steps, rounding_allowance


def plain(table, labels=None):
    """A SAM from a square array. Without `labels`, its accounts are labelled by position."""
    table = np.asarray(table, dtype=float)
    accounts = AccountIndex.plain(labels or [str(n) for n in range(len(table))])
    return SAM.from_cells(accounts, *np.nonzero(table), table[np.nonzero(table)])


def ring(size, loops, seed):
    """A balanced SAM of any size: accounts pay one another in `loops` that pass through all."""
    random = np.random.default_rng(seed)
    payers = np.stack([random.permutation(size) for _ in range(loops)])
    values = np.repeat(random.lognormal(3, 1, loops), size)
    accounts = AccountIndex.plain([str(n) for n in range(size)])
    return SAM.from_cells(accounts, np.roll(payers, 1, axis=1).ravel(), payers.ravel(), values)


def published(folder):
    """The description and the cells of each SAM that is in a workbook."""
    for name, file in json.loads((folder / "expected.json").read_text("utf-8"))["sams"].items():
        for facts in file["matrices"]:
            if facts.get("sheet"):
                sheet = CalamineWorkbook.from_path(folder / name).get_sheet_by_name(
                    facts["sheet"], load_merged_cells=False
                )
                letters, row = re.match(r"([A-Z])(\d+)", facts["range"]).groups()
                top, left, size = int(row) - 1, ord(letters) - ord("A"), facts["n_accounts"]
                lines = sheet.to_python(skip_empty_area=False)[top : top + size]
                cells = [[_number(cell) for cell in line[left : left + size]] for line in lines]
                yield facts | {"file": name}, np.array(cells)


def _number(cell):
    return float(cell) if isinstance(cell, int | float) else 0.0


def large_and_balanced(sams):
    return [table for facts, table in sams if facts["balanced_to_float_noise"] and len(table) >= 80]


def _in_place(change):
    return lambda table, cell, random: {cell: change(table[cell], table, random)}


def _swap_digits(value, table, random):
    text = list(np.format_float_positional(value, trim="-"))
    digits = [at for at, character in enumerate(text) if character.isdigit()][:7]
    if len(digits) > 1:
        at = random.integers(len(digits) - 1)
        left, right = digits[at : at + 2]
        text[left], text[right] = text[right], text[left]
    return float("".join(text))


def _move(destination):
    """A value that lands on another is added to it, overwrites it or changes places with it."""

    def slip(table, cell, random):
        other = destination(*cell, random.choice([-1, 1]))
        if not 0 <= min(other) <= max(other) < len(table):
            return {cell: table[cell]}
        value, there = table[cell], table[other]
        outcomes = [(0, value + there), (0, value), (there, value)]
        return dict(zip((cell, other), outcomes[random.integers(3)], strict=True))

    return slip


KINDS = {
    "replaced": _in_place(lambda value, table, random: random.choice(table[table != 0])),
    "scaled": _in_place(lambda value, table, random: value * np.exp(random.uniform(-1, 1))),
    "zeroed": _in_place(lambda value, *_: 0.0),
    "doubled": _in_place(lambda value, *_: 2 * value),
    "digits swapped": _in_place(_swap_digits),
    "times ten": _in_place(lambda value, *_: value * 10),
    "a tenth": _in_place(lambda value, *_: value / 10),
    "sign flipped": _in_place(lambda value, *_: -value),
    "transposed": _move(lambda row, column, way: (column, row)),
    "one column off": _move(lambda row, column, way: (row, column + way)),
    "one row off": _move(lambda row, column, way: (row + way, column)),
}


@dataclass(frozen=True)
class Planted:
    kind: str
    cells: tuple[tuple[str, str], ...]
    """The row and column labels of the cell to blame, or of two that changed places."""


def plant(table, kinds, random):
    """A copy with one slip of each kind, off the diagonal and over ten times the tolerance."""
    sizes = np.abs(table)
    step = np.max(printed_steps(table[table != 0]))
    tolerance = np.maximum(
        rounding_allowance(step, (sizes > 0).sum(axis=0) + (sizes > 0).sum(axis=1)),
        RELATIVE_TOLERANCE * (sizes.sum(axis=0) + sizes.sum(axis=1)),
    )
    filled = [(row, column) for row, column in np.argwhere(table).tolist() if row != column]
    slipped, planted, used = table.copy(), [], set()
    for kind in kinds:
        while True:
            cell = filled[random.integers(len(filled))]
            values = KINDS[kind](table, cell, random)
            ends = [end for place in values for end in place]
            if abs(values[cell] - table[cell]) > 10 * tolerance[ends].max() and not (
                used & values.keys()
            ):
                break
        used |= values.keys()
        for place, value in values.items():
            slipped[place] = value
        # Of two values that changed places, either is the one that slipped.
        blamed = list(values) if values[cell] else [cell]
        planted.append(Planted(kind, tuple((str(row), str(column)) for row, column in blamed)))
    return slipped, planted


def trials(tables, count, at_once, seed):
    """For each trial, its slips with the place of each among the suspects: 1 is first."""
    random = np.random.default_rng(seed)
    for trial in range(count):
        kinds = random.choice(list(KINDS), at_once).tolist()
        slipped, planted = plant(tables[trial % len(tables)], kinds, random)
        sam = plain(slipped)
        named = [(s.row, s.column) for s in diagnose(sam, printed_steps(sam.values))]
        places = {cell: place for place, cell in enumerate(named, 1)}
        yield [
            (slip.kind, min(places.get(cell, np.inf) for cell in slip.cells)) for slip in planted
        ]
