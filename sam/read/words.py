"""What a heading or a label says, by the lists of words.toml."""

import re
import tomllib
import unicodedata
from functools import cache
from pathlib import Path

_YEAR = r"(?:19[5-9]|20[0-4])\d"
_PERIOD = re.compile(rf"[a-z]{{0,2}} ?{_YEAR}([-/ ]?([a-z]\d{{1,2}}|\d{{2}}|{_YEAR})|\.0)?")
_NOT_OF_THE_FIGURES = re.compile(
    rf"\b(sic|esa|sna|nuts|nace|isic|cpa|itl|naics|rev|base|edition)\.? ?{_YEAR}"
    rf"|{_YEAR} ?(prices|edition|= ?100)"
)
_SPAN = re.compile(rf"(?<!\d)({_YEAR})(?:[-/\u2013](\d\d|{_YEAR}))?(?!\d)")


def spelling(label: str) -> str:
    """What two labels share if they differ only in case, width, or spaces for underscores."""
    return unicodedata.normalize("NFKC", label).casefold().replace("_", " ")


@cache
def _lists() -> dict[str, frozenset[str]]:
    lists = tomllib.loads(Path(__file__).with_suffix(".toml").read_text("utf-8"))
    return {meaning: frozenset(map(spelling, words)) for meaning, words in lists.items()}


def means(label: str, meaning: str) -> bool:
    """Whether a label is one of the words for something."""
    return spelling(label).rstrip(".:") in _lists()[meaning]


def mentions(heading: str, meaning: str) -> bool:
    """Whether a heading has one of the words for something. `HomeCode` is two words."""
    words = re.findall(r"[^\W\d]+", spelling(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading)))
    return not _lists().get(meaning, frozenset()).isdisjoint(words)


def is_period(label: str) -> bool:
    """Whether a label is a year, a part of one or a span, as `2019`, `2019Q1` and `2018/19` are."""
    return bool(_PERIOD.fullmatch(spelling(label)))


def years_in(text: str) -> set[int]:
    """The years that a text names. That of a standard, as in `SIC 2007`, is not one of them."""
    years: set[int] = set()
    for first, last in _SPAN.findall(_NOT_OF_THE_FIGURES.sub("", spelling(text))):
        end = int(first[: 4 - len(last)] + last)
        is_span = len(last) == 4 or end == int(first) + 1
        years.update(range(int(first), end + 1) if is_span else [int(first)])
    return years
