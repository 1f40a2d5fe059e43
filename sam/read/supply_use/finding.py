"""Finds the layout of the national tables in some files, or says what the files lack."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from accounts.problems import InputError, Problem, Problems, amount, listing, refuse
from sam.formats.document import Document
from sam.formats.numbers import Content, Numbers
from sam.read.cells.words import years_in
from sam.read.matrix.entries import NothingFoundError
from sam.read.matrix.options import Options
from sam.read.supply_use.inference.nesting import unsettled
from sam.read.supply_use.inference.outline import Outline
from sam.read.supply_use.inference.search import best_trial, has_value_added
from sam.read.supply_use.inference.trial import Trial
from sam.read.supply_use.layout import COMPONENTS, Layout, Role
from sam.read.supply_use.layout_file import read_layout
from sam.read.supply_use.sheets.panels import COLUMNS, ROWS, Panel
from sam.read.supply_use.sheets.shelf import Edition, Shelf, is_at_current_prices, years_of
from sam.read.supply_use.vocabulary import Axis


class HalfPairError(NothingFoundError):
    """The files hold a supply table or a use table, and not both."""


def find_layout(documents: Sequence[Document], options: Options) -> Layout:
    """The layout that a file states, or that of the first year which has one."""
    if isinstance(options.layout, Path):
        return _checked(read_layout(options.layout, documents, options), options)
    shelf = Shelf(documents, options)
    seen: list[Panel] = []
    for edition in shelf.editions():
        seen += edition.panels
        if trial := best_trial(edition.panels, edition.asked):
            dated = any(years_of(table.panel) for table in trial.layout.tables)
            layout = replace(
                trial.layout,
                year=edition.year if dated else options.year,
                other_years=tuple(year for year in shelf.years if dated and year != edition.year),
                doubts=tuple(_rivals(trial, edition)),
            )
            return _checked(layout, options)
    if faulty := [panel for panel in seen if panel.faults]:
        # A use table shows best which column tells stacked tables apart, for its rows are known.
        raise InputError(*max(faulty, key=lambda panel: has_value_added(Outline(panel))).faults)
    for panel in seen:
        _refuse_unreadable(panel)
    if options.year and shelf.years and options.year not in shelf.years:
        years = listing(map(str, shelf.years), 30)
        remedy = f"Choose one of {years}, or leave out --year if the titles mislead"
        raise refuse(shelf.name, f"no table is of the year {options.year}", remedy)
    raise _lacking(shelf.name, seen)


def _checked(layout: Layout, options: Options) -> Layout:
    panels = [table.panel for table in layout.tables]
    for panel in (panel for panel in reversed(panels) if panel.faults):
        raise InputError(*panel.faults)
    keys = {key.heading.casefold() for panel in panels for key in panel.keys}
    for name in options.filter:
        if name.casefold() not in keys and not any(panel.is_long for panel in panels):
            raise refuse("--filter", f'neither table has a column "{name}"', "Correct the heading")
    layout = layout.labelled()
    return replace(layout, notes=(*layout.notes, *unsettled(layout), *_named_years(layout)))


def _refuse_unreadable(panel: Panel) -> None:
    """Figures that cannot be read keep a table from balancing, and are then the fault to name."""
    bad = np.isin(panel.content, (Content.AMBIGUOUS, Content.BROKEN))
    rows, columns = panel.places[bad].T
    numbers, problems = (
        Numbers(panel.grid, rows, columns, panel.values[bad], panel.content[bad]),
        Problems(),
    )
    problems.add_many(numbers.problems(bad[bad], "Enter the figure"), bad.sum())
    problems.raise_any()


def _named_years(layout: Layout) -> Iterator[str]:
    """Tables that name no year take the one that is asked for, whatever their files are called."""
    for table in layout.tables:
        file = table.panel.grid.file_and_sheet[0]
        years = years_in(file.rpartition("/")[2])
        if layout.year and years and layout.year not in years and not years_of(table.panel):
            yield f"{file} is read as {layout.year}, though its name has another year."


def _rivals(trial: Trial, edition: Edition) -> Iterator[str]:
    """Tables with the same lines and other figures are of another year, price base or place."""
    for table in trial.layout.tables:
        panel, rows = table.panel, table.at(ROWS, *COMPONENTS)
        cells = np.ix_(rows, table.at(COLUMNS, Role.INDUSTRY))
        if not rows or (edition.asked and len(edition.asked) == 1):
            continue
        for other in edition.panels:
            is_outranked = is_at_current_prices(panel) > is_at_current_prices(other)
            is_outranked |= bool(years_of(panel)) > bool(years_of(other))
            if other is panel or other.headings[ROWS] != panel.headings[ROWS] or is_outranked:
                continue
            if other.figures.shape != panel.figures.shape or not panel.figures[cells].sum():
                continue
            ours, theirs = panel.figures[cells].sum(), other.figures[cells].sum()
            if theirs / ours > 0.01 and abs(theirs / ours - 1) > 1e-3:
                yield (
                    f"{other.name}, {other.extent}, has the same lines as {panel.name}, "
                    f"{panel.extent}, but value added of {amount(theirs)} and not "
                    f"{amount(ours)}. Nothing tells which is wanted, and the latter was read."
                )
                return


def _lacking(name: str, panels: Sequence[Panel]) -> NothingFoundError:
    """What is missing, by what the headings say is there."""
    outlines = list(map(Outline, panels))
    has_supply, has_use = (
        any(own and own.under(*paths) for outline in outlines for own in outline.meanings(axis))
        for axis, paths in (
            (Axis.SUPPLY_COLUMNS, ("imports", "output")),
            (Axis.USE_COLUMNS, ("final_use/P6", "final_use/P5/P51", "final_use/P5/P5M")),
        )
    )
    fault = "no supply table and use table with the same products were found"
    if has_supply != has_use:
        there, missing = ("supply", "use") if has_supply else ("use", "supply")
        holds = "final uses and value added" if has_supply else "output and imports"
        fault += f". There is a {there} table, but the {missing} table, with {holds}, is missing"
        return HalfPairError(Problem(name, fault, "Give it too, as a second file"))
    fault += ", nor an input-output table whose rows and columns come near to balancing"
    remedy = (
        "Give a supply and a use table of one year and in one unit, or an input-output table with "
        "its final uses and value added"
    )
    return NothingFoundError(Problem(name, fault, remedy))
