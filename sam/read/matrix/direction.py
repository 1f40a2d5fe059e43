"""Which of two columns of accounts pays, as far as their headings say."""

import re
import tomllib
import unicodedata
from collections.abc import Iterable
from pathlib import Path

from sam.read.cells.words import words

_WORDS = tomllib.loads(Path(__file__).with_suffix(".toml").read_text(encoding="utf-8"))


def first_pays(first: str, second: str, transposed: bool = False) -> bool | None:
    """By the two headings, and before any transposing. `None` if they do not say."""
    lists = [_WORDS["terms"]] if transposed else [_WORDS["terms"], _WORDS["further"]]
    pairs = [] if transposed else [tuple(map(_bare, pair)) for pair in _WORDS["pairs"]]

    def evidence(payer: str, receiver: str) -> int:
        named = (
            any(_mentions(heading, own[role]) for own in lists)
            for heading, role in ((payer, "payer"), (receiver, "receiver"))
        )
        return sum(named) + ((_bare(words(payer)), _bare(words(receiver))) in pairs)

    lead = evidence(first, second) - evidence(second, first)
    return lead > 0 if lead else None


def is_unclear(first: str, second: str) -> bool:
    if [first, second] == _WORDS["indices"]:
        return False
    return first_pays(first, second) is None or _mentions(f"{first} {second}", _WORDS["unclear"])


def names_an_end(heading: str) -> bool:
    """Whether the whole heading is one of the manual's terms, such as "row" or "payer"."""
    terms = "|".join([*_WORDS["terms"]["payer"], *_WORDS["terms"]["receiver"]])
    return bool(re.fullmatch(terms, heading, re.IGNORECASE))


def _mentions(heading: str, patterns: Iterable[str]) -> bool:
    return bool(re.search(rf"\b({_bare('|'.join(patterns))})\b", _bare(words(heading))))


def _bare(text: str) -> str:
    """In lower case and without accents."""
    parts = unicodedata.normalize("NFD", text.casefold().replace("ı", "i"))  # noqa: RUF001
    return unicodedata.normalize("NFC", "".join(p for p in parts if not unicodedata.combining(p)))
