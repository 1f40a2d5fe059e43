"""An input-output table's blocks as labelled frames, for one region or several."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from accounts.problems import amount, refuse
from sam.read.supply_use.description import includes_imports
from sam.read.supply_use.inference.matching import codes_and_names
from sam.read.supply_use.layout import (
    ADJUSTMENTS,
    COMPONENTS,
    FINAL_USES,
    OTHER_SUPPLY,
    Layout,
    Role,
    Table,
)
from sam.read.supply_use.sheets.panels import COLUMNS, ROWS


class SymmetricFrames:
    """Imports, margins and taxes that are given by product are negative final uses."""

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        table = next((own for own in layout.tables if own.at(ROWS, Role.PRODUCT)), layout.tables[0])
        industries = {table.lines[COLUMNS][n].label: n for n in table.at(COLUMNS, Role.INDUSTRY)}
        products = {table.lines[ROWS][n].label: n for n in table.at(ROWS, Role.PRODUCT)}
        if odd := [label for label in industries if label not in products]:
            raise refuse(layout.name, f'the column "{odd[0]}" has no row', "Head the two alike")
        self._labels = [label for label in products if label in industries]
        rows, columns = ([own[label] for label in self._labels] for own in (products, industries))
        self.sectors = pd.MultiIndex.from_tuples(_sectors(table, rows), names=["region", "sector"])
        self.flows = table.figures[np.ix_(rows, columns)]

        spent = table.at(COLUMNS, *FINAL_USES, *OTHER_SUPPLY)
        users = pd.MultiIndex.from_tuples([_name(table, COLUMNS, n) for n in spent])
        signs = [-1 if table.lines[COLUMNS][n].role in OTHER_SUPPLY else 1 for n in spent]
        final = pd.DataFrame(table.figures[np.ix_(rows, spent)] * signs, self.sectors, users)
        for row in table.at(ROWS, *OTHER_SUPPLY, by_product=True):
            final["", f"less {table.lines[ROWS][row].label}"] = -table.figures[row, columns]
        self.final_use = _summed(final.T).T.rename_axis(columns=["region", "category"])

        # A product that no industry makes, such as scrap, is a cost as imports are.
        others = [row for label, row in products.items() if label not in industries]
        others += table.at(ROWS, *OTHER_SUPPLY, *ADJUSTMENTS)
        self.other_inputs = self._inputs(table, others)
        names = [_name(table, ROWS, row)[1] for row in others]
        leaks = _summed(pd.DataFrame(table.figures[np.ix_(others, spent)] * signs, names, users))
        self.final_inputs = _summed(leaks.T).T.reindex(
            columns=self.final_use.columns, fill_value=0.0
        )
        earned = [self._inputs(own, own.at(ROWS, *COMPONENTS)) for own in layout.tables]
        self.value_added = _summed(pd.concat(earned))
        self.labour = tuple(name for name in self.value_added.index if name == Role.COMPENSATION)

    def notes(self) -> Iterator[str]:
        if includes_imports(self._layout):
            imports = self._layout.total([Role.PRODUCT], [Role.IMPORTS])
            how_much = f" of {amount(imports)}" if imports else ""
            yield (
                f"The flows of {self._layout.name} include imports{how_much}. Multipliers from "
                "them count foreign output as domestic, and are too high. Prefer domestic flows."
            )

    def _inputs(self, table: Table, rows: Sequence[int]) -> pd.DataFrame:
        columns = table.at(COLUMNS, Role.INDUSTRY)
        frame = pd.DataFrame(
            table.figures[np.ix_(np.array(rows, dtype=int), np.array(columns, dtype=int))],
            [_name(table, ROWS, row)[1] for row in rows],
            [table.lines[COLUMNS][column].label for column in columns],
        )
        frame = frame.reindex(columns=self._labels, fill_value=0.0)
        return _summed(frame.set_axis(self.sectors, axis="columns"))


def _summed(frame: pd.DataFrame) -> pd.DataFrame:
    return frame.groupby(level=list(range(frame.index.nlevels)), sort=False).sum()


def _sectors(table: Table, rows: Sequence[int]) -> list[tuple[str, str]]:
    if table.panel.is_regional:
        return [table.panel.headings[ROWS][row][:2] for row in rows]  # type: ignore[misc]
    codes, _ = codes_and_names([table.panel.headings[ROWS][row] for row in rows])
    return [("", code) for code in codes or [table.lines[ROWS][row].label for row in rows]]


def _name(table: Table, axis: int, number: int) -> tuple[str, str]:
    """A line's region, and its role if that is sure, or else its heading."""
    panel, line = table.panel, table.lines[axis][number]
    region, *own = panel.headings[axis][number] if panel.is_regional else ("", line.label)
    is_sure = not line.doubt and line.role in (*FINAL_USES, *COMPONENTS)
    return region, str(line.role) if is_sure else own[0]
