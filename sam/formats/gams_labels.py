"""How GAMS writes labels: `a.b` in parts, `s1*s3` for a range, and `(a,b)` for a list."""

import re
from collections import deque

from accounts.problems import refuse
from sam.limits import Limit

QUOTED = r"'[^'\n]*'|\"[^\"\n]*\""
_ELEMENT = rf"(?:{QUOTED}|\w[\w+\-]*+)"


def _joined(part: str) -> str:
    return rf"{part}(?:[ ]*\.[ ]*{part})*"


def _part(depth: int) -> str:
    """An element, a range, or a list of labels that may hold lists to some depth."""
    run = rf"{_ELEMENT}(?:[ ]*\*[ ]*{_ELEMENT})?"
    if not depth:
        return run
    label = _joined(f"(?:{_part(depth - 1)})")
    return rf"{run}|\(\s*{label}(?:\s*[,\n]\s*{label})*+\s*\)"


_PART = f"(?:{_part(2)})"
LABEL = _joined(_PART)
ROW_LABEL = rf"{_PART}(?:[ ]*\.(?!\d)[ ]*{_PART}|\.{_PART})*"
"""A figure such as .5 may follow it."""

SPELT_OUT = Limit(
    500_000, "entries that ranges and lists stand for", "Write the entries out, or save it as CSV"
)

Labels = list[list[str]]
"""Each in its parts."""


def elements(text: str) -> list[str]:
    return list(map(_unquoted, re.findall(_ELEMENT, text)))


def stands_for_several(text: str) -> bool:
    return bool(re.search(r"[*(]", re.sub(QUOTED, "", text)))


def spelt_out(text: str, where: str) -> Labels:
    """The labels that a match of `LABEL` stands for."""
    if not stands_for_several(text):
        return [elements(text)]
    return _label(deque([*re.findall(rf"{_ELEMENT}|[.*()]", text), ""]), where)


def _label(tokens: deque[str], where: str) -> Labels:
    labels = _choices(tokens, where)
    while tokens[0] == ".":
        tokens.popleft()
        further = _choices(tokens, where)
        SPELT_OUT.check(len(labels) * len(further), where)
        labels = [[*outer, *inner] for outer in labels for inner in further]
    return labels


def _choices(tokens: deque[str], where: str) -> Labels:
    first = tokens.popleft()
    if first == "(":
        labels: Labels = []
        while tokens[0] != ")":
            labels += _label(tokens, where)
            SPELT_OUT.check(len(labels), where)
        tokens.popleft()
        return labels
    if tokens[0] != "*":
        return [[_unquoted(first)]]
    tokens.popleft()
    return [[label] for label in _range(_unquoted(first), _unquoted(tokens.popleft()), where)]


def _range(first: str, last: str, where: str) -> list[str]:
    """Its ends differ in one number, which may count down and may have leading zeros."""
    starts, ends = (re.split(r"([0-9]{1,18})", label.casefold()) for label in (first, last))
    differing = [n for n, pair in enumerate(zip(starts, ends, strict=False)) if len(set(pair)) > 1]
    if len(starts) != len(ends) or len(differing) > 1 or not all(n % 2 for n in differing):
        remedy = "Let its ends differ in one number, or list the labels, as in (a,b,c)"
        raise refuse(where, f"{first}*{last} is not a range that can be read", remedy)
    if not differing:
        return [first]
    parts, at = re.split(r"([0-9]{1,18})", first), differing[0]
    start, end, width = int(starts[at]), int(ends[at]), min(len(starts[at]), len(ends[at]))
    SPELT_OUT.check(abs(end - start) + 1, where)
    step = 1 if start <= end else -1
    before, after = "".join(parts[:at]), "".join(parts[at + 1 :])
    return [f"{before}{number:0{width}}{after}" for number in range(start, end + step, step)]


def _unquoted(element: str) -> str:
    return element[1:-1] if element[0] in "'\"" else element
