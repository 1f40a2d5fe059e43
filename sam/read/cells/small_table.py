"""The one way from the cells of a small table to its labels and figures.

Concordances, regions, jobs, deflators, bounds and the like all come this way, and sources share
its parts. So each finds its header, reads numbers and accounts for its cells as the others do.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from accounts.problems import Problems
from sam.formats.grid import Grid
from sam.formats.numbers import Content, read_numbers
from sam.project.sources import Block, Source
from sam.read.cells.block import Located, find_header, spelling
from sam.read.cells.printed_totals import missed_totals
from sam.read.cells.records import Records, check_lines_differ, read_records
from sam.read.cells.repeats import check_repeats, keys_of
from sam.sources.kind import Quantity


@dataclass(frozen=True)
class SmallTable:
    """A table that is yet to be read: its cells, what its user says of it, and whom to warn."""

    grid: Grid
    block: Block
    warn: Callable[[str], None]

    @property
    def name(self) -> str:
        return self.grid.name

    @property
    def is_bare(self) -> bool:
        """Whether it has one line only, which can be no more than its headings."""
        return self.grid.filled.any(axis=1).sum() == 1

    def headings(self, known: Iterable[str]) -> dict[str, str]:
        """Each heading by its spelling, in the row that has most of the `known` ones."""
        if self.block.range or self.block.header_row or not self.grid.filled.any():
            table = Located(self.grid, self.block, ())
            header = [table.header[column] for column in table.span]
        else:
            header = self.grid.row(find_header(self.grid, list(known)))
        return {spelling(heading): heading for heading in header if heading}

    def has_figures(self, heading: str) -> bool:
        table = Located(self.grid, self.block, [heading])
        numbers = read_numbers(self.grid, table.rows, table.column[heading], percent=True)
        return bool(np.isin(numbers.content, (Content.NUMBER, Content.AMBIGUOUS)).any())

    def columns(self, names: Iterable[str]) -> Located:
        """The table as a list, of which some columns are read."""
        table = Located(self.grid, self.block, names)
        table.check_fields()
        self._pass_on(table)
        return table

    def without_headings(self) -> tuple[Grid, np.ndarray, list[int]]:
        """The rows and the columns of a list whose first line may or may not be its header."""
        if self.is_bare:
            rows, columns = np.nonzero(self.grid.filled)
            return self.grid, rows[:1], columns.tolist()
        table = Located(self.grid, self.block, ())
        rows = np.append(table.header_row, table.rows)
        filled = table.span[table.grid.filled[rows][:, table.span].any(axis=0)]
        if self.grid.filled[table.header_row].sum() > 1:
            table.check_fields()
        filters = [table.column[name] for name in self.block.filter]
        return table.grid, rows, [column for column in filled.tolist() if column not in filters]

    def records(self, quantity: Quantity, problems: Problems, **layout: Any) -> Records:
        """The table's figures. The `layout` is in the settings of a project's source."""
        source = Source.model_validate({**dict(self.block), **layout})
        records = read_records(self.grid, source, 1.0, False, problems, quantity)
        check_lines_differ(records, problems, add_up=source.repeats == "sum")
        if quantity is Quantity.AMOUNT:
            records.table.warnings += missed_totals(records)
        self._pass_on(records.table)
        return records

    def check_repeats(
        self, table: Located, labels: pd.DataFrame, values: np.ndarray, expected: bool = False
    ) -> None:
        """Check lines with the same labels before their values are added up."""
        used = set(table.column.values())
        check_repeats(table, table.rows, keys_of(labels), values, used, expected)
        self._pass_on(table)

    def _pass_on(self, table: Located) -> None:
        while table.warnings:
            self.warn(table.warnings.pop(0))
