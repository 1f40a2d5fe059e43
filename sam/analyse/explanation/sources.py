"""Quotes the source cells behind a step."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd

from sam.analyse.explanation.steps import TOLERANCE, SourceCell, Step
from sam.read.register import Index

MOST_QUOTED = 20


class Sources:
    """A result's register of source figures. Those that count as zero are never quoted."""

    def __init__(self, lines: pd.DataFrame | None) -> None:
        texts = ["source", "file", "sheet", "cell", "labels", "text"]
        if lines is None:
            lines = pd.DataFrame(columns=[*texts, "value", "amount"])
        self._lines, self._texts = lines, {name: lines[name].array for name in texts}
        self._values, self._amounts = (lines[name].to_numpy(float) for name in ("value", "amount"))
        self._of_role = cache(self._index)
        self._files = lines[["source", "file"]].drop_duplicates().to_numpy().tolist()

    def files(self, roles: Collection[str]) -> tuple[str, ...]:
        return tuple(sorted({file for role, file in self._files if role in roles}))

    def quote(self, step: Step, wanted: Iterable[tuple[str, Mapping[str, str]]]) -> Step:
        """The step with the cells that some kinds of source have at some labels."""
        found = np.zeros(0, dtype=int)
        for role, labels in wanted:
            positions, index = self._of_role(role)
            found = np.union1d(found, positions[index.find(labels)])
        amounts = self._amounts[found]
        largest = found[np.argsort(-np.abs(amounts), kind="stable")[:MOST_QUOTED]]
        read = abs(amounts.sum() - step.value) <= TOLERANCE * abs(step.value)
        cells = tuple(map(self._cell, largest))
        return replace(step, cells=cells, cell_count=len(found), read=bool(read))

    def _index(self, role: str) -> tuple[np.ndarray, Index]:
        positions = np.flatnonzero((self._lines["source"] == role) & (np.abs(self._amounts) > 0))
        return positions, Index(self._lines.iloc[positions])

    def _cell(self, line: int) -> SourceCell:
        value = None if np.isnan(self._values[line]) else float(self._values[line])
        return SourceCell(**{name: own[line] for name, own in self._texts.items()}, value=value)
