"""Signed sums of SAM cells, written as data."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from enum import IntEnum, IntFlag

from validation.subkinds import SUBKINDS


class Side(IntEnum):
    RECEIPTS = 0
    PAYMENTS = 1


class Scope(IntFlag):
    """Where a cell's other account lies."""

    LOCAL = 1
    INTERREGIONAL = 2
    FOREIGN = 4
    CROSSING = INTERREGIONAL | FOREIGN
    ANY = LOCAL | CROSSING


@dataclass(frozen=True)
class Term:
    """What accounts of some subkinds receive from, or pay to, accounts of some others.

    A cell counts in the region, and under the item, of the account whose subkind is in `own`.
    """

    side: Side
    own: tuple[str, ...]
    other: tuple[str, ...]
    scope: Scope = Scope.ANY
    sign: int = 1


@dataclass(frozen=True)
class Figure:
    """A sum of terms, with the formula that an accountant would write for it."""

    formula: str
    terms: tuple[Term, ...]

    def __add__(self, other: "Figure") -> "Figure":
        return Figure(f"{self.formula} + {other.formula}", self.terms + other.terms)

    def __sub__(self, other: "Figure") -> "Figure":
        opposite = tuple(replace(term, sign=-term.sign) for term in other.terms)
        compound = " + " in other.formula or " - " in other.formula
        formula = f"({other.formula})" if compound else other.formula
        return Figure(f"{self.formula} - {formula}", self.terms + opposite)

    def called(self, name: str) -> "Figure":
        return replace(self, formula=name)

    def within(self, scope: Scope) -> "Figure":
        """The part of the figure whose cells have this scope."""
        terms = (replace(term, scope=term.scope & scope) for term in self.terms)
        return replace(self, terms=tuple(term for term in terms if term.scope))


Subkinds = str | Iterable[str]


def _subkinds(subkinds: Subkinds) -> tuple[str, ...]:
    named = (subkinds,) if isinstance(subkinds, str) else tuple(subkinds)
    if unknown := set(named).difference(SUBKINDS):
        raise ValueError(f"No such subkinds: {unknown}")
    return named


def receipts(of: Subkinds, source: Subkinds = SUBKINDS, scope: Scope = Scope.ANY) -> Figure:
    return Figure("receipts", (Term(Side.RECEIPTS, _subkinds(of), _subkinds(source), scope),))


def payments(of: Subkinds, to: Subkinds = SUBKINDS, scope: Scope = Scope.ANY) -> Figure:
    return Figure("payments", (Term(Side.PAYMENTS, _subkinds(of), _subkinds(to), scope),))


def net_flow(receivers: Subkinds, payers: Subkinds) -> Figure:
    """What a region gains by cells of one sort that cross its border: receipts less payments."""
    return receipts(receivers, payers, Scope.CROSSING) - payments(payers, receivers, Scope.CROSSING)


def net_exchange(first: Subkinds, second: Subkinds) -> Figure:
    """The net flow by payments in either direction between two separate groups of subkinds."""
    return net_flow(first, second) + net_flow(second, first)


ZERO = Figure("0", ())
