"""A flow of products between places, summed up for each product and place in one pass."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from accounts.sparse import SparseTable
from accounts.status import Status
from sam.report.sums import one_status
from sam.result.tables import Tables

PARTNERS = 3
"""How many of the largest partners are kept for each product and place."""


class Side(NamedTuple):
    """What leaves each origin for other places, or reaches each destination from them.

    The last axis has the sum, and then each of the largest partners.
    """

    values: np.ndarray
    status: np.ndarray
    partners: np.ndarray


@dataclass(frozen=True)
class Market:
    places: Sequence[str]
    products: Sequence[str]
    within: Side
    sent: Side
    received: Side
    """By place and product. What stays within a place has no partners."""

    routes: np.ndarray
    """By origin and destination: the sums, those of absolute values, and of the observed ones."""


def market(tables: Tables, name: str) -> Market | None:
    if name not in tables:
        return None
    if name == "trade" and tables.trade and tables.trade.separable:
        axes, pieces = tables.trade.outline.axes, tables.trade.parts.stream(_scan)
    else:
        axes, pieces = tables[name].axes, iter([_scan(tables[name])])
    shape = len(axes["origin"]), len(axes["commodity"])
    sides = [
        Side(*(np.zeros((*shape, depth), kind) for kind in (float, np.uint8, np.int16)))
        for depth in (1, 1 + PARTNERS, 1 + PARTNERS)
    ]
    routes = np.zeros((3, shape[0], shape[0]))
    for found, by_route in pieces:
        routes += by_route
        for product, own in found.items():
            for side, part in zip(sides, own, strict=True):
                for whole, column in zip(side, part, strict=True):
                    whole[:, product] = column
    within, sent, received = sides
    return Market(axes["origin"], axes["commodity"], within, sent, received, routes)


def _scan(table: SparseTable) -> tuple[dict[int, tuple[Side, Side, Side]], np.ndarray]:
    """One product's routes at a time, as a square that fits in the processor's cache."""
    count = len(table.axes["origin"])
    found, routes = {}, np.zeros((3, count, count))
    for product, cells in _by_product(table):
        flat = np.multiply(cells.codes["origin"], count, dtype=np.intp)
        flat += cells.codes["destination"]
        square = np.bincount(flat, cells.values, count * count).reshape(count, count)
        sizes, shared = np.abs(square), one_status(cells)
        status = np.full((count, count), shared or 0, np.uint8)
        if shared is None:
            np.maximum.at(status.reshape(-1), flat, cells.status)
        routes[0] += square
        routes[1] += sizes
        if shared is None or shared < Status.MODELLED:
            routes[2] += sizes * (status < Status.MODELLED)
        kept, marked = (array.diagonal()[:, np.newaxis].copy() for array in (square, status))
        within = Side(kept, marked, np.zeros((count, 1), np.int16))
        for array in (square, sizes, status):
            np.fill_diagonal(array, 0)
        received = _side(square.T, sizes.T.copy(), status.T)
        found[product] = within, _side(square, sizes, status), received
    return found, routes


def _side(square: np.ndarray, sizes: np.ndarray, status: np.ndarray) -> Side:
    """Of each row. It uses up `sizes`."""
    rows = np.arange(len(square))
    partners = np.repeat(rows[:, np.newaxis], 1 + PARTNERS, axis=1)
    for rank in range(1, 1 + PARTNERS):
        largest = sizes.argmax(axis=1)
        partners[:, rank] = np.where(sizes[rows, largest] > 0, largest, rows)
        sizes[rows, largest] = 0
    values, statuses = (array[rows[:, np.newaxis], partners] for array in (square, status))
    values[:, 0], statuses[:, 0] = square.sum(axis=1), status.max(axis=1)
    return Side(values, statuses, partners)


def _by_product(table: SparseTable) -> Iterator[tuple[int, SparseTable]]:
    codes, order = table.codes["commodity"], None
    if (codes[1:] < codes[:-1]).any():
        order = np.argsort(codes.astype(np.min_scalar_type(codes.max())), kind="stable")
        codes = codes[order]
    products = np.arange(len(table.axes["commodity"]) + 1, dtype=codes.dtype)
    starts = np.searchsorted(codes, products).tolist()
    for product, (start, end) in enumerate(pairwise(starts)):
        if start < end:
            yield product, table.select(slice(start, end) if order is None else order[start:end])
