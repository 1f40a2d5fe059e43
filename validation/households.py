"""Each region's household account, with the codes of ESA 2010."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from accounts.matrix import SAM
from validation.subkinds import CAPITAL_FACTORS, LABOUR, SUBKINDS, subkinds_of

_SURPLUS = "B.2g+B.3g"
_BY_SUBKIND = {
    **dict.fromkeys(LABOUR, "D.1"),
    **dict.fromkeys(CAPITAL_FACTORS, _SURPLUS),
    **dict.fromkeys(("household_purchase", "tourist_purchase", "component", "product_tax"), "P.3"),
    "property_income": "D.4",
    "capital": "B.8g",
}
_ITEMS = (
    "D.1",
    _SURPLUS,
    "P.51c",
    "D.4",
    "D.5",
    "D.6",
    "D.61",
    "D.62",
    "D.7",
    "D.8",
    "P.3",
    "B.8g",
)


NET = {_SURPLUS: "B.2n+B.3n", "B.5g": "B.5n", "B.6g": "B.6n", "B.7g": "B.7n", "B.8g": "B.8n"}
"""The code of each gross item without consumption of fixed capital."""


@dataclass(frozen=True)
class Memorandum:
    """What the SAM does not tell of its households."""

    net: bool = False
    """Whether their surplus is net of depreciation, so that no gross figure is known."""

    in_kind: dict[str, float] = field(default_factory=dict)
    """By region: the social transfers in kind that they receive, if a source gives them."""

    def merged(self, group_of: Mapping[str, str]) -> "Memorandum":
        sums = pd.Series(self.in_kind, dtype=float).groupby(dict(group_of)).sum()
        return Memorandum(self.net, sums.to_dict())


def household_accounts(
    sam: SAM, population: Mapping[str, float], multiple: float, memo: Memorandum | None = None
) -> pd.DataFrame:
    """A row for each region with households, all their types together.

    With a `population`, each item is also given per head, times the `multiple` of the money's unit.
    """
    memo = memo or Memorandum()
    received, paid = _by_item(sam, sam.rows, sam.columns), _by_item(sam, sam.columns, sam.rows)
    net = received - paid
    table = pd.DataFrame({"D.1": net["D.1"], _SURPLUS: net[_SURPLUS] + net["P.51c"]})
    table["D.4 received"], table["D.4 paid"] = received["D.4"], paid["D.4"]
    table["B.5g"] = table["D.1"] + table[_SURPLUS] + net["D.4"]
    table["D.5"], table["D.61"] = 0 - net["D.5"], paid["D.6"] - net["D.61"]
    table["D.62"] = net["D.62"] + received["D.6"]
    table["D.7 received"], table["D.7 paid"] = received["D.7"], paid["D.7"]
    table["B.6g"] = table["B.5g"] + net[["D.5", "D.6", "D.61", "D.62", "D.7"]].sum(axis="columns")
    table["D.8"], table["P.3"], table["B.8g"] = net["D.8"], 0 - net["P.3"], 0 - net["B.8g"]
    if memo.in_kind:
        table["D.63"] = pd.Series(memo.in_kind).reindex(table.index, fill_value=0.0)
        table["B.7g"], table["P.4"] = table["B.6g"] + table["D.63"], table["P.3"] + table["D.63"]
    if sam.traits.fixed_capital:
        table["P.51c"] = net["P.51c"]
    if memo.net or sam.traits.fixed_capital:
        for gross in table.filter(NET if memo.net else ["B.6g", "B.7g", "B.8g"]):
            table[NET[str(gross)]] = table[gross] - net["P.51c"]
    if memo.net:
        table[table.filter([*NET, "P.51c"]).columns] = np.nan
    if not population:
        return table
    persons = pd.Series(population, dtype=float).reindex(table.index)
    per_head = table.mul(multiple / persons.where(persons > 0), axis="index")
    return table.assign(population=persons).join(per_head.add_suffix(" per head"))


def is_net(accounts: pd.DataFrame) -> bool:
    return NET[_SURPLUS] in accounts


def captioned(accounts: pd.DataFrame, captions: Mapping[str, str]) -> dict[str, str]:
    """The captions of the items that the accounts have, with net items in place of unknown ones."""
    if is_net(accounts):
        captions = {
            NET.get(code, code): f"{caption}, net" if code in NET else caption
            for code, caption in captions.items()
            if code not in (*NET.values(), "P.51c")
        }
    return {code: caption for code, caption in captions.items() if code in accounts}


def _by_item(sam: SAM, own: np.ndarray, other: np.ndarray) -> pd.DataFrame:
    """Sums of the cells at households' `own` end, by region and by what the other end is."""
    accounts, subkind = sam.accounts, subkinds_of(sam)
    item = np.array([_ITEMS.index(_BY_SUBKIND.get(name, "D.7")) for name in SUBKINDS])[subkind]
    worn = accounts.item.isin(sam.traits.fixed_capital) & (item == _ITEMS.index(_SURPLUS))
    item[worn] = _ITEMS.index("P.51c")
    for account in np.flatnonzero(subkind == SUBKINDS.index("transfer")):
        code = re.match(r"D\.?(6[12]|[5-8])", accounts.item[account])
        item[account] = _ITEMS.index(f"D.{code[1]}" if code else "D.5")

    households, region = accounts.of_kind("household"), accounts.region
    cells = np.flatnonzero(households.take(own))
    shape = (len(region.categories), len(_ITEMS))
    flat = np.ravel_multi_index((region.codes[own[cells]], item[other[cells]]), shape)
    sums = np.bincount(flat, sam.values[cells], shape[0] * shape[1]).reshape(shape)
    table = pd.DataFrame(sums, pd.Index(region.categories, name="region"), list(_ITEMS))
    return table.iloc[np.unique(region.codes[households])]
