"""GDP by production, income and expenditure, as the totals of the supply and use tables."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from accounts.status import Status
from sam.export.publication import supply_use as lines
from sam.export.publication.areas import COUNTRY, Areas
from sam.export.publication.figures import NIL, Figures
from sam.export.publication.supply_use import SupplyUse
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

_GDP = "B.1*g", "Gross domestic product"
_WHERE_SOLD = "Taxes on products count in the region where the products are sold."
_SPREAD = (
    "The last row spreads the country's taxes on products by value added, as published regional "
    "GDP does. For the whole country the two measures are equal."
)
_TRADE = (
    "Consumption is that of residents, wherever it is bought.",
    "Trade with the rest of the country is that which leaves the area of a column. The last "
    "column adds it up, so there it is the same in exports and in imports.",
)


def tables(books: SupplyUse, areas: Areas, money: Measure) -> Iterator[Table]:
    def table(name: str, sheet: str, given: Mapping[Line, Figures], rows: Sequence[Line]) -> Table:
        columns, figures = side_by_side(areas, given)
        figures = with_totals(figures, list(given), rows, axis=0)
        return Table(name, sheet, sheet, money, rows, columns, figures, [_WHERE_SOLD], family="gdp")

    taxes = {lines.TAXES: books.supplied([lines.TAXES]) + books.paid_by_buyers()}
    output, inputs = Line("P.1", "Output"), Line("P.2", "Less: Intermediate consumption")
    added = total(lines.VALUE_ADDED.code, lines.VALUE_ADDED.name, [output], less=[inputs])
    incomes = {line: books.used(books.industries, [line]) for line in lines.INCOMES}
    spread = Line("B.1*g V", "GDP, with taxes on products spread by value added")
    given = {output: books.supplied(books.industries), inputs: books.used(books.industries)}
    given |= taxes | {spread: _spread(Figures.stack(list(incomes.values())).sum(), *taxes.values())}
    gdp = total(*_GDP, [added, lines.TAXES])
    rows = [output, inputs, added, lines.TAXES, gdp, spread]
    production = table("gdp_production", "GDP by production", given, rows)
    production.notes = [_WHERE_SOLD, _SPREAD]
    production.tie("national GDP", [gdp], production.columns[-1:])
    production.tie("national GDP", [spread], production.columns[-1:], side="spread")

    rows = [
        *incomes,
        lines.VALUE_ADDED,
        lines.TAXES,
        total(*_GDP, [lines.VALUE_ADDED, lines.TAXES]),
    ]
    income = table("gdp_income", "GDP by income", incomes | taxes, rows)
    income.notes = ["Incomes count where they are earned.", _WHERE_SOLD]

    given = {own: books.used([own]) for own in (*lines.CONSUMERS, *books.assets, *books.exports)}
    given |= {line: books.supplied([line]) for line in books.imports}
    exports = total("P.6", "Total exports", books.exports)
    imports = total("P.7", "Less: Total imports", books.imports)
    gdp = total(*_GDP, [lines.CONSUMPTION, books.investment, exports], less=[imports])
    rows = [*lines.CONSUMERS, lines.CONSUMPTION, *books.assets, books.investment, *books.exports]
    rows = list(dict.fromkeys([*rows, exports, *books.imports, imports, gdp]))
    expenditure = table("gdp_expenditure", "GDP by expenditure", given, rows)
    expenditure.notes = [*_TRADE, _WHERE_SOLD]
    whole = [column for column in expenditure.columns if column.area == COUNTRY]
    for sold, bought in zip(lines.EXPORTS[:2], lines.IMPORTS[:2], strict=True):
        expenditure.tie(sold, [sold], whole, side="exports")
        expenditure.tie(sold, [bought], whole, side="imports")

    for own in (production, income, expenditure):
        for row in own.rows:
            own.tie_row(row.code, row)
        yield own

    given = {line: books.used([line], lines.INCOMES) for line in books.industries}
    added = total(lines.VALUE_ADDED.code, lines.VALUE_ADDED.name, given)
    by_industry = table("value_added", "Value added by industry", given, [*given, added])
    by_industry.tie_row(added.code, added)
    for column in by_industry.columns:
        for industry in given:
            by_industry.tie(((added.code, industry), column.area), [industry], [column])
    yield replace(by_industry, notes=["Value added is at basic prices."], family="")


def _spread(value_added: Figures, taxes: Figures) -> Figures:
    """The ratio is of national figures, which are public."""
    whole = value_added.value.sum()
    spread = value_added * (1 + taxes.value.sum() / whole if whole else 1.0)
    status = np.where(spread.status == NIL, NIL, np.maximum(spread.status, Status.MODELLED))
    return replace(spread, status=status.astype(np.int8))
