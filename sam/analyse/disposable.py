"""Disposable income: the one step of the bridge that the balances do not store."""

import pandas as pd

DISPOSABLE, PARTS = "disposable_income", ("primary_income", "net_transfers")


def with_disposable_income(balances: pd.DataFrame) -> pd.DataFrame:
    return balances.assign(**{DISPOSABLE: balances[list(PARTS)].sum(axis="columns")})
