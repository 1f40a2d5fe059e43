"""Each area's supply and use tables, with its trade with the rest of the country.

A product of an area is all the accounts there that have it as their item: made, marketed, exported
or bought. What they pay to other accounts is its supply, and what they receive is its use. So the
two are equal if the accounts balance.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from accounts.kinds import PURCHASES
from sam.export.publication.figures import NIL, Figures, Payments
from sam.export.publication.table import Line, Measure, Table, total, with_totals
from sam.result.result import Result

FROM_REGIONS, BOUGHT_IN_REGIONS, FROM_ABROAD, BOUGHT_ABROAD = IMPORTS = (
    Line("P.7 RC", "Imports from the rest of the country"),
    Line("P.7 RCP", "Residents' purchases in the rest of the country"),
    Line("P.7 RW", "Imports from abroad"),
    Line("P.7 RWP", "Residents' purchases abroad"),
)
TO_REGIONS, SOLD_TO_RESIDENTS, TO_ABROAD, SOLD_TO_VISITORS = EXPORTS = (
    Line("P.6 RC", "Exports to the rest of the country"),
    Line("P.6 RCP", "Purchases here by the rest of the country"),
    Line("P.6 RW", "Exports abroad"),
    Line("P.6 RWP", "Purchases here by visitors from abroad"),
)
HOUSEHOLDS, NPISH, GOVERNMENT = CONSUMERS = (
    Line("P.3 S.14", "Final consumption of households"),
    Line("P.3 S.15", "Final consumption of NPISH"),
    Line("P.3 S.13", "Final consumption of government"),
)
PAY, PRODUCTION_TAXES, SURPLUS = INCOMES = (
    Line("D.1", "Compensation of employees"),
    Line("D.29-D.39", "Other taxes less subsidies on production"),
    Line("B.2g+B.3g", "Gross operating surplus and mixed income"),
)
MARGINS = Line("OTTM", "Trade and transport margins")
TAXES = Line("D.21-D.31", "Taxes less subsidies on products")
BUYERS_TAXES = Line("D.21-D.31", "Taxes less subsidies on products, not split by product")
CONSUMPTION = total("P.3", "Total final consumption", CONSUMERS)
VALUE_ADDED = total("B.1g", "Gross value added", INCOMES)

_UNSPLIT = Line("P.33", "Residents' purchases abroad, not split by product")
_ASSETS = {
    "fixed": Line("P.51g", "Gross fixed capital formation"),
    "inventories": Line("P.52", "Changes in inventories"),
    "valuables": Line("P.53", "Acquisitions less disposals of valuables"),
    "": Line("P.5 N", "Capital formation, not split by asset"),
}
_BUYERS = {
    HOUSEHOLDS: ("household", "household_purchase", "tourist_purchase"),
    NPISH: ("npish", "npish_purchase"),
    GOVERNMENT: ("government", "government_purchase"),
}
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
_BY_BUYER = "Some taxes on products are known only by buyer. They are not in the products' rows."


class SupplyUse:
    """The figures of all domestic areas, by area, row and column."""

    def __init__(self, result: Result, payments: Payments) -> None:
        self._payments, accounts = payments, payments.accounts
        at_home = payments.area != payments.abroad
        self._goods = payments.are("product", "export", "market", *PURCHASES) & at_home
        names, axes = result.description.names, result.tables.others["make"].axes
        products, industries = (
            {
                code: Line(code, names.get(axis, {}).get(code, "")) if code else _UNSPLIT
                for code in _in_order(accounts.item[chosen], axes[axis])
            }
            for axis, chosen in (("commodity", self._goods), ("industry", payments.are("activity")))
        )
        self.products, self.industries = list(products.values()), list(industries.values())
        self._product, self._industry = (self._numbered(own) for own in (products, industries))
        self._supplied = [*self.industries, *IMPORTS, MARGINS, TAXES]
        supply = self._supply()

        invested = payments.between(
            payments.are("capital"), self._goods | payments.are("product_tax")
        )
        assets = _in_order(accounts.item[np.unique(payments.payer[invested])], tuple(_ASSETS))
        self._asset = self._numbered(dict.fromkeys(assets))
        self.assets = [_ASSETS.get(own) or Line(f"P.5 {own}", own) for own in assets]
        self.investment = total("P.5", "Total gross capital formation", self.assets)
        if assets in ([], [""]):
            self.investment = Line("P.5", "Gross capital formation")
            self.assets = [self.investment]
        self._users = [*self.industries, *CONSUMERS, *self.assets, *EXPORTS]
        self._inputs = [*self.products, BUYERS_TAXES, *INCOMES]
        use = self._use()

        supplied, used = (own.status.max(axis=(0, 1)) != NIL for own in (supply, use))
        present = {line for line, own in zip(self._supplied, supplied, strict=True) if own}
        present |= {line for line, own in zip(self._users, used, strict=True) if own}
        self.imports, self.exports = (
            [line for line in own if line in present or line is own[2]]
            for own in (IMPORTS, EXPORTS)
        )
        self._by_buyer = bool((use.status[:, len(self.products)] != NIL).any())
        self._figures = supply, use

    def supplied(self, columns: Sequence[Line]) -> Figures:
        """By area, the sum of some columns of supply."""
        return self._figures[0][:, :, list(map(self._supplied.index, columns))].sum(2).sum(1)

    def used(self, columns: Sequence[Line], rows: Sequence[Line] = ()) -> Figures:
        """By area, the sum of a block of use. Without rows, it is all that the columns buy."""
        down = list(map(self._inputs.index, rows or [*self.products, BUYERS_TAXES]))
        return self._figures[1][:, :, list(map(self._users.index, columns))][:, down].sum(2).sum(1)

    def paid_by_buyers(self) -> Figures:
        """By area, the taxes on products that are not split by product."""
        return self.used(self._users, [BUYERS_TAXES])

    def tables(self, money: Measure) -> Iterator[Table]:
        """The supply table and then the use table of each chosen area."""
        products = total("TOTAL", "Total products", self.products)
        output = total("P.1", "Total output", self.industries)
        imports = total("P.7", "Total imports", self.imports)
        basic = total("TSBP", "Total supply at basic prices", [output, imports])
        supply = total("TSPP", "Total supply at purchasers' prices", [basic, MARGINS, TAXES])
        suppliers = [
            *self.industries,
            output,
            *self.imports,
            imports,
            basic,
            MARGINS,
            TAXES,
            supply,
        ]

        inputs = total("P.2", "Total intermediate consumption", self.industries)
        exports = total("P.6", "Total exports", self.exports)
        final = total("TFU", "Total final use", [CONSUMPTION, self.investment, exports])
        use = total("TU", "Total use", [inputs, final])
        users = [*self.industries, inputs, *CONSUMERS, CONSUMPTION, *self.assets, self.investment]
        users = list(dict.fromkeys([*users, *self.exports, exports, final, use]))
        bought = total("P.2", "Total at purchasers' prices", [products, BUYERS_TAXES])
        if not self._by_buyer:
            bought = replace(products, name="Total products at purchasers' prices")
        made = total("P.1", "Output at basic prices", [bought, VALUE_ADDED])
        costs = [products, BUYERS_TAXES] * self._by_buyer + [bought, *INCOMES, VALUE_ADDED, made]
        all_products = costs[0]

        for n, area in enumerate(self._payments.areas.chosen):
            rows = [*self.products, products]
            figures = with_totals(self._figures[0][n], self.products, rows, axis=0)
            figures = with_totals(figures, self._supplied, suppliers, axis=1)
            title = f"Supply table: {area.title}"
            first = Table("supply", "Supply", title, money, rows, suppliers, figures, _SUPPLY_NOTES)

            rows = [*self.products, *costs]
            figures = with_totals(self._figures[1][n], self._inputs, rows, axis=0)
            figures = with_totals(figures, self._users, users, axis=1)
            figures.value[rows.index(PAY) :, users.index(inputs) + 1 :] = np.nan
            title, notes = f"Use table: {area.title}", [*_USE_NOTES, *[_BY_BUYER] * self._by_buyer]
            second = Table("use", "Use", title, money, rows, users, figures, notes)

            for product in self.products:
                first.tie((product, area), [product], [supply])
                second.tie((product, area), [product], [use])
            for industry in self.industries:
                first.tie((industry, area), [products], [industry])
                second.tie((industry, area), [made], [industry])
                second.tie(((VALUE_ADDED.code, industry), area), [VALUE_ADDED], [industry])
            for column in (output, *self.imports):
                first.tie((column.code, area), [products], [column])
            for column in (inputs, *CONSUMERS, *self.assets, *self.exports):
                second.tie((column.code, area), [bought], [column])
            for row in INCOMES:
                second.tie((row.code, area), [row], [inputs])
            first.tie((TAXES.code, area), [products], [TAXES], side="supply and use")
            second.tie((TAXES.code, area), [BUYERS_TAXES], [use], side="supply and use")
            first.tie(("all products", area), [products], [supply])
            second.tie(("all products", area), [all_products], [use])
            yield from (replace(own, area=area, family="supply") for own in (first, second))

    def _numbered(self, items: Mapping[str, object]) -> np.ndarray:
        """By account, the position of its item among some, or -1."""
        item = self._payments.accounts.item
        return pd.Index(list(items), dtype=object).get_indexer(item.categories)[item.codes]

    def _supply(self) -> Figures:
        payments, goods, column = self._payments, self._goods, self._supplied.index
        area, are, world = payments.area, payments.are, payments.area == payments.abroad
        sheet = _Postings(payments, len(self.products), len(self._supplied))
        bought, margin = goods & are(*PURCHASES), are("margin")
        cells, payer, receiver = sheet.between(goods, are("activity"))
        sheet.add(cells, area[payer], self._product[payer], self._industry[receiver])
        for line, payers, receivers, crossing in (
            (FROM_REGIONS, goods & ~bought, goods, True),
            (BOUGHT_IN_REGIONS, bought, goods, True),
            (FROM_ABROAD, goods & ~bought, world, False),
            (BOUGHT_ABROAD, bought, world, False),
            (MARGINS, goods, margin, False),
            (TAXES, goods, are("tax"), False),
        ):
            cells, payer, _ = sheet.between(payers, receivers, crossing)
            sheet.add(cells, area[payer], self._product[payer], column(line))
        cells, payer, receiver = sheet.between(margin, goods)
        sheet.add(cells, area[payer], self._product[receiver], column(MARGINS), sign=-1)
        cells, payer, receiver = sheet.between(margin, goods, crossing=True)
        sheet.add(cells, area[payer], self._product[receiver], column(FROM_REGIONS))
        return sheet.figures()

    def _use(self) -> Figures:
        payments, goods, column = self._payments, self._goods, self._users.index
        area, are, world = payments.area, payments.are, payments.area == payments.abroad
        sheet = _Postings(payments, len(self._inputs), len(self._users))
        bought, tax = are(*PURCHASES), are("product_tax")
        row = np.where(tax, self._inputs.index(BUYERS_TAXES), self._product)
        for line, kind in zip(
            INCOMES, ("labour_demand", "production_tax", "surplus_demand"), strict=True
        ):
            row[are(kind)] = self._inputs.index(line)
        costs = goods | tax | are("factor_demand", "production_tax")
        cells, payer, receiver = sheet.between(are("activity"), costs)
        sheet.add(cells, area[payer], row[receiver], self._industry[payer])
        cells, payer, receiver = sheet.between(are("capital"), goods | tax)
        sheet.add(cells, area[receiver], row[receiver], column(self.assets[0]) + self._asset[payer])
        for line, (institution, *purchases) in _BUYERS.items():
            cells, _, receiver = sheet.between(
                are(institution, "component"), goods & are(*purchases)
            )
            sheet.add(cells, area[receiver], row[receiver], column(line))
            cells, payer, receiver = sheet.between(are(institution), tax)
            sheet.add(cells, area[payer], row[receiver], column(line))
        for line, payers, receivers, crossing in (
            (TO_REGIONS, (goods & ~bought) | are("margin"), goods, True),
            (SOLD_TO_RESIDENTS, goods & bought, goods, True),
            (TO_ABROAD, world & ~bought, goods | tax, False),
            (SOLD_TO_VISITORS, world & bought, goods, False),
        ):
            cells, _, receiver = sheet.between(payers, receivers, crossing)
            sheet.add(cells, area[receiver], row[receiver], column(line))
        return sheet.figures()


class _Postings:
    """Gathers payments by area, row and column."""

    def __init__(self, payments: Payments, rows: int, columns: int) -> None:
        self._payments, self._shape = payments, (payments.abroad, rows, columns)
        self._entries: dict[int, list[np.ndarray]] = {}

    def between(
        self, payers: np.ndarray, receivers: np.ndarray, crossing: bool = False
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Some cells, with their payers and receivers. Those `crossing` leave their area."""
        payments = self._payments
        cells = payments.between(payers, receivers)
        if crossing:
            ends = payments.area[payments.payer[cells]], payments.area[payments.receiver[cells]]
            cells = cells[ends[0] != ends[1]]
        return cells, payments.payer[cells], payments.receiver[cells]

    def add(self, cells: np.ndarray, *at: np.ndarray | int, sign: int = 1) -> None:
        self._entries.setdefault(sign, []).append(np.stack(np.broadcast_arrays(cells, *at)))

    def figures(self) -> Figures:
        signed = []
        for sign, entries in self._entries.items():
            cells, *at = np.hstack(entries)
            signed.append(self._payments.sums(cells, at, self._shape) * sign)
        return sum(signed[1:], signed[0])


def _in_order(items: pd.Categorical, order: Sequence[str]) -> list[str]:
    """The items that occur, in the order of an axis, and then any that it lacks."""
    present = dict.fromkeys(items.unique())
    return list({code: None for code in order if code in present} | present)
