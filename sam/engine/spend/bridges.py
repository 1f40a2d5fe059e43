"""From spending by purpose or investing industry to commodities (Paniccià and Rosignoli, 2.5).

A region's share of a purpose buys that share of each commodity in the purpose's column of the
national bridge. Each region so has a mix of its own, and the regions add up to the national cells.

Each row of a bridge is scaled to the national use table, and the gap is recorded. Without regional
figures by industry, fixed investment follows each investing industry's value added. Inventories,
valuables and taxes known by buyer only follow the region's share of the rest. Central government
has the national shares, and buyers from abroad have no purpose.

Each purpose is a `component` account between an institution and its purchases. Types of an
institution share their region's components, so multipliers and folds do not see a type's own mix of
commodities.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from accounts.catalogue import TABLES
from accounts.lineage import Formula, cells
from accounts.national import ASSETS, National
from accounts.problems import Problems, amount, listing, refuse
from accounts.record import Record
from accounts.sparse import SparseTable
from accounts.status import Status
from accounts.table import Table, mask
from geography.regions import ABROAD
from sam.engine.fitting.ceilings import excused, gaps, restated
from sam.engine.fitting.regionalise import LARGE_GAP, Split, regionalise
from sam.engine.spend import STEP
from sam.inputs.totals import RegionalTotals
from sam.project.sources import Source
from sam.solver.constraints import AxisTotals
from sam.solver.scaling import fit
from sam.sources import SOURCES
from validation.precision import RELATIVE_TOLERANCE

FIXED = ("investment", "fixed")
_USERS = {
    "household_consumption": ("households",),
    "government_consumption": ("government", "central_government"),
    "investment": FIXED,
}
_SEED = 1e-6
"""The share that a purpose starts from in a region where trips and housing leave it nothing."""


@dataclass(frozen=True)
class Bridge:
    role: str
    axis: str
    """`purpose`, or for investment `industry`."""

    shares: Table
    """By commodity and that axis. Each commodity's shares sum to one."""

    formula: Formula

    def is_split(self, totals: RegionalTotals) -> bool:
        return self.axis in totals.groups

    def split(
        self, prior: Table, sources: Sequence[RegionalTotals], others: float, record: Record
    ) -> Split:
        """Spending by region and purpose. `prior` must add up to the national figures.

        A source of regions' totals also takes in `others`, which follow this spending.
        """
        if not prior.total:
            fault = f"the national tables have no {self.role.replace('_', ' ')} to split by region"
            raise refuse(
                f"sources.{SOURCES[self.role].bridge}", fault, f"Remove the axis {self.axis}"
            )
        part = prior.total / ((prior.total + others) or prior.total)

        def scaled(totals: RegionalTotals, factor: float) -> RegionalTotals:
            figures = totals.figures.assign(value=totals.figures["value"] * factor)
            return totals if self.is_split(totals) else replace(totals, figures=figures)

        split = regionalise(prior, [scaled(totals, part) for totals in sources], STEP, record)
        for totals in split.targets:
            far = np.abs(gaps(totals, split.table)) > LARGE_GAP * totals.figures["value"].abs()
            if far.any():
                regions = listing(totals.figures["region"][far].unique())
                text = f"{totals.file} conflicts with {SOURCES[self.role].bridge} in {regions}."
                record.warn(STEP, f"{text} Check both, or balancing may move many other figures.")
        return Split(split.table, tuple(scaled(totals, 1 / part) for totals in split.targets))

    def stored(self, split: Split, table: Table) -> tuple[RegionalTotals, ...]:
        """The targets, with those by purpose brought to what `table` says that the tables hold."""
        change = table - split.table
        return tuple(restated(t, change) if self.is_split(t) else t for t in split.targets)

    def departing(
        self, targets: Sequence[RegionalTotals], asked: Table, met: Table
    ) -> tuple[RegionalTotals, ...]:
        """The targets, with the figures apart that gave way between `asked` and `met`."""
        excuse, parts = "Trips and housing do not fit regional spending by purpose", []
        for totals in targets:
            if self.is_split(totals):
                parts += excused(totals, gaps(totals, met) - gaps(totals, asked), excuse)
            else:
                parts.append(totals)
        return tuple(parts)

    def by_commodity(self, shares: Table, use: str, record: Record) -> tuple[Table, Formula]:
        """From each region's share of each purpose to its share of each commodity."""
        own = record.operand(
            f"the region's share of the {self.axis} in {use}",
            shares,
            sources=[self.role],
            fitted=True,
        )
        return (shares * self.shares).sum(self.axis), (own * self.formula).over(self.axis)


@dataclass(frozen=True)
class Division:
    """How the cells of a table are divided among purposes or investing industries."""

    bridge: Bridge
    shares: Table
    """They sum to one along the bridge's axis. Their other axes are among the table's."""


def national_bridges(
    tables: Mapping[str, Table],
    national: National,
    sources: Mapping[str, Sequence[Source]],
    record: Record,
) -> dict[str, Bridge]:
    """The bridges by the role of their spending, each scaled to the national use table."""
    problems, bridges = Problems(), {}
    for role, table in tables.items():
        name, axis = SOURCES[role].bridge, table.dims[1]
        file = sources[name][0].file
        use = national.use.take("user", _USERS[role]).by("commodity")
        given, size = table.by("commodity"), abs(use).total
        if not 0.5 * size < abs(given).total < 2 * size:
            fault = f"it sums to {amount(given.total)}, but the national use is {amount(use.total)}"
            problems.add(file, fault, "Give it in money, not in shares, and declare its unit")
        elif lacking := use.find((use.values != 0) & (given.values == 0)):
            names = listing(f"{c['commodity']} ({amount(use.at(**c))})" for c in lacking)
            problems.add(file, f"it gives no {axis} for the use of {names}", "Add those rows")
        else:
            gap = abs(given - use).total
            if gap > RELATIVE_TOLERANCE * size:
                record.adjust(STEP, f"The rows of {file} are scaled to the national use.", gap)
            if gap > LARGE_GAP * size:
                record.warn(STEP, f"The rows of {file} miss the national use by {gap / size:.0%}.")
            shares = table.shares(axis, abs(table).by(axis)).marked(Status.MODELLED)
            text = f"the {axis}'s share of the commodity in {name}"
            bridges[role] = Bridge(role, axis, shares, record.operand(text, shares, sources=[name]))
    problems.raise_any()
    return bridges


@dataclass(frozen=True)
class Bridged:
    """Government consumption or fixed investment, split by way of its bridge."""

    users: Sequence[str]
    shares: Table
    """Each region's share of the whole."""

    mix: tuple[Table, Formula]
    """Each region's share of each commodity."""

    division: Division
    targets: tuple[RegionalTotals, ...]


def final_use(
    national: National,
    bridge: Bridge,
    users: Sequence[str],
    key: Table,
    sources: Sequence[RegionalTotals],
    record: Record,
) -> Bridged:
    """Those of `users` that the bridge does not cover, such as inventories, follow the rest."""
    axis = bridge.axis
    own = [user for user in users if user in _USERS[bridge.role]]
    spent = national.use.by("user") + national.buyer_taxes
    by_purpose = (national.use.take("user", own).by("commodity") * bridge.shares).by(axis)
    taxed = spent.take("user", own).total
    prior = key * by_purpose.per(by_purpose.total) * taxed
    split = bridge.split(prior, sources, spent.take("user", users).total - taxed, record)
    shares = split.table.shares("region", key)
    division = (shares * bridge.shares).shares(axis, bridge.shares)
    return Bridged(
        own,
        split.table.by("region").shares("region"),
        bridge.by_commodity(shares, bridge.role.replace("_", " "), record),
        Division(bridge, _among_assets(division) if axis == "industry" else division),
        bridge.stored(split, shares * by_purpose),
    )


def _among_assets(division: Table) -> Table:
    """The division of all investment. Inventories and valuables have a blank industry."""
    assets, industries = tuple(ASSETS.values()), (*division.axes["industry"], "")
    fixed = mask("asset", assets, [ASSETS[user] for user in FIXED])
    own = division.regroup("industry", industries) * fixed
    blank = Table.full(own.axes, 1).only("industry", [""]) * fixed.map(np.logical_not)
    return (own + blank).rename(region="origin")


def everyday_by_purpose(left: Table, weights: Table, national: Table, record: Record) -> Table:
    """Everyday spending by region and purpose: what trips and housing leave of each purpose.

    Where they leave less than nothing, or a purpose has no other commodity, the region's other
    purposes give way. It keeps its share `weights` of the whole, and each purpose its `national`.
    """
    plain = (weights * national).transpose(*left.dims)
    usual = national.map(lambda values: values > 0)
    prior = left.positive() * usual + plain * usual.map(np.logical_not)
    if abs(prior - left).total <= RELATIVE_TOLERANCE * abs(left).total:
        return prior
    margins = [
        AxisTotals(plain.values.shape, (n,), plain.by(dim).values, str)
        for n, dim in enumerate(plain.dims)
    ]
    start = (prior + plain * _SEED).values
    fitted = Table(fit(start.ravel(), margins).reshape(start.shape), plain.axes)
    odd = abs(prior - left).by("purpose")
    names = listing(cell["purpose"] for cell in odd.find(odd.values > 1e-6 * odd.total))
    text = f"Trips and housing do not fit regional spending on {names}, so other purposes give way."
    record.adjust(STEP, text, abs(fitted - left).total)
    record.warn(STEP, text)
    return fitted


def divide(
    tables: Mapping[str, SparseTable], divisions: Mapping[str, Division], record: Record
) -> dict[str, SparseTable]:
    """The tables, with an axis of purposes or investing industries where there is a bridge."""
    tables = dict(tables)
    for name, division in divisions.items():
        table, axis = tables[name], division.bridge.axis
        if f"foreign_{name}" in TABLES:
            foreign = table.at("region", [ABROAD])
            tables[f"foreign_{name}"], table = table.select(foreign), table.select(~foreign)
        tables[name] = _divided(table, division.shares, axis)
        quoted = [cells(SOURCES[division.bridge.role].bridge), cells(division.bridge.role)]
        if name == "investment":
            quoted = [own.rename(region="origin") for own in quoted]
        share = record.operand(f"the {axis}'s share of {name}", division.shares, sources=quoted)
        record.scale(
            name, f"It is divided by {axis} with {SOURCES[division.bridge.role].bridge}.", share
        )
    return tables


def _divided(table: SparseTable, shares: Table, axis: str) -> SparseTable:
    dims = [dim for dim in shares.dims if dim != axis]
    assert all(table.axes[dim] == shares.axes[dim] for dim in dims)
    parts = shares.array(*dims, axis)[tuple(table.codes[dim] for dim in dims)]
    parts = np.broadcast_to(parts, (len(table), len(shares.axes[axis])))
    cell, label = np.nonzero(parts)
    pieces, share = table.select(cell), parts[cell, label]
    return SparseTable.of(
        {**table.axes, axis: shares.axes[axis]},
        {**pieces.codes, axis: label},
        pieces.values * share,
        np.maximum(pieces.status, (share != 1) * np.uint8(Status.MODELLED)),
    )
