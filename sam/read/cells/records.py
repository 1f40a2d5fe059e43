"""A source's figures, one to a line, each with its labels and the cell that it came from."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from accounts.problems import Problem, Problems
from accounts.status import Status
from sam.formats.grid import Grid
from sam.formats.numbers import Content, Numbers, read_numbers
from sam.project.sources import Source
from sam.read.cells.block import Located, heading_rows
from sam.read.cells.column import LabelColumn, group_numbers
from sam.read.cells.repeats import check_repeats, remedy_for_repeats, total_among
from sam.read.cells.selection import NO_RULE, Cells, find_cells, selected
from sam.read.cells.words import mentions
from sam.sources.kind import Quantity

_RUN_OF_LABELS = 5
_NO_ROUTE = 1e15
"""Routing programs write the largest number that they have where they find no route."""


@dataclass(frozen=True, eq=False)
class Records:
    frame: pd.DataFrame
    """A column of labels for each axis, then `value`, `status`, `row` and `column`.

    A missing value is NaN, which only a source that asks for it to be modelled can hold. So is
    the cost of a route that does not exist.
    """

    source: Source
    table: Located
    label_columns: Mapping[str, int]
    printed: np.ndarray
    """The figures as the file has them, before `factor` brought them to the project's unit."""

    factor: float
    sound: bool = True
    """Whether it was read without problems, so that what it seems to lack is truly lacking."""

    block: pd.DataFrame | None = None
    """If some cells are left out: all of them as they are labelled, and whether each is `read`."""

    _coded: dict[str, LabelColumn] = field(default_factory=dict, init=False, repr=False)

    @property
    def grid(self) -> Grid:
        return self.table.grid

    @property
    def header_rows(self) -> tuple[int, ...]:
        return self.table.header_rows

    def where(self, line: Mapping[str, Any], axis: str | None = None) -> str:
        """The cell of one line's value, or of its label on an axis."""
        row, column = int(line["row"]), int(line["column"])
        if axis is not None and axis == self.source.columns:
            return self.grid.where(heading_rows(self.grid, self.header_rows)[column], column)
        return self.grid.where(row, self.label_columns.get(axis or "", column))

    def with_frame(self, frame: pd.DataFrame) -> "Records":
        return self if frame is self.frame else replace(self, frame=frame.reset_index(drop=True))

    def labels(self, axis: str) -> LabelColumn:
        if axis not in self._coded:
            self._coded[axis] = LabelColumn.of(self.frame[axis])
        return self._coded[axis]

    def keys(self, axes: Iterable[str]) -> np.ndarray:
        """A number for each line, which lines with the same labels in any letter case share."""
        columns = (self.labels(axis).map(str.casefold) for axis in axes)
        return group_numbers(columns, len(self.frame))

    def relabelled(self, axis: str, labels: LabelColumn) -> "Records":
        if labels is self.labels(axis) and self.frame[axis].dtype == object:
            return self
        records = replace(self, frame=self.frame.assign(**{axis: labels.to_series()}))
        records._coded.update(self._coded | {axis: labels})
        return records

    def only(self, lines: np.ndarray) -> "Records":
        """The lines of a mask."""
        return self if lines.all() else self.take(np.flatnonzero(lines))

    def take(self, lines: np.ndarray) -> "Records":
        records = self.with_frame(self.frame.take(lines))
        records._coded.update({axis: own.take(lines) for axis, own in self._coded.items()})
        return records

    def split(self, lines: np.ndarray, axis: str, to: LabelColumn, shares: np.ndarray) -> "Records":
        """Copies of some lines, each with a new label and a share of its figure."""
        copies = self if np.array_equal(lines, np.arange(len(self.frame))) else self.take(lines)
        new = {axis: to.to_series(), "value": copies.frame["value"].to_numpy() * shares}
        records = replace(self, frame=copies.frame.assign(**new))
        records._coded.update(copies._coded | {axis: to})
        return records

    def followed_by(self, other: "Records") -> "Records":
        if self.frame.empty or other.frame.empty:
            return other if self.frame.empty else self
        records = replace(self, frame=pd.concat([self.frame, other.frame], ignore_index=True))
        for axis in self._coded.keys() & other._coded.keys():
            records._coded[axis] = LabelColumn.joined([self._coded[axis], other._coded[axis]])
        return records

    def report(
        self,
        lines: pd.DataFrame | np.ndarray,
        problems: Problems,
        describe: Callable[[dict[str, Any]], tuple[str, str]],
        axis: str | None = None,
    ) -> None:
        """Add a problem, with the fault and remedy that `describe` gives, for each of some lines.

        They may be given as a mask.
        """
        if isinstance(lines, np.ndarray) and not lines.any():
            return
        faulty = self.frame[lines] if isinstance(lines, np.ndarray) else lines

        def each() -> Iterator[Problem]:
            for position in range(len(faulty)):
                line = faulty.iloc[position].to_dict()
                yield Problem(self.where(line, axis), *describe(line))

        problems.add_many(each(), len(faulty))


def read_cells(grid: Grid, source: Source) -> Records:
    """Every cell of a source's table, with its labels as they are printed and as yet no value."""
    cells = find_cells(grid, source)
    return _as_records(cells, cells.frame(), np.empty(0), factor=1.0)


def _as_records(cells: Cells, frame: pd.DataFrame, printed: np.ndarray, **more: Any) -> Records:
    at = {axis: cells.table.column[name] for axis, name in cells.source.rows.items()}
    records = Records(frame, cells.source, cells.table, at, printed, **more)
    records._coded.update(cells.labels)
    return records


def read_records(
    grid: Grid,
    source: Source,
    factor: float,
    blank_is_zero: bool,
    problems: Problems,
    quantity: Quantity,
    estimates: Records | None = None,
) -> Records:
    """The figures that a source selects, with `estimates` for suppressed ones, times `factor`.

    A cell that cannot be used is reported and read as zero, so that its labels are checked too.
    What can be read but looks wrong is among the warnings of the records' `table`.
    """
    every = find_cells(grid, source)
    cells, read = selected(every)
    grid, block = cells.table.grid, None if read.all() else every.frame(read=read)

    percent = quantity in (Quantity.SHARE, Quantity.RATE)
    numbers = read_numbers(grid, cells.rows, cells.columns, source.decimal, percent)
    if quantity is Quantity.SHARE:
        _report_mixed_percentages(numbers, problems)
    blank = numbers.content == Content.BLANK
    absent = np.isin(numbers.content, (Content.BLANK, Content.MISSING, Content.SUPPRESSED))
    barred = _barred(numbers) if quantity is Quantity.COST else np.zeros_like(blank)
    estimated = np.full(len(blank), np.nan)
    if estimates is not None:
        places = pd.DataFrame({"row": cells.rows, "column": cells.columns})
        estimated = places.merge(estimates.frame, how="left")["value"].to_numpy()
    is_estimate = ~np.isnan(estimated)
    lacking = {
        axis: own.where(lambda label: not label)
        for axis, own in cells.labels.items()
        if "" in own.labels and "" not in source.map.get(axis, NO_RULE).rename
    }
    unlabelled = np.any([np.zeros_like(blank), *lacking.values()], axis=0)
    accepted = absent if source.missing in ("zero", "model") else blank & blank_is_zero
    if source.missing == "error":
        accepted = np.zeros_like(blank)
    unusable = (numbers.content != Content.NUMBER) & ~(accepted | unlabelled | is_estimate | barred)
    if source.columns:
        unusable &= ~_report_labels(numbers, unusable, problems)
    problems.add_many(numbers.problems(unusable, *_remedies(source)), int(unusable.sum()))

    unknown = barred | (absent & (source.missing == "model"))
    values = np.where(unknown, np.nan, np.nan_to_num(numbers.values))
    withheld = (absent & ~blank) | is_estimate
    frame = cells.frame(
        value=np.where(is_estimate, estimated, values) * factor,
        status=np.where(withheld, Status.SUPPRESSED, Status[source.status.upper()]),
    )
    records = _as_records(cells, frame, numbers.values, factor=factor, block=block)
    for axis, lines in lacking.items():
        _report_unlabelled(records, axis, frame[lines & ~np.isnan(numbers.values)], problems)
    return records.only(~unlabelled)


def check_lines_differ(records: Records, problems: Problems, add_up: bool = False) -> pd.DataFrame:
    """Refuse the same labels on two lines, unless they `add_up`. Returns the lines that repeat."""
    source, frame, table = records.source, records.frame, records.table
    for axis in source.sum:
        _check_no_total(records, axis, problems)
    keys = records.keys(source.axes)
    if keys.max(initial=-1) + 1 == len(keys):
        return frame.iloc[:0]
    repeats = pd.Series(keys).duplicated().to_numpy()
    rows = frame["row"].to_numpy()
    figures = (c for c in frame["column"].unique() if not mentions(table.header[c], "year"))
    used = {*table.column.values(), *figures}
    if add_up:
        check_repeats(table, rows, keys, frame["value"].to_numpy(), used, source.repeats == "sum")
        return frame[repeats]

    firsts = frame.groupby(keys)[["row", "column"]].transform("first")
    lines = frame.assign(first_row=firsts["row"], first_column=firsts["column"])[repeats]
    by_row = lines["row"] != lines["first_row"]
    down, remedy = next(iter(source.rows), None), remedy_for_repeats(table, rows, keys, used)
    for own, twice, unique in ((down, by_row, "row"), (source.columns, ~by_row, "column")):

        def describe(line: dict[str, Any], axis: str | None = own) -> tuple[str, str]:
            earlier = {"row": line["first_row"], "column": line["first_column"]}
            cell = records.where(earlier, axis).rpartition(", ")[2]
            axes = source.rows if axis in source.rows else [axis] if axis else []
            labels = " with ".join(f'"{line[one]}"' for one in axes)
            fault = f"{labels} stands" if labels else "a second row of figures follows that"
            return f"{fault} in {cell} too", remedy

        records.report(lines[twice].drop_duplicates(unique), problems, describe, own)
    return frame[repeats]


def _check_no_total(records: Records, axis: str, problems: Problems) -> None:
    """An axis that is added up must not hold its own total."""
    frame = records.frame
    others = records.keys(other for other in records.source.axes if other != axis)
    if total := total_among(frame[axis].to_numpy(), others, frame["value"].to_numpy()):
        where = records.where(frame[frame[axis] == total].iloc[0], axis)
        fault = f'"{total}" takes in the other labels of {axis}, and would be added to them'
        problems.add(where, fault, f"List it under map.{axis}.ignore")


def _remedies(source: Source) -> tuple[str, str]:
    """For a value that is withheld, and for a percentage."""
    if not source.file:
        return "Enter the figure", "Enter the amount"
    withheld = 'Enter the figure, or say what to do with missing = "zero" or missing = "model"'
    if source.suppressed:
        withheld += ". A suppressed cell is estimated only within a total or an upper bound"
    return withheld, 'Enter the amount or, if this kind of source may be a key, set unit = "shares"'


def _barred(numbers: Numbers) -> np.ndarray:
    endless = numbers.written(r"^\+?(inf(inity)?|∞|1\.79\d*e\+?308)$")
    return numbers.dashes | endless | (numbers.values >= _NO_ROUTE)


def _report_mixed_percentages(numbers: Numbers, problems: Problems) -> None:
    """Beside 25%, a plain 0.3 is a share too, but a plain 30 has lost its sign or is a count."""
    signed = numbers.written("%") & (numbers.values > 0)
    plain = ~signed & (numbers.values > 1)
    if signed.any() and plain.any():
        odd, usual = sorted((signed, plain), key=np.count_nonzero)
        cell, other = ((numbers.rows[own][0], numbers.columns[own][0]) for own in (odd, usual))
        text, other_text = (numbers.grid.labels(*own)[0] for own in (cell, other))
        fault = f'"{text}" is not on the scale of "{other_text}" in {numbers.grid.address(*other)}'
        remedy = "Write all figures with a per cent sign, or none"
        problems.add(numbers.grid.where(*cell), fault, remedy)


def _report_unlabelled(
    records: Records, axis: str, stray: pd.DataFrame, problems: Problems
) -> None:
    source, remedy = records.source, "Enter the label, or leave the figures out of the range"
    if axis in source.rows:
        setting = source.how_to_set("fill_down", source.rows[axis])
        remedy += f". If the table prints each label once, carry it down with {setting}"
    records.report(
        stray.drop_duplicates("column" if axis == source.columns else "row"),
        problems,
        lambda _: (f"these figures have no {axis}", remedy),
        axis,
    )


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
