"""Reads each commodity's supply and demand by region, and where the regions lie."""

from collections.abc import Callable, Collection
from dataclasses import dataclass

import numpy as np
import pandas as pd

from accounts.problems import Problem, Problems, amount, did_you_mean, listing
from geography import distances
from sam.project.sources import Block
from sam.read.block import Located, spelling
from sam.read.grid import Grid
from sam.read.numbers import read_numbers
from validation.precision import printed_steps, rounding_allowance

_NOISE = 1e-9
_MOST_ROUNDING = 1e-3
"""A gap above this share of all supply is never put down to rounding, however round the figures."""


@dataclass(frozen=True)
class Totals:
    """Arrays are by commodity and region. Each commodity's demand sums to its supply."""

    commodities: list[str]
    classes: list[str]
    regions: list[str]
    supply: np.ndarray
    demand: np.ndarray
    kilometres: np.ndarray
    notes: list[str]


def read_totals(
    totals: Grid, regions: Grid, classes: Collection[str], decimal: str | None = None
) -> Totals:
    problems = Problems()
    with problems.gathering():
        names = ("commodity", "region", "supply", "demand", "class")
        table = Located(totals, Block(file=totals.name), names)
    with problems.gathering():
        places = Located(regions, Block(file=regions.name), ("region", "lat", "lon"))
    problems.raise_any()

    lines = _lines(table, ("commodity", "region", "class"), ("supply", "demand"), decimal, problems)
    lines["class"] = lines["class"].map(spelling)
    for side in ("supply", "demand"):
        # Output less exports can fall below zero by floating-point noise alone.
        largest = lines[side].groupby(lines["commodity"]).transform("max")
        lines[side] = lines[side].mask(lines[side].between(-_NOISE * largest, 0), 0.0)
    known = dict.fromkeys(places.labels("region"))
    _check_lines(table, lines, classes, known, regions.name, problems)
    used = set(lines["region"])
    places.rows = places.rows[[code in used for code in places.labels("region")]]
    points = _points(places, decimal, problems)
    problems.raise_any()

    kinds = lines.groupby("commodity", sort=False)["class"].first()
    commodities, codes, notes = list(kinds.index), list(points["region"]), []
    supply, demand = (
        lines.pivot(index="commodity", columns="region", values=side)
        .loc[commodities, codes]
        .to_numpy(float, na_value=0)
        for side in ("supply", "demand")
    )
    if unused := [code for code in known if code and code not in used]:
        notes.append(f"{totals.name} has no line for {listing(unused)}, so there are no flows.")
    if absent := supply.size - len(lines):
        notes.append(f"Pairs of commodity and region that have no line count as zero: {absent:,}.")
    demand = _reconciled(totals.name, commodities, supply, demand, notes)
    between = distances.great_circle_distances(points["lat"].to_numpy(), points["lon"].to_numpy())
    if len(twins := points["region"][(between == 0).sum(axis=1) > 1]):
        notes.append(f"Regions share their coordinates, and count as close: {listing(twins)}.")
    kilometres = distances.with_own_distances(between)
    return Totals(commodities, list(kinds), codes, supply, demand, kilometres, notes)


def _lines(
    table: Located,
    labels: tuple[str, ...],
    figures: tuple[str, ...],
    decimal: str | None,
    problems: Problems,
) -> pd.DataFrame:
    lines = pd.DataFrame({name: table.labels(name) for name in labels}, dtype=object)
    for name in labels:
        _report(
            table, lines[lines[name] == ""], name, problems, lambda _: ("it is blank", "Enter it")
        )
    at = np.array([table.column[name] for name in figures])
    numbers = read_numbers(table.grid, table.rows[:, None], at, decimal)
    unusable = np.isnan(numbers.values)
    problems.add_many(numbers.problems(unusable, "Enter the figure"), int(unusable.sum()))
    lines[list(figures)] = numbers.values.reshape(-1, len(figures))
    return lines


def _report(
    table: Located,
    faulty: pd.DataFrame | pd.Series,
    name: str,
    problems: Problems,
    describe: Callable[[int], tuple[str, str]],
) -> None:
    found = (Problem(table.where(line, name), *describe(line)) for line in faulty.index)
    problems.add_many(found, len(faulty))


def _first_like(table: Located, keys: pd.DataFrame, line: int, name: str) -> str:
    """The cell, under a heading, of the first line that has this one's keys."""
    first = keys.eq(keys.loc[line]).all(axis="columns").idxmax()
    return table.grid.address(table.rows[first], table.column[name])


def _check_lines(
    table: Located,
    lines: pd.DataFrame,
    classes: Collection[str],
    regions: Collection[str],
    home: str,
    problems: Problems,
) -> None:
    commodity, region, kind = lines["commodity"], lines["region"], lines["class"]
    pairs = lines[["commodity", "region"]]

    def unknown_region(line: int) -> tuple[str, str]:
        remedy = did_you_mean(region[line], regions, "Add it there")
        return f'region "{region[line]}" is not in {home}', remedy

    def unknown_class(line: int) -> tuple[str, str]:
        remedy = did_you_mean(kind[line], classes, f"Use one of {listing(classes)}")
        return f'"{kind[line]}" is not a class', remedy

    def second_class(line: int) -> tuple[str, str]:
        first = _first_like(table, lines[["commodity"]], line, "class")
        return f'"{commodity[line]}" has another class in {first}', "Give it one class"

    def repeated(line: int) -> tuple[str, str]:
        first = _first_like(table, pairs, line, "region")
        fault = f'"{commodity[line]}" in "{region[line]}" stands in {first} too'
        return fault, "Remove one of the two lines, or add them up"

    def negative(_: int) -> tuple[str, str]:
        return "it is negative", "Count stocks that are run down as supply, and not as less demand"

    stray = region[~region.isin([*regions, ""])].drop_duplicates()
    _report(table, stray, "region", problems, unknown_region)
    _report(
        table, kind[~kind.isin([*classes, ""])].drop_duplicates(), "class", problems, unknown_class
    )
    classed = lines[kind.isin(list(classes))].drop_duplicates(["commodity", "class"])
    _report(table, classed[classed.duplicated("commodity")], "class", problems, second_class)
    _report(
        table, lines[pairs.duplicated() & pairs.ne("").all(axis=1)], "region", problems, repeated
    )
    for side in ("supply", "demand"):
        _report(table, lines[lines[side] < 0], side, problems, negative)


def _points(table: Located, decimal: str | None, problems: Problems) -> pd.DataFrame:
    points = _lines(table, ("region",), ("lat", "lon"), decimal, problems).drop_duplicates()

    def repeated(line: int) -> tuple[str, str]:
        first = _first_like(table, points[["region"]], line, "region")
        return (
            f'"{points["region"][line]}" stands in {first} too, elsewhere',
            "Remove one of the two",
        )

    _report(table, points[points.duplicated("region")], "region", problems, repeated)
    north, east = points["lat"].abs(), points["lon"].abs()
    remedy = "Give degrees, and check that lat and lon have not changed places"
    _report(table, north[north > 90], "lat", problems, lambda _: ("this is no latitude", remedy))
    _report(table, east[east > 360], "lon", problems, lambda _: ("this is no longitude", remedy))
    return points


def _reconciled(
    file: str, commodities: list[str], supply: np.ndarray, demand: np.ndarray, notes: list[str]
) -> np.ndarray:
    """Demand scaled to national supply, where rounding explains the gap. Other gaps are refused."""
    figures = np.hstack([supply, demand])
    steps = np.broadcast_to(printed_steps(figures.ravel()), figures.size).reshape(figures.shape)
    allowed = rounding_allowance(steps.max(axis=1), np.count_nonzero(figures, axis=1))
    made, used = supply.sum(axis=1), demand.sum(axis=1)
    gaps = np.abs(made - used) * ~np.isclose(made, used, rtol=_NOISE, atol=0)

    def totals(line: int) -> str:
        return (
            f'"{commodities[line]}" has a national supply of {amount(made[line])} and a demand of '
            f"{amount(used[line])}, which differ by {amount(gaps[line])}"
        )

    real = np.flatnonzero(gaps > np.minimum(allowed, _MOST_ROUNDING * made.sum()))
    problems, remedy = Problems(), "Take exports out of supply and imports out of demand"
    problems.add_many((Problem(file, totals(line), remedy) for line in real.tolist()), len(real))
    problems.raise_any()
    if gaps.any():
        which = listing(name for name, gap in zip(commodities, gaps, strict=True) if gap)
        notes.append(
            f"Demand is scaled to national supply where rounding explains the gap: {which}. "
            f"At most, {totals(int(gaps.argmax()))}."
        )
    shares = np.divide(demand, used[:, None], out=np.zeros(demand.shape), where=used[:, None] > 0)
    return np.where(used[:, None] > 0, shares * made[:, None], supply)
