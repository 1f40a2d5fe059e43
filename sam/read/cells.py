"""Reads a cells file: one line for each payment between two typed accounts."""

import numpy as np
import pandas as pd

from accounts.kinds import KINDS
from accounts.matrix import PARTS, SAM, AccountIndex
from accounts.payments import broken_rules, explain
from accounts.problems import Problem, Problems, did_you_mean
from sam.project.sources import Block
from sam.read.block import Located, spelling
from sam.read.grid import Grid, tidy
from sam.read.numbers import Content, read_numbers

LABEL_COLUMNS = tuple(f"{end}_{part}" for end in ("row", "column") for part in PARTS)
COLUMNS = (*LABEL_COLUMNS, "value")


def read_cells(grid: Grid, decimal: str | None = None) -> SAM:
    table = Located(grid, Block(file=grid.name), COLUMNS)
    problems = Problems()
    numbers = read_numbers(grid, table.rows, table.column["value"], decimal)
    unusable = numbers.content > Content.BLANK
    problems.add_many(numbers.problems(unusable, "Enter the figure"), int(unusable.sum()))

    count = len(table.rows)
    ends, accounts = _number_accounts(table)
    # Assigning in reverse leaves each account with the first place where it is named.
    first = np.empty(len(accounts), dtype=np.int64)
    first[ends[::-1]] = np.arange(2 * count)[::-1]

    def where(account: int, part: str) -> str:
        end, line = divmod(int(first[account]), count)
        return table.where(line, f"{('row', 'column')[end]}_{part}")

    faults = []
    for account, (kind, region, item) in enumerate(accounts.itertuples(index=False)):
        if kind not in KINDS:
            remedy = did_you_mean(kind, KINDS, f"Use one of {', '.join(KINDS)}")
            faults.append(
                Problem(where(account, "kind"), f'"{kind}" is not a kind of account', remedy)
            )
        elif fault := KINDS[kind].fault(region, item):
            faults.append(Problem(where(account, "region"), fault, "Correct the account"))
    problems.add_many(faults, len(faults))
    if faults:
        problems.raise_any()

    index = AccountIndex.of(*(accounts[part].tolist() for part in PARTS))
    rows, columns = ends[:count], ends[count:]
    pair = pd.Index(rows.astype(np.int64) * len(index) + columns)
    repeats = np.flatnonzero(pair.duplicated())
    problems.add_many(
        (
            Problem(
                table.where(line, "value"),
                f"row {table.rows[np.argmax(pair == pair[line])] + 1} has the same two accounts",
                "Remove one line, or add the two up",
            )
            for line in repeats
        ),
        len(repeats),
    )
    sam = SAM.from_cells(index, rows, columns, np.nan_to_num(numbers.values))
    broken = broken_rules(sam)
    wrong = np.flatnonzero(broken).tolist()

    def unlawful(cell: int) -> Problem:
        line = np.argmax((rows == sam.rows[cell]) & (columns == sam.columns[cell]))
        return Problem(
            table.where(int(line), "value"),
            f"a payment from {sam.describe(cell)} is not allowed",
            explain(broken[cell], index.kind[sam.columns[cell]]),
        )

    problems.add_many(map(unlawful, wrong), len(wrong))
    if not len(sam.values):
        problems.add(grid.name, "every value is zero", "Give a file that holds a SAM")
    problems.raise_any()
    return sam


def _number_accounts(table: Located) -> tuple[np.ndarray, pd.DataFrame]:
    """A number for the row account of each line, then for each column account; and the accounts."""
    key, labels = np.zeros(2 * len(table.rows), dtype=np.int64), {}
    for part in PARTS:
        columns = np.array([[table.column[f"row_{part}"]], [table.column[f"column_{part}"]]])
        encoded = table.grid.take(table.rows, columns).dictionary_encode()
        texts = [tidy(text) for text in encoded.dictionary.to_pylist()]
        if part == "kind":
            texts = [spelling(text).replace(" ", "_") for text in texts]
        codes, labels[part] = pd.factorize(np.array(texts, dtype=object))
        key = key * len(labels[part]) + codes[encoded.indices.to_numpy()]
    numbers, keys = pd.factorize(key)
    parts = np.unravel_index(keys, [len(labels[part]) for part in PARTS])
    accounts = {part: labels[part][codes] for part, codes in zip(PARTS, parts, strict=True)}
    return numbers.astype(np.int32), pd.DataFrame(accounts)
