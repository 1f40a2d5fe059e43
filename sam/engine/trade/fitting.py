"""Each commodity's trade method, with its parameters fitted to a survey if the project asks.

Each group is fitted on its surveyed commodities, and so are the commodities in no group. `fit = []`
exempts a group. Without a `trade_survey`, the source `trade` serves. A diagonal that is all zero
counts as not surveyed. The fit minimises Poisson deviance, and no parameter falls below zero.
"""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import asdict, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from accounts.problems import NoSolutionError, listing, refuse
from accounts.record import Record
from accounts.sparse import codes_of
from geography.regions import Regions
from sam.engine.trade import STEP
from sam.estimate.trade import Market, Method, MissingDataError, choose, fitting
from sam.estimate.trade.gravity import Gravity
from sam.estimate.trade.scaled_gravity import OwnShare, ScaledGravity, calibrated
from sam.inputs.routes import Routes
from sam.noise import Estimated, Noise
from sam.project.settings import setting
from sam.project.trade import TradeGroup, TradeSettings

POOR_FIT = 0.5
"""A summed absolute error above this share of the surveyed flows gets a warning."""

_FITS: Mapping[str, Any] = {
    "cross_hauling": fitting.fit_cross_hauling,
    "gravity": fitting.fit_gravity,
    "scaled_gravity": fitting.fit_gravity,
    "leontief_strout": fitting.fit_deterrence,
}


def methods_for(
    markets: Mapping[str, Market],
    general: TradeSettings,
    survey: Routes | None,
    regions: Regions,
    noise: Noise,
    record: Record,
) -> dict[str, Method]:
    """Each group is fitted on its own surveyed commodities, and so are those in no group."""
    methods: dict[str, Method] = {}
    for number, group in enumerate((None, *general.groups)):
        own = [market for name, market in markets.items() if general.group_of(name) is group]
        settings = general.within(group)
        _check_regions(settings, regions)
        method = choose(settings.method, dict(settings))
        if settings.fit and own:
            name = f"trade/fit/{number}"
            if not noise:
                noise.fitted[name] = _fitted(survey, settings, group, method, own, record)
            drawn = noise.parameters(name) if noise else {}
            drawn = {n: min(value, fitting.MOST.get(n, value)) for n, value in drawn.items()}
            method = replace(noise.fitted[name].model, **drawn)
        if isinstance(method, Gravity) and own:
            _note_parameters(method, own, record)
        methods |= {market.name: method for market in own}
    if (
        survey
        and survey.role == "trade_survey"
        and not any(general.within(general.group_of(name)).fit for name in markets)
    ):
        fault = "nothing is fitted to this survey"
        raise refuse(survey.file, fault, "List parameters under trade.fit")
    scaled = {name: own for name, own in methods.items() if isinstance(own, ScaledGravity)}
    scaled, doubts = calibrated(scaled, markets, list(_own_shares(general, scaled, regions)))
    for text in doubts:
        record.warn(STEP, text)
    return methods | scaled


def _own_shares(
    general: TradeSettings, names: Collection[str], regions: Regions
) -> Iterator[OwnShare]:
    """What the project knows. The general share takes in every commodity, and a group's its own."""
    for settings in (general, *general.groups):
        listed = settings.commodities if isinstance(settings, TradeGroup) else names
        own, given = [name for name in listed if name in names], settings.bought_locally
        if given is None or not own:
            continue
        what = listing(own) if settings is not general else "all commodities"
        if not isinstance(given, dict):
            yield OwnShare(own, np.ones(len(regions.codes), dtype=bool), given, what)
            continue
        for region, share in given.items():
            yield OwnShare(own, np.equal(regions.codes, region), share, f"{what} in {region}")


def _note_parameters(method: Gravity, markets: Sequence[Market], record: Record) -> None:
    """The result keeps the values that were used, where its settings only name a class."""
    for kind in dict.fromkeys(market.kind for market in markets):
        names = listing(market.name for market in markets if market.kind == kind)
        values = ", ".join(f"{n} = {value:.6g}" for n, value in method.parameters(kind).items())
        record.assume(STEP, f'Trade in {names} is of the class "{kind}", with {values}.')


def _check_regions(settings: TradeSettings, regions: Regions) -> None:
    for name, given in settings:
        if isinstance(given, dict) and (unknown := given.keys() - set(regions.codes)):
            fault = f"{name} names {listing(sorted(unknown))}, which is not among the regions"
            raise refuse(setting("trade"), fault, f"Use {listing(regions.codes)}")


def _fitted(
    source: Routes | None,
    settings: TradeSettings,
    group: TradeGroup | None,
    start: Method,
    markets: Sequence[Market],
    record: Record,
) -> Estimated:
    names = list(dict.fromkeys(settings.fit or ()))
    whose = listing(group.commodities) if group else "the commodities in no group"
    if source is None:
        raise refuse(setting("trade.fit"), "there is no survey", "Add [sources.trade_survey]")
    lines = dict(iter(source.lines.groupby("commodity")))
    part = "intermediate" if settings.fit_to == "intermediate" else None
    surveys = [
        replace(_survey(source, lines[market.name], market), part=part)
        for market in markets
        if market.name in lines
    ]
    try:
        found = _FITS[settings.method](surveys, start, names)
    except MissingDataError as error:
        fault = f"fitting {listing(names)} for {whose} needs {error}"
        raise refuse(source.file, fault, "Add that, or give the parameters instead") from None
    except NoSolutionError as error:
        raise NoSolutionError(f"Trade in {whose} cannot be fitted: {error}.") from error
    values = ", ".join(f"{name} = {asdict(found.method)[name]:.6g}" for name in names)
    text = (
        f"For {whose}, fitting to {source.file} gives {values}. "
        f"The model misses the surveyed flows by {found.error:.1%}"
    )
    if found.error > POOR_FIT:
        record.warn(STEP, f"{text}: check their unit.")
    else:
        record.assume(STEP, f"{text}.")
    return Estimated(found.method, names, found.covariance)


def _survey(source: Routes, lines: pd.DataFrame, market: Market) -> fitting.Survey:
    """Only the lines that are given count. Each is a sum over the routes that it takes in."""
    places, spans = market.regions, source.spans
    within = lines["origin"].to_numpy(object) == lines["destination"].to_numpy(object)
    # A matrix with an empty diagonal says nothing of sales within a region.
    lines = lines[~within | bool(lines["value"][within].any())].reset_index(drop=True)
    if spans:
        pieces = spans.routes(lines["origin"], lines["destination"])
        line, first, second = (pieces[name].to_numpy() for name in ("line", "first", "second"))
        origin, destination = (codes_of(spans.region[end], places) for end in (first, second))
        weight = spans.share[first] * spans.share[second]
    else:
        line, weight = lines.index.to_numpy(), np.ones(len(lines))
        origin, destination = (codes_of(lines[end], places) for end in source.ends)
    routes = csr_array(
        (weight, (line, origin * len(places) + destination)), shape=(len(lines), len(places) ** 2)
    )
    return fitting.Survey(market, lines["value"].to_numpy(float), not source.money, routes)
