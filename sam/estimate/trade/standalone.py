"""Trade from supply and demand alone, outside a build.

An immobile commodity trades only its differences, whatever the method. Demand is scaled to supply
if rounding explains their gap and it is at most 0.1% of all supply. A commodity without a line for
a region has zero there, and a region without any line is left out. Each of these gets a note.
"""

from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np
import pandas as pd

from accounts.classifications import Scheme
from accounts.classifications.tradability import within
from accounts.problems import NoSolutionError, amount, refuse
from geography.distances import by_size
from sam.estimate.trade.gravity import Gravity
from sam.estimate.trade.market import Market, Method
from sam.estimate.trade.scaled_gravity import OwnShare, ScaledGravity, calibrated
from sam.partitions import map_partitions
from sam.read.side.markets import MarketTotals


def markets_of(totals: MarketTotals, method: Method | None = None) -> list[Market]:
    """A region's size is its share of all supply and demand."""
    size = (totals.supply + totals.demand).sum(axis=0)
    size, kilometres = size / (size.sum() or 1), totals.kilometres.copy()
    if isinstance(method, ScaledGravity):
        np.fill_diagonal(kilometres, by_size(kilometres, size))
    parts = zip(totals.supply, totals.demand, totals.classes, totals.commodities, strict=True)
    return [
        Market(supply, demand, kilometres, size, kind, name)  # type: ignore[arg-type]
        for supply, demand, kind, name in parts
    ]


def own_shares(totals: MarketTotals, given: Mapping[str, float], scheme: Scheme) -> list[OwnShare]:
    """Each share is of a region, a commodity, or the commodities within a code."""
    known = []
    for name, share in given.items():
        regions = np.equal(totals.regions, name)
        inside = [name] if name in totals.commodities else within(name, totals.scopes, scheme)
        if not 0 <= share <= 1:
            raise refuse("--bought-locally", f"{share:g} is no share", "Give one from 0 to 1")
        if regions.any() and name not in totals.commodities:
            known.append(OwnShare(totals.commodities, regions, share, f"all commodities in {name}"))
        elif inside and not regions.any():
            known.append(OwnShare(inside, ~regions, share, name))
        else:
            fault = f'"{name}" must be either a region, or a commodity or a code that takes some in'
            raise refuse("--bought-locally", fault, "Write it as the table of totals does")
    return known


def estimate(
    markets: list[Market], method: Method, known: Sequence[OwnShare] = ()
) -> tuple[np.ndarray, list[str]]:
    """Flows by commodity, origin and destination, and what a user should know of them."""
    by_name = {market.name: market for market in markets}
    methods: Mapping[str, Method] = dict.fromkeys(by_name, method)
    doubts: list[str] = []
    if isinstance(method, ScaledGravity):
        methods, doubts = calibrated(dict.fromkeys(by_name, method), by_name, known)
    flows, notes = zip(*map_partitions(partial(_flows, methods), markets), strict=True)
    return np.stack(flows), [*doubts, *(note for own in notes for note in own)]


def _flows(methods: Mapping[str, Method], market: Market) -> tuple[np.ndarray, list[str]]:
    """There is no shopping to carry an immobile commodity, so its differences are traded."""
    immobile, name = market.kind == "immobile", market.name
    method = methods[name]
    try:
        found = (Gravity() if immobile and not isinstance(method, ScaledGravity) else method)(
            market
        )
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
