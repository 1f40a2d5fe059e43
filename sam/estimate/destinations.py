"""A model of where each region's flow goes, and its fit to figures that are sums over routes.

Origin i keeps 1 - share of its flow, and spreads the rest over all regions j, itself included, in
proportion to attraction[j] * exp(-decay * cost[i, j]), times home_bias where j = i. For a decay by
a power, pass the costs' logarithms. With a hold, each attraction is first corrected for how much
the region would draw. Matrices have origins in rows.
"""

from collections.abc import Callable, Collection
from dataclasses import dataclass, replace

import numpy as np
import scipy
from scipy.sparse import csr_array

from accounts.problems import NoSolutionError, amount
from accounts.table import ratio

KNOWN_SCALE = -1
"""The group of figures that are in the unit of the origins' sizes."""

_LIMITS = {"decay": (0.0, 10.0), "home_bias": (-14.0, 14.0), "share": (1e-9, 1.0)}
"""On the scales of `_Scales`. Of two parameters that the figures confound, the first is fitted."""

_NEUTRAL = {"decay": 1.0, "home_bias": 0.0, "share": 0.7}
_STEP = 1e-5
_UNFELT = 1e-4
"""A parameter is not determined if a unit step in it moves the figures by less than this share."""

_FLOOR = 1e-100
_SETTLING = 8
"""The rounds of a hold leave exp(-this) of its first error. A fixed count keeps fits smooth."""


@dataclass(frozen=True)
class Parameters:
    decay: float
    home_bias: float = 1.0
    share: float = 1.0
    hold: float = 0.0


@dataclass(frozen=True)
class Figures:
    """What is observed of a flow among n regions. Figures may overlap."""

    routes: csr_array
    """Figures by n * n: how much of each route, origin by origin, a figure takes in."""

    values: np.ndarray
    group: np.ndarray
    """Figures with one number count only relative to each other, but for `KNOWN_SCALE`."""

    def expected(self, flows: np.ndarray) -> np.ndarray:
        sums = np.maximum(self.routes @ flows.ravel(), _FLOOR * flows.sum())
        at = self.group - KNOWN_SCALE
        observed, modelled = np.bincount(at, self.values)[at], np.bincount(at, sums)[at]
        return np.where(self.group == KNOWN_SCALE, sums, sums / modelled * observed)

    def informative(self) -> "Figures":
        """Without the groups that any flow meets: those of one figure, or of zeros."""
        at = self.group - KNOWN_SCALE
        telling = (np.bincount(at) > 1) & (np.bincount(at, self.values) > 0)
        kept = np.flatnonzero(telling[at] | (self.group == KNOWN_SCALE))
        return Figures(self.routes[kept], self.values[kept], self.group[kept])


@dataclass(frozen=True)
class Fit:
    parameters: Parameters
    errors: dict[str, float]
    """The standard error of each fitted parameter. NaN if no figure is left over to judge by."""

    unidentified: tuple[str, ...]
    """Those that were asked for but keep their given values, for the figures do not fix them."""

    figures: int
    miss: float
    miss_before: float
    """Summed absolute error over the figures' sum, with the fitted and the given parameters."""


def draws(attraction: np.ndarray, costs: np.ndarray, decay: float, home_bias: float) -> np.ndarray:
    """How strongly each region draws from each origin. Only the ratios within a row have sense."""
    reached = (attraction > 0) & np.isfinite(costs)
    nearest = np.where(reached, costs, np.inf).min(axis=1, keepdims=True)
    further = np.subtract(costs, nearest, out=np.zeros(costs.shape), where=reached)
    weights: np.ndarray = attraction * reached * np.exp(-decay * further)
    weights[np.diag_indices_from(weights)] *= home_bias
    return weights


def held(weights: np.ndarray, sizes: np.ndarray, attraction: np.ndarray, hold: float) -> np.ndarray:
    """The weights times a factor for each destination, so that origins compete for it.

        factor[d] = (attraction[d] / what d would draw without its factor) ** hold

    Both are taken as shares. A hold of one would be the doubly constrained model, which takes no
    account of places where more or fewer of the residents work.
    """
    if not hold:
        return weights
    wanted, factors = ratio(attraction, attraction.sum()), np.ones(len(attraction))
    for _ in range(round(_SETTLING / (1 - hold))):
        drawn = ratio(sizes, weights @ factors) @ weights
        factors = ratio(wanted * (drawn @ factors), np.maximum(drawn, _FLOOR * drawn.max())) ** hold
        factors = ratio(factors, factors.max())
    return weights * factors


def shares(
    sizes: np.ndarray, attraction: np.ndarray, costs: np.ndarray, model: Parameters
) -> np.ndarray:
    """The share of each origin's flow that goes to each region."""
    weights = draws(attraction, costs, model.decay, model.home_bias)
    weights = held(weights, sizes, attraction, model.hold)
    spread = ratio(weights, weights.sum(axis=1, keepdims=True))
    return model.share * spread + (1 - model.share) * np.eye(len(costs))


def _spread(costs: np.ndarray) -> float:
    """The standard deviation of the costs of the open routes, as a unit for the decay."""
    return float(costs[np.isfinite(costs)].std()) or 1.0


class _Scales:
    """The parameters on scales where a step of one is large, whatever the unit of cost."""

    def __init__(self, costs: np.ndarray, given: Parameters) -> None:
        self.unit, self.given = _spread(costs), given

    def at(self, names: list[str], point: np.ndarray) -> Parameters:
        back = {"decay": lambda x: np.sinh(x) / self.unit, "home_bias": np.exp, "share": float}
        values = {name: float(back[name](x)) for name, x in zip(names, point, strict=True)}  # type: ignore[operator]
        return replace(self.given, **values)


def fit(
    sizes: np.ndarray,
    attraction: np.ndarray,
    costs: np.ndarray,
    figures: Figures,
    given: Parameters,
    wanted: Collection[str],
) -> Fit:
    """The `wanted` parameters by quasi-likelihood, with sandwich errors.

    With p and q a figure's observed and modelled share of its group's total N, they minimise the
    sum of N * (p**1.5 - 1.5 * p * q**0.5 + 0.5 * q**1.5), a power divergence. Like the Poisson
    likelihood it needs only the figures' means to follow the model, so they may be money or zero.
    Unlike it, it does not bend the decay to a few very long journeys. `sizes` are the origins'
    whole flows.
    """
    figures, scales = figures.informative(), _Scales(costs, given)
    seen, asked = figures.values, [name for name in _LIMITS if name in wanted]
    if not seen.any():
        return Fit(given, {}, tuple(asked), 0, np.nan, np.nan)
    at = figures.group - KNOWN_SCALE
    total = np.bincount(at, seen)[at]
    total[total == 0] = seen.sum()
    weight, observed = total / seen.sum(), seen / total

    def expected(model: Parameters) -> np.ndarray:
        return figures.expected(sizes[:, None] * shares(sizes, attraction, costs, model))

    def slopes(names: list[str], point: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The derivatives of the expected figures, and their gaps, both as the fit weighs them."""
        mean = expected(scales.at(names, point))
        root = total * (mean / total) ** 0.25 / np.sqrt(weight)
        moved = [expected(scales.at(names, point - step)) for step in _STEP * np.eye(len(names))]
        return ((mean - np.array(moved)) / _STEP / root).T, (seen - mean) / root

    def divergence(point: np.ndarray, names: list[str]) -> float:
        p, q = np.sqrt(observed), np.sqrt(expected(scales.at(names, point)) / total)
        return float(weight @ ((p - q) ** 2 * (p + q / 2)))

    names, errors, found = asked, {}, given
    while names:
        point = np.array([_NEUTRAL[name] for name in names])
        if (idle := _first_idle(slopes(names, point)[0])) is None:
            # At a steep decay nothing leaves and the divergence is flat, so one start will not do.
            decays = np.arange(0, _LIMITS["decay"][1], 0.5) if names[0] == "decay" else point[:1]
            starts = [np.array([first, *point[1:]]) for first in decays]
            point = scipy.optimize.minimize(
                divergence,
                starts[int(np.argmin([divergence(start, names) for start in starts]))],
                args=(names,),
                method="SLSQP",
                jac="3-point",
                bounds=[_LIMITS[name] for name in names],
                options={"ftol": 1e-15, "maxiter": 300},
            ).x
            slope, gaps = slopes(names, point)
            if (idle := _first_idle(slope)) is None:
                idle = _first_unbounded(names, point)
        if idle is None:
            found = scales.at(names, point)
            spare = len(seen) - len(set(figures.group) - {KNOWN_SCALE}) - len(names)
            influence = np.linalg.solve(slope.T @ slope, slope.T * gaps)
            spread = np.sqrt((influence**2).sum(axis=1) * (len(seen) / spare if spare else np.nan))
            near = scales.at(names, point + _STEP)
            for name, error in zip(names, spread, strict=True):
                errors[name] = error * (getattr(near, name) - getattr(found, name)) / _STEP
            break
        names = names[:idle] + names[idle + 1 :]

    miss, before = (np.abs(expected(model) - seen).sum() / seen.sum() for model in (found, given))
    left = tuple(name for name in asked if name not in names)
    return Fit(found, errors, left, len(seen), miss, before)


def _first_idle(slopes: np.ndarray) -> int | None:
    """The first parameter that does nothing to the figures which those before it could not do."""
    own = np.zeros(slopes.shape[1])
    own[: min(slopes.shape)] = np.abs(np.diag(np.linalg.qr(slopes, mode="r")))
    return next(iter(np.flatnonzero(own < _UNFELT).tolist()), None)


def _first_unbounded(names: list[str], point: np.ndarray) -> int | None:
    """The first parameter that ran off towards a limit which is no value of its own."""
    ends = np.array([np.inf if name == "share" else _LIMITS[name][1] for name in names])
    return next(iter(np.flatnonzero(np.abs(point) > ends - 1e-3).tolist()), None)


def decay_for(mean_cost: Callable[[float], float], target: float, costs: np.ndarray) -> float:
    """The decay at which a flow's `mean_cost`, which falls as the decay rises, is `target`."""
    unit = _spread(costs)
    low, most = 0.0, mean_cost(0.0)
    least = most
    for high in 2.0 ** np.arange(-1, 12) / unit if target <= most else ():
        if (least := mean_cost(high)) < target:
            return float(
                scipy.optimize.brentq(lambda decay: mean_cost(decay) - target, low, high, rtol=1e-9)
            )
        low = high
    if target > most:
        raise NoSolutionError(f"even with no decay the mean cost is only {amount(most)}")
    if np.isclose(least, most, rtol=1e-6):
        raise NoSolutionError(f"the mean cost is {amount(most)} whatever the decay")
    raise NoSolutionError(f"no decay brings the mean cost below {amount(least)}")
