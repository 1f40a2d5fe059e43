"""The sheets of people, tourism and government, each with a row for every region."""

from typing import TYPE_CHECKING

import numpy as np
from xlsxwriter.utility import xl_range

from sam.export.xlsx.sheet import HEADER, Book, width_of
from validation.regional import TITLES

if TYPE_CHECKING:
    from sam.result.result import Result


def add(book: Book, result: "Result") -> None:
    names = result.description.regions
    for name, account in result.accounts_shown.items():
        sheet = book.add(TITLES[name], f"The {name} account by region")
        sheet.title(TITLES[name], "A blank is not known. Counts are not in money.", in_money=True)
        sheet.headings(["Region", "Name"], list(account.captions.values()), frozen=2)
        sheet.cells.set_row(HEADER, 80)
        last = HEADER + len(account.regions)
        for row, region in enumerate(account.regions, HEADER + 1):
            sheet.text(row, 0, region, "ruled")
            sheet.text(row, 1, names.get(region, "In no region"), "ruled")
        sheet.text(last + 1, 0, "Total", "total")
        for column, (figure, values) in enumerate(account.table.items(), 2):
            ratio = account.ratios.get(str(figure))
            look = "count" if figure in account.counts else "money"
            look = "percent" if ratio and not ratio.in_single_units else look
            for at in np.flatnonzero(values.notna()).tolist():
                sheet.figure(HEADER + 1 + at, column, values.iloc[at], look, "ruled")
            if not ratio and values.notna().all():
                formula = f"=SUM({xl_range(HEADER + 1, column, last, column)})"
                sheet.formula(last + 1, column, formula, values.sum(), look, "total")
        for row, note in enumerate(account.notes, last + 3):
            sheet.text(row, 0, note, "aside")
        widths = width_of(list(names)), width_of([*names.values(), "In no region"])
        sheet.widths(*widths, *[max(book.figure_width + 2, 18)] * len(account.captions))
