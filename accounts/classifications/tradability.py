"""How far the products of each division of NACE travel, and which products a code takes in."""

from collections import Counter
from collections.abc import Collection, Mapping

from accounts.classifications.codes import Scope, are_codes, divisions, scope, scopes
from accounts.classifications.standards import STANDARDS, Scheme

_CLASSES = {
    "goods": ((1, 32),),
    "distribution": ((45, 47),),
    "services": ((33, 33), (49, 53), (58, 66), (69, 82)),
    "local": ((35, 39), (55, 56), (68, 68), (85, 99)),
    "immobile": ((41, 43), (84, 84)),
}
"""Model-labelled. The divisions have these numbers in Rev. 2 and 2.1 alike."""

_LARGE = {"distribution": 3}
"""In a group such as G-I, each division of trade weighs as much as several others."""


def class_of(own: Scope, scheme: Scheme) -> str:
    """That of most of its divisions."""
    if own == {STANDARDS[scheme].imputed_rent}:
        return "immobile"
    votes: Counter[str] = Counter()
    for kind, spans in _CLASSES.items():
        inside = sum(
            first <= division <= last for division in divisions(own) for first, last in spans
        )
        votes[kind] = inside * _LARGE.get(kind, 1)
    return votes.most_common(1)[0][0]


def coded(labels: Collection[str], scheme: Scheme, declared: bool = False) -> dict[str, Scope]:
    """The scopes of a list's labels, if most are codes and cannot be meant as anything else."""
    found = scopes(labels, scheme)
    return found if declared or (2 * len(found) > len(labels) and are_codes(found, scheme)) else {}


def within(code: str, known: Mapping[str, Scope], scheme: Scheme) -> list[str] | None:
    """The labels that lie mostly within a code. `None` if it is no code, or they have none."""
    if not known or (wide := scope(code, scheme)) is None:
        return None
    return [label for label, own in known.items() if 2 * len(own & wide) > len(own)]
