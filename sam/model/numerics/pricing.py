"""Prices up a network of nests and quantities down it, with derivatives in closed form.

A nest buys x = Q c of each input, where c = s (P / r)^sigma / (1 + t0). Here s is the input's
benchmark share of cost, and r = p (1 + t) / (1 + t0) is its price to the buyer.

By Shephard's lemma the slopes D of all prices pass up the network with the weights c (1 + t).
What a unit of each node comes to in leaves and taxes, U, passes up with the weights c. All
substitution then sums to U' diag(w) D, where w is sigma Q / P for the node as a buyer, less
sigma x / P for each purchase of it. So no nest is ever an unknown.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from sam.model.numerics.dual import Dual, Operand, concatenate, incidence, lift, log, scale_rows
from sam.model.numerics.labels import Floats, Ints
from sam.model.numerics.nests import Network


@dataclass(frozen=True)
class Recipe:
    """What one unit of each nest buys, in the shape that was given to `Nests.add`."""

    quantity: Floats
    price: Floats
    """Received by the seller."""

    rate: Floats


class Priced:
    """A network at given prices of its leaves.

    `tax_power` multiplies one plus the rate on every edge of each tax group, and may be unknown.
    """

    def __init__(
        self, network: Network, leaf_prices: Operand, *, tax_power: Operand | None = None
    ) -> None:
        self.network = network
        self._leaf_prices = lift(leaf_prices).broadcast_to((network.leaves,))
        self._wedge = _wedges(network, tax_power)
        self._price, self._input = self._pass_up()

    @cached_property
    def prices(self) -> Dual:
        """The unit cost of each root, with taxes."""
        return self._prices_at(self.network.roots)

    def price_of(self, nodes: ArrayLike) -> Dual:
        """The unit cost of any nodes that `Nests` returned."""
        return self._prices_at(self.network.position[np.asarray(nodes, dtype=np.intp)])

    def demand(self, quantities: Operand) -> Flows:
        """All that is bought to supply these quantities of the roots."""
        return Flows(self, lift(quantities).broadcast_to(self.network.roots.shape).ravel())

    def recipe(self, name: str) -> Recipe:
        block = self.network.blocks[name]
        return Recipe(
            quantity=np.append(self._input, 1.0)[block.edges] * (block.sellers >= 0),
            price=np.append(self._price, 1.0)[block.sellers],
            rate=np.append(self._wedge.value - 1, 0.0)[block.edges],
        )

    def _pass_up(self) -> tuple[Floats, Floats]:
        """The price of each node, and the input on each edge for a unit of its buyer."""
        network, edges = self.network, self.network.edges
        price = np.empty(network.size)
        price[: network.leaves] = self._leaf_prices.value
        per_unit = 1 / (1 + edges.rate)
        markup = per_unit * self._wedge.value
        inputs = per_unit * edges.share
        for level in network.levels:
            share, sigma = edges.share[level.edges], network.elasticity[level.nodes]
            relative = price[edges.seller[level.edges]] * markup[level.edges]
            cost = np.bincount(level.buyer, share * relative)
            if sigma.any():
                # Leontief nests keep the sum above, which holds for prices of either sign.
                flexible = sigma[level.buyer] > 0
                buyer, logs = level.buyer[flexible], np.log(relative[flexible])
                log_cost = _log_mean(logs, share[flexible], buyer, 1 - sigma)
                cost = np.where(sigma > 0, np.exp(log_cost), cost)
                inputs[level.edges][flexible] *= np.exp(sigma[buyer] * (log_cost[buyer] - logs))
            price[level.nodes] = cost
        return price, inputs

    def _prices_at(self, nodes: Ints) -> Dual:
        value = np.where(nodes >= 0, self._price[nodes], 1.0)
        if self._drivers is None:
            return Dual(value)
        chosen = incidence(np.ravel(nodes), self.network.size)
        return Dual(value, chosen @ self._price_slopes @ self._drivers)

    @cached_property
    def _markup_slopes(self) -> sparse.csr_array | None:
        """Of the logarithm of one plus each edge's tax rate."""
        return None if self._wedge.jacobian is None else log(self._wedge).jacobian

    @cached_property
    def _drivers(self) -> sparse.csr_array | None:
        """The slopes of what moves prices: the leaves, then the unknowns if they move an edge."""
        if self._markup_slopes is None:
            return self._leaf_prices.jacobian
        count = self._markup_slopes.shape[1]
        unknowns = Dual(np.zeros(count), incidence(np.arange(count), count))
        return concatenate([self._leaf_prices, unknowns]).jacobian

    @cached_property
    def _price_slopes(self) -> sparse.csr_array:
        """Of each node's price, by the drivers."""
        weights = self._input * self._wedge.value
        direct = None
        if self._markup_slopes is not None:
            cost = weights * self._price[self.network.edges.seller]
            direct = scale_rows(self._markup_slopes, cost)
        return _accumulate(self.network, weights, direct, leaves=True)


class Flows:
    """The quantities in a priced network. Made by `Priced.demand`."""

    def __init__(self, priced: Priced, roots: Dual) -> None:
        self._priced, self._roots = priced, roots
        self._network = network = priced.network
        self._placing = incidence(network.roots.ravel(), network.size)
        self._quantity = roots.value @ self._placing
        self._bought = np.empty(len(priced._input))
        for level in reversed(network.levels):
            run, below = level.edges, level.nodes.start
            self._bought[run] = priced._input[run] * self._quantity[network.edges.buyer[run]]
            self._quantity[:below] += np.bincount(
                network.edges.seller[run], self._bought[run], below
            )

    @property
    def leaves(self) -> Dual:
        """The quantity demanded of each leaf."""
        return self._leaves_and_taxes[: self._network.leaves]

    @property
    def taxes(self) -> Dual:
        """The revenue of each tax group."""
        return self._leaves_and_taxes[self._network.leaves :]

    @cached_property
    def real_taxes(self) -> Dual:
        """The revenue of each tax group at benchmark prices and rates."""
        edges = self._network.edges
        return self._totals(incidence(edges.tax_group, self._network.tax_groups, edges.rate))

    def by_root(self) -> tuple[sparse.csr_array, sparse.csr_array]:
        """The quantity of each leaf, and the tax of each group, in a row for each root."""
        content = _accumulate(
            self._network,
            self._priced._input,
            scale_rows(self._unit_taxes(), self._priced._input),
            leaves=True,
        )
        whole = scale_rows(self._placing, self._roots.value) @ content
        return whole[:, : self._network.leaves], whole[:, self._network.leaves :]

    @cached_property
    def _unit_tax(self) -> Floats:
        return (self._priced._wedge.value - 1) * self._priced._price[self._network.edges.seller]

    def _unit_taxes(self) -> sparse.csr_array:
        return incidence(self._network.edges.tax_group, self._network.tax_groups, self._unit_tax)

    @cached_property
    def _leaves_and_taxes(self) -> Dual:
        priced, network, edges = self._priced, self._network, self._network.edges
        if priced._drivers is None and self._roots.jacobian is None:
            revenue = self._unit_tax * self._bought
            taxes = np.bincount(edges.tax_group + 1, revenue, network.tax_groups + 1)[1:]
            return Dual(np.concatenate([self._quantity[: network.leaves], taxes]))

        totals = self._totals(self._unit_taxes(), leaves=True)
        if priced._drivers is None:
            return totals
        # Revenue also moves, at given quantities, with the prices taxed and with the rates.
        rows = np.where(edges.tax_group >= 0, network.leaves + edges.tax_group, -1)
        base = incidence(rows, totals.size, self._bought).T.tocsr()
        taxed = base @ incidence(edges.seller, network.size, priced._wedge.value - 1)
        slopes = totals.jacobian + taxed @ priced._price_slopes @ priced._drivers
        if priced._wedge.jacobian is not None:
            slopes += base @ scale_rows(priced._wedge.jacobian, priced._price[edges.seller])
        return Dual(totals.value, slopes)

    def _totals(self, weights: sparse.csr_array, leaves: bool = False) -> Dual:
        """Sums of the edges' quantities with constant weights, after the leaves' if asked."""
        priced, network, edges = self._priced, self._network, self._network.edges
        ahead = network.leaves if leaves else 0
        value = np.concatenate([self._quantity[:ahead], self._bought @ weights])
        if priced._drivers is None and self._roots.jacobian is None:
            return Dual(value)

        content = _accumulate(network, priced._input, scale_rows(weights, priced._input), leaves)
        counted = _shifted(weights, ahead).T.tocsr()
        terms = []
        if self._roots.jacobian is not None:
            terms.append((self._placing @ content).T.tocsr() @ self._roots.jacobian)
        if priced._drivers is not None:
            response = network.elasticity[edges.buyer] * self._bought
            net = network.elasticity * self._quantity
            net -= np.bincount(edges.seller, response, network.size)
            moved = np.flatnonzero(net)
            slopes, price = priced._price_slopes, np.where(priced._price, priced._price, 1.0)
            within = scale_rows(content[moved], (net / price)[moved]).T.tocsr() @ slopes[moved]
            own = counted @ incidence(edges.seller, network.size, response / price[edges.seller])
            terms.append((within - own @ slopes) @ priced._drivers)
            if priced._markup_slopes is not None:
                direct = scale_rows(priced._markup_slopes, -response)
                onward = incidence(edges.seller, network.size).T.tocsr() @ direct
                terms.append(counted @ direct + (onward.T.tocsr() @ content).T.tocsr())
        return Dual(value, sum(terms[1:], terms[0]))


def _wedges(network: Network, tax_power: Operand | None) -> Dual:
    """One plus the tax rate on each edge."""
    benchmark = Dual(1 + network.edges.rate)
    if tax_power is None:
        return benchmark
    power = lift(tax_power).broadcast_to((network.tax_groups,))
    return concatenate([power, [1.0]])[network.edges.tax_group] * benchmark


def _log_mean(logs: Floats, share: Floats, buyer: Ints, power: Floats) -> Floats:
    """The logarithm of each buyer's power mean of prices.

    It is taken about the geometric mean, which keeps its digits as the power nears zero and
    whatever the general level of prices.
    """
    centre = np.bincount(buyer, share * logs, len(power))
    spread = np.bincount(buyer, share * np.expm1(power[buyer] * (logs - centre[buyer])), len(power))
    return centre + np.log1p(spread) / np.where(power == 0, 1.0, power)


def _shifted(matrix: sparse.csr_array, columns: int) -> sparse.csr_array:
    """The matrix with empty columns put before it."""
    shape = matrix.shape[0], columns + matrix.shape[1]
    return sparse.csr_array((matrix.data, matrix.indices + columns, matrix.indptr), shape)


def _accumulate(
    network: Network, weights: Floats, direct: sparse.csr_array | None, leaves: bool
) -> sparse.csr_array:
    """A row for each node: the weighted rows of its sellers, plus its edges' rows of `direct`.

    With `leaves`, there is first a column for each leaf, in which that leaf has a one.
    """
    ahead = network.leaves if leaves else 0
    width = ahead + (0 if direct is None else direct.shape[1])
    rows = incidence(np.arange(network.leaves) if leaves else np.full(network.leaves, -1), width)
    direct = None if direct is None else _shifted(direct, ahead)
    for level in network.levels:
        count = level.nodes.stop - level.nodes.start
        starts = np.searchsorted(level.buyer, np.arange(count + 1)).astype(np.int32)
        sellers = network.edges.seller[level.edges].astype(np.int32)
        links = sparse.csr_array((weights[level.edges], sellers, starts), (count, rows.shape[0]))
        block = links @ rows
        if direct is not None and (own := direct[level.edges]).nnz:
            block += incidence(level.buyer, count).T.tocsr() @ own
        rows = sparse.vstack([rows, block], format="csr")
    return rows
