"""A SAM's traits as a file states them, such as `labour=wages immobile_in_trade=HOUSING`.

The statements stand in the file itself, in a cell or a comment, so they stay with it when it is
copied, renamed or saved again. A label is escaped as in a web address. A statement therefore holds
no space, separator, quote or letter that another program or encoding could change.
"""

from collections.abc import Iterable
from typing import Any
from urllib.parse import parse_qsl, urlencode

import numpy as np

from accounts.index import AccountIndex
from accounts.kinds import KINDS
from accounts.matrix import SAM, Traits
from accounts.problems import listing
from validation.subkinds import FACTOR_KINDS

HEADING = "traits"
"""Of the column that holds the statements in a long table."""

_CONFIDENTIAL = ("CONFIDENTIAL", "do_not_publish")
_SUBJECTS = {
    "labour": ("item", FACTOR_KINDS),
    "fixed_capital": ("item", FACTOR_KINDS),
    "immobile_in_trade": ("item", ("product", "market")),
    "immobile_in_shopping": ("item", ("household_purchase", "market")),
    "extra_regio": ("region", tuple(KINDS)),
}
"""For each trait, the part of a label that has it, and in which kinds of account."""


def statement(key: str, label: str) -> str:
    return urlencode({key: label}, safe=":")


def stated(texts: Iterable[str]) -> list[tuple[str, str]]:
    """The key and the label of each statement in some texts. Other words are passed over."""
    return parse_qsl(" ".join(" ".join(texts).split()), separator=" ")


def statements(sam: SAM) -> dict[str, np.ndarray]:
    """Each statement, with a mask of the accounts that it speaks of.

    A SAM with labels of its own says only if it is confidential, since a file gives it back
    without kinds.
    """
    marked = {statement(*_CONFIDENTIAL): np.full(len(sam.accounts), sam.traits.confidential)}
    every = marked | {
        statement(trait, label): _concerned(sam.accounts, trait, label)
        for trait in (_SUBJECTS if sam.accounts.names is None else ())
        for label in getattr(sam.traits, trait)
    }
    return {text: accounts for text, accounts in every.items() if accounts.any()}


def read_traits(
    texts: Iterable[str], accounts: AccountIndex, where: str, warnings: list[str]
) -> Traits:
    """A trait that names no account is left out whole, since an account may have been renamed."""
    pairs = stated(texts)
    found: dict[str, Any] = {"confidential": _CONFIDENTIAL in pairs}
    for trait in _SUBJECTS if accounts.typed else ():
        labels = tuple(dict.fromkeys(label for key, label in pairs if key == trait))
        if idle := [label for label in labels if not _concerned(accounts, trait, label).any()]:
            shown = listing(f'"{statement(trait, label)}"' for label in idle)
            warnings.append(
                f"{where} states {shown}, but has no such account, so nothing that it says of "
                f"{trait} was used. Correct the statement, or remove it."
            )
        else:
            found[trait] = labels
    return Traits(**found)


def _concerned(accounts: AccountIndex, trait: str, label: str) -> np.ndarray:
    part, kinds = _SUBJECTS[trait]
    return accounts.of_kind(*kinds) & getattr(accounts, part).isin([label])
