"""A result's jobs and satellite accounts, as figures for each of some industries."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from accounts.problems import amount, listing
from accounts.status import Status
from accounts.table import ratio
from sam.result.quantities import JOBS
from sam.result.result import Result


def units_of(result: Result) -> dict[str, str]:
    """The unit of each quantity that goes with industries' output."""
    return {
        name: own.unit for name, own in result.quantities.items() if own.satellite or name == JOBS
    }


def by_industry(result: Result, industries: pd.MultiIndex) -> pd.DataFrame:
    """A row for each quantity, and a column for each of some pairs of region and industry."""
    rows = {name: _figures(result, name).reindex(industries) for name in units_of(result)}
    values = np.reshape([*rows.values()], (len(rows), len(industries)))
    return pd.DataFrame(values, pd.Index(list(rows), name="account"), industries).fillna(0.0)


def gaps(result: Result, output: pd.Series) -> Iterator[tuple[str, str]]:
    """What the effects on each quantity leave out or guess. `output` is by region and industry."""
    producing, names = output.index[output != 0], result.description.regions
    for name in units_of(result):
        figures = _figures(result, name)
        if len(idle := figures[~figures.index.isin(producing)]):
            cases = (f"{i} in {r} ({amount(value)})" for (r, i), value in idle.items())
            yield (
                name,
                f"No effect counts the {name} of industries without output: {listing(cases)}.",
            )
        lacking = producing.unique(0).difference(figures.index.unique(0), sort=False)
        if name == JOBS and len(lacking):
            places = listing(names.get(code, code) for code in lacking)
            yield name, f"No source counts the jobs in {places}, so the effects leave them out."
        table = result.quantities[name].table
        sizes = np.abs(table.values)
        if (share := ratio(sizes @ (table.status == Status.MODELLED), sizes.sum())) >= 0.005:
            key = "pay" if name == JOBS else "output"
            text = f"Of the {name}, {share:.0%} is split from wider totals, mostly by {key}"
            yield name, f"{text}, and is not counted by region and industry."


def left_out(units: Mapping[str, str]) -> Iterator[str]:
    if accounts := [name for name in units if name != JOBS]:
        yield (
            f"The effects on {listing(accounts)} are those of production in the country. They leave"
            " out what is embodied in imports, and what households cause themselves."
        )


def _figures(result: Result, name: str) -> pd.Series:
    table = result.quantities[name].table.by("region", "industry")
    figures = pd.Series(table.values.ravel(), pd.MultiIndex.from_product(table.axes.values()))
    return figures[figures != 0]
