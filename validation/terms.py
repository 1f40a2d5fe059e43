"""Signed sums of SAM cells, written as data."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from enum import IntEnum, IntFlag

from validation.roles import ROLES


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
    """What accounts of some roles receive from, or pay to, accounts of some others.

    A cell counts in the region, and under the item, of the account whose role is in `own`.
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


Roles = str | Iterable[str]


def _roles(roles: Roles) -> tuple[str, ...]:
    named = (roles,) if isinstance(roles, str) else tuple(roles)
    if unknown := set(named).difference(ROLES):
        raise ValueError(f"No such roles: {unknown}")
    return named


def receipts(of: Roles, source: Roles = ROLES, scope: Scope = Scope.ANY) -> Figure:
    return Figure("receipts", (Term(Side.RECEIPTS, _roles(of), _roles(source), scope),))


def payments(of: Roles, to: Roles = ROLES, scope: Scope = Scope.ANY) -> Figure:
    return Figure("payments", (Term(Side.PAYMENTS, _roles(of), _roles(to), scope),))


def net_flow(receivers: Roles, payers: Roles) -> Figure:
    """What a region gains by cells of one sort that cross its border: receipts less payments."""
    return receipts(receivers, payers, Scope.CROSSING) - payments(payers, receivers, Scope.CROSSING)


def net_exchange(first: Roles, second: Roles) -> Figure:
    """The net flow by payments in either direction between two separate groups of roles."""
    return net_flow(first, second) + net_flow(second, first)


ZERO = Figure("0", ())
