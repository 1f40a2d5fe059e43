"""A benchmark from the SAM of any result. Its accounts become nests, so each edge is a cell.

An industry has one output with one price, and a product draws on its makers in fixed proportions.
What residents buy abroad is one more import. Visitors from abroad have one export demand for each
place and commodity. Each industry and region has one capital, and each region of work one labour.

Surplus reaches its owners in the shares that the accounts pass it on in. Firms pay out a fixed
share of their receipts. Households' taxes and contributions are one rate on pay and surplus in each
region. D.8 keeps its real value and is added to their saving. Each government and NPISH keeps its
share of real public consumption.

A loss keeps its share of output, and a negative purchase its proportion to the rest. If only stocks
supply a market, any more is imported. Investment that is not positive, or in a region without
industries, is fixed in volume. Payments keep their real value if firms pay out all that they
receive, or if households' taxes are negative or exceed what they earn.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from accounts.kinds import INSTITUTIONS, PURCHASES
from accounts.matrix import SAM
from accounts.national import BUYER_TAX
from accounts.problems import refuse
from accounts.table import ratio
from geography.regions import ABROAD
from sam.model.calibration.benchmark import Benchmark
from sam.model.calibration.books import CANCELLED, Books, Cells, net_totals, position, totals
from sam.model.calibration.chains import MERGE, Chains
from sam.model.calibration.circulation import Circulation
from sam.model.calibration.markets import USERS, markets
from sam.model.calibration.nests import NONE, Buyer, Demand, Goods, Nests
from sam.model.equilibrium import Equilibrium
from sam.result.result import Result

MOST_PRODUCERS = 2_000
"""Industries in regions. Each one's price depends on every other's, so work grows as the cube."""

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
        world = of("rest_of_world")
        commodity = np.where(of(*_COMMODITIES), position(books.item, commodities), NONE)
        if books.between(of(*PURCHASES), world).any():
            # What buyers travel abroad for is one import, apart from those that reach a market.
            commodity[of(*PURCHASES)], commodities = len(commodities), (*commodities, ABROAD)
        self.commodities = commodities
        self.goods = Goods.number(len(books.regions), len(industries), len(commodities))
        self.chains = Chains(books, Nests(self.goods), commodity)

        fixed = of("capital") & ~np.isin(books.item, _STOCKS) & (books.place >= 0)
        invested = books.by_place(books.paid(books.take(fixed, of("market"))))
        investing = fixed & ((invested > 0) & (books.by_place(of("activity")) > 0))[books.place]
        self.investment = books.take(investing, of("market"))
        self.stocks = books.take(of("capital") & ~investing, of("market"))

        sold = books.take(world, of("export"))
        positive = net_totals(commodity[sold.receiver], sold.value, len(commodities)) > 0
        self.exports = books.take(world, of("export") & positive[commodity])
        self.visits = books.take(world, of(*PURCHASES) | (of("export") & ~positive[commodity]))

        self.capital_account = books.find("capital", books.region)
        """Of each account's region. It pays the taxes on all assets."""

        bases = books.paid(books.take(of("activity", *INSTITUTIONS), of(*PURCHASES, "component")))
        buying = of("market", "export") | (bases != 0)
        buying[self.capital_account[investing]] = True
        on_products = books.between(buying, of("tax"))
        on_products &= ~books.between(of("activity"), books.item != BUYER_TAX)
        self.taxes = books.cells.only(on_products)
        self.income = Circulation(books, industries, on_products)

    def sam(self, equilibrium: Equilibrium) -> SAM:
        purchases = Cells.join(
            self.chains.revalued(equilibrium, self.taxes),
            self.visits._replace(value=equilibrium.spent("visitors")),
            self.stocks._replace(value=equilibrium.spent("inventories")),
        )
        return self.income.sam(equilibrium, purchases)

    def benchmark(self) -> Benchmark:
        books, of, chains, income = self.books, self.books.of, self.chains, self.income
        chains.node[income.activities] = income.by_account(self.goods.output)[income.activities]
        chains.open(books.take(of("product"), of("activity")), "production")
        market = markets(chains, books.paid(self.taxes))
        for user, kinds in USERS.items():
            cells = books.take(of(*kinds) & of(*PURCHASES), of("market", "rest_of_world"))
            chains.open(cells, user, markets=market[user])
        self._components()

        surplus = income.net_surplus()
        capital, mark_up = np.maximum(surplus, 0), np.minimum(surplus, 0)
        production = self._production(capital)
        benchmark = Benchmark(
            regions=books.regions,
            industries=self.industries,
            commodities=self.commodities,
            nests=chains.nests,
            production=production,
            labour=income.on_grid(books.paid(income.pay)),
            capital=income.on_grid(capital),
            production_taxes=income.on_grid(books.paid(income.production_taxes)),
            mark_up=income.on_grid(mark_up),
            investment=self._investment(market["investment"], capital, production),
            households=self._by_region(self._consumers("household", "households"), "households"),
            government=_present(self._consumers("government", "government")),
            exports=self._exports(),
            incomes=income.incomes,
            npish=_present(self._consumers("npish", "government")),
            visitors=chains.apart(self.visits),
            inventories=chains.apart(self.stocks, market["investment"]),
            purchases=self._everyday_purchases(),
        )
        books.notes.append("A region's investment is split among its industries by surplus.")
        books.assume(self.stocks.payer, "Investment that no industry makes is fixed in volume")
        books.assume(mark_up < 0, "A loss keeps its share of output, and rewards no capital")
        books.assume(chains.negative, "Negative purchases keep their proportion to the rest")
        if len(books.traits.labour) > 1:
            books.notes.append("The types of labour in a region have one wage index.")
        return benchmark

    def _rate(self, cells: Cells) -> np.ndarray:
        """Each payer's tax on these purchases."""
        return ratio(self.books.paid(self.taxes), self.books.paid(cells))

    def _components(self) -> None:
        books, of = self.books, self.books.of
        public = books.received(books.take(of("government"), of("component"))) != 0
        users: dict[Buyer, np.ndarray] = {"households": ~public, "government": public}
        for user, chosen in users.items():
            cells = books.take(of("component") & chosen, of(*PURCHASES))
            self.chains.open(cells, user, "between_products")

    def _consumers(self, kind: str, buyer: Buyer) -> Demand:
        """The basket of each account of a kind, with the taxes that it pays on it."""
        cells = self.books.take(self.books.of(kind), self.books.of(*PURCHASES, "component"))
        nodes, rate = self.chains.sellers(cells), self._rate(cells)
        return self.chains.buy(cells, nodes, buyer, "between_products", rate=rate)

    def _by_region(self, baskets: Demand, buyer: Buyer, taxed: bool = False) -> Demand:
        """One nest for all the accounts of a region, in fixed proportions."""
        books = self.books
        fault = "the model needs such a buyer to have a region, and to spend more than nothing"
        total = books.by_place(baskets.value)[books.place]
        own = baskets.value != 0
        books.refuse_accounts(own & ((books.place < 0) | (total <= 0)), fault, MERGE)
        cells, nodes = self.chains.step(baskets)
        cells = cells._replace(payer=self.capital_account).only(own)
        top = self.chains.buy(cells, nodes[own], buyer, rate=self._rate(cells) if taxed else None)
        regions = books.find("capital", books.regions)
        return Demand(np.r_[top.node, NONE][regions], np.r_[top.value, 0][regions])

    def _production(self, capital: np.ndarray) -> Demand:
        books, chains, income, of = self.books, self.chains, self.income, self.books.of
        cells = books.take(of("activity"), of("business_purchase"))
        nodes, rate = self.chains.sellers(cells), self._rate(cells)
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

    def _investment(self, market: np.ndarray, capital: np.ndarray, costs: Demand) -> Demand:
        """A region's industries share its investment by surplus, or else by their costs."""
        nodes = market[self.investment.receiver]
        assets = self.chains.buy(self.investment, nodes, "investment", "between_products")
        whole = self._by_region(assets, "investment", taxed=True)
        key = self.income.on_grid(capital)
        key = np.where(key.any(axis=1, keepdims=True), key, costs.value)
        value = whole.value[:, None] * ratio(key, key.sum(axis=1, keepdims=True))
        return Demand(np.where(value > 0, whole.node[:, None], NONE), value)

    def _exports(self) -> Demand:
        """By commodity. Foreign buyers choose between the regions that send it."""
        books, chains, sold = self.books, self.chains, self.exports
        cells = books.take(books.of("export"), books.of("product", "margin", "rest_of_world"))
        chains.open(cells, "exporters", rate=self._rate(cells))
        # Each commodity's nest belongs to one of its accounts, but the world pays.
        owner, commodity = np.full(len(self.commodities), books.world), chains.commodity
        owner[commodity[sold.receiver]] = sold.receiver
        cells, nodes = sold._replace(payer=owner[commodity[sold.receiver]]), chains.sellers(sold)
        top = chains.buy(cells, nodes, "exporters", "between_regions", payer=books.world)
        return Demand(top.node[owner], top.value[owner])

    def _everyday_purchases(self) -> Demand:
        books = self.books
        regions = np.array(books.regions, dtype=object)[:, None]
        accounts = books.find("household_purchase", regions, self.commodities)
        nodes = np.r_[self.chains.node, NONE][accounts]
        return Demand(nodes, books.paid(books.cells)[accounts] * (nodes != NONE))


def _present(demand: Demand) -> Demand:
    return Demand(demand.node[demand.value != 0], demand.value[demand.value != 0])


def _labels(result: Result, books: Books, axis: str, *kinds: str) -> tuple[str, ...]:
    """The items of these kinds of account, in the order of the make table."""
    items = dict.fromkeys(books.item[books.of(*kinds)])
    ordered = dict.fromkeys(result.tables["make"].axes[axis]) | items
    return tuple(item for item in ordered if item in items)


def _check_size(result: Result) -> None:
    if (count := result.sam.accounts.of_kind("activity").sum()) > MOST_PRODUCERS:
        raise refuse(
            str(result.path or result.description.name or "the result"),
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
