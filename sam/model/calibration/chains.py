"""Nests made of a SAM's cells, and the way back from their edges to those cells."""

import numpy as np
from numpy.typing import ArrayLike

from accounts.kinds import PURCHASES
from accounts.national import BUYER_TAX
from accounts.table import ratio
from sam.model.calibration.books import Books, Cells, net_totals, totals
from sam.model.calibration.nests import NONE, Buyer, Choice, Demand, Nests
from sam.model.equilibrium import Equilibrium

MERGE = "Merge its industry, commodity or region with a larger one: see `spatial-sam aggregate`"
_UNPRICED = "that account buys nothing, so it has no price"


class Chains:
    """Each nest belongs to an account, so nests come as a `Demand` by account."""

    def __init__(self, books: Books, nests: Nests, commodity: np.ndarray) -> None:
        self.books, self.nests = books, nests
        self.commodity = commodity
        """By account, the position of its commodity."""

        self.node = np.full(books.size, NONE)
        """What a payment to each account buys. A market's differs by user, and is not here."""

        self.negative = np.zeros(books.size, bool)
        """The accounts in which a part of the other sign is kept from substituting."""

        none = np.zeros(0, int)
        self._cells = [(none, none, none)]
        self._taxed = [(none, none, np.zeros(0))]

    def sellers(self, cells: Cells, markets: ArrayLike = NONE) -> np.ndarray:
        """The node that each cell buys. From abroad, that is the payer's commodity."""
        imports = self.nests.goods.imports[self.commodity[cells.payer]]
        at_home = np.maximum(self.node, markets)[cells.receiver]
        return np.where(cells.receiver == self.books.world, imports, at_home)

    def open(
        self,
        cells: Cells,
        buyer: Buyer,
        choice: Choice = "fixed",
        *,
        markets: ArrayLike = NONE,
        rate: np.ndarray | None = None,
    ) -> None:
        """Make the nests of accounts that others will pay. A scenario may change their `rate`."""
        nodes = self.sellers(cells, markets)
        top = self.buy(cells, nodes, buyer, choice, rate=rate, taxable=rate is not None)
        self.node = np.maximum(self.node, top.node)

    def buy(
        self,
        cells: Cells,
        nodes: ArrayLike,
        buyer: Buyer,
        choice: Choice = "fixed",
        *,
        rate: np.ndarray | None = None,
        taxable: bool = False,
        payer: int | None = None,
    ) -> Demand:
        """A nest for each payer, over the node that each of its cells buys.

        A cell whose receiver is `NONE` is a step within the account, and no payment. `rate` is
        each account's tax on what it buys, which a scenario may change if it is `taxable`. A
        `payer` pays all the cells, whichever accounts own the nests.
        """
        books, nodes = self.books, np.broadcast_to(nodes, cells.value.shape)
        bought = cells.value != 0
        cells, nodes = cells.only(bought), nodes[bought]
        books.refuse(cells.only(nodes == NONE), _UNPRICED, MERGE)
        total = net_totals(cells.payer, cells.value, books.size)
        fault = "the payer's purchases cancel, so it has no price"
        books.refuse_accounts(cells.payer[total[cells.payer] == 0], fault, MERGE)
        rates = np.zeros(books.size) if rate is None else rate
        fault = "subsidies meet the whole cost of what the payer buys"
        books.refuse_accounts(cells.payer[rates[cells.payer] <= -1], fault, MERGE)

        # A nest with a negative total has the shares of its mirror image.
        parts = Demand(nodes, cells.value * np.sign(total[cells.payer]))
        apart = (parts.value < 0) & (choice != "fixed")
        self.negative[cells.payer[apart]] = True
        edges = np.empty(len(nodes), int)
        levy = rates[cells.payer]
        top, edges[~apart] = self._add(cells.payer, parts, ~apart, buyer, choice, levy, taxable)
        if apart.any():
            mixed = np.unique(cells.payer[apart])
            both = Demand(np.r_[nodes, top.node[mixed]], np.r_[parts.value, top.value[mixed]])
            chosen = np.r_[apart, np.ones(len(mixed), bool)]
            owners, levy = np.r_[cells.payer, mixed], np.r_[levy, np.zeros(len(mixed))]
            outer, found = self._add(owners, both, chosen, buyer, "fixed", levy, False)
            top.node[mixed], edges[apart] = outer.node[mixed], found[: -len(mixed)]

        payers = cells.payer if payer is None else np.full(len(edges), payer)
        self._cells.append((edges, payers, cells.receiver))
        if rate is not None:
            self._taxed.append((edges, cells.payer, cells.value))
        return Demand(top.node, total * (1 + rates))

    def apart(self, cells: Cells, markets: ArrayLike = NONE) -> Demand:
        """Each cell as a demand of its own, in no nest."""
        nodes = self.sellers(cells, markets)
        self.books.refuse(cells.only(nodes == NONE), _UNPRICED, MERGE)
        return Demand(nodes, cells.value)

    def step(self, *parts: Demand) -> tuple[Cells, np.ndarray]:
        """Earlier nests of each account as the parts of its next, for `buy`."""
        accounts = np.tile(np.arange(self.books.size), len(parts))
        values = np.concatenate([part.value for part in parts])
        nodes = np.concatenate([part.node for part in parts])
        return Cells(accounts, np.full(len(accounts), NONE), values), nodes

    def revalued(self, equilibrium: Equilibrium, taxes: Cells) -> Cells:
        """Every cell that was bought, and the `taxes` that were levied on them, as they are now."""
        books = self.books
        edges, payers, receivers = map(np.concatenate, zip(*self._cells, strict=True))
        paid, levied = equilibrium.paid(edges)
        bought = Cells(payers, receivers, paid).only(receivers != NONE)

        # A purchase account cannot pay a tax, so duty on what it buys abroad goes through a market.
        market = books.find("market", books.region, books.item)
        through = np.where(books.of(*PURCHASES), market, np.arange(books.size))[payers]
        duty = Cells.of(payers, through, levied * (through != payers))
        due = books.paid(Cells.of(through, NONE, levied))

        edges, payers, before = map(np.concatenate, zip(*self._taxed, strict=True))
        base = totals(payers, equilibrium.edge_value[edges], books.size)
        growth = ratio(base, totals(payers, before, books.size))
        taxes = books.divided(taxes, due, growth, books.tax_accounts(BUYER_TAX))
        return Cells.join(bought, duty, taxes)

    def _add(
        self,
        owners: np.ndarray,
        parts: Demand,
        chosen: np.ndarray,
        buyer: Buyer,
        choice: Choice,
        rate: np.ndarray,
        taxable: bool,
    ) -> tuple[Demand, np.ndarray]:
        """Nests over the chosen parts, and the edge of each."""
        top = Demand(np.full(self.books.size, NONE), np.zeros(self.books.size))
        if not chosen.any():
            return top, np.zeros(0, int)
        accounts, row, counts = np.unique(owners[chosen], return_inverse=True, return_counts=True)
        column = np.argsort(np.argsort(row, kind="stable")) - (np.cumsum(counts) - counts)[row]
        shape = len(accounts), counts.max()
        node, value, tax = np.full(shape, NONE), np.zeros(shape), np.zeros(shape)
        node[row, column], value[row, column] = parts.node[chosen], parts.value[chosen]
        tax[row, column] = (parts.value * rate)[chosen]
        nests = self.nests.add(
            Demand(node, value),
            buyer,
            choice,
            tax=tax,
            taxable=taxable,
            commodity=self.commodity[accounts],
            region=self.books.place[accounts],
        )
        top.node[accounts], top.value[accounts] = nests.node, nests.value
        return top, nests.edges[row, column]
