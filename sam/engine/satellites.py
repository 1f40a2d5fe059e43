"""Splits satellite accounts over regions and industries.

A figure for a group of regions or industries is split by their output:

    quantity[r, i] = figure * output[r, i] / sum(output[group])

A further source for the same cells moves them between regions, and keeps each industry's sum.

With `missing = "model"`, a region without a figure gives its industries the intensity that they
have elsewhere, and an industry without any counts as zero, with a warning.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from accounts.problems import Problems, amount, listing, refuse
from accounts.record import Record
from accounts.sparse import SparseTable
from accounts.status import Status
from accounts.table import Table, ratio
from sam.engine.fitting.regionalise import cell_codes, figure_of_cells, regionalise, sums_by_figure
from sam.inputs import Inputs
from sam.inputs.totals import RegionalTotals
from sam.project import units
from sam.project.settings import setting
from sam.project.sources import Source
from sam.result.quantities import Quantity
from sam.sources.satellites import SATELLITE

STEP = "satellites"


def satellites(
    inputs: Inputs, tables: Mapping[str, SparseTable], taken: Collection[str], record: Record
) -> dict[str, Quantity]:
    """By name. `taken` are the names of the result's other quantities."""
    sources = inputs.project.sources.get(SATELLITE.role, ())
    if not sources:
        return {}
    made = tables["make"].by("region", "industry")
    output = made.take("region", inputs.regions.codes).positive()
    parts: dict[str, list[tuple[Source, RegionalTotals]]] = {}
    problems = Problems()
    for source, totals in zip(sources, inputs.by_region(SATELLITE.role), strict=True):
        for name, lines in totals.figures.groupby("account", sort=False):
            groups = {axis: own for axis, own in totals.groups.items() if axis != "account"}
            own = replace(totals, groups=groups, figures=lines.drop(columns="account"))
            if not _is_key(source):
                _check_output(name, source, own, output, inputs.sources, problems)
            parts.setdefault(name, []).append((source, own))
    for name in parts.keys() & set(taken):
        fault = f'the result has other figures that are called "{name}"'
        problems.add(setting(f"sources.{SATELLITE.role}"), fault, "Give the account another name")
    problems.raise_any()
    found = {}
    for name, given in parts.items():
        given.sort(key=lambda part: (_is_key(part[0]), not _is_national(part[1])))
        table = _split(name, given, output, record).regroup("region", made.axes["region"])
        found[name] = Quantity(SparseTable.from_dense(table), given[0][0].unit or "", True)
    return found


def _split(
    name: str, parts: Sequence[tuple[Source, RegionalTotals]], output: Table, record: Record
) -> Table:
    """The first source that covers a cell sets its level. National ones come first."""
    size, shape = output.values.ravel(), output.values.shape
    values, status = np.zeros(len(size)), np.full(len(size), Status.MODELLED)
    covered, further = np.zeros(len(size), dtype=bool), []
    for source, totals in parts:
        figure = figure_of_cells(totals.figures, totals.groups, output.axes, cell_codes(output))
        own = figure >= 0
        if _is_key(source) or covered[own].any():
            further.append(_as_pattern(name, source, totals))
            continue
        figures = totals.figures["value"].to_numpy(float)
        values[own] = ratio(figures, sums_by_figure(totals, output))[figure[own]] * size[own]
        alone = np.bincount(figure[own], size[own] > 0, len(figures)) == 1
        if totals.estimated is None:
            status[own & alone[figure] & (size > 0)] = Status[source.status.upper()]
        covered |= own
        if not alone[figures != 0].all():
            text = (
                f"The figures of {name} in {totals.file} are for groups, and are split by output."
            )
            record.assume(STEP, text)
    first = Table(values.reshape(shape), output.axes, status.reshape(shape))
    first += _for_the_rest(name, first, Table(covered.reshape(shape), output.axes), output, record)
    if not further:
        return first
    moved = regionalise(first, further, STEP, record).table
    for cell in moved.find((moved.values != 0) & (output.values == 0))[:1]:
        fault = f"its sources put {name} on {_named(cell)}, which has no output"
        raise refuse(setting(f"sources.{SATELLITE.role}"), fault, "Make them agree")
    return moved


def _for_the_rest(name: str, known: Table, covered: Table, output: Table, record: Record) -> Table:
    """Where no source has a figure, an industry has the intensity that it has elsewhere."""
    counted = (output * covered).by("industry")
    lacking = output - output * covered
    if idle := counted.find((counted.values == 0) & (lacking.by("industry").values > 0)):
        industries = listing(cell["industry"] for cell in idle)
        record.warn(STEP, f"No source gives the {name} of {industries}, so it counts as zero.")
    rest = lacking * known.by("industry").per(counted)
    if rest.values.any():
        text = f"Of {name}, {amount(rest.total)} is modelled for regions that have no figure."
        record.assume(STEP, f"{text} Each industry has the intensity that it has elsewhere.")
    return rest.marked(Status.MODELLED)


def _as_pattern(name: str, source: Source, totals: RegionalTotals) -> RegionalTotals:
    """Figures for all regions are met as shares. Those for some regions are met as they stand."""
    if _is_national(totals):
        fault = f"it gives national figures of {name} that an earlier source gives too"
        raise refuse(totals.file, fault, "Leave one of them out")
    if _is_key(source):
        return totals
    figures = totals.figures
    pools = figures["industry"] if "industry" in figures else np.zeros(len(figures))
    regions = len(set(totals.groups["region"].values()))
    complete = figures.groupby(pools)["value"].transform("size") == regions
    return replace(totals, money=True, figures=figures.assign(share=complete | bool(source.match)))


def _check_output(
    name: str,
    source: Source,
    totals: RegionalTotals,
    output: Table,
    register: pd.DataFrame,
    problems: Problems,
) -> None:
    idle = (sums_by_figure(totals, output) == 0) & (totals.figures["value"] != 0)
    for line in totals.figures[idle].head(10).to_dict("records"):
        lines = register[(register["source"] == SATELLITE.role) & (register["file"] == source.file)]
        lines = lines[(lines["our_account"] == name) & (lines["amount"] != 0)]
        for axis in totals.groups.keys() & set(source.axes) - set(source.sum):
            member = next(own for own, group in totals.groups[axis].items() if group == line[axis])
            lines = lines[[member in str(ours).split("\x1f") for ours in lines[f"our_{axis}"]]]
        problems.add(
            ", cell ".join([totals.file, *lines["cell"][:1]]),
            f"it puts {amount(line['value'])} {source.unit} of {name} on {_named(line)}, which has"
            " no output",
            "Move the figure to an industry that produces there, or enter 0",
        )


def _is_key(source: Source) -> bool:
    return units.measure(source.unit) == "shares"


def _is_national(totals: RegionalTotals) -> bool:
    return len(set(totals.groups["region"].values())) == 1


def _named(labels: Mapping[str, object]) -> str:
    return " in ".join(str(labels[axis]) for axis in ("industry", "region") if axis in labels)
