"""The sheets of the matrix itself, and of each account's receipts and payments."""

from dataclasses import replace

import numpy as np
import pandas as pd
from xlsxwriter.utility import xl_range
from xlsxwriter.utility import xl_rowcol_to_cell as cell

from accounts.matrix import SAM
from sam.analyse.names import Names
from sam.export.cells import WITHHELD
from sam.export.job import Job
from sam.export.xlsx.sheet import HEADER, Book, Check, Sheet, width_of
from sam.read.matrix.traits import statements
from sam.spreadsheet import Exact, guarded
from validation.audit import Auditor
from validation.precision import sam_steps

_TOP = HEADER + 1
"""The row of the first account, on both sheets."""

MARGIN = _TOP + 1
"""The most rows or columns that the matrix has besides its accounts."""


def add(book: Book, job: Job, withheld: np.ndarray) -> list[Check]:
    sam = job.sam
    totals = _totals(job, withheld)
    square = book.add("SAM", "The matrix, with the total of each row and column")
    listed = book.add("Accounts", "Each account's receipts and payments, and their difference")
    balance, checks_at = _fill_accounts(listed, job, totals)
    traits = statements(replace(job.result.sam, traits=sam.traits) if job.result else sam)
    _fill_square(square, sam, withheld, " ".join(traits))
    _add_totals(square, totals, checks_at)
    grand_total = float(totals["receipts"].sum(skipna=False))
    if np.isnan(grand_total):
        return [balance]
    # A change on the diagonal leaves every account in balance.
    corner = _TOP + len(totals), len(totals) + 1
    formula = f"=ROUND({cell(*corner)}-({Exact(grand_total)}),{book.check_digits})"
    at = corner[0], corner[1] + 1
    square.formula(*at, formula, 0, "gap", "total")
    meaning = "The cells add up to what they did when exported"
    return [balance, square.check(meaning, np.zeros(1), *at, *at)]


def _totals(job: Job, withheld: np.ndarray) -> pd.DataFrame:
    """By account, with NaN for whatever takes in a withheld cell."""
    sam, size = job.sam, len(job.sam.accounts)
    audit = job.result.audit if job.result else Auditor(sam, sam_steps(sam.values)).run()
    shown = np.where(withheld, np.nan, sam.values)
    receipts, payments = (np.bincount(end, shown, size) for end in (sam.rows, sam.columns))
    gap = receipts - payments
    allowed = np.where(np.isnan(gap), np.nan, audit.by_account["tolerance"].to_numpy())
    check = np.where(np.abs(gap) <= allowed, 0.0, gap)
    return pd.DataFrame(
        {"receipts": receipts, "payments": payments, "gap": gap, "allowed": allowed, "check": check}
    )


def _labels(sam: SAM) -> list[str]:
    """A reader takes an apostrophe off `'=1`, so a label that has one there needs another."""
    return [str(guarded(label)) if label[:1] == "'" else label for label in sam.accounts.labels]


def _fill_square(sheet: Sheet, sam: SAM, withheld: np.ndarray, traits: str) -> None:
    book, cells, labels = sheet.book, sheet.cells, _labels(sam)
    aside = "A cell is a payment from its column to its row. An empty cell is zero."
    sheet.title("SAM", traits, in_money=True)
    sheet.headings([], frozen=1)
    sheet.text(HEADER, 0, aside, "aside", "wrapped", "above")
    sheet.widths(0.8 * width_of(labels, least=45))
    cells.set_row(1, None if traits else 6, book.format())
    longest = max(map(len, labels))
    upright = longest > book.figure_width
    cells.set_row(HEADER, np.clip(5 * longest * upright + 8, 48, 200))
    turn = "upright" if upright else "right"
    kinds = sam.accounts.kind.codes
    banded = np.cumsum(np.diff(kinds, prepend=kinds[0]) != 0) % 2
    for number, (label, band) in enumerate(zip(labels, banded, strict=True)):
        shade = ("ruled", "lined", "band") if band else ("ruled", "lined")
        sheet.text(HEADER, number + 1, label, "text", "label", *shade, "above", turn)
        sheet.text(_TOP + number, 0, label, "text", "label", *shade)
        cells.set_column(number + 1, number + 1, book.figure_width, book.format("money", *shade))
    places = (sam.rows + _TOP).tolist(), (sam.columns + 1).tolist()
    for row, column, value, hide in zip(*places, sam.values.tolist(), withheld, strict=True):
        if hide:
            cells.write_string(row, column, WITHHELD)
        else:
            cells.write_number(row, column, Exact(value))


def _add_totals(sheet: Sheet, totals: pd.DataFrame, checks_at: int) -> None:
    size = len(totals)
    bottom, right = _TOP + size, size + 1
    sheet.text(bottom, 0, "Total", "total")
    sheet.text(HEADER, right, "Total", "total", "above", "right")
    sheet.text(HEADER, right + 1, "Check", "bold", "above", "right")
    sheet.cells.set_column(right, right + 1, sheet.book.figure_width + 2)
    for number, account in enumerate(totals.itertuples()):
        row, column = _TOP + number, number + 1
        along, down = xl_range(row, 1, row, size), xl_range(_TOP, column, bottom - 1, column)
        sheet.formula(row, right, f"=SUM({along})", account.receipts, "money", "total")
        sheet.formula(bottom, column, f"=SUM({down})", account.payments, "money", "total")
        sheet.formula(row, right + 1, f"=Accounts!{cell(row, checks_at)}", account.check, "gap")
    everything = f"=SUM({xl_range(_TOP, right, bottom - 1, right)})"
    sheet.formula(bottom, right, everything, totals["receipts"].sum(skipna=False), "money", "total")
    sheet.alarm(_TOP, right + 1, bottom - 1, right + 1)
    sheet.cells.set_print_scale(55)
    sheet.cells.print_area(0, 0, bottom, right + 1)


def _fill_accounts(sheet: Sheet, job: Job, totals: pd.DataFrame) -> tuple[Check, int]:
    """The check that accounts balance, and the column that holds it."""
    accounts, size = job.sam.accounts, len(totals)
    texts = {"Account": _labels(job.sam)}
    if accounts.typed:
        texts |= {"Kind": list(accounts.kind), "Region": list(accounts.region)}
        names = job.result.description.regions if job.result else {}
        if any(name not in ("", code) for code, name in names.items()):
            texts["Region name"] = [names.get(code, "") for code in accounts.region]
        texts["Item"] = list(accounts.item)
        items = list(map(Names.of(job.result).item, texts["Kind"], texts["Item"]))
        if items != texts["Item"]:
            texts["Item name"] = items
    aside = "The check is zero if the difference is no more than rounding allows."
    sheet.title("Receipts and payments", aside, in_money=True)
    figures = "Receipts", "Payments", "Difference", "Allowed", "Check"
    sheet.headings(list(texts), figures, frozen=1)
    widths = (width_of([heading, *own]) for heading, own in texts.items())
    sheet.widths(*widths, *[max(sheet.book.figure_width + 2, 13)] * len(figures))
    for column, own in enumerate(texts.values()):
        for row, text in enumerate(own, _TOP):
            sheet.text(row, column, text, "text", "ruled")

    receipts, payments, gap, allowed, check = range(len(texts), len(texts) + len(figures))
    for number, account in enumerate(totals.itertuples()):
        row = _TOP + number
        row_total, column_total = cell(row, size + 1), cell(_TOP + size, number + 1)
        difference = f"={cell(row, receipts)}-{cell(row, payments)}"
        beyond = f"=IF(ABS({cell(row, gap)})<={cell(row, allowed)},0,{cell(row, gap)})"
        sheet.formula(row, receipts, f"=SAM!{row_total}", account.receipts, "money", "ruled")
        sheet.formula(row, payments, f"=SAM!{column_total}", account.payments, "money", "ruled")
        sheet.formula(row, gap, difference, account.gap, "money", "ruled")
        sheet.figure(row, allowed, account.allowed, "small", "aside", "ruled")
        sheet.formula(row, check, beyond, account.check, "gap", "ruled")
    last = _TOP + size - 1
    sheet.cells.fit_to_pages(1, 0)
    meaning = "Receipts equal payments, in every account"
    return sheet.check(meaning, totals["check"].to_numpy(), _TOP, check, last, check), check
