"""Finds the figures of a file that a source is meant to read, or asks which they are."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import pandas as pd

from accounts.problems import InputError, amount, listing, refuse
from sam.adding.axes import AxisFinder, NotHereError
from sam.adding.choices import Choice, NoYearError, first_choice, narrowed, of_year, which
from sam.adding.known import Setting
from sam.adding.request import PLACES, Request, ask
from sam.adding.sheet import find_table
from sam.adding.sorting import Sorted, sort_labels
from sam.adding.words import has, is_derived, lists, multiple_in, names_of
from sam.formats.document import Document, find_sheet
from sam.formats.numbers import Content, read_numbers
from sam.limits import LimitError

NEAR = 0.2
"""Regional figures of another vintage or concept come within this share of the national one."""

_VERY_NEAR = 0.02


@dataclass(frozen=True, eq=False)
class Candidate:
    """Figures that can be read as the source."""

    choice: Choice
    sortings: list[Sorted]
    decimal: str | None
    """The decimal mark, if the file does not settle it."""

    setting: Setting

    @cached_property
    def cells(self) -> pd.DataFrame:
        cells = self.choice.cells
        for own in self.sortings:
            cells = cells[cells[own.axis.dimension.key].isin(own.read)]
        return cells

    @property
    def total(self) -> float:
        return float(self.cells["value"].sum())

    @property
    def is_whole(self) -> bool:
        """Whether it has figures for the whole country."""
        places = [own for own in self.sortings if own.axis.name in PLACES]
        needed = self.setting.axes["region"].needed
        has_gaps = self.cells["value"].isna().mean() > NEAR / 2
        return bool(places) and all(own.reached >= needed for own in places) and not has_gaps

    @cached_property
    def national(self) -> float | None:
        """The national figure for the industries or commodities that it has."""
        if self.setting.national is None:
            return None
        table = self.setting.national[1]
        for own in (own for own in self.sortings if own.axis.name in table.dims):
            table = table.only(own.axis.name, own.reached)
        for axis in self.choice.fixed.keys() & set(table.dims):
            table = table.only(axis, [self.choice.fixed[axis]])
        return table.total or None

    @property
    def factor(self) -> float | None:
        """The power of a thousand that brings it near the national figure, if one does."""
        if not (self.is_whole and self.national and self.total * self.national > 0):
            return None
        factor = 1000.0 ** round(math.log(self.national / self.total, 1000))
        return factor if abs(self.total * factor / self.national - 1) <= NEAR else None

    @property
    def miss(self) -> float:
        if not (self.factor and self.national):
            return math.inf
        return abs(self.total * self.factor / self.national - 1)


def find_figures(
    document: Document, request: Request, setting: Setting
) -> tuple[Candidate, list[str]]:
    """The figures, and the other sheets that have a table of the project's regions."""
    finder = AxisFinder(request, setting)
    sheets = _sheets(document, request, setting, finder)
    likely = _likeliest(sheets, request, setting)
    candidates: list[Candidate] = []
    doubts: list[InputError] = []
    for choice in likely:
        try:
            for own in narrowed(choice, request, setting):
                candidates += _candidates(own, request, setting, finder, doubts)
        except InputError as doubt:
            doubts.append(doubt)
    fitting = [own for own in candidates if own.factor]
    if doubts and not any(own.miss <= _VERY_NEAR for own in fitting):
        raise doubts[0] if len(likely) == 1 else _which_sheet(document, likely)
    if not candidates:
        fault = "it has no figures for the project's regions"
        raise refuse(likely[0].sheet.grid.name, fault, "Choose another --year or --filter")
    best = _best(fitting or candidates, document, request)
    return best, [own.sheet.name for own in sheets if own.sheet is not best.choice.sheet]


def _sheets(
    document: Document, request: Request, setting: Setting, finder: AxisFinder
) -> list[Choice]:
    """Those that have the source's axes and its year."""
    named = request.given.get("sheet")
    names = document.sheets if named is None else [find_sheet(document, str(named))]
    found, faults = [], []
    for name in names:
        try:
            if sheet := find_table(document.grid(name), name, request.given, finder.is_ours):
                found.append(of_year(first_choice(sheet, request, finder), request, setting))
        except LimitError:
            raise
        except InputError as fault:
            faults.append(fault)
    # A sheet that raises a question may be the one that is meant, so it is never passed over.
    questions = [fault for fault in faults if not isinstance(fault, NotHereError)]
    if found and not questions:
        return found
    if found:
        raise ask(document.name, "several sheets may hold the figures", "sheet", names)
    if faults:
        raise (questions or [own for own in faults if isinstance(own, NoYearError)] or faults)[0]
    raise refuse(
        document.name,
        "no figures were found under a row of headings",
        'Give a table with headings, or say where they are, as in --set "header_row=5"',
    )


def _likeliest(sheets: list[Choice], request: Request, setting: Setting) -> list[Choice]:
    names, year = names_of(request.kind.role), request.given.get("year") or setting.project.year

    def is_called(choice: Choice) -> bool:
        labels = (label for own in choice.sheet.dimensions for label in own.labels(choice.cells))
        return any(has(text, names) for text in (choice.sheet.title, *labels))

    for test in (
        lambda choice: year is None or choice.year in (None, int(year)),
        is_called,
        lambda choice: not is_derived(choice.sheet.title),
    ):
        sheets = [choice for choice in sheets if len(sheets) > 1 and test(choice)] or sheets
    return sheets


def _candidates(
    choice: Choice, request: Request, setting: Setting, finder: AxisFinder, doubts: list[InputError]
) -> Iterator[Candidate]:
    """One, or two if `1,234` may be above or below two."""
    grid, cells = choice.sheet.grid, choice.cells
    marks: list[str | None] = [request.given.get("decimal")]
    unsettled = read_numbers(grid, cells["row"], cells["column"], marks[0], percent=True)
    if (unsettled.content == Content.AMBIGUOUS).any():
        marks = [".", ","]
    for mark in marks:
        numbers = read_numbers(grid, cells["row"], cells["column"], mark, percent=True)
        own = replace(choice, cells=cells.assign(value=numbers.values, content=numbers.content))
        if not own.matched()["value"].any():
            continue
        try:
            sortings = list(_sortings(own, request, finder))
        except InputError as doubt:
            doubts.append(doubt)
        else:
            yield Candidate(own, sortings, mark if len(marks) > 1 else None, setting)


def _sortings(choice: Choice, request: Request, finder: AxisFinder) -> Iterator[Sorted]:
    """Places come first, for a wider one may be given in other industries than those read."""
    for axis in sorted(choice.axes, key=lambda own: own.name not in PLACES):
        if axis.matches:
            matcher = finder.matchers["region" if axis.name in PLACES else axis.name]
            yield (own := sort_labels(choice, axis, matcher, request))
            if len(request.places) == 1:
                cells = choice.cells[choice.cells[axis.dimension.key].isin(own.read)]
                choice = replace(choice, cells=cells)


def _best(candidates: Sequence[Candidate], document: Document, request: Request) -> Candidate:
    if min(own.miss for own in candidates) <= _VERY_NEAR:
        candidates = [own for own in candidates if own.miss <= 2 * _VERY_NEAR]
    if all(own.factor for own in candidates):  # All are the same whole, so more detail wins.
        most = max(len(own.choice.axes) for own in candidates)
        candidates = [own for own in candidates if len(own.choice.axes) == most]
    if request.kind.role in lists()["usual"]:
        # Of the two readings of 1,234 persons, the one in whole numbers is meant.
        candidates = [own for own in candidates if own.decimal and _counts_ones(own)] or candidates
    first, *others = candidates
    rivals = [own for own in others if not _are_the_same(first, own)]
    if not rivals:
        return first
    if any(own.choice.sheet is not first.choice.sheet for own in rivals):
        raise _which_sheet(document, [own.choice for own in candidates])
    for dimension, labels in first.choice.picked.items():
        every = [own.choice.picked.get(dimension, []) for own in candidates]
        if any(own != labels for own in every):
            whole = replace(first.choice, cells=pd.concat([own.choice.cells for own in candidates]))
            singles = dict.fromkeys(own[0] for own in every if len(own) == 1)
            raise which(whole, dimension, list(singles))
    where, table = first.choice.sheet.grid.name, first.choice.sheet.table
    if any(own.choice.columns != first.choice.columns for own in rivals):
        columns = dict.fromkeys(table.name_of(own.choice.columns[0]) for own in candidates)
        raise ask(where, "several columns of figures have the same heading", "value", list(columns))
    totals = " or ".join(amount(own.total) for own in candidates)
    raise ask(where, f"its figures sum to {totals}, by the decimal mark", "decimal", [".", ","])


def _counts_ones(candidate: Candidate) -> bool:
    is_whole = (candidate.cells["value"].dropna() % 1 == 0).all()
    return bool(is_whole) and multiple_in(candidate.choice.text) is None


def _are_the_same(one: Candidate, other: Candidate) -> bool:
    """As a figure in euros and in the national currency may be."""
    ours, theirs = (
        own.cells["value"].fillna(0).to_numpy() * (own.factor or 1) for own in (one, other)
    )
    return len(ours) == len(theirs) and bool((abs(ours - theirs) <= 1e-9 * abs(ours)).all())


def _which_sheet(document: Document, choices: Sequence[Choice]) -> InputError:
    titles = {
        own.sheet.name: own.sheet.title.removeprefix(own.sheet.name).strip() for own in choices
    }
    described = (f"{name} ({title[:90]})" if title else name for name, title in titles.items())
    doubt = f"several sheets may hold the figures: {listing(described, 12)}"
    return ask(document.name, doubt, "sheet", list(titles))
