"""The SAM of an equilibrium of a maximum-entropy benchmark, laid out as its result is."""

from collections.abc import Mapping

import numpy as np

from accounts.matrix import SAM
from accounts.national import BUYER_TAX
from accounts.table import Table, ratio
from geography.regions import NATIONAL
from sam.estimate.maximum_entropy.data import Purchases
from sam.model.calibration.books import Books, Cells
from sam.model.calibration.circulation import Circulation
from sam.model.calibration.regionalised import Regionalised
from sam.model.equilibrium import Equilibrium
from sam.result.result import Result

_REGIONAL = ("business_purchase", "household_purchase", "market", "product", "export")


def delivered_sam(result: Result, regionalised: Regionalised, equilibrium: Equilibrium) -> SAM:
    """Other margins than the result's may need accounts that it lacks. They are added."""
    buyers = regionalised.revalued(equilibrium)[0].buyers
    about = equilibrium.benchmark
    spare = [
        *((kind, r, c) for kind in _REGIONAL for r in about.regions for c in about.commodities),
        *(("government_purchase", NATIONAL, c) for c in about.commodities),
    ]
    books = Books(result, spare)
    on_products = books.between(~books.of("tax"), books.of("tax") & (books.item == BUYER_TAX))
    income = Circulation(books, about.industries, on_products)
    make = books.take(books.of("product"), books.of("activity"))
    make = make.times(income.by_account(ratio(equilibrium.output, about.output))[make.receiver])
    entries = _Entries(books, about.industries, about.commodities)
    cells = Cells.join(
        make,
        entries.regional(buyers),
        entries.government(buyers["government"]),
        entries.exports(buyers["exports"], make, equilibrium),
    )
    return income.sam(equilibrium, cells)


class _Entries:
    """Arrays of accounts are by region, and then by commodity or industry."""

    def __init__(
        self, books: Books, industries: tuple[str, ...], commodities: tuple[str, ...]
    ) -> None:
        self.books, self.industries, self.commodities = books, industries, commodities
        self.places = np.array(books.regions, dtype=object)[:, None]
        self.market, self.product = self.at("market"), self.at("product")
        self.sources = np.vstack([self.product, np.full(len(commodities), books.world)])
        self.taxes = books.tax_accounts(BUYER_TAX)

    def at(self, kind: str) -> np.ndarray:
        return self.books.find(kind, self.places, self.commodities)

    def regional(self, buyers: Mapping[str, Purchases]) -> Cells:
        """Buyers use their own region's market, which draws on all regions."""
        find = self.books.find
        activity = find("activity", self.places, self.industries)
        household, capital = find("household", self.places), find("capital", self.places)
        inputs = _array(buyers["production"].flows, "region", "industry", "commodity")
        business, everyday = self.at("business_purchase"), self.at("household_purchase")
        flows = {
            name: _array(buyers[name].flows, "region", "origin", "commodity")
            for name in ("production", "households", "investment")
        }
        bought = {name: own.sum(axis=1) for name, own in flows.items()}
        taxes = {
            "production": (activity, ("region", "industry")),
            "households": (household[:, 0], ("region",)),
            "investment": (capital[:, 0], ("region",)),
        }
        return Cells.join(
            Cells.of(activity[..., None], business[:, None], inputs),
            Cells.of(business, self.market, bought["production"]),
            Cells.of(household, everyday, bought["households"]),
            Cells.of(everyday, self.market, bought["households"]),
            Cells.of(capital, self.market, bought["investment"]),
            Cells.of(self.market[:, None], self.sources, sum(flows.values())),
            *(
                Cells.of(payer, self.taxes[payer], _array(buyers[n].taxes, *by))
                for n, (payer, by) in taxes.items()
            ),
        )

    def government(self, own: Purchases) -> Cells:
        """It has no region, so it buys in the market of the region that supplies."""
        flows, state = _array(own.flows, "origin", "commodity"), self.books.find("government")
        purchase = self.books.find("government_purchase", item=self.commodities)
        return Cells.join(
            Cells.of(state, purchase, flows.sum(axis=0)),
            Cells.of(purchase, np.vstack([self.market, self.sources[-1]]), flows),
            Cells.of(self.market, self.product, flows[:-1]),
            Cells.of([state], self.taxes[state], own.taxes.total),
        )

    def exports(self, own: Purchases, make: Cells, equilibrium: Equilibrium) -> Cells:
        """Re-exports follow the commodity's output, and taxes follow the value exported."""
        books, export = self.books, self.at("export")
        flows = _array(own.flows, "origin", "commodity")
        added = equilibrium.labour + equilibrium.capital + equilibrium.mark_up
        size = np.abs(added + equilibrium.production_taxes).sum(axis=1, keepdims=True)
        again = flows[-1] * _shares(books.paid(make)[self.product], size)
        taxes = _array(own.taxes, "exported") * _shares(np.abs(flows[:-1] + again), size)
        return Cells.join(
            Cells.of(export, self.product, flows[:-1]),
            Cells.of(export, books.world, again),
            Cells.of(export, self.taxes[export], taxes),
            Cells.of(books.world, export, flows[:-1] + again + taxes),
        )


def _array(table: Table, *axes: str) -> np.ndarray:
    return table.by(*axes).array(*axes)


def _shares(weights: np.ndarray, otherwise: np.ndarray) -> np.ndarray:
    """Of each region, by commodity."""
    weights = np.where(weights.any(axis=0), weights, otherwise)
    return ratio(weights, weights.sum(axis=0))
