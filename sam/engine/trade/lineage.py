"""The formula of the trade table, from the operands of each commodity."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from accounts.lineage import cells, figure
from accounts.problems import listing
from accounts.record import Record
from accounts.sparse import SparseTable
from accounts.specs import ENDS
from accounts.table import Table
from sam.engine.flows.routes import route_axes
from sam.engine.trade import STEP
from sam.estimate.trade import Estimate


@dataclass(frozen=True)
class Working:
    """What one commodity's trade was worked out with. Without any of it, all is sold at home."""

    cross_hauling: np.ndarray | None = None
    decay: float = 0.0
    log_factors: np.ndarray | None = None
    given: np.ndarray | None = None
    fitted: np.ndarray | None = None
    """The flows of the least-cost programme, or what fitting added to the given ones."""

    method: str = ""
    route_weights: np.ndarray | None = None
    own_weights: np.ndarray | None = None
    """The logarithms of the weights between regions, and within them."""

    intermediate: np.ndarray | None = None
    final: np.ndarray | None = None
    drawn: np.ndarray | None = None
    """Stocks that are run down, where the diagonal does not follow from supply and demand."""

    @classmethod
    def of(cls, found: Estimate, method: str, drawn: np.ndarray) -> Self:
        if found.parts:
            first, second = found.parts["intermediate"], found.parts["final"]
            return cls(method=method, intermediate=first, final=second, drawn=drawn)
        hauled, factors = found.cross_hauling, found.log_factors
        if factors is None:
            fitted = None if hauled is None else _off_diagonal(found.flows)
            return cls(hauled, fitted=fitted, method=method)
        working = cls(hauled, found.decay, factors, method=method)
        if found.log_weight is None:
            return working
        weights = np.where(np.isfinite(found.log_weight), found.log_weight, 0.0)
        working = replace(working, route_weights=_off_diagonal(weights))
        if hauled is not None:
            return working
        return replace(working, own_weights=np.diag(weights).copy(), drawn=drawn)


class Weights:
    """Commodities of one class have the same weights of routes. This keeps one copy of each."""

    def __init__(self) -> None:
        self._known: list[np.ndarray] = []

    def shared(self, working: Working) -> Working:
        if (own := working.route_weights) is None:
            return working
        for known in self._known:
            if np.array_equal(known, own):
                return replace(working, route_weights=known)
        self._known.append(own)
        return working


def _off_diagonal(values: np.ndarray) -> np.ndarray:
    return np.asarray(values - np.diag(np.diag(values)))


def note(
    supply: Table,
    demand: Table,
    delivery: np.ndarray | None,
    workings: Sequence[Working],
    record: Record,
) -> None:
    places, names = supply.axes["region"], supply.axes["commodity"]
    routes = route_axes(places)

    def having(part: str) -> dict[str, np.ndarray]:
        found = zip(names, (getattr(working, part) for working in workings), strict=True)
        return {name: values for name, values in found if values is not None}

    def gathered(arrays: dict[str, np.ndarray], *dims: str) -> SparseTable:
        axes = {"commodity": names, **dict.fromkeys(dims, places)}
        parts = []
        for name, values in arrays.items():
            codes = (names.index(name), *np.indices(values.shape, sparse=True))
            parts.append(SparseTable.of(axes, dict(zip(axes, codes, strict=True)), values))
        return SparseTable.join(SparseTable.empty(axes), *parts)

    hauled, factors, given = having("cross_hauling"), having("log_factors"), having("given")
    offered = record.operand(
        "the region's supply", supply, figure("make") - figure("exported_output")
    )
    wanted = record.operand(
        "the market's demand for domestic output", demand, sources=[figure("imports")]
    )
    both_ways = record.operand("cross-hauling", gathered(hauled, "region"))
    local = (offered.minimum(wanted) - both_ways).where(commodity=hauled)
    drawn = having("drawn")
    local += offered.unless(commodity=[*hauled, *given, *drawn])
    method = "A region meets its own demand first, less cross-hauling as set under [trade]."
    methods = dict.fromkeys(working.method for working in workings if working.method)
    if methods.keys() - {"cross_hauling"}:
        method = f"Trade is modelled as set under [trade], by {', '.join(methods)}."
    if run_down := {name: values for name, values in drawn.items() if values.any()}:
        stocks = record.operand("stocks run down", gathered(run_down, "region"), fitted=True)
        local += stocks.where(commodity=run_down)
    record.derive(STEP, "trade", method, local.rename(region="origin").same(*ENDS))

    rows, columns = (
        record.operand(
            f"the logarithm of the {end}'s factor",
            gathered({n: np.split(f, 2)[half] for n, f in factors.items()}, end),
            fitted=True,
        )
        for half, end in enumerate(ENDS)
    )
    decays = [w.decay if name in factors else 0 for name, w in zip(names, workings, strict=True)]
    decay = record.operand("the decay", Table(decays, {"commodity": names}))
    costs = Table.full(routes) if delivery is None else Table(delivery, routes)
    cost = record.operand("the route's cost", costs, sources=[cells("costs")])
    weighted = having("route_weights")
    decayed = [name for name in factors if name not in weighted]
    flow = (rows + columns - decay * cost).exp().where(commodity=decayed).apart(*ENDS)
    method = "Flows between regions fall with cost, and are scaled to every outflow and inflow."
    record.derive(STEP, "trade", method if decayed else "", flow)

    for alike in _alike(weighted):
        weight = record.operand(
            f"the logarithm of the route's weight for {listing(alike, 2)}",
            Table(np.pad(weighted[alike[0]], (0, len(places) - len(weighted[alike[0]]))), routes),
            sources=[cells("costs")],
        )
        flow = (rows + columns + weight).exp().where(commodity=alike).apart(*ENDS)
        record.derive(STEP, "trade", "Each route's weight is scaled to the regions' totals.", flow)
    if own := having("own_weights"):
        weight = record.operand("the logarithm of the home weight", gathered(own, "origin"))
        flow = (rows + columns + weight).exp().same(*ENDS)
        usual = [name for name in own if name not in run_down]
        record.derive(STEP, "trade", "", flow.where(commodity=usual))
        for name in (name for name in own if name in run_down):
            # A region that runs down its stocks buys nothing else from itself.
            spent = [places[position] for position in np.flatnonzero(run_down[name])]
            record.derive(STEP, "trade", "", flow.where(commodity=name).unless(origin=spent))
    for part in ("intermediate", "final"):
        if apart := having(part):
            flow = record.operand(f"the flow for {part} use", gathered(apart, *ENDS), fitted=True)
            method = "Flows for intermediate and for final use are scaled to their totals apart."
            record.derive(STEP, "trade", method, flow.where(commodity=apart))

    fitted = gathered(having("fitted"), *ENDS)
    surveyed = fitted.at("commodity", given)
    record.derive(
        STEP,
        "trade",
        "Surveyed flows are fitted to supply and demand, or left to balancing." if given else "",
        record.operand("the least-cost flow", fitted.select(~surveyed), fitted=True)
        + record.operand("the surveyed flow", gathered(given, *ENDS), sources=["trade"])
        + record.operand("fitting to supply and demand", fitted.select(surveyed), fitted=True),
    )


def _alike(arrays: Mapping[str, np.ndarray]) -> list[list[str]]:
    """The names that share an array."""
    found: dict[int, list[str]] = {}
    for name, values in arrays.items():
        found.setdefault(id(values), []).append(name)
    return list(found.values())
