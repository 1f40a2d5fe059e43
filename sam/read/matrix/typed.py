"""Accounts whose labels are written `kind:region:item`."""

from collections.abc import Callable, Iterable

import numpy as np

from accounts.index import AccountIndex
from accounts.kinds import KINDS
from accounts.matrix import SAM
from accounts.payments import broken_rules, explain
from accounts.problems import Problem, Problems, did_you_mean
from sam.read.matrix.entries import Entries


def are_typed(labels: Iterable[str]) -> bool:
    return all(label.count(":") >= 2 and label.partition(":")[0] in KINDS for label in labels)


def accounts_of(entries: Entries, problems: Problems) -> AccountIndex:
    """Typed accounts if every label names one, and plain ones if not."""
    parts = [label.split(":", 2) for label in entries.labels]
    if not entries.must_be_typed and not are_typed(entries.labels):
        return AccountIndex.plain(entries.labels)
    faults = []
    for (kind, region, item), cell in zip(parts, entries.label_cells, strict=True):
        if kind not in KINDS:
            remedy = did_you_mean(kind, KINDS, f"Use one of {', '.join(KINDS)}")
            fault = f'"{kind}" is not a kind of account'
            faults.append(Problem(entries.grid.where(*cell), fault, remedy))
        elif flaw := KINDS[kind].fault(region, item):
            faults.append(Problem(entries.grid.where(*cell), flaw, "Correct the account"))
    problems.add_many(faults, len(faults))
    return (
        AccountIndex.plain(entries.labels) if faults else AccountIndex.of(*zip(*parts, strict=True))
    )


def check_payments(sam: SAM, where: Callable[[int, int], str], problems: Problems) -> None:
    broken = broken_rules(sam.accounts, sam.rows, sam.columns)
    wrong = np.flatnonzero(broken).tolist()
    unlawful = (
        Problem(
            where(sam.rows[cell], sam.columns[cell]),
            f"a payment from {sam.describe(cell)} is not allowed",
            explain(broken[cell], sam.accounts.kind[sam.columns[cell]]),
        )
        for cell in wrong
    )
    problems.add_many(unlawful, len(wrong))
