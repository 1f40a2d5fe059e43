"""GDP by production, income and expenditure, as the totals of the supply and use tables."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from accounts.status import Status
from sam.export.publication import lines
from sam.export.publication.areas import Areas
from sam.export.publication.books import Books
from sam.export.publication.figures import NIL, Figures
from sam.export.publication.table import Line, Measure, Table, side_by_side, total, with_totals

DRAWN = {
    "B.1g": "value_added",
    "D.21-D.31": "product_taxes",
    "B.1*g": "gdp_market_place",
    "B.1*g V": "gdp",
    "P.3 S.14": "household_consumption_residence",
    "P.3 S.15": "npish_consumption_residence",
    "P.3 S.13": "government_consumption_residence",
    "P.5": "investment",
}
"""The name that the balances and their draws have for some rows."""

_Layout = tuple[Mapping[Line, Figures], Sequence[Line]]
"""The figures of some rows by area, and all the rows with their totals."""

_GDP = "B.1*g", "Gross domestic product"
_WHERE_SOLD = "Taxes on products count in the region where the products are sold."
_EARNED = "Incomes count where they are earned."
_BASIC = "Value added is at basic prices."
_SPREAD = (
    "The last row spreads the country's taxes on products by value added, as published regional "
    "GDP does. For the whole country the two measures are equal."
)
_TRADE = (
    "Consumption is that of residents, wherever it is bought.",
    "Trade with the rest of the country is that which leaves the area of a column. In the whole "
    "country it cancels out.",
)


def tables(books: Books, areas: Areas, money: Measure) -> Iterator[Table]:
    def table(name: str, sheet: str, layout: _Layout, *notes: str) -> Table:
        given, rows = layout
        columns, figures = side_by_side(areas, given)
        figures = with_totals(figures, list(given), rows, axis=0)
        return Table(name, sheet, sheet, money, rows, columns, figures, notes)

    production = table(
        "gdp_production", "GDP by production", _production(books), _WHERE_SOLD, _SPREAD
    )
    income = table("gdp_income", "GDP by income", _income(books), _EARNED, _WHERE_SOLD)
    expenditure = table(
        "gdp_expenditure", "GDP by expenditure", _expenditure(books), *_TRADE, _WHERE_SOLD
    )
    for side, row in zip(("sold", "spread"), production.rows[-2:], strict=True):
        production.tie("the country's GDP", [row], production.columns[-1:], side)
    for sold, bought in zip(lines.EXPORTS[:2], lines.IMPORTS[:2], strict=True):
        expenditure.tie(sold, [sold], expenditure.columns[-1:], side="exports")
        expenditure.tie(sold, [bought], expenditure.columns[-1:], side="imports")
    for own in (production, income, expenditure):
        for row in own.rows:
            own.tie_row(row.code, row)
        yield replace(own, family="gdp")

    given = {line: books.used([line], lines.INCOMES) for line in books.industries}
    added = total(lines.VALUE_ADDED.code, lines.VALUE_ADDED.name, given)
    by_industry = table("value_added", "Value added by industry", (given, [*given, added]), _BASIC)
    by_industry.tie_row(added.code, added)
    for industry in given:
        by_industry.tie_row((added.code, industry), industry)
    yield by_industry


def _production(books: Books) -> _Layout:
    output, inputs = Line("P.1", "Output"), Line("P.2", "Less: Intermediate consumption")
    added = total(lines.VALUE_ADDED.code, lines.VALUE_ADDED.name, [output], less=[inputs])
    spread = Line("B.1*g V", "GDP, with taxes on products spread by value added")
    taxes = books.supplied([lines.TAXES])
    given = {
        output: books.supplied(books.industries),
        inputs: books.used(books.industries),
        lines.TAXES: taxes,
        spread: _spread(books.used(books.industries, lines.INCOMES), taxes),
    }
    return given, [output, inputs, added, lines.TAXES, total(*_GDP, [added, lines.TAXES]), spread]


def _income(books: Books) -> _Layout:
    given = {line: books.used(books.industries, [line]) for line in lines.INCOMES}
    given[lines.TAXES] = books.supplied([lines.TAXES])
    parts = lines.VALUE_ADDED, lines.TAXES
    return given, [*lines.INCOMES, *parts, total(*_GDP, parts)]


def _expenditure(books: Books) -> _Layout:
    """Trade with abroad has its own balance, so that the country's is the one that is known."""
    given = {own: books.used([own]) for own in (*lines.CONSUMERS, *books.assets, *books.exports)}
    given |= {own: books.supplied([own]) for own in books.imports}
    rows = [*lines.CONSUMERS, lines.CONSUMPTION, *dict.fromkeys([*books.assets, books.investment])]
    parts = [lines.CONSUMPTION, books.investment]
    for code, partner, exports, imports in (
        ("B.11 RW", "abroad", lines.EXPORTS[2:], lines.IMPORTS[2:]),
        ("B.11 RC", "the rest of the country", lines.EXPORTS[:2], lines.IMPORTS[:2]),
    ):
        sold, bought = [n for n in exports if n in given], [n for n in imports if n in given]
        if sold or bought:
            parts.append(total(code, f"Exports less imports: {partner}", sold, less=bought))
            rows += [*sold, *bought, parts[-1]]
    return given, [*rows, total(*_GDP, parts)]


def _spread(value_added: Figures, taxes: Figures) -> Figures:
    """The ratio is of national figures, which are public."""
    whole = value_added.value.sum()
    spread = value_added * (1 + taxes.value.sum() / whole if whole else 1.0)
    status = np.where(spread.status == NIL, NIL, np.maximum(spread.status, Status.MODELLED))
    return replace(spread, status=status.astype(np.int8))
