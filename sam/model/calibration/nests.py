"""Who buys what from whom: the nests of a benchmark, added a whole array at a time.

A nest says what sort of choice it is, not how elastic, so a benchmark holds accounts alone.
"""

from dataclasses import dataclass
from typing import Literal, Self, get_args

import numpy as np
from numpy.typing import ArrayLike

from accounts.table import ratio

Buyer = Literal["production", "investment", "households", "government", "exporters"]
Choice = Literal[
    "fixed",
    "materials_vs_factors",
    "labour_vs_capital",
    "between_products",
    "domestic_vs_imported",
    "between_regions",
]
"""`fixed` is fixed proportions. The last two take the elasticity of the nest's commodity."""

BUYERS: tuple[Buyer, ...] = get_args(Buyer)
NONE = -1
"""In place of a nest or an edge that is empty, or of a label that does not apply."""


@dataclass(frozen=True)
class Demand:
    """An array of amounts of goods or nests, at benchmark prices. A node may appear many times."""

    node: np.ndarray
    value: np.ndarray

    @classmethod
    def of(cls, node: ArrayLike = (), value: ArrayLike = ()) -> "Demand":
        """Broadcast together. With no arguments, no demands."""
        return Demand(*np.broadcast_arrays(np.asarray(node, int), np.asarray(value, float)))

    @classmethod
    def stack(cls, *parts: "Demand") -> "Demand":
        """Side by side along a new last axis."""
        return Demand(
            np.stack([part.node for part in parts], -1), np.stack([p.value for p in parts], -1)
        )


@dataclass(frozen=True)
class Nest(Demand):
    """New nests, each with its value after tax. The node of an empty one is `NONE`."""

    edges: np.ndarray
    """The edge to each part, or `NONE`. `Equilibrium.paid` gives its new value and tax."""


@dataclass(frozen=True)
class Goods:
    """The leaves. Each array holds their node numbers, whether or not the good exists."""

    output: np.ndarray
    """By region and industry."""

    imports: np.ndarray
    """By commodity."""

    labour: np.ndarray
    """By region of work."""

    capital: np.ndarray
    """By region and industry."""

    @classmethod
    def number(cls, regions: int, industries: int, commodities: int) -> Self:
        ends = np.cumsum([regions * industries, commodities, regions, regions * industries])
        output, imports, labour, capital = np.split(np.arange(ends[-1]), ends[:-1])
        return cls(output.reshape(regions, -1), imports, labour, capital.reshape(regions, -1))

    @property
    def count(self) -> int:
        return sum(own.size for own in vars(self).values())


@dataclass(frozen=True)
class Layer:
    """What one call of `Nests.add` was given. Its arrays are by nest, and some then by part."""

    buyer: Buyer
    choice: Choice
    nest: Nest
    parts: Demand
    rate: np.ndarray
    taxable: np.ndarray
    commodity: np.ndarray
    region: np.ndarray


class Nests:
    """Nodes and edges. The goods come first, and a nest comes after all that it buys."""

    def __init__(self, goods: Goods) -> None:
        self.goods = goods
        self.node_count, self.edge_count = goods.count, 0
        self.layers: list[Layer] = []

    def add(
        self,
        parts: Demand,
        buyer: Buyer,
        choice: Choice = "fixed",
        *,
        tax: ArrayLike | None = None,
        taxable: ArrayLike = True,
        commodity: ArrayLike = NONE,
        region: ArrayLike = NONE,
    ) -> Nest:
        """One nest over the last axis of `parts` for each cell of its other axes.

        Parts of no value are left out. Only a `fixed` nest may have negative parts, and no nest may
        be worth zero or less. `tax` is the amount of taxes on products paid on top of each part.
        Where it is given, even as zero, a scenario can change the rate on the `taxable` parts, by
        `buyer`, `commodity` and `region`. Those two are positions, broadcast to the nests.
        """
        node, value, levy = np.broadcast_arrays(parts.node, parts.value, 0 if tax is None else tax)
        bought = value != 0
        filled = bought.any(axis=-1)
        total = ((value + levy) * bought).sum(axis=-1)
        if (node[bought] < 0).any() or (total[filled] <= 0).any() or levy[~bought].any():
            raise ValueError(f"A nest of {buyer} ({choice}) is worth nothing, or buys nothing")
        nests, edges = _numbered(filled, self.node_count), _numbered(bought, self.edge_count)
        nest = Nest(nests, total, edges)
        self.layers.append(
            Layer(
                buyer,
                choice,
                nest,
                Demand(np.where(bought, node, NONE), value),
                ratio(levy, value),
                bought & np.asarray(tax is not None and taxable, dtype=bool),
                np.broadcast_to(commodity, filled.shape),
                np.broadcast_to(region, filled.shape),
            )
        )
        self.node_count += int(filled.sum())
        self.edge_count += int(bought.sum())
        return nest


def _numbered(present: np.ndarray, first: int) -> np.ndarray:
    return np.where(present, first - 1 + np.cumsum(present).reshape(present.shape), NONE)
