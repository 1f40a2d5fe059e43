"""Scores every trade method against observed flows: trade_methods.py DATA.

DATA holds the folders japan-2005, usa-2007 and wiod-2000.
The tables are those of benchmarks/accuracy/trade.md.
"""

import sys
from dataclasses import asdict
from pathlib import Path

import numpy as np
from observed_trade import Observed, japan, usa, wiod

from accounts.table import ratio
from sam.estimate.trade import METHODS, MissingDataError, choose
from sam.estimate.trade.fitting import Survey, fit_cross_hauling, fit_gravity
from sam.estimate.trade.standalone import estimate

FITS = {
    "gravity": (fit_gravity, ("distance_exponent", "home_bias", "specialisation")),
    "cross_hauling": (fit_cross_hauling, ("cross_hauling", "decay")),
}


def row(*cells: object) -> None:
    shown = (f"{100 * cell:.1f}" if isinstance(cell, float) else str(cell) for cell in cells)
    print(f"| {' | '.join(shown)} |", flush=True)


def heading(*cells: str) -> None:
    print()
    row(*cells)
    print("|---" * len(cells) + "|")


def flow_error(data: Observed, flows: np.ndarray) -> float:
    return np.abs(flows - data.flows).sum() / data.flows.sum()


def share_error(data: Observed, flows: np.ndarray) -> float:
    """The mean gap in the share of demand met at home, over commodities and regions."""
    demand = data.flows.sum(axis=1)
    return ratio(np.abs(np.einsum("krr->kr", flows - data.flows)), demand)[demand > 0].mean()


def multiplier_errors(data: Observed, flows: np.ndarray) -> list[float]:
    """The mean relative error of output multipliers: in the region itself, and in the nation.

    Each region keeps its technology, and all its buyers draw on origins alike (Chenery-Moses).
    """
    regions, count = data.coefficients.shape[:2]

    def multipliers(coefficients: np.ndarray) -> np.ndarray:
        inverse = np.linalg.inv(np.eye(regions * count) - coefficients.reshape(regions * count, -1))
        by_region = inverse.reshape(coefficients.shape).sum(axis=1)
        return np.stack([np.einsum("rrj->rj", by_region), by_region.sum(axis=0)])

    shares = ratio(flows, flows.sum(axis=1, keepdims=True))
    found = multipliers(np.einsum("irs,isj->risj", shares, data.coefficients.sum(axis=0)))
    errors = np.abs(found / multipliers(data.coefficients) - 1)
    return list(errors[:, data.markets[0].output > 0].mean(axis=1))


def surveyed_shares(data: Observed, own: int) -> dict[str, np.ndarray]:
    """Each region's shares in the other commodities of the class, for methods that need some."""
    others = (data.classes == data.classes[own]) & (np.arange(len(data.flows)) != own)
    flows = data.flows[others].sum(axis=0)
    return {
        "bought_locally": ratio(np.diag(flows), flows.sum(axis=0)),
        "sold_elsewhere": 1 - ratio(np.diag(flows), flows.sum(axis=1)),
    }


def flows_by(name: str, data: Observed) -> np.ndarray:
    methods = (choose(name, surveyed_shares(data, own)) for own in range(len(data.flows)))
    return np.concatenate(
        [estimate([m], by)[0] for m, by in zip(data.markets, methods, strict=True)]
    )


def every_method(sets: dict[str, Observed]) -> None:
    columns = [f"{name}: {what}" for name in sets for what in ("flows", "own share")]
    heading("Method", *columns, "Japan: regional multiplier", "Japan: national multiplier")
    for name in METHODS:
        cells, multipliers = [], ["-", "-"]
        for data in sets.values():
            try:
                flows = flows_by(name, data)
            except MissingDataError:
                cells += ["-", "-"]
                continue
            cells += [flow_error(data, flows), share_error(data, flows)]
            if data is sets["Japan"]:
                multipliers = multiplier_errors(data, flows)
        row(f"`{name}`", *cells, *multipliers)
    data = sets["Japan"]
    row("The observed flows", *[0.0] * len(columns), *multiplier_errors(data, data.flows))
    print()
    for name in ("pooling", "no_cross_hauling"):
        flows = np.array([choose(name)(market).flows for market in data.markets])
        print(f"Applied to Japan's immobile sectors too, `{name}` misses by", end=" ")
        print(f"{flow_error(data, flows):.1%}.")


def fitted(name: str, names: tuple[str, ...], data: Observed):
    surveys = [Survey(*pair) for pair in zip(data.markets, data.flows, strict=True)]
    return FITS[name][0](surveys, names=names, loss="absolute").method


def carried_over(sets: dict[str, Observed]) -> None:
    """Goods are the one class that all the tables have."""
    goods = {name: data.only(data.classes == "goods") for name, data in sets.items()}
    heading("Method", "Fitted on", "Parameters", *goods)
    for name, (_, names) in FITS.items():
        for source in ("Japan", "USA", "WIOD"):
            method = fitted(name, names, goods[source])
            values = ", ".join(f"{asdict(method)[key]:.2g}" for key in names)
            errors = [flow_error(d, estimate(d.markets, method)[0]) for d in goods.values()]
            row(f"`{name}`", source, values, *errors)
    errors = [flow_error(data, flows_by("gravity", data)) for data in goods.values()]
    row("`gravity`", "as shipped", "", *errors)


def left_out(data: Observed) -> None:
    heading("Method", "Fitted by class", "On all sectors", "On half, scored on the other half")
    for name, names in [("gravity", ("home_bias",)), *((n, own) for n, (_, own) in FITS.items())]:
        within, without = flows_by(name, data), flows_by(name, data)
        for kind in ("goods", "services", "local"):
            members = data.classes == kind
            own = data.only(members)
            within[members] = estimate(own.markets, fitted(name, names, own))[0]
            for parity in (0, 1):
                half = members & (members.cumsum() % 2 == parity)
                method = fitted(name, names, data.only(members & ~half))
                without[half] = estimate(data.only(half).markets, method)[0]
        listed = ", ".join(f"`{key}`" for key in names)
        row(f"`{name}`", listed, flow_error(data, within), flow_error(data, without))


def main(folder: Path) -> None:
    sets = {
        "Japan": japan(folder / "japan-2005"),
        "USA": usa(folder / "usa-2007"),
        "WIOD": wiod(folder / "wiod-2000"),
    }
    every_method(sets)
    coarse = {"Japan in 4": sets["Japan"].merged(4), "USA in 9": sets["USA"].merged(9)}
    carried_over(sets | coarse)
    left_out(sets["Japan"])


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(Path(sys.argv[1]))
