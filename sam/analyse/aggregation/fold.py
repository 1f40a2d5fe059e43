"""Folds the accounts that only pass money on, to leave a conventional SAM.

They are purchases, components, exports, margins, factor markets and factor supply. An account whose
payments cancel to zero has no proportions, and stays. Trade between regions is the block from
commodities to products, which keeps a large SAM sparse.

The national fold also merges products and exports into commodities. Taxes on products then go
straight to government, unless buyers pay them or they go abroad.
"""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.sparse import csr_array, diags_array, hstack
from scipy.sparse.csgraph import connected_components

from accounts.index import AccountIndex
from accounts.kinds import PURCHASES
from accounts.matrix import SAM
from accounts.problems import did_you_mean, listing, refuse
from accounts.table import NOISE
from geography.regions import ABROAD, NATIONAL
from sam.analyse.aggregation.accounts import merge, parts_of, readable
from sam.analyse.leontief import Solver
from validation.balances import regional_balances
from validation.ledger import Ledger
from validation.precision import RELATIVE_TOLERANCE
from validation.subkinds import SUBKINDS, WORLD, links_of, subkinds_of

FOLDS = ("regional", "region", "national")
REST_OF_COUNTRY = "rest_of_country"

_PASSING = (*PURCHASES, "component", "export", "margin")
_COLUMNS_AT_ONCE = 256


def fold(sam: SAM, name: str, region: str | None = None) -> SAM:
    """One of `FOLDS`. Its accounts have kinds, and plain labels such as `commodity:CITY:GOODS`."""
    folded = _folded(sam, name, region)
    before = regional_balances(Ledger(sam))
    if name == "national":
        before = before.sum(skipna=False).to_frame(NATIONAL).T
    elif name == "region":
        before = before.loc[[region]]
    # Folding spreads the accounts' gaps, so a figure that is kept may still move by that much.
    gaps = np.abs(sam.matrix.sum(axis=0) - sam.matrix.sum(axis=1)).sum()
    slack = gaps + NOISE * np.abs(sam.values).sum()
    lost = _changed(before, regional_balances(Ledger(folded)), slack)
    return replace(folded, traits=replace(folded.traits, lost_balances=lost))


def _changed(before: pd.DataFrame, after: pd.DataFrame, slack: float) -> tuple[str, ...]:
    """The balances that would bear the same name for another figure.

    Once its purchase account is gone, for instance, a tourist's spending looks like shopping.
    """
    regions = before.index.union(after.index)
    gaps = before.reindex(regions, fill_value=0.0) - after.reindex(regions, fill_value=0.0)
    return tuple(gaps.columns[~(gaps.abs() <= slack).all()])


def _folded(sam: SAM, name: str, region: str | None) -> SAM:
    if name == "national":
        sam = _as_one_nation(sam)
    elif name == "region":
        sam = _with_rest_of_country(sam, region or "")
    sam = _eliminate_where_possible(sam, _passing(sam))
    if name == "national":
        sam = _eliminate_where_possible(sam, _plain_product_taxes(sam))
    parts = parts_of(sam.accounts)
    if not sam.accounts.of_kind("factor_market").any():
        parts["kind"] = parts["kind"].replace("factor_demand", "factor_market")
    names = readable(parts)
    outside = sam.accounts.of_kind(WORLD) & (parts["item"] == REST_OF_COUNTRY)
    parts.loc[outside, "item"] = ""
    return merge(sam, parts.assign(name=names.mask(outside, REST_OF_COUNTRY)))


def eliminate(sam: SAM, folded: np.ndarray) -> SAM:
    """The SAM without the accounts of a mask, whose receipts go on to where they spent them.

    With T the cells, A their shares of column totals, k the kept accounts and f the folded ones,

        T* = T_kk + A_kf (I - A_ff)⁻¹ T_fk

    A balanced SAM keeps the totals of its remaining accounts, and their multipliers in every model
    in which the folded ones are endogenous. This is Pyatt's method of apportionment.
    """
    if (stuck := folded & _without_shares(sam)).any():
        fault = "its payments add up to nothing, so there are no shares to pass its receipts on by"
        raise refuse(listing(sam.accounts.labels[stuck]), fault, "Keep it, or merge it first")
    if not folded.any():
        return sam
    gone, kept = np.flatnonzero(folded), np.flatnonzero(~folded)
    totals = sam.matrix.sum(axis=0)[gone]
    per_unit = diags_array(np.divide(1, totals, out=np.zeros_like(totals), where=totals != 0))
    to_gone, to_kept = sam.matrix[gone], sam.matrix[kept]
    inner = csr_array(to_gone[:, gone] @ per_unit)
    received = _passed_round(inner, to_gone[:, kept], sam.accounts.labels[gone])
    matrix = csr_array(to_kept[:, kept] + to_kept[:, gone] @ per_unit @ received)
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    old = sam.accounts
    region, item = (part[kept].remove_unused_categories() for part in (old.region, old.item))
    names = None if old.names is None else old.names[kept]
    return SAM(AccountIndex(old.kind[kept], region, item, names), matrix, sam.traits)


def _passed_round(shares: csr_array, paid: csr_array, labels: pd.Index) -> csr_array:
    """(I - A)⁻¹ T. Without a loop, the series T + AT + A²T + ... ends, and stays sparse."""
    pieces = connected_components(shares, connection="strong")[0]
    if pieces < len(labels) or shares.diagonal().any():
        solver, width = Solver(shares, labels), _COLUMNS_AT_ONCE
        blocks = (paid[:, n : n + width].toarray() for n in range(0, paid.shape[1], width))
        return csr_array(hstack([csr_array(solver.solve(block)) for block in blocks]))
    total = paid
    while (paid := shares @ paid).nnz:
        total = total + paid
    return total


def _without_shares(sam: SAM) -> np.ndarray:
    """Accounts whose payments cancel out, though more than noise passes through them."""
    sizes = abs(sam.matrix)
    gross = sizes.sum(axis=0) + sizes.sum(axis=1)
    cancelling = np.abs(sam.matrix.sum(axis=0)) <= RELATIVE_TOLERANCE * gross
    return cancelling & (gross > np.finfo(float).eps * sizes.sum())


def _eliminate_where_possible(sam: SAM, folded: np.ndarray) -> SAM:
    return eliminate(sam, folded & ~_without_shares(sam))


def _passing(sam: SAM) -> np.ndarray:
    """Factors stay where they are earned, and so pay their owners in every region."""
    accounts = sam.accounts
    at_work = accounts.of_kind("factor_demand").any()
    return accounts.of_kind(*_PASSING, "factor_supply", *["factor_market"] * int(at_work))


def _as_one_nation(sam: SAM) -> SAM:
    """One region, in which a commodity is made, exported and bought through one account."""
    parts = parts_of(sam.accounts)
    parts["region"] = parts["region"].where(parts["region"] == ABROAD, NATIONAL)
    parts.loc[sam.accounts.of_kind("product", "export"), "kind"] = "market"
    nation = merge(sam, parts)
    nation = replace(nation, traits=replace(sam.traits, extra_regio=()))
    return _without_own_payments(nation, nation.accounts.of_kind("market", "capital"))


def _with_rest_of_country(sam: SAM, region: str) -> SAM:
    """The other regions and the national accounts as one. Visitors from abroad stay apart."""
    parts = parts_of(sam.accounts)
    known = [code for code in parts["region"].unique() if code not in (NATIONAL, ABROAD)]
    if region not in known:
        remedy = did_you_mean(region, known, f"Choose one of {listing(known) or 'its regions'}")
        raise refuse("--region", f'there is no region "{region}"', remedy)
    outside = ~parts["region"].isin((region, ABROAD)) & (parts["kind"] != WORLD)
    parts.loc[outside] = WORLD, NATIONAL, REST_OF_COUNTRY
    merged = merge(sam, parts)
    rest = merged.accounts.of_kind(WORLD) & (merged.accounts.item == REST_OF_COUNTRY)
    return _without_own_payments(merged, rest)


def _without_own_payments(sam: SAM, accounts: np.ndarray) -> SAM:
    kept = (sam.rows != sam.columns) | ~accounts[sam.rows]
    cells = sam.rows[kept], sam.columns[kept], sam.values[kept]
    return SAM.from_cells(sam.accounts, *cells, sam.traits)


def _plain_product_taxes(sam: SAM) -> np.ndarray:
    """Taxes from commodities to government alone, which are still taxes when paid straight."""
    accounts, links = sam.accounts, links_of(sam)
    others = (links @ ~accounts.of_kind("market")) | (~accounts.of_kind("government") @ links)
    return (subkinds_of(sam) == SUBKINDS.index("product_tax")) & ~others
