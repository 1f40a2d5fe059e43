"""What a heading or a label says, by the lists of words.toml."""

import re
import tomllib
import unicodedata
from functools import cache, lru_cache
from pathlib import Path

_YEAR = r"(?:19[5-9]|20[0-4])\d"
_PERIOD = re.compile(rf"[a-z]{{0,2}} ?{_YEAR}([-/ ]?([a-z]\d{{1,2}}|\d{{2}}|{_YEAR})|\.0)?")
_NOT_OF_THE_FIGURES = re.compile(
    r"\b(sic|esa|sec|esvg|sna|scn|nuts|nace|isic|cpa|itl|naics|rev|base|edition|r[eé]f[eé]r[eê]nc\w+)"
    rf"[.:-]? ?{_YEAR}"
    rf"|{_YEAR} ?(prices|edition|= ?100)"
)
_TOTALS = ("total", "short_total", "whole")
_SPAN = re.compile(rf"(?<!\d)({_YEAR})(?:[-/\u2013](\d\d|{_YEAR}))?(?!\d)")


@lru_cache(maxsize=1 << 13)
def spelling(label: str) -> str:
    """What two labels share if they differ only in case, width, or spaces for underscores."""
    return unicodedata.normalize("NFKC", label).casefold().replace("_", " ")


@cache
def _lists() -> dict[str, frozenset[str]]:
    lists = tomllib.loads(Path(__file__).with_suffix(".toml").read_text("utf-8"))
    return {meaning: frozenset(map(spelling, words)) for meaning, words in lists.items()}


def means(label: str, meaning: str) -> bool:
    """Whether a label is one of the words for something."""
    lists = _TOTALS if meaning == "total" else (meaning,)
    return any(spelling(label).rstrip(".:") in _lists()[name] for name in lists)


def sure_totals() -> frozenset[str]:
    """The spellings of the labels that can only be those of a total."""
    return _lists()["total"]


@cache
def _total_patterns() -> tuple[re.Pattern[str], re.Pattern[str]]:
    total = "|".join(sorted(_lists()["total"] | _lists()["short_total"]))
    return (
        re.compile(rf"((grand|rows?|col(umn)?s?|sub)[ -]?)?({total})[.:]?"),
        re.compile(rf"(.*[ -])?(sub-?)?({total})([ (-].*)?"),
    )


def is_total(label: str) -> bool:
    """Whether a line of a table is called a total, and nothing else."""
    return bool(_total_patterns()[0].fullmatch(spelling(label)))


def mentions_total(label: str) -> bool:
    return is_total(label) or bool(_total_patterns()[1].fullmatch(spelling(label)))


def starts_as_total(label: str) -> bool:
    """As "Total use" and "Subtotal" do. It never takes a short code for one."""
    text = re.sub(r"^sub-?", "", spelling(label))
    return bool(re.match(rf"({'|'.join(sure_totals())})\b", text))


def words(heading: str) -> str:
    """`HomeCode` and `home_code` as two words."""
    return spelling(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading))


def mentions(heading: str, meaning: str) -> bool:
    """Whether a heading has one of the words for something."""
    return not _lists()[meaning].isdisjoint(re.findall(r"[^\W\d]+", words(heading)))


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
