"""Making flows between places, and carrying figures along them."""

from collections.abc import Collection

import numpy as np
from scipy.sparse import coo_array, csr_array, diags_array

from accounts.sparse import SparseTable
from accounts.table import Axes, Table, ratio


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


def along(routes: Table, mix: Table, end: str = "origin") -> SparseTable:
    """Multiply each route by the mix at one `end`. A cell has the status of its route.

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
        used.values[:, None] * mix.array("region", item)[used.codes[end]],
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
    moved = (shares.T + diags_array((bought == 0) * 1.0)).tocsr() @ flat
    return Table(moved.reshape(table.values.shape), table.axes)


def staying(places: tuple[str, ...], among: Collection[str]) -> Table:
    """Shares by which the flows of some places all stay there."""
    return Table(np.diag([place in among for place in places]), route_axes(places))
