"""Reads the codes of NACE Rev. 2, CPA and ISIC Rev. 4 as offices spell them."""

import re
from collections import defaultdict
from collections.abc import Iterable
from functools import cache, lru_cache
from string import ascii_uppercase
from typing import Literal

from accounts.classifications.standards import GROUPS, SECTIONS, SUBSECTIONS

Scheme = Literal["nace", "isic"]

Scope = frozenset[int]
"""What a code takes in, as five-digit numbers: division 12 is 12000 to 12099, its only group."""

_IMPUTED_RENT = {"nace": 68299, "isic": 68199}
"""National accounts set it apart within the group for letting, where no class has this number."""

_TABLE = re.compile(r"^(CPA|NACE|ISIC|TTL|DOM|IMP)[_ ]")
_TOTALS = ("TOTAL", "TOT", "_T", "DTOTAL")
_TOTAL_USE = "TU"
_BRACKETS = re.compile(r"(.+?) ?\((\d[\d ,-]*)\)")
_AND = re.compile(r" ?(?:[+&,]|\bAND\b) ?| (?=[A-U]\d)")
_THROUGH = r"[-_T]"
_NUMBERS = re.compile(rf"([A-U]?)(\d[\d.]*)(?:{_THROUGH}([A-U]?)(\d[\d.]*))?")
_LETTERS = re.compile(rf"([A-U]{{1,2}}?){_THROUGH}([A-U]{{1,2}})")
_RENT = re.compile(r"[LD]?68(A|B|IMP)(?:X(.+))?")
_REMAINDER = re.compile(r"([A-U]\d\d)(OTHER|[A-F])")
_DESCRIBED = re.compile(r"(.+?):? (?:- )?(?!(?i:and|to) [A-U]\b)([^\W\d_](?![A-Z]*\b).*)")
_QUALIFIED = re.compile(r"\d|\b[A-U]\b|^(?i:of which|excl|except|without|less|minus)")


class _NoCodeError(Exception):
    pass


@cache
def everything(scheme: Scheme) -> Scope:
    groups = (group for division in GROUPS[scheme].values() for group in division)
    return frozenset(100 * group + rest for group in groups for rest in range(100))


@lru_cache(maxsize=2048)
def scope(label: str, scheme: Scheme = "nace") -> Scope | None:
    """What a label such as `CPA_C10-12` or `B+C mining and manufacturing` takes in, if a code."""
    label = re.sub(r" ?[-\u2010-\u2015] ?(?=\d|[A-U]{1,2}(\d|\b))", "-", " ".join(label.split()))
    readings = [label]
    if (described := _DESCRIBED.fullmatch(label)) and not _QUALIFIED.search(described[2]):
        readings += [described[1]] if described[1] == described[1].upper() else []
    for text in readings:
        try:
            return _code(_TABLE.sub("", text.upper()).replace(" TO ", "-"), scheme)
        except _NoCodeError:
            continue
    return None


def scopes(labels: Iterable[str], scheme: Scheme = "nace") -> dict[str, Scope]:
    """The scopes of those of a list's labels that are codes, some of which depend on the others.

    `C23OTHER` is what the other labels leave of its division. `C20A` and `C20B` share what is left
    of theirs in a way that the codes do not tell, so each gets a slice of every class.
    """
    labels = list(labels)
    found = {label: known for label in labels if (known := scope(label, scheme))}
    if "68IMP" in found and "68" in found:
        found["68"] -= found["68IMP"]
    remainders = defaultdict(list)
    for label in labels:
        match = _REMAINDER.fullmatch(_TABLE.sub("", label.upper()))
        if match and label not in found and (division := scope(match[1], scheme)):
            remainders[division].append(label)
    for division, sharing in remainders.items():
        left = sorted(division.difference(*(s for s in found.values() if not s >= division)))
        found |= {
            name: frozenset(left[n :: len(sharing)]) for n, name in enumerate(sorted(sharing))
        }
    return {label: found[label] for label in labels if found.get(label)}


def are_codes(labels: Iterable[str]) -> bool:
    """Whether labels can only be meant as these codes, and not as a list that looks like them.

    All must be codes. Either they reach into every section from A to T, or some spell out both
    section and division, as `C10` does, for more than one section.
    """
    labels = list(labels)
    found = scopes(labels)
    if not labels or len(found) < len(set(labels)):
        return False
    parts = [known for known in found.values() if known != everything("nace")]
    divisions = {number // 1000 for number in frozenset().union(*parts)}
    reached = {_section(division) for division in divisions}
    named = (re.match(r"([A-U]) ?\(?(\d\d)", _TABLE.sub("", label.upper())) for label in labels)
    spelt_out = {match[1] for match in named if match and match[1] == _section(int(match[2]))}
    return reached >= SECTIONS.keys() - {"U"} or len(spelt_out) > 1


def left_out(ours: Scope, theirs: Scope, scheme: Scheme) -> list[str]:
    """The codes of what lies in one scope and not at all in another.

    Divisions 98 and 99 do not count: most statistics leave them out as having no output.
    """
    groups = {number // 100 for number in ours} - {number // 100 for number in theirs}
    codes = []
    for division, own in GROUPS[scheme].items():
        if int(division) < 98:
            lacking = [f"{division}.{group % 10}" for group in own if group in groups]
            codes += [division] if len(lacking) == len(own) else lacking
    rent = _IMPUTED_RENT[scheme]
    return codes + (["L68A"] if rent in ours - theirs and rent // 100 not in groups else [])


def _section(division: int) -> str | None:
    return next((s for s, (first, last) in SECTIONS.items() if first <= division <= last), None)


def _code(text: str, scheme: Scheme) -> Scope:
    if text in _TOTALS:
        return everything(scheme)
    if match := _BRACKETS.fullmatch(text):
        stated = _code(re.sub(r"\b(\d)\b", r"0\1", match[2]), scheme)
        if not stated <= _code(match[1], scheme):
            raise _NoCodeError
        return stated
    return frozenset().union(*(_term(term, scheme) for term in _AND.split(text)))


def _term(text: str, scheme: Scheme) -> Scope:
    if match := _RENT.fullmatch(text):
        rent = frozenset([_IMPUTED_RENT[scheme]])
        found = _between("68", "68", scheme) - rent if match[1] == "B" else rent
        return found - _term(match[2], scheme) if match[2] else found
    if match := _NUMBERS.fullmatch(text):
        letter, first, last_letter, last = match.groups()
        first, last = first.replace(".", ""), (last or first).replace(".", "")
        if len(last) == 1:  # C102_3 is short for C102_103
            last = first[:-1] + last
        for section, digits in ((letter, first), (last_letter, last)):
            if section and section not in (_section(int(digits[:2])), "D"):  # the OECD's D10T12
                raise _NoCodeError
        return _between(first, last, scheme)
    if text in SECTIONS or text in SUBSECTIONS:
        return _lettered(text, text, scheme)
    if len(text) > 1 and text in ascii_uppercase and text != _TOTAL_USE:
        return _lettered(text[0], text[-1], scheme)
    if match := _LETTERS.fullmatch(text):
        return _lettered(match[1], match[2], scheme)
    if text.count("_") > 1:
        return frozenset().union(*(_term(part, scheme) for part in text.split("_")))
    raise _NoCodeError


def _lettered(first: str, last: str, scheme: Scheme) -> Scope:
    spans = SECTIONS | SUBSECTIONS
    if first not in spans or last not in spans:
        raise _NoCodeError
    return _between(f"{spans[first][0]:02}", f"{spans[last][1]:02}", scheme)


def _between(first: str, last: str, scheme: Scheme) -> Scope:
    """From one division, group or class to another."""
    for digits in (first, last):
        groups = GROUPS[scheme].get(digits[:2])
        if not groups or len(digits) > 5 or (len(digits) > 2 and int(digits[:3]) not in groups):
            raise _NoCodeError
    span = range(int(first.ljust(5, "0")), int(last.ljust(5, "9")) + 1)
    if not span:
        raise _NoCodeError
    return everything(scheme).intersection(span)
