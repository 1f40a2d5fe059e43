"""The sheets with a column for each region: the balances, and the household accounts."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from xlsxwriter.utility import xl_range
from xlsxwriter.utility import xl_rowcol_to_cell as cell

from geography.regions import NATIONAL
from sam.export.xlsx.sheet import HEADER, Book, Check, Sheet
from sam.export.xlsx.statements import PER_HEAD, Statement, statements

if TYPE_CHECKING:
    from sam.export.disclosure import Disclosure
    from sam.result.result import Result

_MOST_ON_A_PAGE = 10


def add(book: Book, result: "Result", public: "Result | Disclosure") -> list[Check]:
    checks, (balances, households) = [], statements(result.households)
    for statement, whole, shown, holds in (
        (balances, result.balances, public.balances, "Each region's way from GDP to saving"),
        (households, result.households, public.households, "Household accounts by region"),
    ):
        if len(whole):
            sheet = book.add(statement.sheet, holds)
            _head(sheet, statement, shown.index, result.description.regions)
            rows = _add_figures(sheet, statement, shown, whole.isna())
            checks += _add_checks(sheet, statement, shown, rows)
    return checks


def _head(sheet: Sheet, statement: Statement, regions: pd.Index, names: Mapping[str, str]) -> None:
    aside = "The figures are as exported. Totals and checks are formulas."
    sheet.title(statement.title, aside, in_money=True)
    headings = [_heading(code, names.get(code, "")) for code in regions]
    sheet.headings([""], [*headings, "Total"], frozen=1)
    width = max(sheet.book.figure_width + 2, 15)
    lines = max(sum(1 + len(part) // (width - 3) for part in h.split("\n")) for h in headings)
    sheet.cells.set_row(HEADER, 15 * lines + 6)
    sheet.widths(52, *[width] * (len(regions) + 1))
    if len(regions) <= _MOST_ON_A_PAGE:
        sheet.cells.fit_to_pages(1, 0)
    else:
        sheet.cells.set_print_scale(70)


def _heading(code: str, name: str) -> str:
    if code == NATIONAL:
        return "In no region"
    return code if name in ("", code) else f"{name}\n{code}"


def _section(sheet: Sheet, row: int, heading: str, regions: int) -> None:
    sheet.cells.set_row(row, 24)
    for column in range(regions + 2):
        sheet.text(row, column, "" if column else heading, "section")


def _add_figures(
    sheet: Sheet, statement: Statement, table: pd.DataFrame, undefined: pd.DataFrame
) -> dict[str, int]:
    """The row that each of the table's columns went to."""
    rows, row, last = {}, HEADER, len(table)
    for heading, captions in statement.sections.items():
        if names := [name for name in captions if name in table]:
            _section(sheet, row := row + 1, heading, last)
        for name in names:
            rows[name] = row = row + 1
            weight = ("bold",) if name in statement.strong else ()
            kind = "count" if name == "population" else "money"
            sheet.text(row, 0, captions[name], "inset", *weight)
            for column in np.flatnonzero(~undefined[name]).tolist():
                sheet.figure(row, column + 1, table[name].iloc[column], kind, *weight)
            if not name.endswith(PER_HEAD) and not undefined[name].any():
                total = f"=SUM({xl_range(row, 1, row, last)})"
                sheet.formula(row, last + 1, total, table[name].sum(skipna=False), kind, "total")
    return rows


def _add_checks(
    sheet: Sheet, statement: Statement, table: pd.DataFrame, rows: Mapping[str, int]
) -> list[Check]:
    top, digits, checks = max(rows.values()) + 1, sheet.book.check_digits, []
    _section(sheet, top, "Checks, which should be zero", len(table))
    for row, (meaning, sides) in enumerate(statement.identities.items(), top + 1):
        left, right = (table[list(side)].to_numpy().sum(axis=1) for side in sides)
        gaps = np.round(left - right, digits)
        sheet.text(row, 0, meaning, "inset")
        for column, gap in enumerate(gaps, 1):
            ours, theirs = ("+".join(cell(rows[name], column) for name in side) for side in sides)
            sheet.formula(row, column, f"=ROUND({ours}-({theirs}),{digits})", gap, "gap")
        checks.append(sheet.check(f"{meaning}, in every region", gaps, row, 1, row, len(table)))
    return checks
