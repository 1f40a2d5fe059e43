"""The figures and totals of a source that must stay unpublished beside a public export."""

import csv
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from pathlib import Path

from accounts.problems import listing
from sam.spreadsheet import guarded

ENDING = ".withhold.csv"
TOTAL = "(total)"
"""The label of a total on each axis that it adds up."""

_MOST_NAMED = 20


@dataclass(frozen=True)
class Companion:
    """A figure of a source that has marks, or one of its totals. It never holds the value."""

    role: str
    file: str
    sheet: str
    cell: str
    """Blank for a total, which the file need not print."""

    labels: tuple[tuple[str, str], ...]
    """Each axis, and the label that the file has on it."""

    def total(self, axes: Collection[str]) -> "Companion":
        """The total over some axes that this figure is a part of."""
        labels = tuple((axis, TOTAL if axis in axes else label) for axis, label in self.labels)
        return replace(self, cell="", labels=labels)


def by_source(companions: Sequence[Companion]) -> list[str]:
    """Those of each source in words. A long list is cut short."""

    def source(own: Companion) -> str:
        sheet = f', sheet "{own.sheet}"' if own.sheet else ""
        return f"{own.role.replace('_', ' ')} in {own.file}{sheet}"

    def name(own: Companion) -> str:
        return " / ".join("total" if label == TOTAL else label for _, label in own.labels)

    return [
        f"{where} ({listing(dict.fromkeys(map(name, own)), _MOST_NAMED)})"
        for where, own in groupby(companions, source)
    ]


def write_list(marked: Iterable[Companion], others: Iterable[Companion], path: Path) -> None:
    reasons = dict.fromkeys(marked, "marked")
    reasons |= {own: "companion" if own.cell else "total" for own in others}
    with path.open("w", encoding="utf-8-sig", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(["source", "file", "sheet", "cell", "labels", "reason"])
        for own, reason in reasons.items():
            labels = "; ".join(f"{axis} = {label}" for axis, label in own.labels)
            writer.writerow(map(guarded, (own.role, own.file, own.sheet, own.cell, labels, reason)))
