"""Units of money, such as "GBP million", and of keys, such as "persons"."""

import re
import tomllib
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from accounts.problems import did_you_mean

_MULTIPLES = ("thousand", "million", "billion", "trillion")
KEYS = ("persons", "jobs", "trips", "nights", "shares")
"""Units whose figures give proportions only."""

_WORD = re.compile(r"[^\W\d_]+\$?|\d[\d,]*s?|[^\w\s.,;()\[\]'\u2019-]")


class _Unit(NamedTuple):
    words: tuple[str, ...]
    """What it counts, as it is written."""

    multiple: float

    @property
    def counts(self) -> str:
        symbols = _vocabulary()["symbols"]
        return " ".join(symbols.get(word, word).casefold() for word in self.words)

    @property
    def understood(self) -> bool:
        """Whether no word can be a multiple that we do not know. One may name the currency."""
        known = _vocabulary()
        unknown = [
            word
            for word in self.words
            if _forms(word).isdisjoint(known["names"]) and not re.fullmatch(r"(19|20)\d\d", word)
        ]
        if len(unknown) != 1:
            return not unknown
        (word,) = unknown
        is_code = bool(re.fullmatch(r"[A-Z]{1,3}\$?|[A-Z]?[a-z]{1,3}|\W", word))
        is_doubtful = word[0].isdigit() or not _forms(word).isdisjoint(known["doubtful"])
        return not is_doubtful and (is_code or self.multiple != 1)


@cache
def _vocabulary() -> dict[str, Any]:
    lists = tomllib.loads(Path(__file__).with_suffix(".toml").read_text("utf-8"))
    multiples = {word: float(size) for size, words in lists["multiples"].items() for word in words}
    return lists | {"multiples": multiples}


def _split(unit: str) -> _Unit:
    known, words, multiple = _vocabulary(), [], 1.0
    for word in _WORD.findall(unit):
        glued = re.fullmatch(r"(?i:(mn|md|[kmt]))([A-Z]{3}|(?i:eur|usd|kr))", word)
        if listed := _forms(word) & known["multiples"].keys():
            multiple *= known["multiples"][listed.pop()]
        elif glued and not (word.isupper() and len(word) == 3):
            multiple *= known["prefixes"][glued[1].casefold()]
            words.append(glued[2])
        elif _forms(word).isdisjoint(known["plain"]):
            words.append(word)
    return _Unit(tuple(words), multiple)


def _forms(word: str) -> set[str]:
    plain = word.casefold().replace(",", "")
    return {plain, plain.removesuffix("s")}


def is_understood(unit: str | None) -> bool:
    return _split(unit or "").understood


def currency(unit: str | None) -> str:
    """The unit without its multiple: GBP for "GBP million"."""
    return " ".join(_split(unit or "").words)


def is_key(unit: str | None) -> bool:
    return unit is not None and _split(unit).counts in KEYS


def measure(unit: str | None) -> str:
    """What a unit counts, whatever its multiple. All money is the same."""
    return _split(unit).counts if unit and is_key(unit) else "money"


def conversion(unit: str | None, target: str | None) -> float:
    """What a figure in `unit` is multiplied by to be in `target`. No unit means the target's."""
    if unit is None:
        return 1.0
    if is_key(unit):
        return multiple(unit)
    if target is None:
        raise ValueError(f'the unit is "{unit}", but the project has none to convert it to')
    ours, wanted = _split(unit), _split(target)
    if ours.counts != wanted.counts and (ours.counts or not wanted.understood):
        choices = [*(f"{currency(target)} {name}".strip() for name in ("", *_MULTIPLES)), *KEYS]
        hint = did_you_mean(unit, choices, "").replace("Did you mean", "; the nearest is")[:-1]
        raise ValueError(
            f'"{unit}" cannot be converted to "{target}"; a unit is the project\'s currency with '
            f"{', '.join(_MULTIPLES)} or nothing, or else one of {', '.join(KEYS)}{hint}"
        )
    return ours.multiple / wanted.multiple


def multiple(unit: str | None) -> float:
    """A million for "GBP million"."""
    return _split(unit or "").multiple
