"""Which account may pay which."""

import math
from collections.abc import Iterable
from decimal import Decimal
from enum import IntFlag
from numbers import Real

import numpy as np
from pydantic import ValidationError

from accounts.index import AccountIndex
from accounts.kinds import INSTITUTIONS, KINDS, PURCHASES, Account
from accounts.problems import Problem, Problems, refuse
from geography.regions import ABROAD

Payment = tuple[Account | str, Account | str, float]
"""The receiver, the payer and the value."""


class Condition(IntFlag):
    """What a payment between two kinds of account must satisfy."""

    FREE = 0
    SAME_REGION = 1
    SAME_ITEM = 2
    """Unless either item is blank."""
    TO_VISITORS = 4
    BARRED = 8


def _to(*kinds: str, rule: Condition = Condition.FREE) -> dict[str, Condition]:
    return dict.fromkeys(kinds, rule)


def _own(*kinds: str) -> dict[str, Condition]:
    return _to(*kinds, rule=Condition.SAME_REGION)


_ANY_INSTITUTION = _to(*INSTITUTIONS, "distribution", "tax", "capital", "rest_of_world")

PAYS_TO: dict[str, dict[str, Condition]] = {
    "activity": _own("business_purchase", "factor_demand") | _to("tax"),
    "product": _own("activity"),
    "export": {"product": Condition.SAME_REGION | Condition.SAME_ITEM}
    | _to("margin", "tax", "rest_of_world"),
    "factor_demand": {"factor_market": Condition.SAME_ITEM} | _to("rest_of_world"),
    "factor_market": {"factor_supply": Condition.SAME_ITEM} | _to("rest_of_world"),
    "factor_supply": _to(*INSTITUTIONS),
    "household": _own("household_purchase", "tourist_purchase", "component") | _ANY_INSTITUTION,
    "npish": _own("npish_purchase", "component") | _ANY_INSTITUTION,
    "firm": _ANY_INSTITUTION,
    "government": _own("government_purchase", "component") | _ANY_INSTITUTION,
    "distribution": _to(*INSTITUTIONS, "capital", "rest_of_world"),
    "component": _own(*(kind for kind in PURCHASES if kind != "business_purchase")),
    **{kind: {"market": Condition.SAME_ITEM} | _to("rest_of_world") for kind in PURCHASES},
    "market": {"product": Condition.SAME_ITEM} | _to("rest_of_world", "margin", "tax"),
    "margin": _to("market", "product"),
    "tax": _to("government", "rest_of_world"),
    "capital": _to("market", "capital", "distribution", "tax", "rest_of_world"),
    "rest_of_world": _to("export", "factor_supply", *INSTITUTIONS, "distribution", "tax", "capital")
    | _to(*PURCHASES, rule=Condition.TO_VISITORS),
}


def broken_rules(accounts: AccountIndex, row: np.ndarray, column: np.ndarray) -> np.ndarray:
    """For each cell, the rules that it breaks. Zero means that the payment is allowed."""
    by_kind = np.array(
        [[PAYS_TO[payer].get(receiver, Condition.BARRED) for payer in KINDS] for receiver in KINDS],
        dtype=np.uint8,
    )
    kind, region, item = accounts.kind.codes, accounts.region.codes, accounts.item.codes
    split = np.asarray(accounts.item != "")
    tests = {
        Condition.SAME_REGION: region[row] != region[column],
        Condition.SAME_ITEM: (item[row] != item[column]) & split[row] & split[column],
        Condition.TO_VISITORS: np.asarray(accounts.region != ABROAD)[row],
    }
    unmet = np.full(len(row), Condition.BARRED, dtype=np.uint8)
    for rule, fails in tests.items():
        unmet |= fails * np.uint8(rule)
    return by_kind[kind[row], kind[column]] & unmet


def explain(broken: int, payer_kind: str) -> str:
    """What the payer may do instead."""
    if broken & Condition.BARRED:
        return f"An account of kind {payer_kind} pays only to {', '.join(PAYS_TO[payer_kind])}"
    if broken & Condition.SAME_REGION:
        return "Both accounts of such a payment are in the same region"
    if broken & Condition.SAME_ITEM:
        return "Both accounts of such a payment have the same item"
    return f'The rest of the world pays only purchase accounts of the region "{ABROAD}"'


def checked_payments(
    payments: Iterable[Payment],
) -> tuple[AccountIndex, np.ndarray, np.ndarray, np.ndarray]:
    """The accounts in the order of their kinds, and each payment's row, column and value."""
    problems, triples = Problems(), []
    for number, payment in enumerate(payments, 1):
        with problems.gathering():
            triples.append(_typed(payment, f"payment {number}"))
    problems.raise_any()
    if not triples:
        raise refuse("payments", "there are none", "Give triples of receiver, payer and value")
    receivers, payers, values = zip(*triples, strict=True)
    order = list(KINDS)
    met = sorted(dict.fromkeys((*receivers, *payers)), key=lambda own: order.index(own.kind))
    accounts = AccountIndex.of(
        *zip(*((own.kind, own.region, own.item) for own in met), strict=True)
    )
    position = {account: number for number, account in enumerate(met)}
    rows, columns = (np.array([position[own] for own in end]) for end in (receivers, payers))
    broken = broken_rules(accounts, rows, columns)
    wrong = np.flatnonzero(broken).tolist()
    unlawful = (
        Problem(
            f"payment {n + 1}",
            f"{_placed(payers[n])} cannot pay {_placed(receivers[n])}",
            explain(broken[n], payers[n].kind),
        )
        for n in wrong
    )
    problems.add_many(unlawful, len(wrong))
    problems.raise_any()
    return accounts, rows, columns, np.array(values)


def _typed(payment: Payment, where: str) -> tuple[Account, Account, float]:
    remedy = "Give the receiver, the payer and the value"
    try:
        *ends, value = payment
        receiver, payer = (Account.parse(end) if isinstance(end, str) else end for end in ends)
    except ValidationError as error:
        raise refuse(where, str(error.errors()[0]["ctx"]["error"]), "Correct the account") from None
    except (TypeError, ValueError) as error:
        raise refuse(where, f"it cannot be read: {str(error).rstrip('.?')}", remedy) from None
    for end in (receiver, payer):
        if not (isinstance(end, Account) and hasattr(end, "kind")):
            raise refuse(where, f"{end!r} is no account", remedy)
    if isinstance(value, bool) or not isinstance(value, Real | Decimal) or not math.isfinite(value):
        raise refuse(where, f"its value is {value!r}", "Give a finite number")
    return receiver, payer, float(value)


def _placed(account: Account) -> str:
    place = f"place of {account.place.words}" if account.place else "no place"
    return f"{account} ({place})"
