"""The accounts of people, tourism and government, by area."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd

from accounts.sparse import SparseTable
from accounts.status import STATUS_NAMES, Status
from geography.regions import ABROAD
from sam.export.publication import lines
from sam.export.publication.areas import Areas
from sam.export.publication.figures import NIL, Figures
from sam.export.publication.measures import PERCENT, Measures
from sam.export.publication.table import Line, Table, side_by_side
from sam.result.result import Result
from validation.regional import TITLES, RegionalAccount
from validation.regional.people import COMMUTERS
from validation.regional.tourism import PRIVATE

_SUMS = {
    "employed_residents": {"jobs": 1, "in_commuters": -1, "out_commuters": 1},
    "labour_force": {"employed_residents": 1, "unemployed": 1},
}
"""The totals that an account does not work out from its other figures."""

_SHARED = {
    "taxes_on_products": lines.TAXES.code,
    "taxes_on_production": lines.PRODUCTION_TAXES.code,
    "government_consumption": lines.GOVERNMENT.code,
    "inbound": lines.SOLD_TO_VISITORS.code,
    "spent_abroad": lines.BOUGHT_ABROAD.code,
    "spent_elsewhere": lines.BOUGHT_IN_REGIONS.code,
}
"""The figures that the tables of GDP may have too, each with its name there."""

_SIGNS = {"current_spending": -1, "government_investment": -1}
_GROSS = (
    "Flows across a border are those that leave the area of a column, and the last adds them up."
)


def tables(result: Result, areas: Areas, measures: Measures) -> Iterator[Table]:
    within = _within(result, areas)
    for name, account in result.accounts_shown.items():
        yield _table(name, account, areas, measures, within)


def _table(
    name: str,
    account: RegionalAccount,
    areas: Areas,
    measures: Measures,
    within: Mapping[str, np.ndarray],
) -> Table:
    sums, status = areas.added(account.sums), _statuses(account, areas)
    gross = [figure for figure in within if figure in sums]
    sums = sums.assign(**{figure: sums[figure] - within[figure] for figure in gross})
    given = {Line(own, own): Figures.of(sums[own], status[own]) for own in sums}
    columns, stacked = side_by_side(areas, given)
    figures = {own: stacked[n] for n, own in enumerate(sums)}
    figures |= _ratios(account, figures, columns)

    codes = [own for own in account.captions if not np.isnan(figures[own].value).all()]
    parts, rows = _parts(account), dict[str, Line]()
    for code in sorted(codes, key=lambda own: own in parts):
        measure = measures.counts if code in account.counts else measures.money
        if code in account.ratios:
            measure = measures.per_head if account.ratios[code].in_single_units else PERCENT
        terms = parts.get(code, {})
        signs = (
            {rows[own]: sign for own, sign in terms.items()} if terms.keys() <= rows.keys() else {}
        )
        rows[code] = Line(code, account.captions[code], signs, measure, is_coded=False)
    table = Table(
        name,
        TITLES[name],
        f"{TITLES[name]} account",
        measures.counts if name == "people" else measures.money,
        [rows[code] for code in codes],
        columns,
        Figures.stack([figures[code] for code in codes]),
        [*account.notes, *[_GROSS] * bool(gross)],
    )
    for code in (own for own in codes if own not in account.ratios):
        for figure in filter(None, (code, _SHARED.get(code))):
            table.tie_row(figure, rows[code], if_equal=True)
    return table


def _ratios(
    account: RegionalAccount, sums: Mapping[str, Figures], columns: Sequence[Line]
) -> dict[str, Figures]:
    """An area has no ratio if one of its regions has none."""
    members = [own.area.members or account.regions for own in columns if own.area]
    found = {}
    for figure, (top, bottom, in_single_units) in account.ratios.items():
        known = [set(own).isdisjoint(account.unknown.get(figure, ())) for own in members]
        divisor = np.where((sums[bottom].value > 0) & known, sums[bottom].value, np.nan)
        ratio = sums[top].value / divisor * (account.multiple if in_single_units else 100)
        found[figure] = Figures.of(ratio, np.maximum(sums[top].status, sums[bottom].status))
    return found


def _parts(account: RegionalAccount) -> dict[str, dict[str, int]]:
    """A total's entries name the figures that it adds up."""
    entries = account.entries[account.entries["part"].isin(list(account.captions))]
    named = entries.groupby("figure")["part"].unique()
    return {
        str(total): {own: _SIGNS.get(own, 1) for own in of} for total, of in named.items()
    } | _SUMS


def _statuses(account: RegionalAccount, areas: Areas) -> pd.DataFrame:
    """An entry from a table ends in its status. Any other counts as modelled."""
    entries = account.entries[account.entries["region"].isin(account.regions)]
    entries = entries[entries["value"] != 0].reset_index(drop=True)
    stated = entries["part"].str.extract(rf"\(({'|'.join(STATUS_NAMES)})\)$")[0]
    status = stated.map({name: n for n, name in enumerate(STATUS_NAMES)}).fillna(Status.MODELLED)
    area = pd.Series(areas.positions(entries["region"].tolist()))
    weakest = status.groupby([area, entries["figure"]]).max().unstack()
    weakest = weakest.reindex(index=range(len(areas.domestic)), columns=account.sums.columns)
    for total, parts in _parts(account).items():
        if total not in _SUMS:
            weakest[total] = weakest[list(parts)].max(axis="columns")
    return weakest.fillna(NIL)


def _within(result: Result, areas: Areas) -> dict[str, np.ndarray]:
    """By area, the part of each gross flow that crosses only the borders of its own regions."""

    def inner(routes: SparseTable) -> np.ndarray:
        ends = routes.codes["origin"], routes.codes["destination"]
        origin, destination = (areas.positions(routes.axes["origin"])[own] for own in ends)
        inside = (origin == destination) & (ends[0] != ends[1]) & ~routes.at("origin", [ABROAD])
        return np.bincount(origin[inside], routes.values[inside], len(areas.domestic))

    trips = [inner(result.tables[name]) for name in PRIVATE if name in result.tables]
    found = {"spent_elsewhere": np.sum(trips, axis=0)}
    if COMMUTERS in result.quantities:
        commuters = inner(result.quantities[COMMUTERS].table)
        found |= {"in_commuters": commuters, "out_commuters": commuters}
    return found
