"""Whether one file is read as a SAM or as a supply-use pair."""

import re
from contextlib import suppress

import numpy as np

from accounts.problems import InputError
from sam.formats.document import Document
from sam.limits import LimitError
from sam.read.matrix.entries import NothingFoundError
from sam.read.matrix.options import Options
from sam.read.matrix.reading import Reading, read_document
from sam.read.supply_use.reading import find_pair, read_pair

_SUPPLY, _USE, _SAM = (
    re.compile(rf"(?<![a-z])({words})(?![a-z])", re.IGNORECASE)
    for words in ("supply|sup|make|1500", "uses?|final demand|1600", "sam")
)
_ROUGHLY = 0.01


def read_sam_or_pair(document: Document, options: Options) -> Reading:
    """A SAM, unless the sheets are named as a pair, or what seems to be a SAM is one of a pair.

    A use table with the same codes on both axes looks much like a SAM that does not balance.
    """
    if len(document.sheets) < 2 or options.layout:
        return read_document(document, options)
    if _names_a_pair(document):
        with suppress(NothingFoundError):
            return read_pair([document], options)
    try:
        reading = read_document(document, options)
    except LimitError:
        raise
    except InputError as error:
        places = [problem.where for problem in error.problems]
        if isinstance(error, NothingFoundError) or _in_a_pair(places, document, options):
            with suppress(NothingFoundError):
                return read_pair([document], options)
        raise
    if not _balances_roughly(reading) and _in_a_pair(list(reading.found[:1]), document, options):
        return read_pair([document], options)
    return reading


def _names_a_pair(document: Document) -> bool:
    kinds = {(bool(_SUPPLY.search(name)), bool(_USE.search(name))) for name in document.sheets}
    return {(True, False), (False, True)} <= kinds and not any(map(_SAM.search, document.sheets))


def _balances_roughly(reading: Reading) -> bool:
    matrix = reading.sam.matrix
    gaps = np.abs(matrix.sum(axis=0) - matrix.sum(axis=1)).sum()
    return bool(gaps <= _ROUGHLY * np.abs(reading.sam.values).sum())


def _in_a_pair(texts: list[str], document: Document, options: Options) -> bool:
    """Whether the texts name a sheet that holds the supply or the use table of a pair."""
    try:
        found = find_pair([document], options)
    except InputError:
        return False
    grids = (*found.supply.grids, *found.use.grids)
    return any(grid.name in text for grid in grids for text in texts)
