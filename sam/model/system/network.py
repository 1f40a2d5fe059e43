"""A benchmark's nests with their elasticities, as a network that can be priced."""

from collections.abc import Mapping

import numpy as np

from sam.model import numerics
from sam.model.calibration.benchmark import Benchmark
from sam.model.calibration.nests import BUYERS, NONE, Demand, Layer
from sam.model.numerics import Dual, Flows, Priced, concatenate
from sam.model.parameters import Parameters

DEMANDS = (
    "production",
    "investment",
    "households",
    "government",
    "npish",
    "inventories",
    "exports",
    "visitors",
)


class Network:
    """Taxes are grouped by buyer, region and commodity, with a last place for "none" on the two.

    Their derivatives cost time, so they are one group unless `by_group` is set.
    """

    def __init__(self, benchmark: Benchmark, parameters: Parameters, by_group: bool) -> None:
        self.benchmark, self._by_group = benchmark, by_group
        nests = benchmark.nests
        shape = len(BUYERS), len(benchmark.regions) + 1, len(benchmark.commodities) + 1
        self.taxed = np.zeros(shape, dtype=bool)
        cells = np.arange(self.taxed.size).reshape(shape)
        groups = [cells[BUYERS.index(own.buyer), own.region, own.commodity] for own in nests.layers]
        for layer, group in zip(nests.layers, groups, strict=True):
            self.taxed.ravel()[group[layer.taxable.any(axis=-1)]] = True
        number = (np.cumsum(self.taxed) - 1) * by_group

        built = numerics.Nests(nests.goods.count, int(number.max(initial=0)) + 1)
        self._node = np.append(np.arange(nests.node_count), NONE)
        for name, (layer, group) in enumerate(zip(nests.layers, groups, strict=True)):
            nodes = built.add(
                str(name),
                self._node[layer.parts.node],
                layer.parts.value,
                _elasticity(layer, parameters),
                rate=layer.rate,
                tax_group=np.where(
                    layer.taxable | (layer.rate != 0), number[group][..., None], NONE
                ),
            )
            self._node[layer.nest.node] = nodes
        self.demands: dict[str, Demand] = {name: getattr(benchmark, name) for name in DEMANDS}
        roots = [np.where(d.value != 0, d.node, NONE).ravel() for d in self.demands.values()]
        self._roots = np.concatenate(roots)
        self._ends = np.cumsum([own.size for own in roots])
        self._network = built.network(self._node[self._roots])

    def priced(self, goods: Dual, tax_power: Dual) -> Priced:
        power = tax_power[self.taxed] if self._by_group and self.taxed.any() else None
        return Priced(self._network, goods, tax_power=power)

    def prices(self, priced: Priced) -> dict[str, Dual]:
        """Of each demand. One that does not exist has a price of one."""
        return {
            name: priced.prices[end - own.node.size : end].reshape(own.node.shape)
            for (name, own), end in zip(self.demands.items(), self._ends, strict=True)
        }

    def flows(self, priced: Priced, quantities: Mapping[str, Dual]) -> Flows:
        return priced.demand(concatenate([quantities[name].ravel() for name in DEMANDS]))

    def node_prices(self, priced: Priced) -> np.ndarray:
        return priced.price_of(self._node[:-1]).value

    def edges(
        self, priced: Priced, quantities: Mapping[str, Dual]
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The part that each edge buys, what it pays for it, and the tax on top."""
        nests = self.benchmark.nests
        wanted = np.concatenate([quantities[name].value.ravel() for name in DEMANDS])
        quantity = np.bincount(self._roots % len(self._node), wanted, len(self._node))
        part = np.zeros(nests.edge_count, dtype=int)
        value, tax = np.zeros((2, nests.edge_count))
        for name, layer in reversed(list(enumerate(nests.layers))):
            recipe, there = priced.recipe(str(name)), layer.nest.edges != NONE
            bought = (recipe.quantity * quantity[layer.nest.node][..., None])[there]
            edges = layer.nest.edges[there]
            part[edges], value[edges] = layer.parts.node[there], bought * recipe.price[there]
            tax[edges] = value[edges] * recipe.rate[there]
            quantity += np.bincount(part[edges], bought, len(quantity))
        return part, value, tax


def _elasticity(layer: Layer, parameters: Parameters) -> np.ndarray | float:
    """A choice that the parameters lack, such as re-exports against exports, is not made."""
    nest = layer.buyer, layer.choice
    if nest in parameters.multipliers:
        by_commodity = parameters.between_sources(*nest).to_numpy()
        return np.asarray(np.append(by_commodity, by_commodity.mean())[layer.commodity])
    return parameters.other_elasticities.get(nest, 0.0)
