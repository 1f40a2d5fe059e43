"""A SAM as a GEMPACK header array file. `sam.read.har` describes the records."""

import math
import struct
from collections.abc import Iterator, Sequence
from itertools import chain
from pathlib import Path

import numpy as np

from accounts.index import AccountIndex
from accounts.kinds import KINDS
from accounts.problems import refuse
from sam.export.job import Job
from sam.export.labels import full_labels, labels_of, shorten, write_map
from sam.formats.har import BLANK, LABEL_BYTES, LABELS_HEADER, SAM_HEADER, SAM_TITLE, TRAITS_HEADER
from sam.read.matrix.traits import statements

MOST_ACCOUNTS = math.isqrt(2**31 - 1)
"""A cell's place in an array is an integer of four bytes."""

_RECORD_BYTES = 31_968
"""As much data as GEMPACK itself puts in a record."""

_ACCOUNTS = "AC"
_NO_PART = "none"


def write(job: Job, path: Path) -> None:
    accounts = job.sam.accounts
    if len(accounts) > MOST_ACCOUNTS:
        fault = f"{len(accounts):,} accounts are more than the {MOST_ACCOUNTS:,} of a header array"
        raise job.too_large(fault, MOST_ACCOUNTS)
    places, values = _single_precision(job)
    labels = labels_of(accounts, blank=True)
    short = shorten(labels, LABEL_BYTES, "[A-Za-z0-9_]", _hints(accounts))
    elements = [short[label] for label in accounts.labels]
    records = chain(
        _set(_ACCOUNTS, f"Set {_ACCOUNTS} Accounts", elements),
        _structure(accounts, short) if accounts.typed else (),
        _matrix(elements, places, values),
        _texts(TRAITS_HEADER, "What the labels do not tell", list(statements(job.sam))),
        _texts(LABELS_HEADER, "The full labels of the accounts", full_labels(accounts, short)),
    )
    with path.open("wb") as file:
        for record in records:
            length = _integers(len(record))
            file.write(length + record + length)
    write_map(job, short)


def _single_precision(job: Job) -> tuple[np.ndarray, np.ndarray]:
    """The place of each cell, counting down the columns from one, and its value."""
    sam = job.sam
    with np.errstate(over="ignore", under="ignore"):
        values = sam.values.astype("<f4")
    if (beyond := np.flatnonzero(~np.isfinite(values))).size:
        fault = f"the payment from {sam.describe(beyond[0])} is beyond single precision"
        raise refuse(str(job.target), fault, "Use a larger unit, or another format")
    if lost := np.count_nonzero(sam.values) - np.count_nonzero(values):
        job.warn(f"Cells too small for single precision were written as zero: {lost:,}.")
    places = sam.columns.astype(np.int64) * len(sam.accounts) + sam.rows + 1
    order = np.argsort(places)
    order = order[values[order] != 0]
    return places[order].astype("<i4"), values[order]


def _code(kind: str) -> str:
    """Two or three letters, to leave room for the region and the item."""
    if "_" in kind:
        return "".join(word[0] for word in kind.split("_"))
    return "mkt" if kind == "market" else kind[:3]


def _hints(accounts: AccountIndex) -> dict[str, str]:
    if accounts.names is not None:
        return {"": _NO_PART}
    parts = (label.partition(":") for label in accounts.labels)
    return {"": _NO_PART} | {f"{kind}:{rest}": f"{_code(kind)}:{rest}" for kind, _, rest in parts}


def _structure(accounts: AccountIndex, short: dict[str, str]) -> Iterator[bytes]:
    """A subset for each kind, and the mappings of accounts to regions and to items."""
    for kind in KINDS:
        if members := [short[label] for label in accounts.labels[accounts.of_kind(kind)]]:
            name = f"A{_code(kind).upper()}"
            yield from _set(name, f"Set {name} Accounts of the kind {kind}", members)
    for part, name, mapping in (("region", "REG", "MREG"), ("item", "ITEM", "MITM")):
        each = [short[label] for label in getattr(accounts, part)]
        distinct = list(dict.fromkeys(each))
        yield from _set(name, f"Set {name} The {part}s of accounts", distinct)
        # ViewHAR knows a mapping only by a long name of exactly this form.
        title = f"Mapping {mapping} from {_ACCOUNTS}({len(each)}) to {name}({len(distinct)})"
        yield from _set(mapping, title, each)


def _set(
    name: str, title: str, elements: Sequence[str], width: int = LABEL_BYTES
) -> Iterator[bytes]:
    yield from _opening(name, "1CFULL", title, (len(elements), width))
    yield from _elements(elements, width)


def _texts(name: str, title: str, texts: Sequence[str]) -> Iterator[bytes]:
    """A header as wide as its longest text, if there is any."""
    if texts:
        yield from _set(name, title, texts, max(map(len, texts)))


def _matrix(elements: Sequence[str], places: np.ndarray, values: np.ndarray) -> Iterator[bytes]:
    yield from _opening(SAM_HEADER, "RESPSE", SAM_TITLE, (len(elements),) * 2 + (1,) * 5)
    # One set, whose elements are known (k), on each of two axes.
    coefficient, sets = _padded([SAM_HEADER]), _padded([_ACCOUNTS] * 2) + b"kk"
    yield BLANK + _integers(1, 1, 2) + coefficient + _integers(1) + sets + _integers(0, 0, 0)
    yield from _elements(elements)
    yield BLANK + _integers(len(values), 4, 4) + b" " * 80
    for start, part in _run(len(values), 8):
        yield start + places[part].tobytes() + values[part].tobytes()


def _opening(name: str, kind: str, title: str, shape: Sequence[int]) -> Iterator[bytes]:
    yield name.ljust(4).encode()
    yield BLANK + f"{kind}{title:70.70}".encode() + _integers(len(shape), *shape)


def _elements(elements: Sequence[str], width: int = LABEL_BYTES) -> Iterator[bytes]:
    for start, part in _run(len(elements), width):
        yield start + _padded(elements[part], width)


def _run(count: int, width: int) -> Iterator[tuple[bytes, slice]]:
    """The records for so many entries: how each starts, and which entries it holds."""
    step = max(_RECORD_BYTES // width, 1)
    firsts = range(0, max(count, 1), step)
    for number, first in enumerate(firsts):
        here = min(step, count - first)
        yield BLANK + _integers(len(firsts) - number, count, here), slice(first, first + here)


def _padded(labels: Sequence[str], width: int = LABEL_BYTES) -> bytes:
    return "".join(label.ljust(width) for label in labels).encode("ascii")


def _integers(*numbers: int) -> bytes:
    return struct.pack(f"<{len(numbers)}i", *numbers)
