"""A file of jobs by region and industry."""

from typing import Any

import numpy as np
import pandas as pd

from accounts.problems import Problems, amount, did_you_mean, listing, refuse
from sam.formats.numbers import read_numbers
from sam.read.cells.block import spelling
from sam.read.cells.records import Records
from sam.read.cells.small_table import SmallTable
from sam.read.codes.labels import Vocabulary, mapped
from sam.sources.kind import Quantity

NO_JOBS = "There are no effects on jobs, because none are known and no file of jobs was given."

MOST_INTENSIVE = 1_000
"""An industry with this many times the mean jobs per unit of output is in doubt."""

_AXES = ["region", "industry"]
_LAYOUTS = (
    'Head the columns "region", "industry" and "jobs", or "region" and then each industry\'s code'
)


def jobs_per_unit(table: SmallTable, output: pd.Series) -> np.ndarray:
    """Jobs per unit of `output`, which is by region and industry.

    Every industry that produces needs a figure, and one that does not can have no jobs.
    """
    problems = Problems()
    records = table.records(Quantity.AMOUNT, problems, missing="model", **_layout(table, output))
    for level, axis in enumerate(_AXES):
        known = Vocabulary.of(axis, "the table", map(str, output.index.unique(level)))
        records = _in_our_labels(records, axis, known, problems)
    cells = records.frame
    at = output.index.get_indexer(pd.MultiIndex.from_frame(cells[_AXES]))
    produces = np.append(output.to_numpy() != 0, False)[at]

    absent = cells[produces & cells["value"].isna()]
    numbers = read_numbers(records.grid, absent["row"], absent["column"])
    problems.add_many(numbers.problems(np.ones(len(absent)), "Enter the jobs, or 0"), len(absent))
    for wrong, fault, remedy in (
        (cells["value"] < 0, "are negative", "Correct the figure"),
        (~produces & (cells["value"] > 0), "have no output", "Move them, or enter 0"),
    ):
        for cell in cells[wrong].head(10).to_dict("records"):
            problems.add(records.where(cell), f"{_jobs(cell)} {fault}", remedy)
    lacking = output.to_numpy() != 0
    lacking[at[produces]] = False
    if lacking.any():
        names = listing(f"{industry} in {region}" for region, industry in output.index[lacking])
        problems.add(table.name, f"it has no jobs for {names}", "Enter them, or 0")
    problems.raise_any()

    cells = cells[produces].assign(output=output.to_numpy()[at[produces]])
    _doubt_intensity(table, records, cells)
    per_unit = np.zeros(len(output))
    per_unit[at[produces]] = cells["value"] / cells["output"]
    return per_unit


def _layout(table: SmallTable, output: pd.Series) -> dict[str, object]:
    """The settings that read a list or a cross table."""
    if table.is_bare or not table.grid.filled.any():
        raise refuse(table.name, "it has no figures", _LAYOUTS)
    named = table.headings([*_AXES, "sector", "jobs"])
    shown = listing(named.values())
    region, industry = named.pop("region", None), named.pop("industry", named.pop("sector", None))
    for name in table.block.filter:
        named.pop(spelling(name), None)
    figures = [named["jobs"]] if industry and "jobs" in named else list(named.values())
    if region is None or not figures or (industry and len(figures) > 1):
        raise refuse(table.name, f"its columns are {shown}", _LAYOUTS)
    if industry:
        return {"rows": {"region": region, "industry": industry}, "value": figures[0]}
    others = named.keys() - {spelling(str(label)) for label in output.index.unique(1)}
    worded = [named[name] for name in others if not table.has_figures(named[name])]
    return {
        "rows": {"region": region},
        "columns": "industry",
        "map": {"industry": {"ignore": worded}},
    }


def _in_our_labels(records: Records, axis: str, known: Vocabulary, problems: Problems) -> Records:
    """A label that the table lacks does no harm if it has no jobs."""
    frame = records.frame
    ours = mapped(frame[axis], known.meanings)
    records.report(
        frame[ours.isna() & (frame["value"].fillna(0) != 0)].drop_duplicates(axis),
        problems,
        lambda cell: (
            f'the table has no {axis} "{cell[axis]}"',
            did_you_mean(cell[axis], known.meanings, "Use the table's own codes"),
        ),
        axis,
    )
    return records.with_frame(frame.assign(**{axis: ours})[ours.notna()])


def _doubt_intensity(table: SmallTable, records: Records, cells: pd.DataFrame) -> None:
    size = cells["output"].abs()
    odd = cells[cells["value"] * size.sum() > MOST_INTENSIVE * size * cells["value"].sum()]
    for cell in odd.head(10).to_dict("records"):
        table.warn(
            f"{records.where(cell)}: {_jobs(cell)} have an output of only "
            f"{amount(cell['output'])}, so their multiplier is over {MOST_INTENSIVE:,} times the "
            "mean. Check both figures."
        )


def _jobs(cell: dict[str, Any]) -> str:
    return f"the {amount(cell['value'])} jobs of {cell['industry']} in {cell['region']}"
