"""From a document to a SAM: chooses the sheet and the layout, and reads the figures."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from accounts.matrix import SAM
from accounts.problems import InputError, Problem, Problems, amount, listing
from sam.formats.document import Document, find_sheet
from sam.formats.grid import Grid
from sam.formats.numbers import Content, read_numbers
from sam.limits import LimitError
from sam.read.matrix.entries import (
    TOTAL,
    Entries,
    FlawedSamError,
    NoSamError,
    NothingFoundError,
    nearly_balances,
)
from sam.read.matrix.input_output import InputOutputError, OnlyInputOutputError
from sam.read.matrix.long import find_long
from sam.read.matrix.options import Options
from sam.read.matrix.square import find_square
from sam.read.matrix.traits import read_traits
from sam.read.matrix.typed import accounts_of, check_payments
from validation.audit import Auditor
from validation.precision import RELATIVE_TOLERANCE, rounding_allowance, sam_steps
from validation.printed import Printed
from validation.waivers import Waiver

_SUMMARY_SHEET = re.compile(r"macro|agg?reg|summar", re.IGNORECASE)
_WIDEST_LONG_TABLE = 64


@dataclass(frozen=True, eq=False)
class Reading:
    sam: SAM
    steps: float | np.ndarray
    """The step to which all stored cells, or each, were rounded."""

    printed: Printed
    found: tuple[str, ...] = ()
    """What was read from where, in sentences."""

    warnings: tuple[str, ...] = ()

    def auditor(self, waivers: Sequence[Waiver] = ()) -> Auditor:
        return Auditor(self.sam, self.steps, printed=self.printed, waivers=waivers)

    def rounded_to(self, step: float | None) -> "Reading":
        """The same with a stated step in place of the inferred ones, if one is stated."""
        if step is None:
            return self
        printed = replace(self.printed, row_steps=None, column_steps=None)
        return replace(self, steps=step, printed=printed)


def read_document(document: Document, options: Options) -> Reading:
    """The first detailed SAM: one with at least half as many accounts as the largest."""
    sheets = document.sheets if options.sheet is None else [find_sheet(document, options.sheet)]
    candidates: dict[str, Entries | FlawedSamError] = {}
    seen: list[Problem] = []
    nothing = NothingFoundError
    unread: list[Problem] = []
    for sheet in sheets:
        try:
            grid = document.grid(sheet)
        except LimitError:
            raise
        except InputError as error:
            unread += error.problems
            continue
        try:
            candidates[sheet] = _find(grid, options)
        except FlawedSamError as error:
            candidates[sheet] = error
        except NoSamError as error:
            nothing = OnlyInputOutputError if isinstance(error, InputOutputError) else nothing
            seen += [replace(p, fault=f"no SAM was found: {p.fault}") for p in error.problems]
    if not candidates or (unread and not any(map(_is_like_a_sam, candidates.values()))):
        raise InputError(*unread) if unread else nothing(*seen)

    size = {
        sheet: len(found.labels) if isinstance(found, Entries) else found.size
        for sheet, found in candidates.items()
    }
    rivals = size if len(size) > 1 else {}
    likely = [s for s in rivals if s == "SAM" or _is_like_a_sam(candidates[s])] or list(size)
    largest = max(size[sheet] for sheet in likely)
    chosen = next(s for s in likely if size[s] >= largest / (1 if _SUMMARY_SHEET.search(s) else 2))
    entries = candidates[chosen]
    if isinstance(entries, FlawedSamError):
        raise InputError(*entries.problems)
    passed_over = [f"A table was not read: {p.where}: {p.fault}." for p in unread]
    reading = read_entries(replace(entries, warnings=entries.warnings + passed_over), options)
    if others := [f'"{sheet}" ({size[sheet]:,} accounts)' for sheet in size if sheet != chosen]:
        also = f"Other sheets that may hold a SAM, to choose with --sheet: {listing(others, 12)}."
        return replace(reading, found=(*reading.found, also))
    return reading


def _is_like_a_sam(found: Entries | FlawedSamError) -> bool:
    if isinstance(found, FlawedSamError):
        return True
    values = read_numbers(found.grid, found.rows, found.columns, percent=True).values
    return nearly_balances(found.receivers, found.payers, values)


def _find(grid: Grid, options: Options) -> Entries:
    if not grid.filled.any():
        raise NoSamError(grid, "it is empty", "Give a file that holds a SAM")
    height, width = (int(grid.filled.any(axis=axis).sum()) for axis in (1, 0))
    if options.layout == "long" or options.values or options.filter or grid.lines is not None:
        return find_long(grid, options)
    lettered = any(map(str.isdigit, options.column_labels))
    if options.layout == "square" or lettered or not 3 <= width <= _WIDEST_LONG_TABLE:
        return find_square(grid, options)
    if options.column_labels:
        return find_long(grid, options)
    failures: dict[object, InputError] = {}
    flaw = None
    tall = height > width + 4
    for finder in (find_long, find_square) if tall else (find_square, find_long):
        try:
            found = finder(grid, options)
        except (LimitError, InputOutputError):
            raise
        except FlawedSamError as error:
            flaw = flaw or error
        except InputError as error:
            failures[finder] = error
        else:
            if not flaw or (finder is find_square and _is_like_a_sam(found)):
                return found
    raise flaw or failures[find_square]


def read_entries(entries: Entries, options: Options) -> Reading:
    grid, problems, warnings = entries.grid, Problems(), list(entries.warnings)
    if options.transpose:
        entries = replace(entries, receivers=entries.payers, payers=entries.receivers)
    numbers = read_numbers(grid, entries.rows, entries.columns, options.decimal)
    is_cell = (entries.receivers != TOTAL) & (entries.payers != TOTAL)
    withheld = np.isin(numbers.content, (Content.MISSING, Content.SUPPRESSED))
    excused = (withheld & (options.missing == "zero")) | (
        ~is_cell & (numbers.content != Content.AMBIGUOUS)
    )
    unreadable = numbers.content > Content.BLANK
    remedy = "Enter the figure. With --missing zero, audit and balance count such cells as zero"
    problems.add_many(
        numbers.problems(unreadable & ~excused, remedy), (unreadable & ~excused).sum()
    )
    for cells, text in (
        (unreadable & is_cell, "Suppressed or missing values were counted as zero"),
        (unreadable & ~is_cell, "Totals that are not numbers were not checked"),
        (_repeated(entries), "A cell is given again, and was added to what came before"),
    ):
        if cells.any():
            warnings.append(f"{text}: {_addresses(entries, cells)}.")

    accounts = accounts_of(entries, problems)
    values = np.nan_to_num(numbers.values)
    cells = entries.receivers[is_cell], entries.payers[is_cell]
    traits = read_traits(entries.remarks, accounts, grid.name, warnings)
    sam = SAM.from_cells(accounts, *cells, values[is_cell], traits)
    printed = _printed(entries, numbers.values, options.transpose)
    if accounts.typed:
        turned = options.transpose
        check_payments(sam, lambda r, c: grid.where(*_cell(entries, r, c, turned)), problems)
    if not len(sam.values) and not len(problems):
        problems.add(grid.name, "every value is zero", "Give a file that holds a SAM")
    problems.raise_any()

    steps = sam_steps(sam.values)
    total_steps = np.zeros(len(values))
    total_steps[~is_cell] = _steps_of_totals(values[~is_cell])
    if (written := numbers.written_steps()).any():
        by_cell = SAM.from_cells(accounts, *cells, written[is_cell]).matrix[sam.rows, sam.columns]
        steps, total_steps = np.maximum(steps, by_cell), np.maximum(total_steps, written)
    row_steps, column_steps = _by_total(entries, total_steps, 0.0, np.maximum)
    if not (unreadable & is_cell).any():
        warnings += _missed_grand_totals(entries, sam, float(np.max(steps)), options)
    return Reading(
        sam,
        steps,
        replace(printed, row_steps=row_steps, column_steps=column_steps),
        (f"Read {grid.name}: {entries.found}{', transposed' * options.transpose}.",),
        (*filter(None, [grid.warning]), *warnings),
    )


def _missed_grand_totals(entries: Entries, sam: SAM, step: float, options: Options) -> list[str]:
    """The parts of one SAM may each print their own, so these are added up."""
    if not entries.grand_totals:
        return []
    rows, columns = np.transpose(entries.grand_totals)
    printed = read_numbers(entries.grid, rows, columns, options.decimal).values
    if not (given := np.flatnonzero(np.nan_to_num(printed))).size:
        return []
    printed, total = printed[given], sam.values.sum()
    # Cells that were rounded to nothing count too.
    allowed = rounding_allowance(step, len(sam.accounts) ** 2) + np.max(sam_steps(printed))
    allowed += RELATIVE_TOLERANCE * np.abs(sam.values).sum()
    if (np.abs(np.append(printed, printed.sum()) - total) <= allowed).any():
        return []
    return [
        f"{entries.grid.where(rows[given[0]], columns[given[0]])} prints {amount(printed[0])} as "
        f"the total of all cells, but they add up to {amount(total)}."
    ]


def _steps_of_totals(totals: np.ndarray) -> float | np.ndarray:
    """Totals may be printed more coarsely than the cells, but a few can be round by chance."""
    return np.nan_to_num(sam_steps(totals)) if np.count_nonzero(totals) >= 30 else 0.0


def _repeated(entries: Entries) -> np.ndarray:
    if entries.row_places is not None:
        return np.zeros(len(entries.rows), dtype=bool)
    width = len(entries.labels) + 1
    return pd.Index(entries.receivers.astype(np.int64) * width + entries.payers).duplicated()


def _addresses(entries: Entries, mask: np.ndarray) -> str:
    cells = np.flatnonzero(mask)
    shown = [entries.grid.address(entries.rows[c], entries.columns[c]) for c in cells[:20]]
    return ", ".join(shown) + f" and {len(cells) - 20:,} more" * (len(cells) > 20)


def _by_total(
    entries: Entries, values: np.ndarray, blank: float, combine: np.ufunc
) -> list[np.ndarray | None]:
    """Some value of each account's row total, and of its column total, if the file has any.

    The parts of one SAM may each print a total, and their values are combined.
    """
    found: list[np.ndarray | None] = []
    for own, other in ((entries.receivers, entries.payers), (entries.payers, entries.receivers)):
        by_account = np.full(len(entries.labels), blank)
        by_account[own[other == TOTAL]] = 0
        combine.at(by_account, own[other == TOTAL], values[other == TOTAL])
        found.append(by_account if (other == TOTAL).any() else None)
    return found


def _cell(entries: Entries, receiver: int, payer: int, transposed: bool) -> tuple[int, int]:
    """A cell's row and column on the grid. One is -1 if the file has no place for it."""
    receiver, payer = (TOTAL if end == len(entries.labels) else end for end in (receiver, payer))
    if entries.row_places is None or entries.column_places is None or TOTAL in (receiver, payer):
        at = np.flatnonzero((entries.receivers == receiver) & (entries.payers == payer))
        return (entries.rows[at[0]], entries.columns[at[0]]) if at.size else (-1, -1)
    down, along = (payer, receiver) if transposed else (receiver, payer)
    return entries.row_places[down], entries.column_places[along]


def _printed(entries: Entries, values: np.ndarray, transposed: bool) -> Printed:
    def address(receiver: int, payer: int) -> str:
        cell = _cell(entries, receiver, payer, transposed)
        return entries.grid.address(*cell) if min(cell) >= 0 else ""

    row_totals, column_totals = _by_total(entries, values, np.nan, np.add)
    places = entries.row_places, entries.column_places
    return Printed(row_totals, column_totals, *(places[::-1] if transposed else places), address)
