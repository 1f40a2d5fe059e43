"""Known flows, and samples of them, for tests and benchmarks."""

import numpy as np
import pandas as pd

from sam.estimate.blending import View, blend
from sam.estimate.posterior import Belief, draw, margins
from sam.estimate.trade.gravity import Gravity
from sam.estimate.trade.market import Market


def error(flows, true):
    return np.abs(flows - true).sum() / true.sum()


def modelled(true, kilometres, kinds):
    """The default model, from the totals of the true flows."""
    size = true.sum(axis=(0, 1)) + true.sum(axis=(0, 2))
    markets = (
        Market(flows.sum(axis=1), flows.sum(axis=0), kilometres, size / size.sum(), kind, "")
        for flows, kind in zip(true, kinds, strict=True)
    )
    return np.array([Gravity()(market).flows for market in markets])


def simulated_trade(seed, regions=12, commodities=10):
    rng = np.random.default_rng(seed)
    places, size = rng.uniform(0, 500, (regions, 2)), rng.lognormal(0, 0.7, regions)
    kilometres = np.linalg.norm(places[:, None] - places, axis=2)
    pattern = np.outer(size, size) / (kilometres + 20) * (1 + 2 * np.eye(regions))
    true = pattern * rng.lognormal(0, 0.7, (commodities, regions, regions))
    return true, modelled(true, kilometres, ["goods"] * commodities)


def japan(folder):
    regions = pd.read_csv(folder / "regions.csv", index_col="region")
    kinds = pd.read_csv(folder / "classes.csv", index_col="sector")["class"]
    lines = pd.read_csv(folder / "trade_2005.csv", index_col=["sector", "origin", "destination"])
    every = pd.MultiIndex.from_product([kinds.index, regions.index, regions.index])
    true = lines["value"].reindex(every, fill_value=0).clip(lower=0).to_numpy(float)
    true = true.reshape(len(kinds), len(regions), len(regions))
    lat, lon = np.radians(regions[["lat", "lon"]].to_numpy().T)
    points = np.c_[np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)]
    chords = np.linalg.norm(points[:, None] - points, axis=2)
    return true, modelled(true, 2 * 6371 * np.arcsin(chords / 2), kinds)


def invoices(true, rng, firms=2000, local=1):
    """The invoices of about a tenth of the firms, summed by commodity, origin and destination.

    A firm has a lognormal size and sends 20 invoices of lognormal amounts, to markets drawn from
    its region's true sales. Its chance of being sampled differs by region and commodity, and an
    invoice's chance of being placed differs by destination. `local` favours sales at home.
    """
    seen, count = np.zeros(true.shape), true.shape[1]
    chance = 0.125 * rng.uniform(0.2, 1.8, true.shape[:2])
    placed = rng.uniform(0.6, 1, count) * np.where(np.eye(count), 1, 1 / local)
    for commodity, origin in np.argwhere(true.sum(axis=2) > 0):
        sales = true[commodity, origin]
        number = max(5, round(firms * sales.sum() / true[commodity].sum()))
        amounts = rng.lognormal(0, 1, (number, 1)) * rng.lognormal(0, 1, (number, 20))
        markets = rng.choice(count, amounts.shape, p=sales / sales.sum())
        kept = rng.random((number, 1)) < chance[commodity, origin]
        kept = kept & (rng.random(amounts.shape) < placed[origin, markets])
        amounts *= sales.sum() / amounts.sum()
        seen[commodity, origin] = np.bincount(markets[kept], amounts[kept], count)
    return seen


def invoice_errors(true, model, seed, reliability=0.2, **options):
    """The errors of the sample, grossed up to each commodity's total, and of the update."""
    seen = invoices(true, np.random.default_rng(seed), **options)
    weight = (0.3 / reliability) ** 2
    views = [View(np.array([number]), own, weight, True) for number, own in enumerate(seen)]
    updated, _ = blend(model, np.ones(model.shape, dtype=bool), views, both_ends=True)
    scale = true.sum(axis=(1, 2)) / np.maximum(seen.sum(axis=(1, 2)), 1e-300)
    return error(seen * scale[:, None, None], true), error(updated, true)


def coverage(shape, concentration, observed, trials, levels, draws=199):
    """How often intervals hold the truth, which is drawn from the prior and gives the totals.

    A share of the cells is observed with normal errors of 10%.
    """
    rng, inside = np.random.default_rng(1), []
    cells = np.arange(np.prod(shape)).reshape(shape)
    sums = margins(
        *(np.broadcast_to(cells.min(a, keepdims=True), shape).ravel() for a in range(cells.ndim))
    )
    tails = (1 - np.array(levels)) / 2
    for _ in range(trials):
        guess = rng.lognormal(0, 1, shape)
        belief = Belief.about(guess.ravel(), (guess / guess.sum(axis=0)).ravel(), concentration)
        true = rng.gamma(belief.shape, 1 / belief.rate)
        seen = np.flatnonzero(rng.random(true.size) < observed)
        figures = true[seen] * rng.normal(1, 0.1, len(seen))
        belief = belief.observing(seen, figures, np.full(len(seen), 0.1))
        flows = draw(belief, sums, sums @ true, draws, rng).flows
        lower, upper = np.quantile(flows, [tails, 1 - tails], axis=1, method="weibull")
        inside.append(((lower <= true) & (true <= upper)).mean(axis=1))
    return np.mean(inside, axis=0)
