"""A benchmark from the SAM of any result. Its accounts become nests, so each edge is a cell."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from accounts.kinds import INSTITUTIONS, PURCHASES
from accounts.matrix import SAM
from accounts.national import BUYER_TAX
from accounts.problems import refuse
from accounts.table import ratio
from geography.regions import ABROAD
from sam.model.benchmark import Benchmark
from sam.model.books import CANCELLED, Books, Cells, net_totals, position, totals
from sam.model.chains import MERGE, Chains
from sam.model.circulation import Circulation
from sam.model.equilibrium import Equilibrium
from sam.model.nests import NONE, Buyer, Demand, Goods, Nests
from sam.result.result import Result

MOST_PRODUCERS = 2_000
"""Industries in regions. Each one's price depends on every other's, so work grows as the cube."""

_USERS: dict[Buyer, tuple[str, ...]] = {
    "production": ("business_purchase",),
    "investment": ("capital",),
    "households": ("household_purchase", "tourist_purchase", "npish_purchase"),
    "government": ("government_purchase",),
}
_COMMODITIES = ("product", "export", "market")
_STOCKS = ("inventories", "valuables")


@dataclass(frozen=True)
class Calibration:
    benchmark: Benchmark

    notes: tuple[str, ...]
    """The rules that the accounts needed."""

    sam: Callable[[Equilibrium], SAM]
    """The SAM of an equilibrium of this benchmark, on the accounts of the result."""


def calibrate(result: Result) -> Calibration:
    """Calibrate to a result's SAM, for any number of regions, industries and commodities."""
    _check_size(result)
    books = Books(result)
    _check_accounts(books)
    industries = _labels(result, books, "industry", "activity")
    builder = _Builder(books, industries, _labels(result, books, "commodity", *_COMMODITIES))
    benchmark = builder.benchmark()
    return Calibration(benchmark, tuple(books.notes), builder.sam)


class _Builder:
    def __init__(
        self, books: Books, industries: tuple[str, ...], commodities: tuple[str, ...]
    ) -> None:
        self.books, self.industries, of = books, industries, books.of
        # What buyers travel abroad for is one import, apart from those that reach a market.
        travel = books.between(of(*PURCHASES), of("rest_of_world")).any()
        self.commodities = commodities = (*commodities, *[ABROAD] * bool(travel))
        self.goods = Goods.number(len(books.regions), len(industries), len(commodities))
        self.commodity = np.where(of(*_COMMODITIES), position(books.item, commodities), NONE)
        self.commodity[of(*PURCHASES)] = len(commodities) - 1 if travel else NONE
        self._unsupplied = np.zeros(0, int)
        self.chains = Chains(books, Nests(self.goods), self.commodity)

        self.node = np.full(books.size, NONE)
        """The nest that a payment to each account buys. Markets have one for each user."""

        invested = books.take(of("capital") & ~np.isin(books.item, _STOCKS), of("market"))
        producing = books.by_place(of("activity")) > 0
        growing = books.by_place(books.paid(invested)) > 0
        self.investing = of("capital") & ~np.isin(books.item, _STOCKS) & (books.place >= 0)
        self.investing &= (producing & growing)[books.place]
        self.investor = books.find("capital", books.region)
        """The account that pays the taxes on each asset."""

        bases = books.paid(books.take(of("activity", *INSTITUTIONS), of(*PURCHASES, "component")))
        buying = of("market", "export") | (bases != 0)
        buying[self.investor[self.investing]] = True
        on_products = books.between(buying, of("tax"))
        on_products &= ~books.between(of("activity"), books.item != BUYER_TAX)
        self.taxes = books.cells.only(on_products)
        self.levied = books.paid(self.taxes)
        sold = books.take(of("rest_of_world"), of("export"))
        exported = net_totals(self.commodity[sold.receiver], sold.value, len(commodities))
        self._on_curve = of("export") & (exported > 0)[self.commodity]
        self.income = Circulation(books, industries, on_products)

    def sam(self, equilibrium: Equilibrium) -> SAM:
        bought = self.chains.revalued(equilibrium, self.taxes)
        return self.income.sam(equilibrium, Cells.join(bought, self._from_abroad(equilibrium)))

    def benchmark(self) -> Benchmark:
        books, of, income = self.books, self.books.of, self.income
        self.node[of("activity")] = income.by_account(self.goods.output)[of("activity")]
        self._open("production", ("product",), ("activity",))
        self._margins()
        markets = {user: self._markets(user) for user in _USERS}
        for user, kinds in _USERS.items():
            if user != "investment":
                cells = books.take(of(*kinds), of("market", "rest_of_world"))
                self._keep(self.chains.buy(cells, self._sellers(cells, markets[user]), user))
        self._components()

        surplus = income.net_surplus()
        capital, mark_up = np.maximum(surplus, 0), np.minimum(surplus, 0)
        books.assume(
            mark_up < 0, "A loss keeps its share of output, and the industry has no capital"
        )
        production = self._production(capital)
        households = self._by_region(self._consumers("household", "households"), "households")
        benchmark = Benchmark(
            regions=books.regions,
            industries=self.industries,
            commodities=self.commodities,
            nests=self.chains.nests,
            production=production,
            labour=income.on_grid(books.paid(income.pay)),
            capital=income.on_grid(capital),
            production_taxes=income.on_grid(books.paid(income.production_taxes)),
            mark_up=income.on_grid(mark_up),
            investment=self._investment(markets["investment"], capital, production),
            households=households,
            government=_present(self._consumers("government", "government")),
            exports=self._exports(),
            incomes=income.incomes,
            npish=_present(self._consumers("npish", "government")),
            visitors=self._visitors(),
            inventories=self._inventories(markets["investment"]),
        )
        self._note()
        return benchmark

    def _sellers(self, cells: Cells, markets: np.ndarray | None = None) -> np.ndarray:
        """The node that each cell buys: from abroad, the payer's commodity."""
        own = self.node if markets is None else np.maximum(self.node, markets)
        imports = self.goods.imports[self.commodity[cells.payer]]
        return np.where(cells.receiver == self.books.world, imports, own[cells.receiver])

    def _keep(self, nests: Demand) -> None:
        self.node = np.where(nests.node == NONE, self.node, nests.node)

    def _open(self, buyer: Buyer, kinds: tuple[str, ...], parts: tuple[str, ...]) -> None:
        cells = self.books.take(self.books.of(*kinds), self.books.of(*parts))
        self._keep(self.chains.buy(cells, self._sellers(cells), buyer))

    def _rate(self, cells: Cells) -> np.ndarray:
        """Each payer's tax on these purchases."""
        return ratio(self.levied, self.books.paid(cells))

    def _supply(self, amounts: np.ndarray, buyer: Buyer) -> Demand:
        """These amounts of each market's commodity at basic prices, from the market's sources."""
        books, chains, of = self.books, self.chains, self.books.of
        cells = books.take(of("market"), of("product", "rest_of_world"))
        empty = np.setdiff1d(np.flatnonzero(amounts), cells.payer)
        self._unsupplied = np.union1d(self._unsupplied, empty)
        cells = Cells.join(cells, Cells.of(empty, books.world, 1.0))
        total = net_totals(cells.payer, cells.value, books.size)
        fault = "the market's supplies cancel, so it has no price"
        books.refuse_accounts((total == 0) & (amounts != 0), fault, MERGE)

        cells = cells.times(ratio(amounts, total)[cells.payer])
        made, imported = (
            cells.only((cells.receiver == books.world) == own) for own in (False, True)
        )
        domestic = chains.buy(made, self._sellers(made), buyer, "between_regions")
        home, nodes = chains.step(domestic)
        nodes = np.r_[nodes, self._sellers(imported)]
        return chains.buy(Cells.join(home, imported), nodes, buyer, "domestic_vs_imported")

    def _margins(self) -> None:
        """A margin buys its services free of tax and of further margins, so no nest buys itself."""
        books, of = self.books, self.books.of
        cells = books.take(of("margin"), of("market", "product"))
        self._for_margins = books.received(cells) * of("market")
        services = self._supply(self._for_margins, "production")
        self._keep(self.chains.buy(cells, self._sellers(cells, services.node), "production"))

    def _markets(self, user: Buyer) -> np.ndarray:
        """A user's part of each market: the same sources, margins and tax rate as any other's."""
        books, of = self.books, self.books.of
        sales = books.take(~of("margin"), of("market"))
        total = net_totals(sales.receiver, sales.value, books.size)
        margins = books.take(of("market"), of("margin"))
        charged = np.abs(self.levied) + np.abs(books.paid(margins))
        gross = totals(books.cells.payer, np.abs(books.cells.value), books.size)
        fault = "the market's sales come to zero, so its margins and taxes have no rate"
        books.refuse_accounts(
            of("market") & (total == 0) & (charged > CANCELLED * gross), fault, MERGE
        )
        rate = ratio(self.levied, total - self.levied) * (total != 0)
        fault = "the market's sales are all tax"
        books.refuse_accounts(of("market") & (total != 0) & (total == self.levied), fault, MERGE)

        own = sales.only(of(*_USERS[user])[sales.payer])
        bought = net_totals(own.receiver, own.value, books.size)
        # Where one buyer's stocks meet another's demand, each still needs the market's price.
        bought = np.where(bought == 0, books.received(own.times(own.value > 0)), bought)
        margins = margins.times(ratio(bought, total)[margins.payer])
        basic = self._supply(bought / (1 + rate) - books.paid(margins), user)
        cells, nodes = self.chains.step(basic)
        cells, nodes = Cells.join(cells, margins), np.r_[nodes, self._sellers(margins)]
        return self.chains.buy(cells, nodes, user, rate=rate, taxable=True).node

    def _components(self) -> None:
        books, of = self.books, self.books.of
        public = books.received(books.take(of("government"), of("component"))) != 0
        users: dict[Buyer, np.ndarray] = {"households": ~public, "government": public}
        for user, chosen in users.items():
            cells = books.take(of("component") & chosen, of(*PURCHASES))
            self._keep(self.chains.buy(cells, self._sellers(cells), user, "between_products"))

    def _consumers(self, kind: str, buyer: Buyer) -> Demand:
        """The basket of each account of a kind, with the taxes that it pays on it."""
        cells = self.books.take(self.books.of(kind), self.books.of(*PURCHASES, "component"))
        nodes, rate = self._sellers(cells), self._rate(cells)
        return self.chains.buy(cells, nodes, buyer, "between_products", rate=rate)

    def _by_region(self, baskets: Demand, buyer: Buyer, taxed: bool = False) -> Demand:
        """One nest for all the accounts of a region, in fixed proportions."""
        books = self.books
        fault = "the model needs such a buyer to have a region, and to spend more than nothing"
        total = books.by_place(baskets.value)[books.place]
        books.refuse_accounts(
            (baskets.value != 0) & ((books.place < 0) | (total <= 0)), fault, MERGE
        )
        cells, nodes = self.chains.step(baskets)
        cells = cells._replace(payer=self.investor).only(own := baskets.value != 0)
        top = self.chains.buy(cells, nodes[own], buyer, rate=self._rate(cells) if taxed else None)
        regions = books.find("capital", books.regions)
        return Demand(np.r_[top.node, NONE][regions], np.r_[top.value, 0][regions])

    def _production(self, capital: np.ndarray) -> Demand:
        books, chains, income, of = self.books, self.chains, self.income, self.books.of
        cells = books.take(of("activity"), of("business_purchase"))
        nodes, rate = self._sellers(cells), self._rate(cells)
        inputs = chains.buy(cells, nodes, "production", "between_products", rate=rate)
        labour = Demand(self.goods.labour[books.place], books.paid(income.pay))
        rented = Demand(income.by_account(self.goods.capital), capital)
        factors = chains.buy(*chains.step(labour, rented), "production", "labour_vs_capital")
        costs = chains.buy(*chains.step(inputs, factors), "production", "materials_vs_factors")
        output = books.received(books.cells)
        active = np.isin(np.arange(books.size), books.cells.payer) & of("activity")
        fault = "the industry has no output, or no costs, above zero"
        books.refuse_accounts(active & ((output <= 0) | (costs.value <= 0)), fault, MERGE)
        value = income.on_grid(costs.value)
        return Demand(np.where(value > 0, income.on_grid(costs.node), NONE), value)

    def _investment(self, markets: np.ndarray, capital: np.ndarray, costs: Demand) -> Demand:
        """A region's industries share its investment by surplus, or else by their costs."""
        cells = self.books.take(self.investing, self.books.of("market"))
        assets = self.chains.buy(cells, markets[cells.receiver], "investment", "between_products")
        whole = self._by_region(assets, "investment", taxed=True)
        key = self.income.on_grid(capital)
        key = np.where(key.any(axis=1, keepdims=True), key, costs.value)
        value = whole.value[:, None] * ratio(key, key.sum(axis=1, keepdims=True))
        return Demand(np.where(value > 0, whole.node[:, None], NONE), value)

    def _inventories(self, markets: np.ndarray) -> Demand:
        """Each is a demand of its own, because their sum may be zero."""
        books = self.books
        cells = books.take(books.of("capital") & ~self.investing, books.of("market"))
        books.assume(cells.payer, "Investment that no industry makes is fixed in volume")
        self._stocks = cells
        books.refuse(cells.only(markets[cells.receiver] == NONE), "the market has no price", MERGE)
        return Demand(markets[cells.receiver], cells.value)

    def _exports(self) -> Demand:
        """By commodity. Foreign buyers choose between the regions that send it."""
        books, of, chains = self.books, self.books.of, self.chains
        cells = books.take(of("export"), of("product", "margin", "rest_of_world"))
        rate = self._rate(cells)
        self._keep(chains.buy(cells, self._sellers(cells), "exporters", rate=rate, taxable=True))
        sold = books.take(of("rest_of_world"), self._on_curve)
        # Each commodity's nest is booked to one of its accounts, but the world pays.
        owner = np.full(len(self.commodities), books.world)
        owner[self.commodity[sold.receiver]] = sold.receiver
        cells = sold._replace(payer=owner[self.commodity[sold.receiver]])
        top = chains.buy(
            cells, self.node[sold.receiver], "exporters", "between_regions", payer=books.world
        )
        return Demand(top.node[owner], top.value[owner])

    def _visitors(self) -> Demand:
        books = self.books
        self._visits = books.take(
            books.of("rest_of_world"),
            (books.region == ABROAD) | (books.of("export") & ~self._on_curve),
        )
        nodes = self.node[self._visits.receiver]
        books.refuse(self._visits.only(nodes == NONE), "that account buys nothing", MERGE)
        return Demand(nodes, self._visits.value)

    def _from_abroad(self, equilibrium: Equilibrium) -> Cells:
        return Cells.join(
            self._visits._replace(value=equilibrium.spent("visitors")),
            self._stocks._replace(value=equilibrium.spent("inventories")),
        )

    def _note(self) -> None:
        books = self.books
        text = "The SAM has no investment by industry, so a region's is split by surplus."
        books.notes.append(text)
        books.assume(self.chains.negative, "Negative purchases keep their proportion to the rest")
        books.assume(self._unsupplied, "A market that only stocks supply draws on imports for more")
        if len(books.traits.labour) > 1:
            books.notes.append("The types of labour in a region have one wage index.")


def _present(demand: Demand) -> Demand:
    return Demand(demand.node[demand.value != 0], demand.value[demand.value != 0])


def _labels(result: Result, books: Books, axis: str, *kinds: str) -> tuple[str, ...]:
    """The items of these kinds of account, in the order of the make table."""
    items = dict.fromkeys(books.item[books.of(*kinds)])
    return tuple(
        item for item in dict.fromkeys([*result.tables["make"].axes[axis], *items]) if item in items
    )


def _check_size(result: Result) -> None:
    if (count := result.sam.accounts.of_kind("activity").sum()) > MOST_PRODUCERS:
        raise refuse(
            str(result.path or result.description.name),
            f"it has {count:,} industries in regions, and the model takes {MOST_PRODUCERS:,}",
            "Merge regions or industries with `spatial-sam aggregate`, and simulate on its result",
        )


def _check_accounts(books: Books) -> None:
    cells = books.cells
    ends, flows = np.r_[cells.receiver, cells.payer], np.r_[cells.value, -cells.value]
    gap = np.abs(totals(ends, flows, books.size))
    allowed = 10 * CANCELLED * totals(ends, np.abs(flows), books.size) + 1e-14 * np.abs(flows).sum()
    fault = "an account of this payment does not balance"
    books.refuse_accounts(gap > allowed, fault, "Run `spatial-sam audit`, and mend the project")
    fault = "the industry has no region"
    books.refuse_accounts(books.of("activity") & (books.place < 0), fault, "Give it one")
