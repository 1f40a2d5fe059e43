"""Reads the figures that a scenario gives: one number, numbers by label, or a file."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from accounts.problems import InputError, Problems, did_you_mean, listing, refuse
from sam.model.scenario import Figures, Labels, Table
from sam.project.sources import Block, Source
from sam.read.cells.block import Located, spelling
from sam.read.cells.printed_totals import missed_totals
from sam.read.cells.records import Records, check_lines_differ, read_records
from sam.read.store import Store
from sam.sources.kind import Quantity

Axes = Mapping[str, Sequence[str]]
"""The labels of each axis."""

_SURELY_PER_CENT = 10
"""As a fraction, a figure of this size would be 1,000%."""


def read_figures(
    given: Figures, axes: Axes, heading: str, where: str, files: Store, *, per_cent: bool
) -> pd.DataFrame:
    """A line for each figure: its labels, its `value`, and `where` it stands.

    There is a column for each axis that the figures tell apart, and they hold for every label of
    the others. `heading` is the column of a file that names none. `per_cent` is their unit.
    """
    problems = Problems()
    if isinstance(given, Table):
        records = _from_file(given, axes, heading, where, files, problems)
        cells = _in_unit(records, given, per_cent, problems).to_dict("records")
        lines = pd.DataFrame(cells, columns=records.frame.columns).assign(
            where=[records.where(cell) for cell in cells],
            **{f"where {a}": [records.where(c, a) for c in cells] for a in records.source.axes},
        )
    elif isinstance(given, dict):
        if not (axes and given):
            raise refuse(where, "there are no labels to go by", "Give one number")
        axis = max(axes, key=lambda axis: len(given.keys() & set(axes[axis])))
        lines = pd.DataFrame({axis: list(given), "value": list(given.values())})
        lines["where"] = lines[f"where {axis}"] = [f"{where}.{label}" for label in given]
    else:
        lines = pd.DataFrame({"value": [given], "where": [where]})
    told = [axis for axis in axes if axis in lines]
    for axis in told:
        lines[axis] = known_labels(lines[axis], axis, axes[axis], lines[f"where {axis}"], problems)
    problems.raise_any()
    if told or len(lines) > 1:
        for place in (lines[lines.duplicated(told, keep=False)] if told else lines)["where"]:
            problems.add(place, "another figure has the same labels", "Keep one, or add a filter")
    problems.raise_any()
    return lines[[*told, "value", "where"]]


def known_labels(
    labels: "Sequence[str] | pd.Series",
    axis: str,
    known: Sequence[str],
    places: "Sequence[str] | pd.Series",
    problems: Problems,
) -> list[str]:
    """The labels as the model spells them. One that it lacks is reported with the nearest."""
    spelt = {spelling(label): label for label in known} | {label: label for label in known}
    found = [spelt.get(label, spelt.get(spelling(label))) for label in labels]
    strays = {p: label for label, p, match in zip(labels, places, found, strict=True) if not match}
    for place, label in strays.items():
        remedy = did_you_mean(label, known, f"Choose among {listing(known, 10)}")
        problems.add(place, f'there is no {axis} "{label}"', remedy)
    return [match or label for match, label in zip(found, labels, strict=True)]


def spread(lines: pd.DataFrame, index: pd.Index) -> np.ndarray:
    """The figure of each element of an index with named levels. NaN where none is given."""
    told = [str(axis) for axis in index.names if axis in lines]
    if not told:
        return np.full(len(index), float(lines["value"].iloc[0]))
    elements = index.to_frame(index=False)[told].astype(object)
    figures = lines.astype(dict.fromkeys(told, object))
    return elements.merge(figures, how="left", on=told)["value"].to_numpy(dtype=float)


def _from_file(
    table: Table, axes: Axes, heading: str, where: str, files: Store, problems: Problems
) -> Records:
    for axis in (*table.rows, *filter(None, [table.columns])):
        if axis not in axes or (axis == table.columns and axis in table.rows):
            remedy = did_you_mean(axis, axes, f"Its axes are {listing(axes) or 'none'}")
            raise refuse(where, f'it has no axis "{axis}", or has it twice', remedy)
    grid, value = files.grid(table), None if table.columns else table.value or heading
    located = Located(grid, table, [*table.rows.values(), *filter(None, [value])])
    spare = [int(column) for column in located.span if column not in located.column.values()]
    headed = {spelling(located.header[column]): column for column in spare}
    open_axes = [axis for axis in axes if axis != table.columns and axis not in table.rows]
    rows = {axis: axis for axis in open_axes if spelling(axis) in headed}
    unused = [column for name, column in headed.items() if name not in map(spelling, rows)]
    _check_unused(located, unused, axes, [axis for axis in open_axes if axis not in rows])
    block = table.model_dump(include=set(Block.model_fields))
    layout = {"rows": rows | table.rows, "columns": table.columns, "value": value}
    source = Source.model_validate({**block, **layout, "missing": "error"})
    found = Problems()
    records = read_records(grid, source, table.scale, False, found, Quantity.RATE)
    check_lines_differ(records, found)
    files.warnings += [*records.table.warnings, *missed_totals(records, lenient=True)]
    try:
        found.raise_any()
    except InputError as error:  # A scenario has no setting for what is missing.
        for problem in error.problems:
            problems.add(problem.where, problem.fault, problem.remedy.partition(", or say")[0])
    return records


def _in_unit(records: Records, table: Table, per_cent: bool, problems: Problems) -> pd.DataFrame:
    """The reader of cells takes 5% for 0.05, as a spreadsheet does. In per cent it is 5."""
    frame, grid = records.frame, records.grid
    rows, columns = frame["row"].to_numpy(), frame["column"].to_numpy()
    signed = np.array(["%" in text for text in grid.labels(rows, columns)], bool)
    if not per_cent or table.scale != 1:
        fault = "it has a scale as well" if per_cent else "this figure is not in per cent"
        advice = f"it has a per cent sign, but {fault}", "Write the number without the sign"
        records.report(frame[signed], problems, lambda _: advice)
    if per_cent and grid.typed is not None and "scale" not in table.model_fields_set:
        stored = frame[grid.typed[rows, columns] & (frame["value"] != 0)]
        if stored["value"].abs().max() < _SURELY_PER_CENT:
            remedy = "Set scale = 100 if the cells show a per cent sign, and scale = 1 if not"
            advice = "a workbook stores 5% as 0.05, so these figures may be fractions", remedy
            records.report(stored.head(1), problems, lambda _: advice)
    return frame.assign(value=frame["value"] * np.where(signed, 100, 1))


def _check_unused(table: Located, columns: Sequence[int], axes: Axes, lacking: list[str]) -> None:
    """Figures would hold more widely than is meant if a column of labels were overlooked."""
    for column in columns:
        heading, where = table.header[column], table.grid.where(table.header_row, column)
        labels = set(map(spelling, table.grid.labels(table.rows, column)))
        alone = len(lacking) == len(axes) and table.grid.words[table.rows, column].any()
        known = [axis for axis in lacking if labels.intersection(map(spelling, axes[axis]))]
        if known or (alone and lacking):
            axis = (known or lacking)[0]
            fault = f'"{heading}" is no axis, but has labels' + f" of {axis}" * bool(known)
            remedy = f'Head it "{axis}", or add rows.{axis} = "{heading}"'
            raise refuse(where, fault, did_you_mean(heading, [axis], remedy))
        if spelling(heading) in Labels.model_fields:
            fault = f"these figures cannot be told apart by {spelling(heading)}"
            raise refuse(where, fault, "Remove the column, or choose its lines with a filter")
