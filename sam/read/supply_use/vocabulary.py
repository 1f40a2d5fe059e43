"""What the heading of a row or column means, by its ESA code or by the words of headings.toml.

A meaning is a path such as `final_use/P3/S14`. Its first step is the part that the line plays, and
a line may be the sum of those whose paths begin with its own. The empty path is any total's.
"""

import re
import tomllib
import unicodedata
from dataclasses import dataclass
from enum import StrEnum
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

from sam.read.cells.words import mentions_total

Heading = tuple[str, ...]
"""The texts that head one line, such as a code and a name. Some may be blank."""

_CODE = r"(?:(?=\S*\d)[^\sa-z]{1,14}[a-z]?|[A-Z]\.?)"
_CODE_FIRST = re.compile(
    rf"({_CODE}(?: [+&] {_CODE})*(?= )|\d+(?=\.[^\d\s]))(?: ?[.\u2013:-])? *(\w.*)"
)
_TOTAL_CODES = re.compile(r"(CPA)?(TOTAL|TOTADJ|TOT)|TS(BP|PP)?|TF?U|_T")
_SECTOR_OR_AREA = re.compile(r"S1[345]|B0|D0|U[23]")
"""ESA questionnaires print these on a line of their own, under the code that they belong to."""

_LATIN = str.maketrans(
    "\u0410\u0412\u0421\u0415\u041a\u041c\u041d\u0420\u0422\u0425", "ABCEKMHPTX", " ._+-/()"
)
"""A code may be typed in Cyrillic letters that look like its own, and with any punctuation."""


class Axis(StrEnum):
    SUPPLY_ROWS = "supply_rows"
    SUPPLY_COLUMNS = "supply_columns"
    USE_ROWS = "use_rows"
    USE_COLUMNS = "use_columns"


@dataclass(frozen=True)
class Meaning:
    path: str
    total: bool = False
    """Whether the heading calls it a total."""

    coded: bool = False
    """Whether a code gave the path, so that it surely takes in every line below it."""

    def under(self, *paths: str) -> bool:
        return any(f"{self.path}/".startswith(f"{path}/") for path in paths)

    def holds(self, other: "Meaning") -> bool:
        """Whether the other is a narrower kind of the same thing."""
        return other.path != self.path and other.under(self.path)


def code_and_name(text: str) -> tuple[str, str]:
    """The two parts of a text such as `01 Crops`. The code is blank if it starts with none."""
    match = _CODE_FIRST.fullmatch(text)
    return (match[1].rstrip(".:)"), match[2]) if match else ("", text)


def says(text: str, words: str) -> bool:
    """Whether a text has a word of one of the lists."""
    return bool(_pattern(f"{{{words}}}").search(_plain(_spaced(text))))


@lru_cache(maxsize=8192)
def meaning_of(heading: Heading, axis: Axis) -> Meaning | None:
    """A code outranks words, unless they say the same more closely."""
    heading = tuple(filter(None, heading))
    if not heading:
        return None
    split = [code_and_name(text) for text in heading]
    codes = [text.upper().translate(_LATIN) for text in (*heading, *(code for code, _ in split))]
    codes += [code + own for own in filter(_SECTOR_OR_AREA.fullmatch, codes) for code in codes]
    names = [_plain(_spaced(name)) for _, name in split if not name.isdigit()] or [""]
    names = [_pattern("{aside}").sub("", name).strip(" ,") for name in names]
    total = any(map(mentions_total, (name for _, name in split)))
    total |= any(map(_TOTAL_CODES.fullmatch, codes))
    whole = " ".join(names)
    # A heading may be broken over lines with a hyphen, or spaced out in a script without spaces.
    joined = re.sub(r"(?<=\w)- ?(?=\w)|(?<=[\u2e80-\ud7ff]) ", "", whole)
    texts = {whole, joined, names[-1]}
    rules = _file()["rules"][axis]
    by_code = next(
        (path for path, code, _ in rules if code and any(map(_pattern(code).fullmatch, codes))),
        None,
    )
    by_words = next(
        (path for path, _, words in rules if words and any(map(_pattern(words).search, texts))),
        None,
    )
    if by_code is not None and not (by_code == "final_use/P3" and by_code in (by_words or "")):
        return Meaning(by_code, total or not by_code, coded=True)
    if by_words is not None:
        return Meaning(by_words, total or not by_words, coded=by_words == by_code)
    return Meaning("", total=True) if total else None


@cache
def _file() -> dict[str, Any]:
    return tomllib.loads(Path(__file__).with_name("headings.toml").read_text("utf-8"))


@cache
def _pattern(text: str) -> re.Pattern[str]:
    def spelt_out(text: str) -> str:
        lists = _file()["words"]
        return re.sub(
            r"\{([a-z_]+)\}", lambda name: f"(?:{spelt_out('|'.join(lists[name[1]]))})", text
        )

    return re.compile(_plain(spelt_out(text)))


def _spaced(text: str) -> str:
    """`IMPORTS_ROW` and `ImportsRow` as two words, in small letters."""
    return re.sub(r"_|(?<=[a-z]{2})(?=[A-Z][a-z])", " ", text).casefold()


def _plain(text: str) -> str:
    letters = unicodedata.normalize("NFKD", text.replace("\u2019", "'"))
    bare = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return unicodedata.normalize("NFC", bare)
