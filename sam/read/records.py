"""A source's figures, one to a line, each with its labels and the cell that it came from."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from accounts.problems import Problem, Problems, did_you_mean, listing, refuse
from accounts.status import Status
from sam.project.sources import Recode, Source
from sam.read.block import Located, heading_rows, headings, spelling
from sam.read.grid import Grid
from sam.read.numbers import Content, Numbers, read_numbers

PRINTED_TOTALS = frozenset({"total", "totals", "grand total"})
_RUN_OF_LABELS = 5


@dataclass(frozen=True, eq=False)
class Records:
    frame: pd.DataFrame
    """A column of labels for each axis, then `value`, `status`, `row` and `column`.

    A missing value is NaN, which only a source that asks for it to be modelled can hold.
    """

    source: Source
    grid: Grid
    header_rows: tuple[int, ...]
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
            return self.grid.where(heading_rows(self.grid, self.header_rows)[column], column)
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


def each_label(labels: pd.Series, function: Callable[[str], object]) -> pd.Series:
    """As `Series.map`, but called once for each distinct label, whose lines share the outcome."""
    which, distinct = pd.factorize(labels, use_na_sentinel=False)
    outcomes = np.fromiter(map(function, distinct), dtype=object, count=len(distinct))
    return pd.Series(outcomes[which], labels.index, dtype=object, name=labels.name)


def read_cells(grid: Grid, source: Source) -> Records:
    """Every cell of a source's table, with its labels as they are printed and as yet no value."""
    table = Located(grid, source, [*source.rows.values(), *filter(None, [source.value])])
    label_columns = {axis: table.column[name] for axis, name in source.rows.items()}
    columns = _value_columns(table, source)
    rows, across = np.repeat(table.rows, len(columns)), np.tile(columns, len(table.rows))
    labels = {axis: grid.labels(rows, column) for axis, column in label_columns.items()}
    if source.columns:
        labels[source.columns] = headings(grid, table.header_rows)[across]
    frame = pd.DataFrame({**labels, **source.fixed}, index=range(len(rows)), dtype=object)
    frame = frame.assign(row=rows, column=across)
    return Records(frame, source, grid, table.header_rows, label_columns, np.empty(0), 1.0)


def read_records(
    grid: Grid,
    source: Source,
    factor: float,
    blank_is_zero: bool,
    problems: Problems,
    estimates: Records | None = None,
) -> Records:
    """The figures that a source selects, with `estimates` for suppressed ones, times `factor`.

    A cell that cannot be used is reported and read as zero, so that its labels are checked too.
    """
    cells = read_cells(grid, source)
    frame = cells.frame
    for axis in source.axes:
        if axis in source.map or axis not in source.fixed:
            frame = _select(
                frame, axis, source.map.get(axis, Recode()), grid, _totals(source, axis)
            )

    numbers = read_numbers(grid, frame["row"], frame["column"], source.decimal)
    blank = numbers.content == Content.BLANK
    absent = np.isin(numbers.content, (Content.BLANK, Content.MISSING, Content.SUPPRESSED))
    estimated = np.full(len(frame), np.nan)
    if estimates is not None:
        estimated = frame[["row", "column"]].merge(estimates.frame, how="left")["value"].to_numpy()
    is_estimate = ~np.isnan(estimated)
    named = [axis for axis in source.axes if "" not in source.map.get(axis, Recode()).rename]
    unlabelled = (frame[named] == "").any(axis="columns").to_numpy()
    accepted = absent if source.missing in ("zero", "model") else blank & blank_is_zero
    if source.missing == "error":
        accepted = np.zeros_like(blank)
    unusable = (numbers.content != Content.NUMBER) & ~accepted & ~unlabelled & ~is_estimate
    remedy = 'Enter the figure, or say what to do with missing = "zero" or missing = "model"'
    if source.suppressed:
        remedy += ". A suppressed cell is estimated only within a total or an upper bound"
    if source.columns:
        unusable &= ~_report_labels(numbers, unusable, problems)
    problems.add_many(numbers.problems(unusable, remedy), int(unusable.sum()))

    values = np.where(absent & (source.missing == "model"), np.nan, np.nan_to_num(numbers.values))
    withheld = (absent & ~blank) | is_estimate
    frame = frame.assign(
        value=np.where(is_estimate, estimated, values) * factor,
        status=np.where(withheld, Status.SUPPRESSED, Status[source.status.upper()]),
    )
    records = replace(cells, frame=frame, printed=numbers.values, factor=factor)
    for axis in named:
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


def _report_labels(numbers: Numbers, unusable: np.ndarray, problems: Problems) -> np.ndarray:
    """A row or column of words among the figures is one problem. Returns the cells it covers."""
    text = unusable & (numbers.content == Content.TEXT)
    covered = np.zeros_like(text)
    for noun, lines in (("column", numbers.columns), ("row", numbers.rows)) if text.any() else ():
        counts = np.bincount(lines, text & ~covered)
        for line in np.flatnonzero((counts >= _RUN_OF_LABELS) & (2 * counts > np.bincount(lines))):
            own = text & (lines == line)
            row, column = numbers.rows[own][0], numbers.columns[own][0]
            first = numbers.grid.labels(row, column)[0][:60]
            problems.add(
                numbers.grid.where(row, column),
                f'this {noun} holds labels, not figures: "{first}" and {own.sum() - 1:,} more',
                "Set range to the figures alone, and header_row to the row of their headings",
            )
            covered |= own
    return covered


def _value_columns(table: Located, source: Source) -> np.ndarray:
    if source.value is not None:
        return np.array([table.column[source.value]])
    used = table.grid.filled[np.append(table.rows, table.header_rows)].any(axis=0)
    columns = np.setdiff1d(table.span[used[table.span]], list(table.column.values()))
    if not columns.size:
        raise refuse(table.grid.name, "it has no columns of figures", "Check the separator")
    return columns


def _totals(source: Source, axis: str) -> frozenset[str]:
    """The spellings of the labels on an axis that stand for the sum of all others."""
    declared = source.suppressed.totals.get(axis) if source.suppressed else None
    short = declared and source.map.get(axis, Recode()).cut(declared)
    return PRINTED_TOTALS | {spelling(short)} if short else PRINTED_TOTALS


def _select(
    frame: pd.DataFrame, axis: str, recode: Recode, grid: Grid, totals: frozenset[str]
) -> pd.DataFrame:
    """Apply `prefix`, `keep` and `ignore`. A printed total is left out unless it is asked for."""
    labels = frame[axis].unique()
    short = {label: rest for label in labels if (rest := recode.cut(label)) is not None}
    if not short:
        name = "pattern" if recode.pattern else "prefix"
        fault = f'no {axis} starts with "{recode.prefix}{recode.pattern or ""}"'
        raise refuse(grid.name, fault, f"Correct the {name}. It has {listing(labels)}")
    present = {spelling(label) for label in short.values()}
    for label in recode.keep or ():
        if spelling(label) not in present:
            remedy = did_you_mean(label, short.values(), "Correct the list under keep")
            raise refuse(grid.name, f'it has no {axis} "{label}"', remedy)
    totals = totals.difference(map(spelling, recode.rename))
    wanted = present - totals if recode.keep is None else set(map(spelling, recode.keep))
    wanted = wanted.difference(map(spelling, recode.ignore))
    short = {label: rest for label, rest in short.items() if spelling(rest) in wanted}
    kept = frame if len(short) == len(labels) else frame[frame[axis].isin(short)]
    if kept.empty:
        raise refuse(grid.name, f"keep and ignore leave no {axis}", "Correct those lists")
    return kept.assign(**{axis: each_label(kept[axis], short.get)})
