"""Who buys what in each market, and the imports, margins and taxes that each purchase holds.

Final use is booked in the market where it is bought. An industry's costs must be booked where it
works, so what it buys in another market is delivered to it, with that market's suppliers, imports,
margins and taxes. Arrays here have the axes commodity, region and user, unless they say otherwise.
"""

from collections.abc import Mapping
from functools import cached_property

import numpy as np

from accounts.catalogue import flows
from accounts.national import ASSETS
from accounts.table import ratio
from geography.regions import ABROAD
from sam.export.models.sets import Set, Tables

FINAL_USERS = {
    "Hou": "Households and NPISH",
    "Inv": "Investment, with valuables and what STOK does not hold of inventories",
    "Gov": "Government",
    "Exp": "Exports, with purchases by non-residents",
}
HOU, INV, GOV, EXP, STOCKS = range(-len(FINAL_USERS) - 1, 0)
"""Their positions among the users, where they follow the industries. TERM lacks the last."""

_INVENTORIES = ASSETS["inventories"]

_BUYERS = {
    "household": (HOU, ("shopping", "tourism")),
    "npish": (HOU, ("npish_purchases",)),
    "government": (GOV, ("government_purchases",)),
    "capital": (INV, ("investment",)),
}
"""For each kind of final buyer, its user and its flows to the markets."""

_NATIONAL_USERS = {
    **dict.fromkeys(("households", "npish"), HOU),
    **dict.fromkeys(("government", "central_government"), GOV),
    **dict.fromkeys(("visitors", "exports"), EXP),
    **dict.fromkeys(ASSETS, INV),
    "inventories": STOCKS,
}
_NOISE = 1e-9


class Markets:
    def __init__(self, tables: Tables, sets: Mapping[str, Set]) -> None:
        self._tables = tables
        names = ("COM", "IND", "DST", "PLC")
        self._com, self._ind, self._dst, self._plc = (sets[name].labels for name in names)
        com, dst = self._com, self._dst
        self._inputs = tables.dense(
            "intermediate_use", commodity=com, region=dst, industry=self._ind
        )
        ends = {"origin": dst, "destination": [*dst, ABROAD]}
        routes = regional_shares(tables.dense("business_purchases", commodity=com, **ends))
        self._routes = routes[..., :-1]
        """By commodity and workplace, the share of inputs that comes from each market."""

        self.inputs_from_abroad = self._inputs * routes[..., -1:]
        """By commodity, workplace and industry: what passes through no market."""

        final = np.zeros((len(com), len(dst), -HOU))
        final[..., EXP] = self._to_markets("business_purchases")[:, -1]
        for user, names_ in _BUYERS.values():
            bought = self._to_markets(*names_)
            final[..., user] += bought[:, :-1].sum(axis=1)
            final[..., EXP] += bought[:, -1]
        stocks = self._to_markets("investment", asset=[_INVENTORIES])[0, :, :-1].sum(axis=1)
        final[..., INV], final[..., STOCKS] = less(final[..., INV], stocks), stocks
        self.used = np.concatenate([self._inputs, final], axis=-1)
        """Purchases at the markets' prices, by region of use."""

        self.bought = np.concatenate([self._routes.swapaxes(1, 2) @ self._inputs, final], axis=-1)
        """The same by market."""

        self._levied = self.bought.copy()
        """The key of margins and taxes. Falling inventories bear none, which would be negative."""

        self._levied[..., STOCKS] *= stocks > 0

    @cached_property
    def taxes(self) -> np.ndarray:
        return self._borne("product_taxes", self._levied)

    @cached_property
    def margins(self) -> dict[str, np.ndarray]:
        """By kind of margin."""
        kinds = self._tables.used("margin", "margins", "export_margins")
        return {kind: self._borne("margins", self._levied, margin=[kind]) for kind in kinds}

    @cached_property
    def basic(self) -> np.ndarray:
        return less(self.bought, self.taxes + sum(self.margins.values()))

    @cached_property
    def services(self) -> np.ndarray:
        """By commodity and market: what is bought to be supplied as a margin."""
        return self._tables.dense("margin_supply", commodity=self._com, destination=self._dst)

    @cached_property
    def imported_services(self) -> np.ndarray:
        """The part of them that must be imported, since other buyers leave some imports over."""
        imports = self._tables.dense("imports", commodity=self._com, region=self._dst)
        left = less(imports, self.basic.sum(axis=-1).clip(0))
        return np.minimum(left, self.services).clip(0)

    @cached_property
    def imports(self) -> np.ndarray:
        return self._borne("imports", self.basic, self.imported_services)

    def domestic_stocks(self) -> np.ndarray:
        """By commodity and market, at basic prices. Not those that would leave Inv a tax alone."""
        basic, taxes = self.basic[..., STOCKS], self.taxes[..., STOCKS]
        others = less(self.bought[..., [INV, STOCKS]].sum(axis=-1), basic + taxes)
        return less(basic, self.imports[..., STOCKS]) * ((taxes == 0) | (others != 0))

    def buyers_taxes(self) -> np.ndarray:
        """Taxes that are known by buyer only, shared out over each buyer's purchases."""
        taxes = np.zeros(self.used.shape)
        on_inputs = self._tables.dense("input_taxes", region=self._dst, industry=self._ind)
        taxes[..., :HOU] = on_inputs * shares(self._inputs.clip(0), 0, 1 / len(taxes))
        for buyer, (user, names) in _BUYERS.items():
            paid = self._tables.dense("final_taxes", region=self._plc, buyer=[buyer])
            bought = self._to_markets(*names)
            if user == INV:
                bought = less(bought, self._to_markets(*names, asset=[_INVENTORIES])[0])
            bought = bought.clip(0)
            nation = shares(bought.sum(axis=1, keepdims=True), (0, 2), 1 / taxes[..., 0].size)
            taxes[..., user] += (paid * shares(bought, (0, 2), nation)).sum(axis=1)
        return taxes

    def delivered(self, part: np.ndarray) -> np.ndarray:
        """A part of what is bought in each market, by region of use instead."""
        inputs = self._inputs * (self._routes @ self._rates(part))
        return np.concatenate([inputs, part[..., HOU:]], axis=-1)

    def moves(self, part: np.ndarray) -> np.ndarray:
        """The same by commodity, market and region of use."""
        inputs = self._routes * (self._inputs @ self._rates(part).swapaxes(1, 2))
        return inputs.swapaxes(1, 2) + diagonal(part[..., HOU:].sum(axis=-1))

    def _rates(self, part: np.ndarray) -> np.ndarray:
        """Per unit that an industry buys in a market."""
        return ratio(part[..., :HOU], self.bought[..., :HOU])

    def _to_markets(self, *names: str, **only: list[str]) -> np.ndarray:
        """Some flows by commodity, buyer's place and market. The last place is abroad."""
        tables = [table for name in names for table in flows().get(name, [name])]
        ends = {"origin": self._plc, "destination": self._dst}
        return self._tables.dense(*tables, **only, commodity=self._com, **ends)

    def _borne(
        self, name: str, key: np.ndarray, apart: np.ndarray | float = 0.0, **only: list[str]
    ) -> np.ndarray:
        """Who bears a levy of the markets, but for an amount that is booked `apart`.

        What belongs to none of a market's users is shared out by the key, or else goes to stocks.
        """
        users = self._tables.used("user", name)
        levy = self._tables.dense(name, **only, user=users, commodity=self._com, region=self._dst)
        columns = _NATIONAL_USERS | {label: at for at, label in enumerate(self._ind)}
        if not self._tables.used("origin", "npish_purchases"):
            del columns["npish"]  # They may have been merged into either other consumer.
        borne, rest = np.zeros(key.shape), np.zeros(key.shape[:2])
        for user, own in zip(users, levy.reshape(len(users), *rest.shape), strict=True):
            if user in columns:
                buys = self.bought[..., columns[user]] != 0
                borne[..., columns[user]] += own * buys
                own = own * ~buys
            rest += own
        stocks = np.eye(key.shape[-1])[STOCKS]
        unlevied = less(key, borne) * (key != 0)
        return borne + less(rest, apart)[..., None] * shares(unlevied, -1, stocks)


def shares(
    key: np.ndarray, axis: int | tuple[int, ...], otherwise: np.ndarray | float
) -> np.ndarray:
    """Shares along an axis, and others where the key adds up to nothing."""
    total = key.sum(axis=axis, keepdims=True)
    usable = np.abs(total) > _NOISE * np.abs(key).sum(axis=axis, keepdims=True)
    return np.where(usable, ratio(key, total), otherwise)


def regional_shares(flow: np.ndarray) -> np.ndarray:
    """Each region's shares along the last axis. One without a flow keeps all to itself."""
    return shares(flow, -1, np.eye(flow.shape[-2], flow.shape[-1]))


def diagonal(values: np.ndarray) -> np.ndarray:
    """Figures by region as flows that stay within it."""
    return values[..., None] * np.eye(values.shape[-1])


def less(whole: np.ndarray, part: np.ndarray | float) -> np.ndarray:
    """The difference, without the dust that would read as a negative flow."""
    left = whole - part
    return np.where(np.abs(left) <= _NOISE * np.abs(whole), 0.0, left)
