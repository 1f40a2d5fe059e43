"""Jobs by workplace, commuters by route, and residents by what they do.

Where no source gives commuters, jobs take the routes of modelled pay. Jobs are split among
industries by their source, or else by pay. Employed residents bring their workplace's mix of
industries home, unless a source gives theirs. The account is in the unit of its most reliable
count.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from accounts.problems import NoSolutionError, amount, listing
from accounts.record import Record
from accounts.sparse import SparseTable
from accounts.status import Status
from accounts.table import Table, ratio
from geography.regions import Regions
from sam.engine.earn.step import Income
from sam.engine.people import STEP
from sam.engine.people.counts import Count, counted, is_count, reliability_of, weighed
from sam.inputs import Inputs
from sam.project import units
from sam.result.quantities import Quantity
from sam.solver.constraints import AxisTotals
from sam.solver.scaling import fit
from validation.precision import RELATIVE_TOLERANCE
from validation.regional import people as names

_FAR = 0.05
"""Counts that differ by more than this share get a warning."""

_SEED, _SAME = 1e-14, 1e-11
_MONEY_KEYS = ("regional_value_added", "regional_gdp", "regional_output")


def people(
    inputs: Inputs, factor_payments: Table, income: Income, record: Record
) -> dict[str, Quantity]:
    """Nothing, unless a source counts jobs or commuters.

    jobs[workplace] = sum(commuters[workplace, :])
    employed residents[home] = sum(commuters[:, home])
    """
    regions, labour = inputs.regions, inputs.traits.labour
    paid = [factor for factor in factor_payments.axes["factor"] if factor in labour]
    pay = factor_payments.take("factor", paid).by("region", "industry").positive()
    jobs = counted(inputs, "jobs" if inputs.given("jobs") else "regional_indicator", pay)
    workers = _commuters(inputs, income.commuters)
    at_work = [own for own in (workers, jobs) if own]
    if not at_work:
        if given := [
            role for role in ("employed_residents", *names.RESIDENTS) if inputs.given(role)
        ]:
            text = f"{listing(given)} cannot be shown: no source counts jobs or commuters."
            record.warn(
                STEP, f'{text} Add [sources.jobs], or give commuting with unit = "persons".'
            )
        return {}
    unit = min(at_work, key=lambda own: own.reliability).unit
    by_region, guessed = _jobs_by_region(at_work, pay.by("region").values, regions, record)
    if workers and jobs:
        _check_commuters(workers, jobs, record)
    routes = _routes(by_region, workers, income, regions)
    staff = _scaled(
        jobs.table if jobs else pay * 0.0, pay, by_region * np.isin(regions.places, regions.codes)
    )

    mix = staff.per(staff.by("region")).rename(region="origin").dot(routes, "origin")
    mix = mix.rename(destination="region").transpose("region", "industry")
    homes = routes.by("destination").rename(destination="region")
    residents = counted(inputs, "employed_residents", mix)
    idle, force = (counted(inputs, role, homes) for role in (names.UNEMPLOYED, names.LABOUR_FORCE))
    at_home = [own for own in (residents, _in_work(idle, force)) if own]
    if at_home:
        routes = _fitted(routes, workers, at_home, regions, record)
        homes = routes.by("destination").rename(destination="region")
    homes = homes.only("region", regions.codes)
    # Those who work abroad are taken to be in the industries that the nation's jobs are in.
    mix += homes * (staff.by("industry").per(staff.total) * _SEED)
    _note_units([*at_work, *at_home], unit, record)

    tables = {
        names.JOBS: staff,
        names.COMMUTERS: routes,
        names.EMPLOYED: _scaled(residents.table if residents else mix * 0.0, mix, homes.values),
        names.KEYED: staff.by("region") * Table(_keyed(inputs) | guessed, homes.axes),
        **_labour_force(homes, idle, force, record),
    }
    found = {name: Quantity(SparseTable.from_dense(own), unit) for name, own in tables.items()}
    return found | dict(_population(inputs, homes, income.population, record))


def _commuters(inputs: Inputs, table: Table | None) -> Count | None:
    """Their table counts everyone once, so it is taken as exact unless the project says otherwise.

    A pattern that is repeated over the industries or factors of a group is no count.
    """
    sources = inputs.project.sources.get("commuting", ())
    repeated = (
        own.map[a].covers for own in sources for a in ("industry", "factor") if a in own.map
    )
    if table is None or not all(map(is_count, sources)) or any(repeated):
        return None
    by_workplace = table.rename(origin="region")
    return Count(
        by_workplace,
        by_workplace.by("region").values > 0,
        reliability_of(sources, inputs.project.year, usual=0.0),
        sources[0].file,
        units.measure(sources[0].unit),
    )


def _jobs_by_region(
    counts: Sequence[Count], pay: np.ndarray, regions: Regions, record: Record
) -> tuple[np.ndarray, np.ndarray]:
    """Also the regions that no source counts, which get the others' jobs for a unit of pay."""
    jobs, known = weighed(counts), np.any([own.known for own in counts], axis=0)
    for own in counts:
        _note_move(own, jobs, record)
    guessed = ~known & np.isin(regions.places, regions.inhabited) & (pay > 0)
    if guessed.any():
        which = listing(np.array(regions.places)[guessed].tolist())
        record.warn(STEP, f"No source counts the jobs of {which}, so they follow pay.")
    inland = known & np.isin(regions.places, regions.codes)
    return jobs + guessed * pay * ratio(jobs[inland].sum(), pay[inland].sum()), guessed


def _note_move(count: Count, after: np.ndarray, record: Record) -> None:
    before = count.by_region
    if (moved := np.abs(after - before)[count.known].sum()) <= RELATIVE_TOLERANCE * before.sum():
        return
    text = (
        f"The {amount(before.sum())} {count.unit} in {count.file} are balanced with the other "
        f"counts, and become {amount(after[count.known].sum())}."
    )
    if moved > _FAR * before.sum() and np.isfinite(count.reliability):
        record.warn(
            STEP, f"{text} Regions move by {moved / before.sum():.0%}: check their concepts."
        )
    else:
        record.assume(STEP, text)


def _check_commuters(workers: Count, jobs: Count, record: Record) -> None:
    coming = workers.by_region - np.diag(workers.table.values)
    for at in np.flatnonzero(jobs.known & (coming > jobs.by_region)):
        record.warn(
            STEP,
            f"{workers.file} has {amount(coming[at])} commuters into "
            f"{jobs.table.axes['region'][at]}, which has only {amount(jobs.by_region[at])} "
            f"{jobs.unit} in {jobs.file}. Check their units, and which end is the workplace.",
        )


def _routes(jobs: np.ndarray, workers: Count | None, income: Income, regions: Regions) -> Table:
    """A workplace's jobs go home as its commuters do, or else as its pay does."""
    pay = income.pay_routes.positive().marked(Status.MODELLED)
    stay = Table(np.eye(len(jobs)), pay.axes)
    pattern = pay.shares("destination", stay)
    if income.commuters is not None:
        pattern = income.commuters.shares("destination", pattern)
    sizes = Table(jobs, {"origin": regions.places}, Status.OBSERVED)
    routes = (sizes * pattern).transpose("origin", "destination")
    if workers is None:
        return routes.marked(Status.MODELLED)
    return _remarked(routes, workers.table)


def _remarked(table: Table, before: Table) -> Table:
    """A figure that is as it was keeps its very digits, and any other counts as adjusted.

    One that was given keeps its own status, and does not take that of the weakest in its total.
    """
    moved = ~np.isclose(table.values, before.values, rtol=_SAME, atol=0)
    status = np.where(before.values != 0, before.status, table.status)
    values = np.where(moved, table.values, before.values)
    return Table(values, table.axes, np.maximum(status, moved * np.uint8(Status.ADJUSTED)))


def _scaled(given: Table, otherwise: Table, totals: np.ndarray) -> Table:
    """By region and industry: each region's total in its given mix, or else in another."""
    any_mix = otherwise.marked(Status.MODELLED) + Table.full(given.axes, 1e-300)
    sizes = Table(totals, {"region": given.axes["region"]}, Status.OBSERVED)
    table = given.shares("industry", any_mix) * sizes
    return _remarked(table.map(lambda own: own * (own > 1e-200)), given)


def _in_work(unemployed: Count | None, labour_force: Count | None) -> Count | None:
    if not (unemployed and labour_force):
        return None
    known = unemployed.known & labour_force.known
    table = (labour_force.table - unemployed.table) * Table(known, unemployed.table.axes)
    return replace(labour_force, table=table.positive(), known=known)


def _fitted(
    routes: Table, workers: Count | None, at_home: Sequence[Count], regions: Regions, record: Record
) -> Table:
    """The routes, scaled to the employed residents. Every workplace keeps its jobs."""
    arrive = routes.by("destination").rename(destination="region")
    lived_in = np.isin(regions.places, regions.inhabited)
    level = arrive.values[lived_in].sum()
    own = Count(
        arrive, np.ones(len(lived_in), bool), workers.reliability if workers else np.inf, "", ""
    )
    wanted = weighed([own, *at_home])
    wanted = np.where(lived_in, wanted * ratio(level, wanted[lived_in].sum()), arrive.values)
    shape = routes.values.shape
    margins = [
        AxisTotals(shape, (1,), wanted, str),
        AxisTotals(shape, (0,), routes.by("origin").values, str),
    ]
    fitted = fit(routes.values.ravel(), margins).reshape(shape)
    for count in at_home:
        _note_move(count, fitted.sum(axis=0), record)
    return _remarked(Table(fitted, routes.axes, routes.status), routes)


def _note_units(counts: Sequence[Count], unit: str, record: Record) -> None:
    if others := [own.file for own in counts if own.unit != unit]:
        other = "persons" if unit == "jobs" else "jobs"
        text = f"The people account is in {unit}, but {listing(others)} counts {other}."
        record.assume(STEP, f"{text} Each person is taken to hold the same number of jobs.")


def _keyed(inputs: Inputs) -> np.ndarray:
    """The regions whose value added is split from others' by jobs, and so says nothing per job."""
    places = inputs.regions.places
    if not any(map(is_count, inputs.project.sources.get("regional_indicator", ()))):
        return np.zeros(len(places), dtype=bool)
    told: set[str] = set()
    for totals in (own for role in _MONEY_KEYS for own in inputs.by_region(role) if own.money):
        group_of = totals.groups["region"]
        groups, given = list(group_of.values()), set(totals.figures["region"])
        told |= {r for r, group in group_of.items() if group in given and groups.count(group) == 1}
    return ~np.isin(places, list(told))


def _labour_force(
    employed: Table, unemployed: Count | None, force: Count | None, record: Record
) -> Mapping[str, Table]:
    """labour force = employed residents + unemployed, in the regions for which either is given"""
    if unemployed:
        idle, known = unemployed.table, unemployed.known
    elif force:
        known = force.known
        idle = ((force.table - employed) * Table(known, employed.axes)).marked(Status.MODELLED)
        for cell in idle.find(idle.values < 0):
            raise NoSolutionError(
                f"{force.file} has a labour force of {amount(force.table.at(**cell))} in "
                f"{cell['region']}, but {amount(employed.at(**cell))} of its residents are "
                "employed. Check its unit, or give the unemployed in its place."
            )
    else:
        return {}
    whole = (employed + idle) * Table(known, employed.axes, Status.OBSERVED)
    return {names.UNEMPLOYED: idle, names.LABOUR_FORCE: whole}


def _population(
    inputs: Inputs, employed: Table, shares: Table | None, record: Record
) -> Iterator[tuple[str, Quantity]]:
    """Types are scaled to each region's population, if a source gives that in persons."""
    key, sources = shares or employed, inputs.project.sources.get("population", ())
    in_persons = all(units.measure(source.unit or "persons") == "persons" for source in sources)
    whole = counted(inputs, "population", key) if in_persons else None
    if whole:
        yield names.POPULATION, Quantity(SparseTable.from_dense(whole.table), "persons")
        if over := np.flatnonzero(whole.known & (employed.values > whole.by_region)).tolist():
            first, *others = (key.axes["region"][at] for at in over)
            also = f" The same holds for {listing(others)}." if others else ""
            record.warn(
                STEP,
                f"{first} has {amount(employed.values[over[0]])} employed residents, but a "
                f"population of {amount(whole.by_region[over[0]])} in {whole.file}.{also} Check "
                "the units of the population, the jobs and the commuters.",
            )
    groups = [own.groups.get("type", {}) for own in inputs.totals["population_by_type"]]
    types = Table.full({"type": tuple(dict.fromkeys(label for own in groups for label in own))}, 1)
    if by_type := counted(inputs, "population_by_type", key * types):
        table = by_type.table
        if whole:
            sizes = np.where(whole.known & by_type.known, whole.by_region, by_type.by_region)
            _note_move(by_type, sizes, record)
            scale = Table(ratio(sizes, by_type.by_region), key.axes, Status.OBSERVED)
            table = _remarked(table * scale, table)
        yield names.BY_TYPE, Quantity(SparseTable.from_dense(table), "persons")
