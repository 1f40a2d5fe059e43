"""The ways in which a rival SAM may differ from the true one."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.sparse import block_diag, csc_array, eye_array, vstack

from accounts.kinds import PURCHASES
from sam.export.disclosure.cells import ROUTES, Cells, grouping, numbered
from sam.export.disclosure.entries import axes_of, settings_of
from sam.export.disclosure.fits import Fits
from sam.export.disclosure.multiples import Multiples
from sam.export.disclosure.sources import Source, wider_regions
from sam.export.disclosure.sums import LOOSE, OWNERS
from sam.sources.production import PRODUCTION_KEYS

_GOODS = ("activity", "product", "export", "market", *PURCHASES)
_UNKNOWN = 0.01
"""The price of an unknown that is no cell. What it costs to withhold a figure is in its sum."""


@dataclass(frozen=True)
class Levers:
    """Sets of cells, each of which can be scaled as a whole, and then the other unknowns."""

    cells: csc_array
    """Ones, by cell or unknown and by lever."""

    values: np.ndarray
    """Of the cells, and then of the other unknowns."""

    price: np.ndarray
    room: np.ndarray
    """The share by which each can be scaled down with no cell changing its sign."""

    origin: np.ndarray
    destination: np.ndarray
    """The places that each belongs to. One that is no single route has the destination 0."""

    of_goods: np.ndarray
    of_markets: np.ndarray
    joint: np.ndarray
    near: np.ndarray
    """Masks by group and place, of the regions that a source with marks, or any, gives as one."""


def levers(multiples: Multiples, fits: Fits) -> Levers:
    cells, unknowns = multiples.cells, fits.unknowns
    sender, route, single = _routes(multiples, fits)
    families = (
        (np.where(single, multiples.bundle, -1), 1.0, cells.traded | cells.routed),
        (sender, 1.0, False),
        (route, 1.0, True),
        (np.where(multiples.loose, np.arange(len(cells)), -1), LOOSE, False),
    )
    settled = _settled(cells, fits.sources)
    blocks, prices, origins, destinations = [], [], [], []
    for key, price, is_route in families:
        lever = np.full(len(key), -1)
        lever[key >= 0] = numbered(key[key >= 0])
        block = grouping(lever)
        blocks.append(block[np.flatnonzero(block @ settled == 0)])
        first = blocks[-1].indices[blocks[-1].indptr[:-1]]
        prices.append(np.full(len(first), price))
        origins.append(np.where(cells.routed, cells.origin, cells.home)[first])
        destinations.append((cells.destination * is_route)[first])
    by_lever = vstack(blocks, format="csr")

    signed = cells.paid_to("capital") | cells.surplus[cells.receiver] | cells.surplus[cells.payer]
    doubled = (np.sum([sender >= 0, route >= 0, single], axis=0) > 1) | multiples.loose
    room = np.where(by_lever @ ~signed > 0, np.where(by_lever @ doubled > 0, 0.45, 0.9), np.inf)
    goods = by_lever @ (cells.paid_by(*_GOODS) | cells.paid_to(*_GOODS)) > 0
    others = np.ones(len(unknowns.sizes), dtype=bool)
    return Levers(
        csc_array(block_diag([by_lever.T, eye_array(len(others))])),
        np.append(cells.values, unknowns.sizes),
        np.concatenate([*prices, _UNKNOWN * others]),
        np.append(room, unknowns.room),
        np.concatenate([*origins, unknowns.origin]),
        np.concatenate([*destinations, unknowns.destination]),
        of_goods=np.append(goods, others),
        of_markets=np.append(by_lever @ cells.paid_by("market", "margin") > 0, ~others),
        joint=wider_regions(cells, fits.figures.sources),
        near=wider_regions(cells, fits.sources),
    )


def _settled(cells: Cells, sources: Sequence[Source]) -> np.ndarray:
    """A mask of the cells of production that no confidential figure has gone into."""
    marked = {source.role for source in sources if source.marked}
    produced = (cells.paid_by("activity") | cells.paid_to("activity")) & (cells.home > 0)
    produced &= ~cells.of("foreign_business_demand")
    if "regional_compensation" in marked:
        produced &= ~cells.of("factor_payments")
    return produced & marked.isdisjoint(PRODUCTION_KEYS)


def _routes(multiples: Multiples, fits: Fits) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each cell, a number for its sender's lever and one for its route's, or -1, and a mask of
    the cells that are free of both.

    A cell of a flow is the sender's total times the route's share. A route can move on its own
    only if its source gives money or has marks, for otherwise its share is known. Cells are free
    where buyers travel to what cannot be shipped, and where households get a stated surplus.
    """
    cells, result = multiples.cells, multiples.cells.result
    accounts, traits = cells.accounts, cells.sam.traits
    movable, by_item = np.zeros((2, len(cells)), dtype=bool)
    for kind, role in ROUTES.items():
        own = cells.paid_by(kind) & cells.routed
        by_item |= own & ("commodity" in axes_of(result, role) or role == "commuting")
        for source in fits.sources:
            if source.role == role and role != "commuting" and (source.marked or source.money):
                given = abs(source.sums).sum(axis=0) > 0
                senders = np.isin(cells.origin, cells.origin[given]) & (role != "tourism")
                at_home = (cells.origin == cells.destination) | (cells.origin == 0)
                movable |= own & (given | (senders & at_home))
    free_surplus = any(settings_of(result, role) for role in OWNERS)
    surplus = cells.surplus[cells.payer] & cells.routed
    if fits.moves_commuters:
        named = "factor" in axes_of(result, "commuting")
        movable |= cells.paid_by("factor_demand") & (named | ~surplus)

    place = numbered(accounts.kind.codes, accounts.region.codes)[cells.payer]
    route = numbered(place, cells.destination, cells.payer * by_item, cells.of("tourism_modelled"))
    # All trips of a kind have one basket, so a tourist's purchases cannot change one by one.
    trips = cells.of("tourist_demand") & multiples.follows
    modelled = cells.of("tourism_modelled") & np.isin(cells.origin, cells.home[trips])
    sender = np.where(cells.paid_by("tourist_purchase"), -1, cells.payer)
    sender = np.where(modelled, len(accounts) + cells.origin, sender)

    immobile = accounts.of_kind(*PURCHASES) & accounts.item.isin(traits.immobile_in_trade)
    single = ~cells.routed | immobile[cells.payer] | (surplus & free_surplus)
    return (
        np.where(cells.routed & (~single | modelled), sender, -1),
        np.where(movable, route, -1),
        single,
    )
