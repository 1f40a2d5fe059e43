"""Times trade in 130 commodities among 275 regions, and the fitting of a decay beside spint."""

import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from measure import fastest, spatial_sam
from spint.gravity import Doubly

import sam
from geography.distances import plane_distances
from sam.estimate.trade import Market
from sam.estimate.trade.cross_hauling import CrossHauling
from sam.estimate.trade.fitting import Survey, fit_cross_hauling

REGIONS = 275
CLASSES = ["goods"] * 70 + ["services"] * 35 + ["local"] * 20 + ["immobile"] * 5
SPREAD = {"goods": 1.2, "services": 0.6, "local": 0.2, "immobile": 0.05}


def country() -> tuple[pd.DataFrame, pd.DataFrame]:
    """As large as Denmark, with regions of very unequal size. A fifth lack each good."""
    random = np.random.default_rng(0)
    codes, size = [f"R{n}" for n in range(REGIONS)], random.lognormal(0, 1, REGIONS)
    lat, lon = random.uniform(54.5, 57.5, REGIONS), random.uniform(8, 12.5, REGIONS)
    parts = []
    for number, kind in enumerate(CLASSES):
        supply = size * random.lognormal(0, SPREAD[kind], REGIONS)
        supply *= (random.random(REGIONS) > 0.2) | (kind != "goods")
        demand = size * random.lognormal(0, 0.2, REGIONS)
        figures = {"supply": supply, "demand": demand * supply.sum() / demand.sum(), "class": kind}
        parts.append(pd.DataFrame({"commodity": f"C{number}", "region": codes, **figures}))
    return pd.concat(parts), pd.DataFrame({"region": codes, "lat": lat, "lon": lon})


def time_flows() -> None:
    totals, regions = country()
    for method in ("gravity", "cross_hauling"):
        seconds, flows = fastest(lambda name=method: sam.trade(totals, regions, method=name))
        print(f"sam.trade by {method}, {len(flows):,} flows: {seconds:.2f} s")
    with tempfile.TemporaryDirectory() as name:
        given, places, out = (Path(name, f"{file}.csv") for file in ("totals", "regions", "flows"))
        totals.to_csv(given, index=False)
        regions.to_csv(places, index=False)
        run = spatial_sam("trade", given, "--regions", places, "--out", out)
        print(f"The command, with start-up and {out.stat().st_size / 1e6:.0f} MB of CSV: {run}")


def time_fitting(count: int) -> None:
    """Both fit an exponential decay, by Poisson likelihood, to the same flows between regions."""
    random = np.random.default_rng(count)
    costs = plane_distances(*random.uniform(0, 300, (2, count)))
    size, apart = np.full(count, 1 / count), ~np.eye(count, dtype=bool)
    true = CrossHauling(cross_hauling=1.0, size_effect=0.0, decay=0.012)
    supply = 1e4 * random.lognormal(0, 0.5, count)
    counts = random.poisson(true(Market(supply, supply[::-1], costs, size)).flows)
    market = Market(counts.sum(axis=1) * 1.0, counts.sum(axis=0) * 1.0, costs, size)
    survey = Survey(market, np.where(apart, counts, np.nan))
    ours, found = fastest(lambda: fit_cross_hauling([survey], true, ["decay"]))
    with warnings.catch_warnings(action="ignore"):
        ends = np.nonzero(apart)
        theirs, peer = fastest(lambda: Doubly(counts[apart], *ends, costs[apart], "exp").fit(), 1)
    print(
        f"Fitting a decay among {count} regions: {found.method.decay:.6f} in {ours:.3f} s; "
        f"spint {-peer.params[-1]:.6f} in {theirs:.2f} s"
    )


if __name__ == "__main__":
    time_flows()
    time_fitting(50)
    time_fitting(REGIONS)
