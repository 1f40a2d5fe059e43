"""Flows between places: making them, modelling them, and carrying figures along them."""

from collections.abc import Collection

import numpy as np
from scipy.sparse import coo_array, csr_array

from accounts.sparse import SparseTable
from accounts.status import Status
from accounts.table import Axes, Table, ratio
from sam.estimate.destinations import Parameters, draws
from sam.project.gravity import Gravity
from sam.read.inputs import Inputs


def route_axes(places: tuple[str, ...]) -> Axes:
    return {"origin": places, "destination": places}


def at_home(table: Table) -> SparseTable:
    """A table by region and more, as a flow that ends where it starts."""
    cells = SparseTable.from_dense(table)
    others = [dim for dim in table.dims if dim != "region"]
    return SparseTable(
        {**route_axes(table.axes["region"]), **{dim: table.axes[dim] for dim in others}},
        {"origin": cells.codes["region"], "destination": cells.codes["region"]}
        | {dim: cells.codes[dim] for dim in others},
        cells.values,
        cells.status,
    )


def along(routes: Table, mix: Table) -> SparseTable:
    """Multiply each route by the mix of its origin. A cell has the status of its route.

    `routes` is by origin and destination, and `mix` by region and one axis of items.
    """
    (item,) = (dim for dim in mix.dims if dim != "region")
    used = SparseTable.from_dense(routes.transpose("origin", "destination"))
    origin, destination = used.codes["origin"], used.codes["destination"]
    return SparseTable.of(
        {**used.axes, item: mix.axes[item]},
        {
            "origin": origin[:, None],
            "destination": destination[:, None],
            item: np.arange(len(mix.axes[item])),
        },
        used.values[:, None] * mix.array("region", item)[origin],
        used.status[:, None],
    )


def leaving(flow: SparseTable, *dims: str) -> Table:
    """A flow's sums by its origin, as `region`, and by `dims`."""
    return flow.by("origin", *dims).rename(origin="region")


def arriving(flow: SparseTable, *dims: str) -> Table:
    """A flow's sums by its destination, as `region`, and by `dims`."""
    return flow.by("destination", *dims).rename(destination="region")


def is_home(flow: SparseTable) -> np.ndarray:
    return flow.codes["origin"] == flow.codes["destination"]


def ends(flow: SparseTable) -> tuple[np.ndarray, np.ndarray]:
    """Each cell's position in a flattened table by region and commodity, at both of its ends."""
    count, commodity = len(flow.axes["commodity"]), flow.codes["commodity"]
    return flow.codes["origin"] * count + commodity, flow.codes["destination"] * count + commodity


def as_matrix(flow: SparseTable, values: np.ndarray) -> csr_array:
    """Values of a flow's cells as a matrix from (origin, commodity) to (destination, commodity)."""
    size = len(flow.axes["origin"]) * len(flow.axes["commodity"])
    return coo_array((values, ends(flow)), shape=(size, size)).tocsr()


def carry(flow: SparseTable, table: Table) -> Table:
    """Move a table by region, commodity and more to the markets of each region's purchases."""
    table = table.transpose("region", "commodity", *table.dims[2:])
    bought = leaving(flow, "commodity").values.ravel()
    shares = as_matrix(flow, ratio(flow.values, bought[ends(flow)[0]]))
    flat = table.values.reshape(len(bought), -1)
    moved = shares.T @ flat + flat * (bought == 0)[:, None]
    return Table(moved.reshape(table.values.shape), table.axes)


def felt(costs: np.ndarray, model: Gravity) -> np.ndarray:
    """Costs on the scale where they deter by exp(-decay * cost)."""
    return np.log1p(costs) if model.deterrence == "power" else costs


def parameters(model: Gravity) -> Parameters:
    return Parameters(model.decay, model.home_bias, model.share)


def gravity(inputs: Inputs, model: Gravity, attraction: Table, *, inward: bool = False) -> Table:
    """For each origin, the shares of a modelled flow that go to each inhabited region.

    A region draws in proportion to its attraction, less as the cost rises. An origin deals with
    itself and the `partners` that draw it most. `inward` takes costs from destination to origin.
    Without costs, each region keeps its own flow.
    """
    places = inputs.regions.places
    pull = attraction.only("region", inputs.regions.inhabited).array("region")
    own = np.diag(np.isin(places, inputs.regions.inhabited))
    if inputs.costs is None:
        weights = np.where(own.any(axis=1, keepdims=True), own, pull)
    else:
        costs = felt(inputs.costs.T if inward else inputs.costs, model)
        weights = draws(pull, costs, model.decay, model.home_bias)
        rivals = np.sort(np.where(own, 0, weights), axis=1)[:, ::-1]
        least = rivals[:, : model.partners].min(axis=1, initial=np.inf, keepdims=True)
        off_the_map = ~own.any(axis=1, keepdims=True)
        weights = np.where(own | off_the_map | (weights >= least), weights, 0)
        weights = np.where(weights.any(axis=1, keepdims=True), weights, own)
    shares = ratio(weights, weights.sum(axis=1, keepdims=True))
    return Table(shares, route_axes(places), Status.MODELLED)


def staying(places: tuple[str, ...], among: Collection[str]) -> Table:
    """Shares by which the flows of some places all stay there."""
    return Table(np.diag([place in among for place in places]), route_axes(places))


def mostly_staying(
    inputs: Inputs, model: Gravity, attraction: Table, *, inward: bool = False
) -> Table:
    """Shares by which `model.share` of an inhabited region's flow follows gravity."""
    regions = inputs.regions
    stay = staying(regions.places, regions.inhabited) * (1 - model.share)
    free = stay.sum("destination").map(lambda kept: 1 - kept)
    return stay + gravity(inputs, model, attraction, inward=inward) * free


def describe(model: Gravity, inputs: Inputs, share: str) -> str:
    """A gravity model in words, for the record. `share` says what its share is of."""
    if inputs.costs is None:
        return "the project has no costs or coordinates, so it stays within each region"
    return (
        f"{model.share:.0%} of {share} follows a gravity model with {describe_decay(model)} and "
        f"at most {model.partners} partners"
    )


def describe_decay(model: Gravity) -> str:
    power = "power " * (model.deterrence == "power")
    bias = f", a home bias of {model.home_bias:g}" * (model.home_bias != 1)
    return f"a {power}decay of {model.decay:g}{bias}"
