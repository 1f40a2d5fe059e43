"""A source's figures, one to a line, each with its labels and the cell that it came from."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from accounts.problems import Problem, Problems, did_you_mean, refuse
from accounts.status import Status
from sam.project.sources import Recode, Source
from sam.read.block import Located, spelling
from sam.read.grid import Grid
from sam.read.numbers import Content, read_numbers

PRINTED_TOTALS = frozenset({"total", "totals", "grand total"})


@dataclass(frozen=True, eq=False)
class Records:
    frame: pd.DataFrame
    """A column of labels for each axis, then `value`, `status`, `row` and `column`.

    A missing value is NaN, which only a source that asks for it to be modelled can hold.
    """

    source: Source
    grid: Grid
    header_row: int
    label_columns: Mapping[str, int]
    printed: np.ndarray
    """The figures as the file has them, before `factor` brought them to the project's unit."""

    factor: float
    sound: bool = True
    """Whether it was read without problems, so that what it seems to lack is truly lacking."""

    def where(self, line: Mapping[str, Any], axis: str | None = None) -> str:
        """The cell of one line's value, or of its label on an axis."""
        row, column = int(line["row"]), int(line["column"])
        if axis is not None and axis == self.source.columns:
            return self.grid.where(self.header_row, column)
        return self.grid.where(row, self.label_columns.get(axis or "", column))

    def with_frame(self, frame: pd.DataFrame) -> "Records":
        return replace(self, frame=frame.reset_index(drop=True))

    def report(
        self,
        lines: pd.DataFrame,
        problems: Problems,
        describe: Callable[[dict[str, Any]], tuple[str, str]],
        axis: str | None = None,
    ) -> None:
        """Add a problem, with the fault and remedy that `describe` gives, for each line."""

        def each() -> Iterator[Problem]:
            for position in range(len(lines)):
                line = lines.iloc[position].to_dict()
                yield Problem(self.where(line, axis), *describe(line))

        problems.add_many(each(), len(lines))


def read_records(
    grid: Grid, source: Source, factor: float, blank_is_zero: bool, problems: Problems
) -> Records:
    """The figures that a source selects, multiplied by `factor`.

    A cell that cannot be used is reported and read as zero, so that its labels are checked too.
    """
    table = Located(grid, source, [*source.rows.values(), *filter(None, [source.value])])
    label_columns = {axis: table.column[name] for axis, name in source.rows.items()}
    columns = _value_columns(table, source)
    rows, across = np.repeat(table.rows, len(columns)), np.tile(columns, len(table.rows))
    labels = {axis: grid.labels(rows, column) for axis, column in label_columns.items()}
    if source.columns:
        labels[source.columns] = grid.labels(table.header_row, across)
    frame = pd.DataFrame({**labels, **source.fixed}, index=range(len(rows)), dtype=object)
    frame = frame.assign(row=rows, column=across)
    for axis in labels | source.map:
        frame = _select(frame, axis, source.map.get(axis, Recode()), grid)

    numbers = read_numbers(grid, frame["row"], frame["column"], source.decimal)
    blank = numbers.content == Content.BLANK
    absent = np.isin(numbers.content, (Content.BLANK, Content.MISSING, Content.SUPPRESSED))
    unlabelled = (frame[source.axes] == "").any(axis="columns").to_numpy()
    accepted = absent if source.missing in ("zero", "model") else blank & blank_is_zero
    if source.missing == "error":
        accepted = np.zeros_like(blank)
    unusable = (numbers.content != Content.NUMBER) & ~accepted & ~unlabelled
    remedy = 'Enter the figure, or say what to do with missing = "zero" or missing = "model"'
    problems.add_many(numbers.problems(unusable, remedy), int(unusable.sum()))

    to_model = absent & (source.missing == "model")
    status = np.where(absent & ~blank, Status.SUPPRESSED, Status[source.status.upper()])
    frame = frame.assign(
        value=np.where(to_model, np.nan, np.nan_to_num(numbers.values) * factor), status=status
    )
    records = Records(frame, source, grid, table.header_row, label_columns, numbers.values, factor)
    for axis in source.axes:
        stray = frame[(frame[axis] == "").to_numpy() & ~np.isnan(numbers.values)]
        records.report(
            stray.drop_duplicates("column" if axis == source.columns else "row"),
            problems,
            lambda _, axis=axis: (  # type: ignore[misc]
                f"these figures have no {axis}",
                "Enter the label, or leave the figures out of the range",
            ),
            axis,
        )
    return records.with_frame(frame[~unlabelled])


def _value_columns(table: Located, source: Source) -> np.ndarray:
    if source.value is not None:
        return np.array([table.column[source.value]])
    used = table.grid.filled[np.append(table.rows, table.header_row)].any(axis=0)
    columns = np.setdiff1d(table.span[used[table.span]], list(table.column.values()))
    if not columns.size:
        raise refuse(table.grid.name, "it has no columns of figures", "Check the separator")
    return columns


def _select(frame: pd.DataFrame, axis: str, recode: Recode, grid: Grid) -> pd.DataFrame:
    """Apply `prefix`, `keep` and `ignore`. A printed total is left out unless it is asked for."""
    cut, prefix = len(recode.prefix), recode.prefix.casefold()
    short = {
        label: label[cut:] for label in frame[axis].unique() if label.casefold().startswith(prefix)
    }
    if not short:
        raise refuse(grid.name, f'no {axis} starts with "{recode.prefix}"', "Correct the prefix")
    present = {spelling(label) for label in short.values()}
    for label in recode.keep or ():
        if spelling(label) not in present:
            remedy = did_you_mean(label, short.values(), "Correct the list under keep")
            raise refuse(grid.name, f'it has no {axis} "{label}"', remedy)
    totals = PRINTED_TOTALS.difference(map(spelling, recode.rename))
    wanted = present - totals if recode.keep is None else set(map(spelling, recode.keep))
    wanted = wanted.difference(map(spelling, recode.ignore))
    short = {label: rest for label, rest in short.items() if spelling(rest) in wanted}
    kept = frame[frame[axis].isin(short)]
    if kept.empty:
        raise refuse(grid.name, f"keep and ignore leave no {axis}", "Correct those lists")
    return kept.assign(**{axis: kept[axis].map(short).astype(object)})
