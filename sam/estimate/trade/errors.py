"""The error of a trade method in one draw."""

from collections import Counter
from collections.abc import Sequence

import numpy as np
import pandas as pd

from accounts.problems import NoSolutionError
from sam.estimate import entropy
from sam.estimate.trade.gravity import Gravity
from sam.estimate.trade.market import Market, Method
from sam.noise import Noise
from sam.noise.causes import Cause
from sam.partitions import map_partitions
from sam.result.draws import MOST_FAILED, ends


def with_errors(method: Method, market: Market, flows: np.ndarray, noise: Noise) -> np.ndarray:
    """A method's flows times random factors, and scaled to supply and demand again.

    Factors cannot open a route, and some methods close most routes. So a method that is not a
    gravity model gives way to one in half of the draws.
    """
    start = flows
    if not isinstance(method, Gravity) and noise.stream("trade", "method").random() < 0.5:
        start = Gravity()(market).flows
    prior = start * noise.routes("trade", start, market.costs, market.name)
    weight = np.log(prior, out=np.full(prior.shape, -np.inf), where=prior > 0)
    moved = entropy.entropy_flows(market.supply, market.demand, weight, market.demand)
    if market.regions:
        noise.signal("trade", pd.Series(np.diag(flows - moved), market.regions), part=market.name)
    return moved


def intervals(
    markets: Sequence[Market],
    method: Method,
    flows: np.ndarray,
    cause: Cause,
    count: int,
    seed: int,
) -> tuple[np.ndarray, np.ndarray, Counter[str]]:
    """The ends of each flow's interval, and why draws failed. One commodity is held at a time."""

    def of(position: int) -> tuple[tuple[np.ndarray, np.ndarray], dict[int, str]]:
        market, drawn, failed = markets[position], [], {}
        for number in range(1, count + 1):
            noise = Noise((seed, number), {"trade": cause})
            try:
                drawn.append(with_errors(method, market, flows[position], noise))
            except NoSolutionError as error:
                failed[number] = f'Trade in "{market.name}" has no solution: {error}.'
                if len(failed) > MOST_FAILED * count:
                    raise NoSolutionError(f"Too many draws failed. {failed[number]}") from error
        return ends(flows[position], np.array(drawn)), failed

    found, failures = zip(*map_partitions(of, range(len(markets))), strict=True)
    low, high = np.stack(found, axis=1)
    return low, high, Counter({n: why for own in failures for n, why in own.items()}.values())
