"""Trade within and between regions (Madsen and Jensen-Butler, 13 to 18)."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from operator import itemgetter

import numpy as np

from accounts.problems import NoSolutionError, listing, refuse
from accounts.record import Record
from accounts.sparse import SparseTable, codes_of
from accounts.status import Status
from accounts.table import Axes, difference, ratio
from sam.build import balancing, trade_lineage
from sam.build.routes import route_axes
from sam.build.trade_fitting import methods_for
from sam.build.trade_lineage import Weights, Working
from sam.build.trade_markets import Surroundings
from sam.estimate import entropy
from sam.estimate.trade import Market, Method, MissingDataError
from sam.partitions import CELLS_IN_A_PART, Partitions, Workers
from sam.project.settings import setting
from sam.read.flows import Routes
from sam.read.inputs import Inputs
from sam.result.tables import Trade

STEP = "trade"


@dataclass(frozen=True)
class Survey:
    """One commodity's observed trade."""

    flows: np.ndarray
    """NaN where a flow is not given."""

    rest_is_zero: bool
    file: str
    status: np.ndarray
    """Of each flow that is given."""

    as_given: bool
    """Whether balancing is to reconcile the flows with supply and demand, in place of scaling."""


@dataclass(frozen=True)
class Commodity:
    """All that is needed to work out one commodity's trade. Arrays are by region."""

    axes: Axes
    market: Market
    drawn: np.ndarray
    """Stocks that are run down by more than a region buys: a negative sale to itself."""

    method: Method | None
    """None for a commodity that is immobile."""

    method_name: str
    survey: Survey | None


@dataclass
class Flows:
    flows: np.ndarray
    status: np.ndarray | Status = Status.MODELLED
    capped: float = 0.0
    record: Record = field(default_factory=Record)
    working: Working = field(default_factory=Working)


def trade(
    inputs: Inputs, around: Surroundings, record: Record, workers: Workers | None = None
) -> Trade:
    """Sales by origin, destination and commodity, from supply and demand net of foreign trade."""
    places, names = inputs.regions.places, inputs.national.commodities
    supply, demand = around.markets.supply, around.markets.demand
    if inputs.costs is None and len(inputs.regions.codes) > 2:
        record.assume(STEP, "The project has no costs or coordinates, so trade ignores distance.")
    axes = {**route_axes(places), "commodity": names}
    source = inputs.flows.get("trade")
    as_given = balancing.takes_trade_as_given(inputs)
    general, markets, drawn, chosen = inputs.project.trade, {}, {}, {}
    for name in names:
        settings = general.within(general.group_of(name))
        markets[name], drawn[name] = around.market(name, settings)
        chosen[name] = settings.method
    surveys = _surveys(source, markets, as_given) if source else {}
    immobile = inputs.traits.immobile_in_trade
    methods = methods_for(inputs, {n: m for n, m in markets.items() if n not in immobile}, record)
    if idle := [name for name in immobile if (own := general.group_of(name)) and own.method]:
        record.warn(STEP, f"No trade method applies to {listing(idle)}, being immobile in trade.")
    commodities = [
        Commodity(axes, markets[n], drawn[n], methods.get(n), chosen[n], surveys.get(n))
        for n in names
    ]
    size = max(CELLS_IN_A_PART // len(places) ** 2, 1)
    runs = [slice(first, first + size) for first in range(0, len(names), size)]
    made, weights = Partitions.make(partial(_partition, commodities), runs, workers), Weights()
    found = (
        (cut, notes, weights.shared(working))
        for partition in made.map(itemgetter(1))
        for cut, notes, working in partition
    )
    capped, records, workings = zip(*found, strict=True)
    trade_lineage.note(inputs, supply, demand, workings, record)
    record.notes += [note for own in records for note in own.notes]
    if any(capped):
        which = listing(name for name, cut in zip(names, capped, strict=True) if cut)
        text = f"Cross-hauling of {which} is capped where one region would outweigh all the others."
        record.adjust(STEP, text, sum(capped))
    return Trade(made.map(itemgetter(0)))


def _surveys(source: Routes, markets: Mapping[str, Market], as_given: bool) -> dict[str, Survey]:
    surveys, parts = {}, [(part.grid.name, set(part.frame["commodity"])) for part in source.parts]
    for name, lines in source.lines.groupby("commodity"):
        places = markets[name].regions
        flows = np.full((len(places), len(places)), np.nan)
        cells = codes_of(lines["origin"], places), codes_of(lines["destination"], places)
        flows[cells] = lines["value"]
        # A flow that is left out as zero is no firmer than the weakest that is given.
        status = np.full(flows.shape, lines["status"].max())
        status[cells] = lines["status"]
        file = listing(dict.fromkeys(file for file, commodities in parts if name in commodities))
        surveys[name] = Survey(flows, not source.model_missing, file, status, as_given)
    return surveys


def _partition(
    commodities: Sequence[Commodity], run: slice
) -> tuple[SparseTable, list[tuple[float, Record, Working]]]:
    """The trade in some commodities, and for each its capped cross-hauling, notes and operands."""
    tables, about, weights = [], [], Weights()
    for commodity in commodities[run]:
        axes, found = commodity.axes, _trade_in(commodity)
        position = axes["commodity"].index(commodity.market.name)
        codes = zip(axes, (*np.indices(found.flows.shape, sparse=True), position), strict=True)
        tables.append(SparseTable.of(axes, dict(codes), found.flows, found.status))
        about.append((found.capped, found.record, weights.shared(found.working)))
    return SparseTable.join(*tables), about


def _trade_in(c: Commodity) -> Flows:
    """Flows from each region to each, the diagonal included."""
    survey, name = c.survey, c.market.name
    if c.method is None:
        if survey and np.nansum(survey.flows[~np.eye(len(c.drawn), dtype=bool)]):
            fault = f'"{name}" is traded between regions, but is immobile in trade'
            raise refuse(survey.file, fault, "Remove the flows, or let the commodity move")
        return Flows(np.diag(c.market.supply + c.drawn))
    try:
        found = _observe(c, survey) if survey else _model(c)
    except NoSolutionError as error:
        remedy = f"Check its flows in {survey.file}" if survey else "Lower its decay"
        raise NoSolutionError(f'Trade in "{name}" has no solution: {error}. {remedy}.') from error
    except MissingDataError as error:
        fault = f"the method {c.method_name} needs {error}"
        raise refuse(setting("trade"), fault, "Give that as docs/trade.md says") from None
    found.flows += np.diag(c.drawn)
    if survey:
        given = np.nan_to_num(survey.flows)
        found.working = Working(given=given, fitted=difference(found.flows, given))
    return found


def _model(c: Commodity) -> Flows:
    assert c.method is not None
    found, record = c.method(c.market), Record()
    for text in found.assumptions:
        record.assume(STEP, text)
    for text in found.warnings:
        record.warn(STEP, text)
    working = Working.of(found, c.method_name, c.drawn)
    return Flows(found.flows, capped=found.capped, record=record, working=working)


def _observe(c: Commodity, survey: Survey) -> Flows:
    """Fit a whole observed matrix to supply and demand, or keep some cells and model the rest."""
    name, supply, demand = c.market.name, c.market.supply, c.market.demand
    given, known = np.nan_to_num(survey.flows), ~np.isnan(survey.flows)
    unsold, unmet = difference(supply, given.sum(axis=1)), difference(demand, given.sum(axis=0))
    if survey.as_given:
        modelled = _model(c).flows
        if survey.rest_is_zero:
            known = ~np.diag(~np.diag(known) | (np.trace(given) == 0))
        return Flows(
            np.where(known, given, modelled), np.where(known, survey.status, Status.MODELLED)
        )
    if survey.rest_is_zero:
        # A survey that leaves out sales within a region says nothing of them.
        own = np.maximum((unsold + unmet) / 2, 0.01 * np.minimum(supply, demand))
        own = np.where(np.isclose(unsold, unmet, rtol=1e-9, atol=0) & (unsold >= 0), unsold, own)
        silent = ~np.diag(known) | (np.trace(given) == 0)
        known = known & ~np.diag(silent)
        flows = _fit(supply, demand, given + np.diag(own * silent), demand)
    else:
        slack = 1e-9 * np.maximum(supply, demand)
        if (unsold < -slack).any() or (unmet < -slack).any():
            raise NoSolutionError("the given flows exceed a region's supply or demand")
        prior = _model(c).flows + 1e-6 * ratio(np.outer(supply, demand), supply.sum())
        rest = _fit(unsold * (unsold > slack), unmet * (unmet > slack), prior * ~known, demand)
        flows = given + rest

    moved = np.abs(flows - given) * known
    changed, record = moved > 1e-9 * np.maximum(given, 1e-3 * demand), Record()
    if changed.any():
        text = f'The flows of "{name}" in {survey.file} are scaled to regional supply and demand.'
        record.adjust(STEP, text, moved.sum())
        if moved.sum() > 0.5 * (given * known).sum():
            record.warn(STEP, f"{text} They change by more than half: check their unit.")
    status = np.where(known, np.maximum(survey.status, changed * Status.ADJUSTED), Status.MODELLED)
    return Flows(flows, status, record=record)


def _fit(
    outflow: np.ndarray, inflow: np.ndarray, prior: np.ndarray, scale: np.ndarray
) -> np.ndarray:
    log_prior = np.log(prior, out=np.full(prior.shape, -np.inf), where=prior > 0)
    return entropy.entropy_flows(outflow, inflow, log_prior, scale)
