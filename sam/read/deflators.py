"""A file of national price indices by commodity."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from accounts.problems import Problems, amount, did_you_mean, listing, refuse
from sam.read.grid import Grid
from sam.read.numbers import Content, read_numbers
from sam.read.records import PRINTED_TOTALS

FLOWS = ("output", "imports", "exports")
_LAYOUT = 'Head the columns "commodity" and "output", and add "imports" and "exports" if known'
_BASES = (1.0, 100.0)
_FAR = 20.0
"""An index this many times above or below the median is taken to have another base."""


@dataclass(frozen=True, eq=False)
class Deflators:
    file: str
    indices: pd.DataFrame
    """By commodity and flow, with the base year at 1. NaN only where nothing is to be deflated."""

    notes: tuple[str, ...]


def read_deflators(grid: Grid, needed: pd.DataFrame, base: float | None) -> Deflators:
    """`needed` says, by commodity and flow, whether there is a value to deflate."""
    if base is not None and not 0 < base < np.inf:
        raise refuse("--base", f"{base:g} is no base of an index", "Give 1 or 100")
    rows, label, columns = _layout(grid)
    needed, problems = needed.copy(), Problems()
    absent = [flow for flow in FLOWS if flow not in columns]
    needed["output"] = needed[["output", *absent]].any(axis="columns")

    names = pd.Series(grid.labels(rows, label), index=rows)
    figures = grid.filled[rows][:, [*columns.values()]].any(axis=1)
    known = names.isin(needed.index)
    for row, name in names[~known & figures & ~names.str.casefold().isin(PRINTED_TOTALS)].items():
        remedy = did_you_mean(name, needed.index, f"Its commodities are {listing(needed.index)}")
        problems.add(grid.where(row, label), f'the result has no commodity "{name}"', remedy)
    names = names[known]
    for row, name in names[names.duplicated(keep=False)].items():
        problems.add(grid.where(row, label), f'"{name}" is given more than once', "Keep one line")
    lacking = needed.index[needed.any(axis="columns") & ~needed.index.isin(names)]
    if len(lacking):
        fault = f"it has no deflator for {listing(lacking, len(lacking))}"
        problems.add(grid.name, fault, "Add a line for each")

    cells = pd.DataFrame({"row": names.index, "commodity": names.to_numpy()}).merge(
        pd.DataFrame({"flow": list(columns), "column": list(columns.values())}), how="cross"
    )
    at = needed.index.get_indexer(cells["commodity"]), needed.columns.get_indexer(cells["flow"])
    cells = cells[needed.to_numpy()[at]]
    numbers = read_numbers(grid, cells["row"], cells["column"])
    cells = cells.assign(value=numbers.values)
    _report(grid, cells[numbers.content != Content.NUMBER], "is missing or no number", problems)
    _report(grid, cells[cells["value"] <= 0], "is not above zero", problems)
    problems.raise_any()

    middle = float(cells["value"].median())
    far = ~cells["value"].between(middle / _FAR, middle * _FAR)
    _report(grid, cells[far], f"seems to have another base than {amount(middle)}", problems)
    problems.raise_any()
    base = _base(grid.name, middle, base)
    indices = cells.pivot(index="commodity", columns="flow", values="value") / base
    indices = indices.reindex(index=needed.index, columns=list(FLOWS))
    notes = [f"The indices of {grid.name} are read with the base year at {base:g}."]
    if absent:
        indices = indices.assign(**dict.fromkeys(absent, indices["output"]))
        notes.append(f"It has none for {' or '.join(absent)}, which take those of output.")
    return Deflators(grid.name, indices, tuple(notes))


def _layout(grid: Grid) -> tuple[np.ndarray, int, Mapping[str, int]]:
    """The rows of figures, the column of commodities, and that of each flow which has one."""
    lines = np.flatnonzero(grid.filled.any(axis=1))
    named = np.array(["commodity" in map(str.casefold, grid.row(line)) for line in lines[:20]])
    if not named.any() or lines[named.argmax()] == lines[-1]:
        raise refuse(grid.name, "it has no table of deflators", _LAYOUT)
    top, rows = lines[named.argmax()], lines[named.argmax() + 1 :]
    columns: dict[str, int] = {}
    for column, heading in enumerate(grid.row(top)):
        name = "output" if heading.casefold() == "deflator" else heading.casefold()
        if name in columns:
            raise refuse(grid.where(top, column), f"{name} has two columns", "Keep one")
        if name in ("commodity", *FLOWS):
            columns[name] = column
        elif (read_numbers(grid, rows, np.full_like(rows, column)).content == Content.NUMBER).any():
            fault = f'"{heading}" heads figures that would not be used'
            raise refuse(grid.where(top, column), fault, did_you_mean(heading, FLOWS, _LAYOUT))
    if "output" not in columns:
        raise refuse(grid.where(top, 0), "there is no column for output", _LAYOUT)
    return rows, columns.pop("commodity"), columns


def _report(grid: Grid, cells: pd.DataFrame, fault: str, problems: Problems) -> None:
    for cell in cells.to_dict("records"):
        problems.add(
            grid.where(cell["row"], cell["column"]),
            f'the deflator of {cell["flow"]} of "{cell["commodity"]}" {fault}',
            "Enter its price index, on the same base as the others",
        )


def _base(file: str, middle: float, given: float | None) -> float:
    """The index of the base year. It is evident if the median is within a factor of two of it."""
    evident = next((base for base in _BASES if base / 2 < middle < base * 2), None)
    base = given or evident
    if base is None:
        fault = f"the indices lie around {amount(middle)}, so their base is not evident"
        raise refuse(file, fault, "Give --base 1 or --base 100. Rates of change are no indices")
    return base
