"""Households' housing, which can neither be shipped nor be bought elsewhere."""

from collections.abc import Mapping

import numpy as np

from accounts.lineage import figure
from accounts.matrix import Traits
from accounts.record import Record
from accounts.status import Status
from accounts.table import Table
from geography.regions import Regions
from sam.engine.flows import routes
from sam.engine.flows.purchase import Purchase
from sam.engine.national.rates import Rates
from sam.engine.spend import STEP
from sam.engine.spend.tourism import EVERYDAY


def housing_demand(
    output: Table,
    purchases: Mapping[str, Purchase],
    rates: Rates,
    everyday: Table,
    homes: Table,
    traits: Traits,
    regions: Regions,
    record: Record,
) -> Table:
    """By region and commodity: whatever each region makes, and other buyers leave."""
    housing = [name for name in traits.immobile_in_trade if name in traits.immobile_in_shopping]
    if housing:
        record.assume(STEP, f"Households' use of {', '.join(housing)} follows local output.")
    left = output.per(output.sum("region")) * (rates.use * rates.domestic).without(
        "user", ["exports"]
    ).by("commodity")
    for purchase in purchases.values():
        flow = purchase.flow
        taken = np.bincount(
            routes.ends(flow)[1], purchase.content(rates.domestic), left.values.size
        )
        left -= Table(taken.reshape(left.values.shape), left.axes)
    left = left.positive().only("region", regions.inhabited)
    shares = left.shares("region", homes * Table.full(everyday.axes, 1))
    share = record.operand(
        "the region's share of housing that others leave", shares.only("commodity", housing)
    )
    method = "Housing follows local output." if housing else ""
    record.derive(STEP, "household_demand", method, share * figure(EVERYDAY))
    return (shares * everyday.only("commodity", housing)).marked(Status.MODELLED)
