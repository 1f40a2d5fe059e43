"""A supply and a use table laid out as one SAM, as `validation.supply_use` describes."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from accounts.matrix import SAM, AccountIndex
from accounts.problems import Problems, amount, listing
from sam.read.matrix.options import Options
from sam.read.matrix.reading import Reading
from sam.read.numbers import Content, Numbers
from sam.read.supply_use.lines import Line, name_lines
from sam.read.supply_use.panels import Panel
from sam.read.supply_use.totals import Sorting, sort_lines
from sam.read.supply_use.vocabulary import MEMO, Axis, Meaning
from validation.audit import Auditor
from validation.precision import printed_steps
from validation.printed import Printed
from validation.supply_use import GOODS, Pair, PairAuditor, Part, Totals
from validation.waivers import Waiver

_ECONOMY, _OUTPUT = "total economy", "all industries"
_PLURALS = {
    Part.ADJUSTMENT: "Adjustments",
    Part.IMPORTS: "Imports",
    Part.MARGIN: "Margins",
    Part.TAX: "Taxes on products",
    Part.FINAL_USE: "Final uses",
    Part.VALUE_ADDED: "Value added",
}


@dataclass(frozen=True, eq=False, kw_only=True)
class PairReading(Reading):
    pair: Pair

    def auditor(self, waivers: Sequence[Waiver] = ()) -> Auditor:
        if len(self.sam.accounts) != len(self.pair.parts) or self.sam.accounts.typed:
            return super().auditor(waivers)  # A mapping has made it a SAM like any other.
        return PairAuditor(self.sam, self.steps, self.printed, self.pair, waivers)


class _Table:
    """One table with its lines sorted. Whatever comes in twos is for the rows, then the columns."""

    def __init__(self, title: str, panel: Panel, rows: list[Line], columns: list[Line]) -> None:
        self.title, self.panel, self.lines = title, panel, (rows, columns)
        self.values, self.turned = panel.values.copy(), []
        for lines, values in zip(self.lines, (self.values, self.values.T), strict=True):
            for n, line in enumerate(lines):
                if line.meaning.deducted and np.nansum(values[n]) > 0:
                    values[n] *= -1
                    self.turned.append(line.name)
        step = float(np.max(printed_steps(self.values.ravel())))
        plain = [n for n, line in enumerate(columns) if line.meaning.part is not None]
        down = sort_lines(rows, self.values[:, plain], step)
        self.sortings = down, sort_lines(columns, self.values[down.parts].T, step)

    def positions(self, axis: int, *parts: Part) -> list[int]:
        return [n for n in self.sortings[axis].parts if self.lines[axis][n].meaning.part in parts]

    def leave_out(self, *parts: Part) -> None:
        """Columns that the other table has no counterpart to. Their totals are still checked."""
        gone = self.positions(1, *parts)
        self.sortings[1].parts = [n for n in self.sortings[1].parts if n not in gone]

    @property
    def counted(self) -> np.ndarray:
        """A mask of the cells that are parts. Only industries have value added."""
        mask = np.zeros(self.values.shape, dtype=bool)
        mask[np.ix_(self.sortings[0].parts, self.sortings[1].parts)] = True
        mask[np.ix_(self.positions(0, Part.VALUE_ADDED), self.positions(1, Part.FINAL_USE))] = False
        return mask

    def totals(self) -> Iterator[pd.DataFrame]:
        """Each printed total: its cell, its gap, and whether it is its whole row's or column's."""
        down, across = (self._spans(axis) for axis in (0, 1))
        figures = np.nan_to_num(self.values)
        figures[np.ix_(self.positions(0, Part.VALUE_ADDED), self.positions(1, Part.FINAL_USE))] = 0
        sums, gross, count = (
            down @ cells @ across.T for cells in (figures, np.abs(figures), 1.0 * (figures != 0))
        )
        is_total = [
            np.isin(np.arange(len(lines)), list(s.totals))
            for lines, s in zip(self.lines, self.sortings, strict=True)
        ]
        shown = np.outer(down.any(axis=1), across.any(axis=1)) & ~np.isnan(self.values)
        shown &= is_total[0][:, None] | is_total[1]
        # Where totals of value added meet totals of uses, offices print GDP and much else.
        earned = down[:, self.positions(0, Part.VALUE_ADDED)].any(axis=1)
        of_industries = ~across[:, self.positions(1, Part.FINAL_USE)].any(axis=1)
        of_products = shown[self.positions(0, Part.PRODUCT)].any(axis=0)
        shown &= ~np.outer(earned, is_total[1] & ~(of_industries & of_products))
        shown &= ~np.outer(earned & ~down[:, self.positions(0, *GOODS)].any(axis=1), ~of_industries)
        rows, columns = np.nonzero(shown)
        counted = self.counted & (figures != 0)
        kept = down @ counted @ across.T
        whole = kept == count
        yield pd.DataFrame(
            {
                "row": rows,
                "column": columns,
                "printed": self.values[shown],
                "gap": (sums - self.values)[shown],
                "gross": gross[shown] + np.abs(self.values[shown]),
                "count": count[shown] + 1,
                "whole_row": (
                    whole & ~is_total[0][:, None] & (kept == counted.sum(axis=1)[:, None])
                )[shown],
                "whole_column": (whole & ~is_total[1] & (kept == counted.sum(axis=0)))[shown],
            }
        )

    def _spans(self, axis: int) -> np.ndarray:
        """For each line, the parts that it stands for."""
        sorting = self.sortings[axis]
        spans = np.zeros((len(self.lines[axis]),) * 2)
        spans[sorting.parts, sorting.parts] = 1
        for total, parts in sorting.totals.items():
            spans[total, parts] = 1
        return spans

    def address(self, row: int, column: int) -> str:
        """Such as `Use 2019!F12`, or the file's name where it has no sheets."""
        grid, *cell = self.panel.places[row, column]
        if grid < 0:
            return ""
        found = self.panel.grids[grid]
        file, _, sheet = found.name.partition(', sheet "')
        return (
            f"{sheet[:-1]}!{found.address(*cell)}" if sheet else f"{file}, {found.address(*cell)}"
        )


def lay_out(supply_panel: Panel, use_panel: Panel, options: Options) -> PairReading:
    lines = name_lines(supply_panel, use_panel)
    supply = _Table("supply", supply_panel, lines[Axis.SUPPLY_ROWS], lines[Axis.SUPPLY_COLUMNS])
    use = _Table("use", use_panel, lines[Axis.USE_ROWS], lines[Axis.USE_COLUMNS])
    found = list(_match_valuation(supply, use))
    warnings = [text for table in (supply, use) for text in _doubts(table, options)]
    book = _Book(supply, use)
    sam, pair = book.sam(), Pair(book.parts, book.totals(), book.lacks)
    gdp = {
        approach: amount(weights @ sam.values)
        for approach, weights in pair.gdp(sam).items()
        if approach != "income" or pair.of(Part.VALUE_ADDED).any()
    }
    found += [*_contents(supply, use, pair)]
    found.append(f"GDP is {', '.join(f'{value} by {name}' for name, value in gdp.items())}.")
    return PairReading(
        sam, book.steps(sam), book.printed(), tuple(found), tuple(warnings), pair=pair
    )


def _match_valuation(supply: _Table, use: _Table) -> Iterator[str]:
    """What the use table shows in rows of its own is not in its products."""

    def has_row(part: Part) -> bool:
        return bool(np.nan_to_num(use.values * use.counted)[use.positions(0, part)].any())

    if has_row(Part.TAX):
        supply.leave_out(Part.TAX, Part.MARGIN)
        yield "The use table has a row of taxes on products, so supply is taken at basic prices."
    if has_row(Part.IMPORTS):
        supply.leave_out(Part.IMPORTS)
        yield "The use table has a row of imports, so supply is taken to be domestic output."


class _Book:
    """The accounts of the pair, and the cell of a table that each payment comes from."""

    def __init__(self, supply: _Table, use: _Table) -> None:
        self.tables = supply, use
        self._accounts: dict[tuple[Part, str], int] = {}
        producers = supply.positions(1, Part.INDUSTRY)
        pooled = [n for n in producers if supply.lines[1][n].meaning.path == Part.INDUSTRY]
        for n in pooled:
            supply.lines[1][n] = Line(_OUTPUT, Meaning(Part.OUTPUT))
        self._numbers = [[self._number(table, axis) for axis in (0, 1)] for table in self.tables]
        outputs = [n for n in use.sortings[0].totals if use.lines[0][n].meaning.part is Part.OUTPUT]
        cells = [self._cells(side, table.counted) for side, table in enumerate(self.tables)]
        self.lacks = ""
        if not use.positions(0, Part.VALUE_ADDED):
            self.lacks = "the use table has no value added"
        elif pooled and not outputs:
            self.lacks = "neither table gives each industry's output"
        elif pooled:
            mask = np.zeros_like(use.counted)
            mask[outputs[0], use.positions(1, Part.INDUSTRY)] = True
            made = self._cells(1, mask)
            payer = self._accounts[Part.OUTPUT, _OUTPUT]
            cells.append(made.assign(receiver=made["payer"], payer=payer))
        self.cells = pd.concat(cells, ignore_index=True)
        self._economy = self._accounts.setdefault((Part.ECONOMY, _ECONOMY), len(self._accounts))
        self.parts = np.array([part for part, _ in self._accounts])
        self._totals = [pd.concat(table.totals()) for table in self.tables]

    def _number(self, table: _Table, axis: int) -> np.ndarray:
        """The account of each line, or -1."""
        numbers = np.full(len(table.lines[axis]), -1)
        for n in table.sortings[axis].parts:
            line = table.lines[axis][n]
            key = Part(line.meaning.path.partition("/")[0]), line.name
            while self._accounts.get(key) in numbers and key[0] is not Part.OUTPUT:
                key = key[0], f"{key[1]} (again)"
            numbers[n] = self._accounts.setdefault(key, len(self._accounts))
        return numbers

    def _cells(self, side: int, mask: np.ndarray) -> pd.DataFrame:
        rows, columns = np.nonzero(mask)
        ends = self._numbers[side][0][rows], self._numbers[side][1][columns]
        receiver, payer = ends if side else ends[::-1]
        value = np.nan_to_num(self.tables[side].values[mask])
        return pd.DataFrame(
            {"receiver": receiver, "payer": payer, "value": value}
            | {"side": side, "row": rows, "column": columns}
        )

    def sam(self) -> SAM:
        """The closing cells balance every account that the tables show one side of."""
        size = len(self.parts)
        receiver, payer, value = (self.cells[c].to_numpy() for c in ("receiver", "payer", "value"))
        surplus = np.bincount(receiver, value, size) - np.bincount(payer, value, size)
        income = np.flatnonzero(np.isin(self.parts, (Part.IMPORTS, Part.TAX, Part.VALUE_ADDED)))
        outlay = np.flatnonzero(self.parts == Part.FINAL_USE)
        names = pd.Series([name for _, name in self._accounts])
        names = names.mask(names.duplicated(), names + " (" + self.parts + ")")
        return SAM.from_cells(
            AccountIndex.plain(names.tolist()),
            np.concatenate([receiver, np.full(len(income), self._economy), outlay]),
            np.concatenate([payer, income, np.full(len(outlay), self._economy)]),
            np.concatenate([value, surplus[income], -surplus[outlay]]),
        )

    def steps(self, sam: SAM) -> float | np.ndarray:
        """Each table has its own precision."""
        cells = self.cells[self.cells["value"] != 0]
        steps = cells.groupby("side")["value"].transform(lambda v: printed_steps(v.to_numpy()))
        if steps.nunique() <= 1:
            return float(steps.max())
        by_cell = SAM.from_cells(sam.accounts, cells["receiver"], cells["payer"], steps)
        return by_cell.matrix[sam.rows, sam.columns]

    def totals(self) -> Totals:
        labels = [
            f"{table.address(row, column)} ({table.lines[0][row].name}, {table.lines[1][column].name})"
            for table, totals in zip(self.tables, self._totals, strict=True)
            for row, column in zip(totals["row"], totals["column"], strict=True)
        ]
        both = pd.concat(self._totals)
        return Totals(pd.Index(labels), *(both[c].to_numpy() for c in ("gap", "gross", "count")))

    def printed(self) -> Printed:
        """The totals of whole accounts, which help to find a slip, and every cell's address."""
        size, cells = len(self.parts), [self.cells]
        printed = np.full((2, size), np.nan)
        for side, totals in enumerate(self._totals):
            for axis, line in enumerate(("row", "column")):
                whole = totals[totals[f"whole_{line}"]]
                account = self._numbers[side][axis][whole[line]]
                whole, account = whole[account >= 0], account[account >= 0]
                receives = axis != side
                printed[0 if receives else 1, account] = whole["printed"]
                receiver, payer = (account, size) if receives else (size, account)
                cells.append(whole.assign(receiver=receiver, payer=payer, side=side))
        places = pd.concat(cells).drop_duplicates(["receiver", "payer"], keep="last")
        places = places.set_index(["receiver", "payer"])[["side", "row", "column"]].sort_index()

        def address(receiver: int, payer: int) -> str:
            if (receiver, payer) not in places.index:
                return ""
            side, row, column = places.loc[receiver, payer]
            return self.tables[side].address(row, column)

        return Printed(printed[0], printed[1], address=address)


def _doubts(table: _Table, options: Options) -> Iterator[str]:
    """What a reader should know of a table. A part that is not a number is refused."""
    panel, problems = table.panel, Problems()
    unreadable = table.counted & (panel.content > Content.BLANK)
    adjustments = table.positions(0, Part.ADJUSTMENT)
    unreadable[adjustments] &= panel.content[adjustments] != Content.MISSING
    withheld = unreadable & np.isin(panel.content, (Content.MISSING, Content.SUPPRESSED))
    if options.missing == "zero" and withheld.any():
        unreadable &= ~withheld
        cells = listing(table.address(*cell) for cell in np.argwhere(withheld))
        yield f"Suppressed or missing values were counted as zero: {cells}."
    remedy = "Enter the figure, or count all such cells as zero with --missing zero"
    for n, grid in enumerate(panel.grids):
        bad = unreadable & (panel.places[..., 0] == n)
        _, rows, columns = panel.places[bad].T
        numbers = Numbers(grid, rows, columns, panel.values[bad], panel.content[bad])
        problems.add_many(numbers.problems(bad[bad], remedy), bad.sum())
    problems.raise_any()

    yield from filter(None, (grid.warning for grid in panel.grids))
    for lines, sorting in zip(table.lines, table.sortings, strict=True):
        for line in (lines[n] for n in sorting.parts if lines[n].guessed):
            part = line.meaning.part
            if part in (Part.PRODUCT, Part.INDUSTRY):
                yield f"Only the {table.title} table has {line.name}."
            else:
                taken = "a final use" if part is Part.FINAL_USE else "value added"
                yield f'"{line.name}" was taken for {taken}, by its place alone.'
        for n in sorting.unexplained:
            yield (
                f'"{lines[n].name}" in the {table.title} table was not checked: no lines add up '
                "to it in even half of its cells."
            )
        for n, parts in sorting.within.items():
            if len(parts) > 1 and n in sorting.parts:
                yield (
                    f"{listing(lines[part].name for part in parts)} do not add up to "
                    f'"{lines[n].name}" in the {table.title} table, which stands for them.'
                )


def _contents(supply: _Table, use: _Table, pair: Pair) -> Iterator[str]:
    products, industries = (pair.of(part).sum() for part in (Part.PRODUCT, Part.INDUSTRY))
    pooled = ", whose output is not given by product" * bool(pair.of(Part.OUTPUT).any())
    yield f"Found {products:,} products and {industries:,} industries{pooled}."
    axes = [
        pair for table in (supply, use) for pair in zip(table.lines, table.sortings, strict=True)
    ]
    lists = {
        title: [lines[n] for lines, s in axes for n in s.parts if lines[n].meaning.part is part]
        for part, title in _PLURALS.items()
    }
    lists["Totals, checked and not counted"] = [
        lines[n] for lines, s in axes for n in sorted(s.totals)
    ]
    lists["Left out, as parts of other lines or as memoranda"] = [
        *(lines[n] for lines, s in axes for parts in s.within.values() for n in parts),
        *(line for lines, _ in axes for line in lines if line.meaning.path == MEMO),
    ]
    for title, chosen in lists.items():
        if names := dict.fromkeys(f'"{line.name}"' for line in chosen):
            yield f"{title}: {listing(names, 12)}."
    if turned := supply.turned + use.turned:
        yield f"Printed as positive, and deducted: {listing(turned)}."
