"""The codes of ESA 2010, however they are spelt."""

import re
from collections.abc import Iterable

PENSION_ADJUSTMENT = "D.8"
"""It is added to households' saving, and is no part of their disposable income."""

IN_KIND = "D.63"
"""Social transfers in kind. Their payer's consumption holds them already, so no money moves."""

NON_PRODUCED_ASSETS = "NP"
"""Acquisitions less disposals of land, licences and the like."""

_SYNONYMS = {"B2GB3G": "B2A3G", "B2NB3N": "B2A3N", "K1": "P51C", "K2": "NP"}
"""The last two are the codes of ESA 1995."""

_SERVICE_CHARGES = "D61SC"

# A mapping file puts "D.7" before the label of any pool of transfers, which may say more.
_LEADING_CODE = re.compile(r"(?:D\.7 )?D[._ -]?\d(?:[._]?\d)*", re.IGNORECASE)


def compact(code: str) -> str:
    """One spelling for `D.4` and `D4`, or for `S14_S15` and `S.14 + S.15`."""
    letters = re.sub(r"[\W_]", "", code).upper()
    return _SYNONYMS.get(letters, letters)


def is_under(label: str, code: str) -> bool:
    """Whether a label starts with the code of a distributive transaction, or of a part of it."""
    found = _LEADING_CODE.match(label)
    return found is not None and compact(found[0].removeprefix("D.7 ")).startswith(compact(code))


def terms(code: str, printed: Iterable[str]) -> dict[str, int]:
    """The widest printed items that add up to a transaction, and the sign of each.

    All codes are compact. D.421 counts in D.4 unless D.42 or D.4 is printed. Service charges are
    printed as a positive figure, and are taken off the other parts of D.61.
    """
    within = {
        item
        for item in printed
        if re.fullmatch(rf"{code}\d*", item) or (code, item) == ("D61", _SERVICE_CHARGES)
    }
    return {
        item: -1 if item == _SERVICE_CHARGES else 1
        for item in sorted(within)
        if not any(item[:length] in within for length in range(len(item)))
    }
