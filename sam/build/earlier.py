"""A later year from an earlier one's coefficients and variances (Paniccià and Rosignoli, 2.7)."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

import numpy as np

from accounts.problems import NoSolutionError, Problems, listing, refuse
from accounts.record import Record
from accounts.sparse import SparseTable
from accounts.status import Status
from accounts.table import Axes, Table
from sam.balance.methods import solve
from sam.balance.problem import Problem
from sam.balance.reliability import DEFAULT, PRESETS, deviation
from sam.build.regionalise import cell_name, margin_by
from sam.project import units
from sam.project.settings import setting
from sam.read.inputs import Inputs
from sam.result import folder as results
from sam.result.result import Result
from sam.result.tables import TRADE

STEP = "produce"
CARRIED = ("make", "intermediate_use")
_WHERE = setting("production.earlier_result")


@dataclass(frozen=True)
class Earlier:
    """What a build takes from an earlier result, on its own axes and by the name of each table."""

    name: str
    coefficients: Mapping[str, Table]
    """Each cell as a share of its industry's output in its region."""

    errors: Mapping[str, Table]
    """Standard errors in this project's unit. Empty if the project does without them."""

    files: Mapping[str, str]
    """The hash of each file that they come from."""


def read_earlier(inputs: Inputs, folder: Path, record: Record) -> Earlier | None:
    settings, national = inputs.project.production, inputs.national
    if settings.earlier_result is None:
        return None
    name = settings.earlier_result.replace("\\", "/")
    result = results.load(folder / name, without=[TRADE])
    axes = {
        "region": inputs.regions.places,
        "industry": national.industries,
        "commodity": national.commodities,
    }
    _check_labels(inputs, name, result)
    _warn(inputs, name, result, record)

    tables = {own: _aligned(result.tables.get(own), axes) for own in CARRIED}
    output = tables["make"].sum("commodity")
    read = [results.PACKAGE, *(f"tables/{own}.parquet" for own in CARRIED if own in result.tables)]
    errors = {}
    if settings.earlier_variances:
        if not (kept := result.standard_errors):
            remedy = (
                "Build it again with standard_errors = true under [balancing], or set "
                "earlier_variances = false"
            )
            raise refuse(_WHERE, f"{name} holds no standard errors", remedy)
        factor = _conversion(name, result.description.unit, inputs.project.unit)
        errors = {own: _aligned(kept.get(own), axes) * factor for own in CARRIED}
        read += [f"errors/{own}.parquet" for own in CARRIED if own in kept]
    paths = (str(PurePosixPath(name, file)) for file in read)
    files = {path: hashlib.sha256((folder / path).read_bytes()).hexdigest() for path in paths}
    return Earlier(name, {own: t.per(output) for own, t in tables.items()}, errors, files)


def _check_labels(inputs: Inputs, name: str, result: Result) -> None:
    if "make" not in result.tables:
        raise refuse(_WHERE, f"{name} has no make table", "Give the folder that a build wrote")
    problems, axes = Problems(), result.tables["make"].axes
    for noun, ours, theirs in (
        ("regions", inputs.regions.codes, tuple(result.description.regions)),
        ("industries", inputs.national.industries, axes["industry"]),
        ("commodities", inputs.national.commodities, axes["commodity"]),
    ):
        faults = [
            f"{listing(only)} only in {place}"
            for place, own, other in ((name, theirs, ours), ("this project", ours, theirs))
            if (only := [label for label in own if label not in other])
        ]
        if faults:
            remedy = f"Aggregate it, or build it again, with this project's {noun}"
            problems.add(_WHERE, f"the {noun} differ: {'; '.join(faults)}", remedy)
    problems.raise_any()


def _warn(inputs: Inputs, name: str, result: Result, record: Record) -> None:
    then, now = result.description.year, inputs.project.year
    if then is not None and now is not None and then >= now:
        record.warn(STEP, f"The earlier result {name} is for {then}, which is not before {now}.")
    if result.description.confidential:
        text = f"{name} has confidential figures. Its coefficients are carried over without marks"
        record.warn(STEP, f"{text}, so a public export of this result does not protect them.")


def _conversion(name: str, theirs: str | None, ours: str | None) -> float:
    try:
        return 1.0 if theirs == ours else units.conversion(theirs, ours)
    except ValueError:
        fault = f'the standard errors of {name} are in "{theirs}", which is not this currency'
        raise refuse(_WHERE, fault, "Correct unit, or set earlier_variances = false") from None


def _aligned(table: SparseTable | None, axes: Axes) -> Table:
    """By label, in whatever order the earlier result has them."""
    if table is None:
        return Table.full(axes)
    dense = table.by(*axes)
    for dim, labels in axes.items():
        dense = dense.regroup(dim, labels)
    return dense


def carry_over(
    inputs: Inputs, earlier: Earlier, name: str, table: Table, output: Table, record: Record
) -> Table:
    """Earlier coefficients times this year's output (49, 50), brought to the sums of `table`.

    `table` has the national mix, which stands in wherever the earlier result says nothing.
    """
    table = table.transpose("region", "industry", "commodity")
    carried = earlier.coefficients[name] * output
    same_sign = (carried.sum("region") * table.sum("region")).map(lambda values: values > 0)
    active = (abs(carried) * same_sign).sum("commodity") * abs(table).sum("commodity")
    known = (active.map(lambda values: values > 0) * same_sign).array(*table.dims) > 0
    prior = np.where(known, carried.array(*table.dims), table.values).ravel()

    settings = inputs.project.balancing
    deviations, method = DEFAULT * np.abs(prior), "ras"
    if earlier.errors:
        errors = (earlier.errors[name].array(*table.dims) * known).ravel() * (prior != 0)
        usual = deviation(prior, PRESETS[settings.preset].get(name, DEFAULT), settings.proportional)
        deviations, method = np.where(errors > 0, errors, usual), "stone_byron"
    sums = [margin_by(table, by) for by in (("region", "industry"), ("industry", "commodity"))]
    what = name.replace("_", " ")
    problem = Problem(prior, deviations, sums, lambda number: cell_name(table, number))
    try:
        values = solve(problem, method).values
    except NoSolutionError as error:
        raise NoSolutionError(
            f"The zeros in the {what} table of {earlier.name} leave no way to meet this year's "
            f"regional totals and national cells. Build this year without earlier_result. {error}"
        ) from error

    result = Table(values.reshape(table.values.shape), table.axes, Status.MODELLED)
    how = "least squares with its variances" if earlier.errors else "RAS"
    text = (
        f"The {what} table starts from the coefficients of {earlier.name}, and is brought to this "
        f"year's regional totals and national cells by {how}."
    )
    record.adjust(STEP, text, np.abs(values - prior).sum())
    if (fresh := ~known & (table.values != 0)).any():
        which = listing(table.axes["industry"][n] for n in np.flatnonzero(fresh.any(axis=(0, 2))))
        record.assume(
            STEP, f"New cells of {which} in the {what} table start from the national mix."
        )
    change = record.operand(f"the earlier year's mix in {what}", result - table, fitted=True)
    record.derive(STEP, name, text, change)
    return result
