"""Trade from supply and demand alone, outside a build."""

from functools import partial

import numpy as np
import pandas as pd

from accounts.problems import NoSolutionError, amount
from sam.estimate.trade.gravity import Gravity
from sam.estimate.trade.market import Market, Method
from sam.partitions import map_partitions
from sam.read.markets import MarketTotals


def markets_of(totals: MarketTotals) -> list[Market]:
    """A region's size is its share of all supply and demand."""
    size = (totals.supply + totals.demand).sum(axis=0)
    size = size / (size.sum() or 1)
    parts = zip(totals.supply, totals.demand, totals.classes, totals.commodities, strict=True)
    return [
        Market(supply, demand, totals.kilometres, size, kind, name)  # type: ignore[arg-type]
        for supply, demand, kind, name in parts
    ]


def estimate(markets: list[Market], method: Method) -> tuple[np.ndarray, list[str]]:
    """Flows by commodity, origin and destination, and what a user should know of them."""
    flows, notes = zip(*map_partitions(partial(_flows, method), markets), strict=True)
    return np.stack(flows), [note for own in notes for note in own]


def _flows(method: Method, market: Market) -> tuple[np.ndarray, list[str]]:
    """There is no shopping to carry an immobile commodity, so its differences are traded."""
    immobile, name = market.kind == "immobile", market.name
    try:
        found = (Gravity() if immobile else method)(market)
    except NoSolutionError as error:
        raise NoSolutionError(f'Trade in "{name}" has no solution: {error}.') from error
    notes = [*found.assumptions, *found.warnings]
    moved = np.abs(market.supply - market.demand).sum() / 2
    if immobile and moved > 1e-9 * market.supply.sum():
        notes.append(
            f'"{name}" is immobile, but its supply and demand differ by region. Only the '
            f"difference is traded: {amount(moved)} of {amount(market.supply.sum())}."
        )
    if found.capped:
        notes.append(
            f'Cross-hauling of "{name}" is cut by {amount(found.capped)}, '
            "where one region would outweigh all the others."
        )
    return np.minimum(found.flows, market.supply[:, None]), notes


def long_form(totals: MarketTotals, flows: np.ndarray) -> pd.DataFrame:
    axes = {
        "commodity": totals.commodities,
        "origin": totals.regions,
        "destination": totals.regions,
    }
    codes = np.indices(flows.shape, dtype=np.min_scalar_type(-1 - max(flows.shape))).reshape(3, -1)
    labels = {
        name: pd.Categorical.from_codes(own, pd.Index(axes[name]), validate=False)
        for name, own in zip(axes, codes, strict=True)
    }
    return pd.DataFrame({**labels, "value": flows.ravel()}, copy=False)
