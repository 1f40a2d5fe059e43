"""Which account may pay which."""

from enum import IntFlag

import numpy as np

from accounts.kinds import INSTITUTIONS, KINDS, PURCHASES
from accounts.matrix import SAM
from geography.regions import ABROAD


class Rule(IntFlag):
    """What a payment between two kinds of account must satisfy."""

    FREE = 0
    SAME_REGION = 1
    SAME_ITEM = 2
    """Unless either item is blank."""
    TO_VISITORS = 4
    BARRED = 8


def _to(*kinds: str, rule: Rule = Rule.FREE) -> dict[str, Rule]:
    return dict.fromkeys(kinds, rule)


def _own(*kinds: str) -> dict[str, Rule]:
    return _to(*kinds, rule=Rule.SAME_REGION)


_ANY_INSTITUTION = _to(*INSTITUTIONS, "distribution", "tax", "capital", "rest_of_world")

PAYS_TO: dict[str, dict[str, Rule]] = {
    "activity": _own("business_purchase", "factor_demand") | _to("tax"),
    "product": _own("activity"),
    "export": {"product": Rule.SAME_REGION | Rule.SAME_ITEM}
    | _to("margin", "tax", "rest_of_world"),
    "factor_demand": {"factor_market": Rule.SAME_ITEM} | _to("rest_of_world"),
    "factor_market": {"factor_supply": Rule.SAME_ITEM} | _to("rest_of_world"),
    "factor_supply": _to(*INSTITUTIONS),
    "household": _own("household_purchase", "tourist_purchase", "component") | _ANY_INSTITUTION,
    "npish": _own("npish_purchase", "component") | _ANY_INSTITUTION,
    "firm": _ANY_INSTITUTION,
    "government": _own("government_purchase", "component") | _ANY_INSTITUTION,
    "distribution": _to(*INSTITUTIONS, "capital", "rest_of_world"),
    "component": _own(*(kind for kind in PURCHASES if kind != "business_purchase")),
    **{kind: {"market": Rule.SAME_ITEM} | _to("rest_of_world") for kind in PURCHASES},
    "market": {"product": Rule.SAME_ITEM} | _to("rest_of_world", "margin", "tax"),
    "margin": _to("market", "product"),
    "tax": _to("government", "rest_of_world"),
    "capital": _to("market", "capital", "distribution", "tax", "rest_of_world"),
    "rest_of_world": _to("export", "factor_supply", *INSTITUTIONS, "distribution", "tax", "capital")
    | _to(*PURCHASES, rule=Rule.TO_VISITORS),
}


def broken_rules(sam: SAM) -> np.ndarray:
    """For each cell, the rules that it breaks. Zero means that the payment is allowed."""
    by_kind = np.array(
        [[PAYS_TO[payer].get(receiver, Rule.BARRED) for payer in KINDS] for receiver in KINDS],
        dtype=np.uint8,
    )
    accounts, row, column = sam.accounts, sam.rows, sam.columns
    kind, region, item = accounts.kind.codes, accounts.region.codes, accounts.item.codes
    split = np.asarray(accounts.item != "")
    tests = {
        Rule.SAME_REGION: region[row] != region[column],
        Rule.SAME_ITEM: (item[row] != item[column]) & split[row] & split[column],
        Rule.TO_VISITORS: np.asarray(accounts.region != ABROAD)[row],
    }
    unmet = np.full(len(row), Rule.BARRED, dtype=np.uint8)
    for rule, fails in tests.items():
        unmet |= fails * np.uint8(rule)
    return by_kind[kind[row], kind[column]] & unmet


def explain(broken: int, payer_kind: str) -> str:
    """What the payer may do instead."""
    if broken & Rule.BARRED:
        return f"An account of kind {payer_kind} pays only to {', '.join(PAYS_TO[payer_kind])}"
    if broken & Rule.SAME_REGION:
        return "Both accounts of such a payment are in the same region"
    if broken & Rule.SAME_ITEM:
        return "Both accounts of such a payment have the same item"
    return f'The rest of the world pays only purchase accounts of the region "{ABROAD}"'
