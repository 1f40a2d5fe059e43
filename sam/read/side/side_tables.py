"""The small tables that a command takes beside its SAM, such as jobs, bounds or groups."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from sam.formats.document import find_sheet
from sam.formats.files import TableSource, open_file
from sam.formats.grid import Grid
from sam.formats.numbers import Content, read_numbers
from sam.project.sources import Block
from sam.read.cells.block import spelling
from sam.read.cells.small_table import SmallTable
from sam.read.matrix.options import check_options


class SideTables:
    """Opens a command's small tables with its options for reading files, and keeps their warnings.

    If the command reads a SAM from a file, the options are that file's. A small table then borrows
    only what it cannot do without.
    """

    def __init__(
        self,
        sources: "Mapping[str, TableSource | None]",
        options: Mapping[str, Any],
        warn: Callable[[str], None],
        sam_is_file: bool = False,
    ) -> None:
        self._sources = {name: own for name, own in sources.items() if own is not None}
        self._warn, self._sam_is_file = warn, sam_is_file
        self._block = Block(**check_options(options).model_dump(include=set(Block.model_fields)))
        self.warnings: list[str] = []
        ours = Block.model_fields if self._sources and not sam_is_file else ()
        self.sam_options = {name: own for name, own in options.items() if name not in ours}

    def get(self, name: str) -> SmallTable | None:
        return self[name] if name in self._sources else None

    def __getitem__(self, name: str) -> SmallTable:
        """In a workbook, the table is on the first sheet unless the options name another."""
        block = Block(file="") if self._sam_is_file else self._block
        document = open_file(self._sources[name], block.encoding, block.separator)
        grid = document.grid(find_sheet(document, block.sheet or document.sheets[0]))
        if self._sam_is_file or len(self._sources) > 1:
            block = block.model_copy(update=self._for_its_columns(grid))
        if self._sam_is_file and self._block.decimal and _is_unclear(grid):
            block = block.model_copy(update={"decimal": self._block.decimal})
        return SmallTable(grid, block, self._keep)

    def _for_its_columns(self, grid: Grid) -> dict[str, Any]:
        """Those options that name a column and labels which a table has."""
        filters, carried = self._block.filter, self._block.fill_down
        texts = set(map(spelling, grid.cells.unique().to_pylist() if filters or carried else ()))
        return {
            "filter": {
                n: own for n, own in filters.items() if texts >= {*map(spelling, (n, *own))}
            },
            "fill_down": tuple(name for name in carried if spelling(name) in texts),
        }

    def _keep(self, warning: str) -> None:
        if warning not in self.warnings:
            self.warnings.append(warning)
            self._warn(warning)


def _is_unclear(grid: Grid) -> bool:
    """Whether the figures of some column leave their decimal mark open."""
    rows, columns = np.arange(grid.shape[0]), range(grid.shape[1])
    return any(Content.AMBIGUOUS in read_numbers(grid, rows, c).content for c in columns)
