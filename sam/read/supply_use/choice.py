"""Whether one file is read as a SAM or as national tables."""

import re
from contextlib import suppress
from pathlib import Path

import numpy as np

from accounts.problems import InputError
from sam.formats.document import Document
from sam.limits import LimitError
from sam.read.matrix.entries import NothingFoundError
from sam.read.matrix.input_output import OnlyInputOutputError
from sam.read.matrix.options import Options
from sam.read.matrix.reading import Reading, read_document
from sam.read.supply_use.finding import HalfPairError, find_layout
from sam.read.supply_use.layout import COMPONENTS, FINAL_USES, OTHER_SUPPLY, Layout, Role
from sam.read.supply_use.reading import read_laid_out, read_tables
from sam.read.supply_use.sheets.panels import COLUMNS, ROWS

_SUPPLY, _USE, _SAM = (
    re.compile(rf"(?<![a-z])({words})(?![a-z])", re.IGNORECASE)
    for words in ("supply|sup|make|1500", "uses?|final demand|1600", "sam")
)
_ROUGHLY, _FAR, _MANY = 0.01, 0.1, 1 / 3
_FEWEST_GUESSED = 2
_OF_LABELS = {"layout": None, "row_labels": (), "column_labels": (), "values": None}
_OF_CELLS = {"range", "totals", "by_position", "transpose"}


def read_sam_or_tables(document: Document, options: Options) -> Reading:
    """A SAM, unless the options or the sheets' names speak of tables, or the sums do.

    A use table with the same codes on both axes looks much like a SAM that does not balance.
    """
    if options.year or isinstance(options.layout, Path):
        return read_tables([document], options)
    if options.model_fields_set & _OF_CELLS:
        return read_document(document, options)
    is_described = bool(options.model_fields_set & _OF_LABELS.keys())
    if _names_a_pair(document) and not is_described:
        with suppress(NothingFoundError):
            return read_tables([document], options)
    try:
        reading = read_document(document, options)
    except LimitError:
        raise
    except InputError as error:
        if is_described and not isinstance(error, OnlyInputOutputError):
            raise
        return _in_place_of(error, document, options.model_copy(update=_OF_LABELS))
    if is_described or len(document.sheets) == 1 or (gaps := _gaps(reading)) <= _ROUGHLY:
        return reading
    named = [name for name in document.sheets if _SAM.search(name)]
    if _balanced_share(reading) > _MANY or any(f'"{n}"' in reading.found[0] for n in named):
        return reading
    is_doubtful = gaps > _FAR and not named
    try:
        layout = find_layout([document], options)
    except InputError as error:
        if is_doubtful and isinstance(error, HalfPairError) and _SUPPLY.search(reading.found[0]):
            raise
        return reading
    is_one_of_them = _is_on(layout, [reading.found[0]]) and not layout.is_symmetric
    if is_one_of_them or (is_doubtful and _is_no_sam(layout)):
        return read_laid_out(layout, options)
    return reading


def _in_place_of(error: InputError, document: Document, options: Options) -> Reading:
    """The tables, if it is they and no flaw in a SAM that kept the file from being read as one."""
    is_nothing = isinstance(error, NothingFoundError)
    try:
        layout = find_layout([document], options)
    except HalfPairError as half:
        raise (
            NothingFoundError(*half.problems, *error.problems) if is_nothing else error
        ) from None
    except InputError as other:
        is_theirs = (
            is_nothing and len(document.sheets) > 1 and not isinstance(other, NothingFoundError)
        )
        raise (other if is_theirs else error) from None
    is_at_fault = is_nothing or _is_on(layout, [problem.where for problem in error.problems])
    if isinstance(error, OnlyInputOutputError) or (is_at_fault and _is_no_sam(layout)):
        return read_laid_out(layout, options)
    raise error


def _is_no_sam(layout: Layout) -> bool:
    """In a SAM, value added is paid on to further rows. In these tables it goes no further."""
    if not layout.is_symmetric:
        return True
    # A SAM with a mistyped label has one row and one column that pair with nothing.
    inputs = [
        line for _, axis, _, line in layout.each() if axis == ROWS and line.role in COMPONENTS
    ]
    uses = [line for *_, line in layout.each() if line.role in FINAL_USES]
    if min(len(inputs), len(uses)) < _FEWEST_GUESSED and any(own.doubt for own in inputs + uses):
        return False
    paid_on = 0.0
    for table in layout.tables:
        industries = table.at(COLUMNS, Role.INDUSTRY)
        costs = (n for n in table.at(ROWS, *OTHER_SUPPLY) if not table.figures[n, industries].any())
        rows = [*table.at(ROWS, Role.IGNORED, *COMPONENTS), *costs]
        paid_on += np.abs(
            table.figures[rows][:, table.at(COLUMNS, Role.IGNORED, *FINAL_USES)]
        ).sum()
    return bool(paid_on < _FAR * layout.total(COMPONENTS, [Role.INDUSTRY]))


def _names_a_pair(document: Document) -> bool:
    kinds = {(bool(_SUPPLY.search(name)), bool(_USE.search(name))) for name in document.sheets}
    return {(True, False), (False, True)} <= kinds and not any(map(_SAM.search, document.sheets))


def _balanced_share(reading: Reading) -> float:
    """Even in a rough SAM many accounts balance, and in other tables they do so only by chance."""
    matrix = reading.sam.matrix
    receipts, payments = (matrix.sum(axis=axis) - matrix.diagonal() for axis in (1, 0))
    return float(np.mean(np.abs(receipts - payments) < _ROUGHLY * np.abs(receipts)))


def _gaps(reading: Reading) -> float:
    matrix = reading.sam.matrix
    return float(
        np.abs(matrix.sum(axis=0) - matrix.sum(axis=1)).sum() / np.abs(reading.sam.values).sum()
    )


def _is_on(layout: Layout, texts: list[str]) -> bool:
    """Whether some texts name a sheet that holds one of the tables."""
    return any(table.panel.name in text for table in layout.tables for text in texts)
