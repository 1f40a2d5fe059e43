"""A buyer's purchases as nests, with margins and taxes spread over products.

The top nest chooses between products, the next between home and abroad, and the next between
regions. At the bottom, a delivered product is a fixed package of the product, its tax and its
margins (Robson, 2012, equations 3.22 to 3.29).
"""

from dataclasses import dataclass

import numpy as np

from accounts.table import ratio
from sam.model.calibration.nests import Buyer, Demand, Nest, Nests
from sam.model.equilibrium import Equilibrium

DIRECT, DESTINATION, SOURCE = range(3)


@dataclass(frozen=True)
class Suppliers:
    """What all buyers draw on."""

    nests: Nests

    products: np.ndarray
    """The node of each commodity from each origin: the regions, then abroad."""

    services: np.ndarray
    """The positions of the commodities that are margins."""

    entry: np.ndarray
    """By commodity and region: the share of imports that land there."""


@dataclass(frozen=True)
class Basket:
    """The purchases of some buyers, and the edges that stand for them."""

    top: Demand
    products: Demand
    """By buyer and commodity."""

    flows: np.ndarray
    services: np.ndarray
    _delivered: Nest
    _destination: Nest
    _landed: Nest
    _loose: Nest | None

    def revalued(self, equilibrium: Equilibrium) -> tuple[np.ndarray, np.ndarray]:
        """The new `flows`, and each buyer's taxes."""
        paid, taxes = equilibrium.paid(self._delivered.edges)
        flows = np.zeros(self.flows.shape)
        flows[:, DIRECT] = paid[..., 0]
        from_makers = paid[:, :, :-1, 1 + len(self.services) :].sum(axis=1).swapaxes(1, 2)
        from_ports = equilibrium.paid(self._landed.edges)[0].sum(axis=1)
        made = flows[..., :-1]
        made[:, DESTINATION, self.services] = equilibrium.paid(self._destination.edges)[0]
        made[:, SOURCE, self.services] = from_makers + from_ports
        if self._loose is None:
            return flows, taxes.sum(axis=(1, 2, 3))
        loose, duty = equilibrium.paid(self._loose.edges[:, 1:])
        return flows + loose.reshape(flows.shape), taxes.sum(axis=(1, 2, 3)) + duty.sum(axis=1)


def basket(
    suppliers: Suppliers,
    buyer: Buyer,
    region: np.ndarray,
    flows: np.ndarray,
    rates: np.ndarray,
    carries: np.ndarray,
) -> Basket:
    """Nests for several buyers of one sort, who are the first axis of each array.

    `flows` is by delivery, commodity and origin; tax `rates` by commodity; and `carries`, by
    service and commodity, says what needs each margin. A flow that is negative, or a margin that
    has nothing to deliver, is bought in fixed proportion to the whole basket.
    """
    nests, services = suppliers.nests, suppliers.services
    bought = np.maximum(flows, 0)
    direct = bought[:, DIRECT]
    carried = carries[..., None] * direct[:, None]
    destination, source = (bought[:, kind][:, services, :-1] for kind in (DESTINATION, SOURCE))

    # A destination margin follows all that it delivers, and a source margin what its region sends.
    whole = carried.sum(axis=(2, 3))
    destination = destination * (whole > 0)[..., None]
    with_buyer = carried * ratio(destination.sum(axis=-1), whole)[..., None, None]
    landed = carried[..., -1:] * suppliers.entry
    sent = (carried[..., :-1] + landed).sum(axis=2)
    source = source * (sent > 0)
    per_unit = ratio(source, sent)[:, :, None]

    providers = suppliers.products[services, :-1]
    local = nests.add(Demand.of(providers, destination), buyer)
    ports = nests.add(Demand.of(providers, (landed * per_unit).swapaxes(1, 2)), buyer)
    makers = Demand.of(providers.T, np.moveaxis(carried[..., :-1] * per_unit, 1, -1))
    parts = _joined(
        -1,
        Demand.of(suppliers.products[..., None], direct[..., None]),
        Demand.of(local.node[:, None, None], np.moveaxis(with_buyer, 1, -1)),
        _joined(2, makers, Demand(ports.node[:, :, None], ports.value[:, :, None])),
    )
    product = np.arange(parts.value.shape[-1]) == 0
    commodity, place = np.arange(direct.shape[1]), region[:, None]
    delivered = nests.add(
        parts,
        buyer,
        tax=parts.value * rates[..., None, None] * product,
        taxable=product,
        commodity=commodity[:, None],
        region=place[..., None],
    )
    made = Demand(delivered.node[..., :-1], delivered.value[..., :-1])
    imported = Demand(delivered.node[..., -1], delivered.value[..., -1])
    domestic = nests.add(made, buyer, "between_regions", commodity=commodity)
    products = nests.add(
        Demand.stack(domestic, imported), buyer, "domestic_vs_imported", commodity=commodity
    )
    top = nests.add(products, buyer, "between_products")

    rest = flows.copy()
    rest[:, DIRECT] -= direct
    rest[:, DESTINATION, services, :-1] -= destination
    rest[:, SOURCE, services, :-1] -= source
    loose = None
    if rest.any():
        cells = Demand.of(suppliers.products, rest)
        others = Demand(cells.node.reshape(len(rest), -1), rest.reshape(len(rest), -1))
        top = loose = nests.add(_joined(-1, Demand.stack(top), others), buyer)
    return Basket(top, products, flows, services, delivered, local, ports, loose)


def _joined(axis: int, *parts: Demand) -> Demand:
    return Demand(
        np.concatenate([part.node for part in parts], axis),
        np.concatenate([part.value for part in parts], axis),
    )
