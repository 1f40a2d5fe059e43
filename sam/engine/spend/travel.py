"""Business and government travel. It is part of those buyers' purchases, and not of households'.

Without a source of such purchases, travel is all that the buyer gets from other regions. With one,
it must lie within it on every route. It buys about the basket of `business` travellers, or else of
`domestic` ones, but nothing that the buyer never uses.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from accounts.problems import Problems, amount
from accounts.sparse import SparseTable
from accounts.table import Table
from geography.regions import ABROAD
from sam.engine.flows.purchase import Purchase
from sam.inputs.routes import Routes
from validation.regional.tourism import BUSINESS, GOVERNMENT, TRIPS

ROLE_OF = {"business_purchases": BUSINESS, "government_purchases": GOVERNMENT}
"""The source of the travel within each flow."""


@dataclass(frozen=True)
class Travel:
    source: Routes
    """By single routes."""

    taste: Table
    """By commodity: how much more of it travellers buy than their buyer does in all."""

    @classmethod
    def of(cls, source: Routes, basket: Table, demand: Table) -> "Travel":
        """So a region's travellers buy about the basket, but nothing that its buyers never use."""
        return cls(source, basket.positive().per(demand.positive().by("commodity")))

    def as_purchases(self) -> Routes:
        """The source of a buyer that has no other: it buys all else at home."""
        ends = list(self.source.ends)
        lines = self.source.lines.groupby(ends, as_index=False).agg(
            {"value": "sum", "status": "max"}
        )
        return replace(self.source, lines=lines, missing="zero")

    def within(self, purchase: Purchase, where: str) -> Purchase:
        """The part of a buyer's purchases that is travel. On no route can it exceed them."""
        flow, ends = purchase.flow, ("origin", "destination")
        money = SparseTable.from_frame(
            self.source.as_flow(), {end: flow.axes[end] for end in ends}
        ).by(*ends)
        bought, problems = flow.by(*ends), Problems()
        for cell in money.find(money.values > bought.values * (1 + 1e-9)):
            fault = (
                f"it has {amount(money.at(**cell))} from {cell['origin'] or 'the centre'} to "
                f"{cell['destination']}, more than all {amount(bought.at(**cell))} of {where} there"
            )
            problems.add(
                self.source.where(cell["origin"]),
                fault,
                f"Travel is a part of {where}: correct one",
            )
        problems.raise_any()
        route = tuple(flow.codes[end] for end in ends)
        # A route that is all travel has the travellers' mix already.
        mixed = money.values[route] < bought.values[route] * (1 - 1e-9)
        taste = self.taste.values[flow.codes["commodity"]]
        own = flow.values.clip(0) * np.where(mixed, taste + 1e-9 * self.taste.values.max(), 1)
        weights = replace(flow, values=own).by(*ends)
        values = own * money.per(weights).values[route]
        return replace(
            purchase, flow=SparseTable.of(flow.axes, flow.codes, values, money.status[route])
        )


def by_trip(sources: Iterable[Routes | None], places: tuple[str, ...]) -> Table | None:
    """By region visited and kind of trip, from the sources that tell it."""
    told = [source.as_flow() for source in sources if source and "trip" in source.lines]
    if not told:
        return None
    lines = pd.concat(told).rename(columns={"destination": "region"})
    table = SparseTable.from_frame(lines, {"region": places, "trip": tuple(TRIPS)})
    return table.by("region", "trip").without("region", [ABROAD])
