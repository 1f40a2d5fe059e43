"""The formula of the trade table, from the operands of each commodity."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from accounts.lineage import cells, figure
from accounts.record import Record
from accounts.sparse import SparseTable
from accounts.table import Table
from sam.build.routes import route_axes
from sam.read.inputs import Inputs

STEP = "trade"
_ENDS = ("origin", "destination")


@dataclass(frozen=True)
class Working:
    """What one commodity's trade was worked out with. Without any of it, all is sold at home."""

    cross_hauling: np.ndarray | None = None
    decay: float = 0.0
    log_factors: np.ndarray | None = None
    given: np.ndarray | None = None
    fitted: np.ndarray | None = None
    """The flows of the least-cost programme, or what fitting added to the given ones."""


def note(
    inputs: Inputs, supply: Table, demand: Table, workings: Sequence[Working], record: Record
) -> None:
    places, names = inputs.regions.places, inputs.national.commodities
    routes = route_axes(places)

    def having(part: str) -> dict[str, np.ndarray]:
        found = zip(names, (getattr(working, part) for working in workings), strict=True)
        return {name: values for name, values in found if values is not None}

    def gathered(arrays: dict[str, np.ndarray], *dims: str) -> SparseTable:
        axes = {"commodity": names, **dict.fromkeys(dims, places)}
        grid = dict(zip(dims, np.indices([len(places)] * len(dims), sparse=True), strict=True))
        parts = (
            SparseTable.of(axes, {"commodity": names.index(name), **grid}, values)
            for name, values in arrays.items()
        )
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
    local += offered.unless(commodity=[*hauled, *given])
    method = "A region meets its own demand first, less cross-hauling as set under [trade]."
    record.derive(STEP, "trade", method, local.rename(region="origin").same(*_ENDS))

    rows, columns = (
        record.operand(
            f"the logarithm of the {end}'s factor",
            gathered({n: np.split(f, 2)[half] for n, f in factors.items()}, end),
            fitted=True,
        )
        for half, end in enumerate(_ENDS)
    )
    decays = [w.decay if name in factors else 0 for name, w in zip(names, workings, strict=True)]
    decay = record.operand("the decay", Table(decays, {"commodity": names}))
    costs = (
        Table.full(routes) if inputs.costs is None else Table(np.nan_to_num(inputs.costs), routes)
    )
    cost = record.operand("the route's cost", costs, sources=[cells("costs")])
    flow = (rows + columns - decay * cost).exp().where(commodity=factors).apart(*_ENDS)
    method = "Flows between regions fall with cost, and are scaled to every outflow and inflow."
    record.derive(STEP, "trade", method if factors else "", flow)

    fitted = gathered(having("fitted"), *_ENDS)
    surveyed = fitted.at("commodity", given)
    record.derive(
        STEP,
        "trade",
        "Surveyed flows are fitted to supply and demand, or left to balancing." if given else "",
        record.operand("the least-cost flow", fitted.select(~surveyed), fitted=True)
        + record.operand("the surveyed flow", gathered(given, *_ENDS), sources=["trade"])
        + record.operand("fitting to supply and demand", fitted.select(surveyed), fitted=True),
    )
