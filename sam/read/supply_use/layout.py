"""A supply and a use table laid out as one SAM, as `validation.supply_use` describes."""

import numpy as np
import pandas as pd

from accounts.index import AccountIndex
from accounts.matrix import SAM
from sam.read.supply_use.table import AXES, COLUMNS, ROWS, SortedTable
from validation.precision import printed_steps
from validation.printed import Printed
from validation.supply_use import Pair, PairKind, PairTotals

_SUPPLY, _USE = 0, 1
_ECONOMY, _OUTPUT = (PairKind.ECONOMY, "total economy"), (PairKind.OUTPUT, "all industries")


class Layout:
    """The accounts of a pair, and the cell of a table that each payment comes from.

    A row of the supply table pays its columns, and a row of the use table is paid by its columns.
    """

    def __init__(self, supply: SortedTable, use: SortedTable) -> None:
        self._tables = supply, use
        self._accounts: dict[tuple[PairKind, str], int] = {}
        self._numbers = [[self._number(table, axis) for axis in AXES] for table in self._tables]
        self._totals = [table.totals() for table in self._tables]
        cells = [self._payments(side, table.counted) for side, table in enumerate(self._tables)]
        outputs = [
            n
            for n in use.sortings[ROWS].totals
            if use.lines[ROWS][n].meaning.part is PairKind.OUTPUT
        ]
        self._lacks = ""
        if not use.positions(ROWS, PairKind.VALUE_ADDED):
            self._lacks = "the use table has no value added"
        elif _OUTPUT in self._accounts and not outputs:
            self._lacks = "neither table gives each industry's output"
        elif _OUTPUT in self._accounts:
            row = np.zeros_like(use.counted)
            row[outputs[0], use.positions(COLUMNS, PairKind.INDUSTRY)] = True
            made = self._payments(_USE, row)
            cells.append(made.assign(receiver=made["payer"], payer=self._accounts[_OUTPUT]))
        self._cells = pd.concat(cells, ignore_index=True)
        self._accounts[_ECONOMY] = len(self._accounts)
        self._parts = np.array([part for part, _ in self._accounts])

    def _number(self, table: SortedTable, axis: int) -> np.ndarray:
        """The account of each line, or -1."""
        numbers = np.full(len(table.lines[axis]), -1)
        for n in table.sortings[axis].parts:
            name, meaning = table.lines[axis][n].name, table.lines[axis][n].meaning
            part = meaning.part or PairKind.ECONOMY
            while self._accounts.get((part, name)) in numbers:
                name += " (again)"
            key = _OUTPUT if meaning.path == PairKind.INDUSTRY else (part, name)
            numbers[n] = self._accounts.setdefault(key, len(self._accounts))
        return numbers

    def _payments(self, side: int, mask: np.ndarray) -> pd.DataFrame:
        rows, columns = np.nonzero(mask)
        ends = self._numbers[side][ROWS][rows], self._numbers[side][COLUMNS][columns]
        receiver, payer = ends if side == _USE else ends[::-1]
        value = np.nan_to_num(self._tables[side].values[mask])
        return pd.DataFrame(
            {"receiver": receiver, "payer": payer, "value": value}
            | {"side": side, "row": rows, "column": columns}
        )

    def sam(self) -> SAM:
        """The closing cells balance every account that the tables show one side of."""
        size, economy = len(self._parts), self._accounts[_ECONOMY]
        receiver, payer, value = (self._cells[c].to_numpy() for c in ("receiver", "payer", "value"))
        surplus = np.bincount(receiver, value, size) - np.bincount(payer, value, size)
        income = np.flatnonzero(
            np.isin(self._parts, (PairKind.IMPORTS, PairKind.TAX, PairKind.VALUE_ADDED))
        )
        outlay = np.flatnonzero(self._parts == PairKind.FINAL_USE)
        names = pd.Series([name for _, name in self._accounts])
        names = names.mask(names.duplicated(), names + " (" + self._parts + ")")
        return SAM.from_cells(
            AccountIndex.plain(names.tolist()),
            np.concatenate([receiver, np.full(len(income), economy), outlay]),
            np.concatenate([payer, income, np.full(len(outlay), economy)]),
            np.concatenate([value, surplus[income], -surplus[outlay]]),
        )

    def steps(self, sam: SAM) -> float | np.ndarray:
        """Each table has its own precision."""
        cells = self._cells[self._cells["value"] != 0]
        steps = cells.groupby("side")["value"].transform(lambda v: printed_steps(v.to_numpy()))
        if steps.nunique() <= 1:
            return float(steps.max())
        by_cell = SAM.from_cells(sam.accounts, cells["receiver"], cells["payer"], steps)
        return by_cell.matrix[sam.rows, sam.columns]

    def pair(self) -> Pair:
        labels = [
            f"{table.address(row, column)} "
            f"({table.lines[ROWS][row].name}, {table.lines[COLUMNS][column].name})"
            for table, totals in zip(self._tables, self._totals, strict=True)
            for row, column in zip(totals["row"], totals["column"], strict=True)
        ]
        both = pd.concat(self._totals)
        totals = PairTotals(
            pd.Index(labels), *(both[c].to_numpy() for c in ("gap", "gross", "count"))
        )
        return Pair(self._parts, totals, self._lacks)

    def printed(self) -> Printed:
        """The totals of whole accounts, which help to find a slip, and every cell's address."""
        size, cells = len(self._parts), [self._cells]
        receipts, payments = np.full((2, size), np.nan)
        for side, totals in enumerate(self._totals):
            for axis, line in zip(AXES, ("row", "column"), strict=True):
                whole = totals.assign(account=self._numbers[side][axis][totals[line]], side=side)
                whole = whole[whole[f"whole_{line}"] & (whole["account"] >= 0)]
                receives = (axis == ROWS) == (side == _USE)
                (receipts if receives else payments)[whole["account"]] = whole["printed"]
                receiver, payer = (whole["account"], size) if receives else (size, whole["account"])
                cells.append(whole.assign(receiver=receiver, payer=payer))
        places = pd.concat(cells).drop_duplicates(["receiver", "payer"], keep="last")
        places = places.set_index(["receiver", "payer"])[["side", "row", "column"]].sort_index()

        def address(receiver: int, payer: int) -> str:
            if (receiver, payer) not in places.index:
                return ""
            side, row, column = places.loc[receiver, payer]
            return self._tables[side].address(row, column)

        return Printed(receipts, payments, address=address)
