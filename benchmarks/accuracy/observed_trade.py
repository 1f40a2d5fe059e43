"""Observed trade between regions, and what a user would know of each commodity without it."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.cluster.hierarchy import cut_tree, linkage
from scipy.spatial.distance import squareform

from accounts.table import ratio
from geography.distances import great_circle_distances, with_own_distances
from sam.estimate.trade import Market
from sam.estimate.trade.standalone import markets_of
from sam.read.side.markets import MarketTotals

WIOD_CLASSES = {
    "goods": range(1, 17),
    "services": (19, 20, 23, 24, 25, 26, 27, 28, 30),
    "local": (17, 21, 22, 29, 32, 33, 34),
    "immobile": (18, 31, 35),
}
"""By the industry's number. Model-labelled."""


@dataclass(frozen=True)
class Observed:
    flows: np.ndarray
    """By commodity, origin and destination."""

    points: np.ndarray
    markets: list[Market]
    coefficients: np.ndarray | None = None
    """Domestic inputs for a unit of output: by origin, commodity, destination and industry."""

    def only(self, chosen) -> "Observed":
        markets = [market for market, kept in zip(self.markets, chosen, strict=True) if kept]
        return Observed(self.flows[chosen], self.points, markets)

    @property
    def classes(self) -> np.ndarray:
        return np.array([market.kind for market in self.markets])

    def merged(self, count: int) -> "Observed":
        """Fewer regions, clustered by distance. Each lies at the centre of its demand."""
        between = squareform(great_circle_distances(*self.points.T), checks=False)
        member = np.eye(count)[cut_tree(linkage(between, "ward"), count).ravel()]
        weight = member.T * self.flows.sum(axis=(0, 1))
        points = weight @ self.points / weight.sum(axis=1, keepdims=True)
        return observed(member.T @ self.flows @ member, points, list(self.classes))


def observed(flows, points, classes) -> Observed:
    names, codes = ([str(n) for n in range(count)] for count in flows.shape[:2])
    kilometres = with_own_distances(great_circle_distances(*points.T))
    totals = MarketTotals(
        names, classes, codes, flows.sum(axis=2), flows.sum(axis=1), kilometres, []
    )
    return Observed(flows, points, markets_of(totals))


def with_industries(data: Observed, inputs, output, exports, imports) -> Observed:
    """`inputs` is by origin, commodity, destination and industry; `output` by the last two."""
    purchases = inputs.sum(axis=0)
    markets = [
        replace(
            market,
            output=output,
            purchases=purchases[own],
            maker=own,
            foreign_trade=(exports[own], imports[own]),
        )
        for own, market in enumerate(data.markets)
    ]
    return replace(data, markets=markets, coefficients=ratio(inputs, output))


def cube(lines: pd.DataFrame, value: str = "value", **axes) -> np.ndarray:
    index = pd.MultiIndex.from_product(list(axes.values()))
    found = lines.groupby(list(axes))[value].sum().reindex(index, fill_value=0)
    return found.to_numpy(float).reshape([len(labels) for labels in axes.values()])


def japan(folder: Path) -> Observed:
    regions, classes = (pd.read_csv(folder / name) for name in ("regions.csv", "classes.csv"))
    lines, codes, sectors = pd.read_csv(folder / "trade_2005.csv"), regions.region, classes.sector
    flows, imports, exports = (
        cube(lines, value, sector=sectors, origin=codes, destination=codes)
        for value in ("value", "foreign_imports_removed", "foreign_exports")
    )
    table = pd.read_csv(folder / "irio_2005_long.csv.gz")
    inputs = cube(table, origin=codes, row=sectors, destination=codes, column=sectors)
    # The table has imports among a region's purchases from itself. Every buyer takes its share.
    inputs *= (1 - ratio(imports, flows + imports)).transpose(1, 0, 2)[..., None]
    output = cube(table, destination=codes, column=sectors)
    data = observed(flows, regions[["lat", "lon"]].to_numpy(), list(classes["class"]))
    return with_industries(data, inputs, output, exports.sum(axis=(1, 2)), imports.sum(axis=(1, 2)))


def usa(folder: Path) -> Observed:
    regions, lines = (pd.read_csv(folder / name) for name in ("regions.csv", "trade_2007.csv"))
    codes = regions.region
    flows = cube(lines, sector=lines.sector.unique(), origin=codes, destination=codes)
    return observed(flows, regions[["lat", "lon"]].to_numpy(), ["goods"] * len(flows))


def wiod(folder: Path) -> Observed:
    """Forty countries are the regions, and the rest of the world is abroad. Stocks are left out."""
    with np.load(folder / "wiot_2000.npz") as file:
        countries, count = file["countries"], len(file["industries"])
        inputs = file["Z"].reshape(len(countries), count, len(countries), count).astype(float)
        final = file["F"].reshape(len(countries), count, len(countries), -1)[..., :-1]
        output = file["x"].reshape(len(countries), count)[:-1].astype(float)
    flows = np.maximum(inputs.sum(axis=3) + final.sum(axis=3), 0).transpose(1, 0, 2)
    points = pd.read_csv(folder / "regions.csv", index_col="region").loc[countries[:-1]]
    kinds = {number: kind for kind, numbers in WIOD_CLASSES.items() for number in numbers}
    classes = [kinds[number] for number in sorted(kinds)]
    data = observed(flows[:, :-1, :-1], points[["lat", "lon"]].to_numpy(), classes)
    exports, imports = flows[:, :-1, -1].sum(axis=1), flows[:, -1, :-1].sum(axis=1)
    return with_industries(data, inputs[:-1, :, :-1], output, exports, imports)
