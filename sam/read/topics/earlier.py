"""Reads the coefficients and standard errors of an earlier year's result."""

from typing import TYPE_CHECKING

from accounts.national import National
from accounts.problems import Problems, listing, refuse
from accounts.record import Record
from accounts.sparse import SparseTable
from accounts.table import Axes, Table
from geography.regions import Regions
from sam.inputs.earlier import CARRIED, Earlier
from sam.project import units
from sam.project.settings import setting
from sam.read.context import Context

if TYPE_CHECKING:
    from sam.result.result import Result

STEP = "produce"
_WHERE = setting("production.earlier_result")


def read_earlier(context: Context, regions: Regions, national: National) -> Earlier | None:
    project, settings = context.project, context.project.production
    if settings.earlier_result is None:
        return None
    name = settings.earlier_result.replace("\\", "/")
    folders = ("tables", "errors") if settings.earlier_variances else ("tables",)
    result = context.store.result(name, CARRIED, folders)
    axes = {"industry": national.industries, "commodity": national.commodities}
    _check_labels(name, result, {"region": regions.codes, **axes})
    _warn(name, result, project.year, context.record)

    axes = {"region": regions.places, **axes}
    tables = {own: _aligned(result.tables.get(own), axes) for own in CARRIED}
    output, errors = tables["make"].sum("commodity"), {}
    if settings.earlier_variances:
        if not (kept := result.standard_errors):
            remedy = (
                "Build it again with standard_errors = true under [balancing], or set "
                "earlier_variances = false"
            )
            raise refuse(_WHERE, f"{name} holds no standard errors", remedy)
        factor = _conversion(name, result.description.unit, project.unit)
        errors = {own: _aligned(kept.get(own), axes) * factor for own in CARRIED}
    return Earlier(name, {own: table.per(output) for own, table in tables.items()}, errors)


def _check_labels(name: str, result: "Result", axes: Axes) -> None:
    if "make" not in result.tables:
        raise refuse(_WHERE, f"{name} has no make table", "Give the folder that a build wrote")
    problems = Problems()
    stored = {**result.tables["make"].axes, "region": tuple(result.description.regions)}
    for noun, axis in (
        ("regions", "region"),
        ("industries", "industry"),
        ("commodities", "commodity"),
    ):
        ours, theirs = axes[axis], stored[axis]
        faults = [
            f"{listing(only)} only in {place}"
            for place, own, other in ((name, theirs, ours), ("this project", ours, theirs))
            if (only := [label for label in own if label not in other])
        ]
        if faults:
            remedy = f"Aggregate it, or build it again, with this project's {noun}"
            problems.add(_WHERE, f"the {noun} differ: {'; '.join(faults)}", remedy)
    problems.raise_any()


def _warn(name: str, result: "Result", now: int | None, record: Record) -> None:
    then = result.description.year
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
