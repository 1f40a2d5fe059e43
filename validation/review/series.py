"""Jumps and breaks in a series of years, and whether a change of source explains them."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from accounts.problems import amount, listing

_PRODUCTION = ("regional_value_added", "regional_gdp", "regional_output", "regional_indicator")
_TOURISM = ("travel", "tourism", "tourism_destinations", "tourism_basket")
WATCHED = {
    "value_added": ("Value added", _PRODUCTION),
    "D.1": (
        "Pay by residence",
        (
            "compensation_received",
            "commuting",
            "regional_compensation",
            "regional_indicator",
            "jobs",
        ),
    ),
    "B.6g": (
        "Households' disposable income",
        ("household_accounts", "transactions", "household_surplus"),
    ),
    "household_consumption_residence": (
        "Household consumption",
        ("household_consumption", "population"),
    ),
    "government_consumption_residence": (
        "Government consumption",
        ("government_consumption", "population"),
    ),
    "investment": ("Investment", ("investment",)),
    "inbound": ("Spending by visitors from abroad", _TOURISM),
    "spent_abroad": ("Residents' spending abroad", _TOURISM),
    "domestic": ("Domestic tourism", _TOURISM),
    "jobs": ("Jobs", ("jobs", "regional_indicator", "commuting")),
}
"""Each figure's name, and the sources that bear on it."""

_NATIONAL, _REGIONAL = 0.15, 0.1
"""The least change that counts: of the nation's figure beyond its value added's, or of a share."""

_ECONOMY, _UNUSUAL, _MATERIAL = 0.1, 6.0, 0.002
"""The same for value added itself; how many times the usual change it must be; its share of GDP."""

_TRAVEL = ("inbound", "spent_abroad")


@dataclass(frozen=True, eq=False)
class Year:
    """One year's result, as far as its series needs it."""

    year: int
    figures: pd.DataFrame
    """By region: the balances, the household account, and the further accounts."""

    published: Sequence[str]
    """The columns of the first two."""

    sources: Mapping[str, str]
    """By role: where its figures come from, in words that are the same while that is."""

    filled: Sequence[str]
    tourism_share: float | None
    """That of household use, if domestic tourism is assumed."""


@dataclass(frozen=True)
class SeriesFinding:
    code: str
    """`jump` if the figure comes back, `break` if it does not or cannot be seen to, or `missed`."""

    year: int
    region: str
    figure: str
    text: str
    cause: str
    stake: float

    def __str__(self) -> str:
        return f"{self.text}. {self.cause}."


def review_series(years: Sequence[Year], names: Mapping[str, str]) -> tuple[SeriesFinding, ...]:
    if len(years) < 2:
        return ()
    added = _by_year(years, "value_added").sum(axis="columns")
    found: list[SeriesFinding] = []
    for figure in (name for name in WATCHED if any(name in own.figures for own in years)):
        values = _by_year(years, figure)
        found += _national(years, figure, values.sum(axis="columns"), added)
        found += _regional(years, figure, values, added, names)
    found += _missed(years, found)
    # Each further finding of one figure weighs less, so that the first few are not all alike.
    ranked = sorted(found, key=lambda own: -own.stake / added[own.year])
    seen = pd.Series([(own.figure, bool(own.region)) for own in ranked], dtype=object)
    repeats = seen.groupby(seen).cumcount()
    weights = [own.stake / added[own.year] * 0.3**n for own, n in zip(ranked, repeats, strict=True)]
    return tuple(ranked[n] for n in np.argsort(-np.array(weights), kind="stable"))


def _by_year(years: Sequence[Year], figure: str) -> pd.DataFrame:
    columns = {own.year: own.figures.get(figure, pd.Series(dtype=float)) for own in years}
    return pd.DataFrame(columns).T.fillna(0.0)


def _steps(values: pd.DataFrame, least: float) -> Iterator[tuple[int, str, float, str]]:
    """The year, column, change and code of each unusual step. A step back is part of its jump."""
    steps = (
        np.log(values.where(values > 0)).diff().div(values.index.to_series().diff(), axis="index")
    )
    usual = steps.abs().stack().median() if steps.count().sum() > 4 else 0.0
    for column, own in steps.items():
        is_return = False
        for (year, step), after in zip(own.items(), own.shift(-1), strict=True):
            if not is_return and abs(step) > max(least, _UNUSUAL * usual):
                is_return = bool(after * step < 0 and abs(after) > abs(step) / 2)
                yield (
                    int(str(year)),
                    str(column),
                    float(np.expm1(step)),
                    "jump" if is_return else "break",
                )
            else:
                is_return = False


def _national(
    years: Sequence[Year], figure: str, values: pd.Series, added: pd.Series
) -> Iterator[SeriesFinding]:
    name, is_money = WATCHED[figure][0], figure not in ("value_added", "jobs")
    relative = values / added if is_money else values
    for year, _, _, code in _steps(relative.to_frame(""), _NATIONAL if is_money else _ECONOMY):
        before, after = values.shift()[year], values[year]
        stake = abs(after / before - 1) * (before if figure != "jobs" else added[year])
        if stake > _MATERIAL * added[year]:
            text = f"{name} {_moves(after / before - 1)} in {year}"
            text += f", from {amount(before)} to {amount(after)}"
            yield SeriesFinding(
                code, year, "", figure, text + _back(code), _cause(years, year, figure), stake
            )


def _regional(
    years: Sequence[Year],
    figure: str,
    values: pd.DataFrame,
    added: pd.Series,
    names: Mapping[str, str],
) -> Iterator[SeriesFinding]:
    whole = values.sum(axis="columns")
    shares, local = (
        values.div(whole, axis="index").filter(list(names)),
        _by_year(years, "value_added").abs(),
    )
    for year, region, change, code in _steps(shares, _REGIONAL):
        stake = abs(shares[region].diff()[year]) * (added if figure == "jobs" else whole)[year]
        if stake > 10 * _MATERIAL * local.at[year, region]:
            text = f"{WATCHED[figure][0]} in {names[region]} {_moves(change)} in {year}"
            text += ", as a share of the nation's"
            yield SeriesFinding(
                code, year, region, figure, text + _back(code), _cause(years, year, figure), stake
            )


def _moves(change: float) -> str:
    return f"{'rises' if change > 0 else 'falls'} by {abs(change):.0%}"


def _back(code: str) -> str:
    return ", and then goes back" * (code == "jump")


def _cause(years: Sequence[Year], year: int, figure: str) -> str:
    before, after = next(pair for pair in pairwise(years) if pair[1].year == year)
    old, new = (defaultdict(lambda: "not given", own.sources) for own in (before, after))
    changes = [
        f"{role} is {new[role]}, after being {old[role]}"
        for role in WATCHED[figure][1]
        if old[role] != new[role]
    ]
    if changes:
        return f"A change of source may explain it: {listing(changes)}"
    return "No source changed that year, so the change is in the sources' own figures"


def _missed(years: Sequence[Year], found: Sequence[SeriesFinding]) -> Iterator[SeriesFinding]:
    """A shock to travel across the border, which a modelled share cannot have followed."""
    shocks = {own.year: own for own in reversed(found) if own.figure in _TRAVEL and not own.region}
    for before, after in pairwise(years):
        if after.year in shocks and after.tourism_share and "domestic" in before.figures:
            change = after.figures["domestic"].sum() / before.figures["domestic"].sum() - 1
            text = (
                f"Domestic tourism is an assumed share of household use, {after.tourism_share:.0%}"
                f", so it missed the change in foreign travel in {after.year}: it {_moves(change)}"
            )
            cause = "A source of tourism, or a tourism.share for that year, would settle it"
            yield SeriesFinding(
                "missed", after.year, "", "domestic", text, cause, shocks[after.year].stake
            )
