"""Each commodity's market as the trade methods see it, from the earlier steps of a build."""

from dataclasses import dataclass, replace
from functools import cached_property, reduce
from operator import add

import numpy as np

from accounts.national import National
from accounts.sparse import codes_of
from accounts.table import Table
from geography.costs import Geography
from sam.engine.produce.step import Production
from sam.engine.value.step import Markets
from sam.estimate.trade import Market
from sam.inputs.routes import Routes
from sam.project.trade import TradeSettings

_PLAIN = ("cross_hauling", "gravity", "scaled_gravity")
"""The methods that need no more than supply, demand, costs and sizes."""


@dataclass(frozen=True)
class CommodityMarkets:
    geography: Geography
    national: National
    production: Production
    valued: Markets
    domestic: Table
    """The share of a purchase that is domestic output at basic prices, by commodity and user."""

    population: Table | None
    links: Routes | None

    def market(self, name: str, settings: TradeSettings) -> tuple[Market, np.ndarray]:
        """A commodity's market, and the stocks that are run down by more than a region buys."""
        regions = self.geography.regions
        # The places beyond the regions are empty, and would mislead a method that counts regions.
        # Cross-hauling keeps them, so that its sums and its choice among ties stay as stored.
        codes = regions.places if settings.method == "cross_hauling" else regions.codes
        count = len(codes)
        supply, demand = (
            side.pick(commodity=name).array("region")[:count]
            for side in (self.valued.supply, self.valued.demand)
        )
        drawn = np.minimum(np.minimum(supply, demand), 0)
        costs = self._costs[count]
        size, kind = self._size[:count], settings.kind or "goods"
        market = Market(supply - drawn, demand - drawn, costs, size, kind, name, codes)
        return market if settings.method in _PLAIN else self._in_detail(market), drawn

    def _in_detail(self, market: Market) -> Market:
        name, tables = market.name, self.valued.tables
        made = self.production.make.pick(commodity=name).by("industry").values
        exports, imports = (
            tables[table].pick(commodity=name).total for table in ("exported_output", "imports")
        )
        return replace(
            market,
            output=self._output,
            purchases=self._in_regions(self._purchases.pick(commodity=name), "industry"),
            maker=int(made.argmax()) if made.any() else None,
            foreign_trade=(exports, imports),
            income_per_head=self._income_per_head,
            links=self._links,
            visits=self._visits,
        )

    def _in_regions(self, table: Table, *dims: str) -> np.ndarray:
        return table.take("region", self.geography.regions.codes).array("region", *dims)

    @cached_property
    def _costs(self) -> dict[int, np.ndarray]:
        """Among the regions and among all places. Markets share them, so a cluster is sent one."""
        regions, costs = self.geography.regions, self.geography.delivery_costs
        return {
            count: np.zeros((count, count)) if costs is None else costs[:count, :count]
            for count in (len(regions.codes), len(regions.places))
        }

    @cached_property
    def _size(self) -> np.ndarray:
        return self.production.size.array("region")

    @cached_property
    def _output(self) -> np.ndarray:
        return self._in_regions(self.production.make.by("region", "industry"), "industry")

    @cached_property
    def _purchases(self) -> Table:
        """Industries' part of each market's demand for domestic output."""
        if self.valued.demand_by_user is not None:
            return self.national.of_industries(self.valued.demand_by_user)
        users = self.national.users
        bought = (p.at_markets.regroup("user", users) for p in self.valued.purchases.values())
        return self.national.of_industries(reduce(add, bought) * self.domestic)

    @cached_property
    def _income_per_head(self) -> np.ndarray | None:
        if self.population is None:
            return None
        return self._in_regions(self.production.size.per(self.population))

    @cached_property
    def _links(self) -> np.ndarray | None:
        if not (source := self.links):
            return None
        places, lines = self.geography.regions.codes, source.lines
        links = np.zeros((len(places), len(places)))
        cells = codes_of(lines["origin"], places), codes_of(lines["destination"], places)
        links[cells] = lines["value"]
        return links

    @cached_property
    def _visits(self) -> np.ndarray | None:
        """Tourists' spending stands for their nights."""
        codes, places = self.geography.regions.codes, self.geography.regions.places
        visits = np.zeros((len(places), len(places)))
        for name, purchase in self.valued.purchases.items():
            if name.startswith("tourism"):
                flow = purchase.flow
                np.add.at(visits, (flow.codes["destination"], flow.codes["origin"]), flow.values)
        visits = visits[: len(codes), : len(codes)] * (1 - np.eye(len(codes)))
        return visits if visits.any() else None
