"""Where a commodity cannot be shipped, the buyer travels."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from accounts.national import ASSETS, MARGINS
from accounts.problems import NoSolutionError, listing
from accounts.record import Record
from accounts.sparse import SparseTable
from accounts.status import Status
from accounts.table import Table, ratio
from geography.regions import ABROAD
from sam.engine.flows import routes
from sam.engine.flows.purchase import Purchase
from sam.engine.value import STEP
from sam.estimate.entropy import least_cost_flows
from sam.partitions import map_partitions


def send_buyers(
    purchases: Mapping[str, Purchase],
    supply: Table,
    domestic: Table,
    commodities: Sequence[str],
    costs: np.ndarray | None,
    record: Record,
) -> dict[str, Purchase]:
    """Move purchases of some commodities until each market sells what its region has to offer.

    `supply` is by region and commodity, net of exports, and `domestic` is the share of a purchase
    that draws on it. A market serves its own demand first. The excess goes to markets with spare
    supply, at the least total cost. Everyday buyers at home move first, then investment and
    margins, and only then buyers who have already travelled.
    """
    if not commodities:
        return dict(purchases)
    shape, size = supply.values.shape, supply.values.size
    content, tier, market = {}, {}, {}
    for name, purchase in purchases.items():
        flow = purchase.flow
        chosen = flow.at("commodity", commodities) & ~flow.at("destination", [ABROAD])
        content[name], market[name] = purchase.content(domestic) * chosen, routes.ends(flow)[1]
        at_home = routes.is_home(flow) & (not name.startswith("tourism"))
        tier[name] = np.where(at_home, 1 if name in ASSETS or name.startswith(MARGINS) else 0, 2)

    def by_market(weights: Mapping[str, np.ndarray]) -> np.ndarray:
        return np.sum([np.bincount(market[name], weights[name], size) for name in purchases], 0)

    demand, offered = by_market(content), supply.only("commodity", commodities).values.ravel()
    gap = demand - offered
    gap[np.abs(gap) <= 1e-11 * np.maximum(np.abs(demand), np.abs(offered))] = 0
    if not gap.any():
        return dict(purchases)

    excess, fractions = np.maximum(gap, 0), []
    for rank in range(3):
        movable = by_market({n: np.maximum(content[n], 0) * (tier[n] == rank) for n in purchases})
        moved = np.minimum(excess, movable)
        fractions.append(ratio(moved, movable))
        excess = np.where(excess - moved > 1e-11 * np.abs(gap), excess - moved, 0)
    if excess.any():
        cell = supply.find(excess.reshape(shape) > 0)[0]
        raise NoSolutionError(
            f'"{cell["commodity"]}" cannot be shipped, but {cell["region"]} exports more than it '
            "makes. Take it out of commodities.immobile_in_trade."
        )

    onward = _onward_shares(Table(gap.reshape(shape), supply.axes), costs)
    result, total = {}, 0.0
    for name, purchase in purchases.items():
        leaves = np.array(fractions)[tier[name], market[name]] * (content[name] > 0)
        flow, change = _redirect(purchase.flow, leaves, onward)
        result[name] = purchase if flow is purchase.flow else replace(purchase, flow=flow)
        _note(name, commodities, change, record)
        total += purchase.flow.values @ leaves
    names = listing(np.array(supply.axes["commodity"])[gap.reshape(shape).any(axis=0)])
    text = f"Buyers travel for {names}, which cannot be shipped to them."
    record.adjust(STEP, text, total)
    return result


def _note(name: str, commodities: Sequence[str], change: SparseTable, record: Record) -> None:
    if not len(change):
        return
    text = f"buyers who travel for {listing(commodities, 2)}, in {name}"
    term, table = record.operand(text, change, fitted=True), name
    if name in ASSETS:
        term, table = term.where(asset=ASSETS[name]), "investment"
    elif name.startswith(MARGINS):
        term, table = term.where(margin=name.partition(":")[2]), "margin_supply"
    method = "For what cannot be shipped, buyers go on to markets with spare supply at least cost."
    record.derive(STEP, table, method, term)


def _onward_shares(gaps: Table, costs: np.ndarray | None) -> SparseTable:
    """For each market that is short of a commodity, the shares that go on to other markets."""
    places = gaps.axes["region"]
    axes = {**routes.route_axes(places), "commodity": gaps.axes["commodity"]}
    grid = np.indices((len(places), len(places)), sparse=True)

    def onward(column: int) -> SparseTable:
        short, spare = np.maximum(gaps.values[:, column], 0), np.maximum(-gaps.values[:, column], 0)
        flows = np.outer(short, spare) if costs is None else least_cost_flows(short, spare, costs)
        shares = ratio(flows, flows.sum(axis=1, keepdims=True))
        # A market with nowhere to send its buyers is short by floating-point noise alone.
        shares += np.diag((short > 0) & ~shares.any(axis=1))
        return SparseTable.of(axes, dict(zip(axes, (*grid, column), strict=True)), shares)

    return SparseTable.join(
        *map_partitions(onward, np.flatnonzero(gaps.values.any(axis=0)).tolist())
    )


def _redirect(
    flow: SparseTable, leaves: np.ndarray, onward: SparseTable
) -> tuple[SparseTable, SparseTable]:
    """The flow with a share of each cell sent on from its destination, and the change."""
    if not leaves.any():
        return flow, SparseTable.empty(flow.axes)
    sent = routes.as_matrix(flow, flow.values * leaves) @ routes.as_matrix(onward, onward.values)
    sent, count = sent.tocoo(), len(flow.axes["commodity"])
    codes = {
        "origin": sent.row // count,
        "destination": sent.col // count,
        "commodity": sent.col % count,
    }
    status = np.where(leaves > 0, np.maximum(flow.status, Status.ADJUSTED), flow.status)
    stayed = SparseTable.of(flow.axes, flow.codes, flow.values * (1 - leaves), status)
    arrived = SparseTable.of(flow.axes, codes, sent.data, Status.MODELLED)
    return stayed + arrived, SparseTable.of(flow.axes, flow.codes, -flow.values * leaves) + arrived
