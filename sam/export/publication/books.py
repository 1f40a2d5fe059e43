"""The supply and use of products in every area, from the payments of the SAM.

A product of an area is all the accounts there that have it as their item: made, marketed, exported
or bought. What they pay to other accounts is its supply, and what they receive is its use. So the
two are equal if the accounts balance. Taxes that are known only by buyer are one more product.
"""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from accounts.kinds import INSTITUTIONS, PURCHASES
from sam.export.publication import lines
from sam.export.publication.figures import NIL, Figures, Payments
from sam.export.publication.table import Line, total
from sam.result.result import Result

_BUYERS = {
    lines.HOUSEHOLDS: ("household", "household_purchase", "tourist_purchase"),
    lines.NPISH: ("npish", "npish_purchase"),
    lines.GOVERNMENT: ("government", "government_purchase"),
}
_EARNERS = {
    lines.PAY: "labour_demand",
    lines.PRODUCTION_TAXES: "production_tax",
    lines.SURPLUS: "surplus_demand",
}


class Books:
    """`supply` is by area, product and supplier, and `use` by area, input and user."""

    def __init__(self, result: Result, payments: Payments) -> None:
        self._payments, item, are = payments, payments.accounts.item, payments.are
        at_home = payments.area != payments.abroad
        self._goods = are("product", "export", "market", *PURCHASES) & at_home
        self._tax = are("product_tax") & at_home
        self._buyers = are("activity", "capital", *INSTITUTIONS) | ~at_home
        names, axes = result.description.names, result.tables.others["make"].axes
        products, industries = (
            {
                code: Line(code, names.get(axis, {}).get(code, "")) if code else lines.UNSPLIT
                for code in _in_order(item[chosen], axes[axis])
            }
            for axis, chosen in (("commodity", self._goods), ("industry", are("activity")))
        )
        self._product, self._industry = (self._numbered(own) for own in (products, industries))
        self.products, self.industries = list(products.values()), list(industries.values())
        if len(payments.between(self._buyers, self._tax)):
            self._product[self._tax] = len(self.products)
            self.products.append(lines.BUYERS_TAXES)

        invested = payments.between(are("capital"), self._goods | self._tax)
        assets = _in_order(item[np.unique(payments.payer[invested])], tuple(lines.ASSETS))
        self._asset = self._numbered(dict.fromkeys(assets))
        self.assets = [lines.ASSETS.get(own) or Line(f"P.5 {own}", own) for own in assets]
        self.investment = total("P.5", "Total gross capital formation", self.assets)
        if assets in ([], [""]):
            self.investment = Line("P.5", "Gross capital formation")
            self.assets = [self.investment]

        self.suppliers = [*self.industries, *lines.IMPORTS, lines.MARGINS, lines.TAXES]
        self.users = [*self.industries, *lines.CONSUMERS, *self.assets, *lines.EXPORTS]
        self.inputs = [*self.products, *lines.INCOMES]
        self.supply, self.use = self._supply(), self._use()
        self.imports, self.exports = (
            [
                own
                for own in trade
                if own in (lines.FROM_ABROAD, lines.TO_ABROAD) or (sums([own]).status != NIL).any()
            ]
            for trade, sums in ((lines.IMPORTS, self.supplied), (lines.EXPORTS, self.used))
        )

    def supplied(self, suppliers: Sequence[Line]) -> Figures:
        """By area, the sum of some columns of supply."""
        return self.supply[:, :, list(map(self.suppliers.index, suppliers))].sum(2).sum(1)

    def used(self, users: Sequence[Line], inputs: Sequence[Line] = ()) -> Figures:
        """By area, the sum of a block of use. Without `inputs`, it is of all products."""
        down = list(map(self.inputs.index, inputs or self.products))
        return self.use[:, :, list(map(self.users.index, users))][:, down].sum(2).sum(1)

    def _numbered(self, items: Mapping[str, object]) -> np.ndarray:
        """By account, the position of its item among some, or -1."""
        item = self._payments.accounts.item
        return pd.Index(list(items), dtype=object).get_indexer(item.categories)[item.codes]

    def _supply(self) -> Figures:
        payments, goods, column = self._payments, self._goods, self.suppliers.index
        area, are, world = payments.area, payments.are, payments.area == payments.abroad
        sheet = _Postings(payments, len(self.products), len(self.suppliers))
        bought, margin = goods & are(*PURCHASES), are("margin")
        cells, payer, receiver = sheet.between(goods, are("activity"))
        sheet.add(cells, area[payer], self._product[payer], self._industry[receiver])
        for line, payers, receivers, crossing in (
            (lines.FROM_REGIONS, goods & ~bought, goods, True),
            (lines.BOUGHT_IN_REGIONS, bought, goods, True),
            (lines.FROM_ABROAD, goods & ~bought, world, False),
            (lines.BOUGHT_ABROAD, bought, world, False),
            (lines.MARGINS, goods, margin, False),
            (lines.TAXES, goods, are("tax"), False),
        ):
            cells, payer, _ = sheet.between(payers, receivers, crossing)
            sheet.add(cells, area[payer], self._product[payer], column(line))
        cells, payer, receiver = sheet.between(margin, goods)
        sheet.add(cells, area[payer], self._product[receiver], column(lines.MARGINS), sign=-1)
        cells, payer, receiver = sheet.between(margin, goods, crossing=True)
        sheet.add(cells, area[payer], self._product[receiver], column(lines.FROM_REGIONS))
        cells, _, receiver = sheet.between(self._buyers, self._tax)
        sheet.add(cells, area[receiver], self._product[receiver], column(lines.TAXES))
        return sheet.figures()

    def _use(self) -> Figures:
        payments, goods, column = self._payments, self._goods, self.users.index
        area, are, world = payments.area, payments.are, payments.area == payments.abroad
        sheet = _Postings(payments, len(self.inputs), len(self.users))
        bought, tax, row = are(*PURCHASES), self._tax, self._product.copy()
        for line, kind in _EARNERS.items():
            row[are(kind)] = self.inputs.index(line)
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
            (lines.TO_REGIONS, (goods & ~bought) | are("margin"), goods, True),
            (lines.SOLD_TO_RESIDENTS, goods & bought, goods, True),
            (lines.TO_ABROAD, world & ~bought, goods | tax, False),
            (lines.SOLD_TO_VISITORS, world & bought, goods, False),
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
