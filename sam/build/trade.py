"""Trade within and between regions (Madsen and Jensen-Butler, 13 to 18)."""

from dataclasses import dataclass, field

import numpy as np

from accounts.problems import NoSolutionError, amount, listing, refuse
from accounts.record import Record
from accounts.sparse import SparseTable, codes_of
from accounts.status import Status
from accounts.table import Axes, Table, difference, ratio
from sam.build import balancing, entropy, trade_lineage
from sam.build.routes import route_axes
from sam.build.trade_lineage import Working
from sam.partitions import map_partitions
from sam.project.trade import TradeSettings
from sam.read.flows import Routes
from sam.read.inputs import Inputs

STEP = "trade"
ROOM = 0.95
"""Cross-hauling is cut at this share of what a matrix with an empty diagonal allows."""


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
    costs = np.zeros((len(places), len(places))) if inputs.costs is None else inputs.costs.copy()
    np.fill_diagonal(costs, np.inf)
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


def cross_hauling(net: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """Two-way trade by region, cut where no matrix with an empty diagonal could carry it.

    `net` is each region's surplus. A region's outflow plus inflow cannot exceed all trade between
    regions, and only the largest can break that. It is cut to `ROOM` of its limit, but never so far
    that the second largest would come up against its own.
    """
    turnover = np.abs(net) + 2 * wanted
    trading = turnover > 0
    if trading.sum() <= 2:
        return trading * (wanted[trading].min() if trading.sum() == 2 else 0.0)
    top = int(np.argmax(turnover))
    others = np.delete(turnover, top)
    most = (others.sum() - abs(net[top])) / 2
    least = (2 * others.max(initial=0) - others.sum() - abs(net[top])) / 2
    allowed = wanted.copy()
    allowed[top] = np.clip(max(ROOM * most, (most + least) / 2), 0, wanted[top])
    return allowed


def _model(c: Commodity, supply: np.ndarray, demand: np.ndarray) -> Trade:
    settings, record = c.settings, Record()
    net, local = difference(supply, demand), np.minimum(supply, demand)
    wanted = settings.cross_hauling * np.maximum(1 - c.size, 0) ** settings.size_effect * local
    both_ways = cross_hauling(net, wanted)
    outflow, inflow = np.maximum(net, 0) + both_ways, np.maximum(-net, 0) + both_ways
    if min(outflow.sum(), inflow.sum()) <= 1e-12 * supply.sum():
        return Trade(np.diag(supply))

    decay = np.inf if settings.decay == "least_cost" else settings.decay
    if settings.mean_cost is not None:
        decay = entropy.calibrate(outflow, inflow, c.costs, settings.mean_cost, demand)
    flows, factors = entropy.decayed_fit(outflow, inflow, c.costs, decay, demand)
    working = Working(both_ways, decay, factors, fitted=flows.copy() if factors is None else None)
    if settings.mean_cost is not None:
        reached = entropy.mean_cost(flows, c.costs)
        text = f'Trade in "{c.name}" has a mean cost of {amount(reached)} at a decay of {decay:.4g}'
        if np.isclose(reached, settings.mean_cost):
            record.assume(STEP, f"{text}.")
        else:
            record.warn(STEP, f"{text}, the nearest possible to {amount(settings.mean_cost)}.")
    flows += np.diag(np.maximum(difference(local, both_ways), 0))
    return Trade(
        flows, capped=float(difference(wanted, both_ways).sum()), record=record, working=working
    )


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
