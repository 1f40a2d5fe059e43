"""Lines of a table that have the same labels, and the unread column that tells them apart."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from accounts.problems import Problem, Problems, listing, refuse
from sam.read.cells.block import Located
from sam.read.cells.column import LabelColumn, group_numbers
from sam.read.cells.words import is_period, means, mentions

_NEAR = 0.02
"""How near a label's figures must come to the sum of the others' for it to be their total."""


def keys_of(labels: pd.DataFrame) -> np.ndarray:
    """A number for each line, which lines with the same labels in any letter case share."""
    columns = (LabelColumn.of(labels[axis]).map(str.casefold) for axis in labels)
    return group_numbers(columns, len(labels))


def total_among(labels: np.ndarray, keys: np.ndarray, values: np.ndarray) -> str | None:
    """The label that takes in the others, by its name or by its figures under each key."""
    sums = pd.Series(np.nan_to_num(values)).groupby([keys, labels]).sum()
    sizes = sums.abs().groupby(level=1).sum()
    if len(sizes) < 2:
        return None
    largest = next((x for x in sizes.index[sizes == sizes.max()] if means(x, "total")), None)
    if largest is not None or len(sizes) < 3:
        return largest
    largest = sizes.idxmax()
    own = sums.xs(largest, level=1)
    rest = sums.groupby(level=0).sum().sub(own, fill_value=0)
    gap = rest.sub(own, fill_value=0).abs().sum()
    return largest if (own != 0).sum() > 2 and gap <= _NEAR * sizes[largest] else None


def check_repeats(
    table: Located,
    rows: np.ndarray,
    keys: np.ndarray,
    values: np.ndarray,
    used: Collection[int],
    expected: bool = False,
) -> None:
    """Check lines that are about to be added up, because they have the same key.

    Years, units and a total beside its parts are refused. Whatever else tells such lines apart
    gets a warning, and so do mere copies, unless repeats are `expected`.
    """
    telling = table.telling_columns(rows, keys, used)
    for column in telling:
        labels, name = table.grid.labels(rows, column), table.name_of(column)
        choices = list(dict.fromkeys(filter(None, labels)))
        where, chosen = table.grid.where(table.header_row, column), choices[-1]
        said = f'lines with the same labels differ in "{name}" ({listing(choices)})'
        if total := total_among(labels, keys, values):
            fault, chosen = f'{said}, and "{total}" takes in the others', total
        elif _holds_years(name, choices) or mentions(name, "unit"):
            fault = f"{said}, and would be added up"
        else:
            fault = ""
        choose = f"choose one with {table.block.how_to_set('filter', chosen, name)}"
        if fault:
            raise refuse(where, fault, f"Remove the other lines, or {choose}")
        if not expected:
            text = f"{where}: {said}, and are added up. Unless they are parts of a whole, {choose}."
            table.warnings.append(text)

    lines = pd.DataFrame({"key": keys, "value": values})[np.nan_to_num(values) != 0]
    lines = lines[np.bincount(keys)[lines["key"]] > 1]
    copies = lines.index[lines.duplicated()]
    if not (telling or expected) and len(copies) > lines.duplicated("key").sum() / 2:
        where = table.grid.where(rows[copies[0]], min(used))
        table.warnings.append(
            f"{where}: this line is a copy of an earlier one ({len(copies):,} such in all), and is "
            "added to it. Remove it if it was pasted twice."
        )


def _holds_years(heading: str, labels: list[str]) -> bool:
    """Years, and not the quarters or months of one, nor codes that only look like years."""
    years = {label[:4] for label in labels}
    periods = all(map(is_period, labels)) and len(years) > 1
    return periods and (mentions(heading, "year") or len(labels) <= 30)


def check_once(table: Located, labels: pd.DataFrame, name: str, problems: Problems) -> None:
    """Name each line of a list that has an earlier one's labels. Their index is the line."""
    keys, lines = keys_of(labels), labels.index.to_numpy()
    again = np.flatnonzero(pd.Series(keys).duplicated())
    remedy = remedy_for_repeats(table, table.rows[lines], keys, set(table.column.values()))

    def problem(position: int) -> Problem:
        first = table.grid.address(table.rows[lines[keys.tolist().index(keys[position])]], column)
        fault = f'"{labels[name].iloc[position]}" stands in {first} too'
        return Problem(table.where(lines[position], name), fault, remedy)

    column = table.column[name]
    problems.add_many(map(problem, again.tolist()), len(again))


def remedy_for_repeats(
    table: Located, rows: np.ndarray, keys: np.ndarray, used: Collection[int]
) -> str:
    """What to do about lines with the same key, where only one may stand."""
    for column in table.telling_columns(rows, keys, used):
        choices = list(dict.fromkeys(filter(None, table.grid.labels(rows, column))))
        name = table.name_of(column)
        if len(choices) > 1:
            return (
                f'They differ in "{name}" ({listing(choices)}). Remove the others, or choose one '
                f"with {table.block.how_to_set('filter', choices[-1], name)}"
            )
    return "Keep one of the two"
