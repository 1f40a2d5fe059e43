"""A result's tables as the database of TERM, a multi-regional model written for GEMPACK.

The letters are TERM's: c commodity, s source (domestic or imported), u user, i industry, m margin
commodity, and r, d, p the regions of origin, of use and of margin supply. Four identities hold:

    costs[i, d] - STOK[i, d]   = sum_c MAKE[c, i, d]
    sum_u BSMR[c, s, u, d]     = sum_r (TRAD[c, s, r, d] + sum_m TMAR[c, s, m, r, d])
    sum_i MAKE[c, i, p]        = sum_d TRAD[c, dom, p, d] + sum_rd MARS[c, r, d, p]
    sum_cs TMAR[c, s, m, r, d] = sum_p MARS[m, r, d, p]

TERM has no user for inventories. Those of domestic products, at basic prices, are taken out of
trade and of their makers' output, and become STOK. Their imports, and any margins and taxes, join
Inv, so that these keep their totals.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from accounts.table import ratio
from sam.export.models.markets import (
    EXP,
    HOU,
    INV,
    STOCKS,
    Markets,
    diagonal,
    less,
    regional_shares,
    shares,
)
from sam.export.models.sets import Array, Set, Tables

SOURCES = {"dom": "Domestic", "imp": "Imported"}
_IMPORTED = 1


@dataclass(frozen=True)
class _Margin:
    """One margin commodity."""

    on_use: np.ndarray
    """By commodity, region of use and user."""

    on_exports: np.ndarray
    """By commodity and region."""

    suppliers: np.ndarray
    """By region of use, each region's share in the supply."""

    imported: np.ndarray
    """By region of use and user. TERM's margins are domestic, so this is a purchase of its own."""


class Term:
    def __init__(self, tables: Tables, sets: Mapping[str, Set]) -> None:
        self._tables, self._sets, self._markets = tables, sets, Markets(tables, sets)
        self._com, self._ind, self._dst = (sets[name].labels for name in ("COM", "IND", "DST"))
        ends = {"origin": self._dst, "destination": self._dst}
        self._sales = tables.dense("trade", commodity=self._com, **ends)
        self._sourcing = _origins(self._sales)
        self._make = tables.dense("make", commodity=self._com, industry=self._ind, region=self._dst)

    def arrays(self) -> Iterator[Array]:
        makers, domestic = shares(self._make, 1, 0), self._markets.domestic_stocks()
        stocks = self._sourcing * domestic[:, None] * (makers.sum(axis=1) != 0)[..., None]
        kept = makers * stocks.sum(axis=-1)[:, None]
        title = "Output at basic prices, less STOK"
        yield self._array("MAKE", title, "COM IND DST", less(self._make, kept))
        yield self._array("STOK", "Output that goes into inventories", "IND DST", kept.sum(axis=0))
        yield from self._use_and_trade(stocks)
        yield from self._value_added()

    def _use_and_trade(self, stocks: np.ndarray) -> Iterator[Array]:
        """Margins and taxes follow the basic values, over sources and then over origins.

        `stocks` is the trade that STOK takes, by commodity, origin and destination.
        """
        markets, services = self._markets, self._sets["MAR"].labels
        imports, taxes = markets.delivered(markets.imports), markets.delivered(markets.taxes)
        imports[..., :HOU] += markets.inputs_from_abroad
        margins = markets.delivered(sum(markets.margins.values(), np.zeros(taxes.shape)))
        used = np.stack([less(markets.used, imports + margins + taxes), imports], axis=1)
        trade = np.stack([self._domestic_trade(), diagonal(imports.sum(axis=-1))], axis=1)
        exported = np.stack([self._exports("exported_output"), self._exports("re_exports")], axis=1)
        source, export_source, origin = _sources(used), _sources(exported), _origins(trade)

        taxed = source * (taxes + markets.buyers_taxes())[:, None]
        taxed[..., EXP] += export_source * self._exports("export_taxes")[:, None]
        used[..., EXP] += exported
        trade += diagonal(exported)
        used[:, 0, :, STOCKS] = less(used[:, 0, :, STOCKS], stocks.sum(axis=1))
        trade[:, 0] = less(trade[:, 0], stocks)
        on_routes = np.zeros((*trade.shape[:2], len(services), *trade.shape[2:]))
        supplied = np.zeros((len(services), *[len(self._dst)] * 3))
        for m, margin in enumerate(map(self._margin, range(len(services)))):
            on_use = source * margin.on_use[:, None]
            on_exports = export_source * margin.on_exports[:, None]
            used += on_use
            used[..., EXP] += on_exports
            on_routes[:, :, m] = origin * on_use.sum(axis=-1)[:, :, None] + diagonal(on_exports)
            supplied[m] = on_routes[:, :, m].sum(axis=(0, 1))[..., None] * margin.suppliers
            service = self._com.index(services[m])
            used[service, _IMPORTED] += margin.imported
            trade[service, _IMPORTED] += diagonal(margin.imported.sum(axis=-1))

        for name, title, values in (
            ("BSMR", "Use at basic prices plus margins", used),
            ("UTAX", "Taxes less subsidies on that use", taxed),
        ):
            values[..., INV] = less(values[..., INV], -values[..., STOCKS])
            yield self._array(name, title, "COM SRC USR DST", values[..., :STOCKS].swapaxes(-1, -2))
        yield self._array("TRAD", "Trade at basic prices", "COM SRC ORG DST", trade)
        yield self._array("TMAR", "Margins on that trade", "COM SRC MAR ORG DST", on_routes)
        yield self._array("MARS", "Those margins by supplying region", "MAR ORG DST PRD", supplied)
        yield from self._investment((used[..., INV] + taxed[..., INV]).sum(axis=1))

    def _domestic_trade(self) -> np.ndarray:
        """Sales less those that become margins, with inputs sent on from market to workplace."""
        markets = self._markets
        sent = markets.moves(less(markets.basic, markets.imports)) * (1 - np.eye(len(self._dst)))
        gone = sent.sum(axis=-1) + markets.services - markets.imported_services
        return less(self._sales, self._sourcing * gone[:, None]) + self._sourcing @ sent

    def _margin(self, m: int) -> _Margin:
        """Each kind of margin has its mix of services, which it buys in markets as anyone does."""
        markets, dense, services = self._markets, self._tables.dense, self._sets["MAR"].labels
        kinds, service = list(markets.margins), self._com.index(services[m])
        supply = dense("margin_supply", origin=self._dst, margin=kinds, commodity=services)
        mix = shares(supply, -1, shares(supply.sum(axis=0), -1, 0))[..., m]
        layers = (markets.margins[kind] * mix[:, k, None] for k, kind in enumerate(kinds))
        on_use = sum(layers, np.zeros(markets.bought.shape))
        by_kind = dense("export_margins", commodity=self._com, region=self._dst, margin=kinds)
        on_exports = (by_kind * mix).sum(axis=-1)

        ends = {"origin": self._dst, "destination": self._dst}
        (bought,) = dense("margin_supply", commodity=[services[m]], **ends)
        from_abroad = bought * ratio(markets.imported_services, markets.services)[service]
        foreign = ratio(from_abroad.sum(axis=1), bought.sum(axis=1))
        imported = markets.delivered(on_use * foreign[:, None]).sum(axis=0)
        imported[:, EXP] += on_exports.sum(axis=0) * foreign
        on_use, on_exports = on_use * (1 - foreign[:, None]), on_exports * (1 - foreign)

        moves = markets.moves(on_use).sum(axis=0) + diagonal(on_exports.sum(axis=0))
        supplied = regional_shares(moves).T @ (bought - from_abroad) @ self._sourcing[service].T
        return _Margin(markets.delivered(on_use), on_exports, regional_shares(supplied), imported)

    def _investment(self, bought: np.ndarray) -> Iterator[Array]:
        """Only a bridge tells who invests. The rest of Inv follows the industries' shares."""
        axes = {"commodity": self._com, "industry": self._ind, "destination": self._dst}
        if (known := np.abs(self._tables.dense("investment", **axes))).any():
            nation = shares(known.sum(axis=(0, 2), keepdims=True), 1, 0)
            key = shares(known, 1, shares(known.sum(axis=0, keepdims=True), 1, nation))
            title = "Investment at purchasers' prices, by investing industry"
            yield self._array("2PUR", title, "COM IND DST", key * bought[:, None])

    def _value_added(self) -> Iterator[Array]:
        labour = self._sets["OCC"].labels
        others = [factor for factor in self._sets["FAC"].labels if factor not in labour]
        pay, surplus = (
            self._tables.dense("factor_payments", industry=self._ind, factor=own, region=self._dst)
            for own in (labour, others)
        )
        taxes = self._tables.dense("production_taxes", industry=self._ind, region=self._dst)
        yield self._array("1LAB", "Pay of labour", "IND OCC DST", pay)
        for name, title, values in (
            ("1CAP", "Income of all other factors", surplus.sum(axis=1)),
            ("1LND", "Rent of land: zero, since 1CAP holds it", np.zeros_like(taxes)),
            ("1PTX", "Other taxes less subsidies on production", taxes),
        ):
            yield self._array(name, title, "IND DST", values)

    def _exports(self, name: str) -> np.ndarray:
        return self._tables.dense(name, commodity=self._com, region=self._dst)

    def _array(self, name: str, title: str, sets: str, values: np.ndarray) -> Array:
        return Array(name, title, tuple(self._sets[own] for own in sets.split()), values)


def _sources(basic: np.ndarray) -> np.ndarray:
    """The domestic and the imported share, along the second axis."""
    imported = shares(np.abs(basic), 1, 0)[:, _IMPORTED]
    return np.stack([1 - imported, imported], axis=1)


def _origins(trade: np.ndarray) -> np.ndarray:
    """Each origin's share in what reaches a destination."""
    return regional_shares(np.abs(trade).swapaxes(-1, -2)).swapaxes(-1, -2)
