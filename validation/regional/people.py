"""Who works where, and who lives where (Madsen and Jensen-Butler, 4.2 and 4.3)."""

from collections.abc import Sequence

import pandas as pd

from geography.regions import ABROAD, NATIONAL
from validation.regional.account import Books, Ratio, RegionalAccount, Tally, given

TITLE = "People"

JOBS, COMMUTERS, EMPLOYED = "jobs", "commuters", "employed_residents"
UNEMPLOYED, LABOUR_FORCE, BY_TYPE = RESIDENTS = ("unemployed", "labour_force", "population_by_type")
POPULATION, KEYED = "population", "jobs_that_are_a_key"
"""The names of a result's quantities."""

_CAPTIONS = {
    "jobs": "Jobs, by workplace",
    "in_commuters": "Less: Commuters who come in",
    "out_commuters": "Commuters who go out",
    "employed_residents": "Employed residents",
    "unemployed": "Unemployed",
    "labour_force": "Labour force",
    "pay_per_job": "Pay per job",
    "value_added_per_job": "Value added per job",
}
_RATIOS = {
    "pay_per_job": Ratio("pay_at_workplace", "jobs", True),
    "value_added_per_job": Ratio("value_added", "jobs", True),
}


def account(books: Books) -> RegionalAccount | str:
    if COMMUTERS not in books:
        return 'It needs a source of jobs, or commuting with unit = "persons".'
    routes, pay = books[COMMUTERS], books["factor_payments"]
    crossing = routes.codes["origin"] != routes.codes["destination"]
    parts = [
        books.entries("jobs", JOBS, part="industry"),
        books.entries("in_commuters", COMMUTERS, "origin", "destination", crossing),
        books.entries("out_commuters", COMMUTERS, "destination", "origin", crossing),
        books.entries("employed_residents", EMPLOYED, part="industry"),
        books.entries(
            "pay_at_workplace", "factor_payments", cells=pay.at("factor", books.sam.traits.labour)
        ),
        given("value_added", books.balances["value_added"], "value added"),
    ]
    regions = [code for code in books.balances.index if code != NATIONAL]
    captions, unknown = dict(_CAPTIONS), dict[str, Sequence[str]]()
    for name in (UNEMPLOYED, LABOUR_FORCE):
        if name in books:
            parts.append(books.entries(name, name))
            unknown[name] = _lacking(books, LABOUR_FORCE)
        else:
            del captions[name]
    for label in books[BY_TYPE].axes["type"] if BY_TYPE in books else ():
        name = f"population: {label}"
        parts.append(books.entries(name, BY_TYPE, cells=books[BY_TYPE].at("type", [label])))
        captions[name], unknown[name] = f"Population: {label}", _lacking(books, BY_TYPE)
    keyed = books.sums(KEYED)
    unknown |= dict.fromkeys(_RATIOS, tuple(keyed.index[keyed > 0]))
    notes = ["Pay leaves out the self-employed, though a count of jobs may take them in."]
    if keyed.any():
        notes.append(
            "No figure per job is shown where jobs were the key of value added, or follow pay."
        )
    if "commuting" not in books.sources:
        notes.append("No source gives commuting, so commuters are modelled.")
    counts = [name for name in captions if name not in _RATIOS]
    entries = pd.concat(parts, ignore_index=True)
    return RegionalAccount(
        captions, entries, regions, _RATIOS, counts, unknown, notes, books.multiple
    )


def _lacking(books: Books, name: str) -> list[str]:
    sums = books.sums(name)
    return list(sums.index[sums == 0])


def _residents(books: Books) -> tuple[pd.Series, pd.Series] | None:
    if COMMUTERS not in books:
        return None
    net = books.sums(COMMUTERS, "destination") - books.sums(COMMUTERS, "origin")
    return (books.sums(JOBS) + net).drop([ABROAD, NATIONAL]), books.sums(EMPLOYED).drop(
        [ABROAD, NATIONAL]
    )


def _labour_force(books: Books) -> tuple[pd.Series, pd.Series] | None:
    if LABOUR_FORCE not in books:
        return None
    whole = books.sums(LABOUR_FORCE)
    return whole[whole > 0], (books.sums(EMPLOYED) + books.sums(UNEMPLOYED))[whole > 0]


def _types(books: Books) -> tuple[pd.Series, pd.Series] | None:
    if BY_TYPE not in books or POPULATION not in books:
        return None
    parts, whole = books.sums(BY_TYPE), books.sums(POPULATION)
    return parts[(parts > 0) & (whole > 0)], whole[(parts > 0) & (whole > 0)]


_SOURCE = "Madsen and Jensen-Butler (2005), sections 4.2 and 4.3"
TALLIES = (
    Tally(
        name="people_balance",
        meaning="Jobs, less in-commuters, plus out-commuters, are the employed residents",
        holds_for="region",
        source=_SOURCE,
        sides=_residents,
    ),
    Tally(
        name="labour_force",
        meaning="The labour force is the employed residents and the unemployed",
        holds_for="region",
        source=_SOURCE,
        sides=_labour_force,
    ),
    Tally(
        name="population_types",
        meaning="The types of resident add up to the population",
        holds_for="region",
        source=_SOURCE,
        sides=_types,
    ),
)
