"""Narrows a sheet down to one figure for each place and item: one year, one unit, one measure."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from accounts.problems import InputError, Problem, did_you_mean, listing
from sam.adding.axes import Axis, AxisFinder, NotHereError, column_of
from sam.adding.known import Setting
from sam.adding.request import Request, ask, option
from sam.adding.sheet import Dimension, Sheet
from sam.adding.words import has, is_derived, is_one_of, is_total, lists, named_in, names_of, says
from sam.formats.grid import column_letters
from sam.formats.numbers import read_numbers
from sam.project import units
from sam.read.cells.repeats import keys_of, total_among
from sam.read.cells.words import is_period, means, mentions, spelling, years_in
from sam.sources.kind import Shape

_MOST_TRIED = 12
"""So many labels of one column are tried against the national figure."""

_PARTS_OF_A_YEAR = (4, 12)


@dataclass(frozen=True, eq=False)
class Choice:
    """Some cells of a sheet, and how they were come by."""

    sheet: Sheet
    axes: list[Axis]
    fixed: dict[str, str]
    cells: pd.DataFrame
    picked: Mapping[Dimension, list[str]] = field(default_factory=dict)
    summed: tuple[Dimension, ...] = ()
    year: int | None = None

    def only(self, dimension: Dimension, labels: Sequence[str]) -> "Choice":
        """Several labels of what is no axis are added up."""
        is_sum = len(labels) > 1 and dimension not in self.keys
        cells = self.cells[self.cells[dimension.key].isin(labels)]
        picked = {dimension: list(labels)} if len(cells) < len(self.cells) else {}
        summed = (*self.summed, dimension) if is_sum else self.summed
        return replace(self, cells=cells, picked={**self.picked, **picked}, summed=summed)

    @property
    def keys(self) -> list[Dimension]:
        return [*(axis.dimension for axis in self.axes), *self.summed]

    @property
    def others(self) -> list[Dimension]:
        return [own for own in self.sheet.dimensions if own not in self.keys]

    @property
    def columns(self) -> list[int]:
        return sorted(self.cells["column"].unique().tolist())

    @property
    def is_wide(self) -> bool:
        return any(own.across for own in self.keys)

    def matched(self, but: Axis | None = None) -> pd.DataFrame:
        """The cells all of whose labels are ours, on each axis where any is."""
        cells = self.cells
        for axis in self.axes:
            if axis.matches and axis.matches.found and axis is not but:
                cells = cells[cells[axis.dimension.key].isin(list(axis.matches.found))]
        return cells

    def constants(self) -> dict[Dimension, str]:
        """What all its figures have in common."""
        cells = self.matched()
        found = {own: own.labels(cells) for own in self.others}
        return {own: labels[0] for own, labels in found.items() if len(labels) == 1 and labels[0]}

    @property
    def text(self) -> str:
        """All that the file says of these figures."""
        return "; ".join(filter(None, [self.sheet.title, *self.constants().values()]))


def first_choice(sheet: Sheet, request: Request, finder: AxisFinder) -> Choice:
    """The sheet's axes, and its cells as far as the user has chosen among them."""
    choice, filtered = Choice(sheet, [], {}, sheet.cells), []
    for heading, wanted in request.table("filter").items():
        dimension = column_of(sheet, heading)
        known = {spelling(label): label for label in dimension.labels(choice.cells)}
        for label in (label for label in wanted if spelling(label) not in known):
            remedy = did_you_mean(label, known.values(), f"It has {listing(known.values(), 12)}")
            fault = f'no row has "{label}" in "{heading}"'
            raise NotHereError(Problem(sheet.grid.name, fault, remedy))
        choice = choice.only(dimension, [known[spelling(label)] for label in wanted])
        filtered.append(dimension)
    if "value" in request.given:
        choice = replace(choice, cells=choice.cells[_is_column(choice, request.given["value"])])
    axes, fixed = finder.find(sheet, choice.cells)
    choice = replace(choice, axes=axes, fixed=fixed, summed=())
    named = (own for own in request.given.get("sum", ()) if own not in request.table("rows"))
    named = (own for own in named if own != request.given.get("columns"))
    for dimension in (*filtered, *(column_of(sheet, own) for own in named)):
        if dimension not in choice.keys and not _is_year(dimension, choice.cells):
            choice = choice.only(dimension, dimension.labels(choice.cells))
    return choice


def _is_column(choice: Choice, name: str) -> pd.Series:
    sheet, cells = choice.sheet, choice.cells
    letters = {spelling(f"${column_letters(column)}"): column for column in choice.columns}
    chosen = cells["column"] == letters.get(spelling(str(name)), -1)
    headings = []
    for row in (own for own in sheet.dimensions if own.across):
        headings += row.labels(cells)
        chosen |= cells[row.key].isin([x for x in headings if spelling(x) == spelling(str(name))])
    if not chosen.any():
        remedy = did_you_mean(str(name), headings, f"It has {listing(filter(None, headings), 12)}")
        raise NotHereError(Problem(sheet.grid.name, f'no column of figures is "{name}"', remedy))
    return chosen


def _is_year(dimension: Dimension, cells: pd.DataFrame) -> bool:
    labels = [label for label in dimension.labels(cells) if label]
    if dimension.across or mentions(dimension.heading, "year"):
        return any(map(years_in, labels))
    return bool(labels) and all(map(is_period, labels))


def of_year(choice: Choice, request: Request, setting: Setting) -> Choice:
    """The figures of the year asked for, or else the project's. A file of one year stands in."""
    asked, sheet = request.given.get("year"), choice.sheet
    wanted = int(asked) if asked else setting.project.year
    for dimension in (own for own in choice.others if _is_year(own, choice.cells)):
        years = {label: years_in(label) for label in dimension.labels(choice.cells)}
        every = sorted(
            set().union(*years.values()), key=lambda own: (abs(own - (wanted or 9999)), own)
        )
        if len(years) == 1 or (len(every) == 1 and not asked):
            wanted = wanted if wanted in every else every[0]
        if wanted not in every:
            doubt = f"it has no figures of {wanted}" if wanted else "it has several years"
            raise NoYearError(*ask(sheet.grid.name, doubt, "year", list(map(str, every))).problems)
        labels = [label for label, own in years.items() if wanted in own]
        labels = [label for label in labels if label == str(wanted)] or labels
        are_parts = len(labels) in _PARTS_OF_A_YEAR and all(map(is_period, labels))
        is_stock = lists()["usual"].get(request.kind.role) or request.kind.role == "costs"
        summed, choice = choice.summed, replace(choice.only(dimension, labels), year=wanted)
        if is_stock or not are_parts:
            choice = replace(choice, summed=summed)
    if choice.year is None:
        # A title or a file's name may give the year of publication, so the user's word comes first.
        file = sheet.grid.file_and_sheet[0].rpartition("/")[2]
        signs = (years_in(sheet.name), years_in(str(asked)), *map(years_in, (sheet.title, file)))
        told = next(filter(None, signs), set())
        choice = replace(choice, year=min(told) if len(told) == 1 else None)
    if asked and choice.year not in (None, int(asked)):
        doubt = f"its figures are of {choice.year}, and not of {asked}"
        raise NoYearError(*ask(sheet.grid.name, doubt, "year", [str(choice.year)]).problems)
    return choice


class NoYearError(NotHereError):
    """Another sheet may have the year."""


def narrowed(choice: Choice, request: Request, setting: Setting) -> Iterator[Choice]:
    """Each way of leaving one figure for each place and item. There is just one if words tell."""
    cells = choice.matched()
    keys = keys_of(cells[[own.key for own in choice.keys]].astype(object))
    repeated = pd.Series(keys).duplicated(keep=False).to_numpy()
    telling = [
        own
        for own in choice.others
        if not mentions(own.heading, "note") or own.across
        if (cells.loc[repeated, own.key].groupby(keys[repeated]).nunique() > 1).any()
    ]
    if not telling:
        if choice.is_wide or len(choice.columns) == 1:
            yield choice
            return
        for column in choice.columns:  # Their headings are the same.
            yield replace(choice, cells=choice.cells[choice.cells["column"] == column])
        return
    # A column may differ only because another does, as a line's number differs with its year.
    telling.sort(key=lambda own: (not own.across, len(own.labels(cells))))
    options = {}
    for own in telling:
        options[own] = _options(choice, own, cells, keys, request, setting)
        if len(options[own]) == 1:
            break
    dimension = min(options, key=lambda own: len(options[own]) > 1)
    if len(options[dimension]) > 1 and (
        not setting.national or len(options[dimension]) > _MOST_TRIED
    ):
        raise which(choice, dimension, [own[0] for own in options[dimension] if len(own) == 1])
    for labels in options[dimension]:
        yield from narrowed(choice.only(dimension, labels), request, setting)


def _options(
    choice: Choice,
    dimension: Dimension,
    cells: pd.DataFrame,
    keys: np.ndarray,
    request: Request,
    setting: Setting,
) -> list[list[str]]:
    """The labels that may be meant. Several in one list are to be added up."""
    every = dimension.labels(cells)
    labels = [label for label in every if not is_derived(label)] or every
    labels = _in_our_unit(labels, dimension, setting) or labels
    if len(labels) == 1:
        return [labels]

    names = names_of(request.kind.role)
    called = [x for x in labels if is_one_of(x, names)] or [x for x in labels if has(x, names)]
    end = "workplace" if request.kind.at_work else "home"
    called = [label for label in called if mentions(label, end)] or called
    if dimension.across and not called:
        called = [x for x in labels if is_one_of(x, lists()["value"])]
    totals = [x for x in labels if means(x.lstrip("_"), "total")]
    if not totals and len(called) != 1:
        own = cells[dimension.key].isin(labels).to_numpy()
        values = read_numbers(choice.sheet.grid, cells["row"], cells["column"], ".", True).values
        summing = total_among(cells[dimension.key].to_numpy(object)[own], keys[own], values[own])
        sizes = (
            pd.Series(np.abs(values[own])).groupby(cells[dimension.key].to_numpy(object)[own]).sum()
        )
        largest = [
            x for x in called or labels if is_total(x) and sizes[x] == sizes[called or labels].max()
        ]
        totals = [summing] if summing else largest
    if len(totals) == 1 and (totals[0] in called or len(called) != 1):
        return [totals]
    if meant := list(dict.fromkeys([*called, *totals])):
        return [[label] for label in meant]
    sexes = ([x for x in labels if is_one_of(x, lists()[sex])] for sex in ("men", "women"))
    if len(labels) == 2 and all(sexes):
        return [labels]
    can_add = labels == every and not (dimension.across and choice.is_wide)
    can_add &= request.kind.shape is Shape.TOTALS and not _is_year(dimension, cells)
    return [[label] for label in labels] + ([labels] if can_add else [])


def _in_our_unit(labels: list[str], dimension: Dimension, setting: Setting) -> list[str]:
    """Those in the project's currency or, for a source that is not in money, in plain numbers."""
    currency = units.currency(setting.project.unit)
    ours = named_in(currency, "currencies")
    named = (
        x for x in labels if has(x, [currency]) or (ours and named_in(x, "currencies") == ours)
    )
    is_unit = mentions(dimension.heading, "unit") and not setting.national
    return (
        (list(named) if currency else [])
        or [label for label in labels if says(label, "national_currency")]
        or [label for label in labels if is_unit and is_one_of(label, lists()["count"])]
    )


def which(choice: Choice, dimension: Dimension, labels: Sequence[str]) -> InputError:
    """Asks which label of a column or row is meant."""
    where = choice.sheet.grid.name
    if not dimension.across:
        doubt = f'it has several figures for each place, which differ in "{dimension.name}"'
        also = f". If they are parts of a whole, add them up with {option('sum', dimension.name)}"
        return ask(where, doubt, f"filter.{dimension.name}", labels, also)
    if choice.is_wide:
        ranges = [extent(choice.only(dimension, [label])) for label in labels]
        return ask(where, f"it has tables side by side, for {listing(labels)}", "range", ranges)
    also = ". If they are parts of a whole, add them up with --set columns=part --set sum=part"
    return ask(where, "it has several columns of figures", "value", labels, also)


def extent(choice: Choice) -> str:
    """The range of its columns, from the header down."""
    first, last = (column_letters(choice.columns[end]) for end in (0, -1))
    top, bottom = choice.sheet.header_rows[-1] + 1, choice.sheet.table.rows[-1] + 1
    return f"{first}{top}:{last}{bottom}"


def axis_name(dimension: Dimension, taken: Sequence[str]) -> str:
    """For what is read only to be added up."""
    name = "" if dimension.across else re.sub(r"\W+", "_", dimension.heading.casefold()).strip("_")
    is_free = name.isascii() and name not in (
        "",
        "row",
        "column",
        "value",
        "status",
        "part",
        *taken,
    )
    return name if is_free else f"part_{dimension.position + 1}"
