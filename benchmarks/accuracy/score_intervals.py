"""How much of the truth lies within the 90% intervals, in countries left out of the fit."""

from pathlib import Path

import numpy as np
import score_commuting
import score_trade
from countries import RELEASE_1, as_init_writes

from sam.engine.flows import gravity
from sam.estimate.trade import choose
from sam.estimate.trade.errors import with_errors
from sam.estimate.trade.standalone import estimate
from sam.noise import Noise
from sam.noise.causes import of_models, spreads
from sam.project.gravity import CommutingSettings
from sam.result.draws import ends

DRAWS = 100
FACTORS = (0.75, 1.0, 1.3)
"""On all of a model's spreads. The one whose coverage is nearest to 90% elsewhere is taken."""


def noises(cause: str, factor: float) -> list[Noise]:
    causes = {cause: of_models()[cause].times(factor)}
    return [Noise((0, number), causes) for number in range(1, DRAWS + 1)]


def covered(true: np.ndarray, value: np.ndarray, drawn: np.ndarray) -> tuple[float, float, float]:
    """The share by value and by count, and the median width as a share of the figure."""
    low, high = ends(value, drawn)
    inside, used = (low <= true) & (true <= high), (true > 0) & (value > 0)
    width = np.median((high - low)[used] / value[used])
    return true[inside].sum() / true.sum(), inside[true > 0].mean(), width


def trade(
    country: score_trade.Country, name: str, unseen: dict, factor: float
) -> tuple[float, float, float]:
    """`unseen` holds each class's scaled_gravity, as it is fitted without this country."""
    method = choose(name)
    markets = country.markets_for(method)
    methods = [unseen[m.kind] if name == "scaled_gravity" else method for m in markets]
    flows = np.array([estimate([m], own)[0][0] for m, own in zip(markets, methods, strict=True)])
    apart = 1 - np.eye(len(markets[0].supply))

    def between(own: np.ndarray) -> np.ndarray:
        return own * apart if country.observed.ndim == 3 else (own * apart).sum(axis=-1)

    drawn = [
        [
            with_errors(
                method,
                market,
                own,
                noise,
                unseen[market.kind if market.kind != "immobile" else "local"],
            )
            for market, own in zip(markets, flows, strict=True)
        ]
        for noise in noises("trade", factor)
    ]
    true = between(country.observed) if country.observed.ndim == 3 else country.observed
    return covered(true, between(flows), between(np.array(drawn)))


def pay(country: score_commuting.Country, model: CommutingSettings, factor: float, prefix: int = 9):
    """For the regions whose codes start alike up to `prefix` taken together."""
    geography, homes = country.geography, country.geography.regions.inhabited
    sizes = country.jobs if model.hold else country.pay
    shares = gravity.mostly_staying(geography, model, sizes, country.residents, inward=True)
    sent = country.pay.only("region", homes)
    group = np.unique([code[:prefix] for code in homes], return_inverse=True)[1]

    def received(own) -> np.ndarray:
        arrives = (own * sent.rename(region="origin")).by("destination")
        return np.bincount(group, arrives.take("destination", homes).values) / sent.total

    drawn = [
        received(noise.destinations("commuting", shares, sent, geography.costs))
        for noise in noises("commuting", factor)
    ]
    true = np.bincount(group, country.true_pay)
    return covered(true / true.sum(), received(shares), np.array(drawn))


def _left_out(title: str, names: list[str], grid: np.ndarray):
    """`grid` is by factor, country and measure."""
    by_value = grid[:, :, 0]
    others = (by_value.sum(axis=1, keepdims=True) - by_value) / (len(names) - 1)
    best = np.abs(others - 0.9).argmin(axis=0)
    found = grid[best, range(len(names))]
    yield title, *names
    yield "Factor, calibrated without this country", *(f"{FACTORS[n]:g}" for n in best)
    yield "Covered by value, with that factor", *found[:, 0]
    shipped = grid[FACTORS.index(1.0)]
    for name, own in zip(
        ("Covered by value", "Covered by count", "Median width"), shipped.T, strict=True
    ):
        yield f"{name}, as shipped", *own


def rows(data: Path):
    sets = score_trade.countries(data)
    pairs = [(country, score_trade.without(country, sets)) for country in sets.values()]

    def scores(name: str, factor: float) -> list[tuple[float, float, float]]:
        return [trade(country, name, unseen, factor) for country, unseen in pairs]

    grid = np.array([scores("gravity", factor) for factor in FACTORS])
    yield from _left_out("Trade between regions, by `gravity`", list(sets), grid)
    for name in ("scaled_gravity", "no_cross_hauling"):
        yield f"Covered by value, by `{name}`", *(own[0] for own in scores(name, 1.0))
    yield ()

    countries, model = (
        score_commuting.countries(data),
        CommutingSettings(**as_init_writes()["commuting"]),
    )
    grid = np.array([[pay(own, model, factor) for own in countries.values()] for factor in FACTORS])
    yield from _left_out("Pay by residence", list(countries), grid)
    old, wider = (
        CommutingSettings(**RELEASE_1["commuting"]),
        spreads()["wider"]["commuting_without_hold"],
    )
    yield (
        "Covered by value, without a hold",
        *(pay(own, old, wider)[0] for own in countries.values()),
    )
    yield ()
    yield "Pay by residence in the UK's ITL2 regions", "By value", "By count", "Median width"
    yield "As shipped", *pay(countries["UK"], model, 1.0, prefix=4)
