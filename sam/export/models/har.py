"""A SAM and its named arrays as a GEMPACK file. `sam.formats.har` describes the records."""

import math
import struct
from collections.abc import Callable, Iterator, Sequence
from itertools import chain
from pathlib import Path
from textwrap import wrap

import numpy as np

from accounts.index import AccountIndex
from accounts.kinds import KINDS
from accounts.problems import refuse
from sam.export.job import Job
from sam.export.labels import full_labels, labels_of, shorten, write_map
from sam.export.models.arrays import NO_LABEL, NamedArrays, named_arrays
from sam.export.models.sets import identifier
from sam.formats.har import BLANK, LABEL_BYTES, LABELS_HEADER, SAM_HEADER, SAM_TITLE, TRAITS_HEADER
from sam.read.matrix.traits import statements

MOST_ACCOUNTS = math.isqrt(2**31 - 1)
"""A cell's place in an array is an integer of four bytes."""

_RECORD_BYTES = 31_968
"""As much data as GEMPACK itself puts in a record."""

_ACCOUNTS = "AC"
_LABELS_TITLE = "The full labels of the accounts"
_TITLE_BYTES = 70


def write(job: Job, path: Path) -> None:
    accounts = job.sam.accounts
    fits = len(accounts) <= MOST_ACCOUNTS
    if not fits:
        fault = f"{len(accounts):,} accounts are more than the {MOST_ACCOUNTS:,} of a header array"
        if not job.arrays:
            raise job.too_large(fault, MOST_ACCOUNTS)
        job.warn(f"{job.target} holds the named arrays without the flat matrix: {fault}.")
    named = named_arrays(job)
    labels = named.labels(labels_of(accounts, blank=True) if fits else ())
    # A model's code names the elements of these sets, and a name starts with a letter.
    initial = "x" if job.arrays else ""
    short = shorten(labels, LABEL_BYTES, "[A-Za-z0-9_]", _hints(accounts), initial)
    records = chain(
        _flat(job, short) if fits else (),
        _texts(TRAITS_HEADER, "What the labels do not tell", list(statements(job.sam))),
        _texts(LABELS_HEADER, _LABELS_TITLE, full_labels(accounts, short) if fits else ()),
        _named(job, named, short),
    )
    with path.open("wb") as file:
        for record in records:
            length = _integers(len(record))
            file.write(length + record + length)
    write_map(job, short)


def _flat(job: Job, short: dict[str, str]) -> Iterator[bytes]:
    sam, accounts = job.sam, job.sam.accounts
    elements = [short[label] for label in accounts.labels]
    values = _single_precision(job, sam.values, lambda at: f"the payment from {sam.describe(at)}")
    places = sam.columns.astype(np.int64) * len(accounts) + sam.rows
    order = np.argsort(places)
    order = order[values[order] != 0]
    yield from _set(_ACCOUNTS, f"Set {_ACCOUNTS} Accounts", elements)
    yield from _structure(accounts, short) if accounts.typed else ()
    sets = [(_ACCOUNTS, elements)] * 2
    yield from _reals(SAM_HEADER, SAM_TITLE, sets, places[order], values[order])


def _named(job: Job, named: NamedArrays, short: dict[str, str]) -> Iterator[bytes]:
    notes = [line for note in named.notes for line in wrap(_ascii(note), _TITLE_BYTES)]
    yield from _texts("NOTE", "What a modeller must know and supply", notes)
    elements = {own.name: [short[label] for label in own.labels] for own in named.sets}
    for own in named.sets:
        yield from _set(own.header or own.name, f"Set {own.name} {own.title}", elements[own.name])
    for array in named.arrays:
        cells = array.values.ravel(order="F")
        values = _single_precision(job, cells, f"a cell of {array.name}".format)
        sets, places = (
            [(own.name, elements[own.name]) for own in array.sets],
            np.flatnonzero(values),
        )
        yield from _reals(array.name, _ascii(array.title), sets, places, values[places])


def _single_precision(job: Job, exact: np.ndarray, cell: Callable[[int], str]) -> np.ndarray:
    with np.errstate(over="ignore", under="ignore"):
        values = exact.astype("<f4")
    if (beyond := np.flatnonzero(~np.isfinite(values))).size:
        fault = f"{cell(beyond[0])} is beyond single precision"
        raise refuse(str(job.target), fault, "Use a larger unit, or another format")
    if lost := np.count_nonzero(exact) - np.count_nonzero(values):
        job.warn(f"Cells too small for single precision were written as zero: {lost:,}.")
    return values


def _ascii(text: str) -> str:
    return text.encode("ascii", "backslashreplace").decode()


def _code(kind: str) -> str:
    """Two or three letters, to leave room for the region and the item."""
    if "_" in kind:
        return "".join(word[0] for word in kind.split("_"))
    return "mkt" if kind == "market" else kind[:3]


def _hints(accounts: AccountIndex) -> dict[str, str]:
    if accounts.names is not None:
        return {"": NO_LABEL}
    parts = (label.partition(":") for label in accounts.labels)
    return {"": NO_LABEL} | {f"{kind}:{rest}": f"{_code(kind)}:{rest}" for kind, _, rest in parts}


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


def _reals(
    name: str,
    title: str,
    sets: Sequence[tuple[str, Sequence[str]]],
    places: np.ndarray,
    values: np.ndarray,
) -> Iterator[bytes]:
    """A sparse array over named sets. Its places count from zero, the first set running fastest."""
    shape, distinct = [len(elements) for _, elements in sets], dict(sets)
    yield from _opening(name, "RESPSE", title, [*shape, *[1] * (7 - len(shape))])
    # The elements of each set are known (k).
    counts = _integers(len(distinct), 1, len(sets))
    axes = _padded([own for own, _ in sets]) + b"k" * len(sets) + _integers(*[0] * (len(sets) + 1))
    yield BLANK + counts + _padded([identifier(name)]) + _integers(1) + axes
    for elements in distinct.values():
        yield from _elements(elements)
    yield BLANK + _integers(len(values), 4, 4) + b" " * 80
    for start, part in _run(len(values), 8):
        yield start + (places[part] + 1).astype("<i4").tobytes() + values[part].tobytes()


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
