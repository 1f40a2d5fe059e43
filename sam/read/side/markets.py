"""Reads each commodity's supply and demand by region, and where the regions lie."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from accounts.classifications import Scheme, Scope, scopes
from accounts.classifications.tradability import class_of
from accounts.problems import Problem, Problems, amount, did_you_mean, listing
from geography import distances
from sam.read.cells.block import Located, spelling
from sam.read.cells.repeats import check_once
from sam.read.cells.selection import PRINTED_TOTALS
from sam.read.cells.small_table import SmallTable
from sam.read.codes.labels import Vocabulary, one_spelling, resolve
from sam.sources.kind import Quantity
from validation.precision import printed_steps, rounding_allowance

_SIDES = ("supply", "demand")
_NOISE = 1e-9
_MOST_ROUNDING = 1e-3
"""A gap above this share of all supply is never put down to rounding, however round the figures."""


@dataclass(frozen=True)
class MarketTotals:
    """Arrays are by commodity and region. Each commodity's demand sums to its supply."""

    commodities: list[str]
    classes: list[str]
    regions: list[str]
    supply: np.ndarray
    demand: np.ndarray
    kilometres: np.ndarray
    notes: list[str]
    scopes: Mapping[str, Scope] = field(default_factory=dict)
    """What each commodity's code takes in, if the table has codes."""


def read_totals(
    totals: SmallTable, regions: SmallTable, classes: Collection[str], scheme: Scheme | None = None
) -> MarketTotals:
    """Each commodity has a class, or else a code of NACE in the revision `scheme`."""
    problems = Problems()
    headings = totals.headings(("commodity", "region", *_SIDES, "class", "code"))
    by = "code" if "code" in headings and "class" not in headings else "class"
    with problems.gathering():
        places = regions.columns(("region", "lat", "lon"))
    with problems.gathering():
        table = totals.columns(("commodity", "region", *_SIDES, by))
    problems.raise_any()

    known = dict.fromkeys(places.labels("region"))
    home = Vocabulary.of("region", regions.name, filter(None, known))
    lines = _lines(totals, table, home, problems)
    labels = pd.Series(table.labels(by)[lines.index], lines.index)
    found = scopes(labels.unique(), scheme or "nace") if by == "code" else {}
    of_label = {code: class_of(own, scheme or "nace") for code, own in found.items()}
    lines["class"] = labels.map(spelling) if by == "class" else labels.replace(of_label)
    _check_classes(table, lines, by, classes if by == "class" else set(of_label.values()), problems)
    used = set(lines["region"])
    places.rows = places.rows[[code in used for code in places.labels("region")]]
    points = _points(places, problems)
    problems.raise_any()

    kinds = lines.groupby("commodity", sort=False)["class"].first()
    commodities, codes, notes = list(kinds.index), list(points["region"]), []
    supply, demand = (
        lines.pivot(index="commodity", columns="region", values=side)
        .loc[commodities, codes]
        .to_numpy(float, na_value=0)
        for side in _SIDES
    )
    if found and not scheme:
        notes.append("The codes are read as NACE Rev. 2, unless --classification says otherwise.")
    if unused := [code for code in known if code and code not in used]:
        notes.append(f"{totals.name} has no line for {listing(unused)}, so there are no flows.")
    if absent := supply.size - len(lines):
        notes.append(f"Pairs of commodity and region that have no line count as zero: {absent:,}.")
    demand = _reconciled(totals.name, commodities, supply, demand, notes)
    between = distances.great_circle_distances(points["lat"].to_numpy(), points["lon"].to_numpy())
    if len(twins := points["region"][(between == 0).sum(axis=1) > 1]):
        notes.append(f"Regions share their coordinates, and count as close: {listing(twins)}.")
    np.fill_diagonal(between, distances.half_way(between, (supply + demand).sum(axis=0)))
    coded = {
        name: found[code] for name, code in zip(lines["commodity"], labels, strict=True) if found
    }
    return MarketTotals(commodities, list(kinds), codes, supply, demand, between, notes, coded)


def _lines(
    totals: SmallTable, table: Located, regions: Vocabulary, problems: Problems
) -> pd.DataFrame:
    """Commodity, region, supply and demand, by their line in the table."""
    # A commodity may be called Total, as a region may if the file of regions has it.
    rules = {
        "commodity": {"rename": {total: total for total in PRINTED_TOTALS}},
        "region": {"rename": regions.meanings},
        "side": {"keep": _SIDES},
    }
    rows = {"commodity": "commodity", "region": "region"}
    records = totals.records(Quantity.AMOUNT, problems, rows=rows, columns="side", map=rules)
    records = resolve(records, "region", replace(regions, otherwise="Add it there"), problems)
    cells = records.frame.assign(commodity=one_spelling(records.frame["commodity"]))
    # Output less exports can fall below zero by floating-point noise alone.
    largest = cells.groupby(["commodity", "side"])["value"].transform("max")
    cells["value"] = cells["value"].mask(cells["value"].between(-_NOISE * largest, 0), 0.0)
    remedy = "Count stocks that are run down as supply, and not as less demand"
    records.report(cells[cells["value"] < 0], problems, lambda _: ("it is negative", remedy))

    cells = cells.assign(
        side=cells["side"].map(spelling), line=table.rows.searchsorted(cells["row"])
    )
    sides = cells.pivot(index="line", columns="side", values="value")
    return cells.groupby("line")[["commodity", "region"]].first().join(sides)


def _report(
    table: Located,
    faulty: pd.DataFrame | pd.Series,
    name: str,
    problems: Problems,
    describe: Callable[[int], tuple[str, str]],
) -> None:
    found = (Problem(table.where(line, name), *describe(line)) for line in faulty.index)
    problems.add_many(found, len(faulty))


def _check_classes(
    table: Located, lines: pd.DataFrame, by: str, classes: Collection[str], problems: Problems
) -> None:
    commodity, kind = lines["commodity"], lines["class"]

    def unknown(line: int) -> tuple[str, str]:
        remedy = did_you_mean(kind[line], classes, f"Use one of {listing(classes)}")
        remedy = remedy if by == "class" else "Give a code of NACE or CPA, such as C10-12 or J"
        return f'"{kind[line]}" is not a {by}' if kind[line] else "it is blank", remedy

    def second(line: int) -> tuple[str, str]:
        first = table.where((commodity == commodity[line]).idxmax(), by).rpartition(" ")[2]
        return f'"{commodity[line]}" has another class in {first}', "Give it one class"

    known = kind.isin(list(classes))
    _report(table, kind[~known].drop_duplicates(), by, problems, unknown)
    classed = lines[known].drop_duplicates(["commodity", "class"])
    _report(table, classed[classed.duplicated("commodity")], by, problems, second)


def _points(table: Located, problems: Problems) -> pd.DataFrame:
    columns = {name: table.figures(name, problems) for name in ("lat", "lon")}
    points = pd.DataFrame({"region": table.labels("region"), **columns}).drop_duplicates()
    check_once(table, points[["region"]], "region", problems)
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
