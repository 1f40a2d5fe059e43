"""Tourism's direct output, value added and jobs, as the Tourism Satellite Account defines them."""

from collections.abc import Mapping
from functools import partial

import numpy as np

from accounts.national import MARGINS, National
from accounts.sparse import SparseTable
from accounts.status import Status
from accounts.table import Table, ratio
from geography.regions import ABROAD
from sam.engine.flows import routes
from sam.engine.flows.purchase import Purchase
from sam.engine.national.rates import Rates
from sam.result.tables import Tables
from validation.regional import tourism as names


def direct_effects(
    purchases: Mapping[str, Purchase],
    rates: Rates,
    national: National,
    tables: Tables,
    jobs: SparseTable | None,
) -> dict[str, Table]:
    """Each industry's value added and jobs, times the share of its output that visitors buy.

        share[r, j] = output that visitors buy[r, j] / output[r, j]

    That output takes in the margins on their goods. Nothing that it buys in turn is counted.
    `purchases` are the visitors', by the name of their table, as they were before balancing.
    """
    make = tables["make"].by("region", "industry", "commodity")
    services = (-national.margins).positive()
    mix = services.per(services.sum("commodity"))
    supply = make.by("region", "commodity")
    wanted = spent = Table.full(supply.axes)
    for name, purchase in purchases.items():
        before = routes.arriving(purchase.flow, "commodity")
        after = routes.arriving(tables[name], "commodity") if name in tables else before
        scale = after.per(before).without("region", [ABROAD])
        bought = purchase.at_markets * scale
        users = bought.axes["user"]
        domestic, margins = (own.take("user", users) for own in (rates.domestic, rates.margins))
        earned = (bought * margins).by("region", "margin")
        supplied = (earned * mix).by("region", "commodity")
        wanted += (bought * domestic).sum("user") + supplied * rates.domestic.pick(user=MARGINS)
        spent += after.without("region", [ABROAD])
    bought_from = partial(_bought_from, wanted.values, supply.values > 0)
    parts = tables.trade.parts.stream(bought_from) if tables.trade else ()
    made, met = (Table(own, supply.axes) for own in sum(parts, np.zeros((2, *supply.values.shape))))
    output = (made.per(supply) * make).by("region", "industry").marked(Status.MODELLED)
    share = output.per(make.by("region", "industry"))
    added = tables["factor_payments"].by("region", "industry")
    if "production_taxes" in tables:
        added += tables["production_taxes"].by("region", "industry")
    found = {
        names.OUTPUT: output,
        names.LEAKS: (spent - met).by("region"),
        names.VALUE_ADDED: share * added,
    }
    return found | ({names.JOBS: share * jobs.by("region", "industry")} if jobs else {})


def _bought_from(wanted: np.ndarray, makes: np.ndarray, trade: SparseTable) -> np.ndarray:
    """Visitors buy from each producer as their market does. By producer, then by market."""
    seller, market = routes.ends(trade)
    sold = np.maximum(trade.values, 0) * makes.ravel()[seller]
    theirs = sold * ratio(wanted.ravel(), np.bincount(market, sold, wanted.size))[market]
    sums = [np.bincount(end, theirs, wanted.size) for end in (seller, market)]
    return np.reshape(sums, (2, *wanted.shape))
