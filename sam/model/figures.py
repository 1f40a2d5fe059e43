"""Reads the figures that a scenario gives: one number, numbers by label, or a file."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from accounts.problems import InputError, Problems, did_you_mean, listing, refuse
from sam.model.scenario import Figures, Table
from sam.project.sources import Block, Source
from sam.read.block import Located, spelling
from sam.read.files import Files
from sam.read.records import read_records

Axes = Mapping[str, Sequence[str]]
"""The labels of each axis."""


def read_figures(
    given: Figures, axes: Axes, heading: str, where: str, files: Files
) -> pd.DataFrame:
    """A line for each figure: its labels, its `value`, and `where` it stands.

    There is a column for each axis that the figures tell apart, and they hold for every label of
    the others. `heading` is the column of a file that names none.
    """
    problems = Problems()
    if isinstance(given, Table):
        lines = _from_file(given, axes, heading, where, files, problems)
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
    table: Table, axes: Axes, heading: str, where: str, files: Files, problems: Problems
) -> pd.DataFrame:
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
    if lacking := [axis for axis in open_axes if axis not in rows]:
        unused = [column for name, column in headed.items() if name not in map(spelling, rows)]
        _check_unused(located, unused, {axis: axes[axis] for axis in lacking})
    block = table.model_dump(include=set(Block.model_fields))
    layout = {"rows": rows | table.rows, "columns": table.columns, "value": value}
    source = Source.model_validate({**block, **layout, "missing": "error"})
    found = Problems()
    records = read_records(grid, source, table.scale, False, found)
    try:
        found.raise_any()
    except InputError as error:  # A scenario has no setting for what is missing.
        for problem in error.problems:
            problems.add(problem.where, problem.fault, problem.remedy.partition(", or say")[0])
    cells = records.frame.to_dict("records")
    places = {f"where {a}": [records.where(cell, a) for cell in cells] for a in source.axes}
    return records.frame.assign(where=[records.where(cell) for cell in cells], **places)


def _check_unused(table: Located, columns: Sequence[int], lacking: Axes) -> None:
    """Figures would hold for a whole axis if the heading of its labels were overlooked."""
    for column in columns:
        labels = set(map(spelling, table.grid.labels(table.rows, column)))
        for axis, known in lacking.items():
            if labels.intersection(map(spelling, known)):
                heading = table.header[column]
                remedy = f'Head it "{axis}", or add rows.{axis} = "{heading}"'
                fault = f'"{heading}" is no axis, but has labels of {axis}'
                where = table.grid.where(table.header_row, column)
                raise refuse(where, fault, did_you_mean(heading, [axis], remedy))
