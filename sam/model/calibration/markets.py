"""The nests of a SAM's markets and margins.

Each user has its own copy of a market, with the same sources, margins and tax rate as any other's.
So it can have its own elasticities, and a scenario can tax it alone.
"""

import numpy as np

from accounts.table import ratio
from sam.model.calibration.books import CANCELLED, Cells, net_totals, totals
from sam.model.calibration.chains import MERGE, Chains
from sam.model.calibration.nests import Buyer, Demand

USERS: dict[Buyer, tuple[str, ...]] = {
    "production": ("business_purchase",),
    "investment": ("capital",),
    "households": ("household_purchase", "tourist_purchase", "npish_purchase"),
    "government": ("government_purchase",),
}
"""The kinds of account through which each user buys."""


def markets(chains: Chains, levied: np.ndarray) -> dict[Buyer, np.ndarray]:
    """For each user, the node of each market, by account. `levied` is each account's tax."""
    books, of = chains.books, chains.books.of
    supplied = np.zeros(books.size, bool)
    supplied[books.take(of("market"), of("product", "rest_of_world")).payer] = True
    used = np.isin(np.arange(books.size), books.cells.receiver) & of("market")
    books.assume(used & ~supplied, "A market that only stocks supply draws on imports for more")

    # A margin buys its services free of tax and of further margins, so no nest buys itself.
    cells = books.take(of("margin"), of("market", "product"))
    services = _sourced(chains, books.received(cells) * of("market"), "production")
    chains.open(cells, "production", markets=services.node)

    sales = books.take(~of("margin"), of("market"))
    total = net_totals(sales.receiver, sales.value, books.size)
    margins = books.take(of("market"), of("margin"))
    charged = np.abs(levied) + np.abs(books.paid(margins))
    gross = totals(books.cells.payer, np.abs(books.cells.value), books.size)
    baseless = (total == 0) | (np.abs(total - levied) <= CANCELLED * gross)
    fault = "the market sells nothing on which its margins and taxes could be a rate"
    books.refuse_accounts(of("market") & baseless & (charged > CANCELLED * gross), fault, MERGE)
    rate = ratio(levied, total - levied) * ~baseless

    nodes = {}
    for user, kinds in USERS.items():
        own = sales.only(of(*kinds)[sales.payer])
        bought = net_totals(own.receiver, own.value, books.size)
        # Where stocks that are run down meet the investment, each still needs the market's price.
        bought = np.where(bought == 0, books.received(own.only(own.value > 0)), bought)
        borne = margins.times(ratio(bought, total)[margins.payer])
        cells, basic = chains.step(_sourced(chains, bought / (1 + rate) - books.paid(borne), user))
        cells, parts = Cells.join(cells, borne), np.r_[basic, chains.sellers(borne)]
        nodes[user] = chains.buy(cells, parts, user, rate=rate, taxable=True).node
    return nodes


def _sourced(chains: Chains, amounts: np.ndarray, buyer: Buyer) -> Demand:
    """These amounts of each market's commodity at basic prices: from abroad, or from regions."""
    books, of = chains.books, chains.books.of
    cells = books.take(of("market"), of("product", "rest_of_world"))
    unsupplied = np.setdiff1d(np.flatnonzero(amounts), cells.payer)
    cells = Cells.join(cells, Cells.of(unsupplied, books.world, 1.0))
    total = net_totals(cells.payer, cells.value, books.size)
    fault = "the market's supplies cancel, so it has no price"
    books.refuse_accounts((total == 0) & (amounts != 0), fault, MERGE)

    cells = cells.times(ratio(amounts, total)[cells.payer])
    made = cells.only(cells.receiver != books.world)
    imported = cells.only(cells.receiver == books.world)
    home, nodes = chains.step(chains.buy(made, chains.sellers(made), buyer, "between_regions"))
    nodes = np.r_[nodes, chains.sellers(imported)]
    return chains.buy(Cells.join(home, imported), nodes, buyer, "domestic_vs_imported")
