"""The accounts of people, tourism and government, which a result gives beside its SAM."""

from validation.regional import government, people, tourism
from validation.regional.account import Books, RegionalAccount

__all__ = ["TALLIES", "TITLES", "Books", "RegionalAccount", "accounts_of"]

_MODULES = {"people": people, "tourism": tourism, "government": government}
TITLES = {name: module.TITLE for name, module in _MODULES.items()}
TALLIES = (*people.TALLIES, *tourism.TALLIES, *government.TALLIES)

GROSS = ("in_commuters", "out_commuters", "spent_elsewhere")
"""Figures of flows across a border, which do not add up when regions are merged."""


def accounts_of(books: Books) -> dict[str, RegionalAccount | str]:
    """Each account by its name, or else the sources that it lacks, in a sentence."""
    return {name: module.account(books) for name, module in _MODULES.items()}
