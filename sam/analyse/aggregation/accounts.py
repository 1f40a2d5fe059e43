"""Merges the accounts of a SAM, on both axes at once."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from accounts.index import PARTS, AccountIndex
from accounts.kinds import KINDS
from accounts.matrix import SAM, Traits
from accounts.table import NOISE
from sam.analyse.aggregation.groups import COMMODITY_KINDS, Groups


def parts_of(accounts: AccountIndex) -> pd.DataFrame:
    """A line of text for each account: its kind, region and item."""
    columns = {part: np.asarray(getattr(accounts, part), dtype=object) for part in PARTS}
    return pd.DataFrame(columns, dtype=object)


def regrouped_parts(accounts: AccountIndex, groups: Groups) -> pd.DataFrame:
    """The kind, region and item of the account that each account joins."""
    old = parts_of(accounts)
    new = old.assign(region=translated(old["region"], groups.regions))
    for kinds, own in ((("activity",), groups.industries), (COMMODITY_KINDS, groups.commodities)):
        chosen = accounts.of_kind(*kinds)
        new.loc[chosen, "item"] = translated(old["item"][chosen], own)
    for (kind, item), group in groups.institutions.items():
        new.loc[accounts.of_kind(kind) & (accounts.item == item), ["kind", "item"]] = group
    new.loc[accounts.of_kind("npish_purchase"), "kind"] = f"{groups.npish_kind}_purchase"
    return new


def translated(labels: pd.Series, groups: Mapping[str, str]) -> pd.Series:
    return labels.map({label: groups.get(label, label) for label in labels.unique()}).astype(object)


def regroup(sam: SAM, groups: Groups) -> SAM:
    """In a SAM with labels of its own, an account keeps its label unless it changes."""
    parts = regrouped_parts(sam.accounts, groups)
    if sam.accounts.names is not None:
        moved = (parts != parts_of(sam.accounts)).any(axis=1)
        labels = readable(parts)
        parts["name"] = labels.where(labels.isin(labels[moved]), sam.accounts.names.to_numpy())
    return replace(merge(sam, parts), traits=regrouped_traits(sam.traits, groups))


def readable(parts: pd.DataFrame) -> pd.Series:
    """Labels such as `commodity:CITY:GOODS`, without the blanks at their end."""
    word = translated(parts["kind"], {"market": "commodity", "factor_market": "factor"})
    item = (":" + parts["item"]).where(parts["item"] != "", "")
    if (parts["region"] == "").all():
        return word + item
    return word + (":" + parts["region"] + item).replace(":", "")


def merge(sam: SAM, parts: pd.DataFrame) -> SAM:
    """Add up the accounts whose lines are alike. A column `name` gives them labels."""
    order = np.argsort(pd.Categorical(parts["kind"], list(KINDS)).codes, kind="stable")
    ordered = parts.iloc[order]
    target = np.empty(len(parts), dtype=np.int32)
    target[order] = ordered.groupby(list(parts), sort=False).ngroup()
    distinct = ordered.drop_duplicates()
    accounts = AccountIndex.of(*(distinct[part].tolist() for part in PARTS))
    if "name" in distinct:
        accounts = replace(accounts, names=pd.Index(distinct["name"].to_numpy(), dtype=object))
    return _summed(sam, accounts, target)


def merge_plain(sam: SAM, groups: Mapping[str, str]) -> SAM:
    target, labels = pd.factorize(translated(sam.accounts.labels.to_series(), groups))
    return _summed(sam, AccountIndex.plain(labels.tolist()), target)


def _summed(sam: SAM, accounts: AccountIndex, target: np.ndarray) -> SAM:
    """Cells that cancel leave no cell, rather than one of floating-point noise."""
    ends = target[sam.rows], target[sam.columns]
    summed = SAM.from_cells(accounts, *ends, sam.values, sam.traits)
    if not len(summed.values):
        return summed
    gross = SAM.from_cells(accounts, *ends, np.abs(sam.values)).matrix[summed.rows, summed.columns]
    values = np.where(np.abs(summed.values) <= NOISE * gross, 0.0, summed.values)
    return SAM.from_cells(accounts, summed.rows, summed.columns, values, sam.traits)


def regrouped_traits(traits: Traits, groups: Groups) -> Traits:
    """A group has a trait if all its members have it."""

    def shared(labels: tuple[str, ...], group_of: Mapping[str, str]) -> tuple[str, ...]:
        mixed = {group for label, group in group_of.items() if label not in labels}
        own = dict.fromkeys(group_of.get(label, label) for label in labels)
        return tuple(group for group in own if group not in mixed)

    extra_regio = shared(traits.extra_regio, groups.regions)
    # Buyers do travel to what was extra-regio, and NPISH were never bound to their home.
    settled = any(groups.regions.get(code, code) not in extra_regio for code in traits.extra_regio)
    unbound = settled or groups.npish_kind == "household"
    return replace(
        traits,
        immobile_in_trade=shared(traits.immobile_in_trade, groups.commodities),
        immobile_in_shopping=()
        if unbound
        else shared(traits.immobile_in_shopping, groups.commodities),
        extra_regio=extra_regio,
    )
