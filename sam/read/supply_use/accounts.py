"""National tables laid out as one SAM, as `validation.supply_use` describes."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
import pandas as pd

from accounts.matrix import SAM
from sam.read.supply_use.inference.totals import PrintedTotals
from sam.read.supply_use.layout import (
    ADJUSTMENTS,
    COMPONENTS,
    FINAL_USES,
    GOODS,
    OTHER_SUPPLY,
    SUPPLIERS,
    USERS,
    Layout,
    Line,
    Role,
    Table,
)
from sam.read.supply_use.sheets.panels import AXES, COLUMNS, ROWS
from validation.precision import printed_steps
from validation.printed import Printed
from validation.supply_use import Pair, PairKind, PairTotals, closed_sam, finest_step

_Account = tuple[PairKind, str]
_ECONOMY, _OUTPUT = (PairKind.ECONOMY, "total economy"), (PairKind.OUTPUT, "all industries")
_ADJUSTMENTS = {
    Role.CIF_FOB: "cif/fob adjustment",
    Role.PURCHASES_ABROAD: "residents' purchases abroad",
    Role.VISITORS: "non-residents' purchases",
}
"""Supply and use word these rows differently, and each is one account."""

_KINDS = {
    Role.IMPORTS: PairKind.IMPORTS,
    Role.MARGIN: PairKind.MARGIN,
    Role.TAX: PairKind.TAX,
    **dict.fromkeys(FINAL_USES, PairKind.FINAL_USE),
    **dict.fromkeys(COMPONENTS, PairKind.VALUE_ADDED),
}


def payments(table: Table) -> Iterator[tuple[list[int], list[int], bool]]:
    """The blocks of cells that count: their rows, their columns, and whether the columns pay."""
    goods, industries = table.at(ROWS, *GOODS), table.at(COLUMNS, Role.INDUSTRY)
    yield goods + table.at(ROWS, *OTHER_SUPPLY), table.at(COLUMNS, *USERS), True
    yield goods, table.at(COLUMNS, *SUPPLIERS), False
    below = table.at(ROWS, *COMPONENTS) + table.at(ROWS, *OTHER_SUPPLY, by_product=True)
    yield below, industries, True


def counted(table: Table) -> np.ndarray:
    mask = np.zeros(table.figures.shape, dtype=bool)
    for rows, columns, _ in payments(table):
        mask[np.ix_(rows, columns)] = True
    return mask


class Accounts:
    """The accounts of some tables, and the cell that each payment comes from."""

    def __init__(self, layout: Layout) -> None:
        self.layout, self._tables = layout, layout.tables
        self._sectors = (
            {line.label for *_, line in layout.each() if line.role is Role.INDUSTRY}
            if layout.is_symmetric
            else set()
        )
        self._numbers: dict[_Account, int] = {}
        self._of_lines = [[self._number(table, axis) for axis in AXES] for table in self._tables]
        cells = [
            self._cells_of(side, *block)
            for side, table in enumerate(self._tables)
            for block in payments(table)
        ]
        outputs = [
            (n, rows) for n, t in enumerate(self._tables) if (rows := t.at(ROWS, Role.OUTPUT))
        ]
        self._lacks = ""
        if not layout.has(ROWS, *COMPONENTS):
            self._lacks = "the use table has no value added"
        elif _OUTPUT in self._numbers and not outputs:
            self._lacks = "neither table gives each industry's output"
        elif _OUTPUT in self._numbers:
            side, rows = outputs[0]
            made = self._cells_of(
                side, rows[:1], self._tables[side].at(COLUMNS, Role.INDUSTRY), False
            )
            cells.append(made.assign(payer=self._numbers[_OUTPUT]))
        self._cells = pd.concat(cells, ignore_index=True)
        self._numbers[_ECONOMY] = len(self._numbers)
        self._parts = np.array([part for part, _ in self._numbers])
        self.totals = [PrintedTotals(table) for table in self._tables]

    def name(self, line: Line) -> str:
        account = self._account(line, COLUMNS)
        return account[1] if account and line.role is not Role.OUTPUT else line.label

    def _account(self, line: Line, axis: int) -> _Account | None:
        role, layout = line.role, self.layout
        if role in (Role.PRODUCT, Role.INDUSTRY, Role.PRODUCER):
            kind = PairKind.PRODUCT if role is Role.PRODUCT else PairKind.INDUSTRY
            kind = PairKind.SECTOR if line.label in self._sectors else kind
            return kind, f"{kind} {line.label}"
        if role in ADJUSTMENTS:
            # Without a column of imports, such a row is itself all that shows them.
            kind = PairKind.ADJUSTMENT if layout.has(COLUMNS, Role.IMPORTS) else PairKind.IMPORTS
            return kind, "adjustments" if layout.has(ROWS, Role.ADJUSTMENT) else _ADJUSTMENTS[role]
        if role is Role.OUTPUT:
            return _OUTPUT if axis == COLUMNS else None
        return (_KINDS[role], line.label) if role in _KINDS else None

    def _number(self, table: Table, axis: int) -> np.ndarray:
        """The account of each line, or -1."""
        numbers = np.full(len(table.lines[axis]), -1)
        for n, line in enumerate(table.lines[axis]):
            if (account := self._account(line, axis)) is not None:
                kind, name = account
                while line.role in _KINDS and self._numbers.get((kind, name)) in numbers:
                    name += " (again)"
                numbers[n] = self._numbers.setdefault((kind, name), len(self._numbers))
        return numbers

    def _cells_of(
        self, side: int, down: list[int], across: list[int], columns_pay: bool
    ) -> pd.DataFrame:
        rows, columns = (own.ravel() for own in np.meshgrid(down, across, indexing="ij"))
        rows, columns = rows.astype(int), columns.astype(int)
        ends = self._of_lines[side][ROWS][rows], self._of_lines[side][COLUMNS][columns]
        receiver, payer = ends if columns_pay else ends[::-1]
        value = self._tables[side].figures[rows, columns]
        return pd.DataFrame(
            {"receiver": receiver, "payer": payer, "value": value}
            | {"side": side, "row": rows, "column": columns}
        )

    @cached_property
    def sam(self) -> SAM:
        cells = (self._cells[name].to_numpy() for name in ("receiver", "payer", "value"))
        return closed_sam([name for _, name in self._numbers], self._parts, *cells)

    @cached_property
    def steps(self) -> float | np.ndarray:
        """Each table has its own precision."""
        cells, sam = self._cells[self._cells["value"] != 0], self.sam
        steps = cells.groupby("side")["value"].transform(lambda v: printed_steps(v.to_numpy()))
        steps = steps.clip(lower=finest_step(cells["value"].to_numpy()))
        if steps.nunique() <= 1:
            return float(steps.max())
        by_cell = SAM.from_cells(sam.accounts, cells["receiver"], cells["payer"], steps)
        return by_cell.matrix[sam.rows, sam.columns]

    @cached_property
    def _total_cells(self) -> list[pd.DataFrame]:
        return [own.cells(counted(t)) for t, own in zip(self._tables, self.totals, strict=True)]

    @cached_property
    def pair(self) -> Pair:
        labels = []
        for table, totals in zip(self._tables, self._total_cells, strict=True):
            down, across = ([self.name(line) for line in lines] for lines in table.lines)
            labels += [
                f"{table.panel.address(row, column)} ({down[row]}, {across[column]})"
                for row, column in zip(totals["row"], totals["column"], strict=True)
            ]
        every = pd.concat(self._total_cells)
        figures = (every[name].to_numpy() for name in ("gap", "gross", "count"))
        return Pair(self._parts, PairTotals(pd.Index(labels), *figures), self._lacks)

    def printed(self) -> Printed:
        """The totals of whole accounts, which help to find a slip, and every cell's address."""
        size, cells = len(self._parts), [self._cells]
        receipts, outlays = np.full((2, size), np.nan)
        for side, (table, totals) in enumerate(zip(self._tables, self._total_cells, strict=True)):
            is_use = bool(table.at(COLUMNS, *USERS))
            for axis, line in zip(AXES, ("row", "column"), strict=True):
                whole = totals.assign(account=self._of_lines[side][axis][totals[line]], side=side)
                whole = whole[whole[f"whole_{line}"] & (whole["account"] >= 0)]
                receives = (axis == ROWS) == is_use
                own = self._cells[self._cells["value"] != 0]
                elsewhere = own[own["side"] != side]["receiver" if receives else "payer"]
                whole = whole[~whole["account"].isin(elsewhere)]
                (receipts if receives else outlays)[whole["account"]] = whole["printed"]
                receiver, payer = (whole["account"], size) if receives else (size, whole["account"])
                cells.append(whole.assign(receiver=receiver, payer=payer))
        places = pd.concat(cells).drop_duplicates(["receiver", "payer"], keep="last")
        places = places.set_index(["receiver", "payer"])[["side", "row", "column"]].sort_index()

        def address(receiver: int, payer: int) -> str:
            if (receiver, payer) not in places.index:
                return ""
            side, row, column = places.loc[receiver, payer]
            return self._tables[side].panel.address(row, column)

        return Printed(receipts, outlays, address=address)
