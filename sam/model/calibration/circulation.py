"""How income goes from industries to its owners, and from them to saving.

The model holds only where income ends up, as `Incomes`. Here the same rules are followed through
every account on the way. A cell keeps its real value unless it is pay, a household's tax, or one
of the cells through which an account passes on a change in its receipts.
"""

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.linalg import splu

from accounts import esa
from accounts.kinds import INSTITUTIONS, PURCHASES
from accounts.matrix import SAM
from accounts.table import ratio
from geography.regions import NATIONAL
from sam.model.calibration.benchmark import Incomes
from sam.model.calibration.books import PRODUCTION_TAX, Books, Cells, net_totals, position, totals
from sam.model.equilibrium import Equilibrium

_FACTORS = ("factor_demand", "factor_market", "factor_supply")
_INCOME = (*_FACTORS, *INSTITUTIONS, "distribution", "tax")
_TAX_CODES = r"D\.?(5|61)"


class Circulation:
    """`on_products` masks the taxes of the benchmark that are paid with purchases."""

    def __init__(self, books: Books, industries: tuple[str, ...], on_products: np.ndarray) -> None:
        self.books, of, cells = books, books.of, books.cells
        self.activities = np.flatnonzero(of("activity"))
        self._grid = books.place[self.activities], position(books.item[self.activities], industries)
        self._shape = len(books.regions), len(industries)

        self._labour = of(*_FACTORS) & np.isin(books.item, books.traits.labour)
        earned = of("factor_demand")
        self.pay = books.take(of("activity"), earned & self._labour)
        self.surplus = books.take(of("activity"), earned & ~self._labour)
        self.production_taxes = cells.only(books.between(of("activity"), of("tax")) & ~on_products)
        self._levied = cells.value[on_products].sum() + self.production_taxes.value.sum()

        self._state = _state(books)
        self._homes = of("household") & (books.place >= 0)
        self._routes = _pay_routes(books, self._labour, self._homes)

        own_capital = books.find("capital", books.region)
        saved = of(*INSTITUTIONS)[cells.payer] & (cells.receiver == own_capital[cells.payer])
        funds = of("capital") & (books.item != esa.NON_PRODUCED_ASSETS)
        lent = books.between(funds, funds)
        lent |= (cells.payer == books.world) & (cells.receiver == books.find("capital"))
        routed = self._labour[cells.payer] & ~of("factor_supply")[cells.payer]
        routed |= self._labour[cells.receiver] & ~of("factor_supply")[cells.payer]
        spent = of(*PURCHASES, "component", "market", "export")[cells.receiver] | on_products
        self._transfers = of(*_INCOME, "capital", "rest_of_world")[cells.payer]
        self._transfers &= ~(saved | lent | routed | spent)
        self._used = books.paid(cells.only(saved | spent))
        self._saved_transfers = books.saved_pools[cells.payer] | books.saved_pools[cells.receiver]

        to_state = books.paid(books.take(of("distribution"), of("government"))) > 0
        self._taxes = of("tax") | (
            to_state & pd.Series(books.item).str.match(_TAX_CODES).to_numpy()
        )
        self._passing = self._passing_on()
        links = self._passing.value, (self._passing.receiver, self._passing.payer)
        spread = sparse.eye_array(books.size) - sparse.coo_array(links, (books.size, books.size))
        self._spread = splu(spread.tocsc())
        sizes = np.abs(books.received(self.surplus))
        gross = books.received(self.surplus.times(np.sign(self.surplus.value)))
        sizes = np.where(books.by_place(sizes)[books.place] > 0, sizes, gross)
        self._surplus_mix = books.within_region(sizes)
        self.incomes = self._incomes()
        self._transfers &= ~self._direct

    def on_grid(self, by_account: np.ndarray) -> np.ndarray:
        """The activities' figures, by region and industry."""
        grid = np.zeros((*self._shape, *by_account.shape[1:]), by_account.dtype)
        grid[self._grid] = by_account[self.activities]
        return grid

    def by_account(self, grid: np.ndarray) -> np.ndarray:
        figures = np.zeros(self.books.size, grid.dtype)
        figures[self.activities] = grid[self._grid]
        return figures

    def net_surplus(self) -> np.ndarray:
        """By account: all that an activity pays to factors other than labour."""
        return net_totals(self.surplus.payer, self.surplus.value, self.books.size)

    def _passing_on(self) -> Cells:
        """The share of a change in its payer's receipts that each cell takes."""
        books, of, cells = self.books, self.books.of, self.books.cells
        current = cells.only(self._transfers & ~self._saved_transfers)
        receipts, outlays = books.received(cells), books.paid(current.times(np.sign(current.value)))
        paying_out = of("firm") & (outlays < receipts)
        books.assume(
            of("firm") & ~paying_out & (outlays > 0),
            "Firms that pay out all that they receive, or more, keep their real payments",
        )
        paid_out = current.only(paying_out[current.payer])

        pools = of("factor_supply", "distribution", "tax") | (of(*_FACTORS) & ~self._labour)
        onward = ~self._taxes[current.payer] | of("government")[current.receiver]
        passed = current.only(pools[current.payer] & onward)
        idle = np.setdiff1d(np.flatnonzero(pools), passed.payer)
        fallback = np.select(
            [of("factor_demand"), of("factor_market"), of("factor_supply")],
            [
                books.find("factor_market", item=books.item),
                books.find("factor_supply", item=books.item),
                books.find("firm"),
            ],
            self._state,
        )
        return Cells.join(
            paid_out.times(1 / receipts[paid_out.payer]),
            passed._replace(value=books.shares(passed)),
            Cells.of(idle, fallback[idle], 1.0),
        )

    def _incomes(self) -> Incomes:
        books, of, count = self.books, self.books.of, len(self.books.regions)
        pay = np.zeros((count + 1, count + 1))
        np.add.at(pay, (self._routes["home"], self._routes["work"]), self._routes["value"])

        # Of a unit paid to each account, what reaches each region's households, the state, abroad.
        homes = self._homes[:, None] & (books.place[:, None] == np.arange(count))
        ends = np.column_stack([homes, of("government"), of("rest_of_world")]).astype(float)
        reach = self._spread.solve(ends, "T")
        shares = np.zeros((count + 1, count + 2))
        np.add.at(shares, books.place, self._surplus_mix[:, None] * reach)
        shares = shares[:-1].T
        *at_home, to_state, abroad = shares @ books.by_place(books.paid(self.surplus))

        earned = pay[:-1].sum(axis=1) + at_home
        self._direct = self._transfers & books.between(self._homes, self._taxes | of("government"))
        owed = books.by_place(books.paid(books.cells.only(self._direct)))
        taxed = (owed >= 0) & (owed < earned)
        untaxed = self._homes & ~taxed[books.place] & (owed != 0)[books.place]
        books.assume(untaxed, "Taxes that are no share of what is earned keep their real value")
        self._direct &= ~untaxed[books.cells.payer]
        owed = owed * taxed

        state = self._used[of("government")].sum() - self._levied - owed.sum() - to_state
        to_save = books.cells.only(self._saved_transfers)
        saved = books.by_place((books.received(to_save) - books.paid(to_save)) * self._homes)
        current = books.cells.only(self._transfers)
        current = current.only(~(of("capital")[current.payer] | of("capital")[current.receiver]))
        books.notes.append(
            "Households owe a fixed share of pay and surplus in taxes and contributions, and firms "
            "pay out a fixed share of their receipts. Other transfers keep their real value."
        )
        return Incomes(
            pay=pay,
            surplus=shares[:count],
            government_surplus=shares[count],
            foreign_surplus=shares[count + 1],
            labour_tax=ratio(owed, earned),
            surplus_tax=ratio(owed, earned),
            transfers=books.by_place(self._used * self._homes) - saved - earned + owed,
            government_transfers=state,
            foreign_transfers=(books.paid(current) - books.received(current))[books.world] + abroad,
            saved_transfers=saved,
        )

    def sam(self, equilibrium: Equilibrium, purchases: Cells) -> SAM:
        """The whole SAM, around the equilibrium's `purchases` and the taxes on them."""
        books, index = self.books, equilibrium.transfer_index
        known = Cells.join(
            purchases,
            self._from_industries(equilibrium),
            self._from_households(equilibrium),
            books.cells.only(self._transfers).times(index),
        )
        change = self._spread.solve(books.received(known) - index * books.received(books.cells))
        known = Cells.join(known, self._passing.times(change[self._passing.payer]))
        return books.sam(_closed(books, known))

    def _from_industries(self, equilibrium: Equilibrium) -> Cells:
        books, before = self.books, equilibrium.benchmark
        growth = self.by_account(ratio(equilibrium.output, before.output))
        due = self.by_account(equilibrium.production_taxes)
        taxes = books.divided(
            self.production_taxes, due, growth, books.tax_accounts(PRODUCTION_TAX)
        )
        return Cells.join(taxes, self._pay(equilibrium), self._surplus(equilibrium))

    def _pay(self, equilibrium: Equilibrium) -> Cells:
        books, routes = self.books, self._routes
        growth = ratio(equilibrium.pay, self.incomes.pay)[routes["home"], routes["work"]]
        workplace, market, supply = routes["workplace"], routes["market"], routes["supply"]
        hired = Cells(workplace, market, routes["value"] * growth).only(workplace != market)
        sent = Cells(market, supply, routes["value"] * growth).only(market != supply)
        growth = ratio(self.by_account(equilibrium.labour), books.paid(self.pay))
        pay = _by_factor(books, self.pay.times(growth[self.pay.payer]), books.paid(hired))
        return Cells.join(pay, hired, sent)

    def _surplus(self, equilibrium: Equilibrium) -> Cells:
        books, index, before = self.books, equilibrium.transfer_index, self.net_surplus()
        now = self.by_account(equilibrium.capital + equilibrium.mark_up)
        growth = np.where(before == 0, index, ratio(now, before))
        change = books.by_place(now - index * before)[books.place]
        owned = index * books.received(self.surplus) + self._surplus_mix * change
        return _by_factor(books, self.surplus.times(growth[self.surplus.payer]), owned)

    def _from_households(self, equilibrium: Equilibrium) -> Cells:
        """Their taxes, and a scenario's lump sums. A region's types keep their shares of each."""
        books, direct = self.books, self.books.cells.only(self._direct)

        income = books.received(books.cells.times(np.sign(books.cells.value))) * self._homes
        owed = books.paid(direct)
        owed = np.where((books.by_place(owed) != 0)[books.place], owed, income)
        taxes = (equilibrium.labour_tax + equilibrium.surplus_tax)[books.place]
        taxes = taxes * books.within_region(owed)
        lump_sums = equilibrium.lump_sum[books.place] * books.within_region(income)
        return Cells.join(
            books.divided(direct, taxes, ratio(taxes, owed), self._state),
            Cells.of(self._state, np.arange(books.size), lump_sums),
        )


def _state(books: Books) -> int:
    """The government of a scenario's new taxes and transfers: the largest, central if any is."""
    receipts = books.received(books.cells) * books.of("government")
    for sizes in (receipts * (books.region == NATIONAL), receipts):
        if sizes.max() > 0:
            return int(sizes.argmax())
    return int(books.find("government"))


def _pay_routes(books: Books, labour: np.ndarray, homes: np.ndarray) -> dict[str, np.ndarray]:
    """Each route of pay: its three accounts, its two regions (-1 is abroad) and its amount."""
    of, world = books.of, books.of("rest_of_world")
    supplied = books.take(labour & of("factor_supply"), np.ones(books.size, bool))
    stray = ~homes[supplied.receiver] | (
        books.place[supplied.receiver] != books.place[supplied.payer]
    )
    fault = "in the model all pay goes to the households of the region where its earners live"
    books.refuse(supplied.only(stray), fault, "Give that pay a home in the commuting source")

    hired = books.take(labour & of("factor_demand"), of("factor_market") | world)
    onward = books.take(labour & of("factor_market"), of("factor_supply") | world)
    shares = pd.DataFrame(
        {
            "market": np.r_[onward.payer, books.world],
            "supply": np.r_[onward.receiver, books.world],
            "share": np.r_[books.shares(onward), 1.0],
        }
    )
    routes = pd.DataFrame(dict(zip(("workplace", "market", "value"), hired, strict=True)))
    routes = routes.merge(shares, on="market")
    inside = (
        routes["workplace"],
        routes["market"],
        routes["supply"],
        routes["value"] * routes["share"],
    )
    abroad = books.take(world, labour)
    workplace, market, supply, value = (
        np.r_[own, other] for own, other in zip(inside, (abroad.payer, *abroad), strict=True)
    )
    regions = {"work": books.place[workplace], "home": books.place[supply]}
    return {"workplace": workplace, "market": market, "supply": supply, "value": value, **regions}


def _by_factor(books: Books, cells: Cells, owed: np.ndarray) -> Cells:
    """Industries' pay, or their surplus, so that each factor's account gets what it is `owed`.

    The model has one labour and one capital, with owners by region. Where industries' own mixes
    come to more of a factor than that, all pay less of it alike, and more of the others.
    """
    sizes = cells.times(np.sign(cells.value))
    gross = books.received(sizes)
    several = books.by_place(gross > 0)[books.place] > 1
    gap = (owed - books.received(cells)) * (gross > 0) * several
    gap[np.abs(gap) < 1e-12 * gross] = 0
    short = books.within_region(np.maximum(gap, 0))
    excess = np.maximum(-gap, 0) * (books.by_place(short) > 0)[books.place]
    given_up = sizes.times(ratio(excess, gross)[cells.receiver])
    payers, factors = np.unique(cells.payer)[:, None], np.flatnonzero(short)
    near = books.place[payers] == books.place[factors]
    taken = Cells.of(payers, factors, books.paid(given_up)[payers] * short[factors] * near)
    return Cells.join(cells, given_up.times(-1), taken)


def _closed(books: Books, cells: Cells) -> Cells:
    """With saving, then investment by asset, then net lending.

    No cell closes the rest of the world, so its balance is the test of Walras's law.
    """
    accounts, pool = np.arange(books.size), books.find("capital")
    capital, own = books.of("capital"), books.find("capital", books.region)
    stages = (
        (books.of(*INSTITUTIONS), own, True),
        (capital & (own != accounts), own, False),
        (capital & (own == accounts) & (accounts != pool), pool, False),
        (accounts == pool, books.world, False),
    )
    for closing, other, pays in stages:
        ends, flows = np.r_[cells.receiver, cells.payer], np.r_[cells.value, -cells.value]
        left = totals(ends, flows, books.size)
        left *= closing & (np.abs(left) > 1e-14 * totals(ends, np.abs(flows), books.size))
        closed = Cells.of(accounts, other, left) if pays else Cells.of(other, accounts, -left)
        cells = Cells.join(cells, closed)
    return cells
