"""Each area's supply and use tables, with its trade with the rest of the country."""

from collections.abc import Iterator, Sequence

import numpy as np

from sam.export.publication import lines
from sam.export.publication.areas import Area
from sam.export.publication.books import Books
from sam.export.publication.table import Measure, Table, total, with_totals

_SUPPLY_NOTES = (
    "Output and imports are at basic prices. Residents' purchases are at the prices paid.",
    "Residents' purchases are those that the region's households, businesses and government make "
    "in another market. Imports are products that come to the region's own market.",
    "Margins are added to the products that bear them and taken from the services that supply "
    "them, so they add up to zero.",
)
_USE_NOTES = (
    "Consumption and inputs are those of the region's residents and industries, wherever they are "
    "bought. Capital formation counts where it is bought.",
)
_BY_BUYER = (
    "Some taxes on products are known only by their buyer. They have a row of their own, and are "
    "not in the prices of the other rows."
)
_FAMILY = "supply and use"


def tables(books: Books, areas: Sequence[Area], money: Measure) -> Iterator[Table]:
    """The supply table and then the use table of each of the first areas of the books."""
    for number, area in enumerate(areas):
        yield _supply(books, number, area, money)
        yield _use(books, number, area, money)


def _supply(books: Books, number: int, area: Area, money: Measure) -> Table:
    products = total("TOTAL", "Total products", books.products)
    output = total("P.1", "Total output", books.industries)
    imports = total("P.7", "Total imports", books.imports)
    basic = total("TSBP", "Total supply at basic prices", [output, imports])
    levies = lines.MARGINS, lines.TAXES
    supply = total("TSPP", "Total supply at purchasers' prices", [basic, *levies])
    rows = [*books.products, products]
    columns = [*books.industries, output, *books.imports, imports, basic, *levies, supply]
    figures = with_totals(books.supply[number], books.products, rows, axis=0)
    figures = with_totals(figures, books.suppliers, columns, axis=1)

    title, notes = f"Supply table: {area.title}", _notes(books, _SUPPLY_NOTES)
    table = Table("supply", "Supply", title, money, rows, columns, figures, notes, area, _FAMILY)
    for product in books.products:
        table.tie((product, area), [product], [supply])
    for industry in books.industries:
        table.tie((industry, area), [products], [industry])
    for column in (output, *books.imports, lines.TAXES):
        table.tie((column.code, area), [products], [column])
    return table


def _use(books: Books, number: int, area: Area, money: Measure) -> Table:
    products = total("TOTAL", "Total products at purchasers' prices", books.products)
    output = total("P.1", "Output at basic prices", [products, lines.VALUE_ADDED])
    inputs = total("P.2", "Total intermediate consumption", books.industries)
    exports = total("P.6", "Total exports", books.exports)
    final = total("TFU", "Total final use", [lines.CONSUMPTION, books.investment, exports])
    use = total("TU", "Total use", [inputs, final])
    rows = [*books.products, products, *lines.INCOMES, lines.VALUE_ADDED, output]
    columns = [*books.industries, inputs, *lines.CONSUMERS, lines.CONSUMPTION]
    columns += [*dict.fromkeys([*books.assets, books.investment]), *books.exports]
    columns += [exports, final, use]
    figures = with_totals(books.use[number], books.inputs, rows, axis=0)
    figures = with_totals(figures, books.users, columns, axis=1)
    # Only industries have value added.
    figures.value[rows.index(products) + 1 :, columns.index(inputs) + 1 :] = np.nan

    title, notes = f"Use table: {area.title}", _notes(books, _USE_NOTES)
    table = Table("use", "Use", title, money, rows, columns, figures, notes, area, _FAMILY)
    for product in books.products:
        table.tie((product, area), [product], [use])
    for industry in books.industries:
        table.tie((industry, area), [output], [industry])
        table.tie(((lines.VALUE_ADDED.code, industry), area), [lines.VALUE_ADDED], [industry])
    for column in (inputs, *lines.CONSUMERS, *books.assets, *books.exports):
        table.tie((column.code, area), [products], [column])
    for row in lines.INCOMES:
        table.tie((row.code, area), [row], [inputs])
    return table


def _notes(books: Books, notes: Sequence[str]) -> list[str]:
    return [*notes, _BY_BUYER] if lines.BUYERS_TAXES in books.products else list(notes)
