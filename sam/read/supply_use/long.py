"""A supply or a use table in a file with a line for each figure."""

import re

import numpy as np
import pandas as pd

from accounts.problems import did_you_mean, listing, refuse
from sam.formats.grid import Grid
from sam.formats.numbers import Content, read_numbers
from sam.read.fields import check_fields
from sam.read.matrix.options import Options
from sam.read.supply_use.panels import Panel
from sam.read.supply_use.vocabulary import Heading

_VALUE = ("value", "obs_value")
_TIME = ("time", "time_period", "year")
_NO_DIMENSION = re.compile(r".*(flag|_label|_status)|dataflow|last update")
_PRODUCTS = re.compile(r"prd|prod|cpa|commod|row")


def is_long(grid: Grid) -> bool:
    headings = [text.casefold() for text in grid.row(0)] if grid.shape[0] > 1 else []
    return len(headings) >= 3 and any(name in headings for name in _VALUE)


class LongFile:
    """A file with a line for each figure, as statistical databases give them."""

    def __init__(self, grid: Grid, options: Options) -> None:
        self._grid, self._decimal = grid, options.decimal
        headings, lines = [text.casefold() for text in grid.row(0)], np.arange(1, grid.shape[0])
        self._value = next(headings.index(name) for name in _VALUE if name in headings)
        self._warnings = check_fields(grid, headings, lines, [self._value], ranged=False)
        dimensions = {
            name: grid.labels(lines, column)
            for column, name in enumerate(headings)
            if name and name not in _VALUE and not _NO_DIMENSION.fullmatch(name)
        }
        table = pd.DataFrame(dimensions, index=lines)
        for name, wanted in options.filter.items():
            if name.casefold() not in table:
                remedy = did_you_mean(name, table, f"It has {listing(table)}")
                raise refuse(grid.name, f'it has no column "{name}"', remedy)
            labels = table[name.casefold()]
            if not labels.isin(wanted).any():
                remedy = f"It has {listing(labels.unique())}"
                raise refuse(grid.name, f'no line has "{wanted[0]}" as its {name}', remedy)
            table = table[labels.isin(wanted)]
        time = next((name for name in _TIME if name in table), None)
        self._periods = dict(list(table.groupby(table.pop(time)))) if time else {"": table}

    @property
    def periods(self) -> list[str]:
        return list(self._periods)

    def panel(self, period: str) -> Panel | None:
        grid, table = self._grid, self._periods[period]
        if table.shape[1] < 2:
            return None
        sizes = table.nunique()
        down, across = (name for name in table if name in sizes.nlargest(2))
        if _PRODUCTS.match(across) and not _PRODUCTS.match(down):
            down, across = across, down
        if table.duplicated([down, across]).any() and "stk_flow" in table:
            table = table[table["stk_flow"].str.upper().str.startswith("TOTAL")]
        if table.empty:
            return None
        if (again := table.duplicated([down, across])).any():
            for name in table.columns.drop([down, across]):
                if len(labels := table[name].unique()) > 1:
                    fault = f"it holds a table for each {name} ({listing(labels)})"
                    raise refuse(grid.name, fault, f"Choose one, as in --filter {name}={labels[0]}")
            where = grid.where(again.idxmax(), self._value)
            raise refuse(where, "the figure is given a second time", "Keep one of the two")
        (row, rows), (column, columns) = (pd.factorize(table[name]) for name in (down, across))
        lines, shape = table.index.to_numpy(), (len(rows), len(columns))
        numbers = read_numbers(grid, lines, self._value, self._decimal)
        values, content = np.full(shape, np.nan), np.full(shape, Content.BLANK)
        places = np.full((*shape, 3), -1)
        values[row, column], content[row, column] = numbers.values, numbers.content
        places[row, column] = np.stack(np.broadcast_arrays(0, lines, self._value), axis=-1)
        side, top = ([tuple(label.split(":", 1)) for label in axis] for axis in (rows, columns))
        groups: list[Heading] = [()] * len(top)
        said = tuple(self._warnings)
        return Panel(
            (grid,), side, top, values, content, places, groups, ordered=False, warnings=said
        )
