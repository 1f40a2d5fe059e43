"""The headers of a GEMPACK header array file, each as observations in long form.

The file is a run of Fortran records, each between two copies of its length. A header is a record
with its name, one with its type and shape, and then its data. Nothing is allocated on the word of
a declared size: arrays are only as large as the records that fill them.
"""

import math
import struct
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from accounts.problems import refuse
from sam import limits
from sam.formats.grid import Grid
from sam.formats.statistics.observations import Dimension, Observations

SAM_HEADER = "SAM"
SAM_TITLE = "spatial-sam: payments from the column account to the row account"
"""The name and the long name by which an exported SAM is known again."""

TRAITS_HEADER, LABELS_HEADER = "TRTS", "LABL"
"""The headers in which it states its traits, and the full labels of its accounts."""

LABEL_BYTES = 12
BLANK = b"    "
"""How every record but a header's name starts."""

_MOST_WITH_ZEROS = 2_000_000
"""In a file of more cells, zeros are left out."""

_REMEDY = "Fetch the file again, or save it again with GEMPACK"


@dataclass(frozen=True, eq=False)
class Axis:
    name: str
    size: int
    labels: list[str] | None = None


@dataclass(frozen=True, eq=False)
class Header:
    title: str
    axes: list[Axis]
    places: np.ndarray
    """Where each value lies, counting from zero with the first axis running fastest."""

    values: np.ndarray
    """Single precision or whole numbers. A header of text has none, and one labelled axis."""

    is_text: bool = False

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(axis.size for axis in self.axes)


def is_har(content: bytes, name: str) -> bool:
    four = struct.pack("<i", 4)
    return name.lower().removesuffix(".gz").endswith(".har") or (
        content[:4] == content[8:12] == four
    )


class HarFile:
    def __init__(self, content: bytes, name: str) -> None:
        self.name = name
        self.headers: dict[str, Header] = {}
        if content.startswith(b"\xfd"):
            fault = "it is a header array file of the old Lahey kind"
            raise refuse(name, fault, "Save it again with a current GEMPACK program")
        records, where = _Records(content), name
        try:
            while records.left or not self.headers:
                code = _text(records.name())
                where = f'{name}, header "{code}"'
                _expect(code not in self.headers, "the name is used twice")
                self.headers[code] = _header(records)
                where = f'{name}, after header "{code}"'
        except _DamageError as error:
            raise refuse(where, f"it is no sound header array file: {error}", _REMEDY) from None
        self.sheets = list(self.headers)
        self._small = sum(math.prod(h.shape) for h in self.headers.values()) <= _MOST_WITH_ZEROS

    def grid(self, sheet: str) -> Grid:
        return self.observations(sheet).grid()

    def texts(self, sheet: str) -> list[str]:
        """Those of a header of text, and none if the file has no such header."""
        header = self.headers.get(sheet)
        return (header.axes[0].labels or []) if header and header.is_text else []

    def observations(self, sheet: str, zeros: bool = True) -> Observations:
        """In the file's order. A value is the shortest decimal that gives the stored number."""
        header, name = self.headers[sheet], f'{self.name}, header "{sheet}"'
        places, values = header.places, header.values
        if header.is_text:
            texts = pa.repeat(pa.scalar("", pa.large_string()), len(places))
        else:
            if zeros and self._small:
                places = np.arange(math.prod(header.shape))
                values = np.zeros(len(places), values.dtype)
                values[header.places] = header.values
            limits.CELLS.check(len(places) * (len(header.axes) + 2), name)
            texts = pa.array(values).cast(pa.large_string())
        dimensions, positions, stride = [], [], 1
        for axis in header.axes:
            at, labels = places // stride % max(axis.size, 1), axis.labels
            if labels is None:
                used, at = np.unique(at, return_inverse=True)
                labels = [str(number + 1) for number in used.tolist()]
            dimensions.append(Dimension(axis.name, labels))
            positions.append(at)
            stride *= axis.size
        flags = pa.repeat(pa.scalar("", pa.large_string()), len(places))
        return Observations(name, dimensions, positions, texts, flags, {"title": header.title})


class _DamageError(Exception):
    pass


def _expect(condition: object, fault: str) -> None:
    if not condition:
        raise _DamageError(fault)


def _text(raw: bytes | memoryview) -> str:
    try:
        return bytes(raw).decode().strip(" \0")
    except UnicodeDecodeError:
        return bytes(raw).decode("cp1252", "replace").strip(" \0")


class _Record:
    """Its fields are taken from the front."""

    def __init__(self, rest: memoryview) -> None:
        self.rest = rest

    def take(self, size: int) -> memoryview:
        _expect(0 <= size <= len(self.rest), "a record is shorter than it says")
        taken, self.rest = self.rest[:size], self.rest[size:]
        return taken

    def array(self, count: int, dtype: str) -> np.ndarray:
        return np.frombuffer(self.take(4 * count), dtype)

    def integers(self, count: int) -> list[int]:
        return self.array(count, "<i4").tolist()

    def texts(self, count: int, width: int) -> list[str]:
        _expect(width > 0 or not count, "its text has no width")
        raw = self.take(count * width)
        return [_text(raw[at * width : (at + 1) * width]) for at in range(count)]


class _Records:
    def __init__(self, content: bytes) -> None:
        self.left = memoryview(content)

    def _next(self) -> memoryview:
        length = self.left[:4]
        size = int.from_bytes(length, "little")
        _expect(size + 8 <= len(self.left), "it ends in the middle of a record")
        _expect(self.left[size + 4 : size + 8] == length, "the two lengths of a record differ")
        record, self.left = self.left[4 : size + 4], self.left[size + 8 :]
        return record

    def name(self) -> memoryview:
        record = self._next()
        _expect(len(record) == 4 and record != BLANK, "a header's name is missing")
        return record

    def data(self) -> _Record:
        record = _Record(self._next())
        _expect(record.take(4) == BLANK, "a record is missing")
        return record

    def run(self) -> Iterator[_Record]:
        """Records that count down to one."""
        before = None
        while before != 1:
            record = self.data()
            (count,) = record.integers(1)
            _expect(count >= 1 and before in (None, count + 1), "its records are out of order")
            before = count
            yield record


def _header(records: _Records) -> Header:
    about = records.data()
    kind, storage, title = (_text(about.take(width)) for width in (2, 4, 70))
    shape = about.integers(*about.integers(1))
    lawful = len(shape) == 2 if kind in ("1C", "2I", "2R") else len(shape) <= 7
    _expect(lawful and min(shape, default=0) >= 0, "its shape is impossible")
    _expect(math.prod(shape) < 2**63, "its shape is impossible")
    if kind == "1C":
        texts = _strings(records, *shape)
        axis = Axis("text", len(texts), texts)
        return Header(title, [axis], np.arange(len(texts)), np.zeros(0), is_text=True)
    known = kind in ("RE", "RL", "2I", "2R") and storage in ("FULL", "SPSE")
    _expect(known, f"the type {kind + storage!r} is unknown")
    axes = _axes(records, shape) if kind == "RE" else []
    rank = 2 if kind[0] == "2" else max((n + 1 for n, s in enumerate(shape) if s != 1), default=0)
    axes += [Axis(f"dimension_{n + 1}", shape[n]) for n in range(len(axes), rank)]
    dtype = "<i4" if kind == "2I" else "<f4"
    if storage == "SPSE":
        return Header(title, axes, *_sparse(records, math.prod(shape), dtype))
    values = _full(records, shape, dtype, paired=kind[0] == "R")
    places = np.flatnonzero(values)
    return Header(title, axes, places, values[places])


def _strings(records: _Records, count: int, width: int) -> list[str]:
    texts: list[str] = []
    for record in records.run():
        texts += record.texts(record.integers(2)[1], width)
    _expect(len(texts) == count, f"it has {len(texts):,} labels in place of {count:,}")
    return texts


def _axes(records: _Records, shape: list[int]) -> list[Axis]:
    """An axis is a set with known elements (k), one with unknown ones (u), or one element (e)."""
    record = records.data()
    rank = record.integers(3)[2]
    _expect(0 <= rank <= len(shape), "it has more sets than dimensions")
    record.take(LABEL_BYTES + 4)  # The coefficient's name.
    names, statuses = record.texts(rank, LABEL_BYTES), record.texts(rank, 1)
    if "e" in statuses:
        record.integers(rank + 1)
    sets: dict[str, list[str]] = {}
    axes = []
    for number, (name, status, size) in enumerate(zip(names, statuses, shape, strict=False), 1):
        _expect(status in ("k", "u", "e"), f'the set "{name}" is of no known kind')
        if status == "k" and name not in sets:
            sets[name] = _strings(records, size, LABEL_BYTES)
        labels = record.texts(1, LABEL_BYTES) if status == "e" else None
        labels = sets[name] if status == "k" else labels
        _expect(labels is None or len(labels) == size, f'the set "{name}" has two sizes')
        axes.append(Axis(name or f"dimension_{number}", size, labels))
    return axes


def _sparse(records: _Records, size: int, dtype: str) -> tuple[np.ndarray, np.ndarray]:
    count, *widths = records.data().integers(3)
    _expect(widths == [4, 4], "its numbers are not of four bytes")
    places, values = [], []
    for record in records.run():
        here = record.integers(2)[1]
        places.append(record.array(here, "<i4"))
        values.append(record.array(here, dtype))
    at = np.concatenate(places).astype(np.int64) - 1
    _expect(len(at) == count, f"it has {len(at):,} values in place of {count:,}")
    _expect(((at >= 0) & (at < size)).all(), "a value lies outside the array")
    _expect(np.diff(np.sort(at)).all(), "a cell is given twice")
    return at, np.concatenate(values)


def _full(records: _Records, shape: list[int], dtype: str, paired: bool) -> np.ndarray:
    """Blocks, each with its bounds: in a record of their own if `paired`, and else before it."""
    _expect(4 * math.prod(shape) <= len(records.left), "it ends before its values do")
    run = records.run()
    if paired:
        next(run)  # The shape again.
    if not math.prod(shape):
        list(run)
        return np.zeros(0, dtype)
    values, filled = np.zeros(shape, dtype, order="F"), np.zeros(shape, bool, order="F")
    for record in run:
        if not paired:
            record.integers(2)
        bounds = record.integers(2 * len(shape))
        block = tuple(slice(a - 1, b) for a, b in zip(bounds[::2], bounds[1::2], strict=True))
        inside = all(0 <= s.start < s.stop <= size for s, size in zip(block, shape, strict=True))
        _expect(inside and not filled[block].any(), "a block of values is out of place")
        data = next(run, record) if paired else record
        sizes = [part.stop - part.start for part in block]
        values[block] = data.array(math.prod(sizes), dtype).reshape(sizes, order="F")
        filled[block] = True
    _expect(filled.all(), "some of its values are missing")
    return values.ravel(order="F")
