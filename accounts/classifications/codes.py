"""Reads the codes of NACE, CPA and ISIC as offices spell them.

    sections                C, B-E, BTE, B+C, M_N, OPQ, D and E
    A*38                    CA, CD-CG, JB (from J on, for Rev. 2 only)
    divisions               C10, 10, C10-12, C10-C12, C10T12, C31_32, F41, F42 & F43, C (10-33)
    with a table's prefix   CPA_C10-12, D10T12, TTL_01T03, DOM_01T03, IMP_01T03
    groups and classes      C101, C10.1, C102_3, C11.01-6, and CPA's 03.0 or 10.11.12
    real estate             L, L68; L68A or 68IMP for imputed rent; L68B for the rest
    everything              TOTAL, CPA_TOTAL, _T, A-U

A description may follow, unless it holds figures or further codes. `_` joins the ends of a range,
so `B_E` is `B-E`. `CD` is the A*38 industry and not `C+D`, and `TU` is total use.
"""

import re
from collections import defaultdict
from collections.abc import Iterable
from functools import cache, lru_cache
from string import ascii_uppercase

from accounts.classifications.standards import STANDARDS, UNDIVIDED_IN_CPA, Scheme

Scope = frozenset[float]
"""What a code takes in, as five-digit numbers: division 12 is 12000 to 12099, its only group.

The sixth digit of CPA is a decimal, so 10.11.12 is 10111.2.
"""

_TABLE = re.compile(r"^(CPA|NACE|ISIC|TTL|DOM|IMP)[_ ]")
_TOTALS = ("TOTAL", "TOT", "_T", "DTOTAL")
_TOTAL_USE = "TU"
_BRACKETS = re.compile(r"(.+?) ?\((\d[\d ,-]*)\)")
_AND = re.compile(r" ?(?:[+&,]|\bAND\b) ?| (?=[A-V]\d)")
_THROUGH = r"[-_T]"
_NUMBERS = re.compile(rf"([A-V]?)(\d[\d.]*)(?:{_THROUGH}([A-V]?)(\d[\d.]*))?")
_LETTERS = re.compile(rf"([A-V]{{1,2}}?){_THROUGH}([A-V]{{1,2}})")
_RENT = re.compile(r"([LMD]?)68(A|B|IMP)(?:X(.+))?")
_SIX_DIGITS = re.compile(r"(\d\.?){6}")
_REMAINDER = re.compile(r"([A-V]\d\d)(OTHER|[A-F])")
_DESCRIBED = re.compile(r"(.+?):? (?:- )?(?!(?i:and|to) [A-V]\b)([^\W\d_](?![A-Z]*\b).*)")
_QUALIFIED = re.compile(r"\d|\b[A-V]\b|^(?i:of which|excl|except|without|less|minus)")


class _NoCodeError(Exception):
    pass


@cache
def everything(scheme: Scheme) -> Scope:
    groups = (group for division in STANDARDS[scheme].groups.values() for group in division)
    return frozenset(100 * group + rest for group in groups for rest in range(100))


@lru_cache(maxsize=2048)
def scope(label: str, scheme: Scheme = "nace") -> Scope | None:
    """What a label such as `CPA_C10-12` or `B+C mining and manufacturing` takes in, if a code."""
    label = re.sub(r" ?[-\u2010-\u2015] ?(?=\d|[A-V]{1,2}(\d|\b))", "-", " ".join(label.split()))
    readings = [label]
    if (described := _DESCRIBED.fullmatch(label)) and not _QUALIFIED.search(described[2]):
        readings += [described[1]] if described[1] == described[1].upper() else []
    for text in readings:
        try:
            return _code(_TABLE.sub("", text.upper()).replace(" TO ", "-"), scheme)
        except _NoCodeError:
            continue
    return None


def scopes(
    labels: Iterable[str], scheme: Scheme = "nace", beside: Iterable[str] = ()
) -> dict[str, Scope]:
    """The scopes of those of a list's labels that are codes, some of which depend on the others.

    `C23OTHER` is what the other labels leave of its division. `C20A` and `C20B` share what is left
    of theirs in a way that the codes do not tell, so each gets a slice of every class.

    Six-digit codes are too many to spell out in every scope. So a scope takes in those of the list
    itself, and those `beside` it in any list that it is to be compared with.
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
    sixths = defaultdict(list)
    for label in filter(_SIX_DIGITS.search, (*labels, *beside)):
        for number in (number for number in scope(label, scheme) or () if number % 1):
            sixths[int(number)].append(number)
    for label, own in found.items() if sixths else ():
        found[label] = own.union(*(sixths[int(number)] for number in own.intersection(sixths)))
    return {label: found[label] for label in labels if found.get(label)}


def divisions(own: Scope) -> set[int]:
    return {int(division) for division in {number // 1000 for number in own}}


def are_codes(labels: Iterable[str], scheme: Scheme = "nace") -> bool:
    """Whether labels can only be meant as these codes, and not as a list that looks like them.

    All must be codes. Either they reach into every section but the last, or some spell out both
    section and division, as `C10` does, for more than one section.
    """
    labels, standard = list(labels), STANDARDS[scheme]
    found = scopes(labels, scheme)
    if not labels or len(found) < len(set(labels)):
        return False
    parts = [known for known in found.values() if not known >= everything(scheme)]
    reached = set(map(standard.section, divisions(frozenset().union(*parts))))
    named = (re.match(r"([A-V]) ?\(?(\d\d)", _TABLE.sub("", label.upper())) for label in labels)
    spelt_out = {
        match[1] for match in named if match and match[1] == standard.section(int(match[2]))
    }
    return reached.issuperset(list(standard.sections)[:-1]) or len(spelt_out) > 1


def left_out(ours: Scope, theirs: Scope, scheme: Scheme) -> list[str]:
    """The codes of what lies in one scope and not at all in another.

    Divisions 98 and 99 do not count: most statistics leave them out as having no output.
    """
    groups = {number // 100 for number in ours} - {number // 100 for number in theirs}
    codes = []
    for division, own in STANDARDS[scheme].groups.items():
        if int(division) < 98:
            lacking = [f"{division}.{group % 10}" for group in own if group in groups]
            codes += [division] if len(lacking) == len(own) else lacking
    rent, letter = STANDARDS[scheme].imputed_rent, STANDARDS[scheme].section(68)
    return codes + ([f"{letter}68A"] if rent in ours - theirs and rent // 100 not in groups else [])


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
    standard = STANDARDS[scheme]
    if (match := _RENT.fullmatch(text)) and match[1] in ("", "D", standard.section(68)):
        rent: Scope = frozenset([standard.imputed_rent])
        found = _between("68", "68", scheme) - rent if match[2] == "B" else rent
        return found - _term(match[3], scheme) if match[3] else found
    if match := _NUMBERS.fullmatch(text):
        letter, first, last_letter, last = match.groups()
        first, last = first.replace(".", ""), (last or first).replace(".", "")
        if len(last) == 1:  # C102_3 is short for C102_103
            last = first[:-1] + last
        for section, digits in ((letter, first), (last_letter, last)):
            if section not in (None, "", standard.section(int(digits[:2])), "D"):  # OECD's D10T12
                raise _NoCodeError
        return _between(first, last, scheme)
    if text in standard.sections or text in standard.subsections:
        return _lettered(text, text, scheme)
    if len(text) > 1 and text in ascii_uppercase and text != _TOTAL_USE:
        return _lettered(text[0], text[-1], scheme)
    if match := _LETTERS.fullmatch(text):
        return _lettered(match[1], match[2], scheme)
    if text.count("_") > 1:
        return frozenset().union(*(_term(part, scheme) for part in text.split("_")))
    raise _NoCodeError


def _lettered(first: str, last: str, scheme: Scheme) -> Scope:
    spans = {**STANDARDS[scheme].sections, **STANDARDS[scheme].subsections}
    if first not in spans or last not in spans:
        raise _NoCodeError
    return _between(f"{spans[first][0]:02}", f"{spans[last][1]:02}", scheme)


def _between(first: str, last: str, scheme: Scheme) -> Scope:
    """From one division, group, class or finer code to another."""
    groups = STANDARDS[scheme].groups
    if len(first) == len(last) == 6 and first[:5] == last[:5]:
        tenths = range(int(first[5]), int(last[5]) + 1)
        category = _between(first[:5], first[:5], scheme)
        return frozenset(number + tenth / 10 for number in category for tenth in tenths)
    if first[:3] == last[:3] and first[:2] in UNDIVIDED_IN_CPA and first[2:3] == "0":
        # It cuts across the groups of NACE, so it gets a slice of each.
        ends = [(f"{group:03}{first[3:]}", f"{group:03}{last[3:]}") for group in groups[first[:2]]]
        if ends != [(first, last)]:
            return frozenset().union(*(_between(*own, scheme) for own in ends))
    for digits in (first, last):
        own = groups.get(digits[:2])
        if not own or len(digits) > 5 or (len(digits) > 2 and int(digits[:3]) not in own):
            raise _NoCodeError
    span = range(int(first.ljust(5, "0")), int(last.ljust(5, "9")) + 1)
    if not span:
        raise _NoCodeError
    return everything(scheme).intersection(span)
