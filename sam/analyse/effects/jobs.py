"""A file of jobs by region and industry."""

import numpy as np
import pandas as pd

from accounts.problems import Problems, amount, did_you_mean, listing, refuse
from sam.read.grid import Grid
from sam.read.numbers import Content, read_numbers

NO_JOBS = "There are no effects on jobs, because no file of jobs by region and industry was given."

_LAYOUTS = (
    'Head the columns "region", "industry" and "jobs", or "region" and then each industry\'s code'
)


def jobs_per_unit(grid: Grid, output: pd.Series) -> np.ndarray:
    """Jobs per unit of `output`, which is by region and industry.

    Every industry that produces needs a figure, and one that does not can have no jobs.
    """
    cells, problems = _cells(grid), Problems()
    numbers = read_numbers(grid, cells["row"], cells["column"])
    at = output.index.get_indexer(pd.MultiIndex.from_frame(cells[["region", "industry"]]))
    produces = np.append(output.to_numpy() != 0, False)[at]
    unusable = produces & (numbers.content != Content.NUMBER)
    problems.add_many(numbers.problems(unusable, "Enter the jobs, or 0"), int(unusable.sum()))

    cells["jobs"] = np.nan_to_num(numbers.values)
    known = {axis: output.index.unique(level) for level, axis in enumerate(("region", "industry"))}
    named = np.ones(len(cells), dtype=bool)
    for axis, labels in known.items():
        unknown = ~cells[axis].isin(labels).to_numpy()
        named &= ~unknown
        for cell in cells[unknown & (cells["jobs"] != 0)].drop_duplicates(axis).to_dict("records"):
            problems.add(
                grid.where(cell["row"], cell["column"]),
                f'the table has no {axis} "{cell[axis]}"',
                did_you_mean(cell[axis], map(str, labels), "Use the table's own codes"),
            )
    repeated = cells.duplicated(["region", "industry"], keep=False)
    for wrong, fault, remedy in (
        (repeated, "are given more than once", "Keep one figure"),
        (cells["jobs"] < 0, "are negative", "Correct the figure"),
        (named & ~produces & (cells["jobs"] > 0), "have no output", "Move them, or enter 0"),
    ):
        for cell in cells[wrong].head(10).to_dict("records"):
            jobs = f"the {amount(cell['jobs'])} jobs of {cell['industry']} in {cell['region']}"
            problems.add(grid.where(cell["row"], cell["column"]), f"{jobs} {fault}", remedy)
    lacking = output.to_numpy() != 0
    lacking[at[produces]] = False
    if lacking.any():
        names = listing(f"{industry} in {region}" for region, industry in output.index[lacking])
        problems.add(grid.name, f"it has no jobs for {names}", "Enter them, or 0")
    problems.raise_any()

    per_unit = np.zeros(len(output))
    per_unit[at[produces]] = cells["jobs"].to_numpy()[produces] / output.to_numpy()[at[produces]]
    return per_unit


def _cells(grid: Grid) -> pd.DataFrame:
    """The region, industry, row and column of each figure, from a list or a cross table."""
    lines = np.flatnonzero(grid.filled.any(axis=1))
    if len(lines) < 2:
        raise refuse(grid.name, "it has no figures", _LAYOUTS)
    header, rows = grid.row(lines[0]), lines[1:]
    columns = np.flatnonzero(grid.filled.any(axis=0))
    named = {header[column].casefold(): column for column in columns}
    region, industry = named.get("region"), named.get("industry", named.get("sector"))
    figures = columns[(columns != region) & (columns != industry)]
    if industry is not None and "jobs" in named:
        figures = np.array([named["jobs"]])
    if region is None or not len(figures) or (industry is not None and len(figures) > 1):
        raise refuse(grid.where(lines[0], 0), f"its columns are {listing(header)}", _LAYOUTS)
    row, column = np.repeat(rows, len(figures)), np.tile(figures, len(rows))
    industries = grid.labels(lines[0], column) if industry is None else grid.labels(row, industry)
    return pd.DataFrame(
        {"region": grid.labels(row, region), "industry": industries, "row": row, "column": column}
    )
