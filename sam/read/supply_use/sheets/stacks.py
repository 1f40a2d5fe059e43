"""Parts the tables that follow one another under one header, such as one for each year."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from accounts.problems import Problem, listing
from sam.formats.grid import column_letters
from sam.read.cells.words import is_period, means, mentions, spelling
from sam.read.supply_use.sheets.panels import Key
from sam.read.supply_use.sheets.wide import Block
from sam.read.supply_use.vocabulary import Axis, meaning_of, says

_LAST_ROWS = 25
"""Value added is among so many of a table's last rows."""


def unstacked(block: Block, filter: Mapping[str, Sequence[str]]) -> Iterator[Block]:
    """A block for each year. Of other stacked tables it takes the one that is asked for."""
    for name, wanted in filter.items():
        block = _filtered(block, name, wanted)
    if (column := _years(block)) is None:
        yield from _one_of_each(block)
        return
    for year in dict.fromkeys(_labels(block, column)):
        yield from _one_of_each(_picked(block, column, year))


def usual_choice(labels: Sequence[str]) -> str | None:
    """Of the labels of several tables, that of current prices or of total flows."""
    others = [label for label in labels if not says(label, "other_prices")]
    current = [label for label in others if says(label, "current_prices")]
    whole = [label for label in labels if means(label.partition(":")[0], "total")]
    choices = (current, others if len(labels) == 2 else [], whole)
    return next((own[0] for own in choices if len(own) == 1), None)


def ask_for_filter(where: str, name: str, labels: Sequence[str]) -> Problem:
    choice = f"{name}={labels[0]}"
    if not re.fullmatch(r"[\w=.-]+", choice):
        # In a shell, double quotes do not keep a dollar from being a variable.
        choice = f"'{choice}'" if "$" in choice else f'"{choice}"'
    fault = f'the file holds a table for each "{name}" ({listing(labels)})'
    return Problem(where, fault, f"Choose one, as in --filter {choice}")


def _one_of_each(block: Block) -> Iterator[Block]:
    names = _names(block.side)
    if not _is_stack(block.side, names):
        yield block
        return
    others = [c for c in range(block.grid.shape[1]) if c not in block.columns]
    candidates = (*others, *block.columns[[0, -1]].tolist())
    column = _telling(names, pd.DataFrame({c: _labels(block, c) for c in candidates}))
    if column is None:
        yield from _by_subtitles(block, names)
        return
    labels = list(dict.fromkeys(_labels(block, column)))
    if chosen := usual_choice(labels):
        yield from _one_of_each(_picked(block, column, chosen))
        return
    where = block.grid.where(block.header_rows[-1], column)
    fault = ask_for_filter(where, _name(block, column), labels)
    yield replace(_picked(block, column, labels[0]), faults=(*block.faults, fault))
    # Products may repeat in a supply table that is one, if the use table has each of them.
    if not block.side.map(_is_value_added).any(axis=None):
        yield block


def _by_subtitles(block: Block, names: pd.Series) -> Iterator[Block]:
    """The tables start where the first name comes again, each under a line of its own."""
    starts = np.flatnonzero(names == names.iloc[0])
    end = block.above[-1]
    for rows in np.split(block.rows, starts[1:]):
        between = np.arange(end, rows[0])[1:]
        texts = block.grid.labels(between[:, None], np.arange(block.columns[0] + 1))
        yield replace(block, rows=rows, subtitles=tuple(filter(None, texts)))
        end = rows[-1]


def _labels(block: Block, column: int) -> np.ndarray:
    """A label that is printed once holds for the rows below it."""
    return block.grid.filled_down(block.rows, column).labels(block.rows, column)


def _name(block: Block, column: int) -> str:
    heading = block.header[column]
    return heading if heading and block.header.count(heading) == 1 else f"${column_letters(column)}"


def _years(block: Block) -> int | None:
    """The column of years. Among the figures, which may look like years, its heading tells."""
    for column, heading in enumerate(block.header):
        is_new = all(key.column != column for key in block.keys)
        if is_new and (column in block.beside or mentions(heading, "year")):
            labels = set(_labels(block, column))
            if len(labels) <= len(block.rows) / 2 and all(map(is_period, labels)):
                return column
    return None


def _filtered(block: Block, name: str, wanted: Sequence[str]) -> Block:
    """It passes over a column that the sheet lacks."""
    named = (
        column
        for column, heading in enumerate(block.header)
        if spelling(name) in (spelling(heading), spelling(f"${column_letters(column)}"))
    )
    if (column := next(named, None)) is None:
        return block
    labels = {spelling(label): label for label in _labels(block, column)}
    if len(wanted) == 1 and spelling(wanted[0]) in labels:
        return _picked(block, column, labels[spelling(wanted[0])], name)
    fault = (
        f'no row has "{wanted[0]}" in "{name}"'
        if len(wanted) == 1
        else f'the tables for {listing(wanted)} in "{name}" cannot be added up'
    )
    problem = Problem(block.grid.name, fault, f"Choose one of {listing(labels.values(), 30)}")
    return replace(block, faults=(*block.faults, problem))


def _picked(block: Block, column: int, label: str, name: str = "") -> Block:
    columns = block.columns[block.columns != column]
    return replace(
        block,
        rows=block.rows[_labels(block, column) == label],
        columns=columns if columns.size else block.columns,
        keys=(*block.keys, Key(column, name or _name(block, column), label)),
    )


def _is_stack(labels: pd.DataFrame, names: pd.Series) -> bool:
    """Whether most lines are those of an earlier table over again.

    Names also repeat within one table, as those of market and non-market producers may. But then
    its value added comes last, once, and under none of the labels that the repeated lines have.
    """
    again = names.duplicated(keep=False)
    if again.mean() <= 0.5 or names.nunique() < 2:
        return False
    level = _telling(names, labels.mask(labels == "").ffill())
    closing = names.map(_is_value_added)
    within = again[::-1].cummax()[::-1]
    if level is not None:
        within |= labels[level].isin(set(labels[level][again]) - {""})
    if closing.any() and not (closing & within).any():
        return False
    return level is not None or bool(labels.duplicated(keep=False).mean() > 0.5)


def _telling(names: pd.Series, levels: pd.DataFrame) -> int | None:
    """The first level that has several labels, with most of the names under each."""
    for level in levels:
        sizes = names.groupby(levels[level].to_numpy()).nunique()
        if len(sizes) > 1 and sizes.median() > names.nunique() / 2:
            return int(str(level))
    return None


def _names(labels: pd.DataFrame) -> pd.Series:
    """The level that names the lines. A line that it leaves blank goes by its other labels."""

    def fitness(level: pd.Series) -> tuple[bool, bool, bool, int]:
        texts = [text for text in level.unique() if text and not is_period(text)]
        worded = sum(not text.isdecimal() for text in texts) > len(texts) / 2
        last = texts[-_LAST_ROWS:]
        are_prices = any(says(text, "current_prices") for text in last)
        return any(map(_is_value_added, last)), not are_prices, worded, len(texts)

    names = max((labels[level] for level in labels.columns[::-1]), key=fitness)
    return names.where(names != "", labels.agg(" ".join, axis="columns"))


def _is_value_added(name: str) -> bool:
    meaning = meaning_of((name,), Axis.USE_ROWS)
    return bool(meaning and meaning.under("value_added"))
