"""A trade method's parameters, fitted to a survey of some or all flows."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Generic, Literal, TypeVar

import numpy as np
import scipy
from scipy.sparse import csr_array

from accounts.problems import NoSolutionError
from sam.estimate.trade.cross_hauling import CrossHauling
from sam.estimate.trade.gravity import Gravity
from sam.estimate.trade.leontief_strout import LeontiefStrout
from sam.estimate.trade.market import Market, Method, MissingDataError
from sam.partitions import map_partitions

_Method = TypeVar("_Method", CrossHauling, Gravity, LeontiefStrout)
Loss = Literal["poisson", "absolute"]
"""Poisson deviance, which suits a noisy survey, or the summed absolute error."""

MOST = {"cross_hauling": 1.0, "distance_exponent": 10.0, "home_bias": 20.0, "specialisation": 50.0}
_STEEPEST = 200.0
"""The largest decay that is tried, times the mean cost."""

_STEP = 1e-5
_FLAT = 1e-5
"""Parameters that move the surveyed flows by less than this cannot be told from the survey."""


@dataclass(frozen=True)
class Survey:
    """One commodity's market, and what is known of its flows."""

    market: Market
    flows: np.ndarray
    """From each region to each. NaN where a flow was not surveyed."""

    sample: bool = False
    """Whether the flows are an unknown fraction of the true ones, so that only shares count."""

    routes: csr_array | None = None
    """If set, `flows` is a list of totals, and this holds each one's share of every route."""

    part: str | None = None
    """The part of the estimate that was surveyed, if not all of it."""


@dataclass(frozen=True)
class Fitted(Generic[_Method]):
    method: _Method
    error: float
    """The summed absolute error of the surveyed flows, over their sum."""

    covariance: np.ndarray
    """Of the fitted parameters, by the sandwich formula."""


def fit_cross_hauling(
    surveys: Sequence[Survey],
    start: CrossHauling | None = None,
    names: Sequence[str] = ("cross_hauling", "decay"),
    loss: Loss = "poisson",
) -> Fitted[CrossHauling]:
    """One cross-hauling share and decay for some commodities (Madsen and Jensen-Butler, 16, 18).

    The parameters that are not among `names` stay as in `start`.
    """
    _check(surveys)
    start, first = start or CrossHauling(), {"cross_hauling": 0.2, "size_effect": 1.0}
    most = dict(MOST)
    if "decay" in names:
        costs = surveys[0].market.between
        if not (costs := costs[np.isfinite(costs)]).any():
            raise MissingDataError("costs or coordinates to fit the decay to")
        start = replace(start, mean_cost=None)
        first["decay"], most["decay"] = 1 / costs.mean(), _STEEPEST / costs.mean()
    return _fit(start, {name: first[name] for name in names}, most, surveys, loss)


def fit_gravity(
    surveys: Sequence[Survey],
    start: Gravity | None = None,
    names: Sequence[str] = ("distance_exponent", "home_bias"),
    loss: Loss = "poisson",
) -> Fitted[Gravity]:
    """The same for the default method. It takes several commodities to fit `specialisation`."""
    _check(surveys)
    first = {"distance_exponent": 1.0, "home_bias": 1.0, "specialisation": 3.0}
    return _fit(start or Gravity(), {name: first[name] for name in names}, MOST, surveys, loss)


def fit_deterrence(
    surveys: Sequence[Survey],
    start: LeontiefStrout | None = None,
    names: Sequence[str] = ("elasticity", "home_bias"),
    loss: Loss = "poisson",
) -> Fitted[LeontiefStrout]:
    """The same for the deterrence function (Paniccià and Rosignoli, 33)."""
    _check(surveys)
    most = dict.fromkeys(names, MOST["home_bias"])
    return _fit(start or LeontiefStrout(), dict.fromkeys(names, 0.5), most, surveys, loss)


def _check(surveys: Sequence[Survey]) -> None:
    if any((survey.flows < 0).any() or np.isinf(survey.flows).any() for survey in surveys):
        raise MissingDataError("a trade survey whose flows are finite and not negative")
    if not any(np.nansum(survey.flows) for survey in surveys):
        raise MissingDataError("a trade survey with a flow above zero")


def _fit(
    start: _Method,
    first: Mapping[str, float],
    most: Mapping[str, float],
    surveys: Sequence[Survey],
    loss: Loss,
) -> Fitted[_Method]:
    """The search runs over multiples of the first values, so that no unit matters to it."""
    unit = np.array(list(first.values()))
    upper = np.array([most.get(name, np.inf) for name in first]) / unit
    seen = np.concatenate([survey.flows[~np.isnan(survey.flows)] for survey in surveys])
    total = seen.sum()
    seen = seen / total

    def method_at(point: np.ndarray) -> _Method:
        return replace(start, **dict(zip(first, (point * unit).tolist(), strict=True)))

    def modelled(point: np.ndarray) -> np.ndarray:
        method = method_at(point)
        return np.concatenate(map_partitions(lambda s: _surveyed(method, s), surveys)) / total

    def deviance(point: np.ndarray) -> np.ndarray:
        flows = np.maximum(modelled(point), 1e-100)
        roots: np.ndarray = np.sign(flows - seen) * np.sqrt(
            2 * np.abs(scipy.special.kl_div(seen, flows))
        )
        return roots

    def slopes(point: np.ndarray) -> np.ndarray:
        # The step is absolute, for a relative one vanishes where a parameter is zero.
        steps = np.where(point + _STEP > upper, -_STEP, _STEP)
        return np.reshape(
            scipy.optimize.approx_fprime(point, deviance, steps), (len(seen), len(point))
        )

    def error(point: np.ndarray) -> float:
        return float(np.abs(modelled(point) - seen).sum())

    found = scipy.optimize.least_squares(
        deviance, np.ones(len(unit)), bounds=(0, upper), jac=slopes
    )
    if not found.success:
        raise NoSolutionError("the fit to the trade survey does not settle")
    _check_told_apart(found.jac, list(first))
    point = found.x if loss == "poisson" else _polish(error, found.x, upper)
    influence = np.linalg.solve(found.jac.T @ found.jac, found.jac.T * found.fun) * unit[:, None]
    spare = len(seen) / max(len(seen) - len(point), 1)
    return Fitted(method_at(point), error(point), influence @ influence.T * spare)


def _surveyed(method: Method, survey: Survey) -> np.ndarray:
    found = method(survey.market)
    flows: np.ndarray = found.parts[survey.part] if survey.part else found.flows
    if survey.routes is not None:
        flows = survey.routes @ flows.ravel()
    flows = flows[~np.isnan(survey.flows)]
    if survey.sample and flows.any():
        flows *= np.nansum(survey.flows) / flows.sum()
    return flows


def _check_told_apart(jacobian: np.ndarray, names: list[str]) -> None:
    curvature, directions = np.linalg.eigh(jacobian.T @ jacobian)
    if curvature[0] < _FLAT**2:
        loose = [name for name, part in zip(names, directions[:, 0], strict=True) if part**2 > 0.01]
        raise MissingDataError(f"enough surveyed flows to determine {' and '.join(loose)}")


def _polish(
    error: Callable[[np.ndarray], float], point: np.ndarray, upper: np.ndarray
) -> np.ndarray:
    """The absolute error has corners, so it is searched without derivatives."""
    bounds, options = [(0, most) for most in upper], {"xatol": 1e-2, "fatol": 1e-5}
    best: np.ndarray = scipy.optimize.minimize(
        error, point, method="Nelder-Mead", bounds=bounds, options=options
    ).x
    return best
