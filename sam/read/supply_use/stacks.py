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
    its value added, its imports and its exports are each given once.
    """
    names = _names(labels, is_rows)
    levels = labels.mask(labels == "").ffill()  # an outer label may be printed once
    counts = names.value_counts()
    closing = [count for name, count in counts.items() if _closes_a_table(str(name), is_rows)]
    stacked = (
        names.duplicated(keep=False).mean() > 0.5
        and max(closing, default=0) != 1
        and (labels.duplicated(keep=False).mean() > 0.5 or _telling(names, levels) is not None)
    )
    return ~(names.duplicated().to_numpy() & stacked)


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
