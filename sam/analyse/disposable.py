"""Disposable income, and the steps from it to saving that the balances do not store."""

import numpy as np
import pandas as pd

from accounts import esa
from accounts.kinds import INSTITUTIONS
from accounts.matrix import SAM

DISPOSABLE, PARTS = "disposable_income", ("primary_income", "net_transfers")

SAVED = {"pension_adjustment": esa.PENSION_ADJUSTMENT, "transfers_in_kind": esa.IN_KIND}
"""The ESA code of each part of net transfers that nobody is free to spend.

A build makes no payment of transfers in kind, but a SAM from elsewhere may have some.
"""


def with_disposable_income(balances: pd.DataFrame, sam: SAM) -> pd.DataFrame:
    """The balances of a SAM, with these further columns.

    disposable_income = primary_income + net_transfers - pension_adjustment - transfers_in_kind
    """
    saved = pd.DataFrame({name: _net_receipts(sam, code) for name, code in SAVED.items()})
    saved = saved.reindex(balances.index)
    income = balances[list(PARTS)].sum(axis="columns", skipna=False) - saved.sum(axis="columns")
    return balances.assign(**{DISPOSABLE: income}).join(saved)


def pools_of(sam: SAM, *codes: str) -> np.ndarray:
    """A mask of the national pools of some transactions and of their parts."""
    items = sam.accounts.item
    under = [item for item in items.categories if any(esa.is_under(item, c) for c in codes)]
    return np.asarray(sam.accounts.of_kind("distribution") & items.isin(under))


def _net_receipts(sam: SAM, code: str) -> pd.Series:
    """By region: what its institutions draw from a transaction's pools, less what they pay in."""
    pools, region = pools_of(sam, code), sam.accounts.region
    if not pools.any():
        return pd.Series(0.0, region.categories)
    net = (sam.matrix @ pools - pools @ sam.matrix) * sam.accounts.of_kind(*INSTITUTIONS)
    return pd.Series(np.bincount(region.codes, net, len(region.categories)), region.categories)
