"""Tells NACE Rev. 2 from Rev. 2.1, and brings the codes of different standards together.

The letters from J on are codes of both, with other meanings: K is finance in Rev. 2, and
telecommunication and computing in Rev. 2.1.

The signs of a revision are codes that only it has (`V`, `L64`, `45`), the names beside the codes,
the usual groups (`M_N` against `N_O`), and a title such as `nace_r2`. Moves within a wider code are
passed over, so section T of Rev. 2.1 stands for 94 to 96, although it also holds the repair of
vehicles.
"""

import re
from collections.abc import Collection, Iterable, Mapping

from accounts.classifications.codes import Scope, divisions, everything, scope, scopes
from accounts.classifications.standards import MOVED_IN_2_1, STANDARDS, Scheme

REVISIONS: tuple[Scheme, Scheme] = ("nace", "nace2.1")

_TOPICS = {
    61: r"tele[ck]om|télécom",
    64: r"finan[cszt]|\bbank|insurance|versicherung|seguros",
    68: r"real estate|i[mn]?mobili|grundstück|fastighet|onroerend|eiendom|ejendom",
    72: r"scientifi|científic|wissenschaft|vetenskap",
    84: r"public admin|administra\w+ p[uú]bli|amministrazione pubb|öffentliche verw|openbaar",
    85: r"educa[cçt]|enseignement|erziehung|istruzione|onderwijs|utbildning|undervisning",
    86: r"health|santé|sanit[aà]\b|sanitarias|salud|saúde|gesundheit|gezondheid",
}
"""Words that name the section of a division, in the main statistical languages."""

_USUAL_GROUPS: Mapping[Scheme, tuple[str, ...]] = {
    "nace": ("M-N", "O-Q"),
    "nace2.1": ("N-O", "P-R"),
}
"""How the ten industries of regional accounts group business services and public services."""

_STATED = re.compile(r"nace[ _-]*(?:r|rev)?[ ._]*2(?P<later>[._]?1)?(?!\d)", re.IGNORECASE)
_MOTOR_TRADE, _TRADE, _REPAIR = 45, frozenset([46, 47]), 95


def shown_revision(names: Mapping[str, str], title: str = "") -> Scheme | None:
    """The revision that a list shows itself to be in, if all its signs agree.

    `names` has what is printed with each label, and `title` what is printed above them all.
    """
    signs: set[Scheme] = {"nace2.1" if own["later"] else "nace" for own in _STATED.finditer(title)}
    readings = {scheme: scopes(names, scheme) for scheme in REVISIONS}
    for scheme, other in (REVISIONS, REVISIONS[::-1]):
        own, theirs = readings[scheme], readings[other]
        named = (
            division in divisions(own[label] - theirs.get(label, frozenset()))
            for label in own
            for division, words in _TOPICS.items()
            if re.search(words, names[label], re.IGNORECASE)
        )
        grouped = (scope(group, scheme) in own.values() for group in _USUAL_GROUPS[scheme])
        if own.keys() - theirs.keys() or any(named) or all(grouped):
            signs.add(scheme)
    return signs.pop() if len(signs) == 1 else None


def ambiguous(labels: Iterable[str]) -> list[str]:
    """The labels that stand for other industries in Rev. 2.1 than in Rev. 2."""
    labels = list(labels)
    old, new = (scopes(labels, scheme) for scheme in REVISIONS)
    parts = {label: divisions(own) for label, own in old.items() if not own >= everything("nace")}
    shifted = [x for x in parts if x in new and parts[x] - {_MOTOR_TRADE} != divisions(new[x])]
    if shifted or not _lacks_motor_trade(set().union(*parts.values())):
        return shifted
    return [label for label, own in parts.items() if own & _TRADE]


def _lacks_motor_trade(reached: set[int]) -> bool:
    return reached >= _TRADE and _MOTOR_TRADE not in reached


def likeliest(labels: Collection[str]) -> Scheme:
    """Rev. 2, unless the labels show Rev. 2.1, or are a whole list that lacks division 45."""
    if shown := shown_revision({label: label for label in labels}):
        return shown
    reached = divisions(frozenset().union(*scopes(labels).values()))
    standard = STANDARDS["nace"]
    is_whole = set(map(standard.section, reached)) >= standard.sections.keys() - {"T", "U"}
    return "nace2.1" if is_whole and _lacks_motor_trade(reached) else "nace"


def sections(labels: Collection[str], scheme: Scheme | None = None) -> dict[str, str]:
    """The section of each code. Sections that one code spans are joined, as in `R+S`."""
    standard = STANDARDS[scheme := scheme or likeliest(labels)]
    spans = {
        label: {letter for number in divisions(own) if (letter := standard.section(number))}
        for label, own in scopes(labels, scheme).items()
    }
    joined = {section: {section} for section in standard.sections}
    for span in spans.values():
        whole = set().union(*(joined[section] for section in span))
        joined |= dict.fromkeys(whole, whole)
    return {label: "+".join(sorted(joined[min(span)])) for label, span in spans.items()}


def by_division(
    codes: Mapping[str, Scope], scheme: Scheme, others: Iterable[Scope]
) -> dict[str, Scope]:
    """Each code as whole divisions of Rev. 2, which is all that two standards agree on.

    Rev. 2.1 has the sale of motor vehicles in 46 and 47, and their repair in 95. That repair is
    the smaller part of a section, but may be most of a division. So 95 takes in 45 only where it
    stands apart, both here and among the `others`.
    """
    repair_stands_apart = any(divisions(own) == {_REPAIR} for own in others)
    moved = {scope(code, "nace2.1") or frozenset(): old for code, old in MOVED_IN_2_1.items()}
    repair = scope("95.3", "nace2.1") or frozenset()

    def in_rev_2(own: Scope) -> set[int]:
        reached = divisions(own)
        if scheme != "nace2.1":
            return reached
        if old := {old for new, old in moved.items() if {int(n) for n in own} <= new}:
            return old
        sells = any(new & own for new, old in moved.items() if divisions(new) <= _TRADE)
        repairs = repair_stands_apart and reached == {_REPAIR} and bool(own & repair)
        return reached | {_MOTOR_TRADE} if sells or repairs else reached

    return {
        label: frozenset().union(*(scope(f"{number:02}") or () for number in in_rev_2(own)))
        for label, own in codes.items()
    }
