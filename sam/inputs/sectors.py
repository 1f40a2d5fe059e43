"""The national sector accounts, households' regional accounts, and types of institution."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd

from accounts import esa
from accounts.esa import compact
from accounts.status import Status
from accounts.table import Table

PAID, RECEIVED = DIRECTIONS = ("paid", "received")


POOLED = ("D.4", "D.5", "D.61", "D.62", "D.7", "D.8", "D.9")
"""The transactions that pass through a national pool."""


FLOWS = tuple(f"{code} {direction}" for code in POOLED for direction in DIRECTIONS)


SURPLUS, IN_KIND = "surplus", f"{esa.IN_KIND} {RECEIVED}"


SPLIT_BY = ("factor", "commodity", "transaction", "tax")
"""The axes by which the types of an institution may differ."""


SURPLUSES = (("B2A3G",), ("B2G", "B3G"), ("B2A3N",), ("B2N", "B3N"))
"""The ways to give households' surplus, the best first."""


class Figure(NamedTuple):
    value: float
    status: Status


@dataclass(frozen=True)
class SectorAccounts:
    file: str
    figures: Mapping[tuple[str, str], Mapping[str, Figure]]
    """By ESA sector and direction, and then by item."""

    sectors: Mapping[str, tuple[str, ...]]
    """The ESA sectors of each party that the source has."""

    def of(self, party: str, code: str, direction: str = RECEIVED) -> float | None:
        """A party's figure, from its parts if it is not printed. `None` if neither is."""
        terms = self._terms(party, code, direction)
        return sum(term.value for term in terms) if terms else None

    def status(self, party: str, code: str, direction: str) -> Status:
        statuses = (term.status for term in self._terms(party, code, direction))
        return max(statuses, default=Status.OBSERVED)

    def total(self, code: str, direction: str) -> float:
        return sum(self.of(party, code, direction) or 0.0 for party in self.sectors)

    def _terms(self, party: str, code: str, direction: str) -> list[Figure]:
        code, terms = compact(code), []
        # Other items than distributive ones are a use in one account and a resource in the next.
        sides = (direction,) if code[0] == "D" else (*DIRECTIONS, direction)
        for sector in self.sectors.get(party, ()):
            printed = {
                item: figure
                for side in sides
                for item, figure in self.figures.get((sector, side), {}).items()
            }
            signs = _gross_surplus(printed) if code == "B2A3G" else esa.terms(code, printed)
            terms += [
                Figure(sign * printed[i].value, printed[i].status) for i, sign in signs.items()
            ]
        return terms


def _gross_surplus(printed: Collection[str]) -> dict[str, int]:
    """The printed items that add up to B.2g+B.3g. Only households have both parts."""
    ways = (
        *(items + ("P51C",) * items[0].endswith("N") for items in SURPLUSES),
        *(("B2G",), ("B3G",), ("B2N", "P51C")),
    )
    return dict.fromkeys(next((way for way in ways if set(way) <= set(printed)), ()), 1)


@dataclass(frozen=True)
class Institutions:
    national: SectorAccounts | None = None
    households: Table | None = None
    """By region, or wider code, and by `flow`: one of `FLOWS`, `SURPLUS` or `IN_KIND`."""

    households_file: str = ""
    surplus_is_net: bool = False
    types: Sequence[pd.DataFrame] = ()
    """The lines of each part of `institution_types`, with its `file`."""
