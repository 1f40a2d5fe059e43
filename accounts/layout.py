"""The tables of a result, and where each lies in the SAM."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from accounts.kinds import KINDS, PURCHASES
from accounts.matrix import SAM, AccountIndex, Traits
from accounts.sparse import SparseTable, codes_of
from geography.regions import ABROAD, NATIONAL


@dataclass(frozen=True)
class Layout:
    """A table's meaning, and the accounts that each of its cells passes through.

    An account is written `kind:region:item`, with `{axis}` for a cell's label on that axis. Axes
    that no account names are summed away, and the axis `type` may be absent. Unless it is a
    purchase account, an account in the region `abroad` is the rest of the world.
    """

    meaning: str
    path: tuple[str, ...]
    """From the payer to the receiver. A table without one holds detail that is no payment."""

    purposes: str = ""
    """The classification of the axis `purpose`, which the table has only with a bridge."""

    def stops(self, axes: Collection[str]) -> tuple[str, ...]:
        """The path of a table with these axes. Spending by purpose passes through a component."""
        if not (self.purposes and "purpose" in axes):
            return self.path
        return self.path[0], f"component:{{region}}:{self.purposes} {{purpose}}", *self.path[1:]


def _pays(payer: str, receiver: str, meaning: str) -> Layout:
    return Layout(meaning, (payer, receiver))


def _demand(buyer: str, purchase: str, meaning: str) -> Layout:
    path = f"{buyer}:{{region}}:{{type}}", f"{purchase}:{{region}}:{{commodity}}"
    return Layout(meaning, path, {"household": "COICOP", "government": "COFOG"}.get(buyer, ""))


def _bought(purchase: str, meaning: str) -> Layout:
    return _pays(f"{purchase}:{{origin}}:{{commodity}}", _DESTINATION, meaning)


_ACTIVITY = "activity:{region}:{industry}"
_PRODUCT = "product:{region}:{commodity}"
_MARKET = "market:{region}:{commodity}"
_DESTINATION = "market:{destination}:{commodity}"
_EXPORT = "export:{region}:{commodity}"
_MARGIN = "margin:{region}:{margin}"
_TAX = "tax:{region}:{tax}"
_CAPITAL = "capital:{region}:"
_WORLD = "rest_of_world::"

TABLES: dict[str, Layout] = {
    "make": _pays(_PRODUCT, _ACTIVITY, "Output at basic prices"),
    "intermediate_use": _pays(
        _ACTIVITY, "business_purchase:{region}:{commodity}", "Industries' inputs"
    ),
    "input_taxes": _pays(_ACTIVITY, _TAX, "Taxes on inputs, where given by buyer only"),
    "factor_payments": _pays(_ACTIVITY, "factor_demand:{region}:{factor}", "Pay and surplus"),
    "production_taxes": _pays(_ACTIVITY, _TAX, "Other taxes less subsidies on production"),
    "commuting": _pays(
        "factor_demand:{origin}:{factor}",
        "factor_market:{destination}:{factor}",
        "Factor income from the workplace to the factor market",
    ),
    "factor_supply": _pays(
        "factor_market:{origin}:{factor}",
        "factor_supply:{destination}:{factor}",
        "Factor income from the factor market, or from abroad, to its owner's home",
    ),
    "factor_income": _pays(
        "factor_supply:{region}:{factor}", "{institution}:{region}:{type}", "Factor income by owner"
    ),
    "transactions": _pays(
        "{payer}:{origin}:{payer_item}",
        "{receiver}:{destination}:{receiver_item}",
        "Property income, taxes on income and transfers",
    ),
    "household_demand": _demand("household", "household_purchase", "Everyday spending by home"),
    "tourist_demand": _demand("household", "tourist_purchase", "Tourist spending by home"),
    "government_demand": _demand("government", "government_purchase", "Government consumption"),
    "npish_demand": _demand("npish", "npish_purchase", "Consumption of NPISH"),
    "foreign_business_demand": _demand(
        "activity", "business_purchase", "Foreign businesses' purchases in the country"
    ),
    "foreign_government_demand": _pays(
        _WORLD,
        "government_purchase:{region}:{commodity}",
        "Foreign governments' purchases in the country, where government_demand is by purpose",
    ),
    "foreign_tourist_demand": _pays(
        _WORLD,
        "tourist_purchase:{region}:{commodity}",
        "Foreign visitors' spending, where tourist_demand is by purpose",
    ),
    "spending_abroad": Layout(
        "Tourist spending abroad that is not split by commodity",
        ("household:{region}:{type}", "tourist_purchase:{region}:", _WORLD),
        "COICOP",
    ),
    "final_taxes": _pays(
        "{buyer}:{region}:{type}",
        _TAX,
        "Taxes on consumption and investment, where given by buyer only",
    ),
    "shopping": _bought("household_purchase", "Everyday spending from home to market"),
    "tourism": _bought("tourist_purchase", "Surveyed tourist spending from home to market"),
    "tourism_modelled": _bought("tourist_purchase", "Tourist spending that no survey covers"),
    "business_purchases": _bought("business_purchase", "Inputs from workplace to market"),
    "government_purchases": _bought("government_purchase", "Government consumption by market"),
    "npish_purchases": _bought("npish_purchase", "Consumption of NPISH by market"),
    "investment": _pays("capital:{origin}:{asset}", _DESTINATION, "Investment by market"),
    "imports": _pays(_MARKET, _WORLD, "Imports for use in the country"),
    "margins": _pays(_MARKET, _MARGIN, "Trade and transport margins"),
    "product_taxes": _pays(_MARKET, _TAX, "Taxes less subsidies on products"),
    "margin_supply": _pays(
        "margin:{origin}:{margin}", _DESTINATION, "The services that make up the margins"
    ),
    "trade": _pays(
        _DESTINATION, "product:{origin}:{commodity}", "Sales from producer to market, basic prices"
    ),
    "exports": _pays(_WORLD, _EXPORT, "Exports at purchasers' prices, without travel"),
    "exported_output": _pays(_EXPORT, _PRODUCT, "Exports of domestic output at basic prices"),
    "re_exports": _pays(_EXPORT, _WORLD, "Imports that are exported again"),
    "export_margins": _pays(_EXPORT, _MARGIN, "Margins on exports"),
    "export_taxes": _pays(_EXPORT, _TAX, "Taxes less subsidies on exports"),
    "tax_revenue": _pays(
        "tax:{origin}:{tax}",
        "government:{destination}:{type}",
        "Taxes from where levied to government",
    ),
    "saving": _pays("{institution}:{region}:{type}", _CAPITAL, "Gross saving"),
    "capital_formation": _pays(
        _CAPITAL, "capital:{region}:{asset}", "Investment by asset, where assets are told apart"
    ),
    "net_borrowing": _pays(
        "capital:{origin}:",
        "capital:{destination}:",
        "Net lending from the pool to a region, and from abroad to the pool",
    ),
    "national_use": Layout("The national table that maximum entropy started from", ()),
    "national_taxes": Layout("Its taxes on products, by user", ()),
    "investment_key": Layout("Investment by investing industry and region", ()),
    **{
        f"deliveries_to_{buyer}": Layout(f"Products and margins for {buyer}, by origin", ())
        for buyer in ("production", "investment", "households", "government", "exports")
    },
}


def accounts_of(tables: Mapping[str, SparseTable]) -> AccountIndex:
    """The accounts that some cell of the tables passes through, by kind, region and item."""
    ends = [
        (table, end) for name, table in tables.items() for end in TABLES[name].stops(table.axes)
    ]
    parts = [_parts(table, account) for table, account in ends]
    regions = dict.fromkeys(label for _, (axis, _), _ in parts for label in axis)
    items = dict.fromkeys(label for _, _, (axis, _) in parts for label in axis)
    numbering = _Numbering(tuple(regions | {NATIONAL: 0}), tuple({"": 0} | items))
    used = np.zeros(np.prod(numbering.shape), dtype=bool)
    for end in ends:
        used[numbering.of(*end)] = True
    codes = zip(
        np.unravel_index(np.flatnonzero(used), numbering.shape), numbering.labels, strict=True
    )
    return AccountIndex(*(pd.Categorical.from_codes(own, list(axis)) for own, axis in codes))


def paths(
    tables: Mapping[str, SparseTable], accounts: AccountIndex | None = None
) -> tuple[AccountIndex, dict[str, list[np.ndarray]]]:
    """The accounts and, by table, those that each cell passes through.

    `accounts` are those of more tables, of which these are a part.
    """
    accounts = accounts_of(tables) if accounts is None else accounts
    numbering = _Numbering(tuple(accounts.region.categories), tuple(accounts.item.categories))
    position = np.full(numbering.shape, -1, dtype=np.int32)
    codes = accounts.kind.codes, accounts.region.codes, accounts.item.codes
    position[codes] = np.arange(len(accounts))
    return accounts, {
        name: [position.take(numbering.of(table, end)) for end in TABLES[name].stops(table.axes)]
        for name, table in tables.items()
    }


def project(
    tables: Mapping[str, SparseTable], traits: Traits, accounts: AccountIndex | None = None
) -> SAM:
    """The SAM of some tables. It has an account wherever they have a cell."""
    accounts, stops = paths(tables, accounts)
    hops = [(*hop, tables[name].values) for name, path in stops.items() for hop in pairwise(path)]
    columns, rows, values = map(np.concatenate, zip(*hops, strict=True))
    return SAM.from_cells(accounts, rows, columns, values, traits)


def _parts(table: SparseTable, account: str) -> list[tuple[tuple[str, ...], np.ndarray]]:
    """For the kind, the region and the item: the possible labels, and which one each cell has."""
    parts = (part.removesuffix("}").partition("{") for part in account.split(":"))
    return [
        (tuple(f"{text}{label}" if label else text.strip() for label in table.axes[axis]), own)
        if (own := table.codes.get(axis)) is not None
        else ((text,), np.zeros(1, dtype=np.int32))
        for text, _, axis in parts
    ]


class _Numbering:
    """A number for every account that the tables could name, by kind, then region, then item."""

    def __init__(self, regions: tuple[str, ...], items: tuple[str, ...]) -> None:
        self.labels = tuple(KINDS), regions, items
        self.shape = tuple(map(len, self.labels))

    def of(self, table: SparseTable, account: str) -> np.ndarray:
        kinds, regions, _ = self.labels
        parts = _parts(table, account)
        kind, region, item = (
            codes_of(axis, labels) for (axis, _), labels in zip(parts, self.labels, strict=True)
        )
        kind_of, region_of, item_of = (codes for _, codes in parts)
        start = ((kind[:, None] * self.shape[1] + region) * self.shape[2])[kind_of, region_of]
        number = start + item[item_of]
        foreign = ~np.isin(kinds, PURCHASES)[kind, None] & (np.array(regions) == ABROAD)[region]
        if foreign.any():
            world = kinds.index("rest_of_world"), regions.index(NATIONAL), 0
            abroad = foreign[kind_of, region_of]
            number = np.where(abroad, np.int32(np.ravel_multi_index(world, self.shape)), number)
        return np.broadcast_to(number, len(table))
