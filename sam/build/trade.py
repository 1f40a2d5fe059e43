"""Trade within and between regions (Madsen and Jensen-Butler, 13 to 18)."""

from dataclasses import dataclass, field

import numpy as np

from accounts.problems import NoSolutionError, listing, refuse
from accounts.record import Record
from accounts.sparse import SparseTable, codes_of
from accounts.status import Status
from accounts.table import Axes, Table, difference, ratio
from sam.build import balancing, trade_lineage
from sam.build.routes import route_axes
from sam.build.trade_lineage import Working
from sam.estimate import entropy
from sam.estimate.trade import Market, choose
from sam.partitions import map_partitions
from sam.project.trade import TradeSettings
from sam.read.flows import Routes
from sam.read.inputs import Inputs

STEP = "trade"


@dataclass(frozen=True)
class Survey:
    """One commodity's observed trade."""

    flows: np.ndarray
    """NaN where a flow is not given."""

    rest_is_zero: bool
    file: str
    status: Status
    as_given: bool
    """Whether balancing is to reconcile the flows with supply and demand, in place of scaling."""


@dataclass(frozen=True)
class Commodity:
    """All that is needed to work out one commodity's trade. Arrays are by place."""

    name: str
    axes: Axes
    supply: np.ndarray
    demand: np.ndarray
    size: np.ndarray
    costs: np.ndarray
    settings: TradeSettings
    immobile: bool
    survey: Survey | None


@dataclass
class Trade:
    flows: np.ndarray
    status: np.ndarray | Status = Status.MODELLED
    capped: float = 0.0
    record: Record = field(default_factory=Record)
    working: Working = field(default_factory=Working)


def trade(inputs: Inputs, supply: Table, demand: Table, size: Table, record: Record) -> SparseTable:
    """Sales by origin, destination and commodity, from supply and demand net of foreign trade."""
    places, names = inputs.regions.places, inputs.national.commodities
    costs = np.zeros((len(places), len(places))) if inputs.costs is None else inputs.costs
    if inputs.costs is None and len(inputs.regions.codes) > 2:
        record.assume(STEP, "The project has no costs or coordinates, so trade ignores distance.")
    axes = {**route_axes(places), "commodity": names}
    source = inputs.flows.get("trade")
    as_given = balancing.takes_trade_as_given(inputs)
    surveys = _surveys(source, places, as_given) if source else {}
    commodities = [
        Commodity(
            name,
            axes,
            supply.pick(commodity=name).array("region"),
            demand.pick(commodity=name).array("region"),
            size.array("region"),
            costs,
            inputs.project.trade.of(name),
            name in inputs.traits.immobile_in_trade,
            surveys.get(name),
        )
        for name in names
    ]
    tables, capped, records, workings = zip(*map_partitions(_cells, commodities), strict=True)
    trade_lineage.note(inputs, supply, demand, workings, record)
    record.notes += [note for own in records for note in own.notes]
    if any(capped):
        which = listing(name for name, cut in zip(names, capped, strict=True) if cut)
        text = f"Cross-hauling of {which} is capped where one region would outweigh all the others."
        record.adjust(STEP, text, sum(capped))
    return SparseTable.join(*tables)


def _surveys(source: Routes, places: tuple[str, ...], as_given: bool) -> dict[str, Survey]:
    surveys = {}
    for name, lines in source.lines.groupby("commodity"):
        flows = np.full((len(places), len(places)), np.nan)
        cells = codes_of(lines["origin"], places), codes_of(lines["destination"], places)
        flows[cells] = lines["value"]
        status = Status(lines["status"].min())
        surveys[name] = Survey(flows, not source.model_missing, source.file, status, as_given)
    return surveys


def _cells(commodity: Commodity) -> tuple[SparseTable, float, Record, Working]:
    """One commodity's part of the trade table, its capped cross-hauling, notes and operands."""
    axes, found = commodity.axes, _trade_in(commodity)
    position = axes["commodity"].index(commodity.name)
    codes = dict(zip(axes, (*np.indices(found.flows.shape, sparse=True), position), strict=True))
    table = SparseTable.of(axes, codes, found.flows, found.status)
    return table, found.capped, found.record, found.working


def _trade_in(c: Commodity) -> Trade:
    """Flows from each place to each, the diagonal included."""
    survey = c.survey
    if c.immobile:
        if survey and np.nansum(survey.flows[~np.eye(len(c.supply), dtype=bool)]):
            fault = f'"{c.name}" is traded between regions, but is immobile in trade'
            raise refuse(survey.file, fault, "Remove the flows, or let the commodity move")
        return Trade(np.diag(c.supply))
    # Stocks that are run down by more than a region buys are a negative sale to itself.
    drawn = np.minimum(np.minimum(c.supply, c.demand), 0)
    supply, demand = c.supply - drawn, c.demand - drawn
    try:
        found = _observe(c, survey, supply, demand) if survey else _model(c, supply, demand)
    except NoSolutionError as error:
        remedy = f"Check its flows in {survey.file}" if survey else "Lower its decay"
        raise NoSolutionError(f'Trade in "{c.name}" has no solution: {error}. {remedy}.') from error
    found.flows += np.diag(drawn)
    if survey:
        given = np.nan_to_num(survey.flows)
        found.working = Working(given=given, fitted=difference(found.flows, given))
    return found


def _model(c: Commodity, supply: np.ndarray, demand: np.ndarray) -> Trade:
    method = choose(c.settings.method, c.settings.model_dump())
    found, record = method(Market(supply, demand, c.costs, c.size, name=c.name)), Record()
    for text in found.assumptions:
        record.assume(STEP, text)
    for text in found.warnings:
        record.warn(STEP, text)
    working = Working()
    if found.cross_hauling is not None:
        between = found.flows - np.diag(np.diag(found.flows))
        fitted = between if found.log_factors is None else None
        working = Working(found.cross_hauling, found.decay, found.log_factors, fitted=fitted)
    return Trade(found.flows, capped=found.capped, record=record, working=working)


def _observe(c: Commodity, survey: Survey, supply: np.ndarray, demand: np.ndarray) -> Trade:
    """Fit a whole observed matrix to supply and demand, or keep some cells and model the rest."""
    given, known = np.nan_to_num(survey.flows), ~np.isnan(survey.flows)
    unsold, unmet = difference(supply, given.sum(axis=1)), difference(demand, given.sum(axis=0))
    if survey.as_given:
        modelled = _model(c, supply, demand).flows
        if survey.rest_is_zero:
            known = ~np.diag(~np.diag(known) | (np.trace(given) == 0))
        return Trade(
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
        prior = _model(c, supply, demand).flows + 1e-6 * ratio(
            np.outer(supply, demand), supply.sum()
        )
        rest = _fit(unsold * (unsold > slack), unmet * (unmet > slack), prior * ~known, demand)
        flows = given + rest

    moved = np.abs(flows - given) * known
    changed, record = moved > 1e-9 * np.maximum(given, 1e-3 * demand), Record()
    if changed.any():
        text = f'The flows of "{c.name}" in {survey.file} are scaled to regional supply and demand.'
        record.adjust(STEP, text, moved.sum())
        if moved.sum() > 0.5 * (given * known).sum():
            record.warn(STEP, f"{text} They change by more than half: check their unit.")
    status = np.where(known, np.maximum(survey.status, changed * Status.ADJUSTED), Status.MODELLED)
    return Trade(flows, status, record=record)


def _fit(
    outflow: np.ndarray, inflow: np.ndarray, prior: np.ndarray, scale: np.ndarray
) -> np.ndarray:
    log_prior = np.log(prior, out=np.full(prior.shape, -np.inf), where=prior > 0)
    return entropy.entropy_flows(outflow, inflow, log_prior, scale)
