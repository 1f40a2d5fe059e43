"""PX, the format of PC-Axis and PxWeb: keywords that describe a cube, and then its figures.

Dimensions hold their `CODES`, or else their `VALUES`. Further languages are in
`<id>_label_<language>`. `CODEPAGE` applies unless the file is valid UTF-8. Dot symbols are missing
values. Lines that a file with `KEYS` leaves out have no row. Cell notes and attributes are not
read.
"""

import codecs
import math
import re
from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from accounts.problems import did_you_mean, refuse
from sam.formats.grid import tidy
from sam.formats.statistics.observations import (
    TIME,
    Datasets,
    Dimension,
    Observations,
    categories,
    matching,
    strings,
)

_START = re.compile(
    r"\s*(CHARSET|AXIS[-_.]VERSION|CODEPAGE|LANGUAGES?|CREATION[-_.]DATE|DECIMALS|MATRIX"
    r"|SUBJECT[-_.]\w+|TITLE|CONTENTS|DESCRIPTION|STUB|HEADING)\s*="
)
_KEYWORD = re.compile(
    r'[\s;]*([\w.-]+)\s*(?:\[([\w-]+)\])?\s*(?:\(((?:"[^"]*"|[^")])*+)\))?\s*=', re.ASCII
)
_ENTRY = re.compile(r'((?:"[^"]*"|[^";])*+);')
_ITEM = re.compile(r'((?:"[^"]*"\s*)+)|([^",\s]+)')
_DATUM = re.compile(r'"[^"\n]*"|[^\s,;]+')
_AGAIN = "Fetch or export the file again"

_Keywords = dict[tuple[str, ...], list[str]]
"""The items of each keyword, by its name, its language and whatever stands in its brackets."""


def is_px(text: str) -> bool:
    return _START.match(text) is not None


def code_page(content: bytes) -> str | None:
    """The encoding that a PX file declares. One that is valid UTF-8 has been converted since."""
    head = content[:4000].decode("latin-1")
    if not is_px(head) or content.decode("utf-8", "ignore").encode() == content:
        return None
    declared = re.search(r'CODEPAGE\s*=\s*"([\w-]+)"', head)
    try:
        encoding = codecs.lookup(declared[1]).name if declared else None
    except LookupError:
        return None
    return None if encoding == "utf-8" else encoding


def read(text: str, name: str) -> Datasets:
    keywords, data = _split(text, name)
    variables = _variables(keywords, "")
    if not variables:
        raise refuse(name, "it has neither STUB nor HEADING", _AGAIN)
    dimensions = [_dimension(keywords, number, name) for number in range(len(variables))]
    tokens = pc.utf8_trim(strings(_DATUM.findall(data)), '" ')
    keyed = [number for number, v in enumerate(variables) if ("KEYS", "", v) in keywords]
    sizes = [len(each.codes) for each in dimensions[len(keyed) :]]
    run = math.prod(sizes)
    if keyed:
        whole = len(tokens) % (len(keyed) + run) == 0
        if not (len(tokens) and whole and keyed == list(range(len(keyed)))):
            fault = f"its DATA are not whole lines of {len(keyed)} keys and {run:,} figures"
            raise refuse(name, fault, _AGAIN)
    elif len(tokens) != run:
        fault = f"it has {len(tokens):,} figures under DATA, and its variables call for {run:,}"
        raise refuse(name, fault, _AGAIN)

    lines = np.arange(len(tokens)).reshape(-1, len(keyed) + run)
    positions = [
        np.repeat(_find_keys(tokens.take(lines[:, n]), keywords, variables[n], name), run)
        for n in keyed
    ]
    # Lines may be left out, so only the closing mark or the last keys show that none was lost.
    ends = (at[-1] == len(each.codes) - 1 for at, each in zip(positions, dimensions, strict=False))
    if not (data.rstrip().endswith(";") or all(ends)):
        fault = "its DATA stop before the last key, and have no closing ;"
        raise refuse(name, fault, f"{_AGAIN}. If it is whole, add ; at its end")
    if sizes:
        positions += np.unravel_index(np.tile(np.arange(run), len(lines)), sizes)
    figures = tokens.take(lines[:, len(keyed) :].ravel())
    dots, nil = matching(figures, r"^\.+$"), matching(figures, "^-$")
    values = pc.if_else(dots, "", pc.if_else(nil, "0", figures))
    flags = pc.if_else(dots | nil, figures, "")
    observations = Observations(name, dimensions, positions, values, flags, _about(keywords))
    return Datasets(name, {"": observations})


def _split(text: str, name: str) -> tuple[_Keywords, str]:
    """The keywords, and the text of DATA, which comes last."""
    keywords: _Keywords = {}
    at = 0
    while keyword := _KEYWORD.match(text, at):
        if keyword[1].upper() == "DATA":
            return keywords, text[keyword.end() :]
        if not (entry := _ENTRY.match(text, keyword.end())):
            break
        key = (keyword[1].upper(), keyword[2] or "", *_items(keyword[3] or ""))
        keywords[key], at = _items(entry[1]), entry.end()
    line = text.count("\n", 0, len(text) - len(text[at:].lstrip())) + 1
    fault = "its keywords break off here, before DATA"
    raise refuse(f"{name}, line {line}", fault, f"Close any open quote, or {_AGAIN.lower()}")


def _items(text: str) -> list[str]:
    """The items of a list. Strings with no comma between them are the lines of one."""
    return [tidy(word or "".join(quoted.split('"')[1::2])) for quoted, word in _ITEM.findall(text)]


def _variables(keywords: _Keywords, language: str) -> list[str]:
    return [*keywords.get(("STUB", language), ()), *keywords.get(("HEADING", language), ())]


def _values(keywords: _Keywords, variable: str) -> list[str]:
    """A variable of time may list its periods only after the `TLIST(A1)` of TIMEVAL."""
    periods = keywords.get(("TIMEVAL", "", variable), [])
    listed = periods[1:] if periods and periods[0].endswith(")") else []
    return keywords.get(("VALUES", "", variable), listed)


def _dimension(keywords: _Keywords, number: int, name: str) -> Dimension:
    variables = _variables(keywords, "")
    variable = variables[number]
    if not (values := _values(keywords, variable)):
        raise refuse(name, f'it has no VALUES for "{variable}"', _AGAIN)
    codes = keywords.get(("CODES", "", variable), values)
    if len(codes) != len(values):
        fault = f'"{variable}" has {len(values):,} VALUES and {len(codes):,} CODES'
        raise refuse(name, fault, _AGAIN)
    if len(set(codes)) < len(set(values)):
        codes = values  # Codes that repeat would merge what the file keeps apart.
    labels: dict[str, Sequence[str]] = {} if codes is values else {"": values}
    for language in keywords.get(("LANGUAGES", ""), ()):
        if len(translated := _variables(keywords, language)) == len(variables):
            texts = keywords.get(("VALUES", language, translated[number]), [])
            labels |= {language: texts} if len(texts) == len(values) else {}
    return Dimension(TIME if ("TIMEVAL", "", variable) in keywords else variable, codes, labels)


def _find_keys(keys: pa.Array, keywords: _Keywords, variable: str, name: str) -> np.ndarray:
    """The position of each key among the values or codes of its variable, as KEYS says."""
    known = _values(keywords, variable)
    if keywords["KEYS", "", variable] == ["CODES"]:
        known = keywords.get(("CODES", "", variable), known)
    position = {key: number for number, key in enumerate(known)}
    used, at = categories(keys)
    for key in used:
        if key not in position:
            fault = f'the key "{key}" under DATA is not listed for "{variable}"'
            raise refuse(name, fault, did_you_mean(key, known, _AGAIN))
    return np.array([position[key] for key in used])[at]


def _about(keywords: _Keywords) -> dict[str, str]:
    def text(*key: str) -> str:
        return ", ".join(keywords.get(key, ()))

    units = {key[2]: text(*key) for key in keywords if key[:2] == ("UNITS", "") and key[2:]}
    unit = next(iter(units.values()), text("UNITS", ""))
    if len(set(units.values())) > 1:
        unit = "; ".join(f"{content}: {its}" for content, its in units.items())
    title = text("TITLE", "") or text("DESCRIPTION", "")
    about = {"title": title, "unit": unit, "source": text("SOURCE", "")}
    return {key: entry for key, entry in about.items() if entry}
