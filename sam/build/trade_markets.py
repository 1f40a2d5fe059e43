"""What the trade methods can know of each commodity, beyond its supply and demand."""

from dataclasses import dataclass, replace
from functools import cached_property, reduce
from operator import add

import numpy as np

from accounts.sparse import codes_of
from accounts.table import Table, ratio
from sam.build.produce import Production
from sam.build.value import Markets
from sam.estimate.trade import Market
from sam.read.inputs import Inputs

PLAIN = ("cross_hauling", "gravity")
"""The methods for which nothing more is worked out."""


@dataclass(frozen=True)
class Surroundings:
    inputs: Inputs
    production: Production
    markets: Markets
    domestic: Table
    """The share of a purchase that is domestic output at basic prices, by commodity and user."""

    population: Table | None

    def added_to(self, market: Market) -> Market:
        name, tables = market.name, self.markets.tables
        made = self.production.make.pick(commodity=name).by("industry").values
        exports, imports = (
            tables[table].pick(commodity=name).total for table in ("exported_output", "imports")
        )
        return replace(
            market,
            output=self._output,
            purchases=self._purchases.pick(commodity=name).array("region", "industry"),
            maker=int(made.argmax()) if made.any() else None,
            foreign_trade=(exports, imports),
            income_per_head=self._income_per_head,
            links=self._links,
            visits=self._visits,
        )

    @cached_property
    def _output(self) -> np.ndarray:
        return self.production.make.by("region", "industry").array("region", "industry")

    @cached_property
    def _purchases(self) -> Table:
        """Industries' part of each market's demand for domestic output."""
        users = self.inputs.national.users
        bought = (p.at_markets().regroup("user", users) for p in self.markets.purchases.values())
        content = reduce(add, bought) * self.domestic
        # Observed imports can move a market's demand off what the national rates give.
        scale = self.markets.demand.per(content.sum("user"))
        return self.inputs.national.of_industries(content) * scale

    @cached_property
    def _income_per_head(self) -> np.ndarray | None:
        if self.population is None:
            return None
        return ratio(self.production.size.array("region"), self.population.array("region"))

    @cached_property
    def _links(self) -> np.ndarray | None:
        if not (source := self.inputs.flows.get("trade_links")):
            return None
        places, lines = self.inputs.regions.places, source.lines
        links = np.zeros((len(places), len(places)))
        cells = codes_of(lines["origin"], places), codes_of(lines["destination"], places)
        links[cells] = lines["value"]
        return links

    @cached_property
    def _visits(self) -> np.ndarray | None:
        """Tourists' spending stands for their nights."""
        codes, places = self.inputs.regions.codes, self.inputs.regions.places
        visits = np.zeros((len(places), len(places)))
        for name, purchase in self.markets.purchases.items():
            if name.startswith("tourism"):
                flow = purchase.flow
                np.add.at(visits, (flow.codes["destination"], flow.codes["origin"]), flow.values)
        inside = np.isin(places, codes)
        visits *= np.outer(inside, inside) & ~np.eye(len(places), dtype=bool)
        return visits if visits.any() else None
