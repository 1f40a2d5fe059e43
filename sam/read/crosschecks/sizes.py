"""Whether a source is of the size that the nation's figures allow."""

from collections.abc import Iterator

import pandas as pd

from accounts.problems import Problem, amount, listing
from accounts.table import Table
from geography.regions import ABROAD
from sam.project import units
from sam.project.settings import setting
from sam.read.codes.labels import mapped
from sam.read.crosschecks.known import Known
from sam.read.register import Reading
from sam.read.topics.totals import printed_step
from sam.sources import SOURCES
from sam.sources.kind import Shape
from validation.precision import RELATIVE_TOLERANCE, rounding_allowance

IMPOSSIBLE = 3
"""No flow or payment is this many times the nation's output."""

THIN = 100
"""A key is in doubt where an industry's value added per unit of it is this many times the mean."""

FEWEST_PERSONS = 2_000
"""A median region with fewer is in doubt."""

MOST_PER_HEAD = 1_000_000
"""So is more GDP per head, in single units. Some currencies have it, and then say "persons"."""

_ITEMS = ("factor", "transaction", "traveller")
"""The axes on each of whose labels a source is as large as a whole one."""


def money_fits_the_nation(reading: Reading, known: Known) -> Iterator[str | Problem]:
    kind, records = SOURCES[reading.role], reading.recoded
    if kind.size is None or units.is_key(records.source.unit):
        return
    lines, file, output = records.frame, records.grid.name, known.national.make.total
    if (gross := lines["value"].abs().sum()) > IMPOSSIBLE * output and kind.size.most < IMPOSSIBLE:
        fault = (
            f"its figures sum to {amount(gross)}, far more than the nation's whole output of "
            f"{amount(output)}"
        )
        yield Problem(file, fault, 'Declare its unit, as in unit = "thousand"')
        return
    if kind.within:  # What stays at home is whatever the other routes leave.
        lines = lines[~records.labels(kind.axes[0]).equals(records.labels(kind.axes[1]))]
    name, national = _national(known, kind.size.beside)
    least = kind.size.least * _coverage(reading, known)
    slack = rounding_allowance(printed_step([records]), len(lines))
    for item, own, whole in _by_item(lines, national):
        said = f"{file}: its figures{item} sum to {amount(own)}, against {name} of {amount(whole)}"
        if abs(own) > kind.size.most * whole * (1 + RELATIVE_TOLERANCE) + slack:
            yield f"{said} in the nation. That is more than there is, so check them and their unit."
        elif 0 < abs(own) < least * whole:
            yield f"{said} in the nation. That is very little, so check their unit."


def _national(known: Known, beside: str) -> tuple[str, Table]:
    """A national figure in words, and by the items for which a source can be held against it."""
    national = known.national
    match beside:
        case "gdp":
            return "GDP", Table(national.gdp, {})
        case "output":
            return "output", national.make.by("commodity")
        case "factors":
            return "factor income", national.factors.by("factor")
        case "inputs":
            return "inputs", national.of_industries(national.use).by()
    users = [beside, "central_government"] if beside == "government" else [beside]
    return f"use by {beside}", national.use.only("user", users).by()


def _by_item(lines: pd.DataFrame, national: Table) -> Iterator[tuple[str, float, float]]:
    """The sums of a source and the national figure for each. It is in all if it has no items."""
    axis = next((axis for axis in (*national.dims, *_ITEMS) if axis in lines), None)
    if axis is None:
        yield "", lines["value"].sum(), abs(national.total)
    elif axis in national.dims:
        ours = mapped(lines[axis], {label: label for label in national.axes[axis]})
        for label, own in lines["value"].groupby(ours).sum().items():
            yield f" for {label}", own, abs(national.at(**{axis: label}))
    else:
        for label, own in lines.groupby(axis)["value"].sum().items():
            yield f" for {label}", own, abs(national.total)


def _coverage(reading: Reading, known: Known) -> float:
    """The share of the places, or of the routes, of which a flow says anything."""
    kind, lines = SOURCES[reading.role], reading.recoded.frame
    if kind.shape is not Shape.FLOW:
        return 1.0
    ends = list(kind.axes[: 1 + (reading.raw.source.missing == "model" or not kind.within)])
    given = lines.loc[lines["value"].notna(), ends].drop_duplicates()
    foreign = (given == ABROAD).any(axis=None)
    count = len(known.geography.regions.inhabited)
    return min(1.0, len(given) / count ** (len(ends) - (foreign and len(ends) > 1)))


def key_is_not_thin(reading: Reading, known: Known) -> Iterator[str]:
    """A few jobs must not decide where a large industry lies, such as the letting of dwellings."""
    if reading.role != "regional_indicator":
        return
    key = known.totals_of(reading.role, reading.raw)
    if key is None or "industry" not in key.groups:
        return
    added = abs(known.national.value_added)
    added_by_group = pd.Series(added.values, added.axes["industry"])
    added_by_group = added_by_group.groupby(dict(key.groups["industry"])).sum()
    figures = key.figures.groupby("industry")["value"]
    counted = figures.sum()[(figures.sum() > 0) & (figures.min() == 0)]
    ratio = added_by_group[counted.index] / counted
    mean = added_by_group[figures.sum().index].sum() / (figures.sum().sum() or 1)
    for industry in ratio.index[ratio > THIN * mean]:
        own = key.figures[(key.figures["industry"] == industry) & (key.figures["value"] > 0)]
        yield (
            f"{key.file} has only {amount(counted[industry])} for {industry}, and that puts all "
            f"its value added of {amount(added_by_group[industry])} in {listing(own['region'])}. "
            "Give a better key for it, or set its figures to zero so that the general key is used."
        )


def population_is_in_persons(reading: Reading, known: Known) -> Iterator[str]:
    """A source that declares its unit is believed."""
    source = reading.raw.source
    if reading.role != "population" or source.unit:
        return
    if (totals := known.totals_of(reading.role, reading.raw)) is None:
        return
    persons = totals.figures["value"]
    if len(persons) != len(set(totals.groups["region"].values())) or not persons.sum():
        return
    per_head = known.national.gdp * units.multiple(known.project.unit) / persons.sum()
    if per_head > MOST_PER_HEAD or persons.median() < FEWEST_PERSONS:
        shown = amount(float(f"{per_head:.3g}"))
        yield (
            f"The population in {source.file} has no unit, and is taken as "
            f"{amount(persons.sum())} persons, with a GDP of {shown} per head. "
            "If it is in thousands, every figure per head is 1,000 times too large. "
            'Under [sources.population], set unit = "thousand persons" or unit = "persons".'
        )


def unit_is_understood(known: Known) -> Iterator[str]:
    if not units.is_understood(unit := known.project.unit):
        yield (
            f'{setting("unit")}: "{unit}" is not understood, so no figure per head is shown. '
            'Write a currency and its multiple, as in "EUR million".'
        )
