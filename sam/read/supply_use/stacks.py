"""Finds tables that follow one another under one header, such as one for each region or price base.

The labels of the lines come as a frame, with a column for each level such as year, code and name.
"""

import numpy as np
import pandas as pd

from sam.read.supply_use.vocabulary import Axis, meaning_of
from sam.read.words import is_period


def first_table(labels: pd.DataFrame, is_rows: bool) -> np.ndarray:
    """A mask of the lines that are not those of an earlier table over again.

    Names also repeat within one table, as those of market and non-market producers may. But then
    its value added, its imports and its exports come last, once each, and under none of the labels
    that the repeated lines have.
    """
    names = _names(labels, is_rows)
    again = names.duplicated(keep=False)
    if again.mean() <= 0.5:
        return np.ones(len(names), dtype=bool)
    level = _telling(names, labels.mask(labels == "").ffill())  # a label may be printed once
    closing = names.map(lambda name: _closes_a_table(name, is_rows))
    within = again[::-1].cummax()[::-1]
    if level is not None:
        within |= labels[level].isin(set(labels[level][again]) - {""})
    is_one_table = closing.any() and not (closing & within).any()
    is_told_apart = level is not None or labels.duplicated(keep=False).mean() > 0.5
    return ~(names.duplicated().to_numpy() & (is_told_apart and not is_one_table))


def telling_column(labels: pd.DataFrame, columns: pd.DataFrame) -> int | None:
    """The first of some columns that tells the tables apart, whose rows have these labels."""
    return _telling(_names(labels, is_rows=True), columns)


def _telling(names: pd.Series, levels: pd.DataFrame) -> int | None:
    """It has several labels, and most of the names stand under each."""
    for level in levels:
        sizes = names.groupby(levels[level].to_numpy()).nunique()
        if len(sizes) > 1 and sizes.median() > names.nunique() / 2:
            return int(str(level))
    return None


def _names(labels: pd.DataFrame, is_rows: bool) -> pd.Series:
    """The level that names the lines. A line that it leaves blank goes by its other labels."""

    def fitness(level: pd.Series) -> tuple[int, int]:
        texts = [text for text in level.unique() if text and not is_period(text)]
        return sum(_closes_a_table(text, is_rows) for text in texts), len(texts)

    names = max((labels[level] for level in labels.columns[::-1]), key=fitness)
    return names.where(names != "", labels.agg(" ".join, axis="columns"))


def _closes_a_table(name: str, is_rows: bool) -> bool:
    axes = (Axis.USE_ROWS,) if is_rows else (Axis.SUPPLY_COLUMNS, Axis.USE_COLUMNS)
    meanings = filter(None, (meaning_of((name,), axis) for axis in axes))
    closing = ("value_added",) if is_rows else ("imports", "final_use/P6")
    return any(meaning.path.startswith(closing) for meaning in meanings)
