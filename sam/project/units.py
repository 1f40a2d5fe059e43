"""Units of money, such as "GBP million", and of keys, such as "persons"."""

import re

from accounts.problems import did_you_mean

_MULTIPLES = {"thousand": 1e3, "million": 1e6, "billion": 1e9, "trillion": 1e12}
KEYS = ("persons", "jobs", "trips", "nights", "shares")
"""Units whose figures give proportions only."""


def _split(unit: str) -> tuple[str, float]:
    currency, multiple = [], 1.0
    for word in re.split(r"[\s,]+", unit.casefold().strip()):
        if word.removesuffix("s") in _MULTIPLES:
            multiple *= _MULTIPLES[word.removesuffix("s")]
        elif word != "of":
            currency.append(word)
    return " ".join(currency), multiple


def is_key(unit: str | None) -> bool:
    return unit is not None and _split(unit)[0] in KEYS


def measure(unit: str | None) -> str:
    """What a unit counts, whatever its multiple. All money is the same."""
    return _split(unit)[0] if unit and is_key(unit) else "money"


def conversion(unit: str | None, target: str | None) -> float:
    """What a figure in `unit` is multiplied by to be in `target`. No unit means the target's."""
    if unit is None:
        return 1.0
    if is_key(unit):
        return _split(unit)[1]
    if target is None:
        raise ValueError(f'the unit is "{unit}", but the project has none to convert it to')
    (currency, multiple), (wanted, wanted_multiple) = _split(unit), _split(target)
    if currency and currency != wanted:
        choices = [*(f"{wanted.upper()} {name}".strip() for name in ("", *_MULTIPLES)), *KEYS]
        hint = did_you_mean(unit, choices, "").replace("Did you mean", "; the nearest is")[:-1]
        raise ValueError(
            f'"{unit}" cannot be converted to "{target}"; a unit is the project\'s currency with '
            f"{', '.join(_MULTIPLES)} or nothing, or else one of {', '.join(KEYS)}{hint}"
        )
    return multiple / wanted_multiple


def multiple(unit: str | None) -> float:
    """A million for "GBP million"."""
    return _split(unit or "")[1]
