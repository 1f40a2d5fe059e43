"""The source cells behind a table's figures, for every region and product at once.

The formulas that `explain` follows for one cell are followed here with a stand-in for the region
and for the product. The page then picks the cells that bear on those that a reader chooses.
"""

from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from accounts.catalogue import TABLES
from accounts.lineage import Derivation, Formula
from sam.analyse.explanation.formulas import bound
from sam.read.cells.block import spelling
from sam.read.register import SEPARATOR
from sam.result.result import Result

REGION, PRODUCT = "\0region", "\0product"
MAKER, USER = "\0maker", "\0user"
"""The industries that make and that use most of the product, which stand for the others."""

_QUOTED = 3
"""Of the cells that have the same labels, so many of the largest are quoted."""

_MOST_CELLS = 20_000
"""Beyond so many quoted cells, a page names only the file."""

_Labels = Mapping[str, str]
_Citation = tuple[str, frozenset[tuple[str, str]]]
"""A kind of source, and the labels at which it is read."""


class Citations:
    def __init__(self, result: Result, meanings: Mapping[str, Sequence[str]]) -> None:
        """`meanings` has the label that each stand-in has for each region, or for each product."""
        self._lineage, self._register = result.lineage, result.sources
        self._positions: dict[str, dict[str, list[int]]] = {stand_in: {} for stand_in in meanings}
        for stand_in, labels in meanings.items():
            for at, label in enumerate(labels):
                self._positions[stand_in].setdefault(spelling(label), []).append(at)
        self._cited: dict[_Citation, int] = {}
        self._column, self._of_role = cache(self._read_column), cache(self._find_role)
        self._members, self._texts = cache(self._find_members), cache(self._read_texts)

    def of(self, table: str, labels: _Labels) -> dict[str, Any]:
        """A table's method, the tables that it follows, and its positions in `for_page`."""
        found, follows = dict[_Citation, None](), dict[str, None]()
        seen: set[_Citation] = set()

        def derive(name: str, at: _Labels) -> None:
            own = self._lineage.derivations.get(name, Derivation())
            if (key := (name, frozenset(at.items()))) not in seen:
                seen.add(key)
                for formula in filter(None, (*own.sources, own.formula)):
                    follow(formula, at)

        def follow(formula: Formula, at: _Labels) -> None:
            name = formula.names[0] if formula.names else ""
            if formula.operation == "cells":
                found[name, frozenset(at.items())] = None
            elif formula.operation == "figure" and name in TABLES:
                follows[name] = None
            elif formula.operation == "figure":
                if operand := self._lineage.operands.get(name):
                    derive(name, {axis: at[axis] for axis in operand.axes if axis in at})
            elif _may_apply(formula, at):
                for part in formula.parts:
                    follow(part, bound(formula, at))

        derive(table, labels)
        wanted = dict.fromkeys(filter(None, map(self._in_register, found)))
        closest = [
            (r, at) for r, at in wanted if not any(r == o and at < more for o, more in wanted)
        ]
        return {
            "method": self._lineage.derivations.get(table, Derivation()).method,
            "follows": [name for name in follows if name != table],
            "cites": [self._cited.setdefault(own, len(self._cited)) for own in closest],
        }

    def for_page(self) -> list[dict[str, Any]]:
        """The shortest lists of cells get the room first."""
        found = [self._lines(*citation) for citation in self._cited]
        lengths, room = [len(lines) for lines, _ in found], _MOST_CELLS
        quoted: dict[int, dict[str, Any]] = {}
        for at in np.argsort(lengths, kind="stable").tolist():
            room -= lengths[at]
            lines, choice = found[at]
            quoted[at] = self._quoted(lines, choice, whole=room >= 0)
        return [quoted[at] for at in range(len(found))]

    def _in_register(self, citation: _Citation) -> _Citation | None:
        """With only the axes that its source has. Without a stand-in it is of no use."""
        role, labels = citation
        if self._register is None or not len(lines := self._of_role(role)):
            return None
        kept = frozenset(
            (axis, label)
            for axis, label in labels
            if f"our_{axis}" in self._register and self._column(f"our_{axis}")[0][lines].max() >= 0
        )
        return (role, kept) if any(label in self._positions for _, label in kept) else None

    def _read_column(self, name: str) -> tuple[np.ndarray, list[str]]:
        column = self._texts(name)
        column = column if isinstance(column, pd.Categorical) else pd.Categorical(column)
        return column.codes, column.categories.tolist()

    def _read_texts(self, name: str) -> Any:
        assert self._register is not None
        return self._register[name].array

    def _find_role(self, role: str) -> np.ndarray:
        """Its lines of the register, but for those that count as zero."""
        codes, roles = self._column("source")
        lines = np.flatnonzero(codes == (roles.index(role) if role in roles else -1))
        return lines[self._sizes(lines) > 0]

    def _sizes(self, lines: np.ndarray) -> np.ndarray:
        return np.abs(np.asarray(self._texts("amount"), dtype=float)[lines])

    def _find_members(self, axis: str, label: str) -> dict[int, list[int]]:
        """By entry of a column: the regions or products at which it bears on a label."""
        ours = self._positions.get(label, {spelling(label): [0]})
        members = {
            code: [at for one in spelling(entry).split(SEPARATOR) for at in ours.get(one, ())]
            for code, entry in enumerate(self._column(f"our_{axis}")[1])
        }
        return {code: own for code, own in members.items() if own}

    def _lines(
        self, role: str, labels: frozenset[tuple[str, str]]
    ) -> tuple[np.ndarray, dict[str, Any]]:
        """The largest lines of the register for each combination of labels, and how to choose."""
        lines, axes = self._of_role(role), []
        for axis, label in sorted(labels):
            (codes, entries), members = self._column(f"our_{axis}"), self._members(axis, label)
            bears = np.zeros(len(entries) + 1, dtype=bool)
            bears[[-1, *members]] = True
            lines = lines[bears[codes[lines]]]
            if label in self._positions:
                axes.append(("region" if label == REGION else "product", codes, members))
        group = np.zeros(len(lines), np.int64)
        for _, codes, members in axes:
            group = group * (max(members, default=0) + 2) + codes[lines] + 1
        order = np.lexsort((-self._sizes(lines), group))
        _, starts, counts = np.unique(group[order], return_index=True, return_counts=True)
        rank = np.arange(len(order)) - np.repeat(starts, counts)
        kept, rank, counts = (
            own[rank < _QUOTED] for own in (lines[order], rank, counts.repeat(counts))
        )
        return kept, {
            "axes": [
                {"of": of, "codes": codes[kept].astype(np.int32), "members": members}
                for of, codes, members in axes
            ],
            "sizes": self._sizes(kept).astype(np.float32),
            "counts": (counts * (rank == 0)).astype(np.int32),
        }

    def _quoted(self, lines: np.ndarray, choice: dict[str, Any], whole: bool) -> dict[str, Any]:
        (files, names), (sheets, titles) = self._column("file"), self._column("sheet")
        pairs, place = np.unique(
            files[lines].astype(int) * len(titles) + sheets[lines], return_inverse=True
        )
        places = [
            ", ".join(filter(None, (names[file], titles[sheet] and f"sheet “{titles[sheet]}”")))
            for file, sheet in zip(*np.divmod(pairs, len(titles)), strict=True)
        ]
        if not whole:
            return {"files": places}
        texts = {
            name: np.asarray(self._texts(name).take(lines), dtype=object).tolist()
            for name in ("cell", "text", "labels")
        }
        return {"files": places, "file": place.astype(np.int16), **texts, **choice}


def _may_apply(formula: Formula, labels: _Labels) -> bool:
    """A condition on a stand-in, or on an axis that is summed over, holds for some cells."""
    if formula.operation not in ("where", "unless"):
        return True
    met = [
        labels[axis] in own if axis in labels and not labels[axis].startswith("\0") else None
        for axis, own in formula.labels.items()
    ]
    return False not in met if formula.operation == "where" else not all(met)
