"""GDP and value added of a series of years, at previous year's prices and chain-linked."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

import pandas as pd

from accounts import display
from accounts.problems import amount, refuse
from sam.analyse.fixed_prices import at_prices, needed_deflators
from sam.read.side.deflators import Deflators
from sam.result.result import Result

NATION = "(nation)"
_METHOD = "Chain-linked volumes do not add up over regions or industries. Contributions do."


@dataclass(frozen=True, eq=False)
class Volumes:
    """Columns: `current`, `previous_year_prices`, `chain_linked`, `growth` and `contribution`."""

    regions: pd.DataFrame
    """By year, region and figure. A contribution is to the nation's growth."""

    industries: pd.DataFrame
    """Value added by year, region and industry. A contribution is to the region's growth."""

    notes: tuple[str, ...]

    def __str__(self) -> str:
        gdp = self.regions.xs((NATION, "gdp_market_place"), level=("region", "figure"))
        shown = gdp.drop(columns="contribution").rename_axis(index=None, columns="GDP")
        text = shown.to_string(
            float_format=amount, formatters={"growth": "{:+.2%}".format}, na_rep=""
        )
        return "\n".join([text, "", *self.notes])

    def _repr_html_(self) -> str:
        nation = self.regions.xs(NATION, level="region")
        return display.card(
            "Volumes", display.frame("The nation", nation), display.lines("Notes", self.notes)
        )


def volumes(
    results: Iterable[tuple[int, Result]],
    indices: Callable[[int, pd.DataFrame], Deflators],
    against_previous: bool,
    reference: int | None,
) -> Volumes:
    """`results` are of years that follow each other. `indices` reads one year's deflators.

    growth[t]       = previous year's prices[t] / current[t - 1] - 1
    chain_linked[t] = chain_linked[t - 1] * (1 + growth[t])
    """
    regions, industries = {}, {}
    notes: list[str] = []
    for number, (year, result) in enumerate(results):
        needed = needed_deflators(result)
        if number:
            prices = indices(year, needed)
            notes += prices.notes[1:]
            if not against_previous:
                prices = replace(prices, indices=prices.indices / indices(year - 1, needed).indices)
        else:
            prices = Deflators("", pd.DataFrame(1.0, needed.index, needed.columns), ())
        found = at_prices(result, prices)
        by_region = found.regions.rename_axis(columns="figure").stack().unstack("prices")
        nation = pd.concat({NATION: by_region.groupby("figure").sum()}, names=["region"])
        regions[year] = pd.concat([nation, by_region])
        industries[year] = found.industries["value_added"].unstack("prices")
    if reference is not None and reference not in regions:
        raise refuse(
            "--reference",
            f"the series has no {reference}",
            f"Give one from {min(regions)} to {max(regions)}",
        )
    base = reference or min(regions)
    return Volumes(
        _linked(regions, base, lambda own: own.xs(NATION).reindex(own.index, level="figure")),
        _linked(industries, base, lambda own: own.groupby("region").transform("sum")),
        (f"Chain-linked volumes are in the money of {base}.", _METHOD, *dict.fromkeys(notes)),
    )


def _linked(
    by_year: dict[int, pd.DataFrame], base: int, whole: Callable[[pd.DataFrame], pd.DataFrame]
) -> pd.DataFrame:
    """`whole` gives each line the sum to whose growth it contributes."""
    current, fixed = (
        pd.DataFrame({year: own[prices] for year, own in by_year.items()}).fillna(0.0)
        for prices in ("current", "fixed")
    )
    before, fixed = (
        current.shift(axis="columns"),
        fixed.where(current.shift(axis="columns").notna()),
    )
    # A chain cannot pass through a figure of zero or less.
    links = (fixed / before).where((before > 0) & (fixed > 0))
    chain = links.copy()
    chain[base] = current[base]
    for year in (year for year in by_year if year > base):
        chain[year] = chain[year - 1] * links[year]
    for year in (year for year in reversed(by_year) if year < base):
        chain[year] = chain[year + 1] / links[year + 1]
    columns = {
        "current": current,
        "previous_year_prices": fixed,
        "chain_linked": chain,
        "growth": links - 1,
        "contribution": (fixed - before) / whole(before),
    }
    years = {
        year: pd.DataFrame({name: own[year] for name, own in columns.items()}) for year in by_year
    }
    return pd.concat(years, names=["year"])
