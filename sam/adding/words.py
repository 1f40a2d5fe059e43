"""What the titles, headings and labels of a regional table say, by the lists of words.toml."""

import re
import tomllib
import unicodedata
from collections.abc import Iterable
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

from sam.project import units
from sam.read.cells.words import means, mentions, words


@lru_cache(maxsize=1 << 16)
def plain(text: str) -> str:
    """Without letter case, accents and punctuation."""
    letters = unicodedata.normalize("NFKD", text.casefold())
    unmarked = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return " ".join(re.findall(r"[^\W_]+|[€£%]", unmarked))


@cache
def lists() -> dict[str, Any]:
    return tomllib.loads(Path(__file__).with_suffix(".toml").read_text("utf-8"))


def has(text: str, phrases: Iterable[str]) -> bool:
    """Whether some words of a text are one of the phrases."""
    spaced = f" {plain(text)} | {plain(words(text))} "
    return any(f" {plain(phrase)} " in spaced for phrase in phrases)


def says(text: str, meaning: str) -> bool:
    return has(text, lists()[meaning])


def is_one_of(label: str, phrases: Iterable[str]) -> bool:
    return plain(label) in map(plain, phrases)


def names_of(role: str) -> list[str]:
    """What a kind of source is called."""
    return [role, *lists()["sources"].get(lists()["like"].get(role, role), ())]


def named_in(text: str, table: str) -> list[str]:
    """The currencies, or the units of keys, that a text names."""
    return [name for name, phrases in lists()[table].items() if has(text, phrases)]


def multiple_in(text: str) -> float | None:
    """A million for `GDP, pounds million`. `None` unless the text names just one multiple."""
    # A single letter is a multiple only beside a currency's sign, as in £m.
    found = {units.multiple(word) for word in re.findall(r"[€£$]\w\b|[^\W_]{2,}", text)} - {1.0}
    return found.pop() if len(found) == 1 else None


def is_derived(text: str) -> bool:
    return "%" in text or says(text, "derived")


def is_total(label: str) -> bool:
    """As `Total` and `All industries` are, and `All other services` may be."""
    return means(label.lstrip("_"), "total") or mentions(label.partition(" ")[0], "total")
