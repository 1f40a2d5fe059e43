"""What visitors spend in each region, and the value added that it gives directly."""

import pandas as pd

from accounts.status import Status
from geography.regions import ABROAD, NATIONAL
from validation.regional.account import Books, Ratio, RegionalAccount, Tally, given, total

TITLE = "Tourism"

BUSINESS, GOVERNMENT = TRAVEL = ("business_travel", "government_travel")
BY_TRIP, OUTPUT, LEAKS = "tourism_by_trip", "tourism_output", "tourism_imports_and_taxes"
VALUE_ADDED, JOBS = "tourism_value_added", "tourism_jobs"
"""The names of a result's quantities."""

PRIVATE = ("tourism", "tourism_modelled")
SOURCES = ("tourism", "travel", "tourism_destinations", *TRAVEL)
TRIPS = {"day": "day_trips", "overnight": "overnight_stays"}

_CAPTIONS = {
    "domestic": "Spending here by the country's residents",
    "domestic_surveyed": "Of which surveyed",
    "domestic_modelled": "Of which modelled",
    "inbound": "Spending here by visitors from abroad",
    "inbound_surveyed": "Of which surveyed",
    "inbound_modelled": "Of which modelled",
    BUSINESS: "Of all spending here, business travel",
    GOVERNMENT: "Of all spending here, government travel",
    "day_trips": "Of all spending here, known to be on day trips",
    "overnight_stays": "Of all spending here, known to be on overnight stays",
    "spent_elsewhere": "Residents' private spending in other regions",
    "spent_abroad": "Residents' private spending abroad",
    "direct_value_added": "Direct value added",
    "share_of_value_added": "Its share of the region's value added",
    "direct_jobs": "Direct jobs",
}
_RATIOS = {"share_of_value_added": Ratio("direct_value_added", "value_added")}


def account(books: Books) -> RegionalAccount | str:
    if not set(SOURCES).intersection(books.sources):
        return "It needs a source of tourism, travel or tourism_destinations."
    parts = [given("value_added", books.balances["value_added"], "value added")]
    for name in filter(books.__contains__, (*PRIVATE, *TRAVEL)):
        flow, how = books[name], "modelled" if name == PRIVATE[1] else "surveyed"
        foreign, outward = (flow.at(end, [ABROAD]) for end in ("origin", "destination"))
        for who, cells in (("domestic", ~foreign), ("inbound", foreign)):
            parts.append(books.entries(f"{who}_{how}", name, "destination", "origin", cells))
        if name in TRAVEL:
            parts.append(books.entries(name, name, "destination", "origin"))
            continue
        away = ~outward & (flow.codes["origin"] != flow.codes["destination"])
        parts.append(books.entries("spent_elsewhere", name, "origin", "destination", away))
        parts.append(books.entries("spent_abroad", name, "origin", cells=outward))
    for figure, name, part in (
        ("spent_abroad", "spending_abroad", ""),
        ("direct_value_added", VALUE_ADDED, "industry"),
        ("direct_jobs", JOBS, "industry"),
    ):
        parts += [books.entries(figure, name, part=part)] if name in books else []
    for trip, figure in TRIPS.items() if BY_TRIP in books else ():
        parts.append(books.entries(figure, BY_TRIP, cells=books[BY_TRIP].at("trip", [trip])))
    entries = pd.concat(parts, ignore_index=True)
    sums = (
        total(w, entries, {f"{w}_surveyed": 1, f"{w}_modelled": 1}) for w in ("domestic", "inbound")
    )

    needs = {BUSINESS: BUSINESS, GOVERNMENT: GOVERNMENT, "direct_jobs": JOBS}
    needs |= dict.fromkeys(TRIPS.values(), BY_TRIP)
    needs |= dict.fromkeys(("direct_value_added", *_RATIOS), VALUE_ADDED)
    captions = {n: text for n, text in _CAPTIONS.items() if n not in needs or needs[n] in books}
    return RegionalAccount(
        captions,
        pd.concat([entries, *sums], ignore_index=True),
        [code for code in books.balances.index if code != NATIONAL],
        {name: own for name, own in _RATIOS.items() if name in captions},
        ["direct_jobs"],
        notes=_notes(books),
    )


def _notes(books: Books) -> list[str]:
    notes = ["Spending is by the place visited, and direct value added by the place of production."]
    if "tourism" not in books.sources:
        notes.append(
            "No survey gives private tourists' spending by route, so all of it is modelled."
        )
    elif "tourism" in books and (books["tourism"].status == Status.MODELLED).any():
        notes.append("Some surveyed figures are totals or estimates, so their routes are modelled.")
    if BUSINESS not in books:
        notes.append("No source gives business travel, so it is left out.")
    if VALUE_ADDED not in books:
        notes.append("Direct value added needs a newer build of this project.")
    elif JOBS not in books:
        notes.append("Direct jobs need a source of jobs.")
    return notes


def _supplied(books: Books) -> tuple[pd.Series, pd.Series] | None:
    if OUTPUT not in books:
        return None
    flows = [books[name] for name in (*PRIVATE, *TRAVEL) if name in books]
    spent = sum(flow.values[~flow.at("destination", [ABROAD])].sum() for flow in flows)
    supplied = books[OUTPUT].total + books[LEAKS].total
    return pd.Series({"nation": spent}), pd.Series({"nation": supplied})


TALLIES = (
    Tally(
        name="tourism_supply",
        meaning="What visitors spend in the country is output, imports and taxes on products",
        holds_for="nation",
        source="Tourism Satellite Account (2008), table 6",
        sides=_supplied,
    ),
)
