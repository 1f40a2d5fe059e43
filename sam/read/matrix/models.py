"""A SAM in a model's file. One that was exported declares its accounts, so nothing is guessed."""

import csv
import io
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd

from accounts.problems import listing, refuse
from sam.formats import gams, gdx, har
from sam.formats.document import Document, find_sheet
from sam.formats.files import read_bytes
from sam.formats.grid import FORMULA, Grid
from sam.formats.statistics.observations import Datasets, Observations
from sam.read.matrix.entries import Entries
from sam.read.matrix.options import Options
from sam.read.matrix.reading import Reading, read_document, read_entries
from sam.read.matrix.traits import stated

MAP_ENDING = ".labels.csv"
MAP_HEADER = ["short", "label"]

_ANY_LAYOUT = {"sheet", "encoding", "decimal", "transpose", "missing"}
"""The options that say nothing of where a SAM lies."""


@dataclass(frozen=True)
class _Declared:
    """What an export says of itself."""

    accounts: Sequence[str]
    traits: Sequence[str]
    full_labels: Sequence[str]
    """Statements of the labels `kind:region:item` that were shortened."""


def read_model(document: Document, path: Path, options: Options) -> Reading | None:
    """`None` unless the document is a HAR or GDX file, or GAMS text that was exported."""
    if isinstance(document, har.HarFile):
        reading = _read_har(document, path, options)
        # A value is rounded to single precision, and then to the shortest decimal for that.
        spacing = np.spacing(np.abs(reading.sam.values).astype(np.float32)).astype(float)
        return replace(reading, steps=np.maximum(reading.steps, 2 * spacing))
    if isinstance(document, gdx.GdxFile):
        return _read_gdx(document, path, options)
    if isinstance(document, gams.GamsFile) and _is_meant(document, gams.SAM_PARAMETER, options):
        accounts = document.exported_accounts()
        if accounts and (grid := document.grid(gams.SAM_PARAMETER)).shape[1] == 3:
            typed = np.broadcast_to(np.arange(3) == 2, grid.shape)
            texts = map(document.texts, (gams.TRAIT_COMMENT, gams.LABEL_COMMENT))
            declared = _Declared(accounts, *texts)
            return _read_declared(replace(grid, typed=typed), declared, path, options)
    return None


def _is_meant(document: Document, sheet: str, options: Options) -> bool:
    return (
        sheet in document.sheets
        and options.model_fields_set <= _ANY_LAYOUT
        and find_sheet(document, options.sheet or sheet) == sheet
    )


def _read_har(file: har.HarFile, path: Path, options: Options) -> Reading:
    if _is_meant(file, har.SAM_HEADER, options):
        header = file.headers[har.SAM_HEADER]
        if header.title == har.SAM_TITLE and _is_square(header):
            grid = file.observations(har.SAM_HEADER, zeros=False).grid()
            texts = map(file.texts, (har.TRAITS_HEADER, har.LABELS_HEADER))
            declared = _Declared(header.axes[0].labels or [], *texts)
            return _read_declared(grid, declared, path, options)
    options = options.model_copy(update={"layout": options.layout or "long"})
    if options.sheet is not None:
        return read_document(file, options)
    squares = {s: file.observations(s) for s in file.sheets if _is_square(file.headers[s])}
    if not squares:
        fault = "no SAM was found: no header has just two axes with the same elements"
        raise refuse(file.name, fault, f"Choose with --sheet among {listing(file.sheets, 12)}")
    return read_document(Datasets(file.name, squares), options)


def _read_gdx(file: gdx.GdxFile, path: Path, options: Options) -> Reading:
    if _is_meant(file, gams.SAM_PARAMETER, options):
        symbol, accounts = file.symbols[gams.SAM_PARAMETER], file.elements(gams.ACCOUNT_SET)
        if accounts and symbol.text == gams.SAM_TEXT and len(symbol.domain) == 2:
            declared = _Declared(accounts, *map(file.texts, (gdx.TRAITS_SET, gdx.LABELS_SET)))
            return _read_declared(file.grid(symbol.name), declared, path, options)
    options = options.model_copy(update={"layout": options.layout or "long"})
    if options.sheet is not None:
        return read_document(file, options)
    tables = {
        name: file.observations(name)
        for name, own in file.symbols.items()
        if own.kind == gdx.Kind.PARAMETER and len(own.domain) >= 2 and own.count
    }
    if not (squares := {name: own for name, own in tables.items() if _pairs_accounts(own)}):
        fault = "no SAM was found: no parameter has two dimensions with the same labels"
        raise refuse(file.name, fault, f"Choose with --sheet among {listing(file.sheets, 12)}")
    return read_document(Datasets(file.name, squares), options)


def _pairs_accounts(table: Observations) -> bool:
    """Whether two dimensions share most labels. The dimensions of a GDX file number them alike."""
    used = [set(np.unique(positions).tolist()) for positions in table.positions]
    return any(2 * len(a & b) > len(a | b) for a, b in combinations(used, 2))


def _is_square(header: har.Header) -> bool:
    if len(header.axes) != 2:
        return False
    rows, columns = (set(axis.labels or ()) for axis in header.axes)
    return bool(rows) and rows == columns


def _read_declared(grid: Grid, declared: _Declared, path: Path, options: Options) -> Reading:
    """The grid has a line for each cell: its receiver, its payer and its value.

    Without the map, accounts keep their short labels, and take their kinds from the full ones.
    """
    accounts = declared.accounts
    known = pd.Index([account.casefold() for account in accounts], dtype=object)
    if known.has_duplicates:
        fault = f'the account "{accounts[known.duplicated().argmax()]}" is declared twice'
        raise refuse(grid.name, fault, "Export the SAM again")
    rows = np.arange(1, grid.shape[0])
    receivers, payers = (_positions(grid, rows, column, known) for column in (0, 1))
    cells = np.zeros((len(accounts), 2), dtype=int)
    cells[payers, 0], cells[payers, 1] = rows, 1
    cells[receivers, 0], cells[receivers, 1] = rows, 0
    labels, source, warnings = _restored(accounts, path)
    if full := {} if labels else dict(stated(declared.full_labels)):
        labels = [full.get(account, account) for account in accounts]
    found = f"a line for each cell, with the labels {source}"
    values = np.broadcast_to(2, len(rows))
    places = cells, receivers, payers, rows, values
    entries = Entries(
        grid, labels or list(accounts), *places, found, warnings, remarks=declared.traits
    )
    reading = read_entries(entries, options)
    if not full:
        return reading
    named = replace(reading.sam.accounts, names=pd.Index(accounts, dtype=object))
    return replace(reading, sam=replace(reading.sam, accounts=named))


def _positions(grid: Grid, rows: np.ndarray, column: int, known: pd.Index) -> np.ndarray:
    encoded = grid.take(rows, column).dictionary_encode()
    distinct = [label.casefold() for label in encoded.dictionary.to_pylist()]
    positions = known.get_indexer(pd.Index(distinct, dtype=object))[encoded.indices.to_numpy()]
    if (positions < 0).any():
        row = rows[positions.argmin()]
        fault = f'"{grid.row(row)[column]}" is not in the set of accounts'
        raise refuse(grid.where(row, column), fault, "Correct it, or add it to the set")
    return positions


def _restored(accounts: Sequence[str], path: Path) -> tuple[list[str], str, list[str]]:
    """The accounts' own labels if the map has them, where labels come from, and any warning."""
    path = path.with_suffix("") if path.suffix.lower() == ".gz" else path
    maps = [path.with_name(name + MAP_ENDING) for name in (path.name, path.stem)]
    file = next(filter(Path.is_file, maps), None)
    if file is None:
        warning = f"There is no {maps[-1].name} beside the file, so labels may be shortened."
    elif lacking := set(accounts) - (originals := _read_map(file)).keys():
        warning = f"{file.name} was not used, since it lacks {listing(sorted(lacking), 3)}."
    else:
        labels = [originals[account] for account in accounts]
        if len(set(labels)) < len(labels) or "" in labels:
            fault = "an account has no label, or two have the same"
            raise refuse(file.name, fault, "Give each its own")
        return labels, f"in {file.name}", []
    return [], "as they stand", [warning]


def _read_map(path: Path) -> dict[str, str]:
    """Labels are taken to the letter, but for the apostrophe that keeps a formula from running."""
    remedy = "Export the SAM again, or move this file away"
    try:
        text = read_bytes(path, path.name).decode("utf-8-sig")
        lines = list(filter(None, csv.reader(io.StringIO(text, newline=""))))
    except (UnicodeDecodeError, csv.Error) as error:
        raise refuse(path.name, "it is not a CSV file in UTF-8", remedy) from error
    if lines[:1] != [MAP_HEADER] or any(len(line) != 2 for line in lines):
        raise refuse(path.name, 'it lacks the two columns "short" and "label"', remedy)
    originals = {_unguarded(short): _unguarded(label) for short, label in lines[1:]}
    if len(originals) < len(lines) - 1:
        raise refuse(path.name, "a short label is given twice", remedy)
    return originals


def _unguarded(text: str) -> str:
    return text.removeprefix("'") if FORMULA.match(text) else text
