"""The error of a trade method in one draw."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from accounts.problems import NoSolutionError
from geography.distances import by_size
from sam.estimate import entropy
from sam.estimate.trade.market import Market, Method
from sam.estimate.trade.scaled_gravity import ScaledGravity
from sam.noise import Noise
from sam.noise.causes import Cause, spreads
from sam.partitions import map_partitions
from sam.result.draws import MOST_FAILED, ends

_BEST = ScaledGravity()
_LOCAL = ("local", "immobile")


def with_errors(
    method: Method, market: Market, flows: np.ndarray, noise: Noise, rival: Method = _BEST
) -> np.ndarray:
    """A method's flows times random factors, and scaled to supply and demand again.

    The choice of a method is in doubt too, and factors cannot open a route that it closes. So any
    other gives way to the `rival` in half of the draws, unless data has told its home bias.
    """
    start, doubted = flows, noise.causes["trade"].common and not isinstance(method, ScaledGravity)
    if doubted and noise.stream("trade", "method").random() < 0.5:
        costs = market.costs.copy()
        np.fill_diagonal(costs, by_size(costs, market.size))
        kind = "local" if market.kind == "immobile" else market.kind
        start = rival(replace(market, costs=costs, kind=kind)).flows
    bias = spreads()["wider"]["home_bias_of_local_trade"] if market.kind in _LOCAL else 1.0
    prior = start * noise.routes("trade", start, market.costs, market.name, bias)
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
