"""Conditions on single cells. Each function returns a mask of the stored cells that break it."""

import numpy as np

from accounts.kinds import PURCHASES
from accounts.matrix import SAM
from geography.regions import NATIONAL


def _between(sam: SAM, receivers: np.ndarray, payers: np.ndarray) -> np.ndarray:
    return receivers[sam.rows] & payers[sam.columns]


def _crossing(sam: SAM) -> np.ndarray:
    region = sam.accounts.region.codes
    return region[sam.rows] != region[sam.columns]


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
    return moved & _crossing(sam)


def unlawfully_negative(sam: SAM) -> np.ndarray:
    accounts, negative = sam.accounts, sam.values < 0
    products, markets = accounts.of_kind("product"), accounts.of_kind("market")
    buyers = accounts.of_kind(*PURCHASES) & np.asarray(accounts.region != NATIONAL)
    labour = accounts.of_kind("factor_demand", "factor_market", "factor_supply")
    labour &= accounts.item.isin(sam.traits.labour)

    item = accounts.item.codes
    drawn_down = np.isin(item, item[sam.rows[negative & markets[sam.rows]]])
    sales = _between(sam, products, markets)
    return negative & (
        _between(sam, accounts.of_kind("activity"), products)
        | labour[sam.rows]
        | (sales & ~drawn_down[sam.rows])
        | ((sales | _between(sam, markets, buyers)) & _crossing(sam))
    )


def not_finite(sam: SAM) -> np.ndarray:
    return ~np.isfinite(sam.values)
