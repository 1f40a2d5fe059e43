"""The symbols of a GAMS data exchange (GDX) file, each as observations in long form.

The layout is that of the maker's open library, GAMS-dev/gdx. An index gives the places of the
tables of symbols, labels and texts. A symbol's records are in the order of their labels. Each
starts with the first dimension that differs from the record before, followed by the labels from
there on, or else with a small step in the last dimension. A value is a code, and for `NUMBER` a
double. A compressed file holds the same in zlib blocks.

It is read here and not by that library, which trusts its input and so can end the process.
"""

import struct
import zlib
from array import array
from bisect import bisect_right
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from enum import IntEnum
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from accounts.problems import refuse
from sam import limits
from sam.formats.grid import Grid
from sam.formats.statistics.observations import MISSING, Dimension, Observations, strings

_HEADER = b"{\x07GAMSGDX"
SIGNATURE = struct.pack("<BHBIBd", 2, 0x1234, 4, 0x12345678, 8, np.pi) + _HEADER
VERSION, INDEX_MARK = 7, 19510624
SYMBOLS_MARK, LABELS_MARK, TEXTS_MARK = "_SYMB_", "_UEL_", "_SETT_"
ACRONYMS_MARK, DOMAINS_MARK, DATA_MARK = "_ACRO_", "_DOMS_", "_DATA_"
ZERO, NUMBER, END = 5, 10, 255

TRAITS_SET, LABELS_SET, CONTINUED = "traits", "labels", "&"
"""The sets whose texts state an exported SAM's traits and full labels, and how a text goes on."""

_CODED = ("#UNDF", MISSING, "+INF", "-INF", "0", "0", "1", "-1", "0.5", "2", "#ACRONYM")
_FLAGS = ("UNDF", "NA", "+INF", "-INF", "EPS", "", "", "", "", "", "")
"""By code. An acronym is stored as a number from `_FIRST_ACRONYM` on."""

_FIRST_ACRONYM = 1e300
_MOST_DIMENSIONS, _BLOCK_BYTES = 20, 1 << 16
_REMEDY = "Fetch the file again, or save it again with GAMS"


class Kind(IntEnum):
    SET, PARAMETER, VARIABLE, EQUATION, ALIAS = range(5)


@dataclass
class Symbol:
    name: str
    start: int
    kind: int
    count: int
    text: str
    compressed: bool
    domain: list[str]
    """The name of each dimension's set, or a blank."""


def is_gdx(content: bytes, name: str) -> bool:
    return name.lower().removesuffix(".gz").endswith(".gdx") or content[17:26] == _HEADER


def key_bytes(labels: int) -> int:
    """The width of a label's number in a dimension that spans so many."""
    return 1 if 0 < labels <= 255 else 2 if 0 < labels <= 65_535 else 4


class GdxFile:
    def __init__(self, content: bytes, name: str) -> None:
        self.name, self._content = name, content
        with _reading(name):
            _expect(content[17:26] == _HEADER, "it does not start as one")
            head = _Stream(content, len(SIGNATURE))
            if not content.startswith(SIGNATURE) or head.integer() != VERSION:
                fault = f"it is not a GDX file of version {VERSION} in the usual byte order"
                raise refuse(name, fault, "Convert it with GAMS's gdxcopy -V7C")
            compressed = bool(head.integer())
            head.string(), head.string()  # Who wrote it.
            _expect(head.integer() == INDEX_MARK, "its index is missing")
            symbols, labels, texts, _, _, domains = tables = head.unpack("6q")
            _expect(all(0 <= at < len(content) for at in tables), "it ends before its tables do")
            self._starts = sorted({*tables, len(content)})
            listed = _symbols(self._section(symbols, compressed))
            self._labels = self._section(labels, compressed).strings(LABELS_MARK)
            self._texts = self._section(texts, compressed).strings(TEXTS_MARK)
            if domains:
                _name_domains(self._section(domains, compressed), listed)
            self.symbols = {own.name: own for own in listed if own.kind != Kind.ALIAS}
            self._starts = sorted({*self._starts, *(own.start for own in self.symbols.values())})
        self.sheets = list(self.symbols)
        if not self.sheets:
            raise refuse(name, "it holds no symbol", "Give the file that holds the data")

    def grid(self, sheet: str) -> Grid:
        return self.observations(sheet).grid()

    def elements(self, sheet: str) -> list[str]:
        """Those of a set of one dimension, and none if the file has no such set."""
        if not self._is_list(sheet):
            return []
        return [self._labels[number] for number in self._records(sheet)[0][0].tolist()]

    def texts(self, sheet: str) -> list[str]:
        """The statements in the texts of such a set."""
        texts = self.observations(sheet).flags.to_pylist() if self._is_list(sheet) else []
        return " ".join(texts).replace(f" {CONTINUED}", "").split()

    def observations(self, sheet: str) -> Observations:
        """A variable or an equation gives its levels. A set has no values, and its texts as flags.

        Of the special values, only EPS is a figure: a zero.
        """
        symbol, name = self.symbols[sheet], f'{self.name}, symbol "{sheet}"'
        keys, codes, numbers = self._records(sheet)
        ordinary = (codes == NUMBER) & ~(np.isfinite(numbers) & (numbers >= _FIRST_ACRONYM))
        written = pa.array(numbers).cast(pa.large_string())
        values = pc.if_else(ordinary, written, strings(_CODED).take(codes))
        flags = strings(_FLAGS).take(codes)
        if symbol.kind == Kind.SET:
            with _reading(name):
                flags = strings(self._texts or [""]).take(values.cast(pa.int64()))
            values = pa.repeat(pa.scalar("", pa.large_string()), len(codes))
        dimensions = [
            Dimension(domain or f"dimension_{number}", self._labels)
            for number, domain in enumerate(symbol.domain, 1)
        ]
        return Observations(name, dimensions, keys, values, flags, {"title": symbol.text})

    def _is_list(self, sheet: str) -> bool:
        symbol = self.symbols.get(sheet)
        return bool(symbol and symbol.kind == Kind.SET and len(symbol.domain) == 1)

    def _section(self, start: int, compressed: bool) -> "_Stream":
        _expect(0 < start < len(self._content), "a part of it lies outside the file")
        content = self._content[start : self._starts[bisect_right(self._starts, start)]]
        return _Stream(_unpacked(content, self.name) if compressed else content)

    def _records(self, sheet: str) -> tuple[list[np.ndarray], np.ndarray, np.ndarray]:
        """The position of each record's labels, and the code and the number of its first value."""
        symbol, name = self.symbols[sheet], f'{self.name}, symbol "{sheet}"'
        rank = len(symbol.domain)
        limits.CELLS.check(symbol.count * (rank + 2), name)
        with _reading(name):
            stream = self._section(symbol.start, symbol.compressed)
            stream.mark(DATA_MARK)
            _expect(stream.unpack("Bi")[0] == rank, "it has two numbers of dimensions")
            spans = [stream.unpack("ii") for _ in range(rank)]
            widths = [key_bytes(last - first + 1) for first, last in spans]
            # For each first byte of a record, the bytes up to its first value.
            heads = [0, *(1 + sum(widths[n:]) for n in range(rank)), *[1] * (END - 1 - rank), 0]
            starts = _record_starts(stream, heads, 5 if symbol.kind >= Kind.VARIABLE else 1)
            _expect(len(starts) == symbol.count, "it does not have the records that it lists")
            data = np.frombuffer(stream.content + bytes(8), np.uint8)
            keys = _keys(data, starts, [first for first, _ in spans], widths)
            known = all(((at >= 0) & (at < len(self._labels))).all() for at in keys)
            _expect(known, "a record has a label that is not in the file")
        at = starts + np.array(heads)[data[starts]]
        return keys, data[at], np.where(data[at] == NUMBER, _taken(data, at + 1, "<f8"), 0.0)


class _DamageError(Exception):
    pass


def _expect(condition: object, fault: str) -> None:
    if not condition:
        raise _DamageError(fault)


@contextmanager
def _reading(where: str) -> Iterator[None]:
    try:
        yield
    except _DamageError as error:
        raise refuse(where, f"it is no sound GDX file: {error}", _REMEDY) from None
    except (IndexError, struct.error, zlib.error, pa.ArrowException):
        raise refuse(
            where, "it is no sound GDX file: it is cut short or garbled", _REMEDY
        ) from None


class _Stream:
    def __init__(self, content: bytes, at: int = 0) -> None:
        self.content, self.at = content, at

    def unpack(self, layout: str) -> tuple[Any, ...]:
        fields = struct.unpack_from(f"<{layout}", self.content, self.at)
        self.at += struct.calcsize(f"<{layout}")
        return fields

    def integer(self) -> int:
        return self.unpack("i")[0]

    def string(self) -> str:
        (raw,) = self.unpack(f"{self.unpack('B')[0]}s")
        try:
            return raw.decode()
        except UnicodeDecodeError:
            return raw.decode("cp1252", "replace")

    def mark(self, mark: str) -> None:
        _expect(self.string() == mark, f"the mark {mark} is missing")

    def strings(self, mark: str) -> list[str]:
        self.mark(mark)
        texts = [self.string() for _ in range(self.integer())]
        self.mark(mark)
        return texts


def _unpacked(content: bytes, name: str) -> bytes:
    """Each block starts with whether it is compressed, and its length."""
    blocks, at, size = [], 0, 0
    while at < len(content):
        compressed, length = struct.unpack_from(">BH", content, at)
        block, at = content[at + 3 : at + 3 + length], at + 3 + length
        if compressed:
            inflater = zlib.decompressobj()
            block = inflater.decompress(block, _BLOCK_BYTES)
            _expect(inflater.eof, "a compressed block is incomplete")
        limits.UNPACKED.check(size := size + len(block), name)
        blocks.append(block)
    return b"".join(blocks)


def _symbols(stream: _Stream) -> list[Symbol]:
    stream.mark(SYMBOLS_MARK)
    symbols, domains = [], []
    for _ in range(stream.integer()):
        name, (start, rank, kind, _, count, _, _) = stream.string(), stream.unpack("qiBiiiB")
        lawful = 0 <= rank <= _MOST_DIMENSIONS and kind <= Kind.ALIAS and count >= 0
        _expect(lawful, f'the symbol "{name}" is impossible')
        text, (compressed, has_domain) = stream.string(), stream.unpack("??")
        domains.append(stream.unpack(f"{rank}i") if has_domain else [0] * rank)
        for _ in range(stream.integer()):
            stream.string()  # A comment.
        symbols.append(Symbol(name, start, kind, count, text, compressed, []))
    stream.mark(SYMBOLS_MARK)
    names = ["", *(symbol.name for symbol in symbols)]
    _expect(len(set(names)) == len(names), "two symbols have one name")
    for symbol, numbers in zip(symbols, domains, strict=True):
        symbol.domain = [names[number] for number in numbers]
    return symbols


def _name_domains(stream: _Stream, symbols: list[Symbol]) -> None:
    """Domains that are given by name, since their sets need not be in the file."""
    names = ["", *(name.strip("*") for name in stream.strings(DOMAINS_MARK))]
    while (number := stream.integer()) > 0:
        symbol = symbols[number - 1]
        symbol.domain = [names[stream.integer()] or name for name in symbol.domain]
    stream.mark(DOMAINS_MARK)


def _record_starts(stream: _Stream, heads: list[int], values: int) -> np.ndarray:
    """Records differ in length, so this is the one loop over them."""
    content, at, starts = stream.content, stream.at, array("q")
    lengths, each_value = [1] * NUMBER + [9], range(values)
    while head := heads[content[at]]:
        starts.append(at)
        at += head
        for _ in each_value:
            at += lengths[content[at]]
    _expect(content[at] == END, "a record is garbled")
    return np.array(starts, dtype=np.int64)


def _keys(
    data: np.ndarray, starts: np.ndarray, firsts: list[int], widths: list[int]
) -> list[np.ndarray]:
    rank, changed = len(widths), data[starts].astype(np.int64)
    _expect(not rank or (changed[:1] == 1).all(), "its first record has no labels")
    keys, at, risen = [], starts + 1, np.zeros(max(len(starts) - 1, 0), bool)
    for dimension, (first, width) in enumerate(zip(firsts, widths, strict=True), 1):
        given = changed <= dimension
        steps = np.cumsum((changed - rank).clip(0) * (dimension == rank))
        numbers = _taken(data, at[given], f"<u{width}") - steps[given]
        keys.append(numbers[np.cumsum(given) - 1] + steps + first - 1)
        at = at + given * width
        _expect((risen | (np.diff(keys[-1]) >= 0)).all(), "its records are out of order")
        risen |= np.diff(keys[-1]) > 0
    _expect(risen.all(), "a record is given twice")
    return keys


def _taken(data: np.ndarray, at: np.ndarray, dtype: str) -> np.ndarray:
    """The numbers that start at some bytes."""
    count = len(data) - np.dtype(dtype).itemsize + 1
    return np.ndarray((count,), dtype, data, strides=(1,))[at]
