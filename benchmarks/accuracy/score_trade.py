"""Trade between regions, given supply and demand: the scoreboard's part for `sam.trade`."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import observed_trade
from countries import austria
from scipy.optimize import minimize

from geography.distances import by_size, great_circle_distances, with_own_distances
from sam.estimate.trade import Market, choose
from sam.estimate.trade.scaled_gravity import OwnShare, ScaledGravity
from sam.estimate.trade.standalone import estimate, markets_of
from sam.read.side.markets import MarketTotals

START = {"distance_exponent": 2.0, "reach": 200.0, "home_bias": 1.0}
"""Where each fit starts, so that it knows nothing of the country that is left out."""

FITTED = ("goods", "distribution", "services", "local")


@dataclass(frozen=True)
class Country:
    markets: list[Market]
    observed: np.ndarray
    """By commodity, origin and destination. Or, if only outflows are known, by the first two."""

    def gaps(self, flows: np.ndarray, chosen=slice(None)) -> float:
        """Between regions, as a share of all that is observed between them."""
        apart = 1 - np.eye(flows.shape[1])
        whole = self.observed * apart if self.observed.ndim == 3 else self.observed
        found = flows * apart if whole.ndim == 3 else (flows * apart).sum(axis=2)
        return np.abs(found - whole[chosen]).sum() / whole.sum()

    def markets_for(self, method) -> list[Market]:
        if not isinstance(method, ScaledGravity):
            return self.markets
        costs = self.markets[0].costs.copy()
        np.fill_diagonal(costs, by_size(costs, self.markets[0].size))
        return [replace(market, costs=costs) for market in self.markets]

    def error(self, method, known=()) -> float:
        return self.gaps(estimate(self.markets_for(method), method, known)[0])

    def error_in(self, kind: str, method: ScaledGravity) -> float:
        chosen = np.array([market.kind == kind for market in self.markets])
        flows = [method(m).flows for m in self.markets_for(method) if m.kind == kind]
        return self.gaps(np.array(flows), chosen) if flows else 0.0

    def own_shares(self) -> list[OwnShare]:
        """Cheap local knowledge: one share for each class."""
        known = []
        for kind in FITTED:
            chosen = [n for n, market in enumerate(self.markets) if market.kind == kind]
            if chosen:
                own, names = self.observed[chosen], [self.markets[n].name for n in chosen]
                away = own.sum() - (np.einsum("krr->", own) if own.ndim == 3 else 0)
                share = 1 - away / sum(self.markets[n].demand.sum() for n in chosen)
                known.append(OwnShare(names, np.ones(own.shape[1], dtype=bool), share, kind))
        return known


def countries(data: Path) -> dict[str, Country]:
    japan, usa = observed_trade.japan(data / "japan-2005"), observed_trade.usa(data / "usa-2007")
    commerce = 38
    japan.markets[commerce] = replace(japan.markets[commerce], kind="distribution")
    economy, totals = austria(data)
    codes, names = list(economy.regions["region"]), list(totals["commodity"].unique())
    supply, demand, outflow = (
        totals[side].to_numpy().reshape(len(codes), -1).T
        for side in ("supply", "demand", "outflow")
    )
    demand = demand * (supply.sum(axis=1) / demand.sum(axis=1))[:, None]
    kilometres = with_own_distances(
        great_circle_distances(*economy.regions[["lat", "lon"]].to_numpy().T)
    )
    kinds = [economy.classes[name] for name in names]
    markets = markets_of(MarketTotals(names, kinds, codes, supply, demand, kilometres, []))
    return {
        "Japan": Country(japan.markets, japan.flows),
        "Austria": Country(markets, outflow),
        "USA": Country(usa.markets, usa.flows),
    }


def fitted(kind: str, sets: list[Country]) -> ScaledGravity:
    names, start = list(START), np.log(list(START.values()))

    def method(point: np.ndarray) -> ScaledGravity:
        return ScaledGravity(**dict(zip(names, np.exp(point), strict=True)))

    simplex = start + np.vstack([0 * start, 0.5 * np.eye(len(start))])
    found = minimize(
        lambda point: sum(country.error_in(kind, method(point)) for country in sets),
        start,
        method="Nelder-Mead",
        bounds=[(value - 2, value + 2) for value in start],
        options={"initial_simplex": simplex, "xatol": 0.02, "fatol": 1e-4},
    )
    return method(found.x)


def without(country: Country, sets: dict[str, Country]) -> dict[str, ScaledGravity]:
    """The method of each of a country's classes, fitted on the other countries."""
    others = [other for other in sets.values() if other is not country]
    kinds = {market.kind for market in country.markets} & set(FITTED)
    return {kind: fitted(kind, others) for kind in kinds} | {"immobile": ScaledGravity()}


def rows(data: Path):
    sets = countries(data)
    yield "Trade between regions", *sets
    yield "Doing nothing: no trade", *[1.0] * len(sets)
    for name in ("no_cross_hauling", "gravity", "scaled_gravity"):
        yield f"`{name}`", *(country.error(choose(name)) for country in sets.values())
    left_out = (
        sum(country.error_in(kind, method) for kind, method in without(country, sets).items())
        for country in sets.values()
    )
    yield "`scaled_gravity`, fitted without this country", *left_out
    told = (country.error(ScaledGravity(), country.own_shares()) for country in sets.values())
    yield "`scaled_gravity`, told one own share for each class", *told
