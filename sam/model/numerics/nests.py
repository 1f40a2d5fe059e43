"""A network of CES nests, calibrated to benchmark values at prices of one."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, fields
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from accounts.problems import Problem, Problems, amount
from sam.model.numerics.labels import Axes, Floats, Ints, Mask, element

EMPTY = -1
"""In place of a node: a nest that buys nothing. In place of a group: none."""

_CANCELLED = 1e-12
"""A total this small beside its parts is what rounding leaves of zero."""


@dataclass(frozen=True)
class Edges:
    """Purchases by nests, with one element of each array for each purchase."""

    buyer: Ints
    seller: Ints
    share: Floats
    """Of the buyer's benchmark cost, with tax."""

    rate: Floats
    tax_group: Ints


@dataclass(frozen=True)
class Block:
    """Where the cells given to one call of `Nests.add` went."""

    sellers: Ints
    """The node bought in each cell, or EMPTY."""

    edges: Ints
    """The edge of each cell: EMPTY if it is zero, or the sole input of a nest left out."""


@dataclass(frozen=True)
class Level:
    """A run of nests that buy only from earlier nodes, and the run of their edges."""

    nodes: slice
    edges: slice
    buyer: Ints
    """Of each edge, counted from the first of these nodes."""


@dataclass(frozen=True)
class Network:
    """Made by `Nests.network`, and used through `Priced`.

    Its nodes are sorted with the leaves first and every nest after all that it buys.
    """

    leaves: int
    tax_groups: int
    roots: Ints
    elasticity: Floats
    edges: Edges
    levels: tuple[Level, ...]
    blocks: Mapping[str, Block]
    position: Ints
    """The sorted place of each node, by the number that `Nests` gave it; EMPTY stays EMPTY."""

    @property
    def size(self) -> int:
        return len(self.elasticity)


class Nests:
    """Builds a `Network` from the bottom up. Nodes are numbers, and the leaves are 0, 1, 2, ...

    Every node has a benchmark price of one, so a quantity is a value at benchmark prices. A nest
    has constant returns, and so any number of buyers may share it.
    """

    def __init__(self, leaves: int, tax_groups: int = 0) -> None:
        self._leaves = leaves
        self._tax_groups = tax_groups
        self._height = np.zeros(leaves, dtype=np.intp)
        self._elasticity = [np.zeros(leaves)]
        none = np.zeros(0, dtype=np.intp)
        self._edges = [Edges(none, none, np.zeros(0), np.zeros(0), none)]
        self._blocks: dict[str, Block] = {}

    def add(
        self,
        name: str,
        sellers: ArrayLike,
        values: ArrayLike,
        elasticity: ArrayLike = 0.0,
        *,
        axes: Axes | None = None,
        rate: ArrayLike = 0.0,
        tax_group: ArrayLike = EMPTY,
    ) -> Ints:
        """Add an array of nests, whose inputs lie along the last axis, and return their nodes.

        `values` are what the `sellers` (nodes) receive in the benchmark; the buyer pays
        `values * (1 + rate)`, and the sum of that is the nest's own benchmark quantity. Tax is
        totalled, and can be changed, by `tax_group`. All these broadcast together. `elasticity`
        broadcasts to the nests: 0 is Leontief and 1 is Cobb-Douglas. `axes` label the cells in
        messages.

        Zero cells are dropped, and a nest of nothing is EMPTY. A nest of one input in no tax group
        is that input's own node.
        """
        if name in self._blocks:
            raise ValueError(f'There are nests called "{name}" already')
        seller, value, rates, taxed = np.broadcast_arrays(
            np.asarray(sellers, dtype=np.intp),
            np.asarray(values, dtype=float),
            np.asarray(rate, dtype=float),
            np.asarray(tax_group, dtype=np.intp),
        )
        sigma = np.broadcast_to(np.asarray(elasticity, dtype=float), value.shape[:-1])
        _check(name, axes or {}, seller, value, rates, sigma)
        bought = value != 0
        if (bought & (rates != 0) & (taxed < 0)).any() or (taxed >= self._tax_groups).any():
            raise ValueError(f'A tax in "{name}" is in none of the {self._tax_groups} groups')

        inputs = bought.sum(-1)
        made = (inputs > 1) | (bought & (taxed >= 0)).any(-1)
        seller = np.where(bought, seller, EMPTY)
        nodes = np.array(seller.max(-1, initial=EMPTY))
        nodes[made] = len(self._height) + np.arange(np.count_nonzero(made))

        cells = bought & made[..., None]
        buyer = np.repeat(np.arange(np.count_nonzero(made)), inputs[made])
        paid = value[cells] * (1 + rates[cells])
        edges = np.full(value.shape, EMPTY)
        edges[cells] = sum(len(earlier.buyer) for earlier in self._edges) + np.arange(len(buyer))
        self._blocks[name] = Block(seller, edges)
        self._edges.append(
            Edges(
                buyer=len(self._height) + buyer,
                seller=seller[cells],
                share=paid / np.bincount(buyer, paid)[buyer],
                rate=rates[cells],
                tax_group=taxed[cells],
            )
        )
        height = 1 + np.where(bought, self._height[seller], 0).max(-1, initial=0)
        self._height = np.concatenate([self._height, np.asarray(height)[made]])
        self._elasticity.append(np.where(inputs > 1, sigma, 0.0)[made])
        return nodes

    def network(self, roots: ArrayLike) -> Network:
        """The network whose quantities are set at `roots`, an array of nodes of any shape.

        A root may be a leaf, or be listed twice. An EMPTY one has a price of one and buys nothing.
        """
        order = np.argsort(self._height, kind="stable")
        position = np.append(np.argsort(order), EMPTY)
        columns = {
            field.name: np.concatenate([getattr(edges, field.name) for edges in self._edges])
            for field in fields(Edges)
        }
        columns |= {end: position[columns[end]] for end in ("buyer", "seller")}
        edge_order = np.argsort(columns["buyer"], kind="stable")
        edge_position = np.full(len(edge_order) + 1, EMPTY)
        edge_position[edge_order] = np.arange(len(edge_order))
        edges = Edges(**{name: column[edge_order] for name, column in columns.items()})

        levels = []
        for first, last in pairwise(np.cumsum(np.bincount(self._height))):
            run = slice(*np.searchsorted(edges.buyer, [first, last]))
            levels.append(Level(slice(first, last), run, edges.buyer[run] - first))
        return Network(
            leaves=self._leaves,
            tax_groups=self._tax_groups,
            roots=np.asarray(position[np.asarray(roots, dtype=np.intp)]),
            elasticity=np.concatenate(self._elasticity)[order],
            edges=edges,
            levels=tuple(levels),
            blocks={
                name: Block(position[block.sellers], edge_position[block.edges])
                for name, block in self._blocks.items()
            },
            position=position,
        )


def _check(name: str, axes: Axes, seller: Ints, value: Floats, rate: Floats, sigma: Floats) -> None:
    """Refuse the cells that no nest can be calibrated to."""
    problems = Problems()

    def report(bad: Mask, figures: Floats, fault: str, remedy: str) -> None:
        if bad.any():
            found = (
                Problem(element(name, axes, at), fault.format(amount(figures[at])), remedy)
                for at in map(tuple, np.argwhere(bad))
            )
            problems.add_many(found, int(np.count_nonzero(bad)))

    bought = value != 0
    report(~np.isfinite(value), value, "the value is {}", "Give a number")
    report(
        bought & ~(np.isfinite(rate) & (rate > -1)),
        rate,
        "a tax rate of {} leaves the buyer no price to pay",
        "A subsidy must be less than the purchase that it is paid on",
    )
    report(
        ~(np.isfinite(sigma) & (sigma >= 0)) & bought.any(-1),
        sigma,
        "the elasticity of substitution is {}",
        "Give zero or more",
    )
    problems.raise_any()
    report(
        bought & (seller < 0),
        value,
        "{} is bought of something that has no inputs",
        "Give it inputs, or remove the purchase",
    )
    report(
        (value < 0) & ((sigma > 0) & (bought.sum(-1) > 1))[..., None],
        value,
        "the value is {}, and inputs that substitute for each other cannot be negative",
        "Merge it with a larger account, or set the elasticity to zero",
    )
    paid = value * (1 + np.where(bought, rate, 0))
    gross = np.abs(paid).sum(-1)
    report(
        np.abs(paid.sum(-1)) < _CANCELLED * gross,
        gross / 2,
        "purchases of {} cancel against negative ones, so the whole has no price",
        "Merge it with a larger account",
    )
    problems.raise_any()
