"""Conditions on single cells. Each function returns a mask of the stored cells that break it."""

import numpy as np

from accounts.kinds import PURCHASES
from accounts.matrix import SAM
from geography.regions import ABROAD, NATIONAL
from validation.subkinds import (
    CAPITAL_FACTORS,
    COMMODITIES,
    FACTORS,
    INDIRECT_TAXES,
    INDUSTRIES,
    LABOUR,
    PRODUCERS,
    SECONDARY,
    SUBKINDS,
    WORLD,
)

_OWNERS = (*SECONDARY, "production_tax", "capital", WORLD)
"""Where income may go, other than on consumption."""

_SUPPLY = (*PRODUCERS, "product_tax", "subsidy", "government", WORLD)
_CONSUMER = (*_OWNERS, "property_income", *PRODUCERS, "product_tax", *LABOUR, "component")

COUNTED: dict[str, tuple[str, ...]] = {
    **dict.fromkeys(
        INDUSTRIES, (*_SUPPLY, "business_purchase", *FACTORS, "production_tax", "capital")
    ),
    **dict.fromkeys(COMMODITIES, _SUPPLY),
    **dict.fromkeys(PURCHASES, (*PRODUCERS, WORLD)),
    **dict.fromkeys(LABOUR, (*_OWNERS, *LABOUR)),
    **dict.fromkeys(CAPITAL_FACTORS, (*_OWNERS, *CAPITAL_FACTORS, "property_income")),
    "household": (*_CONSUMER, "household_purchase", "tourist_purchase"),
    "npish": (*_CONSUMER, "npish_purchase"),
    "government": (*_CONSUMER, "government_purchase", "subsidy"),
    **dict.fromkeys(("firm", "transfer", "property_income"), (*_OWNERS, "property_income")),
    "component": tuple(kind for kind in PURCHASES if kind != "business_purchase"),
    **{tax: (tax, "government", "transfer", WORLD) for tax in INDIRECT_TAXES},
    "subsidy": (*PRODUCERS, "subsidy", "government", WORLD),
    "capital": (*_OWNERS, "property_income", *PRODUCERS, "product_tax"),
    WORLD: tuple(subkind for subkind in SUBKINDS if subkind not in ("component", "plain")),
}
"""For each subkind, whom it may pay so that the payment has a place in the figures.

This is wider than `accounts.payments`, which gives the layout of our own SAMs.
"""


def _between(sam: SAM, receivers: np.ndarray, payers: np.ndarray) -> np.ndarray:
    return sam.at_rows(receivers) & sam.at_columns(payers)


def _crossing(sam: SAM) -> np.ndarray:
    region = sam.accounts.region.codes
    return sam.at_rows(region) != sam.at_columns(region)


def uncounted(sam: SAM, subkind: np.ndarray) -> np.ndarray:
    counted = np.array([np.isin(SUBKINDS, COUNTED.get(payer, ())) for payer in SUBKINDS])
    return ~counted[subkind[sam.columns], subkind[sam.rows]]


def bought_for_others(sam: SAM) -> np.ndarray:
    """A purchase account serves its own region, which for the rest of the world is `abroad`."""
    accounts = sam.accounts
    world, visitors = accounts.of_kind(WORLD), np.asarray(accounts.region == ABROAD)
    foreign = np.where(world[sam.columns], ~visitors[sam.rows], _crossing(sam))
    return accounts.of_kind(*PURCHASES, "component")[sam.rows] & foreign


def immobile_but_moved(sam: SAM) -> np.ndarray | str:
    accounts, traits = sam.accounts, sam.traits
    if not (traits.immobile_in_trade or traits.immobile_in_shopping):
        return "no commodity is declared immobile"
    markets = accounts.of_kind("market")
    unshipped = accounts.of_kind("product") & accounts.item.isin(traits.immobile_in_trade)
    home_bound = accounts.of_kind("household_purchase") & accounts.item.isin(
        traits.immobile_in_shopping
    )
    # What extra-regio makes has no residents to buy it, so its buyers must come from elsewhere.
    inhabited = ~accounts.region.isin(traits.extra_regio)
    moved = _between(sam, unshipped, markets) | _between(sam, markets & inhabited, home_bound)
    return moved & _crossing(sam) if moved.any() else moved


def unlawfully_negative(sam: SAM) -> np.ndarray:
    accounts, negative = sam.accounts, sam.values < 0
    if not (cells := np.flatnonzero(negative)).size:
        return negative
    rows, columns = sam.rows[cells], sam.columns[cells]
    products, markets = accounts.of_kind("product"), accounts.of_kind("market")
    buyers = accounts.of_kind(*PURCHASES) & np.asarray(accounts.region != NATIONAL)
    labour = accounts.of_kind("factor_demand", "factor_market", "factor_supply")
    labour &= accounts.item.isin(sam.traits.labour)

    item, region = accounts.item.codes, accounts.region.codes
    drawn_down = np.isin(item[rows], item[rows[markets[rows]]])
    sales = products[rows] & markets[columns]
    negative[cells] = (
        (accounts.of_kind("activity")[rows] & products[columns])
        | labour[rows]
        | (sales & ~drawn_down)
        | ((sales | (markets[rows] & buyers[columns])) & (region[rows] != region[columns]))
    )
    return negative


def not_finite(sam: SAM) -> np.ndarray:
    return ~np.isfinite(sam.values)
