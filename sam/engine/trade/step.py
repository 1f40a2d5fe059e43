"""Each commodity's flows: observed, or by the method that the project names.

Observed trade with a reliability is left as given, for balancing. Where stocks are run down by more
than a region buys, its sales to itself are negative.
"""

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
from sam.engine.flows.evidence import informed
from sam.engine.flows.routes import route_axes
from sam.engine.trade import STEP, lineage
from sam.engine.trade.fitting import methods_for
from sam.engine.trade.lineage import Weights, Working
from sam.engine.trade.markets import CommodityMarkets
from sam.estimate import entropy
from sam.estimate.trade import Market, Method, MissingDataError
from sam.estimate.trade.errors import with_errors
from sam.inputs import Inputs
from sam.inputs.routes import Routes
from sam.noise import Noise
from sam.partitions import CELLS_IN_A_PART, Partitions, Workers
from sam.project.settings import setting
from sam.result.tables import Trade


@dataclass(frozen=True)
class ObservedTrade:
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
    survey: ObservedTrade | None
    noise: Noise


@dataclass
class CommodityFlows:
    flows: np.ndarray
    status: np.ndarray | Status = Status.MODELLED
    capped: float = 0.0
    record: Record = field(default_factory=Record)
    working: Working = field(default_factory=Working)


def trade(
    inputs: Inputs, markets: CommodityMarkets, record: Record, workers: Workers | None
) -> Trade:
    """Sales by origin, destination and commodity, from supply and demand net of foreign trade."""
    regions, names, general = inputs.regions, inputs.national.commodities, inputs.project.trade
    if inputs.geography.costs is None and len(regions.codes) > 2:
        record.assume(STEP, "The project has no costs or coordinates, so trade ignores distance.")
    axes = {**route_axes(regions.places), "commodity": names}
    source, immobile = inputs.flows.get("trade"), inputs.traits.immobile_in_trade
    each, drawn, chosen = {}, {}, {}
    for name in names:
        settings = general.within(general.group_of(name))
        if name in inputs.classes:
            settings = settings.model_copy(update={"kind": inputs.classes[name]})
        each[name], drawn[name] = markets.market(name, settings)
        chosen[name] = settings.method
    surveys = _surveys(source, each, inputs.project.takes_trade_as_given) if source else {}
    mobile = {name: market for name, market in each.items() if name not in immobile}
    methods = methods_for(
        mobile, general, inputs.flows.get("trade_survey", source), regions, inputs.noise, record
    )
    if idle := [name for name in immobile if (own := general.group_of(name)) and own.method]:
        record.warn(STEP, f"No trade method applies to {listing(idle)}, being immobile in trade.")
    commodities = [
        Commodity(axes, each[n], drawn[n], methods.get(n), chosen[n], surveys.get(n), inputs.noise)
        for n in names
    ]
    size = max(CELLS_IN_A_PART // len(regions.places) ** 2, 1)
    runs = [slice(first, first + size) for first in range(0, len(names), size)]
    made, weights = Partitions.make(partial(_partition, commodities), runs, workers), Weights()
    found = (
        (cut, notes, weights.shared(working))
        for partition in made.map(itemgetter(1))
        for cut, notes, working in partition
    )
    capped, records, workings = zip(*found, strict=True)
    if record.explains:
        supply, demand = markets.valued.supply, markets.valued.demand
        lineage.note(supply, demand, inputs.geography.delivery_costs, workings, record)
    record.add(note for own in records for note in own.notes)
    if any(capped):
        which = listing(name for name, cut in zip(names, capped, strict=True) if cut)
        text = f"Cross-hauling of {which} is capped where one region would outweigh all the others."
        record.adjust(STEP, text, sum(capped))
    sales = Trade(made.map(itemgetter(0)))
    if any(sample.flow == "trade" for sample in inputs.samples):
        return Trade.of(
            informed(
                "trade",
                sales.whole(),
                inputs.samples,
                regions,
                record,
                source=source,
                immobile=immobile,
                both_ends=True,
            )
        )
    return sales


def _surveys(
    source: Routes, markets: Mapping[str, Market], as_given: bool
) -> dict[str, ObservedTrade]:
    surveys = {}
    for name, lines in source.lines.groupby("commodity"):
        places = markets[name].regions
        flows = np.full((len(places), len(places)), np.nan)
        cells = codes_of(lines["origin"], places), codes_of(lines["destination"], places)
        flows[cells] = lines["value"]
        # A flow that is left out as zero is no firmer than the weakest that is given.
        status = np.full(flows.shape, lines["status"].max())
        status[cells] = lines["status"]
        file = listing(
            dict.fromkeys(file for file, commodities in source.files if name in commodities)
        )
        surveys[name] = ObservedTrade(flows, not source.model_missing, file, status, as_given)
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


def _trade_in(c: Commodity) -> CommodityFlows:
    """Flows from each region to each, the diagonal included."""
    survey, name = c.survey, c.market.name
    if c.method is None:
        if survey and np.nansum(survey.flows[~np.eye(len(c.drawn), dtype=bool)]):
            fault = f'"{name}" is traded between regions, but is immobile in trade'
            raise refuse(survey.file, fault, "Remove the flows, or let the commodity move")
        return CommodityFlows(np.diag(c.market.supply + c.drawn))
    try:
        found = _observe(c, survey) if survey else _model(c)
    except NoSolutionError as error:
        remedy = f"Check its flows in {survey.file}" if survey else "Lower its decay"
        raise NoSolutionError(f'Trade in "{name}" has no solution: {error}. {remedy}.') from error
    except MissingDataError as error:
        fault = f"the method {c.method_name} needs {error}"
        raise refuse(setting("trade"), fault, "Give that as docs/methods/flows.md says") from None
    found.flows += np.diag(c.drawn)
    if survey:
        given = np.nan_to_num(survey.flows)
        found.working = Working(given=given, fitted=difference(found.flows, given))
    return found


def _model(c: Commodity) -> CommodityFlows:
    assert c.method is not None
    found, record = c.method(c.market), Record()
    for text in found.assumptions:
        record.assume(STEP, text)
    for text in found.warnings:
        record.warn(STEP, text)
    working = Working.of(found, c.method_name, c.drawn)
    flows = with_errors(c.method, c.market, found.flows, c.noise) if c.noise else found.flows
    return CommodityFlows(flows, capped=found.capped, record=record, working=working)


def _observe(c: Commodity, survey: ObservedTrade) -> CommodityFlows:
    """Fit a whole observed matrix to supply and demand, or keep some cells and model the rest."""
    name, supply, demand = c.market.name, c.market.supply, c.market.demand
    given, known = np.nan_to_num(survey.flows), ~np.isnan(survey.flows)
    unsold, unmet = difference(supply, given.sum(axis=1)), difference(demand, given.sum(axis=0))
    if survey.as_given:
        modelled = _model(c).flows
        if survey.rest_is_zero:
            known = ~np.diag(~np.diag(known) | (np.trace(given) == 0))
        return CommodityFlows(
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
            record.warn(STEP, f"{text} They change by more than half: check their unit.", "trade")
    status = np.where(known, np.maximum(survey.status, changed * Status.ADJUSTED), Status.MODELLED)
    return CommodityFlows(flows, status, record=record)


def _fit(
    outflow: np.ndarray, inflow: np.ndarray, prior: np.ndarray, scale: np.ndarray
) -> np.ndarray:
    log_prior = np.log(prior, out=np.full(prior.shape, -np.inf), where=prior > 0)
    return entropy.entropy_flows(outflow, inflow, log_prior, scale)
